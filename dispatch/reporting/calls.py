"""Every incident, with its units and hospitals."""

from collections import Counter, defaultdict
from collections.abc import Iterable

from dispatch.reporting.figures import commonest_first, minutes
from dispatch.reporting.model import Question, Report, Row, Table
from dispatch.reporting.selection import agency_of, case_pages, first_on_scene, label, response_seconds
from storage.engine.database import Connection
from storage.queries import reporting
from storage.queries.reporting import Case

COLUMNS = (
    *("Incident", "Time", "Kind", "Priority", "Area", "Outcome", "Merged into"),
    *("Units", "Response (min)", "Hospitals", "Patients carried", "Rating (0-5)"),
)


def build(connection: Connection, question: Question) -> list[Table]:
    agency = agency_of(connection, question)
    rows: list[Row] = []
    outcomes: Counter[str] = Counter()
    hours: Counter[int] = Counter()
    for page in case_pages(connection, question, agency):
        ids = [case.id for case in page]
        ratings, destinations = reporting.ratings_of(connection, ids), defaultdict(list)
        for journey in reporting.transports_of(connection, ids):
            if journey.hospital and agency in (None, journey.agency):
                destinations[journey.incident_id].append(journey.hospital)
        rows += (_row(case, destinations[case.id], ratings.get(case.id)) for case in page)
        outcomes.update(case.outcome for case in page)
        hours.update(case.due_at.astimezone(question.zone).hour for case in page)
    by_hour: list[Row] = [(f"{hour:02}:00", hours[hour]) for hour in range(24)]
    note = "One row for each incident that fell due in the period; a merged one's units are with the one it joined."
    return [
        Table("Calls", COLUMNS, rows, note=note),
        Table("Calls by outcome", ("Outcome", "Incidents"), commonest_first(outcomes), ("Incidents",)),
        Table("Calls by hour of the day", ("Hour", "Incidents"), by_hour, ("Incidents",)),
    ]


def _row(case: Case, hospitals: list[str], rating: int | None) -> Row:
    first = first_on_scene(case)
    response = minutes(response_seconds(case, first)) if first else None
    units = _listed(label(job.agency, job.code) for job in sorted(case.jobs, key=lambda job: job.sent_at))
    facts = (case.id, case.due_at, case.kind, case.priority, case.area, case.outcome, case.merged_into)
    return *facts, units, response, _listed(hospitals), len(hospitals), rating


def _listed(names: Iterable[str]) -> str | None:
    return ", ".join(dict.fromkeys(names)) or None


REPORT = Report("calls", "Calls", "Each call with its units, hospitals and outcome.", ("agency",), build)
