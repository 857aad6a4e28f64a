"""Putting a unit on an incident, moving it along, and taking it off. Every change to an assignment ends in `store`."""

from dataclasses import replace
from datetime import datetime
from operator import attrgetter

from dispatch.fleet.edit_units import find_unit
from dispatch.ranking.ranking_log import standing_of
from dispatch.unit_of_work import Desk, find_incident
from domain.assignments import STATUS_OF_STEP, Assignment, OrderKind, Release, Step, state_with
from domain.care import UNDER_WAY, TransportState
from domain.errors import Conflict
from domain.incidents import Incident, State
from domain.text import checked_text, quote
from domain.units import Status, Unit, UnitKey
from storage.queries import units
from storage.queries.care import TRANSPORTS
from storage.queries.incidents import ASSIGNMENTS, INCIDENTS, crew_of

IN_AN_ORDER = attrgetter("point", "priority", "reason", "address", "landmark")


def assign(
    desk: Desk, incident_id: str, agency: str, code: str, reason: str = "", ranking_id: str | None = None
) -> list[str]:
    """Return what the dispatcher must know. A person decides, so a doubtful choice gets a warning and not a refusal."""
    incident, unit = desk.open_incident(incident_id), find_unit(desk.connection, agency, code)
    if unit.retired_at or unit.status is Status.OUT_OF_SERVICE:
        raise Conflict(f"Unit {unit.code} is {'retired' if unit.retired_at else 'out of service'}.")
    for held in open_of_unit(desk, unit.key):
        if held.holds_unit:
            raise Conflict(f"Unit {unit.code} is already on incident {held.incident_id}.")
    warnings = already_sent(jobs_on(desk, incident_id))
    assignment = begin(desk, incident, unit, Step.ASSIGNED, ranking_id, checked_text(reason, "reason", 1000))
    warnings += withdraw_offers(desk, assignment)
    if ranking_id and assignment.ranking_id is None:
        warnings.append(f"There is no ranking {quote(ranking_id)}, so no rank was recorded.")
    if not desk.tell_agency(OrderKind.ORDER, assignment):
        ASSIGNMENTS.save(desk.connection, replace(assignment, by_radio=True))
        warnings.append(by_radio(assignment))
    if unit.status is not Status.AVAILABLE:
        warnings.append(f"Unit {unit.code} last reported {unit.status}, not available.")
    return warnings


def jobs_on(desk: Desk, incident_id: str) -> list[Assignment]:
    """The assignments that hold a unit, so not the offers."""
    return [job for job in open_of_incident(desk, desk.open_incident(incident_id).id) if job.holds_unit]


def already_sent(jobs: list[Assignment]) -> list[str]:
    codes = ", ".join(job.code for job in jobs)
    return [f"Incident {jobs[0].incident_id} already has {codes} on it."] if jobs else []


def resend_orders(desk: Desk, before: Incident, after: Incident) -> list[str]:
    """If what an order says has changed: to the units that have not yet arrived, and to those that have an offer."""
    is_retimed = before.due_at != after.due_at and before.due_at > desk.now  # an order gives only a time still to come
    if not is_retimed and IN_AN_ORDER(before) == IN_AN_ORDER(after):
        return []
    warnings = []
    for job in open_of_incident(desk, after.id):
        if job.step.is_before(Step.ON_SCENE):
            desk.recall_orders(job)
            warnings += (
                [] if desk.tell_agency(OrderKind.ORDER if job.holds_unit else OrderKind.OFFER, job) else [by_radio(job)]
            )
    return warnings


def begin(
    desk: Desk, incident: Incident, unit: Unit, step: Step, ranking_id: str | None, reason: str = ""
) -> Assignment:
    ranking_id, rank, seconds = standing_of(desk.connection, unit, str(incident.id), ranking_id)
    number = ASSIGNMENTS.next_id(desk.connection)
    assignment = Assignment(
        number,
        incident.id,
        unit.agency,
        unit.code,
        step,
        desk.now,
        {},
        None,
        ranking_id,
        rank,
        seconds,
        reason,
        unit.status,
        crew=crew_of(desk.connection, unit.key),
    )
    if incident.handler is None:
        INCIDENTS.save(desk.connection, replace(find_incident(desk.connection, incident.id), handler=desk.actor))
    private = {"reason": reason} if reason else None
    desk.note(incident.id, step, unit, f"Rank {rank}" if rank else "", private=private, rankingID=ranking_id, rank=rank)
    return store(desk, assignment.at(step, desk.now))


