"""The patient on the call form, in a real browser."""

from playwright.sync_api import expect

from tests.system.browser.test_screens import (  # noqa: F401
    HOSPITAL,
    browser,
    dispatcher,
    press,
    room,
    screens,
)

# ruff: noqa: F811


def test_a_call_s_patient_outlives_a_reload_chooses_the_pair_and_brings_earlier_allergies(room, screens, dispatcher):
    room.server.dispatch.EditHospital(HOSPITAL, specialties={"specialty": ["burns"]})
    earlier = room.incident()
    room.server.soap("care").AddPatient(earlier, name="Ana", identity="12345678Z", allergies={"allergy": ["latex"]})
    room.do("CancelIncident", incidentID=earlier)
    name = dispatcher.locator('[name="patients.0.name"]')
    expect(name).to_be_hidden()

    dispatcher.click("#map")
    dispatcher.fill("#call-form [name=reason]", "Scald")
    dispatcher.click("#call-patient > summary")
    for field, text in (("name", "Ana"), ("identity", "12.345.678-z"), ("symptoms.0.specialty", "burns")):
        dispatcher.fill(f'[name="patients.0.{field}"]', text)
    dispatcher.reload()
    expect(name).to_be_visible()
    dispatcher.click("#new-call")
    expect(name).to_be_hidden()
    dispatcher.click("#unsaved a")
    expect(name).to_have_value("Ana")
    name.press("Enter")

    expect(dispatcher.locator("#ranking .needs")).to_contain_text("burns")
    dispatcher.click('#ranking [aria-label="Send NEAR"]')
    expect(dispatcher.locator("#jobs")).to_contain_text(f"Planned hospital: {HOSPITAL}")
    crew = screens.pair(room.pairing_code("NEAR"))
    expect(crew.locator("#job")).to_contain_text(f"Planned hospital: {HOSPITAL}")
    expect(crew.locator(".record .note")).to_contain_text("latex")
    expect(crew.locator(".record .allergies")).to_have_count(0)
    press(crew, "Copy here")
    expect(crew.locator(".record .allergies")).to_contain_text("latex")
    expect(crew.locator(".record .note")).to_have_count(0)
