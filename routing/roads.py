"""An extract's nodes and ways, and its public roads on the surface, as plain points."""

from collections.abc import Iterator
from pathlib import Path

import osmium
from osmium.filter import EntityFilter, TagFilter
from osmium.osm import NODE, WAY, Node, TagList, Way

from domain.geo import Point

PUBLIC_ROADS = ("trunk", "primary", "secondary", "tertiary", "unclassified", "residential", "living_street")

LatLon = tuple[float, float]
Nodes = list[tuple[int, LatLon]]  # each with its ID


def located_elements(extract: Path, *filters: osmium.BaseFilter) -> Iterator[tuple[tuple[str, int], TagList, Nodes]]:
    """The nodes (n) and ways (w) that pass the filters. The tags are valid only until the next one is read."""
    elements = osmium.FileProcessor(str(extract), NODE | WAY).with_locations()
    for wanted in filters:
        elements.with_filter(wanted)
    for element in elements:
        if isinstance(element, Node) and element.location.valid():
            yield ("n", element.id), element.tags, [(element.id, (element.lat, element.lon))]
        # A clipped extract keeps ways whose nodes it has dropped.
        elif isinstance(element, Way) and (nodes := [node for node in element.nodes if node.location.valid()]):
            yield ("w", element.id), element.tags, [(node.ref, (node.lat, node.lon)) for node in nodes]


def road_lines(extract: Path) -> Iterator[list[Point]]:
    roads = located_elements(extract, EntityFilter(WAY), TagFilter(*(("highway", kind) for kind in PUBLIC_ROADS)))
    return ([Point(*at) for _, at in nodes] for _, tags, nodes in roads if tags.get("tunnel") != "yes")


def road_points(extract: Path) -> list[Point]:
    """Three points of each road, so there are most points where there are most streets."""
    return [line[index] for line in road_lines(extract) for index in (0, len(line) // 2, -1)]
