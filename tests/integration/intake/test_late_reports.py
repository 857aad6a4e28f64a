"""Old news never overwrites new: reports that come late, twice, out of order or with a wrong date."""

import uuid
from datetime import timedelta

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dispatch.assignments.unit_duty import set_status
from domain.errors import ProfileViolation, SchemaViolation
from domain.geo import Point
from domain.messages import Submission
from tests.support.messages import PALMA, local, resource, rm_answer, rm_resource
from tests.support.sites import STATUSES, take_in

NEARBY, FURTHER = (39.57, 2.66), (39.572, 2.662)
ROLLOVER = timedelta(weeks=1024)


@pytest.fixture
def room(new_room):
    return new_room()


def outcomes(receipt):
    return [result.outcome for result in receipt.units]


def warnings(receipt):
    return " ".join(receipt.warnings)


def seen(room, code="U1"):
    unit = room.unit(code)
    return unit.current_status, unit.fix and (unit.fix.point.latitude, unit.fix.point.longitude)


def is_stale(room):
    return room.gateway.fleet.snapshot().is_stale(room.unit())


def send_rm(room, *resources, **fields):
    return room.send(room.partner.rm(*resources, **{"sent": room.now} | fields))


def esap_queued(room, seconds, status="B"):
    return room.report(status, header_date=local(room.ago(seconds)))


QUEUED = {
    "esap": esap_queued,
    "rm": lambda room, age: send_rm(room, rm_resource("U1"), written=room.ago(age)),
    "rm, restamped": lambda room, age: send_rm(room, rm_resource("U1", fix_time=room.ago(age))),
}


@pytest.mark.parametrize("age", [6, 45, 3600, 86_400])
@pytest.mark.parametrize("payload", QUEUED)
def test_a_queued_report_neither_moves_a_unit_back_nor_frees_it(room, payload, age):
    room.report("B")
    incident = room.dispatch()
    room.wait(100)
    room.report("C", NEARBY, age=5)

    assert outcomes(QUEUED[payload](room, age)) == ["superseded"]
    assert (seen(room), room.state_of(incident)) == (("en_route", NEARBY), ("active", "en_route"))


@pytest.mark.parametrize("hours", [15, 24, 72])
def test_more_hours_than_any_zone_are_never_a_wrong_zone(room, hours):
    for _ in range(2):
        assert "waited in a queue" in warnings(esap_queued(room, hours * 3600))
        assert is_stale(room)


def test_a_wrong_zone_is_a_habit(room):
    def verdict(seconds):
        room.wait(1)
        return "zone" if "wrong time zone" in warnings(esap_queued(room, seconds)) else "time"

    assert [verdict(seconds) for seconds in (3600, 3604, 3620, 3620, 0, 3600, 7200, 7200)] == [
        *("zone", "zone", "time", "zone"),
        *("time", "time", "time", "zone"),
    ]
    assert room.unit().fix.time == room.now


def test_an_answer_between_two_reports_does_not_break_the_habit(room):
    esap_queued(room, 3600)
    send_rm(room, rm_answer("U1", "Accept"))

    assert "wrong time zone" in warnings(esap_queued(room, 3600))


def test_within_one_second_the_envelope_and_then_the_arrival_decide(room):
    second = local(room.ago(30))
    room.report("C", NEARBY, age=10, header_date=second)
    assert outcomes(room.report("B", age=20, header_date=second)) == ["superseded"]
    assert outcomes(room.report("D", FURTHER, age=10, header_date=second)) == ["applied"]
    assert seen(room) == ("on_scene", FURTHER)


def test_a_new_status_with_the_same_old_fix_counts(room):
    in_garage = room.ago(200)
    send_rm(room, rm_resource("U1", "X", fix_time=in_garage), sent=room.ago(100))

    assert outcomes(send_rm(room, rm_resource("U1", "B", fix_time=in_garage))) == ["applied"]
    assert (room.unit().status, room.unit().fix.time) == ("available", in_garage)


def test_a_newer_position_from_someone_else_does_not_make_the_agencys_status_late(room):
    room.report("X", age=60)
    room.decide(set_status, "AMB", "U1", None, Point(*NEARBY))

    assert outcomes(room.report("B", age=10)) == ["partial"]
    assert seen(room) == ("available", NEARBY)


