"""The ways that an incident ends."""

from collections.abc import Collection
from dataclasses import asdict, replace
from datetime import datetime

from dispatch.assignments import assign
from dispatch.assignments.outbox import send_order
from dispatch.assignments.phones import note_warnings
from dispatch.incidents.areas import find_area
from dispatch.incidents.calls import late_call_warnings, new_note
from dispatch.incidents.support import require_own_area
from dispatch.unit_of_work import UnitOfWork, find_incident
from domain.access import Caller
from domain.assignments import Assignment, OrderKind, Release
from domain.clock import entered_time, iso
from domain.errors import Conflict, InvalidArgument
from domain.geo import Point
from domain.incidents import Incident, IncidentOutcome, IncidentState
from domain.support import LEAD, PartState, areas_in, overall_outcome, with_parts
from domain.text import checked_text, fold, quote
from domain.wording import Phrase
from storage.queries import units
from storage.queries.care import PATIENTS, TRANSPORTS
from storage.queries.incidents import ASSIGNMENTS, CALLS, INCIDENTS

Jobs = Collection[Assignment]

NOT_WAITING = (IncidentState.SCHEDULED, IncidentState.ATTENDED)


def close_incident(
    uow: UnitOfWork, incident_id: str, closing: IncidentOutcome, area: str | None = None, caller: Caller | None = None
) -> list[str]:
    """Close one area's part: by default that of the caller's desk, or else the leading area's. The last closes it."""
    incident, desk = uow.open_incident(incident_id), caller and caller.desk
    name = find_area(uow.connection, area).name if area else desk if desk in incident.support else incident.area
    part, at_work = name if name and name != incident.area else LEAD, areas_in(incident, PartState.ACCEPTED)
    if part not in at_work:
        raise Conflict("{area} has no part to close in incident {incident}.", area=name, incident=incident.number)
    others, jobs = [key for key in at_work if key != part], assign.jobs_on(uow, incident.id)
    if others:
        if caller:
            require_own_area(caller, name)
        fleet = units.load(uow.connection, [job.unit for job in jobs])
        jobs = [job for job in jobs if part == (fleet[job.unit].area if fleet[job.unit].area in at_work else LEAD)]
    if jobs:
        named = {"incident": incident.number, "units": [job.code for job in jobs]}
        raise Conflict("Incident {incident} still has {units} on it. Release them, or cancel it.", **named)
    if incident.kind.is_a_search and closing is IncidentOutcome.EFFECTIVE:
        raise Conflict("Incident {incident} is a search. It ends well only with ReportFound.", incident=incident.number)
    incident = with_parts(incident, [part], closing)
    if not others:
        return _close(uow, incident, overall_outcome(incident))
    INCIDENTS.save(uow.connection, incident)
    uow.record(incident.id, "part_closed", text=Phrase("{area}: {outcome}", area=name or "", outcome=closing))
    still_open = [key or incident.area or Phrase("no area") for key in others]
    return [Phrase("Incident {incident} stays open for {areas}.", incident=incident.number, areas=still_open)]


def cancel_incident(uow: UnitOfWork, incident_id: str) -> list[str]:
    return _close(uow, uow.open_incident(incident_id), IncidentOutcome.CANCELLED)


def reopen(uow: UnitOfWork, incident_id: str) -> list[str]:
    """It goes back to the queue, so that it cannot be forgotten. A duplicate is parted from the other again."""
    incident = find_incident(uow.connection, incident_id)
    if incident.state is not IncidentState.CLOSED:
        raise Conflict("Incident {incident} is not closed.", incident=incident.number)
    is_due, other = incident.due_at <= uow.now, incident.merged_into
    opened = replace(
        with_parts(incident, [LEAD, *incident.parts, *incident.support], None),
        state=IncidentState.QUEUED if is_due else IncidentState.SCHEDULED,
        alert=Phrase("It was reopened.") if is_due else None,
        details={name: value for name, value in incident.details.items() if name != "found"},
        closing=None,
        closed_at=None,
        merged_into=None,
    )
    INCIDENTS.save(uow.connection, opened)
    uow.record(incident.id, "reopened", is_alert=is_due, outcome=incident.closing, mergedInto=other)
    return [Phrase("Its callers, patients and units stay with incident {incident}.", incident=other)] if other else []


def report_found(
    uow: UnitOfWork,
    incident_id: str,
    notes: str,
    place: str = "",
    point: Point | None = None,
    time: datetime | None = None,
    found_by: str = "",
) -> list[str]:
    incident, note = uow.open_incident(incident_id), new_note(uow, notes)
    if not incident.kind.is_a_search:
        raise Conflict("Incident {incident} is not a missing person or a lost vehicle.", incident=incident.number)
    time = entered_time(time, uow.now)
    found = {"place": checked_text(place, "place", 300), "foundBy": checked_text(found_by, "foundBy", 200)}
    found |= {"time": iso(time), **(asdict(point) if point else {})}
    uow.record(incident.id, "found", private={"notes": note.text, **found})
    ended = replace(incident.with_notes(note), details=incident.details | {"found": found})
    return _close(uow, ended, IncidentOutcome.EFFECTIVE)


