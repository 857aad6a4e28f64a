"""A vehicle that patrols the roads, and drives to an incident when it is ordered to."""

import random
import time
from collections import deque
from collections.abc import Sequence

import polyline

from domain.geo import Point
from domain.units import Status
from routing.providers.contract import Provider

METERS_PER_SECOND = 45 / 3.6
ROUTE_SECONDS = 5
NEXT_STATUS = {
    Status.ASSIGNED: Status.EN_ROUTE,
    Status.EN_ROUTE: Status.ON_SCENE,
    Status.ON_SCENE: Status.TRANSPORTING,
    Status.TRANSPORTING: Status.AT_HOSPITAL,
    Status.AT_HOSPITAL: Status.AVAILABLE,
    Status.AVAILABLE: Status.AVAILABLE,
}
PAUSE_SECONDS = {Status.ASSIGNED: 2, Status.ON_SCENE: 30, Status.AT_HOSPITAL: 20}


class Vehicle:
    def __init__(
        self, code: str, point: Point, roads: Provider, places: Sequence[Point], chance: random.Random
    ) -> None:
        self.code = code
        self.point = point
        self.status = Status.AVAILABLE
        self._roads = roads
        self._places = places
        self._chance = chance
        self._incident = point
        self._path: deque[Point] = deque()
        self._pause = 0.0

    def take_order(self, incident: Point | None) -> None:
        """None calls it off."""
        self.status = Status.ASSIGNED if incident else Status.AVAILABLE
        self._incident, self._path, self._pause = incident or self.point, deque(), PAUSE_SECONDS[Status.ASSIGNED]

    def advance(self, seconds: float) -> None:
        """At most one stage on, so that each is reported."""
        if self._pause > 0:
            self._pause -= seconds
            return
        if not self._path:
            self._next_stage()
        meters = seconds * METERS_PER_SECOND
        while self._path and meters >= (step := self.point.meters_to(self._path[0])):
            meters, self.point = meters - step, self._path.popleft()
        if self._path:
            self.point = self.point.towards(self._path[0], meters)

    def _next_stage(self) -> None:
        self.status = NEXT_STATUS[self.status]
        self._pause = PAUSE_SECONDS.get(self.status, 0)
        if self.status is Status.EN_ROUTE:
            self._head_for(self._incident)
        elif not self._pause:
            self._head_for(min(self._chance.choices(self._places, k=6), key=self.point.meters_to))

    def _head_for(self, destination: Point) -> None:
        line = self._roads.route(self.point, destination, time.monotonic() + ROUTE_SECONDS)
        path = [Point(*pair) for pair in polyline.decode(line or "")]
        # Asked for a place on another island, OSRM may start from there.
        self._path = deque(path if path and path[0].meters_to(self.point) < 200 else ())
