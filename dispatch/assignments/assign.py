"""Putting a unit on an incident, moving it along, and taking it off.

Every new step of an assignment ends in `save_assignment`.
"""

from dataclasses import replace
from datetime import datetime
from operator import attrgetter

from dispatch.assignments.moves import end_moves
from dispatch.assignments.outbox import send_order
from dispatch.assignments.phones import note_warnings
from dispatch.assignments.readiness import start_waiting
from dispatch.fleet.edit_units import find_unit
from dispatch.incidents.hazards import hazard_warnings
from dispatch.incidents.support import note_unit_sent
from dispatch.ranking.ranking_log import place_in_ranking
from dispatch.unit_of_work import UnitOfWork, find_incident
from domain.assignments import STATUS_OF_STEP, Assignment, OrderKind, Release, Step, state_with
from domain.care import TransportState
from domain.errors import Conflict
from domain.incidents import Incident, IncidentState
from domain.moves import MoveEnding
from domain.text import checked_text, quote
from domain.units import Unit, UnitKey, UnitStatus
from domain.wording import Phrase, sentences
from storage.queries import units
from storage.queries.care import TRANSPORTS, transports_under_way
from storage.queries.incidents import ASSIGNMENTS, INCIDENTS, crew_of

IN_AN_ORDER = attrgetter("point", "priority", "reason", "description")


def assign(
    uow: UnitOfWork, incident_id: str, agency: str, code: str, reason: str = "", ranking_id: str | None = None
) -> list[str]:
    """Return what the dispatcher must know. A person decides, so a doubtful choice gets a warning and not a refusal."""
    incident, unit = uow.open_incident(incident_id), find_unit(uow.connection, agency, code)
    if unit.retired_at:
        raise Conflict("Unit {unit} is retired.", unit=unit.code)
    if unit.is_not_ready:
        raise Conflict("Unit {unit} has not said that it is ready since its last job.", unit=unit.code)
    if unit.status is UnitStatus.OUT_OF_SERVICE:
        raise Conflict("Unit {unit} is out of service.", unit=unit.code)
    for held in open_of_unit(uow, unit.key):
        if held.holds_unit:
            raise Conflict("Unit {unit} is already on incident {incident}.", unit=unit.code, incident=held.incident_id)
    warnings = already_sent(jobs_on(uow, incident_id))
    assignment = begin(uow, incident, unit, Step.ASSIGNED, ranking_id, checked_text(reason, "reason", 1000))
    warnings += withdraw_offers(uow, assignment) + note_unit_sent(uow, incident, unit)
    if ranking_id and assignment.ranking_id is None:
        warnings.append(Phrase("This place has no ranking {id}, so no rank was recorded.", id=quote(ranking_id)))
    warnings += send_first_order(uow, OrderKind.ORDER, assignment)
    warnings += note_warnings(uow, [assignment]) if incident.notes else []
    warnings += hazard_warnings(uow.connection, incident)
    if unit.status is not UnitStatus.AVAILABLE:
        warnings.append(
            Phrase("Unit {unit} last reported {status}, not available.", unit=unit.code, status=unit.status)
        )
    return warnings


def jobs_on(uow: UnitOfWork, incident_id: str | int) -> list[Assignment]:
    """The assignments that hold a unit, so not the offers."""
    return [job for job in open_of_incident(uow, uow.open_incident(incident_id).id) if job.holds_unit]


def already_sent(jobs: list[Assignment]) -> list[str]:
    if not jobs:
        return []
    codes = [job.code for job in jobs]
    return [Phrase("Incident {incident} already has {units} on it.", incident=jobs[0].incident_id, units=codes)]


def resend_orders(uow: UnitOfWork, before: Incident, after: Incident) -> list[str]:
    """If what an order says has changed: to the units that have not yet arrived, and to those that have an offer."""
    is_retimed = before.due_at != after.due_at and before.due_at > uow.now  # an order gives only a time still to come
    if not is_retimed and IN_AN_ORDER(before) == IN_AN_ORDER(after):
        return []
    warnings = []
    for job in open_of_incident(uow, after.id):
        if job.step.is_before(Step.ON_SCENE):
            uow.recall_orders(job)
            warnings += send_order(uow, OrderKind.ORDER if job.holds_unit else OrderKind.OFFER, job)
    return warnings


def begin(
    uow: UnitOfWork, incident: Incident, unit: Unit, step: Step, ranking_id: str | None, reason: str = ""
) -> Assignment:
    assignment = replace(
        Assignment(ASSIGNMENTS.next_id(uow.connection), incident.id, unit.agency, unit.code, step, uow.now),
        **place_in_ranking(uow.connection, unit, incident, ranking_id),
        reason=reason,
        found_as=unit.status,
        crew=crew_of(uow.connection, unit.key),
    )
    if incident.handler is None:
        INCIDENTS.save(uow.connection, replace(find_incident(uow.connection, incident.id), handler=uow.actor))
    private, rank = {"reason": reason} if reason else None, assignment.rank
    text = Phrase("Rank {rank}", rank=rank) if rank else ""
    uow.record(incident.id, step, unit, text, private=private, rankingID=assignment.ranking_id, rank=rank)
    return save_assignment(uow, assignment.at(step, uow.now))


