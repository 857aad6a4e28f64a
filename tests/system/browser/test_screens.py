"""The console in a real browser, against the real server and OSRM on the demo's islands."""

import re
from contextlib import closing
from dataclasses import astuple
from datetime import UTC, datetime, timedelta

import pytest
from playwright.sync_api import expect

from dispatch.accounts import logins, users
from dispatch.accounts.scopes import Scope
from dispatch.fleet.agencies import edit_agency
from dispatch.incidents import board
from dispatch.unit_of_work import UnitOfWork
from domain.access import Role
from domain.audit import EntryKind, Search
from gateway.console.assets import STATIC
from gateway.demo.islands import ISLANDS, to_point
from storage.ledger import write
from storage.queries import audit
from tests.support.browser import PHONE, Screens, chromium
from tests.support.messages import resource
from tests.support.sites import Centre, eventually

PASSWORD = "a long enough password"
HOSPITAL = "Hospital General"
MARKUP = "<img src=x onerror=alert(1)>"
NEWS_HZ, LOST_HZ = 880, 330


def corner(column, row):
    return astuple(to_point(ISLANDS[0].towns[0].corner(column, row)))


UNITS = {"NEAR": corner(2, 0), "FAR": corner(13, 10), "SPARE": corner(14, 10)}


class Room(Centre):
    def open(self, extract):
        self.build_map(extract)
        hospitals = self.site.folder / "hospitals.csv"
        hospitals.write_text("name,latitude,longitude,specialties\n{},{},{},\n".format(HOSPITAL, *corner(13, 5)))
        self.cli("hospital", "import", hospitals)
        self.partner = self.add_partner("AMB")
        with write(self.database) as ledger:
            for role in (
                Role.CALL_TAKER,
                Role.DISPATCHER,
                Role.SUPERVISOR,
                Role.ADMIN,
                Role.GATE,
                Role.ADMISSIONS,
                Role.DOCTOR,
            ):
                wanted_scope = Scope(hospital=HOSPITAL if role.is_hospital_staff else None)
                users.add_user(UnitOfWork(ledger, "test"), role.value, role, wanted_scope, users.hashed(PASSWORD))
        self.serve()

    @property
    def server(self):
        return self.servers[-1]

    def do(self, operation, **arguments):
        answer = self.server.call(operation, **arguments)
        assert not answer.fault, answer.text
        return answer

    def report(self, *resources):
        assert self.server.submit(self.partner.signed(*resources)).outcome == "accepted"

    def incident(self, priority=2, reason="Fall", unit=None):
        latitude, longitude = corner(4, 2)
        made = self.do("CreateIncident", latitude=latitude, longitude=longitude, priority=priority, reason=reason)
        if unit:
            self.do("AssignUnit", incidentID=made.one("incidentID"), agency="AMB", code=unit)
        return made.one("incidentID")

    def pairing_code(self, unit):
        with write(self.database) as ledger:
            return logins.offer_pairing(UnitOfWork(ledger, "test"), f"AMB/{unit}")

    def detail(self, incident):
        return board.incident_detail(self.database, incident)

    def start_afresh(self):
        for case in board.open_cases(self.database):
            self.do("CancelIncident", incidentID=case.incident.id)
        for call in self.server.dispatch.ListCalls():
            self.do("DiscardCall", callID=call.callID)
        self.report(*(resource(code, at=at) for code, at in UNITS.items()))


@pytest.fixture(scope="module")
def browser():
    with chromium() as started:
        yield started


@pytest.fixture(scope="module")
def room(browser, islands_extract, tmp_path_factory):
    settings = {"acknowledge_seconds": 1, "stale_seconds": 3600, "citizen_requests": True, "silent_agency_seconds": 0}
    with closing(Room(tmp_path_factory.mktemp("room"), **settings)) as room:
        room.open(islands_extract)
        yield room
    assert "Traceback" not in room.server.log  # a restarted server adds to the same file


@pytest.fixture
def screens(browser, room):
    room.start_afresh()
    with closing(Screens(browser, room.server.url)) as opened:
        yield opened
    assert opened.errors == []