@pytest.mark.parametrize(("first", "late", "ends"), [("X", "B", "out_of_service"), ("B", "C", "en_route")])
def test_behind_newer_positions_a_late_status_can_hold_a_unit_back_but_not_free_it(room, first, late, ends):
    room.report(first, age=60)
    room.report("", NEARBY)
    room.report(late, age=30)

    assert seen(room) == (ends, NEARBY)


@pytest.mark.parametrize(
    ("ages", "ends"),
    [((10, 200), 0), ((200, 10), 1), ((10, 10), 1), ((None, None), 1), ((10, None), 1)],
)
@pytest.mark.parametrize("payload", ["esap", "rm"])
def test_a_unit_named_twice_ends_at_the_later_date_or_else_the_later_entry(room, payload, ages, ends):
    entries = [("C", NEARBY), ("B", PALMA)]
    dated = [(status, at, age and room.ago(age)) for (status, at), age in zip(entries, ages, strict=True)]
    if payload == "esap":
        text = room.partner.update(*(resource("U1", s, at, since=time) for s, at, time in dated), sent=room.now)
    else:
        text = room.partner.rm(*(rm_resource("U1", s, at, time) for s, at, time in dated), sent=room.now)
    receipt = room.send(text)

    assert seen(room) == (STATUSES[entries[ends][0]], entries[ends][1])
    assert outcomes(receipt) == ["applied" if index == ends else "superseded" for index in (0, 1)]
    assert "U1 is named more than once" in warnings(receipt)


def test_a_status_and_a_position_in_two_entries_both_count(room):
    room.send(room.partner.update(resource("U1", "C", None), resource("u1 ", "", NEARBY), sent=room.now))

    assert seen(room) == ("en_route", NEARBY)


def test_the_earlier_entry_for_a_unit_does_not_end_its_job(room):
    room.report("B")
    incident = room.dispatch()
    room.report("C")
    room.wait(20)
    both = resource("U1", "C", since=room.ago(10)), resource("U1", "B", since=room.ago(200))
    room.send(room.partner.update(*both, sent=room.now))

    assert room.state_of(incident) == ("active", "en_route")


@pytest.mark.parametrize(
    "point",
    [
        "<gml:coordinates>39.57,2.66</gml:coordinates>",
        "<gml:coordinates> 39.57, 2.66, 12 </gml:coordinates>",
        '<gml:coordinates cs=";" decimal=",">39,57;2,66</gml:coordinates>',
        '<gml:coordinates cs=" " ts=";">39.57 2.66</gml:coordinates>',
    ],
)
def test_gml_coordinates_are_read(room, point):
    assert outcomes(send_rm(room, rm_resource("U1", location=f"<gml:Point>{point}</gml:Point>"))) == ["applied"]
    assert seen(room) == ("available", NEARBY)


@pytest.mark.parametrize(
    ("location", "reason"),
    [
        ("<gml:LineString><gml:coordinates>39.57,2.66 39.58,2.67</gml:coordinates></gml:LineString>", "not one"),
        ("<gml:Polygon><gml:posList>39.5 2.6 39.6 2.6 39.6 2.7</gml:posList></gml:Polygon>", "no gml:Point"),
        ("<gml:Point><gml:coord><gml:X>2.6</gml:X><gml:Y>39.5</gml:Y></gml:coord></gml:Point>", "no gml:Point"),
    ],
)
def test_a_location_that_is_not_read_is_named(room, location, reason):
    (result,) = send_rm(room, rm_resource("U1", location=location)).units

    assert (result.outcome, reason in result.reason) == ("partial", True)


def test_a_position_from_the_future_is_dated_by_its_message_with_a_warning(room):
    receipt = send_rm(room, rm_resource("U1", fix_time=room.ago(-1800)))

    assert "in the future, 30 min" in warnings(receipt)
    assert room.unit().fix.time == room.now


ROLLED_OVER = {
    "DateTime": lambda room, time: send_rm(room, rm_resource("U1", fix_time=time)),
    "SentDateTime": lambda room, time: send_rm(room, rm_resource("U1"), written=time),
    "header/date": lambda room, time: room.report(header_date=local(time)),
    "dateTimeSent": lambda room, time: send_rm(room, rm_resource("U1", fix_time=time), sent=time),
}


