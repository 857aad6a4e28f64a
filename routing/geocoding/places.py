"""Collecting an extract's streets, house numbers, crossings and named places, once, when the map is built."""

import json
from collections import defaultdict
from collections.abc import Callable
from itertools import combinations
from math import cos, radians
from pathlib import Path
from typing import Any

import shapely
from osmium.filter import KeyFilter

from routing.roads import LatLon, Nodes, located_elements

SETTLEMENTS = ("city", "town", "village", "hamlet")
PLACE_KEYS = (
    "amenity", "place", "tourism", "leisure", "shop", "building",
    "natural", "railway", "aeroway", "historic", "office", "healthcare",
)  # fmt: skip
OTHER_NAMES = ("alt_name", "old_name", "official_name", "short_name", "loc_name", "ref")
OTHER_LANGUAGES = ("name:es", "name:ca", "name:en")

House = tuple[str, str, LatLon]  # street and number
Way = tuple[str, str, Nodes]  # with its name and its other names


def write_places(extract: Path, file: Path) -> None:
    """Each place is {kind, name, also, town, at}, and a street has its `numbers` and the `crossings` with others."""
    towns: list[tuple[str, LatLon]] = []
    named: list[dict[str, Any]] = []
    houses: list[House] = []
    ways: list[Way] = []
    for tags, nodes in located_elements(extract, KeyFilter("name", "ref", "addr:housenumber")):
        at = (sum(node[0] for _, node in nodes) / len(nodes), sum(node[1] for _, node in nodes) / len(nodes))
        name, also = tags.get("name"), " ".join(filter(None, map(tags.get, OTHER_NAMES + OTHER_LANGUAGES)))
        if (street := tags.get("addr:street")) and (number := tags.get("addr:housenumber")):
            houses.append((street, number, at))
        if "highway" in tags and len(nodes) > 1 and (name := name or tags.get("ref")):
            ways.append((name, also, nodes))
        elif name and any(key in tags for key in PLACE_KEYS):
            named.append({"kind": "place", "name": name, "also": also, "at": at})
            towns += [(name, at)] if tags.get("place") in SETTLEMENTS else []

    town_of = _town_finder(towns)
    places = _streets(ways, houses, town_of) + [place | {"town": town_of(place["at"])} for place in named]
    file.write_text(json.dumps(places, separators=(",", ":")))


def _town_finder(towns: list[tuple[str, LatLon]]) -> Callable[[LatLon], str]:
    if not towns:
        return lambda _: ""
    east_scale = cos(radians(towns[0][1][0]))
    tree = shapely.STRtree([shapely.Point(longitude * east_scale, latitude) for _, (latitude, longitude) in towns])
    return lambda at: towns[int(tree.nearest(shapely.Point(at[1] * east_scale, at[0])) or 0)][0]


def _streets(ways: list[Way], houses: list[House], town_of: Callable[[LatLon], str]) -> list[dict[str, Any]]:
    """Ways of one name near one town are one street."""
    streets: dict[tuple[str, str], dict[str, Any]] = {}
    at_node: dict[tuple[int, LatLon], set[int]] = defaultdict(set)

    def street_at(name: str, at: LatLon) -> dict[str, Any]:
        town = town_of(at)
        new = {"kind": "street", "name": name, "also": "", "town": town, "at": at, "numbers": {}, "crossings": {}}
        return streets.setdefault((name.casefold(), town), new | {"index": len(streets)})

    for name, also, nodes in sorted(ways, key=lambda way: -len(way[2])):  # the longest way gives the street's position
        street = street_at(name, nodes[len(nodes) // 2][1])
        street["also"] += "" if also in street["also"] else f" {also}"
        for node in nodes:
            at_node[node].add(street["index"])
    for name, number, at in houses:
        street_at(name, at)["numbers"][number] = at
    listed = list(streets.values())
    for (_, at), street_indexes in at_node.items():
        for first, second in combinations(street_indexes, 2):
            listed[first]["crossings"][second] = listed[second]["crossings"][first] = at
    return listed
