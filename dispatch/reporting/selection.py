"""Narrowing a report to what its question asks about."""

from collections.abc import Iterator

from dispatch.fleet.agencies import find_agency
from dispatch.reporting.model import Question
from domain.assignments import Release, Step
from storage.engine.database import Connection
from storage.queries import reporting
from storage.queries.reporting import Case, Job


def agency_of(connection: Connection, question: Question) -> str | None:
    return None if question.agency is None else find_agency(connection, question.agency).code


def case_pages(connection: Connection, question: Question, agency: str | None) -> Iterator[list[Case]]:
    """Without declined orders. For an agency, only its own jobs and the incidents that have one."""
    for page in reporting.case_pages(connection, question.since, question.until):
        for case in page:
            taken = (job for job in case.jobs if job.release is not Release.DECLINED)
            case.jobs = [job for job in taken if agency in (None, job.agency)]
        yield [case for case in page if case.jobs or agency is None]


def first_on_scene(case: Case) -> Job | None:
    arrived = (job for job in case.jobs if Step.ON_SCENE in job.times)
    return min(arrived, key=lambda job: job.times[Step.ON_SCENE], default=None)


def response_seconds(case: Case, first: Job) -> float:
    """A unit that is early for a scheduled incident has kept nobody waiting."""
    return max(0.0, (first.times[Step.ON_SCENE] - case.due_at).total_seconds())


def label(agency: str, name: str) -> str:
    """Two agencies may use the same unit code, or employ namesakes."""
    return f"{agency}/{name}"
