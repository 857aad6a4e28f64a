"""Reading what an OpenStreetMap extract says about addresses, however its mappers chose to record them."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path
from statistics import fmean

import osmium
import shapely
from osmium.filter import KeyFilter
from osmium.osm import RELATION, Relation

from routing.roads import LatLon, Nodes, located_elements

PLACE_KEYS = (
    "amenity", "place", "tourism", "leisure", "shop", "building",
    "natural", "railway", "aeroway", "historic", "office", "healthcare",
)  # fmt: skip
LOCAL_LEVELS = ("6", "7", "8", "9", "10")  # from a county to a parish
MOST_INTERPOLATED = 1000

Tags = dict[str, str]
Member = tuple[str, int]  # n or w, and an ID


@dataclass
class Contents:
    houses: list[tuple[Tags, LatLon]] = field(default_factory=list)
    named: list[tuple[Tags, LatLon]] = field(default_factory=list)
    milestones: list[tuple[Tags, LatLon]] = field(default_factory=list)
    roads: list[tuple[Tags, Nodes]] = field(default_factory=list)
    districts: list[tuple[Tags, shapely.Geometry]] = field(default_factory=list)


def read_contents(extract: Path) -> Contents:
    found, relations = Contents(), _relations(extract)
    streets = {
        member: tags["name"]
        for tags, members in relations
        if tags.get("type") in ("associatedStreet", "street") and "name" in tags
        for member in members
    }
    numbered: dict[int, Tags] = {}  # an extract lists its nodes before its ways
    keys = KeyFilter("name", "ref", "addr:housenumber", "addr:interpolation", "distance", "pk")
    for member, tag_list, nodes in located_elements(extract, keys):
        tags = ({"addr:street": streets[member]} if member in streets else {}) | dict(tag_list)
        if "addr:housenumber" in tags and member[0] == "n":
            numbered[member[1]] = tags
        if "addr:interpolation" in tags:
            found.houses += _interpolated(tags, nodes, numbered)
        if tags.get("highway") == "milestone":
            found.milestones.append((tags, nodes[0][1]))
        elif "highway" in tags and len(nodes) > 1:
            found.roads.append((tags, nodes))
            found.houses += [(tags, nodes[len(nodes) // 2][1])] if "addr:housenumber" in tags else []
        else:
            _add_place(found, tags, nodes)
    _add_areas(found, extract, [pair for pair in relations if pair[0].get("type") in ("multipolygon", "boundary")])
    found.houses.sort(key=lambda house: "addr:interpolation" not in house[0])  # so that a surveyed door replaces one
    return found


def _relations(extract: Path) -> list[tuple[Tags, list[Member]]]:
    relations = osmium.FileProcessor(str(extract), RELATION).with_filter(KeyFilter("name", "addr:housenumber"))
    return [
        (dict(relation.tags), [(member.type, member.ref) for member in relation.members])
        for relation in relations
        if isinstance(relation, Relation)
    ]


def _add_place(found: Contents, tags: Tags, nodes: Nodes) -> None:
    at = round(fmean(at[0] for _, at in nodes), 7), round(fmean(at[1] for _, at in nodes), 7)
    if "addr:housenumber" in tags:
        found.houses.append((tags, at))
    if "name" in tags and any(key in tags for key in PLACE_KEYS):
        found.named.append((tags, at))


def _add_areas(found: Contents, extract: Path, areas: list[tuple[Tags, list[Member]]]) -> None:
    ids = osmium.filter.IdFilter({ref for _, members in areas for kind, ref in members if kind == "w"})
    ways: dict[Member, Nodes] = defaultdict(list)
    if areas:
        only_ways = osmium.filter.EntityFilter(osmium.osm.WAY)
        ways |= {member: nodes for member, _, nodes in located_elements(extract, only_ways, ids)}
    for tags, members in areas:
        outline = [ways[member] for member in members if len(ways[member]) > 1]
        if tags.get("boundary") != "administrative":
            if outline:
                _add_place(found, tags, [node for way in outline for node in way])
        elif tags.get("admin_level") in LOCAL_LEVELS:
            # One that the extract's edge has cut open comes out empty.
            lines = shapely.MultiLineString([[at for _, at in way] for way in outline])
            found.districts.append((tags, shapely.build_area(lines)))


def _interpolated(way: Tags, nodes: Nodes, numbered: dict[int, Tags]) -> Iterator[tuple[Tags, LatLon]]:
    """The houses between each two numbered nodes of the way."""
    ends = [index for index, (node, _) in enumerate(nodes) if node in numbered]
    for start, end in pairwise(ends):
        first, last = (numbered[nodes[index][0]] for index in (start, end))
        numbers = _between(first["addr:housenumber"], last["addr:housenumber"], way["addr:interpolation"])
        line = shapely.LineString([at for _, at in nodes[start : end + 1]])
        address = {key: value for key, value in (way | last | first).items() if key.startswith("addr:")}
        for place, number in enumerate(numbers, 1):
            point = line.interpolate(place / (len(numbers) + 1), normalized=True)
            yield address | {"addr:housenumber": number}, (round(point.x, 7), round(point.y, 7))


def _between(first: str, last: str, rule: str) -> list[str]:
    if rule == "alphabetic":
        ends = re.fullmatch(r"(\d+) ?([a-z]?);\1 ?([a-z])", f"{first};{last}".lower())
        return [ends[1] + chr(code) for code in range(ord(ends[2] or "`") + 1, ord(ends[3]))] if ends else []
    step = {"odd": 2, "even": 2, "all": 1}.get(rule) or (int(rule) if rule.isdecimal() else 0)
    if not (step and first.isdecimal() and last.isdecimal()) or abs(int(last) - int(first)) > MOST_INTERPOLATED:
        return []
    return [str(number) for number in range(int(first), int(last), step if int(first) < int(last) else -step)][1:]
