"""Expected coverage: the share of the next priority 1 calls that the available units would reach in time.

It follows the dynamic MEXCLP of Jagtenberg, Bhulai and van der Mei (2015), with a smooth curve in place of their hard
limit. A zone counts on its nearest unit, on the second if that one has been taken by then, and so on.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from routing.coverage.zones import Floats, Indexes, Zones, nearest_units

BUSY = 0.15  # the chance that a unit has been taken by the time of the call
DEPTH = 3  # the nearest units that count for a zone
HALF_COVERED = 0.87  # the share of the target at which a drive is as often late as not. The rest is turnout
CURVE_WIDTH = 0.13  # as a share of the target
# This part of a unit's worth fades slowly, over so many targets: a patient who is reached late should not wait long.
NEARNESS, NEARNESS_TARGETS = 0.3, 2
IDLE_SECONDS = 6000  # a base is worth less the further it is, because the unit may be called before it gets there
MOVE_SECONDS = 1800  # the same for a move-up, which also costs a crew its rest
LEAST_GAIN = 0.1  # of a move-up, in shares of the territory for each available unit
MOVES_TRIED = 3  # the units that look best to move are worked out exactly

Table = NDArray[np.float32]


@dataclass(frozen=True, slots=True)
class Posting:
    unit: int
    base: int
    gain: float  # in expected coverage, from 0 to 1


class ExpectedCoverage:
    """Units and bases are numbered by their places in the arrays of zones."""

    def __init__(self, zones: Zones, unit_zones: Indexes, target_seconds: float, busy: float = BUSY) -> None:
        self._zones, self._unit_zones, self._target = zones, unit_zones, target_seconds
        self._demand = (zones.weights / zones.weights.sum()).astype(np.float32)
        self._turns = ((1 - busy) * busy ** np.arange(DEPTH)).astype(np.float32)  # that the nth nearest is the one sent
        self._nearest, seconds = nearest_units(zones.seconds[unit_zones], DEPTH + 1)
        self._worths = self._worth(seconds)

    def losses(self) -> Floats:
        """What it would fall by without each unit."""
        by_unit = np.bincount(
            self._nearest[:-1].ravel() + 1, self._losses_by_place().ravel(), len(self._unit_zones) + 1
        )
        return np.asarray(by_unit[1:], float)

    def most_exposed(self, unit: int) -> int:
        """The zone that would lose most without it."""
        return int((self._losses_by_place() * (self._nearest[:-1] == unit)).sum(axis=0).argmax())

    def gains(self, base_zones: Indexes) -> Floats:
        """What one more unit would add at each base."""
        return self._gains(self._worths[:-1], self._worth(self._zones.seconds[base_zones]))

    def best_base(self, from_zone: int, base_zones: Indexes, is_allowed: NDArray[np.bool_]) -> tuple[int, float] | None:
        """For a unit that is not among these: the base, and what it adds there."""
        gains, drives = self.gains(base_zones), self._zones.seconds[from_zone, base_zones]
        worth = np.where(is_allowed & np.isfinite(drives), (gains + 1e-9) * np.exp(-drives / IDLE_SECONDS), -1)
        return (int(worth.argmax()), float(gains[worth.argmax()])) if worth.max(initial=-1) >= 0 else None

    def best_move_up(self, base_zones: Indexes, is_allowed: NDArray[np.bool_]) -> Posting | None:
        """`is_allowed` is by unit and base. None if no move gains enough to be worth a crew's trouble."""
        if not is_allowed.any():
            return None
        from_bases, losses = self._worth(self._zones.seconds[base_zones]), self.losses()
        discounts = np.exp(-self._zones.seconds[np.ix_(self._unit_zones, base_zones)] / MOVE_SECONDS) * is_allowed
        rough_gains = self._gains(self._worths[:-1], from_bases) - losses[:, None]
        roughly = (rough_gains * discounts - (discounts == 0)).max(axis=1)
        best, least = None, LEAST_GAIN / len(self._unit_zones)
        for unit in np.argsort(-roughly, kind="stable")[:MOVES_TRIED].tolist():
            has_left = np.cumsum(self._nearest[:-1] == unit, axis=0) > 0
            gains = self._gains(np.where(has_left, self._worths[1:], self._worths[:-1]), from_bases) - losses[unit]
            worth = gains * discounts[unit]
            if worth.max() > least:
                best, least = Posting(unit, int(worth.argmax()), float(gains[worth.argmax()])), worth.max()
        return best

    def _losses_by_place(self) -> Table:
        """When a zone's nth nearest unit goes, each one behind it comes forward."""
        steps = self._turns[:, None] * (self._worths[:-1] - self._worths[1:]) * self._demand
        return np.asarray(np.cumsum(steps[::-1], axis=0)[::-1])

    def _gains(self, worths: Table, added: Table) -> Floats:
        """A unit that is better than the nth takes its turn, and pushes it and the others back by one."""
        chances = self._turns - np.append(self._turns[1:], 0)
        rises = [np.maximum(added, worth) @ self._demand - worth @ self._demand for worth in worths]
        return np.asarray(chances @ np.array(rises), float).clip(0)

    def _worth(self, seconds: Table) -> Table:
        """From 1 for a unit that is there, to 0."""
        targets = seconds / self._target
        in_time = (1 - np.tanh((targets - HALF_COVERED) / (2 * CURVE_WIDTH))) / 2
        return np.asarray((1 - NEARNESS) * in_time + NEARNESS * np.exp(-targets / NEARNESS_TARGETS), np.float32)
