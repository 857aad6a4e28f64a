import json

import pytest

from dispatch.incidents.calls import NewIncident, create_incident
from dispatch.incidents.desk import Desk
from domain.geo import Point
from gateway.console import pulse
from storage.ledger import write
from tests.support.messages import PALMA, ago, resource


@pytest.fixture(autouse=True)
def always_fresh(monkeypatch):
    monkeypatch.setattr(pulse, "FRESH_SECONDS", -1)


def new_incidents(centre, count):
    with write(centre.database) as ledger:
        call = NewIncident(Point(*PALMA), "Fall", 3, "", "", "", "", "")
        return [str(create_incident(Desk(ledger, "test"), call).id) for _ in range(count)]


def test_a_screen_learns_which_incidents_changed_or_that_anything_may_have(centre, monkeypatch):
    monkeypatch.setattr(pulse, "DECISIONS_KEPT", 3)
    feed = pulse.Feed(centre.database)
    start, incidents = feed.decided_after(-1)
    assert incidents is None

    first = new_incidents(centre, 1)
    version, incidents = feed.decided_after(start)
    assert incidents == first
    assert feed.decided_after(version) == (version, [])
    assert feed.decided_after(version + 9) == (version + 9, []), "another worker may be ahead"

    for _ in range(4):
        latest = new_incidents(centre, 1)
        version, incidents = feed.decided_after(version)
        assert incidents == latest
    assert feed.decided_after(start) == (version, None), "it has forgotten some"

    for too_much in (lambda: new_incidents(centre, 4), centre.add_partner):
        too_much()
        version, incidents = feed.decided_after(version)
        assert incidents is None


def test_a_screen_gets_only_the_units_that_changed(server, partner):
    feed = pulse.Feed(server.centre.database)

    def own_after(cursor):
        cursor, text = feed.units_after(cursor)
        return cursor, {row[1]: row[2:] for row in json.loads(f"[{text}]") if row[0] == partner.code}

    sent = ago(5)
    server.submit(partner.signed(resource("A", name="One"), resource("B", "X", None, name="Two"), sent=sent))
    cursor, rows = own_after(-1)
    assert rows == {
        "A": ["One", "available", "ambulance", None, round(PALMA[0], 5), round(PALMA[1], 5), sent.timestamp()],
        "B": ["Two", "out_of_service", "ambulance", None],
    }
    assert own_after(cursor)[1] == {}

    server.dispatch.RetireUnit(partner.code, "B")
    assert own_after(cursor)[1] == {"B": ["Two", None, "ambulance", None]}
