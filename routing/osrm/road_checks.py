"""Checking a map's roads against the site's regions. As in a ranking, ferries do not count as roads."""

import time
from collections.abc import Mapping
from itertools import combinations, pairwise, product

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from domain.geo import Point
from routing.providers.osrm import Osrm
from routing.territory import Territory

CALL_SECONDS = 20
CELLS_A_SIDE = 4
# OSRM moves a point off a small network, such as an islet's, when the other end is not on it.
MOVED_METERS = 5


def has_road_near(osrm: Osrm, point: Point, meters: float) -> bool:
    return point.meters_to(osrm.nearest_road(point, _deadline())) <= meters


def roads_by_region(osrm: Osrm, territory: Territory) -> dict[str, list[Point]]:
    """Some points on each region's roads. A region that the map does not reach has none."""
    samples = [point for shape in territory.regions.values() for point in _spread_over(shape)]
    on_roads = list(dict.fromkeys(osrm.nearest_road(point, _deadline()) for point in samples))
    found: dict[str, list[Point]] = {name: [] for name in territory.regions}
    for point, name in zip(on_roads, territory.regions_of(on_roads, 0), strict=True):
        if name:
            found[name].append(point)
    return found


def joined_regions(osrm: Osrm, roads: Mapping[str, list[Point]]) -> list[list[str]]:
    """The groups of regions between which one can drive."""
    groups = {name: frozenset([name]) for name in roads}
    for first, second in combinations(roads, 2):
        trips = zip(roads[first], roads[second], strict=False)
        if second not in groups[first] and any(_can_drive(osrm, *trip) for trip in trips):
            joined = groups[first] | groups[second]
            groups |= dict.fromkeys(joined, joined)
    return sorted(sorted(group) for group in set(groups.values()) if len(group) > 1)


def _can_drive(osrm: Osrm, origin: Point, destination: Point) -> bool:
    table = osrm.table([origin], [destination], _deadline())
    return table.legs[0][0] is not None and max(*table.origin_offsets, *table.destination_offsets) < MOVED_METERS


def _spread_over(shape: BaseGeometry) -> list[Point]:
    west, south, east, north = shape.bounds
    columns, rows = (pairwise(np.linspace(*ends, CELLS_A_SIDE + 1)) for ends in ((west, east), (south, north)))
    cells = (shape & shapely.box(left, bottom, right, top) for (left, right), (bottom, top) in product(columns, rows))
    inside = (cell.representative_point() for cell in cells if not cell.is_empty)
    return [Point(point.y, point.x) for point in inside]


def _deadline() -> float:
    return time.monotonic() + CALL_SECONDS