@pytest.mark.parametrize("where", ROLLED_OVER)
def test_a_gps_week_rollover_is_corrected_with_a_warning(room, where):
    receipt = ROLLED_OVER[where](room, room.ago(20) - ROLLOVER)

    assert f"{where} is 1,024 weeks behind" in warnings(receipt)
    assert room.unit().fix.time == room.ago(20)


def test_a_date_that_is_only_near_a_rollover_stays_old(room):
    send_rm(room, rm_resource("U1", fix_time=room.now - ROLLOVER - timedelta(hours=25)))

    assert is_stale(room)


def test_an_expired_message_is_kept_and_not_applied(room):
    room.report("X", age=100)
    receipt = send_rm(room, rm_resource("U1", "B", NEARBY), sent=room.ago(60), expires=room.ago(1))

    assert (outcomes(receipt), "expired" in warnings(receipt)) == (["refused"], True)
    assert seen(room) == ("out_of_service", PALMA)


def test_an_expired_answer_is_not_applied(room):
    room.report("B")
    incident = room.dispatch()
    room.wait(30)
    send_rm(room, rm_answer("U1", "Accept"), incident=incident, sent=room.ago(20), expires=room.ago(10))

    assert room.state_of(incident) == ("active", "assigned")


def test_a_resend_after_expiry_still_gets_its_first_receipt(room):
    message = Submission(room.partner.sign(room.partner.rm(rm_resource("U1"), sent=room.now, expires=room.ago(-10))))
    first = take_in(room.gateway, message)
    room.wait(60)
    second = take_in(room.gateway, message)

    assert (second.is_duplicate, second.units, second.warnings) == (True, first.units, ())


@pytest.mark.parametrize("kind", ["Update", "Cancel"])
@pytest.mark.parametrize("order", [(None, "Cancel"), ("Cancel", None), ("Cancel",)])
def test_a_recalled_commitment_puts_the_incident_back_in_the_queue(room, order, kind):
    room.report("B")
    incident = room.dispatch()
    room.wait(30)
    for recall in order:
        sent = room.ago(10 if recall else 20)
        answer = rm_answer("U1", "Accept")
        send_rm(room, answer, incident=incident, recall=recall, sent=sent, kind=kind if recall else "Response")

    assert (room.state_of(incident), room.alerts()) == (("queued", "declined"), ["requeued"])


def test_a_recall_that_updates_counts_as_what_it_says(room):
    room.report("B")
    incident = room.dispatch()
    send_rm(room, rm_answer("U1", "Accept"), incident=incident, recall="Update")

    assert room.state_of(incident) == ("active", "acknowledged")


def test_a_recall_must_say_what_it_is(room):
    with pytest.raises(SchemaViolation, match="RecallType"):
        send_rm(room, rm_resource("U1"), recall="Undo")
    with pytest.raises(ProfileViolation, match="Cancel"):
        send_rm(room, rm_resource("U1"), kind="Cancel")


@pytest.mark.parametrize(("present", "ends"), [("B", "unknown"), ("C", "en_route")])
def test_a_recalled_status_is_withdrawn_and_not_applied_again(room, present, ends):
    room.report(present, age=10)
    send_rm(room, rm_resource("U1", "B", NEARBY), recall="Cancel")

    assert seen(room) == (ends, PALMA)


def test_a_queued_decline_does_not_undo_a_later_acceptance(room):
    room.report("B")
    incident = room.dispatch()
    room.wait(30)
    send_rm(room, rm_answer("U1", "Accept"), incident=incident, sent=room.ago(10))
    send_rm(room, rm_answer("U1", "Decline"), incident=incident, written=room.ago(20))

    assert room.state_of(incident) == ("active", "acknowledged")


@pytest.mark.parametrize("step", ["acknowledged", "en_route", "on_scene", "handed_over"])
@pytest.mark.parametrize("before", ["B", "D"])
def test_an_agency_that_has_not_heard_of_a_job_does_not_end_it(room, before, step):
    room.report(before, age=10)
    incident = room.dispatch()
    room.radio(incident, step)
    for _ in range(4):
        assert room.alerts() == []
        room.wait(31)
        room.report("B", (PALMA[0] + room.now.second / 100, PALMA[1]))

    assert (room.state_of(incident), room.alerts()) == (("active", step), ["status_conflict"])
    room.report("D")
    assert room.alerts() == []
    room.report("B")
    assert room.state_of(incident) == ("attended", "effective")


