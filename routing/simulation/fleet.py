"""Where a simulated fleet lives. Its home bases are optimised, so that the baseline is a fair one."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from routing.coverage.expected import ExpectedCoverage
from routing.coverage.zones import Indexes, Zones

MOST_ROUNDS = 10
MOST_SITES = 600
MOST_BUSY = 0.8
UNREACHABLE_SECONDS = 1e6


@dataclass(frozen=True, slots=True)
class Setup:
    """Each place is a zone."""

    homes: tuple[int, ...]  # of each unit
    bases: tuple[int, ...]
    hospitals: tuple[int, ...]


def planned_setup(
    zones: Zones, units: int, bases: Sequence[int], hospitals: Sequence[int], target_seconds: float, busy: float
) -> Setup:
    """With no bases, homes may be anywhere. With no hospital, there is one in the middle. A hospital is a base too."""
    hospitals = hospitals or [middle_zone(zones)]
    sites = np.unique([*bases, *hospitals]) if bases else _likely_sites(zones)
    homes = best_homes(zones, units, sites, target_seconds, min(busy, MOST_BUSY))
    return Setup(homes, tuple(sorted({*homes, *bases, *hospitals})), tuple(hospitals))


def best_homes(zones: Zones, count: int, sites: Indexes, target_seconds: float, busy: float) -> tuple[int, ...]:
    """Add units one at a time where each adds most expected coverage. Then move each in turn until none gains."""
    homes: list[int] = []

    def best_for(others: list[int]) -> int:
        coverage = ExpectedCoverage(zones, np.array(others, np.intp), target_seconds, busy)
        return int(sites[coverage.gains(sites).argmax()])

    for _ in range(count):
        homes.append(best_for(homes))
    for _ in range(MOST_ROUNDS):
        before = list(homes)
        for unit in range(count):
            homes[unit] = best_for(homes[:unit] + homes[unit + 1 :])
        if homes == before:
            break
    return tuple(sorted(homes))


def middle_zone(zones: Zones) -> int:
    """The one with the shortest mean drive to it."""
    return int((zones.weights @ np.minimum(zones.seconds, UNREACHABLE_SECONDS)).argmin())


def served_zones(zones: Zones, setups: list[Setup]) -> NDArray[np.bool_]:
    """Those that every fleet can reach and leave again. No policy can change what happens in the others."""
    is_served = np.ones(len(zones.zones), bool)
    for homes in ([*setup.homes] for setup in setups):
        is_served &= (np.isfinite(zones.seconds[homes]) & np.isfinite(zones.seconds[:, homes]).T).any(axis=0)
    return is_served


def _likely_sites(zones: Zones) -> Indexes:
    """Every zone, or on a large map a sample that is densest where the calls are."""
    if len(zones.zones) <= MOST_SITES:
        return np.arange(len(zones.zones))
    totals = np.sqrt(zones.weights).cumsum()
    return np.unique(np.searchsorted(totals, (np.arange(MOST_SITES) + 0.5) / MOST_SITES * totals[-1]))
