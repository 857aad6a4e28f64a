"""A vehicle that drives along the roads."""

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
# What a unit does after each stage of its agency's own work.
NEXT_STATUS = {
    Status.EN_ROUTE: Status.ON_SCENE,
    Status.ON_SCENE: Status.TRANSPORTING,
    Status.TRANSPORTING: Status.AT_HOSPITAL,
    Status.AT_HOSPITAL: Status.AVAILABLE,
}
CHANCE_OF_A_JOB = 0.15
PAUSE_SECONDS = 30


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
        self._path: deque[Point] = deque()
        self._pause = 0.0

    def advance(self, seconds: float) -> None:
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

    def head_for(self, destination: Point) -> None:
        line = self._roads.route(self.point, destination, time.monotonic() + ROUTE_SECONDS)
        path = [Point(*pair) for pair in polyline.decode(line or "")]
        # Asked for a place on another island, OSRM may start from there.
        self._path = deque(path if path and path[0].meters_to(self.point) < 200 else ())

    def _next_stage(self) -> None:
        idle = Status.EN_ROUTE if self._chance.random() < CHANCE_OF_A_JOB else Status.AVAILABLE
        self.status = NEXT_STATUS.get(self.status, idle)
        if self.status in (Status.ON_SCENE, Status.AT_HOSPITAL):
            self._pause = PAUSE_SECONDS
        else:
            self.head_for(min(self._chance.choices(self._places, k=4), key=self.point.meters_to))