def test_a_status_by_radio_does_not_make_the_agencys_repeat_a_change(room):
    room.report("B")
    incident = room.dispatch()
    room.decide(set_status, "AMB", "U1", STATUSES["D"], None)
    room.wait(5)
    room.report("B")

    assert room.state_of(incident) == ("active", "on_scene")


def test_a_unit_that_had_already_left_on_another_job_does_not_attend_ours(room):
    room.report("B", age=60)
    incident = room.dispatch()
    room.report("C", age=30)
    for status in "CDB":
        room.wait(10)
        room.report(status)

    assert room.state_of(incident) == ("active", "assigned")


# Each report is a status, and how long it waited in its sender's queue before it got its envelope.
REPORTS = st.lists(st.tuples(st.sampled_from("BBCDEX"), st.sampled_from([0, 0, 3, 45, 400])), min_size=2, max_size=6)


def signed_reports(room, payload, code, reports):
    """Ten seconds apart from now on, each at a place of its own."""
    messages = []
    for number, (status, wait) in enumerate(reports):
        room.wait(10)
        at, sent = (PALMA[0] + number / 1000, PALMA[1]), room.ago(-wait)
        if payload == "esap":
            text = room.partner.update(resource(code, status, at), sent=sent, header_date=local(room.now))
        else:
            written = sent if payload == "rm, restamped" else room.now
            text = room.partner.rm(rm_resource(code, status, at, room.now), sent=sent, written=written)
        messages.append(Submission(room.partner.sign(text)))
    return messages


def deliver(room, messages, data):
    room.wait(400)
    repeats = data.draw(st.lists(st.sampled_from(messages), max_size=2))
    for message in data.draw(st.permutations(messages + repeats)):
        take_in(room.gateway, message)


@pytest.mark.parametrize("payload", QUEUED)
@pytest.mark.slow
def test_in_any_order_a_unit_ends_at_its_latest_report(new_room, engine, payload):
    room = new_room(engine)

    @settings(max_examples=30)
    @given(REPORTS, st.data())
    def check(reports, data):
        code = uuid.uuid4().hex
        messages = signed_reports(room, payload, code, reports)
        last = room.now
        deliver(room, messages, data)

        assert seen(room, code) == (STATUSES[reports[-1][0]], (PALMA[0] + (len(reports) - 1) / 1000, PALMA[1]))
        assert room.unit(code).fix.time == last

    check()


@pytest.mark.parametrize("payload", ["esap", "rm"])
@pytest.mark.slow
def test_in_any_order_no_report_frees_a_unit_whose_job_is_newer(new_room, engine, payload):
    room = new_room(engine)

    @settings(max_examples=20)
    @given(REPORTS, st.sampled_from(["acknowledged", "en_route", "on_scene"]), st.data())
    def check(reports, step, data):
        code = uuid.uuid4().hex
        room.report("B", code=code)
        old = signed_reports(room, payload, code, [*reports, ("B", 0)])
        room.wait(10)
        incident = room.dispatch(code)
        room.radio(incident, step, code)
        deliver(room, old + signed_reports(room, payload, code, [("B", 0), ("B", 45)]), data)

        assert room.state_of(incident) == ("active", step)

    check()


@pytest.mark.parametrize("payload", ["esap", "rm"])
@pytest.mark.slow
def test_in_any_order_the_reports_of_a_job_leave_the_unit_as_in_order(new_room, engine, payload):
    room = new_room(engine)

    @settings(max_examples=20)
    @given(st.sampled_from(["CCD", "CDE", "CB", "CDBB", "BCDEB", "CDX"]), st.data())
    def check(statuses, data):
        code = uuid.uuid4().hex
        room.report("B", code=code)
        room.wait(1)
        incident = room.dispatch(code)
        deliver(room, signed_reports(room, payload, code, [(status, 45) for status in statuses]), data)

        assert room.unit(code).current_status == STATUSES[statuses[-1]]
        assert (room.state_of(incident)[0] == "active") == (statuses[-1] not in "BX")

    check()
