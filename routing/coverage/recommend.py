"""Which unit to send, weighing the patient's wait against the gap that the unit leaves."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import inf

from domain.units import Unit, UnitKey
from routing.coverage.preparedness import Coverage
from routing.coverage.zones import Zones


@dataclass(frozen=True, slots=True)
class Policy:
    nearest_units: int
    time_limits: Mapping[int, float]  # seconds, by priority


@dataclass(frozen=True, slots=True)
class Preference:
    """Sorts units for one incident."""

    priority: int
    time_limit: float
    coverage_scores: Mapping[UnitKey, float]

    def score(self, unit: Unit, seconds: float) -> float:
        return 0.0 if seconds > self.time_limit else self.coverage_scores.get(unit.key, 0.0)

    def __call__(self, unit: Unit, seconds: float) -> float:
        """A sort key, lowest first. Ties go to the fastest unit, so for priority 1 only time counts."""
        return 0.0 if self.priority == 1 else -self.score(unit, seconds)


def preference(
    zones: Zones | None, available: Sequence[tuple[Unit, str | None]], priority: int, policy: Policy
) -> Preference:
    """`available` is every unit that covers the territory, with its region. Without zones, all score 0."""
    scores: dict[UnitKey, float] = {}
    if zones:
        points = [unit.fix.point for unit, _ in available if unit.fix]
        located = zones.nearest(points, [region for _, region in available])
        scored = Coverage(zones, located, policy.nearest_units).scores().tolist()
        scores = {unit.key: score for (unit, _), score in zip(available, scored, strict=True)}
    return Preference(priority, policy.time_limits.get(priority, inf), scores)
