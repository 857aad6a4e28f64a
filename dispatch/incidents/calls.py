"""Taking a call: a new incident, more callers for it, and corrections."""

from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Any

from dispatch.incidents.areas import area_at, find_area
from dispatch.incidents.numbers import checked_external_id, next_number
from dispatch.unit_of_work import UnitOfWork
from domain.clock import iso
from domain.errors import InvalidArgument
from domain.geo import Point
from domain.incidents import (
    DUPLICATE_WITHIN,
    Description,
    DroppedCall,
    DroppedCallKind,
    Incident,
    IncidentKind,
    IncidentSearch,
    IncidentState,
    Note,
    PhoneCall,
    checked_priority,
    phone_key,
)
from domain.plans import MOST_CASUALTIES
from domain.text import checked_name, checked_text, fold, quote
from domain.wording import Phrase
from storage.queries import incidents
from storage.queries.incidents import CALLS, DROPPED_CALLS, INCIDENTS, REASONS

MAX_NOTES = 20_000


@dataclass(frozen=True, slots=True)
class NewIncident(Description):
    point: Point
    reason: str
    priority: int | None = None  # None: the catalogue's
    notes: str = ""
    caller_name: str = ""
    caller_phone: str = ""
    area: str | None = None  # None: the one that it lies in
    kind: IncidentKind = IncidentKind.EMERGENCY
    details: dict[str, Any] = field(default_factory=dict)
    due_at: datetime | None = None
    external_id: str | None = None
    in_tunnel: bool = False
    casualties: int | None = None


def create_incident(uow: UnitOfWork, new: NewIncident) -> Incident:
    reason = checked_name(new.reason, "reason")
    listed = REASONS.first(uow.connection, name_key=fold(reason))
    priority = listed.priority if listed and new.priority is None else new.priority
    if priority is None:
        raise InvalidArgument("Give a priority: {reason} is not in the catalogue of reasons.", reason=quote(reason))
    external_id = new.external_id and checked_external_id(uow.connection, new.external_id)
    due_at = max(uow.now, new.due_at or uow.now)
    recent = incidents.search(uow.connection, IncidentSearch(reason=reason, since=uow.now - DUPLICATE_WITHIN), 1000)
    alike = [other.id for other in recent if not other.merged_into and other.is_near(new.point)]
    incident = Incident(
        id=next_number(uow.connection, external_id),
        external_id=external_id,
        kind=new.kind,
        state=IncidentState.SCHEDULED if due_at > uow.now else IncidentState.QUEUED,
        priority=priority,
        point=new.point,
        reason=listed.name if listed else reason,
        operator=uow.actor,
        created_at=uow.ledger.now,
        due_at=due_at,
        **new.description,
        details=new.details,
        in_tunnel=new.in_tunnel,
        casualties=new.casualties,
        area=find_area(uow.connection, new.area).name if new.area else area_at(uow.connection, new.point),
        possible_duplicates=tuple(sorted(alike)),
    )
    incident = _checked(incident.with_notes(new_note(uow, new.notes)))
    _save(uow, incident, None, "created")
    if new.caller_name or new.caller_phone:
        add_call(uow, incident.id, new.caller_name, new.caller_phone)
    return incident


def add_call(uow: UnitOfWork, incident_id: str | int, name: str, phone: str) -> list[str]:
    incident, number = uow.unmerged_incident(incident_id), CALLS.next_id(uow.connection)
    name, phone = checked_text(name, "The caller's name", 200), checked_text(phone, "The caller's phone", 40)
    CALLS.save(uow.connection, PhoneCall(number, incident.id, uow.now, uow.actor, name, phone))
    uow.record(incident.id, "call", private={"name": name, "phone": phone})
    return late_call_warnings(incident)


def add_late_note(uow: UnitOfWork, incident_id: str, text: str) -> None:
    """On a closed incident, where nothing else may change."""
    incident = uow.unmerged_incident(incident_id)
    if text:
        _save(uow, incident.with_notes(new_note(uow, text)), incident, "updated")


def late_call_warnings(incident: Incident) -> list[str]:
    named = {"incident": incident.number, "outcome": incident.closing}
    warning = Phrase("Incident {incident} is closed as {outcome}, so no unit is sent.", **named)
    return [warning] if incident.closing else []


def record_dropped_call(uow: UnitOfWork, phone: str, kind: DroppedCallKind) -> None:
    if not (key := phone_key(checked_text(phone, "The caller's phone", 40))):
        raise InvalidArgument("A phone number needs digits.")
    DROPPED_CALLS.save(uow.connection, DroppedCall(DROPPED_CALLS.next_id(uow.connection), uow.now, key, kind))
    uow.record(None, "call_dropped", text=kind)


def update_incident(
    uow: UnitOfWork, incident_id: str, changes: dict[str, Any], more_notes: str = ""
) -> tuple[Incident, Incident]:
    """Notes are only ever added to, so that two call takers cannot overwrite each other. Returns before and after."""
    before = uow.open_incident(incident_id)
    incident = _checked(replace(before, **changes).with_notes(new_note(uow, more_notes)))
    if incident.point != before.point and before.area == area_at(uow.connection, before.point):  # not transferred
        incident = replace(incident, area=area_at(uow.connection, incident.point))
    if incident != before:
        _save(uow, incident, before, "updated")
    return before, incident


def new_note(uow: UnitOfWork, text: str) -> Note:
    return Note(checked_text(text, "notes", MAX_NOTES), uow.now, uow.actor)


def _checked(incident: Incident) -> Incident:
    priority, reason = checked_priority(incident.priority), checked_name(incident.reason, "reason")
    if not 0 <= (incident.casualties or 0) <= MOST_CASUALTIES:
        raise InvalidArgument("casualties must be from 0 to {most}.", most=MOST_CASUALTIES)
    texts: dict[str, Any] = {name: checked_text(text, name, 300) for name, text in incident.description.items()}
    return replace(incident, priority=priority, reason=reason, **texts)


def _save(uow: UnitOfWork, incident: Incident, before: Incident | None, what: str) -> None:
    is_newly_grave = incident.priority == 1 and (before is None or before.priority != 1)
    private = {"reason": incident.reason, **incident.description, "notes": incident.notes, "details": incident.details}
    INCIDENTS.save(uow.connection, incident)
    incidents.index_address(uow.connection, incident, before)
    uow.record(
        incident.id,
        what,
        text=Phrase("Priority {priority}", priority=incident.priority),
        is_alert=is_newly_grave and incident.state is IncidentState.QUEUED,
        private=private,
        kind=incident.kind,
        latitude=incident.point.latitude,
        longitude=incident.point.longitude,
        due=iso(incident.due_at),
        area=incident.area,
        inTunnel=incident.in_tunnel,
        casualties=incident.casualties,
    )
