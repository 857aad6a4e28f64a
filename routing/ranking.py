"""Finding the units that reach a point first, exactly, with one provider."""

from collections.abc import Sequence
from dataclasses import dataclass
from operator import attrgetter, itemgetter
from typing import NamedTuple

from domain.geo import Point
from domain.rankings import Candidate, PassedOver, PassedOverReason
from domain.units import Unit
from domain.wording import Phrase
from routing.coverage.recommend import Preference
from routing.providers.contract import Provider, RoutingFailed
from routing.providers.estimate import straight_line

UNITS_PER_ROUND = 100


@dataclass(frozen=True, slots=True)
class RoadLimits:
    unit_meters: float  # a unit further than this from a road is off road
    incident_meters: float  # an incident further than this from any road is off the map


@dataclass(frozen=True, slots=True)
class FastestUnits:
    candidates: list[Candidate]
    others: list[PassedOver]
    meters_to_road: float | None


class _Timed(NamedTuple):
    preference: float
    seconds: float
    meters: float
    unit: Unit
    point: Point


def fastest_units(
    provider: Provider,
    units: Sequence[Unit],
    incident: Point,
    count: int,
    limits: RoadLimits,
    deadline: float,
    prefer: Preference | None = None,
) -> FastestUnits:
    """Time the units, nearest first, until no further one could beat the slowest of the best `count`.

    With `prefer`, every unit is timed, and units are sorted by that preference first and by time second.
    """
    untimed = [(unit.fix.point.meters_to(incident), unit.fix.point, unit) for unit in units if unit.fix]
    untimed.sort(key=itemgetter(0))
    timed: list[_Timed] = []
    others: list[PassedOver] = []
    meters_to_road = None
    top_speed = None if prefer else provider.top_speed

    while untimed:
        size = UNITS_PER_ROUND if top_speed else len(untimed)
        batch, untimed = untimed[:size], untimed[size:]
        table = provider.table([point for _, point, _ in batch], [incident], deadline)
        meters_to_road = table.destination_offsets[0]
        if meters_to_road > limits.incident_meters:
            raise RoutingFailed(f"its map has no road within {meters_to_road / 1000:.0f} km of the incident")
        for (_, point, unit), (leg,), offset in zip(batch, table.legs, table.origin_offsets, strict=True):
            if offset > limits.unit_meters:
                others.append(PassedOver(unit, PassedOverReason.OFF_ROAD))
            elif leg is None:
                others.append(PassedOver(unit, PassedOverReason.NO_ROUTE))
            else:
                preference = prefer(unit, leg.seconds) if prefer else 0
                timed.append(_Timed(preference, leg.seconds, leg.meters, unit, point))
        timed.sort(key=attrgetter("preference", "seconds", "meters", "unit.key"))
        if top_speed and len(timed) >= count:
            # Driving starts and ends on a road, so the way to the road at each end is free.
            reach = timed[count - 1].seconds * top_speed + limits.unit_meters + meters_to_road
            while untimed and untimed[-1][0] > reach:
                others.append(PassedOver(untimed.pop()[2], PassedOverReason.SLOWER))

    if units and not timed:
        raise RoutingFailed(Phrase("it found no route from any unit"))
    slowest_chosen = max((timing.seconds for timing in timed[:count]), default=0)
    for timing in timed[count:]:
        reason = PassedOverReason.SLOWER if timing.seconds >= slowest_chosen else PassedOverReason.COVERAGE
        others.append(PassedOver(timing.unit, reason, timing.seconds))
    candidates = []
    for timing in timed[:count]:
        path = provider.route(timing.point, incident, deadline) or straight_line(timing.point, incident)
        score = prefer.score(timing.unit, timing.seconds) if prefer else None
        candidates.append(Candidate(timing.unit, timing.seconds, timing.meters, path, score))
    return FastestUnits(candidates, others, meters_to_road)
