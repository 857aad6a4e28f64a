"""What a crew does from its own phone."""

from dataclasses import dataclass, field, replace
from datetime import datetime
from zlib import crc32

from dispatch.assignments.assign import find_open, release
from dispatch.assignments.journeys import Errand, Journey, journey
from dispatch.assignments.unit_duty import apply_by_hand
from dispatch.care.hospitals import find_hospital
from dispatch.care.patients import patients_of
from dispatch.fleet.edit_units import find_unit
from dispatch.incidents.hazards import hazards_at
from dispatch.ranking.roads import Roads
from dispatch.unit_of_work import UnitOfWork, find_incident
from domain.access import Caller, Role, crew_scope
from domain.assignments import Assignment, Release, Step
from domain.audit import EntryKind, Event, Search, incident_subject, to_json, unit_subject
from domain.care import TRANSPORT, Transport
from domain.crews import Crew
from domain.errors import Conflict, Forbidden, InvalidArgument
from domain.geo import Point
from domain.hazards import Hazard
from domain.incidents import Incident, PhoneCall
from domain.searches import check_limit, check_period
from domain.text import fold
from domain.units import Unit
from storage.engine.database import Connection, Database
from storage.queries import audit, crews, incidents, units
from storage.queries.care import PATIENTS, transports_under_way
from storage.queries.control_room import latest_messages
from storage.queries.incidents import ASSIGNMENTS, CALLS, crew_of
from storage.queries.moves import open_moves

MAX_PAST_JOBS = 500


@dataclass(frozen=True, slots=True)
class Job:
    """An order or an offer, as its crew sees it."""

    assignment: Assignment
    incident: Incident
    calls: list[PhoneCall]
    patients: dict[int, Transport | None]  # by ID, each with its transport if one is under way
    heading: Point | None  # where the unit is driving to
    redirected: dict[int, str] = field(default_factory=dict)  # when someone else decided a patient's transport
    hazards: list[Hazard] = field(default_factory=list)


def own_unit(connection: Connection, caller: Caller) -> Unit:
    if caller.role is not Role.CREW or caller.scope is None:
        raise Forbidden("This is for a phone that is paired with a unit.")
    agency, _, code = caller.scope.partition("/")
    return find_unit(connection, agency, code)


def get_own_unit(database: Database, caller: Caller) -> Unit:
    with database.read() as connection:
        return own_unit(connection, caller)


def unit_for(connection: Connection, caller: Caller, agency: str | None, code: str | None) -> Unit:
    """A crew need not name its unit, and can name no other. A dispatcher must name one."""
    if agency and code:
        if caller.role is Role.CREW and fold(crew_scope(agency, code)) != fold(caller.scope or ""):
            raise Forbidden("That belongs to another unit.")
        return find_unit(connection, agency, code)
    if agency or code or caller.role is not Role.CREW:
        raise InvalidArgument("Give the unit's agency and its code.")
    return own_unit(connection, caller)


def get_crew(database: Database, caller: Caller, agency: str | None, code: str | None) -> tuple[Unit, Crew]:
    with database.read() as connection:
        unit = unit_for(connection, caller, agency, code)
        return unit, crews.load(connection, unit.key)


def past_jobs(
    database: Database, unit: Unit, since: datetime | None, until: datetime | None, limit: int
) -> list[tuple[Assignment, Incident]]:
    check_limit(limit, MAX_PAST_JOBS)
    check_period(since, until)
    with database.read() as connection:
        jobs = crews.ended_jobs(connection, unit.key, since, until, limit)
        by_id = incidents.by_id(connection, {job.incident_id for job in jobs})
    return [(job, by_id[job.incident_id].without_private_text()) for job in jobs]


def members_of(database: Database, unit: Unit) -> tuple[str, ...]:
    with database.read() as connection:
        return crew_of(connection, unit.key)


def open_assignments(database: Database, unit: Unit) -> list[Assignment]:
    with database.read() as connection:
        return ASSIGNMENTS.all(connection, release=None, agency=unit.agency, code_key=unit.key[1])


