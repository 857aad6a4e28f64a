"""Every screen against WCAG 2.2 AA as axe-core checks it, and against the gateway's own internal words.

With SCREENSHOTS set to a folder, each screen is also saved there to be looked at.
"""

import os
import re
from pathlib import Path

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from gateway.operations.registry import OPERATIONS
from gateway.site.settings import Settings
from tests.support.browser import DESKTOP, PHONE
from tests.support.screens import HOSPITAL, PASSWORD, corner

RULES = {"runOnly": ["wcag2a", "wcag2aa", "wcag21a", "wcag21aa", "wcag22aa"], "resultTypes": ["violations"]}
TWO_WORDS = re.compile(r"[a-z](?:[A-Z]|_[a-z])")
INTERNAL = re.compile(
    rf"\b({'|'.join(filter(TWO_WORDS.search, (*OPERATIONS, *Settings.model_fields)))}|[a-z]+_[a-z_]+)\b"
)
SET_THEME = """theme => {
    document.documentElement.dataset.theme = theme;
    document.dispatchEvent(new Event("themechange"));
}"""
# An audit entry is shown as it was recorded, and one of the test's users is named after its role.
WORDS_SHOWN = """[...document.querySelectorAll("pre")].reduce(
    (text, entry) => text.replace(entry.innerText, ""), document.body.innerText).replaceAll("call_taker", "")"""
SECTIONS = ("setup", "users", "agencies", "units", "bases", "hospitals", "specialties", "reasons", "tokens")
PANELS = ("call", "search", "coverage", "closures", "hazards", "keys", "unit?agency=AMB&code=NEAR")


@pytest.fixture
def night(room, screens):
    """Something on every screen."""
    place = dict(zip(("latitude", "longitude"), corner(4, 2), strict=True))
    room.server.dispatch.SaveReason(name="Bus crash", priority=1, plan="2 ambulances, fire", procedure="Count them.")
    room.do("RecordHazard", text="Loose dog", address="Faro 7", **place)
    job, waiting = room.incident(unit="NEAR"), room.incident(1, "Bus crash")
    room.server.dispatch.AnnounceCall("600111222")
    room.do("ParkCall", reason="Lost walker", notes="By a red barn")
    room.do("SendUnitMessage", agency="AMB", code="NEAR", text="Use the north gate")
    room.do("SendUnitMessage", agency="AMB", code="NEAR", kind="backup")
    patient = room.server.care.AddPatient(job, name="Ana", age=70).patientID
    room.server.care.RecordCare(patient, triage="orange", vitals={"pulse": 135, "spo2": 93})
    room.server.care.StartTransport(
        patientID=patient, agency="AMB", code="NEAR", kind="life_threatening", hospital=HOSPITAL
    )
    return [f"/desk#{panel}" for panel in (*PANELS, f"incidents/{job}", f"incidents/{waiting}")]


def faults_of(page, path, device):
    page.set_viewport_size(device["viewport"])
    page.goto(path)
    page.wait_for_timeout(700)  # for the parts that load next. Too short a wait could only check less
    name, found = re.sub(r"\W+", "-", f"{path} {device['viewport']['width']}").strip("-"), set()
    for theme in ("light", "dark"):
        page.evaluate(SET_THEME, theme)
        if folder := os.environ.get("SCREENSHOTS"):
            page.screenshot(path=Path(folder, f"{name}-{theme}.png"), full_page=True)
        if theme == "light":
            page.evaluate("for (const part of document.querySelectorAll('details')) part.open = true")
            found |= {f"{name}: shows {word}" for word in INTERNAL.findall(page.evaluate(WORDS_SHOWN))}
        rules = RULES if theme == "light" else RULES | {"runOnly": ["color-contrast", "link-in-text-block"]}
        for rule in Axe().run(page, options=rules).response["violations"]:
            found |= {
                f"{name} {theme}: {rule['id']} {node['target']} {node['failureSummary'][25:130]!r}"
                for node in rule["nodes"][:3]
            }
    if page.evaluate("document.documentElement.scrollWidth > innerWidth"):
        found.add(f"{name}: scrolls sideways")
    return found


def test_every_screen(room, screens, night):
    others = [
        "/board",
        "/board/print",
        "/supervisor",
        "/auditor",
        "/auditor/entries/3",
        "/reports",
        "/account",
        "/account/second-factor",
        "/nothing",
    ]
    visits = [
        (screens.sign_in("admin", PASSWORD), [*night, *others, *(f"/admin/{name}" for name in SECTIONS)]),
        (screens.sign_in("doctor", PASSWORD), ["/hospital"]),
        (screens.sign_in("admissions", PASSWORD), ["/hospital?admissions"]),
        (screens.pair(room.pairing_code("NEAR")), ["/crew"]),
        (screens.open("/login"), ["/login", "/crew/pair", "/help"]),
    ]
    found = [faults_of(page, path, device) for page, paths in visits for path in paths for device in (DESKTOP, PHONE)]

    assert not (faults := sorted(set().union(*found))), "\n".join(faults)


def test_the_open_incident_is_a_few_keys_away_however_long_the_lists_are(room, screens):
    incident = [room.incident() for _ in range(12)][-1]
    desk = screens.sign_in("dispatcher", PASSWORD)
    desk.goto(f"/desk#incidents/{incident}")
    desk.reload()
    expect(desk.locator("#ranking button").first).to_be_visible()
    for key in ("Tab", "Tab", "Enter", "Tab"):
        desk.keyboard.press(key)
    assert desk.evaluate("Boolean(document.activeElement.closest('#detail'))")

    expect(desk.locator("#queue a[tabindex='0']")).to_have_count(1)
    desk.focus("#queue a[tabindex='0']")
    desk.keyboard.press("End")
    expect(desk.locator(f"#case-{incident}")).to_be_focused()