def advance(uow: UnitOfWork, assignment: Assignment, step: Step, time: datetime) -> Assignment:
    """Steps may be skipped, but never taken back."""
    if not assignment.step.is_before(step):
        raise Conflict("Unit {unit} is already {step}.", unit=assignment.code, step=assignment.step)
    uow.record(assignment.incident_id, step, assignment)
    return save_assignment(uow, assignment.at(step, time))


def release(
    uow: UnitOfWork, assignment: Assignment, how: Release, time: datetime, why: str = "", by_agency: bool = False
) -> list[str]:
    """Take the unit off. Unless the agency itself said so, or the job is simply done, the agency is told."""
    is_alert = by_agency and how is not Release.EFFECTIVE and assignment.holds_unit
    uow.recall_orders(assignment)
    text = sentences(Phrase("{outcome}.", outcome=how), why)
    uow.record(assignment.incident_id, "released", assignment, text, is_alert, release=how)
    if assignment.holds_unit and how not in (Release.EFFECTIVE, Release.MOVED):
        _call_off_transports(uow, assignment)
    ended = assignment.at(Step.FINISHED, time) if assignment.holds_unit else assignment
    save_assignment(uow, replace(ended, release=how), Phrase("Unit {unit}: {why}", unit=assignment.code, why=text))
    start_waiting(uow, assignment, how, time)
    if by_agency or how in (Release.EFFECTIVE, Release.MOVED):
        return []
    return send_order(uow, OrderKind.CANCEL, assignment)


def withdraw_offers(uow: UnitOfWork, winner: Assignment) -> list[str]:
    """Withdraw the incident's other offers and the unit's, and drop the unit's move to a base."""
    end_moves(uow, winner.unit, MoveEnding.DISPATCHED)
    offers = [*open_of_incident(uow, winner.incident_id), *open_of_unit(uow, winner.unit)]
    warnings = []
    for offer in {offer.id: offer for offer in offers if not offer.holds_unit}.values():
        is_replaced = (offer.incident_id, offer.unit) == (winner.incident_id, winner.unit)
        why = Phrase("Unit {unit} was sent to incident {incident}.", unit=winner.code, incident=winner.incident_id)
        warnings += release(uow, offer, Release.MOVED if is_replaced else Release.WITHDRAWN, uow.now, why)
    return warnings


def save_assignment(uow: UnitOfWork, assignment: Assignment, alert: str | None = None) -> Assignment:
    """Save it, and bring its unit and incident into line. `alert` is raised if the incident is left with no unit."""
    ASSIGNMENTS.save(uow.connection, assignment)
    incident = find_incident(uow.connection, assignment.incident_id)
    if assignment.step is not Step.OFFERED:
        unit = units.load(uow.connection, [assignment.unit])[assignment.unit]
        duty, number = (STATUS_OF_STEP[assignment.step], incident.number) if assignment.is_open else (None, "")
        units.save(uow.ledger, [replace(unit, duty=duty, duty_incident=number, status_since=assignment.step_at)])
    if incident.state is IncidentState.CLOSED:
        return assignment
    state = state_with(open_of_incident(uow, incident.id), assignment.release, incident.state)
    if state is IncidentState.QUEUED and incident.due_at > uow.ledger.clock_time:
        state = IncidentState.SCHEDULED
    if state is not incident.state:
        is_requeued = state is IncidentState.QUEUED
        INCIDENTS.save(uow.connection, replace(incident, state=state, alert=alert if is_requeued else None))
        if is_requeued:
            uow.record(incident.id, "requeued", text=alert or "", is_alert=True)
    return assignment


def find_open(uow: UnitOfWork, incident_id: str, agency: str, code: str) -> Assignment:
    incident, unit = find_incident(uow.connection, incident_id), find_unit(uow.connection, agency, code)
    for assignment in open_of_unit(uow, unit.key):
        if assignment.incident_id == incident.id:
            return assignment
    raise Conflict("Unit {unit} is not on incident {incident}.", unit=unit.code, incident=incident.number)


def open_of_unit(uow: UnitOfWork, unit: UnitKey) -> list[Assignment]:
    return ASSIGNMENTS.all(uow.connection, release=None, agency=unit[0], code_key=unit[1])


def open_of_incident(uow: UnitOfWork, incident_id: int) -> list[Assignment]:
    return [assignment for assignment in ASSIGNMENTS.all(uow.connection, incident_id=incident_id) if assignment.is_open]


def latest_job(uow: UnitOfWork, incident: Incident, unit: Unit) -> Assignment | None:
    """The unit's last assignment on the incident, even if it has ended. An offer does not count."""
    jobs = ASSIGNMENTS.all(uow.connection, incident_id=incident.id, agency=unit.agency, code_key=unit.key[1])
    return next((job for job in reversed(jobs) if job.step is not Step.OFFERED), None)


def send_first_order(uow: UnitOfWork, kind: OrderKind, job: Assignment) -> list[str]:
    if warnings := send_order(uow, kind, job):
        ASSIGNMENTS.save(uow.connection, replace(job, by_radio=True))
    return warnings


def _call_off_transports(uow: UnitOfWork, assignment: Assignment) -> None:
    """So that no hospital goes on waiting for a unit that is not coming."""
    for transport in transports_under_way(uow.connection, assignment):
        if not transport.arrived_at:
            TRANSPORTS.save(uow.connection, replace(transport, state=TransportState.CANCELLED))
            hospital = transport.hospital or ""
            uow.record(transport.incident_id, "transport_cancelled", transport, hospital, transportID=transport.id)
