"""The ways that an incident ends."""

from collections.abc import Collection
from dataclasses import replace

from dispatch.assignments.assign import by_radio, open_of_incident, release, resend_orders, store, withdraw_offers
from dispatch.assignments.phones import note_warnings
from dispatch.incidents.calls import new_note
from dispatch.unit_of_work import Desk
from domain.assignments import OrderKind, Release, Step
from domain.errors import Conflict, InvalidArgument
from domain.incidents import Closing, Incident, State
from domain.text import fold, quote
from storage.queries.care import PATIENTS, TRANSPORTS
from storage.queries.incidents import ASSIGNMENTS, CALLS, INCIDENTS

NOT_WAITING = (State.SCHEDULED, State.ATTENDED)


def close_incident(desk: Desk, incident_id: str, closing: Closing) -> list[str]:
    incident = desk.open_incident(incident_id)
    if codes := [job.code for job in open_of_incident(desk, incident.id) if job.holds_unit]:
        raise Conflict(f"Incident {incident.id} still has {', '.join(codes)} on it. Release them, or cancel it.")
    if incident.kind.is_a_search and closing is Closing.EFFECTIVE:
        raise Conflict(f"Incident {incident.id} is a search. It ends well only with ReportFound.")
    return _close(desk, incident, closing)


def cancel_incident(desk: Desk, incident_id: str) -> list[str]:
    return _close(desk, desk.open_incident(incident_id), Closing.CANCELLED)


def report_found(desk: Desk, incident_id: str, notes: str) -> list[str]:
    incident, note = desk.open_incident(incident_id), new_note(desk, notes)
    if not incident.kind.is_a_search:
        raise Conflict(f"Incident {incident.id} is not a missing person or a lost vehicle.")
    desk.note(incident.id, "found", private={"notes": note.text} if note.text else None)
    return _close(desk, incident.with_notes(note), Closing.EFFECTIVE)


def merge(desk: Desk, duplicate_id: str, into_id: str, kept: list[tuple[str, str]]) -> list[str]:
    """Move the duplicate's calls, its notes and the kept units, and release its other units."""
    duplicate, into = desk.open_incident(duplicate_id), desk.open_incident(into_id)
    if duplicate.id == into.id:
        raise InvalidArgument("An incident cannot be merged into itself.")
    held = {(fold(job.agency), fold(job.code)): job for job in open_of_incident(desk, duplicate.id) if job.holds_unit}
    for agency, code in kept:
        if (fold(agency), fold(code)) not in held:
            raise Conflict(f"Unit {code} is not on incident {duplicate.id}.")
    moving = [held[key] for key in dict.fromkeys((fold(agency), fold(code)) for agency, code in kept)]
    # A caller who is waiting now must not end up in a finished job, or behind a later time or a lower priority.
    is_waiting = duplicate.state not in NOT_WAITING and into.state in NOT_WAITING
    merged = replace(
        into.with_notes(*duplicate.each_note),
        priority=min(into.priority, duplicate.priority),
        due_at=min(into.due_at, duplicate.due_at),
        state=State.QUEUED if is_waiting else into.state,
        possible_duplicates=tuple(number for number in into.possible_duplicates if number != duplicate.id),
    )
    INCIDENTS.save(desk.connection, merged)
    for call in CALLS.all(desk.connection, incident_id=duplicate.id):
        CALLS.save(desk.connection, replace(call, incident_id=into.id))
    for patient in PATIENTS.all(desk.connection, incident_id=duplicate.id):
        PATIENTS.save(desk.connection, replace(patient, incident_id=into.id))
    # A kept unit will be on it, and then nobody is waiting.
    is_alert = _waits_at_priority_1(merged) and not _waits_at_priority_1(into) and not moving
    desk.note(into.id, "merged", text=f"Incident {duplicate.id} was merged into this one.", is_alert=is_alert)
    if merged.priority != into.priority:
        desk.note(into.id, "updated", text=f"Priority {merged.priority}")

    warnings = resend_orders(desk, into, merged) + (note_warnings(desk, into.id) if duplicate.notes else [])
    if merged.priority != into.priority and fold(duplicate.reason) != fold(into.reason):
        warnings.append(f"The priority comes from {quote(duplicate.reason)}, but crews still read the old reason.")
    warnings += _close(desk, replace(duplicate, merged_into=into.id), Closing.DUPLICATE, [job.id for job in moving])
    # Only now: closing has called off the transports of the units that were not kept.
    for transport in TRANSPORTS.all(desk.connection, incident_id=duplicate.id):
        TRANSPORTS.save(desk.connection, replace(transport, incident_id=into.id))
    for old in moving:
        desk.note(into.id, old.step, old, f"Moved from incident {duplicate.id}")
        new = store(desk, replace(old, id=ASSIGNMENTS.next_id(desk.connection), incident_id=into.id))
        warnings += withdraw_offers(desk, new)
        warnings += [] if desk.tell_agency(OrderKind.ORDER, new) else [by_radio(new)]
    return list(dict.fromkeys(warnings))


def _waits_at_priority_1(incident: Incident) -> bool:
    return incident.priority == 1 and incident.state is State.QUEUED


def _close(desk: Desk, incident: Incident, closing: Closing, moving: Collection[int] = ()) -> list[str]:
    # Closed first, so that taking its units off does not send it back to the queue.
    INCIDENTS.save(
        desk.connection, replace(incident, state=State.CLOSED, closing=closing, closed_at=desk.now, alert=None)
    )
    warnings = []
    for job in open_of_incident(desk, incident.id):
        how = (
            Release.MOVED if job.id in moving else Release.WITHDRAWN if job.step is Step.OFFERED else Release.CANCELLED
        )
        warnings += release(desk, job, how, desk.now)
    desk.note(incident.id, "closed", text=closing, mergedInto=incident.merged_into)
    return warnings