@pytest.fixture
def dispatcher(screens):
    page = screens.sign_in("dispatcher", PASSWORD)
    expect(page.locator("#queue")).to_contain_text("Nobody is waiting.")
    page.keyboard.press("Escape")  # a browser makes no sound before the first key
    return page


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def type_address(dispatcher, address):
    dispatcher.keyboard.press("n")
    dispatcher.keyboard.type(address)
    dispatcher.keyboard.press("Enter")


def type_reason(dispatcher, reason):
    expect(dispatcher.locator("#call-form [name=reason]")).to_be_focused()
    dispatcher.keyboard.type(reason)
    dispatcher.keyboard.press("Enter")
    expect(dispatcher.locator("#detail h1")).to_contain_text(reason)
    return dispatcher.url.rpartition("/")[2]


def add_patient(crew, name):
    crew.click("text=Add a patient")
    crew.fill("[data-op=AddPatient] [name=name]", name)
    press(crew, "Add the patient")


def has_sounded(page, pitch=NEWS_HZ):
    return pitch in page.evaluate("pitches")


def has_three_road_routes(dispatcher):
    """On a busy machine a ranking may miss its deadline and be an estimate. Then rank again."""
    expect(dispatcher.locator("#ranking .candidates li")).to_have_count(3)
    if dispatcher.locator("#map path.route:not(.casing, .estimate)").count() == 3:
        return True
    with dispatcher.expect_response("**/ranking?*"):
        dispatcher.keyboard.press("r")
    return False


def hear_and_silence(page, pitch=NEWS_HZ):
    expect(page.locator("#silence")).to_be_visible()
    eventually(lambda: has_sounded(page, pitch))
    page.click("#silence")
    expect(page.locator("#silence")).to_be_hidden()
    page.evaluate("pitches = []")


def test_an_incident_goes_from_call_to_hospital_on_everyone_s_screens(room, screens, dispatcher):
    crew = screens.pair(room.cli("user", "pair", "AMB/NEAR").stdout.strip())
    gate, admissions, doctor = (screens.sign_in(role, PASSWORD) for role in ("gate", "admissions", "doctor"))

    type_address(dispatcher, "Muelle 5")
    incident = type_reason(dispatcher, f"Chest pain {MARKUP}")
    eventually(lambda: has_three_road_routes(dispatcher))
    expect(dispatcher.locator("#ranking .candidates li b")).to_have_text(["NEAR", "FAR", "SPARE"])
    dispatcher.keyboard.press("1")
    dispatcher.keyboard.press("Enter")

    expect(crew.locator("#job")).to_contain_text(f"Chest pain {MARKUP}")
    expect(crew.locator("#job .address")).to_contain_text("Paseo Muelle 5")
    hear_and_silence(crew)
    press(crew, "Accept")
    for step in ("En route", "On scene"):
        press(crew, step)
        expect(dispatcher.locator(f"#case-{incident}")).to_contain_text(step)
    add_patient(crew, MARKUP)
    crew.fill('#job [name="vitals.pulse"]', "112")
    crew.click("#job [data-op=RecordCare] button")
    crew.click('#job summary:has-text("Choose the hospital")')
    crew.click('#job summary:has-text("Life not at risk")')
    crew.click(f'#job li:has-text("{HOSPITAL}") button')

    expect(admissions.locator("#silence")).to_be_visible()
    press(admissions, "Accept")
    expect(admissions.locator("#silence")).to_be_hidden()
    expect(crew.locator(".destination")).to_contain_text(f"{HOSPITAL} · Expected")
    expect(doctor.locator(".record .name")).to_contain_text(MARKUP)
    expect(doctor.locator(".vitals figure")).to_contain_text("112")
    expect(gate.locator(".countdown time")).to_contain_text(":")
    expect(gate.locator("main")).not_to_contain_text(MARKUP)
    doctor.fill("[data-op=SendMessage] input[name=text]", "Door 2")
    press(doctor, "Send")
    expect(crew.locator(".messages")).to_contain_text("Door 2")
    press(gate, "It has arrived")
    expect(doctor.locator(".countdown")).to_contain_text("At the gate")
    press(doctor, "I have the patient")

    expect(dispatcher.locator("#jobs")).to_contain_text(f"{HOSPITAL} · In care")
    press(crew, "Finished")
    expect(crew.locator("[data-job]")).to_have_count(0)
    expect(crew.locator(".toast.refusal")).to_have_count(0)
    dispatcher.click("#close-True [data-op=CloseIncident] button")
    expect(dispatcher.locator("#queue .case")).to_have_count(0)
    assert room.detail(incident).case.incident.closing == "effective"


