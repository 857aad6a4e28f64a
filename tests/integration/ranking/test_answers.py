"""FindClosestUnits over SOAP on the two islands: who is ranked, who is passed over, and when OSRM fails."""

import json

import polyline
import pytest

from domain.geo import Point
from gateway.demo import islands
from gateway.demo.islands import ISLANDS, to_point
from tests.support import needs
from tests.support.messages import ago, resource
from tests.support.sites import Centre

TOWN, FAR_TOWN = ISLANDS[0].towns[0], ISLANDS[1].towns[0]
INCIDENT = to_point(TOWN.corner(3.5, 1))  # on a street that runs one way, eastwards


def unit(code, place, status="B"):
    point = to_point(place)
    return resource(code, status, (round(point.latitude, 6), round(point.longitude, 6)))


def closest(server, at=INCIDENT, **arguments):
    return server.dispatch.FindClosestUnits(at.latitude, at.longitude, **arguments)


def codes(answer):
    return [candidate.code for candidate in answer.candidates.candidate] if answer.candidates else []


def start(centre, extract, serve=Centre.serve_in_process, **options):
    centre.build_map(extract)
    centre.add_regions(islands.outlines())
    server, partner = serve(centre, **options), centre.add_partner("AMB")
    server.submit(partner.signed(unit("UPSTREAM", TOWN.corner(2.2, 1)), unit("DOWNSTREAM", TOWN.corner(3.7, 1))))
    return server, partner


def test_who_is_ranked_and_why_the_others_are_not(centre, islands_extract):
    server, partner = start(centre, islands_extract)
    rival, fire = centre.add_partner("RIVAL"), centre.add_partner("FIRE", default_kind="fire")
    server.submit(partner.signed(unit("STALE", TOWN.corner(3.4, 1)), sent=ago(310)))
    server.submit(partner.signed(unit("STALE", 0j).replace("36.0", "0").replace("-20.0", "0")))
    server.submit(partner.signed(unit("BUSY", TOWN.corner(3.3, 1), "C"), unit("FIELD", 300 + 1500j)))
    server.submit(
        rival.signed(unit("VILLAGE", ISLANDS[0].towns[2].corner(6, 4)), unit("OVERSEAS", FAR_TOWN.corner(1, 1)))
    )
    server.submit(fire.signed(unit("PUMP", TOWN.corner(3.45, 1))))

    answer = closest(server, incidentID="I-1")
    assert codes(answer) == ["UPSTREAM", "DOWNSTREAM", "VILLAGE"]
    assert [(unit.code, unit.reason) for unit in answer.passedOver.unit] == [
        ("STALE", "stale"),
        ("BUSY", "not_available"),
        ("FIELD", "off_road"),
    ]
    first = answer.candidates.candidate[0]
    assert (first.rank, first.agency, first.method, answer.region) == (1, "AMB", "road", "Santa Marea")
    assert first.meters == pytest.approx(1.3 * islands.BLOCK_METERS, rel=0.05)
    assert Point(*polyline.decode(first.polyline)[-1]).meters_to(INCIDENT) < 5

    only = closest(server, count=1)
    assert [(unit.code, unit.reason, unit.seconds) for unit in only.passedOver.unit if unit.reason == "slower"] == [
        ("DOWNSTREAM", "slower", answer.candidates.candidate[1].seconds)
    ]
    assert codes(closest(server, unitKind="fire")) == ["PUMP"]
    assert codes(closest(server, to_point(FAR_TOWN.corner(5, 5)))) == ["OVERSEAS"]

    centre.cli("unit", "edit", "rival", "village", "--class", "c")
    advanced = closest(server, unitClass="B")
    assert codes(advanced) == ["VILLAGE"]
    assert {unit.code for unit in advanced.passedOver.unit if unit.reason == "wrong_class"} == {
        "UPSTREAM",
        "DOWNSTREAM",
        "FIELD",
    }

    server.submit(rival.signed(unit("OVERSEAS", FAR_TOWN.corner(1, 1), "X")))
    nobody = closest(server, to_point(FAR_TOWN.corner(5, 5)))
    assert codes(nobody) == []
    assert "La Gaviota" in nobody.warnings.warning[0]
    assert ("VILLAGE", "other_region") in [(unit.code, unit.reason) for unit in nobody.passedOver.unit]

    at_sea = closest(server, to_point(300 - 6000j))
    assert at_sea.candidates.candidate[0].method == "road"
    assert 2000 < at_sea.metersToRoad < 3500
    assert "from the nearest road" in at_sea.warnings.warning[0]

    off_the_map = closest(server, to_point(-90_000 + 0j))
    assert off_the_map.candidates.candidate[0].method == "estimate"
    assert "no road within" in off_the_map.warnings.warning[0]

    assert centre.sql("SELECT incident_id, method FROM rankings WHERE id = :id", id=answer.rankingID) == [
        ("I-1", "road")
    ]
    printed = json.loads(centre.cli("closest", INCIDENT.latitude, INCIDENT.longitude, "--json").stdout)
    assert [(candidate["code"], candidate["seconds"]) for candidate in printed["candidates"]] == [
        (candidate.code, candidate.seconds) for candidate in answer.candidates.candidate
    ]


def test_a_quay_outside_a_coarse_outline_still_belongs_to_its_island(new_centre):
    centre = new_centre()
    centre.cli("region", "import", needs.reference("maps/balearics.geojson"))
    server, partner = centre.serve_in_process(), centre.add_partner()
    places = {"QUAY": (39.555, 2.635), "SEA": (39.3, 2.4), "MAO": (39.89, 4.26)}
    server.submit(partner.signed(*(resource(code, at=at) for code, at in places.items())))

    assert {code: item.get("region") for code, item in server.units_of(partner).items()} == {
        "QUAY": "Mallorca",
        "SEA": None,
        "MAO": "Menorca",
    }
    assert codes(closest(server, Point(39.3, 2.4))) == ["QUAY"]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"latitude": 91, "longitude": 0}, "out of range"),
        ({"latitude": "NaN", "longitude": 0}, "latitude"),
        ({"latitude": "north", "longitude": 0}, "latitude on line 1"),
        ({"latitude": 1}, "longitude"),
        ({"latitude": 1, "longitude": 1, "count": 0}, "count"),
        ({"latitude": 1, "longitude": 1, "count": "2.5"}, "count"),
        ({"latitude": 1, "longitude": 1, "unitKind": "boat"}, "ambulance, fire, police"),
        ({"latitude": 1, "longitude": 1, "unitclass": "C"}, "unitclass on line 1 is not expected"),
    ],
)
def test_a_wrong_argument_is_named(shared_server, arguments, cause):
    answer = shared_server("sqlite").call("FindClosestUnits", **arguments)

    assert answer.fault == "InvalidArgument"
    assert cause in answer.text
