"""The ambulance profile against OSRM's car, on a map where each road has a short way with one tag, and a long way."""

import time

import pytest

from domain.geo import Point
from routing.osrm.maps import AMBULANCE_TOP_SPEED, Profile, build_map
from routing.osrm.process import running_osrm
from routing.providers.osrm import Osrm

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
    "route=ferry motor_vehicle=yes duration=00:01": (False, False),
}


def corner(row, east, north=0):
    return Point(10 + row * 0.1 + north * 0.02, 10 + east * 0.002)


@pytest.fixture(scope="module")
def legs(tmp_path_factory):
    nodes, ways = [], []
    for row, tags in enumerate(SHORT_WAYS):
        places = [corner(row, -1), corner(row, 0), corner(row, 0, 1), corner(row, 1, 1), corner(row, 1), corner(row, 2)]
        ids = [row * 10 + n + 1 for n in range(6)]
        nodes += [
            f'<node id="{id}" lat="{at.latitude}" lon="{at.longitude}"/>' for id, at in zip(ids, places, strict=True)
        ]
        for refs, pairs in ((ids, "highway=residential"), ([ids[1], ids[4]], tags)):
            inside = [f'<nd ref="{ref}"/>' for ref in refs] + [
                '<tag k="{}" v="{}"/>'.format(*pair.split("=")) for pair in pairs.split()
            ]
            ways.append(f'<way id="{len(ways) + 1}">{"".join(inside)}</way>')
    file = tmp_path_factory.mktemp("profile") / "ladder.xml"
    file.write_text(f'<osm version="0.6">{"".join(nodes + ways)}</osm>')
    found = {}
    for profile in Profile:
        with running_osrm(build_map(str(file), file.parent / profile, profile, lambda step: None)) as server:
            osrm = Osrm(lambda: server)
            for row, tags in enumerate(SHORT_WAYS):
                found[tags, profile] = osrm.table([corner(row, -0.5)], [corner(row, 1.5)], time.monotonic() + 9).legs[
                    0
                ][0]
                found["short way", tags, profile] = osrm.table(
                    [corner(row, 0.1)], [corner(row, 0.9)], time.monotonic() + 9
                ).legs[0][0]
    return found


@pytest.mark.parametrize("tags", SHORT_WAYS)
def test_who_takes_the_short_way(legs, tags):
    assert tuple(legs[tags, profile].meters < 1000 for profile in Profile) == SHORT_WAYS[tags]


def test_no_tag_lets_an_ambulance_pass_the_speed_that_pruning_relies_on(legs):
    ambulance, car = (legs["short way", "highway=residential maxspeed=300", profile] for profile in Profile)

    assert ambulance.meters / ambulance.seconds < AMBULANCE_TOP_SPEED < car.meters / car.seconds
