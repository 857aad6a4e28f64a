"""A whole FindClosestUnits over SOAP: the token, the fleet, routing, five routes, and the stored record."""

from bench.load import drive, request
from bench.rig import Rig, report, submissions
from bench.traffic import updates
from domain.geo import Point
from tests.support.messages import envelope, operation

INCIDENTS, WARM_UP = 200, 20
BY_ROAD = b"<method>road<"


def run(rig: Rig) -> None:
    incidents = rig.places(WARM_UP + INCIDENTS, seed=1)
    for engine in rig.engines:
        with rig.centre(engine, stale_seconds=3600) as centre:
            centre.build_map(rig.extract)
            partner, server = centre.add_partner("AMB"), centre.serve(workers=2)
            questions = [closest(incident, server.admin_token) for incident in incidents]
            for units in (200, 2000):
                drive(server.port, submissions(updates(partner, rig.places(units), units, first=units)), 8, b"accepted")
                drive(server.port, questions[:WARM_UP], 4, BY_ROAD)
                timings = drive(server.port, questions[WARM_UP:], 1, BY_ROAD)
                title = f"Ranking among {units:,} units on {rig.extract.name}"
                report(title, engine, f"p50 {timings.ms(50):.0f} ms, p95 {timings.ms(95):.0f} ms")


def closest(incident: Point, token: str) -> bytes:
    question = operation("FindClosestUnits", latitude=incident.latitude, longitude=incident.longitude)
    return request("/soap/dispatch", envelope(question), token)