def jobs_of(database: Database, caller: Caller, unit: Unit) -> list[Job]:
    assignments = open_assignments(database, unit)
    with database.read() as connection:
        return [_job(connection, caller, assignment) for assignment in assignments]


def remaining_route(
    database: Database, roads: Roads, caller: Caller, unit: Unit
) -> tuple[Point | None, Journey | None]:
    """Where the unit is driving to, and the way there if its position is known."""
    for job in jobs_of(database, caller, unit):
        if job.heading:
            errand = Errand(
                job.assignment, unit, job.incident, None if job.heading == job.incident.point else job.heading
            )
            return job.heading, journey(roads, errand) if unit.fix else None
    return None, None


def news_for(database: Database, caller: Caller) -> int:
    """A number that changes whenever something is decided about the crew or its jobs."""
    agency, _, code_key = (caller.scope or "").partition("/")
    with database.read() as connection:
        jobs = ASSIGNMENTS.all(connection, release=None, agency=agency, code_key=code_key)
        searches = [Search(kind=EntryKind.DISPATCH, subjects=(incident_subject(job.incident_id),)) for job in jobs]
        latest = (entry.sequence for wanted in searches for entry in audit.search(connection, wanted, 1, True))
        crew = crews.load(connection, (agency, code_key))
        ordered = [move.id for move in open_moves(connection, (agency, code_key)) if move.ordered_by]
        unit = units.load(connection, [(agency, code_key)]).get((agency, code_key))
        messages = latest_messages(connection, unit, 1) if unit else []
        return sum(latest) + crc32(repr((crew.members, crew.not_ready_since, ordered, messages)).encode())


def report_position(uow: UnitOfWork, unit: Unit, point: Point) -> list[str]:
    """Logged, but kept off the timeline: a phone sends one every few seconds."""
    detail = to_json({"latitude": point.latitude, "longitude": point.longitude, "time": uow.now.isoformat()})
    event = Event(EntryKind.POSITION, uow.actor, "reported", agency=unit.agency, detail=detail)
    uow.ledger.append(replace(event, subjects=(unit_subject(unit.code),)))
    return apply_by_hand(uow, unit, None, point)


def decline(uow: UnitOfWork, unit: Unit, incident_id: str) -> None:
    job = find_open(uow, incident_id, unit.agency, unit.code)
    has_moved_on = uow.entered_at and Step.ASSIGNED.is_before(job.step) and job.step_at > uow.entered_at
    if has_moved_on or not job.step.is_before(Step.ON_SCENE):
        raise Conflict("Unit {unit} is already {step}.", unit=job.code, step=job.step)
    release(uow, job, Release.DECLINED, uow.now)


def _job(connection: Connection, caller: Caller, assignment: Assignment) -> Job:
    incident = find_incident(connection, assignment.incident_id)
    if not assignment.holds_unit:  # an offer goes to three crews, so it shows no more than the place and the reason
        return Job(assignment, incident.without_private_text(), [], {}, incident.point)
    aboard = {transport.patient_id: transport for transport in transports_under_way(connection, assignment)}
    hospital = next((trip.hospital for trip in aboard.values() if trip.hospital and not trip.arrived_at), None)
    heading = incident.point if assignment.step.is_before(Step.ON_SCENE) else None
    decided = {
        patient.id: patient.last_changes.get(TRANSPORT, ("", caller.actor))
        for patient in PATIENTS.all(connection, incident_id=incident.id)
    }
    return Job(
        assignment,
        incident,
        CALLS.all(connection, incident_id=incident.id),
        {patient: aboard.get(patient) for patient in patients_of(connection, caller, str(incident.id))},
        find_hospital(connection, hospital).point if hospital else heading,
        {patient_id: time for patient_id, (time, author) in decided.items() if author != caller.actor},
        hazards_at(connection, incident.point, incident.address),
    )
