"""How long callers waited, and how well the drive was predicted."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field
from datetime import date, datetime
from itertools import chain

from dispatch.reporting.figures import commonest_first, median_minutes, minutes, p90_minutes, percent
from dispatch.reporting.model import PERIOD_COLUMN, Question, Report, Row, Table, Word
from dispatch.reporting.selection import agency_of, case_pages, first_on_scene, response_seconds
from dispatch.reporting.tallies import has_carried
from domain import clock
from domain.assignments import Release, Step
from domain.incidents import IncidentOutcome
from storage.engine.database import Connection
from storage.queries.reporting import Case

TIMES = ("Median (min)", "P90 (min)")
COLUMNS = ("Incidents", "Reached", "Arrival not timed", "Never reached", *TIMES, "Within target (%)")
NOT_REAL: dict[str, Word] = {IncidentOutcome.DUPLICATE: Word.DUPLICATE, IncidentOutcome.HOAX: Word.HOAX}

Drive = tuple[float, float]  # seconds, predicted and actual


@dataclass(slots=True)
class Waits:
    seconds: list[float] = field(default_factory=list)
    in_time: int = 0
    untimed: int = 0
    unreached: int = 0

    def add(self, case: Case, seconds: float | None, target: float) -> None:
        if seconds is not None:
            self.seconds.append(seconds)
            self.in_time += seconds <= target
        elif _was_attended(case):
            self.untimed += 1
        else:
            self.unreached += 1

    def cells(self) -> Row:
        total = len(self.seconds) + self.untimed + self.unreached
        times = median_minutes(self.seconds), p90_minutes(self.seconds)
        return total, len(self.seconds), self.untimed, self.unreached, *times, percent(self.in_time, total)


def build(connection: Connection, question: Question) -> list[Table]:
    agency, now, overall = agency_of(connection, question), clock.now(), Waits()
    priorities = {priority: Waits() for priority in sorted(question.targets)}
    periods: dict[date, Waits] = defaultdict(Waits)
    areas: dict[str, Waits] = defaultdict(Waits)
    drives: dict[str, list[Drive]] = defaultdict(list)
    groups: Counter[str] = Counter()
    for case in chain.from_iterable(case_pages(connection, question, agency)):
        target, first = question.targets[case.priority], first_on_scene(case)
        group = _group_of(case, first is not None, target, now, is_one_agency=agency is not None)
        groups[group] += 1
        if group is not Word.COUNTED:
            continue
        seconds = response_seconds(case, first) if first else None
        period = question.period_of(case.due_at)
        for waits in (overall, priorities[case.priority], periods[period], areas[case.area or ""]):
            waits.add(case, seconds, target)
        for job in case.jobs:
            if job.predicted_seconds is not None and Step.ON_SCENE in job.times:
                drive = job.times[Step.ON_SCENE] - job.times.get(Step.EN_ROUTE, job.sent_at)
                drives[job.agency].append((job.predicted_seconds, drive.total_seconds()))
    by_priority = [(level, minutes(question.targets[level]), *waits.cells()) for level, waits in priorities.items()]
    return [
        Table(
            "Response times by priority",
            ("Priority", "Target (min)", *COLUMNS),
            [*by_priority, (Word.ALL, None, *overall.cells())],
            TIMES,
            "From the call, or the time due, to the first unit on scene; with no timed arrival, the target is missed.",
        ),
        _predictions(drives),
        Table(
            "Response times over the period",
            (PERIOD_COLUMN[question.per], *COLUMNS),
            [(label, *periods[period].cells()) for period, label in question.period_labels(periods).items()],
            ("Within target (%)",),
        ),
        Table(
            "Response times by area",
            ("Area", *COLUMNS),
            [(name or Word.NO_AREA, *areas[name].cells()) for name in sorted(areas)],
            TIMES,
        ),
        Table(
            "Incidents counted and left out",
            ("Group", "Incidents"),
            commonest_first(groups),
            note="An incident that no unit reached is left out only if it has not waited longer than its target.",
        ),
    ]


def _group_of(case: Case, is_reached: bool, target: float, now: datetime, is_one_agency: bool) -> Word:
    if case.outcome in NOT_REAL:
        return NOT_REAL[case.outcome]
    if case.kind.is_a_search:
        return Word.SEARCH
    if is_reached or _was_attended(case) or case.outcome is IncidentOutcome.NOT_ATTENDED:
        return Word.COUNTED
    ended_at = case.closed_at
    if is_one_agency and all(job.release for job in case.jobs):  # it does not answer for the wait after it left
        ended_at = max(job.times[Step.FINISHED] for job in case.jobs)
    if ((ended_at or now) - case.due_at).total_seconds() > target:
        return Word.COUNTED
    return Word.ENDED_IN_TIME if ended_at else Word.STILL_IN_TIME


def _was_attended(case: Case) -> bool:
    """Steps may be skipped, so a unit can have been there without ever saying so."""
    return any(job.release is Release.EFFECTIVE or has_carried(job) for job in case.jobs)


def _predictions(drives: dict[str, list[Drive]]) -> Table:
    def row(name: str, some: list[Drive]) -> Row:
        predicted, actual = [expected for expected, _ in some], [took for _, took in some]
        errors = [took - expected for expected, took in some]
        medians = map(median_minutes, (predicted, actual, errors))
        return name, len(errors), *medians, p90_minutes([abs(error) for error in errors])

    compared = ("Median predicted (min)", "Median actual (min)")
    return Table(
        "Predicted against actual",
        ("Agency", "Trips", *compared, "Median error (min)", "P90 absolute error (min)"),
        [*(row(code, drives[code]) for code in sorted(drives)), row(Word.ALL, [*chain(*drives.values())])],
        compared,
        "The drive is from setting out, or else from the order, to the scene; a positive error means it took longer.",
    )


REPORT = Report(
    "response-times",
    "Response times",
    "Median, p90 and share within target, and predicted against actual.",
    ("agency", "per"),
    build,
)
