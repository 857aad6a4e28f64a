"""A report's options from what someone typed, and its tables as charts."""

from datetime import UTC, timedelta
from typing import Any, cast

from dispatch.reporting import BY, PER, Question, Table
from dispatch.reporting.model import USUAL_PERIOD
from domain import clock
from domain.errors import InvalidArgument
from domain.text import choose, tidy
from domain.wording import Phrase
from gateway.markup.times import checked_time, read_time
from gateway.site.settings import Settings
from gateway.tabular.charts import grouped_chart

SINCE_IN_THE_FUTURE = Phrase("since must be before now, unless until is given.")


def question(
    settings: Settings, since: str | None, until: str | None, period: timedelta = USUAL_PERIOD, /, **options: str | None
) -> Question:
    zone, since, until = settings.zone, tidy(since or ""), tidy(until or "")
    end = checked_time(until, "until", zone) if until else clock.now()
    if until and read_time(until) is None:  # a date alone includes its day, which may have 23 or 25 hours
        end = (end.astimezone(zone) + timedelta(days=1)).astimezone(UTC)
    counted_in = zone if period.days else UTC  # days are the calendar's, but hours are hours
    start = checked_time(since, "since", zone) if since else (end.astimezone(counted_in) - period).astimezone(UTC)
    if start >= end:
        raise InvalidArgument(Phrase("since must be before until.") if until else SINCE_IN_THE_FUTURE)
    given: dict[str, Any] = {name: tidy(text) for name, text in options.items() if text and text.strip()}
    given |= {name: choose(allowed, given[name], name) for name, allowed in (("by", BY), ("per", PER)) if name in given}
    limits = (settings.priority_1_minutes, settings.priority_2_minutes, settings.priority_3_minutes)
    return Question(start, end, zone, {priority: limit * 60 for priority, limit in enumerate(limits, 1)}, **given)


def table_svg(table: Table) -> str:
    drawn = [table.columns.index(name) for name in table.chart]
    rows = [(str(row[0]), [cast(float | None, row[index]) for index in drawn]) for row in table.rows]
    return grouped_chart(table.title, table.chart, rows)
