"""The drivable roads of an extract, as plain points."""

from collections.abc import Iterator
from pathlib import Path

import osmium
from osmium.filter import EntityFilter, TagFilter

from domain.geo import Point

PUBLIC_ROADS = ("trunk", "primary", "secondary", "tertiary", "unclassified", "residential", "living_street")


def road_lines(extract: Path) -> Iterator[list[Point]]:
    ways = (
        osmium.FileProcessor(str(extract), osmium.osm.NODE | osmium.osm.WAY)
        .with_locations()
        .with_filter(EntityFilter(osmium.osm.WAY))
        .with_filter(TagFilter(*(("highway", kind) for kind in PUBLIC_ROADS)))
    )
    for way in ways:
        assert isinstance(way, osmium.osm.Way)
        # A clipped extract keeps ways whose nodes it has dropped.
        if line := [Point(node.lat, node.lon) for node in way.nodes if node.location.valid()]:
            yield line


def road_points(extract: Path) -> list[Point]:
    """Three points of each road, so there are most points where there are most streets."""
    return [line[index] for line in road_lines(extract) for index in (0, len(line) // 2, -1)]
