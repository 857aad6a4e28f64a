"""A centre that keeps its own CAD and its own numbers, and uses only SOAP, KML and the mirror."""

from contextlib import closing

import pytest
import zeep

from gateway.demo.simulation.inbox import Inbox
from tests.support.messages import PALMA, resource
from tests.support.sites import MALLORCA, eventually

TABLES = """
    CREATE TABLE unidades (org int, recurso text, estado int, incidente varchar(12), isla text, UNIQUE (org, recurso));
    CREATE TABLE xml (id varchar(100) PRIMARY KEY, body text);
    CREATE TABLE eventos (id char(20) PRIMARY KEY, event_date date, event_time time, incident text, action text,
        event_text text);
    CREATE TABLE estados (agency int, code text, meaning int);
    INSERT INTO estados VALUES (5, 'LIB', 1), (5, 'ASG', 2), (5, 'CAM', 3), (5, 'LUG', 4)"""
FREE, ASSIGNED, EN_ROUTE, ON_SCENE = 1, 2, 3, 4
SETTINGS = {
    "mirror_units_table": "unidades",
    "mirror_units_columns": {"agency": "org", "unit": "recurso", "status": "estado", "incident": "incidente"}
    | {"region": "isla", "date": "", "time": "", "longitude": "", "latitude": ""},
    "mirror_messages_table": "xml",
    "mirror_messages_columns": dict.fromkeys(("origin", "destination", "type", "date"), ""),
    "mirror_events_table": "eventos",
    "mirror_agencies": {"AMB": 5},
    "mirror_statuses": dict.fromkeys(("transporting", "at_hospital", "busy", "out_of_service", "unknown"), 9)
    | {"available": FREE, "assigned": ASSIGNED, "en_route": EN_ROUTE, "on_scene": ON_SCENE},
    "mirror_seconds": 0.05,
}
INCA = (39.72, 2.91)


class OwnCad:
    def __init__(self, site, inbox):
        self.sql, self._partner, self.orders = site.sql, site.partner, inbox.orders
        site.centre.add_regions(MALLORCA)
        site.centre.cli("agency", "edit", "AMB", "--endpoint", inbox.url)
        site.centre.cli("agency", "import-statuses", "estados")
        self._server, self._viewer = site.centre.serve_in_process(), site.centre.add_token("viewer")
        self.dispatch = self._server.soap("dispatch", site.centre.add_token("dispatcher"))
        self._intake = self._server.soap("intake")

    def agency_reports(self, code, status, at, incident=""):
        message = self._partner.signed(resource(code, status, at), incident=incident)
        assert self._intake.SubmitBase64(message).outcome == "accepted"

    def names_in(self, layer):
        return self._server.kml(layer, token=self._viewer).all("Placemark/name")

    def sees(self, code, status, incident):
        """In its own table, and on the map."""
        row = f"SELECT org, estado, incidente, isla FROM unidades WHERE recurso = '{code}'"
        eventually(lambda: self.sql(row) == [(5, status, incident, "Mallorca")])
        units = self._server.kml("units.kml", token=self._viewer).root
        unit = units.find(f".//{{*}}Placemark[{{*}}name='{code}']")
        assert unit.findtext(".//{*}Data[@name='incidentID']/{*}value") == (incident or "")

    def actions_of(self, number):
        return [action for (action,) in self.sql(f"SELECT action FROM eventos WHERE incident = '{number}' ORDER BY id")]


@pytest.fixture
def cad(mirrored, engine):
    site = mirrored(engine, TABLES, **SETTINGS)
    with closing(Inbox(site.centre.identity.certificate)) as inbox:
        yield OwnCad(site, inbox)


def test_from_ranking_to_release_by_the_cad_s_own_numbers(cad):
    # The CAD's 2 is the number that the gateway would have given to its second incident.
    jobs, dispatch = {"2": ("U1", PALMA), "2026/A-17": ("U2", INCA)}, cad.dispatch
    for code, at in jobs.values():
        cad.agency_reports(code, "LIB", at)
        cad.sees(code, FREE, None)

    for number, (code, at) in jobs.items():
        ranking = dispatch.FindClosestUnits(*at, incidentID=number)
        assert ranking.candidates.candidate[0].code == code
        assert f"Incident {number}" in cad.names_in(f"rankings/{ranking.rankingID}.kml")
        with pytest.raises(zeep.exceptions.Fault, match="There is no incident"):
            dispatch.AssignUnit(number, "AMB", code)

        dispatch.CreateIncident(*at, 1, "Chest pain", externalID=number)
        dispatch.AssignUnit(number, "AMB", code, rankingID=ranking.rankingID)
        order = cad.orders.get(timeout=60)
        assert (order.kind, order.code, order.incident_id) == ("order", code, number)
        cad.sees(code, ASSIGNED, number)
        assert f"Incident {number}: priority 1, active" in cad.names_in("incidents.kml")
        eventually(lambda order=order: cad.sql(f"SELECT 1 FROM xml WHERE id = 'AMB>{order.id}'"))

    for sent, shown in (("CAM", EN_ROUTE), ("LUG", ON_SCENE)):
        for number, (code, at) in jobs.items():
            cad.agency_reports(code, sent, at, number)
            cad.sees(code, shown, number)

    dispatch.ReleaseUnit("2", "AMB", "U1", "effective")
    cad.sees("U2", ON_SCENE, "2026/A-17")
    for number, (code, at) in jobs.items():
        cad.agency_reports(code, "LIB", at, number)
        cad.sees(code, FREE, None)
        dispatch.CloseIncident(number, "effective")
        eventually(lambda number=number: "closed" in cad.actions_of(number))
        actions = cad.actions_of(number)
        story = ["ranked", "created", "assigned", "message_sent", "en_route", "on_scene", "released", "closed"]
        assert [action for action in actions if action in story] == story
        assert actions.count("message_accepted") == 3
    assert cad.names_in("incidents.kml") == []

    cad.agency_reports("U1", "CAM", PALMA, "70413")  # sent by radio, to an incident that only the CAD knows
    cad.sees("U1", EN_ROUTE, "70413")