def merge(uow: UnitOfWork, duplicate_id: str, into_id: str, kept: list[tuple[str, str]]) -> list[str]:
    """Move the duplicate's calls, its notes and the kept units, and release its other units."""
    duplicate, into = uow.open_incident(duplicate_id), uow.unmerged_incident(into_id)
    if duplicate.id == into.id:
        raise InvalidArgument("An incident cannot be merged into itself.")
    if into.state is IncidentState.CLOSED:
        return _merge_into_closed(uow, duplicate, into, kept)
    held = {(fold(job.agency), fold(job.code)): job for job in assign.jobs_on(uow, duplicate.id)}
    for agency, code in kept:
        if (fold(agency), fold(code)) not in held:
            raise Conflict("Unit {unit} is not on incident {incident}.", unit=code, incident=duplicate.number)
    moving = [held[key] for key in dict.fromkeys((fold(agency), fold(code)) for agency, code in kept)]
    # A caller who is waiting now must not end up in a finished job, or behind a later time or a lower priority.
    is_waiting = duplicate.state not in NOT_WAITING and into.state in NOT_WAITING
    asked = [area for area in duplicate.support if area not in (into.area, *into.support)]
    merged = replace(
        with_parts(into.with_notes(*duplicate.each_note), asked, PartState.REQUESTED),
        priority=min(into.priority, duplicate.priority),
        casualties=max(into.casualties or 0, duplicate.casualties or 0) or None,
        due_at=min(into.due_at, duplicate.due_at),
        state=IncidentState.QUEUED if is_waiting else into.state,
        possible_duplicates=tuple(number for number in into.possible_duplicates if number != duplicate.id),
    )
    INCIDENTS.save(uow.connection, merged)
    for records in (CALLS, PATIENTS):
        records.update(uow.connection, {"incident_id": into.id}, incident_id=duplicate.id)
    # A kept unit will be on it, and then nobody is waiting.
    is_alert = _waits_at_priority_1(merged) and not _waits_at_priority_1(into) and not moving
    text = Phrase("Incident {incident} was merged into this one.", incident=duplicate.number)
    uow.record(into.id, "merged", text=text, is_alert=is_alert)
    if merged.priority != into.priority:
        uow.record(into.id, "updated", text=Phrase("Priority {priority}", priority=merged.priority))

    warnings = assign.resend_orders(uow, into, merged)
    warnings += note_warnings(uow, assign.jobs_on(uow, into.id)) if duplicate.notes else []
    if merged.priority != into.priority and fold(duplicate.reason) != fold(into.reason):
        warnings.append(
            Phrase(
                "The priority comes from {reason}, but crews still read the old reason.", reason=quote(duplicate.reason)
            )
        )
    warnings += _close(uow, replace(duplicate, merged_into=into.id), IncidentOutcome.DUPLICATE, moving)
    # Only now: closing has called off the transports of the units that were not kept.
    TRANSPORTS.update(uow.connection, {"incident_id": into.id}, incident_id=duplicate.id)
    for old in moving:
        uow.record(into.id, old.step, old, Phrase("Moved from incident {incident}", incident=duplicate.number))
        new = assign.save_assignment(uow, replace(old, id=ASSIGNMENTS.next_id(uow.connection), incident_id=into.id))
        warnings += assign.withdraw_offers(uow, new)
        warnings += send_order(uow, OrderKind.ORDER, new)
    return list(dict.fromkeys(warnings))


def _merge_into_closed(uow: UnitOfWork, duplicate: Incident, into: Incident, kept: list[tuple[str, str]]) -> list[str]:
    """A late call about something that has been dealt with."""
    if kept:
        raise Conflict("Incident {incident} is closed, so no unit can stay on it.", incident=into.number)
    INCIDENTS.save(uow.connection, into.with_notes(*duplicate.each_note))
    text = Phrase("Incident {incident} was merged into this one.", incident=duplicate.number)
    uow.record(into.id, "merged", text=text)
    warnings = _close(uow, replace(duplicate, merged_into=into.id), IncidentOutcome.DUPLICATE)
    for records in (CALLS, PATIENTS, TRANSPORTS):
        records.update(uow.connection, {"incident_id": into.id}, incident_id=duplicate.id)
    return [*late_call_warnings(into), *warnings]


def _waits_at_priority_1(incident: Incident) -> bool:
    return incident.priority == 1 and incident.state is IncidentState.QUEUED


def _close(uow: UnitOfWork, incident: Incident, closing: IncidentOutcome, moving: Jobs = ()) -> list[str]:
    # Closed first, so that taking its units off does not send it back to the queue.
    closed = replace(incident, state=IncidentState.CLOSED, closing=closing, closed_at=uow.now, alert=None)
    INCIDENTS.save(uow.connection, closed)
    warnings = []
    for job in assign.open_of_incident(uow, incident.id):
        how = Release.MOVED if job in moving else Release.CANCELLED if job.holds_unit else Release.WITHDRAWN
        warnings += assign.release(uow, job, how, uow.now)
    uow.record(incident.id, "closed", text=closing, mergedInto=incident.merged_into)
    return warnings
