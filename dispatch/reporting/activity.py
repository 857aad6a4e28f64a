"""What each unit, crew member or hospital did, day by day or month by month."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from datetime import date, datetime
from typing import Any

from dispatch.reporting.figures import PERIOD_COLUMN, period_label, period_of, without_gaps
from dispatch.reporting.model import Question, Report, Table, Word
from dispatch.reporting.selection import agency_of, label
from dispatch.reporting.tallies import (
    INTAKE_COLUMNS,
    INTAKE_NOTE,
    WORK_COLUMNS,
    WORK_NOTE,
    Intake,
    Work,
    hospitals_asked,
)
from domain import clock
from domain.text import fold
from storage.engine.database import Connection
from storage.queries import reporting
from storage.queries.reporting import Job

SUBJECT_COLUMN = {"unit": "Unit", "crew": "Crew member", "hospital": "Hospital"}

# When it happened, whom it counts for, and the arguments of their tally's `add`.
Deed = tuple[datetime, list[str], tuple[Any, ...]]


def build(connection: Connection, question: Question) -> list[Table]:
    asked = (connection, question.since, question.until, agency_of(connection, question))
    if question.by == "hospital":
        journeys = reporting.transports_started(*asked)
        visits = (
            (journey.started_at, [name], (journey, name)) for journey in journeys for name in hospitals_asked(journey)
        )
        return _tables(question, visits, Intake, INTAKE_COLUMNS, INTAKE_NOTE)
    return _tables(question, _work(reporting.jobs_sent(*asked), question.by), Work, WORK_COLUMNS, WORK_NOTE)


def _work(jobs: Iterable[Job], by: str) -> Iterator[Deed]:
    now = clock.now()
    spelling: dict[tuple[str, str], str] = {}  # a name typed in another letter case is the same person
    for job in jobs:
        names = job.crew if by == "crew" else [job.code]
        subjects = {spelling.setdefault((job.agency, fold(name)), label(job.agency, name)) for name in names}
        yield job.sent_at, [*subjects] or [Word.NOT_RECORDED], (job, now)


def _tables(
    question: Question, deeds: Iterable[Deed], tally: Callable[[], Work | Intake], columns: tuple[str, ...], note: str
) -> list[Table]:
    each: dict[tuple[date, str], Work | Intake] = defaultdict(tally)
    periods: dict[date, Work | Intake] = defaultdict(tally)
    subjects: dict[str, Work | Intake] = defaultdict(tally)
    for time, names, arguments in deeds:
        period = period_of(time, question)
        periods[period].add(*arguments)
        for name in names:
            each[period, name].add(*arguments)
            subjects[name].add(*arguments)
    when, who = PERIOD_COLUMN[question.per], SUBJECT_COLUMN[question.by]
    return [
        Table(
            "Activity",
            (when, who, *columns),
            [(period_label(period, question), name, *each[period, name].cells()) for period, name in sorted(each)],
            note=note,
        ),
        Table(
            "Activity over the period",
            (when, *columns),
            [(period_label(period, question), *periods[period].cells()) for period in without_gaps(periods, question)],
            columns[:1],
        ),
        Table(
            "Totals for the period",
            (who, *columns),
            [(name, *subjects[name].cells()) for name in sorted(subjects)],
            columns[:1],
        ),
    ]


REPORT = Report(
    "activity",
    "Activity",
    "Daily or monthly activity by unit, crew member or hospital.",
    ("by", "per", "agency"),
    build,
)
