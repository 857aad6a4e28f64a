"""Reports at the edge: a question from what someone typed, and a table as CSV or as a chart."""

from collections.abc import Iterator
from datetime import UTC, timedelta
from typing import Any, cast

from dispatch.reporting import BY, PER, Question, Table
from dispatch.reporting.model import USUAL_PERIOD
from domain import clock
from domain.errors import InvalidArgument
from domain.text import fold, quote, tidy
from gateway.markup.times import checked_time, read_time
from gateway.site.settings import Settings
from gateway.tabular.charts import grouped_chart
from gateway.tabular.spreadsheets import csv_lines


def question(
    settings: Settings, since: str | None, until: str | None, period: timedelta = USUAL_PERIOD, /, **options: str | None
) -> Question:
    zone, since, until = clock.checked_zone(settings.timezone), tidy(since or ""), tidy(until or "")
    end = checked_time(until, "until", zone) if until else clock.now()
    if until and read_time(until) is None:  # a date alone includes its day, which may have 23 or 25 hours
        end = (end.astimezone(zone) + timedelta(days=1)).astimezone(UTC)
    counted_in = zone if period.days else UTC  # days are the calendar's, but hours are hours
    start = checked_time(since, "since", zone) if since else (end.astimezone(counted_in) - period).astimezone(UTC)
    if start >= end:
        raise InvalidArgument(f"since must be before {'until' if until else 'now, unless until is given'}.")
    given: dict[str, Any] = {name: tidy(text) for name, text in options.items() if text and text.strip()}
    for name, allowed in (("by", BY), ("per", PER)):
        if name in given:
            if fold(given[name]) not in allowed:
                raise InvalidArgument(f"{name} must be one of {', '.join(allowed)}, not {quote(given[name])}.")
            given[name] = fold(given[name])
    limits = (settings.priority_1_minutes, settings.priority_2_minutes, settings.priority_3_minutes)
    return Question(start, end, zone, {priority: limit * 60 for priority, limit in enumerate(limits, 1)}, **given)


def table_csv(table: Table) -> Iterator[bytes]:
    return csv_lines(table.columns, table.rows)


def table_svg(table: Table) -> str:
    drawn = [table.columns.index(name) for name in table.chart]
    rows = [(str(row[0]), [cast(float | None, row[index]) for index in drawn]) for row in table.rows]
    return grouped_chart(table.title, table.chart, rows)
