"""Where the units that are bringing patients are, and their way to the hospital."""

import time
from dataclasses import dataclass
from functools import cache

from dispatch.care.handover import Arrival
from dispatch.care.hospitals import list_hospitals
from dispatch.fleet.snapshot import Fleet
from dispatch.ranking.roads import ROUTING_SECONDS, Roads
from domain.geo import Point
from domain.rankings import Method
from storage.engine.database import Database


@dataclass(frozen=True, slots=True)
class Approach:
    point: Point | None = None
    polyline: str | None = None  # only if the way by road is known


def approaches(database: Database, fleet: Fleet, roads: Roads, arrivals: list[Arrival]) -> dict[int, Approach]:
    """By transport. A hospital follows a unit only while it is expected: not once it has arrived or is released."""
    hospitals = {hospital.name: hospital.point for hospital in list_hospitals(database)}
    snapshot, deadline, found = fleet.snapshot(), time.monotonic() + ROUTING_SECONDS, {}

    @cache  # a unit may carry several patients
    def route(start: Point, end: Point) -> str | None:
        provider, line = roads.ask(lambda provider, share: provider.route(start, end, share), deadline, [])
        return line if provider.method is Method.ROAD else None

    for arrival in arrivals:
        transport = arrival.transport
        if arrival.expected_at and transport.hospital and (fix := snapshot.find(transport.agency, transport.code).fix):
            line = route(fix.point, hospitals[transport.hospital]) if arrival.method is Method.ROAD else None
            found[transport.id] = Approach(fix.point, line)
    return found
