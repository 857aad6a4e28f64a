"""The arithmetic and the calendar that the reports share."""

import statistics
from collections import Counter
from collections.abc import Collection, Sequence
from datetime import date, datetime, timedelta

from dispatch.reporting.model import Question, Row

PERIOD_COLUMN = {"day": "Day", "month": "Month"}


def minutes(seconds: float | None) -> float | None:
    return None if seconds is None else round(seconds / 60, 1) + 0.0  # never -0.0


def median_minutes(seconds: Sequence[float]) -> float | None:
    return minutes(statistics.median(seconds)) if seconds else None


def p90_minutes(seconds: Sequence[float]) -> float | None:
    """By nearest rank: the least of the times that nine in ten did not exceed."""
    return minutes(sorted(seconds)[(9 * len(seconds) - 1) // 10]) if seconds else None


def percent(part: int, whole: int) -> float | None:
    return round(100 * part / whole, 1) if whole else None


def commonest_first(counts: Counter[str]) -> list[Row]:
    return [*sorted(counts.items(), key=lambda pair: (-pair[1], pair[0]))]


def period_of(time: datetime, question: Question) -> date:
    """The local day, or the first day of the local month."""
    day = time.astimezone(question.zone).date()
    return day.replace(day=1) if question.per == "month" else day


def period_label(period: date, question: Question) -> date | str:
    return f"{period:%Y-%m}" if question.per == "month" else period


def without_gaps(periods: Collection[date], question: Question) -> list[date]:
    """From the first to the last, so that a chart shows the quiet ones in between."""
    if not periods:
        return []
    first = min(periods)
    days = (first + timedelta(days=number) for number in range((max(periods) - first).days + 1))
    return [day for day in days if question.per == "day" or day.day == 1]
