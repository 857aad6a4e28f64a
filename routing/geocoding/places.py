"""Listing an extract's streets, house numbers, crossings, named places and kilometres, once, when the map is built."""

import json
from collections import defaultdict
from itertools import combinations
from math import cos, radians
from pathlib import Path
from typing import Any

import shapely

from domain.geo import Point
from routing.geocoding.extract import Contents, Tags, read_contents
from routing.geocoding.kilometres import measured_roads
from routing.roads import LatLon

# How far from its middle each may lend its name, in degrees. An extract may lack the town that a street is really in.
SETTLEMENTS = {"city": 0.15, "town": 0.08, "village": 0.04, "hamlet": 0.02}
ONE_STREET_METERS = 3000
OTHER_NAMES = ("alt_name", "old_name", "official_name", "short_name", "loc_name", "int_name", "ref", "name:")
AREA_KEYS = ("city", "town", "village", "hamlet", "suburb", "district", "place", "postcode", "state", "province")

Place = dict[str, Any]


def write_places(extract: Path, file: Path) -> None:
    """Each place is {kind, name, names, town, areas, at}. `areas` are the other words that may follow it in an address.

    A street also has its `numbers` and its `crossings` with others, and a road has its measured `stretches`.
    """
    contents = read_contents(extract)
    towns = _Towns(contents)
    places = _streets(contents, towns)
    places += [_place("place", tags["name"], tags, at, towns) for tags, at in contents.named]
    for ref, stretches in measured_roads(contents, towns.nearest).items():
        places.append({"kind": "road", "name": ref, "stretches": stretches})
    file.write_text(json.dumps(places, separators=(",", ":"), default=sorted))


class _Towns:
    def __init__(self, contents: Contents) -> None:
        settlements = [(tags, at) for tags, at in contents.named if tags.get("place") in SETTLEMENTS]
        self._names = {tags["name"]: _other_names(tags) for tags, _ in settlements}
        self._settlements = [tags["name"] for tags, _ in settlements]
        self._east_scale = cos(radians(settlements[0][1][0])) if settlements else 1
        self._middles = [self._flat(at) for _, at in settlements]
        self._reaches = shapely.STRtree(
            shapely.buffer(self._middles, [SETTLEMENTS[tags["place"]] for tags, _ in settlements])
        )
        self._districts = [{tags.get("name", ""), *_other_names(tags)} for tags, _ in contents.districts]
        self._outlines = shapely.STRtree([outline for _, outline in contents.districts])

    def nearest(self, at: LatLon) -> str:
        point = self._flat(at)
        reaching = self._reaches.query(point, "within").tolist()
        return (
            self._settlements[min(reaching, key=lambda index: point.distance(self._middles[index]))] if reaching else ""
        )

    def areas(self, tags: Tags, at: LatLon) -> set[str]:
        named = {self.nearest(at), *(tags.get(f"addr:{key}", "") for key in AREA_KEYS)}
        districts = (self._districts[index] for index in self._outlines.query(shapely.Point(at), "within"))
        return named.union(*districts, *(self._names.get(name, ()) for name in named)) - {""}

    def _flat(self, at: LatLon) -> shapely.Point:
        return shapely.Point(at[1] * self._east_scale, at[0])


def _other_names(tags: Tags) -> set[str]:
    names = (
        value
        for key, value in tags.items()
        if key.startswith(OTHER_NAMES) and not key.startswith(("ref:", "name:etym"))
    )
    return {name.strip() for text in names for name in text.split(";")}


def _place(kind: str, name: str, tags: Tags, at: LatLon, towns: _Towns) -> Place:
    town = tags.get("addr:city") or towns.nearest(at)
    return {
        "kind": kind,
        "name": name,
        "names": _other_names(tags),
        "town": town,
        "areas": towns.areas(tags, at),
        "at": at,
    }


def _streets(contents: Contents, towns: _Towns) -> list[Place]:
    """Nearby ways of one name and town are one street. Houses whose address names another town make their own."""
    listed: list[Place] = []
    by_name: dict[str, list[Place]] = defaultdict(list)
    at_node: dict[tuple[int, LatLon], set[int]] = defaultdict(set)

    def street_at(name: str, tags: Tags, at: LatLon) -> Place:
        new, near = _place("street", name, tags, at, towns), towns.nearest(at)
        namesakes = by_name[name.casefold()]
        here = [
            other
            for other in namesakes
            if other["near"] == near and Point(*other["at"]).meters_to(Point(*at)) < ONE_STREET_METERS
        ]
        if (street := next((other for other in here if other["town"] == new["town"]), None)) is None:
            street = new | {"near": near, "numbers": {}, "crossings": {}, "index": len(listed)}
            listed.append(street)
            namesakes.append(street)
        way = next(iter(here), street)
        street["names"] |= new["names"] | way["names"]
        street["areas"] |= new["areas"]
        way["areas"] |= new["areas"]
        return street

    for tags, nodes in sorted(contents.roads, key=lambda way: -len(way[1])):  # the longest gives the street's position
        if name := tags.get("name") or tags.get("ref"):
            street = street_at(name, tags, nodes[len(nodes) // 2][1])
            for node in nodes:
                at_node[node].add(street["index"])
    for tags, at in contents.houses:
        # The house's own names are those of a shop or a school, and not of its street.
        address = {
            key.replace("addr:street:", "name:"): value for key, value in tags.items() if key.startswith("addr:")
        }
        if (
            name := tags.get("addr:street")
            or tags.get("addr:place")
            or tags.get("addr:hamlet")
            or tags.get("addr:city")
        ):
            street_at(name, address, at)["numbers"][tags["addr:housenumber"]] = at
    for (_, at), street_indexes in at_node.items():
        for first, second in combinations(street_indexes, 2):
            listed[first]["crossings"][second] = listed[second]["crossings"][first] = at
    return listed
