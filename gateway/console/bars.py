"""A report's table as bars."""

from dataclasses import dataclass

from dispatch.reporting import Table
from dispatch.reporting.figures import PERIOD_COLUMN

MOST_GROUPS, MOST_PERIODS = 25, 400


@dataclass(frozen=True, slots=True)
class Bars:
    groups: list[tuple[object, list[tuple[float | None, float]]]]  # a label, and each value with its length in %
    highest: float
    is_over_time: bool


def bars_of(table: Table) -> Bars | None:
    if not table.chart or not table.rows:
        return None
    is_over_time = table.columns[0] in PERIOD_COLUMN.values()
    rows = table.rows[-MOST_PERIODS:] if is_over_time else table.rows[:MOST_GROUPS]
    values = [[_figure(row[table.columns.index(name)]) for name in table.chart] for row in rows]
    highest = max(value or 0 for group in values for value in group)
    groups = [
        (row[0], [(value, round(100 * max(0, value or 0) / (highest or 1), 1)) for value in group])
        for row, group in zip(rows, values, strict=True)
    ]
    return Bars(groups, highest, is_over_time)


def _figure(cell: object) -> float | None:
    return cell if isinstance(cell, int | float) else None
