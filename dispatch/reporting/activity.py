"""What each unit, crew member or hospital did, day by day or month by month."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import date, datetime
from typing import Any

from dispatch.reporting.model import PERIOD_COLUMN, Question, Report, Table, Word
from dispatch.reporting.selection import agency_of, label
from dispatch.reporting.tallies import Intake, Work, hospitals_asked
from domain import clock
from domain.text import fold
from storage.engine.database import Connection
from storage.queries import reporting
from storage.queries.reporting import Job

SUBJECT_COLUMN = {"unit": "Unit", "crew": "Crew member", "hospital": "Hospital"}

# When it happened, whom it counts for, and the arguments of their tally's `add`.
Action = tuple[datetime, list[str], tuple[Any, ...]]


def build(connection: Connection, question: Question) -> list[Table]:
    asked = (connection, question.since, question.until, agency_of(connection, question))
    if question.by == "hospital":
        trips = reporting.transports_started(*asked)
        visits = ((trip.started_at, [name], (trip, name)) for trip in trips for name in hospitals_asked(trip))
        return _tables(question, visits, Intake)
    return _tables(question, _work(reporting.jobs_sent(*asked), question.by), Work)


def _work(jobs: Iterable[Job], by: str) -> Iterator[Action]:
    now = clock.now()
    spelling: dict[tuple[str, str], str] = {}  # a name typed in another letter case is the same person
    for job in jobs:
        names = job.crew if by == "crew" else [job.code]
        subjects = {spelling.setdefault((job.agency, fold(name)), label(job.agency, name)) for name in names}
        yield job.sent_at, [*subjects] or [Word.NOT_RECORDED], (job, now)


def _tables(question: Question, actions: Iterable[Action], tally: type[Work | Intake]) -> list[Table]:
    each: dict[tuple[date, str], Work | Intake] = defaultdict(tally)
    periods: dict[date, Work | Intake] = defaultdict(tally)
    subjects: dict[str, Work | Intake] = defaultdict(tally)
    for time, names, arguments in actions:
        period = question.period_of(time)
        periods[period].add(*arguments)
        for name in names:
            each[period, name].add(*arguments)
            subjects[name].add(*arguments)
    labels = question.period_labels(periods)
    in_detail = [(labels[period], name, *each[period, name].cells()) for period, name in sorted(each)]
    by_period = [(labels[period], *periods[period].cells()) for period in labels]
    by_subject = [(name, *subjects[name].cells()) for name in sorted(subjects)]
    when, who, columns = PERIOD_COLUMN[question.per], SUBJECT_COLUMN[question.by], tally.COLUMNS
    return [
        Table("Activity", (when, who, *columns), in_detail, note=tally.NOTE),
        Table("Activity over the period", (when, *columns), by_period, columns[:1]),
        Table("Totals for the period", (who, *columns), by_subject, columns[:1]),
    ]


REPORT = Report(
    "activity",
    "Activity",
    "Daily or monthly activity by unit, crew member or hospital.",
    ("by", "per", "agency"),
    build,
)
