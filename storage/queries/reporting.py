"""What reports count, read a page at a time. Nothing here returns a patient's or a caller's name, address or notes."""

import json
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, Connection, Select, func, select

from domain.assignments import Release, Step
from domain.care import Transport, TransportKind, TransportState, Triage
from domain.clock import iso
from domain.incidents import IncidentKind, IncidentOutcome, IncidentState
from domain.rankings import PassedOverReason
from storage.bodies import Codec
from storage.tables import incidents as tables
from storage.tables.audit import audit_entries
from storage.tables.care import care_notes, patients, transports
from storage.tables.units import ranking_routes, rankings

PAGE = 2000  # far below either engine's limit on parameters

Row = Any  # unpacked by position, which is the quickest

incident, assignment, line, transport = tables.incidents.c, tables.assignments.c, tables.timeline.c, transports.c


@dataclass(slots=True)
class Job:
    """An order, or an offer that was accepted."""

    incident_id: int
    agency: str
    code: str
    times: dict[str, datetime]  # by step
    release: Release | None
    ranking_id: str | None
    predicted_seconds: float | None
    crew: list[str]

    @property
    def sent_at(self) -> datetime:
        return self.times[Step.ASSIGNED]


@dataclass(slots=True)
class Case:
    """An incident, with the jobs of those that were merged into it."""

    id: int
    kind: IncidentKind
    priority: int
    area: str | None
    due_at: datetime
    outcome: IncidentOutcome | IncidentState
    closed_at: datetime | None
    merged_into: int | None
    jobs: list[Job]


@dataclass(slots=True)
class Condition:
    age: int | None
    specialties: list[str]
    triage: Triage | None = None


class Involvement(NamedTuple):
    """What one person or program did about one incident."""

    incident_id: int
    first_at: datetime
    actor: str
    priority: int
    outcome: IncidentOutcome | IncidentState
    actions: list[bool]  # whether they took the call, sent a unit, and closed it


class Timing(NamedTuple):
    agency: str
    code: str
    seconds: float


# A moved assignment lives on as a copy in the incident that it moved to.
JOBS = select(assignment.id, *assignment[Job.__match_args__]).where(
    assignment.step != Step.OFFERED, func.coalesce(assignment.release, "") != Release.MOVED
)
TRANSPORTS = select(
    *transport["id", "patient_id", "incident_id", "agency", "code", "kind", "state", "hospital", "started_at"],
    *transport["refused_by", "arrived_at", "in_care_at"],
)


def case_pages(connection: Connection, since: datetime, until: datetime) -> Iterator[list[Case]]:
    """The incidents that fell due in the period."""
    merged = _merged_into_each(connection)
    columns = incident["id", "kind", "priority", "area", "due_at", "state", "closing", "closed_at", "merged_into"]
    query = select(*columns).where(incident.due_at >= since, incident.due_at < until)
    for page in _pages(connection, query, incident.id):
        cases = [
            Case(number, IncidentKind(kind), priority, area, due_at, _outcome(state, closing), closed_at, into, [])
            for number, kind, priority, area, due_at, state, closing, closed_at, into in page
        ]
        survivors = [case for case in cases if not case.merged_into]
        owners = {number: case for case in survivors for number in (case.id, *merged.get(case.id, ()))}
        for row in _among(connection, JOBS.order_by(assignment.id), assignment.incident_id, list(owners)):
            job = _job(row)
            owners[job.incident_id].jobs.append(job)
        yield cases


def jobs_sent(connection: Connection, since: datetime, until: datetime, agency: str | None = None) -> Iterator[Job]:
    # The time is text inside JSON, so SQL only narrows it down to the second.
    sent_at = assignment.times[Step.ASSIGNED.value].as_string()
    query = JOBS.where(assignment.step_at >= since, func.substr(sent_at, 1, 19) <= iso(until + timedelta(seconds=1)))
    for page in _pages(connection, query.where(assignment.agency == agency) if agency else query, assignment.id):
        yield from (job for job in map(_job, page) if since <= job.sent_at < until)


def transports_started(
    connection: Connection, since: datetime, until: datetime, agency: str | None = None
) -> Iterator[Transport]:
    query = TRANSPORTS.where(transport.started_at >= since, transport.started_at < until)
    for page in _pages(connection, query.where(transport.agency == agency) if agency else query, transport.id):
        yield from map(_transport, page)


def transports_of(connection: Connection, incident_ids: Sequence[int]) -> Iterator[Transport]:
    return map(_transport, _among(connection, TRANSPORTS.order_by(transport.id), transport.incident_id, incident_ids))


def ratings_of(connection: Connection, incident_ids: Sequence[int]) -> dict[int, int]:
    request = tables.citizen_requests.c
    query = select(request.incident_id, request.rating).where(request.rating.is_not(None))
    return {row.incident_id: row.rating for row in _among(connection, query, request.incident_id, incident_ids)}


