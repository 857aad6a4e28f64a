"""Making up incidents: who calls from where, which unit goes, and how long each step takes on the map's roads."""

import random
import time
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import timedelta
from itertools import accumulate
from math import inf

from domain.assignments import Step
from domain.errors import InvalidArgument
from domain.hospitals import Hospital
from domain.rankings import Candidate
from domain.units import Unit, UnitKey
from gateway.demo.addresses import Address
from gateway.demo.ailments import Ailment, any_ailment
from routing.providers.contract import Leg, Provider
from routing.providers.estimate import straight_line
from routing.territory import Territory

TABLE_SECONDS = 120
ROADSIDE_METERS = 150
CANDIDATES = 5
RANK_SHARES = (82, 11, 4, 2, 1)  # how often each is the one sent
FREE_SHARE = 0.7
REGULARS, REGULARS_SHARE = 6, 0.1
QUEUE_SECONDS = {1: 35, 2: 80, 3: 240}
STEPS: tuple[Step, ...] = tuple(step for step in Step if step is not Step.OFFERED)


@dataclass(frozen=True, slots=True)
class Call:
    address: Address
    ailment: Ailment
    caller: int

    @property
    def name(self) -> str:
        return f"Caller {self.caller}"

    @property
    def phone(self) -> str:
        return f"555 {self.caller // 1000:03} {self.caller % 1000:03}"


@dataclass(frozen=True, slots=True)
class Scenario:
    call: Call
    region: str | None
    candidates: tuple[Candidate, ...]  # fastest first
    rank: int  # of the one that is sent
    hospital: Hospital
    after: dict[Step, timedelta]  # from the call to each step

    @property
    def sent(self) -> Candidate:
        return self.candidates[self.rank - 1]


@dataclass(frozen=True, slots=True)
class _Surroundings:
    region: str | None
    units: list[tuple[Unit, Leg]]  # both in the region, and nearest first
    hospitals: list[tuple[Hospital, Leg]]


class IncidentGenerator:
    def __init__(
        self,
        addresses: Sequence[Address],
        units: Sequence[Unit],
        hospitals: Sequence[Hospital],
        territory: Territory,
        roads: Provider,
        rng: random.Random,
    ) -> None:
        self.rng = rng
        self._around = _survey(addresses, units, hospitals, territory, roads)
        self._addresses = list(self._around)
        if not self._addresses:
            raise InvalidArgument("The map's roads are too broken up for the fleet to drive on.")

    def call(self) -> Call:
        """A few regulars call again and again, each from home."""
        ailment = any_ailment(self.rng)
        if self.rng.random() < REGULARS_SHARE:
            regular = self.rng.randint(1, REGULARS)
            return Call(self._addresses[regular % len(self._addresses)], ailment, regular)
        return Call(self.rng.choice(self._addresses), ailment, self.rng.randint(1000, 99_999))

    def scenario(self, call: Call, busy: Collection[UnitKey]) -> Scenario | None:
        """None if no unit is free."""
        around, rng = self._around[call.address], self.rng
        free = [(unit, leg) for unit, leg in around.units if unit.key not in busy and rng.random() < FREE_SHARE]
        candidates = tuple(
            Candidate(unit, leg.seconds, leg.meters, straight_line(unit.fix.point, call.address.point))
            for unit, leg in free[:CANDIDATES]
            if unit.fix
        )
        if not candidates:
            return None
        (rank,) = rng.choices(range(1, len(candidates) + 1), RANK_SHARES[: len(candidates)])
        hospital, leg = min(around.hospitals, key=lambda hospital: len(hospital[0].lacks([call.ailment.specialty])))
        seconds = (
            QUEUE_SECONDS[call.ailment.priority] * rng.lognormvariate(0, 0.5),
            rng.uniform(5, 40),
            rng.uniform(20, 90),
            20 + candidates[rank - 1].seconds * rng.lognormvariate(0.1, 0.25),
            rng.uniform(480, 1200),
            30 + leg.seconds * rng.uniform(1, 1.4),
            rng.uniform(300, 900),
        )
        after = {step: timedelta(seconds=total) for step, total in zip(STEPS, accumulate(seconds), strict=True)}
        return Scenario(call, around.region, candidates, rank, hospital, after)


def _survey(
    addresses: Sequence[Address],
    units: Sequence[Unit],
    hospitals: Sequence[Hospital],
    territory: Territory,
    roads: Provider,
) -> dict[Address, _Surroundings]:
    """Only the addresses that a unit can reach, and leave for a hospital."""
    deadline = time.monotonic() + TABLE_SECONDS
    homes, doors = [address.point for address in addresses], [hospital.point for hospital in hospitals]
    stations = [unit.fix.point for unit in units if unit.fix]
    there, onward = roads.table(stations, homes, deadline), roads.table(homes, doors, deadline)
    of_homes, of_stations, of_doors = (territory.regions_of(points, inf) for points in (homes, stations, doors))
    found = {}
    for index, (address, region) in enumerate(zip(addresses, of_homes, strict=True)):
        arriving = zip(units, of_stations, (legs[index] for legs in there.legs), strict=True)
        leaving = zip(hospitals, of_doors, onward.legs[index], strict=True)
        around = _Surroundings(
            region,
            sorted(
                ((unit, leg) for unit, at, leg in arriving if leg and at == region), key=lambda unit: unit[1].seconds
            ),
            sorted(
                ((hospital, leg) for hospital, at, leg in leaving if leg and at == region),
                key=lambda hospital: hospital[1].seconds,
            ),
        )
        if around.units and around.hospitals and there.destination_offsets[index] < ROADSIDE_METERS:
            found[address] = around
    return found
