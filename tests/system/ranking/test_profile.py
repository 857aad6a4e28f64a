"""The ambulance profile against OSRM's car, on a map where each road has a short way with one tag, and a long way."""

import time

import pytest

from domain.geo import Point
from gateway.maintenance.check_machine import routing
from gateway.site.folder import Site
from routing.osrm.maps import AMBULANCE_TOP_SPEED, Profile, build_map, current_map
from routing.osrm.process import osrm_at

# The short way's tags, and whether an ambulance and a car take it.
SHORT_WAYS = {
    "highway=residential": (True, True),
    "highway=residential bus=no": (True, True),
    "highway=residential maxspeed=300": (True, True),
    "highway=busway": (True, False),
    "highway=residential access=no bus=yes": (True, False),
    "highway=residential motor_vehicle=no psv=designated": (True, False),
    "highway=residential access=psv": (True, False),
    "highway=service service=emergency_access": (True, False),
    "highway=pedestrian emergency=yes": (True, False),
    "highway=residential oneway=-1 oneway:bus=no": (True, False),
    "highway=residential oneway=-1 busway=opposite_lane": (True, False),
    "highway=residential oneway=-1": (False, False),
    "highway=residential access=no": (False, False),
    "highway=footway": (False, False),
    "highway=platform bus=yes": (False, False),
    "highway=steps emergency=yes": (False, False),
    "highway=residential maxheight=2.1": (False, True),
    "highway=residential maxheight=9'": (False, True),
    "highway=residential maxheight=3": (True, True),
    "highway=residential maxheight=2.1 emergency=yes maxheight:emergency=none": (False, True),
    "highway=residential maxwidth=2": (False, True),
    "highway=residential maxlength=5": (False, True),
    "highway=residential maxweight=2.5": (False, True),
    "highway=residential maxweight=3.5": (True, True),
    "highway=residential maxweight=2.5 maxweight:emergency=none": (True, True),
    "highway=residential maxweight=2.5 maxweight:conditional=none@(emergency)": (True, True),
    "highway=residential emergency=no": (False, True),
    "highway=busway emergency=no": (False, False),
    "highway=residential access=no emergency=destination": (True, False),
    "highway=track": (False, False),
    "highway=track access=no": (False, False),
    "highway=track motor_vehicle=agricultural": (False, False),
    "highway=pedestrian access=private": (False, False),
    "highway=service access=private": (True, False),
    # After the slash come the tags of a node in the middle of it.
    "highway=residential / barrier=gate": (True, True),
    "highway=residential / barrier=gate locked=yes": (False, True),
    "highway=residential / barrier=gate locked=yes access=private": (False, True),
    "highway=residential / barrier=gate locked=yes emergency=yes": (True, True),
    "highway=residential / barrier=lift_gate emergency=no": (False, True),
    "highway=residential / barrier=bollard": (False, False),
    "highway=residential / barrier=bollard emergency=destination": (True, False),
    "highway=residential / barrier=height_restrictor maxheight=2.2 emergency=yes": (False, True),
    "route=ferry motor_vehicle=yes duration=00:01": (False, False),
}
# No short cut, but a patient on one is reached by it.
LAST_MILES = ["highway=track", "highway=track motor_vehicle=agricultural", "highway=pedestrian access=private"]


def as_xml(tags):
    return "".join('<tag k="{}" v="{}"/>'.format(*pair.split("=")) for pair in tags.split())


def corner(row, east, north=0):
    return Point(10 + row * 0.1 + north * 0.02, 10 + east * 0.002)


@pytest.fixture(scope="module")
def ladder(tmp_path_factory):
    nodes, ways = [], []
    for row, tags in enumerate(SHORT_WAYS):
        of_way, _, of_node = tags.partition(" / ")
        places = [corner(row, -1), corner(row, 0), corner(row, 0, 1), corner(row, 1, 1), corner(row, 1), corner(row, 2)]
        ids = [row * 10 + n + 1 for n in range(7)]
        for id, at, pairs in zip(ids, [*places, corner(row, 0.95)], [""] * 6 + [of_node], strict=True):
            nodes.append(f'<node id="{id}" lat="{at.latitude}" lon="{at.longitude}">{as_xml(pairs)}</node>')
        for refs, pairs in ((ids[:6], "highway=residential"), ([ids[1], ids[6], ids[4]], of_way)):
            inside = "".join(f'<nd ref="{ref}"/>' for ref in refs)
            ways.append(f'<way id="{len(ways) + 1}">{inside}{as_xml(pairs)}</way>')
    file = tmp_path_factory.mktemp("profile") / "ladder.xml"
    file.write_text(f'<osm version="0.6">{"".join(nodes + ways)}</osm>')
    return file


@pytest.fixture(scope="module")
def legs(ladder):
    found = {}
    for profile in Profile:
        with osrm_at(build_map(str(ladder), ladder.parent / profile, profile, lambda step: None)) as osrm:
            for row, tags in enumerate(SHORT_WAYS):
                found[tags, profile] = leg(osrm, corner(row, -0.5), corner(row, 1.5))
                found["short way", tags, profile] = leg(osrm, corner(row, 0.1), corner(row, 0.9))
                found["onto it", tags, profile] = leg(osrm, corner(row, -0.5), corner(row, 0.5))
    return found


def leg(osrm, start, end):
    return osrm.table([start], [end], time.monotonic() + 9).legs[0][0]


@pytest.mark.parametrize("tags", LAST_MILES)
def test_a_patient_is_reached_by_a_way_that_is_no_short_cut(legs, tags):
    assert legs["onto it", tags, Profile.AMBULANCE].meters == pytest.approx(218, abs=3)
    assert legs["onto it", tags, Profile.AMBULANCE].seconds < 70


def test_the_vehicles_size_is_a_setting_and_doctor_notices_a_change(ladder, new_centre):
    centre, row = new_centre(vehicle_height_meters=2), list(SHORT_WAYS).index("highway=residential maxheight=2.1")

    centre.cli("map", "build", ladder)

    with osrm_at(current_map(centre.site.maps)) as osrm:
        assert leg(osrm, corner(row, -0.5), corner(row, 1.5)).meters < 1000
    heavier = Site(centre.site.folder, centre.site.settings.model_copy(update={"vehicle_tonnes": 5}))
    assert [finding.text for site in (centre.site, heavier) for finding in routing(site)] == [
        "The map was built for another size of vehicle. Run map build."
    ]


@pytest.mark.parametrize("tags", SHORT_WAYS)
def test_who_takes_the_short_way(legs, tags):
    assert tuple(legs[tags, profile].meters < 1000 for profile in Profile) == SHORT_WAYS[tags]


def test_no_tag_lets_an_ambulance_pass_the_speed_that_pruning_relies_on(legs):
    ambulance, car = (legs["short way", "highway=residential maxspeed=300", profile] for profile in Profile)

    assert ambulance.meters / ambulance.seconds < AMBULANCE_TOP_SPEED < car.meters / car.seconds
