"""The rest of a unit's way, for those who wait for it and those who drive it."""

import time
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

from dispatch.care.handover import drive_starts_at
from dispatch.ranking.roads import ROUTING_SECONDS, Roads
from domain.assignments import Assignment, Step
from domain.geo import Point
from domain.rankings import Method
from domain.units import Fix


@dataclass(frozen=True, slots=True)
class Journey:
    start: Fix
    expected_at: datetime
    meters: float
    method: Method
    polyline: str | None


def journey(roads: Roads, assignment: Assignment, fix: Fix, driving: Step, destination: Point) -> Journey:
    start = replace(fix, time=drive_starts_at(assignment, fix, driving))
    deadline = time.monotonic() + ROUTING_SECONDS
    method, (leg,) = roads.from_point(start.point, [destination], deadline, [])
    assert leg is not None  # with no road, the estimate answers
    line = None
    if method is Method.ROAD:
        _, line = roads.ask(lambda provider, share: provider.route(start.point, destination, share), deadline, [])
    return Journey(start, start.time + timedelta(seconds=leg.seconds), leg.meters, method, line)
