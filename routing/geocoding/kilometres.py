"""A place given as a road and a kilometre."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import Any, TypedDict

import shapely

from domain.geo import Point
from domain.text import words
from routing.geocoding.extract import Contents
from routing.roads import LatLon, Nodes

GAP_DEGREES = 0.003  # about 300 m: a roundabout or a bridge often lacks the road's number
MILESTONE_DEGREES = 0.001
TOLERANCE = 0.2  # by which the road between two milestones may differ from what they say
KILOMETRES_A_MILE = 1.609344
MARK = r"(?:km|p\.? ?k|kil[oó]m[eè]t\w+|quil[oóô]m[eè]t\w+)\.?"
NUMBER = r"\d{1,4}(?:[.,+]\d{1,3})?"
MARK_FIRST = re.compile(rf"\b{MARK} ?({NUMBER})\b", re.IGNORECASE)
MARK_LAST = re.compile(rf"\b({NUMBER}) ?km\b", re.IGNORECASE)


class Stretch(TypedDict):
    start: float  # kilometres
    end: float
    line: list[LatLon]
    is_marked: bool  # by milestones that agree with the road's length
    counted_from: str  # the town at its start, if the map has no milestones


def road_key(ref: str) -> str:
    return "".join(words(ref))


def read_kilometre(text: str) -> tuple[list[str], float] | None:
    """The other words, and the kilometre. 12+300 is 12.3."""
    if found := MARK_FIRST.search(text) or MARK_LAST.search(text):
        whole, plus, rest = found[1].replace(",", ".").partition("+")
        kilometre = float(whole) + (int(rest) / 1000 if plus else 0)
        return words(f"{text[: found.start()]} {text[found.end() :]}"), kilometre
    return None


def point_at(stretch: Stretch, kilometre: float) -> Point | None:
    if not stretch["start"] <= kilometre <= stretch["end"]:
        return None
    points = [Point(*at) for at in stretch["line"]]
    left = _meters(stretch["line"]) * (kilometre - stretch["start"]) / (stretch["end"] - stretch["start"] or 1)
    for start, end in pairwise(points):
        if left < (step := start.meters_to(end)):
            return start.towards(end, left)
        left -= step
    return points[-1]


def measured_roads(contents: Contents, town_at: Callable[[LatLon], str]) -> dict[str, list[Stretch]]:
    """By each road's number."""
    ways: dict[str, list[Nodes]] = defaultdict(list)
    spellings: dict[str, str] = {}
    for tags, nodes in contents.roads:
        for ref in filter(road_key, tags.get("ref", "").split(";")):
            ways[spellings.setdefault(road_key(ref), ref.strip())].append(nodes)
    milestones: dict[str, dict[float, LatLon]] = defaultdict(dict)
    numbered = [(tags["ref"].split(";")[0], nodes) for tags, nodes in contents.roads if tags.get("ref")]
    refs = [road_key(ref) for ref, _ in numbered]  # a road's first number is the one that its milestones count
    lines = shapely.STRtree([shapely.LineString([at for _, at in way]) for _, way in numbered])
    for tags, at in contents.milestones:
        if given := re.fullmatch(r"(\d+(?:[.,]\d+)?) ?(km|mi)?", tags.get("distance") or tags.get("pk", "")):
            kilometre = float(given[1].replace(",", ".")) * (KILOMETRES_A_MILE if given[2] == "mi" else 1)
            beside = {refs[index] for index in lines.query_nearest(shapely.Point(at), MILESTONE_DEGREES)}
            key = road_key(tags["ref"]) if "ref" in tags else beside.pop() if len(beside) == 1 else ""
            if key in spellings:
                milestones[spellings[key]].setdefault(kilometre, at)
    return {ref: [*_stretches(own, milestones[ref], town_at)] for ref, own in ways.items()}


def _stretches(
    ways: list[Nodes], milestones: dict[float, LatLon], town_at: Callable[[LatLon], str]
) -> Iterator[Stretch]:
    import networkx  # slow to load, and needed only while a map is built

    graph: Any = networkx.Graph()
    tips = [way[index][1] for way in ways for index in (0, -1)]
    nearby = shapely.STRtree(shapely.points(tips)).query(shapely.points(tips), "dwithin", GAP_DEGREES)
    for one, other in nearby.T.tolist():  # costly, so that a gap is jumped only where there is no road
        graph.add_edge(tips[one], tips[other], weight=10 * _meters([tips[one], tips[other]]))
    for way in ways:
        graph.add_weighted_edges_from((a, b, _meters([a, b])) for (_, a), (_, b) in pairwise(way))
    if not milestones:
        # Nothing says at which end the count starts, so both are offered, and neither as exact.
        largest: set[LatLon] = max(networkx.connected_components(graph), key=len)
        line = [min(largest)]
        for _ in range(2):
            lengths = networkx.single_source_dijkstra_path_length(graph, line[-1])
            line = networkx.shortest_path(graph, line[-1], max(lengths, key=lengths.__getitem__), "weight")
        for each in (line, line[::-1]):
            yield Stretch(start=0, end=_meters(line) / 1000, line=each, is_marked=False, counted_from=town_at(each[0]))
        return
    nodes = list(graph)
    nearest = shapely.STRtree(shapely.points(nodes)).nearest(shapely.points([*milestones.values()]))
    on_road = {kilometre: nodes[index] for kilometre, index in zip(milestones, nearest.tolist(), strict=True)}
    for kilometre, at in milestones.items():
        yield Stretch(start=kilometre, end=kilometre, line=[at], is_marked=True, counted_from="")
    for start, end in pairwise(sorted(milestones)):
        if networkx.has_path(graph, on_road[start], on_road[end]):
            between = networkx.shortest_path(graph, on_road[start], on_road[end], "weight")[1:-1]
            line = [milestones[start], *between, milestones[end]]
            agrees = abs(_meters(line) / 1000 / (end - start) - 1) <= TOLERANCE
            yield Stretch(start=start, end=end, line=line, is_marked=agrees, counted_from="")


def _meters(line: list[LatLon]) -> float:
    return sum(Point(*start).meters_to(Point(*end)) for start, end in pairwise(line))