def test_a_doubtful_address_is_confirmed_and_keeps_its_number(room, dispatcher):
    type_address(dispatcher, "Paseo Muele 999")
    expect(dispatcher.locator("[role=option][aria-selected=true]")).to_contain_text("approximate")
    expect(dispatcher.locator("#placed")).to_be_hidden()
    dispatcher.keyboard.press("Enter")
    address = room.detail(type_reason(dispatcher, "Fall")).case.incident.address
    assert address.startswith("Paseo Muelle")
    assert "999" in address


def test_what_a_crew_enters_without_signal_is_sent_later_once_with_its_own_time(room, screens):
    incident = room.incident(unit="NEAR")
    crew = screens.pair(room.pairing_code("NEAR"))
    expect(crew.locator("#silence")).to_be_visible()
    kept = "async () => navigator.serviceWorker.controller && (await (await caches.open('crew')).keys()).length"
    eventually(lambda: crew.evaluate(kept) == len([*STATIC.rglob("*.*"), "leaflet.js", "leaflet.css", "crew", "job"]))

    crew.context.route("**/api/*", lambda route: route.abort())  # going offline alone has let a request through
    crew.context.set_offline(True)
    lost_signal = datetime.now(UTC)
    press(crew, "Accept")
    expect(crew.locator("#silence")).to_be_hidden()
    press(crew, "On scene")
    add_patient(crew, "Ana")
    crew.fill('#drafts [name="vitals.pulse"]', "88")
    crew.click("#drafts [data-op=RecordCare] button")
    expect(crew.locator("#outbox .waiting")).to_have_count(4)
    entered = datetime.now(UTC)
    expect(crew.locator("#lost")).to_contain_text("No signal")
    eventually(lambda: datetime.now(UTC) - entered > timedelta(seconds=3))  # long enough to count as late
    crew.reload()
    expect(crew.locator("#outbox .waiting")).to_have_count(4)
    expect(crew.locator(".step.next")).to_have_text("Transporting")
    assert room.detail(incident).case.assignments[0][0].step == "assigned"

    arrived = set()

    def lose_the_first_answer(route):
        if route.request.post_data in arrived:
            return route.continue_()
        arrived.add(route.request.post_data)
        route.fetch()
        return route.abort()

    crew.route("**/api/*", lose_the_first_answer)
    crew.context.set_offline(False)
    expect(crew.locator("#outbox li")).to_have_count(0)
    expect(crew.locator(".vitals figure")).to_contain_text("88")

    assert len(arrived) == 4
    with room.database.read() as connection:
        entries = audit.search(connection, Search(kind=EntryKind.DISPATCH, subjects=(f"incident:{incident}",)), 100)
    by_crew = {entry.sequence: entry for entry in entries if entry.event.actor.startswith("user:AMB/")}
    outcomes = [job.event.outcome for job in by_crew.values()]
    assert outcomes == ["acknowledged", "on_scene", "patient_added", "patient_saved", "care_recorded"]
    lines = [line for line in room.detail(incident).timeline if line.sequence in by_crew]
    assert len(lines) == 3
    for line in lines:
        assert lost_signal < line.time < by_crew[line.sequence].time - timedelta(seconds=2)


def test_a_crew_hears_that_its_job_has_moved_or_is_called_off(room, screens):
    incident = room.incident(unit="NEAR")
    crew = screens.pair(room.pairing_code("NEAR"))
    press(crew, "Accept")
    expect(crew.locator("#answer")).to_have_count(0)
    room.do("UpdateIncident", incidentID=incident, address="Calle Faro 3")
    expect(crew.locator(".news:visible")).to_contain_text(f"The address of incident {incident} has changed.")
    press(crew, "Seen")
    room.do("CancelIncident", incidentID=incident)
    expect(crew.locator(".toast[data-alarm]")).to_contain_text(f"You are no longer on incident {incident}.")
    hear_and_silence(crew)


