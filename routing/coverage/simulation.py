"""A month of incidents in simulated time, dispatched by the same code as real ones.

Incidents arise in zones by weight. A unit drives from its station, works the job, and drives back before it is free.
"""

import heapq
import random
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import astuple, dataclass
from enum import StrEnum
from math import inf

import numpy as np

from domain import clock
from domain.geo import Point
from domain.rankings import Method
from domain.travel import Timing
from domain.units import Fix, Unit
from routing.coverage.recommend import Policy, preference
from routing.coverage.zones import Zones
from routing.providers.contract import Leg, Table
from routing.providers.estimate import Estimate
from routing.ranking import RoadLimits, fastest_units

PRIORITY_SHARES = {1: 0.25, 2: 0.40, 3: 0.35}
MEAN_JOB_SECONDS = 40 * 60
SHORTEST_DRIVE_SECONDS = 60
ANYWHERE = RoadLimits(inf, inf)


class Strategy(StrEnum):
    STRAIGHT_LINE = "straight line"
    ROAD_TIME = "road time"
    COVERAGE = "coverage-aware"


@dataclass(frozen=True, slots=True, order=True)
class Call:
    priority: int
    time: float
    zone: int
    job_seconds: float


class _ZoneTimes:
    """A provider that reads the zones' own table."""

    name, method, top_speed, timing = "zones", Method.ROAD, None, Timing()

    def __init__(self, zones: Zones) -> None:
        self._seconds = zones.seconds
        self._index = {astuple(zone.point): index for index, zone in enumerate(zones.zones)}

    def table(self, origins: Sequence[Point], destinations: Sequence[Point], deadline: float) -> Table:
        rows, columns = (
            [self._index[point.latitude, point.longitude] for point in points] for points in (origins, destinations)
        )
        legs: list[list[Leg | None]] = [[Leg(float(self._seconds[row, end]), 0) for end in columns] for row in rows]
        return Table(legs, [0.0] * len(origins), [0.0] * len(destinations))

    def route(self, origin: Point, destination: Point, deadline: float) -> str:
        return "not drawn"


def stations(zones: Zones, count: int) -> list[int]:
    """Place the stations one at a time, each where it most shortens the weighted mean drive."""
    nearest, chosen = np.full(len(zones.zones), 1e6, dtype=np.float32), []
    for _ in range(count):
        chosen.append(int((np.minimum(zones.seconds, nearest) @ zones.weights).argmin()))
        nearest = np.minimum(nearest, zones.seconds[chosen[-1]])
    return chosen


def calls(zones: Zones, homes: list[int], days: float, per_day: float, seed: int) -> list[Call]:
    """Random calls, but only in zones that some station can reach and return from."""
    served = (np.isfinite(zones.seconds[homes]) & np.isfinite(zones.seconds[:, homes]).T).any(axis=0)
    rng, weights, drawn, time = random.Random(seed), np.cumsum(zones.weights * served).tolist(), [], 0.0
    while (time := time + rng.expovariate(per_day / 86_400)) < days * 86_400:
        (priority,) = rng.choices(list(PRIORITY_SHARES), list(PRIORITY_SHARES.values()))
        (zone,) = rng.choices(range(len(weights)), cum_weights=weights)
        drawn.append(Call(priority, time, zone, rng.gammavariate(4, MEAN_JOB_SECONDS / 4)))
    return drawn


def replay(
    zones: Zones, homes: list[int], month: list[Call], strategy: Strategy, policy: Policy
) -> dict[int, list[float]]:
    """Seconds from each call to a unit's arrival, by priority."""
    home_of = {f"{number:04}": home for number, home in enumerate(homes)}
    free = {code: Unit("SIM", code, fix=Fix(zones.zones[home].point, clock.now())) for code, home in home_of.items()}
    provider = Estimate(40) if strategy is Strategy.STRAIGHT_LINE else _ZoneTimes(zones)
    events: list[tuple[float, int, Call | Unit]] = [(call.time, number, call) for number, call in enumerate(month)]
    waiting: list[Call] = []
    responses: dict[int, list[float]] = defaultdict(list)

    def drives(code: str, call: Call) -> tuple[float, float]:
        there, back = zones.seconds[home_of[code], call.zone], zones.seconds[call.zone, home_of[code]]
        return max(SHORTEST_DRIVE_SECONDS, float(there)), float(back)

    while events:
        now, number, event = heapq.heappop(events)
        if isinstance(event, Call):
            waiting.append(event)
        else:
            free[event.code] = event
        for call in sorted(waiting) if free else ():
            in_reach = [unit for code, unit in free.items() if sum(drives(code, call)) < inf]
            if not in_reach:
                continue
            available = [(free[code], zones.zones[home_of[code]].region) for code in sorted(free)]
            weighs_coverage = strategy is Strategy.COVERAGE and call.priority > 1
            prefer = preference(zones, available, call.priority, policy) if weighs_coverage else None
            ranked = fastest_units(provider, in_reach, zones.zones[call.zone].point, 1, ANYWHERE, inf, prefer)
            unit = ranked.candidates[0].unit
            there, back = drives(unit.code, call)
            responses[call.priority].append(now - call.time + there)
            heapq.heappush(events, (now + there + call.job_seconds + back, number, free.pop(unit.code)))
            waiting.remove(call)
    return responses
