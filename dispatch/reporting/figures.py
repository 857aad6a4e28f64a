"""The arithmetic that the reports share."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from dispatch.reporting.model import Row


def minutes(seconds: float | None) -> float | None:
    return None if seconds is None else round(seconds / 60, 1) + 0.0  # never -0.0


def median_minutes(seconds: Sequence[float]) -> float | None:
    return minutes(float(np.median(seconds))) if seconds else None


def p90_minutes(seconds: Sequence[float]) -> float | None:
    """By nearest rank: the least of the times that nine in ten did not exceed."""
    return minutes(float(np.sort(seconds)[(9 * len(seconds) - 1) // 10])) if seconds else None


def percent(part: int, whole: int) -> float | None:
    return round(100 * part / whole, 1) if whole else None


def commonest_first(counts: Counter[str]) -> list[Row]:
    return [*sorted(counts.items(), key=lambda pair: (-pair[1], pair[0]))]