def conditions_of(connection: Connection, patient_ids: Sequence[int]) -> dict[int, Condition]:
    facts, note = patients.c.facts, care_notes.c
    query = select(patients.c.id, facts["age"], facts["symptoms"])
    found = {
        number: Condition(age, [symptom["specialty"] for symptom in symptoms or () if symptom.get("specialty")])
        for number, age, symptoms in _among(connection, query, patients.c.id, patient_ids)
    }
    colours = select(note.patient_id, note.facts["triage"].as_string()).order_by(note.time, note.id)
    for number, colour in _among(connection, colours, note.patient_id, patient_ids):
        if colour:
            found[number].triage = Triage(colour)
    return found


def actors(connection: Connection) -> list[str]:
    return list(connection.scalars(select(line.actor).distinct()))


def involvements(
    connection: Connection, since: datetime, until: datetime, of_actors: Sequence[str] | None
) -> Iterator[Involvement]:
    """In the order of the incidents."""
    # A merge repeats a kept unit's step on the other incident, which is not a new order.
    sending = line.type.in_((Step.ASSIGNED, Step.OFFERED)) & ~line.text.startswith("Moved from")
    actions = (line.type == "created", sending, line.type == "closed")
    about = (incident.id, line.actor, incident.priority, incident.state, incident.closing)
    query = (
        select(*about, func.min(line.time), *(func.count().filter(action) for action in actions))
        .join_from(tables.timeline, tables.incidents, line.incident_id == incident.id)
        .where(line.time >= since, line.time < until, actions[0] | actions[1] | actions[2])
        .group_by(*about)
        .order_by(incident.id, func.min(line.sequence))
    )
    query = query if of_actors is None else query.where(line.actor.in_(of_actors))
    with connection.execute(query, execution_options={"yield_per": PAGE}) as rows:
        for number, actor, priority, state, closing, first_at, *counts in rows:
            yield Involvement(number, first_at, actor, priority, _outcome(state, closing), [*map(bool, counts)])


def fastest_units(connection: Connection, ranking_ids: Sequence[str]) -> Iterator[tuple[str, list[Timing]]]:
    """For each ranking that timed any unit, those with the least seconds."""
    route, codec = ranking_routes.c, Codec(connection)
    listed = select(rankings.c.id, route.agency, route.code, route.seconds).join_from(rankings, ranking_routes)
    bodies = select(rankings.c.id, audit_entries.c.body)
    bodies = bodies.join_from(rankings, audit_entries, audit_entries.c.sequence == rankings.c.sequence)
    for page in _slices(ranking_ids):
        timed: dict[str, list[Timing]] = defaultdict(list)
        for ranking_id, *timing in _among(connection, listed.order_by(route.rank), rankings.c.id, page):
            timed[ranking_id].append(Timing(*timing))
        # A recommendation may leave the fastest unit off its list, and then only its audit entry has it.
        for ranking_id, packed in _among(connection, bodies, rankings.c.id, page):
            if packed and f'"{PassedOverReason.COVERAGE}"'.encode() in (content := codec.decompress(packed, None)):
                for unit in json.loads(content)["units"]:
                    if unit.get("reason") == PassedOverReason.COVERAGE:
                        timed[ranking_id].append(Timing(unit["agency"], unit["code"], unit["seconds"]))
        for ranking_id, timings in timed.items():
            least = min(timing.seconds for timing in timings)
            yield ranking_id, [timing for timing in timings if timing.seconds == least]


def _merged_into_each(connection: Connection) -> dict[int, list[int]]:
    """The incidents that ended up in each one, through any number of merges."""
    merges = select(incident.id, incident.merged_into).where(incident.merged_into.is_not(None))
    into = {row.id: row.merged_into for row in connection.execute(merges)}
    merged = defaultdict(list)
    for duplicate, survivor in into.items():
        while survivor in into:
            survivor = into[survivor]
        merged[survivor].append(duplicate)
    return merged


def _pages(connection: Connection, query: Select[Any], key: ColumnElement[int]) -> Iterator[Sequence[Row]]:
    """`key` is the query's first column."""
    last = 0
    while page := connection.execute(query.where(key > last).order_by(key).limit(PAGE)).all():
        yield page
        last = page[-1][0]


def _among(
    connection: Connection, query: Select[Any], column: ColumnElement[Any], keys: Sequence[Any]
) -> Iterator[Row]:
    for some in _slices(keys):
        yield from connection.execute(query.where(column.in_(some))).all()


def _slices(keys: Sequence[Any]) -> Iterator[Sequence[Any]]:
    return (keys[start : start + PAGE] for start in range(0, len(keys), PAGE))


def _outcome(state: str, closing: str | None) -> IncidentOutcome | IncidentState:
    return IncidentOutcome(closing) if closing else IncidentState(state)


def _job(row: Row) -> Job:
    _, incident_id, agency, code, times, release, ranking_id, seconds, crew = row
    moments = {step: datetime.fromisoformat(text) for step, text in times.items()}
    return Job(incident_id, agency, code, moments, release and Release(release), ranking_id, seconds, crew)


def _transport(row: Row) -> Transport:
    """A cancelled transport goes to no hospital."""
    number, patient_id, incident_id, agency, code, kind, state, hospital, started_at, refused_by, arrived, in_care = row
    where = None if state == TransportState.CANCELLED else hospital
    trip = number, patient_id, incident_id, agency, code, TransportKind(kind), TransportState(state), where, started_at
    return Transport(*trip, refused_by=tuple(refused_by), arrived_at=arrived, in_care_at=in_care)