def test_a_lost_server_is_said_loudly_and_the_screen_recovers(room, dispatcher):
    dispatcher.fill("#call-form [name=notes]", "Half a sentence")
    room.server.stop()
    try:
        expect(dispatcher.locator("#lost")).to_be_visible()
        expect(dispatcher.locator("#lost")).to_contain_text("No connection to the server")
        hear_and_silence(dispatcher, LOST_HZ)
    finally:
        room.serve(port=room.server.port)
    room.incident(reason="After the outage")
    room.report(resource("SPARE", "X", UNITS["SPARE"]))
    expect(dispatcher.locator("#lost")).to_be_hidden()
    expect(dispatcher.locator("#queue .case")).to_contain_text("After the outage")
    expect(dispatcher.locator('[id="unit-AMB/SPARE"]')).to_contain_text("Out of service")
    expect(dispatcher.locator("#call-form [name=notes]")).to_have_value("Half a sentence")


def test_the_pulse_brings_the_queue_and_a_part_that_cannot_be_fetched_says_so(room, dispatcher):
    dispatcher.route("**/desk/queue*", lambda route: route.abort())
    incident = room.incident()
    expect(dispatcher.locator("#queue .case")).to_have_count(1)

    dispatcher.click("#queue .case")
    expect(dispatcher.locator("#detail h1")).to_be_visible()
    dispatcher.route(f"**/desk/incidents/{incident}", lambda route: route.abort())
    room.do("UpdateIncident", incidentID=incident, notes="Held up")
    expect(dispatcher.locator("#detail > .problem")).to_be_visible()
    dispatcher.unroute_all()
    expect(dispatcher.locator("#notes")).to_contain_text("Held up")
    expect(dispatcher.locator("#detail > .problem")).to_have_count(0)


def test_a_queue_that_the_pulse_brings_does_not_replace_a_newer_one(dispatcher):
    bring = """asOf => {
        const detail = { incidents: [], brought: { queue: "Brought" }, asOf: asOf ?? performance.now() + 1 };
        document.dispatchEvent(new CustomEvent("decided", { detail }));
        return document.querySelector("#queue").textContent;
    }"""
    expect(dispatcher.locator("#queue")).to_contain_text("Nobody is waiting.")
    dispatcher.wait_for_function(f"() => ({bring})(null) === 'Brought'")

    dispatcher.evaluate("document.dispatchEvent(new CustomEvent('decided'))")
    expect(dispatcher.locator("#queue")).to_contain_text("Nobody is waiting.")
    assert "Nobody is waiting." in dispatcher.evaluate(bring, 0)


def test_live_changes_do_not_disturb_typing(room, dispatcher):
    incident = room.incident()
    dispatcher.click(f"#case-{incident}")
    note = dispatcher.locator("#notes [name=notes]")
    note.press_sequentially("Gate is locked")
    for _ in " is locked":
        dispatcher.keyboard.press("ArrowLeft")

    room.do("UpdateIncident", incidentID=incident, notes="From a colleague")
    room.do("AssignUnit", incidentID=incident, agency="AMB", code="FAR")
    room.incident(reason="Another call")
    expect(dispatcher.locator("#notes")).to_contain_text("From a colleague")
    expect(dispatcher.locator("#jobs")).to_contain_text("FAR")
    expect(dispatcher.locator("#queue")).to_contain_text("Another call")

    dispatcher.keyboard.type(" 2")
    dispatcher.keyboard.press("Enter")
    expect(dispatcher.locator("#notes .notes").last).to_contain_text("Gate 2 is locked")


def test_a_new_priority_1_call_and_an_unacknowledged_order_sound_the_alert(room, dispatcher):
    room.incident(priority=2)
    expect(dispatcher.locator("#queue .case")).to_have_count(1)
    expect(dispatcher.locator("#silence")).to_be_hidden()
    assert not has_sounded(dispatcher)

    urgent = room.incident(priority=1)
    hear_and_silence(dispatcher)

    room.do("AssignUnit", incidentID=urgent, agency="AMB", code="FAR")
    expect(dispatcher.locator("#queue a.alert")).to_contain_text("Unit FAR has not acknowledged.")
    eventually(lambda: has_sounded(dispatcher))
    room.do("RecordStep", incidentID=urgent, agency="AMB", code="FAR", step="acknowledged")
    expect(dispatcher.locator("#silence")).to_be_hidden()


def open_correction(dispatcher, incident):
    dispatcher.click(f"#case-{incident}")
    dispatcher.click("#correct summary")
    return dispatcher.locator("[data-op=CorrectIncident]")


