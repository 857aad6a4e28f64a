"""Finding the units that reach a point first, exactly, with one provider."""

from collections.abc import Sequence
from dataclasses import dataclass
from operator import itemgetter

from domain.geo import Point
from domain.rankings import Candidate, PassedOver, PassedOverReason
from domain.units import Unit
from routing.coverage.recommend import Preference
from routing.providers.contract import Leg, Provider, RoutingFailed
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

    With `prefer`, every unit is timed, and that orders them before time does.
    """
    waiting = [(unit.fix.point.meters_to(incident), unit.fix.point, unit) for unit in units if unit.fix]
    waiting.sort(key=itemgetter(0))
    timed: list[tuple[Leg, Point, Unit]] = []
    others: list[PassedOver] = []
    meters_to_road = None
    top_speed = None if prefer else provider.top_speed

    while waiting:
        size = UNITS_PER_ROUND if top_speed else len(waiting)
        batch, waiting = waiting[:size], waiting[size:]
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
                timed.append((leg, point, unit))
        timed.sort(
            key=lambda timing: (
                prefer(timing[2], timing[0].seconds) if prefer else 0,
                timing[0].seconds,
                timing[0].meters,
                timing[2].key,
            )
        )
        if top_speed and len(timed) >= count:
            # Driving starts and ends on a road, so the way to the road at each end is free.
            reach = timed[count - 1][0].seconds * top_speed + limits.unit_meters + meters_to_road
            while waiting and waiting[-1][0] > reach:
                others.append(PassedOver(waiting.pop()[2], PassedOverReason.SLOWER))

    if units and not timed:
        raise RoutingFailed("it found no route from any unit")
    slowest_chosen = max((leg.seconds for leg, _, _ in timed[:count]), default=0)
    for leg, _, unit in timed[count:]:
        others.append(
            PassedOver(
                unit,
                PassedOverReason.SLOWER if leg.seconds >= slowest_chosen else PassedOverReason.COVERAGE,
                leg.seconds,
            )
        )
    candidates = []
    for leg, point, unit in timed[:count]:
        path = provider.route(point, incident, deadline) or straight_line(point, incident)
        candidates.append(
            Candidate(unit, leg.seconds, leg.meters, path, prefer.score(unit, leg.seconds) if prefer else None)
        )
    return FastestUnits(candidates, others, meters_to_road)