def advance(desk: Desk, assignment: Assignment, step: Step, time: datetime) -> Assignment:
    """Steps may be skipped, but never taken back."""
    if not assignment.step.is_before(step):
        raise Conflict(f"Unit {assignment.code} is already {assignment.step}.")
    desk.note(assignment.incident_id, step, assignment)
    return store(desk, assignment.at(step, time))


def release(
    desk: Desk, assignment: Assignment, how: Release, time: datetime, why: str = "", by_agency: bool = False
) -> list[str]:
    """Take the unit off. Unless the agency itself said so, or the job is simply done, the agency is told."""
    is_alert = by_agency and how is not Release.EFFECTIVE and assignment.holds_unit
    desk.recall_orders(assignment)
    desk.note(assignment.incident_id, "released", assignment, f"{how}. {why}".strip(), is_alert, release=how)
    if assignment.holds_unit and how not in (Release.EFFECTIVE, Release.MOVED):
        _call_off_transports(desk, assignment)
    ended = assignment.at(Step.FINISHED, time) if assignment.holds_unit else assignment
    store(desk, replace(ended, release=how), f"Unit {assignment.code}: {how}. {why}".strip())
    if by_agency or how in (Release.EFFECTIVE, Release.MOVED) or desk.tell_agency(OrderKind.CANCEL, assignment):
        return []
    return [by_radio(assignment)]


def withdraw_offers(desk: Desk, winner: Assignment) -> list[str]:
    """The incident's other offers, and the unit's."""
    offers = [*open_of_incident(desk, winner.incident_id), *open_of_unit(desk, winner.unit)]
    warnings = []
    for offer in {offer.id: offer for offer in offers if not offer.holds_unit}.values():
        is_replaced = (offer.incident_id, offer.unit) == (winner.incident_id, winner.unit)
        why = f"Unit {winner.code} was sent to incident {winner.incident_id}."
        warnings += release(desk, offer, Release.MOVED if is_replaced else Release.WITHDRAWN, desk.now, why)
    return warnings


def store(desk: Desk, assignment: Assignment, alert: str | None = None) -> Assignment:
    """Save it, and bring its unit and incident into line. `alert` is raised if the incident is left with no unit."""
    ASSIGNMENTS.save(desk.connection, assignment)
    if assignment.step is not Step.OFFERED:
        unit = units.load(desk.connection, [assignment.unit])[assignment.unit]
        units.save(desk.ledger, [replace(unit, duty=STATUS_OF_STEP[assignment.step] if assignment.is_open else None)])
    incident = find_incident(desk.connection, assignment.incident_id)
    if incident.state is State.CLOSED:
        return assignment
    state = state_with(open_of_incident(desk, incident.id), assignment.release, incident.state)
    if state is State.QUEUED and incident.due_at > desk.ledger.clock_time:
        state = State.SCHEDULED
    if state is not incident.state:
        is_requeued = state is State.QUEUED
        INCIDENTS.save(desk.connection, replace(incident, state=state, alert=alert if is_requeued else None))
        if is_requeued:
            desk.note(incident.id, "requeued", text=alert or "", is_alert=True)
    return assignment


def find_open(desk: Desk, incident_id: str, agency: str, code: str) -> Assignment:
    incident, unit = find_incident(desk.connection, incident_id), find_unit(desk.connection, agency, code)
    for assignment in open_of_unit(desk, unit.key):
        if assignment.incident_id == incident.id:
            return assignment
    raise Conflict(f"Unit {unit.code} is not on incident {incident.id}.")


def open_of_unit(desk: Desk, unit: UnitKey) -> list[Assignment]:
    return ASSIGNMENTS.all(desk.connection, release=None, agency=unit[0], code_key=unit[1])


def open_of_incident(desk: Desk, incident_id: int) -> list[Assignment]:
    return [
        assignment for assignment in ASSIGNMENTS.all(desk.connection, incident_id=incident_id) if assignment.is_open
    ]


def by_radio(assignment: Assignment) -> str:
    return f"Agency {assignment.agency} has no endpoint. Tell unit {assignment.code} by radio."


def _call_off_transports(desk: Desk, assignment: Assignment) -> None:
    """So that no hospital goes on waiting for a unit that is not coming."""
    for transport in TRANSPORTS.all(
        desk.connection, incident_id=assignment.incident_id, agency=assignment.agency, code=assignment.code
    ):
        if transport.state in UNDER_WAY and not transport.arrived_at:
            TRANSPORTS.save(desk.connection, replace(transport, state=TransportState.CANCELLED))
            desk.note(
                transport.incident_id,
                "transport_cancelled",
                transport,
                transport.hospital or "",
                transportID=transport.id,
            )