def click_the_map(dispatcher):
    dispatcher.click("#map", position={"x": 300, "y": 400})


def test_a_corrected_address_moves_the_pin_or_asks(room, dispatcher):
    incident = room.incident()
    form, first = open_correction(dispatcher, incident), room.detail(incident).case.incident.point
    form.locator("[name=address]").fill("Muelle 5")
    dispatcher.keyboard.press("Control+Enter")
    expect(dispatcher.locator("dialog")).to_contain_text("the pin has not moved")
    dispatcher.keyboard.press("Enter")
    expect(form.locator("[name=address]")).to_be_focused()
    dispatcher.keyboard.press("Enter")
    expect(form.locator("[name=address]")).to_have_value(re.compile("Paseo Muelle 5"))
    press(dispatcher, "Save")
    expect(dispatcher.locator("#detail .address")).to_contain_text("Paseo Muelle 5")
    second = room.detail(incident).case.incident.point
    assert second.meters_to(first) > 50

    form.locator("[name=address]").fill("Paseo Muelle 5, by the kiosk")
    dispatcher.keyboard.press("Control+Enter")
    press(dispatcher, "The pin is right")
    expect(dispatcher.locator("#detail .address")).to_contain_text("by the kiosk")
    assert room.detail(incident).case.incident.point == second


def test_after_a_click_on_the_map_typing_goes_on_and_a_new_address_is_questioned(dispatcher):
    type_address(dispatcher, "Muelle 5")
    expect(dispatcher.locator("#placed")).to_be_visible()
    dispatcher.keyboard.press("Escape")
    click_the_map(dispatcher)
    dispatcher.keyboard.type("unconscious")
    expect(dispatcher.locator("#call-form [name=reason]")).to_have_value("unconscious")
    dispatcher.fill("#call-form [name=notes]", "man ")
    click_the_map(dispatcher)
    dispatcher.keyboard.type("under a truck")
    expect(dispatcher.locator("#call-form [name=notes]")).to_have_value("man under a truck")

    dispatcher.fill("#call-form [name=address]", "Somewhere else")
    dispatcher.keyboard.press("Control+Enter")
    expect(dispatcher.locator("dialog")).to_contain_text("the pin has not moved")


def test_the_priority_follows_the_reason_unless_it_was_chosen(room, dispatcher):
    room.server.dispatch.SaveReason("Cardiac arrest", 1)
    room.server.dispatch.SaveReason("Sprain", 3)
    dispatcher.reload()
    reason, priority = (
        dispatcher.locator("#call-form [name=reason]"),
        dispatcher.locator("#call-form [name=priority]:checked"),
    )
    reason.press_sequentially("Sprain")
    expect(priority).to_have_value("3")
    reason.press_sequentially(", not breathing")
    expect(priority).to_have_value("1")
    dispatcher.click("#call-form .segments label:has([value='2'])")
    reason.fill("Cardiac arrest")
    expect(dispatcher.locator("#usual")).to_be_visible()
    expect(priority).to_have_value("2")

    for is_chosen, shown in ((False, "P1"), (True, "P3")):
        form = open_correction(dispatcher, room.incident(priority=3))
        form.locator("[name=reason]").fill("Cardiac arrest")
        if is_chosen:
            form.locator("label:has([value='3'])").click()
        press(dispatcher, "Save")
        expect(dispatcher.locator("#detail h1")).to_have_text(f"{shown} Cardiac arrest")


def test_an_open_correction_does_not_undo_a_colleague_s(room, dispatcher):
    incident = room.incident()
    form = open_correction(dispatcher, incident)
    form.locator("[name=reason]").fill("Typed and undone")
    form.locator("[name=reason]").fill("Fall")
    form.locator("[name=landmark]").fill("Blue door")
    room.do("UpdateIncident", incidentID=incident, reason="Stroke", priority=1, landmark="Red door")
    expect(dispatcher.locator("#detail h1")).to_contain_text("Stroke")
    press(dispatcher, "Save")
    expect(dispatcher.locator("dialog")).to_contain_text("changed the landmark to 'Red door'.")
    press(dispatcher, "Replace it with mine")
    expect(dispatcher.locator("#detail .address")).to_contain_text("Blue door")
    expect(dispatcher.locator("#detail h1")).to_have_text("P1 Stroke")


def test_a_second_call_parks_the_first_and_both_outlive_a_reload(room, dispatcher):
    type_address(dispatcher, "Muelle 5")
    expect(dispatcher.locator("#placed")).to_be_visible()
    placed = dispatcher.inner_text("#placed")
    dispatcher.keyboard.type("First")
    dispatcher.keyboard.press("Escape")
    dispatcher.keyboard.type("nSecond street")
    dispatcher.reload()
    expect(dispatcher.locator("#call-form [name=address]")).to_have_value("Second street")
    expect(dispatcher.locator("#placed")).to_be_hidden()

    dispatcher.click("#queue .pending:has-text('First')")
    expect(dispatcher.locator("#placed")).to_have_text(placed)
    dispatcher.keyboard.press("Control+Enter")
    expect(dispatcher.locator("#detail h1")).to_contain_text("First")
    dispatcher.reload()
    expect(dispatcher.locator("#queue .pending")).to_contain_text(["Second street"])
    expect(dispatcher.locator("#call-form [name=reason]")).to_have_value("")
    dispatcher.click("#queue .pending")
    expect(dispatcher.locator("#call-form [name=address]")).to_have_value("Second street")

    dispatcher.goto("/account")
    press(dispatcher, "Sign out")
    expect(dispatcher.locator("h1")).to_have_text("Sign in")
    assert "Second" not in dispatcher.evaluate("JSON.stringify(sessionStorage)")


def test_a_slow_save_does_not_wipe_the_next_call(dispatcher):
    held = []
    dispatcher.route("**/api/CreateIncident", lambda route: held.append(route))
    click_the_map(dispatcher)
    with dispatcher.expect_request("**/api/CreateIncident"):
        dispatcher.keyboard.type("First\n")
    dispatcher.click("#new-call")
    dispatcher.keyboard.type("Second street")
    expect(dispatcher.locator("#unsaved a")).to_have_count(1)
    held[0].continue_()
    expect(dispatcher.locator("#queue .case")).to_contain_text("First")
    expect(dispatcher.locator("#unsaved a")).to_have_count(0)
    expect(dispatcher.locator("#call-form [name=address]")).to_have_value("Second street")


def test_the_second_of_two_dispatchers_is_asked(room, dispatcher):
    incident = room.incident()
    dispatcher.click(f"#case-{incident}")

    def be_overtaken(route):
        room.do("AssignUnit", incidentID=incident, agency="AMB", code="NEAR")
        route.continue_()

    dispatcher.route("**/api/SendUnit", be_overtaken, times=1)
    press(dispatcher, "Send FAR")
    expect(dispatcher.locator("dialog")).to_contain_text("already has NEAR on it")
    assert [job.code for job, _ in room.detail(incident).case.assignments] == ["NEAR"]
    press(dispatcher, "Send FAR as well")
    expect(dispatcher.locator("#jobs .job b")).to_have_text(["NEAR", "FAR"])


def test_clocks_count_on_both_sides_of_their_time_and_on_a_page_that_was_kept(dispatcher):
    def shown(kind, minutes):
        time = (datetime.now(UTC) + timedelta(minutes=minutes)).isoformat()
        show = """([kind, time]) => {
            const clock = document.body.appendChild(document.createElement("time"));
            clock.dataset[kind] = time;
            document.dispatchEvent(new CustomEvent("rendered"));
            return clock.textContent;
        }"""
        return dispatcher.evaluate(show, [kind, time])

    assert shown("until", -90.5) == "1 h 30 late"
    assert shown("since", 90.9) == "\N{MINUS SIGN}1 h 30"

    def as_kept_for_an_hour(route):
        page = re.sub(r'"now": (\d+)', lambda now: f'"now": {int(now[1]) - 3_600_000}', route.fetch().text())
        route.fulfill(body=page, content_type="text/html")

    dispatcher.wait_for_function("() => localStorage.clock")
    dispatcher.route("**/pulse?*", lambda route: route.abort())
    dispatcher.route("**/desk", as_kept_for_an_hour)
    dispatcher.reload()
    assert shown("until", 90.9) == "1 h 30"


def test_a_silence_rings_and_leaves_the_screen_when_it_ends(room, dispatcher):
    incident = room.incident(unit="FAR")
    room.do("RecordStep", incidentID=incident, agency="AMB", code="FAR", step="en_route")
    dispatcher.click(f"#case-{incident}")
    edit_agency(room.database, "AMB", {"silent_unit_seconds": 1, "silent_agency_seconds": 1}, "test")
    try:
        expect(dispatcher.locator("#queue a.alert[href]").first).to_contain_text("Unit FAR")
        expect(dispatcher.locator("#queue a.alert:not([href])")).to_contain_text("Agency AMB has sent nothing")
        eventually(lambda: has_sounded(dispatcher))
    finally:
        edit_agency(room.database, "AMB", {"silent_unit_seconds": 0, "silent_agency_seconds": 0}, "test")
    expect(dispatcher.locator("#timeline")).to_contain_text("Alert ended FAR Unit silent")
    expect(dispatcher.locator("#queue a.alert")).to_have_count(0)
    expect(dispatcher.locator("#silence")).to_be_hidden()


def test_a_citizen_asks_follows_the_unit_and_rates(room, screens, dispatcher):
    position = dict(zip(("latitude", "longitude"), corner(6, 3), strict=True))
    phone = screens.open("/help", PHONE | {"geolocation": position, "permissions": ["geolocation"]})
    press(phone, "Use my position")
    expect(phone.locator(".pin.place")).to_be_attached()
    phone.fill("[name=phone]", "600 123 456")
    phone.get_by_label("Someone is ill or hurt").check()
    press(phone, "Ask for help")

    dispatcher.click("#queue .case")
    press(dispatcher, "Send NEAR")
    expect(phone.locator("#state")).to_contain_text("An ambulance is coming")
    expect(phone.locator(".pin.vehicle")).to_be_attached()
    dispatcher.select_option("[data-op=RecordStep] select", "on_scene")
    dispatcher.click("[data-op=RecordStep] button")
    press(phone, "4")
    expect(dispatcher.locator("#timeline")).to_contain_text("4 / 5")


@pytest.mark.parametrize("has_scripts", [True, False])
def test_a_citizen_asks_by_address_and_confirms_it(room, screens, has_scripts):
    phone = screens.open("/help", PHONE | {"java_script_enabled": has_scripts})
    phone.get_by_label("A fire").check()
    phone.fill("[name=address]", "Farro 7")
    phone.fill("[name=phone]", "600 123 456")
    phone.keyboard.press("Enter")
    phone.get_by_label("Calle Faro 7, Puerto Marea").check()
    press(phone, "Ask for help")

    expect(phone.locator("#state")).to_contain_text("The centre has your request")
    expect(phone.locator("#hospitals")).to_contain_text(HOSPITAL)
    (incident,) = board.open_incidents(room.database)
    assert incident.reason == "Citizen's request: fire"
    assert incident.point.meters_to(to_point(ISLANDS[0].towns[0].corner(3.25, 1.88))) < 1


def test_every_other_screen_opens_without_an_error(room, screens):
    room.incident(reason="Seen by the supervisor")
    page = screens.sign_in("admin", PASSWORD)

    def links(selector):
        return page.eval_on_selector_all(selector, "links => links.map((link) => link.pathname)")

    page.goto("/admin")
    paths = {*links(".bar a"), *links(".tabs a")}
    assert len(paths) > 10
    for path in sorted(paths):
        assert page.goto(path).ok
        expect(page.locator("[data-live][data-src]:empty:visible")).to_have_count(0)


def test_2000_units_are_drawn_and_any_one_can_be_found(room, dispatcher):
    room.report(*(resource(f"U{n:04}", "X", corner(n % 50 / 4, n // 50 / 4)) for n in range(2000)))
    canvas = dispatcher.locator("canvas[data-drawn]")
    expect(canvas).to_have_attribute("data-drawn", str(2000 + len(UNITS)))
    inked = "(c) => c.getContext('2d').getImageData(0, 0, c.width, c.height).data.some(Boolean)"
    assert canvas.evaluate(inked)

    dispatcher.keyboard.press("u")
    dispatcher.keyboard.type("u1999")
    expect(dispatcher.locator("#units .unit")).to_have_count(1)
    dispatcher.keyboard.press("Enter")
    expect(dispatcher.locator("#detail h1")).to_contain_text("U1999")
