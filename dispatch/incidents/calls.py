"""Taking a call: a new incident, more callers for it, and corrections."""

from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Any

from dispatch.incidents.areas import area_at, find_area
from dispatch.unit_of_work import Desk
from domain.clock import iso
from domain.errors import InvalidArgument
from domain.geo import Point
from domain.incidents import (
    DUPLICATE_METERS,
    DUPLICATE_WITHIN,
    Incident,
    IncidentKind,
    Note,
    PhoneCall,
    State,
    checked_priority,
)
from domain.text import checked_name, checked_text, fold, quote
from storage.queries import incidents
from storage.queries.incidents import CALLS, INCIDENTS, REASONS

MAX_NOTES = 20_000


@dataclass(frozen=True, slots=True)
class NewIncident:
    point: Point
    reason: str
    priority: int | None = None  # None: the catalogue's
    address: str = ""
    landmark: str = ""
    notes: str = ""
    caller_name: str = ""
    caller_phone: str = ""
    area: str | None = None  # None: the one that it lies in
    kind: IncidentKind = IncidentKind.EMERGENCY
    details: dict[str, Any] = field(default_factory=dict)
    due_at: datetime | None = None


def create_incident(desk: Desk, new: NewIncident) -> Incident:
    reason = checked_name(new.reason, "reason")
    listed = REASONS.first(desk.connection, name_key=fold(reason))
    priority = listed.priority if listed and new.priority is None else new.priority
    if priority is None:
        raise InvalidArgument(f"Give a priority: {quote(reason)} is not in the catalogue of reasons.")
    due_at = max(desk.now, new.due_at or desk.now)
    recent = incidents.recent_with_reason(desk.connection, reason, desk.now - DUPLICATE_WITHIN)
    alike = [
        other.id for other in recent if not other.merged_into and other.point.meters_to(new.point) <= DUPLICATE_METERS
    ]
    incident = _checked(
        Incident(
            id=INCIDENTS.next_id(desk.connection),
            kind=new.kind,
            state=State.SCHEDULED if due_at > desk.now else State.QUEUED,
            priority=priority,
            point=new.point,
            reason=listed.name if listed else reason,
            operator=desk.actor,
            created_at=desk.ledger.now,
            due_at=due_at,
            address=new.address,
            landmark=new.landmark,
            details=new.details,
            area=find_area(desk.connection, new.area).name if new.area else area_at(desk.connection, new.point),
            possible_duplicates=tuple(sorted(alike)),
        ).with_notes(new_note(desk, new.notes))
    )
    _save(desk, incident, None, "created")
    if new.caller_name or new.caller_phone:
        add_call(desk, incident.id, new.caller_name, new.caller_phone)
    return incident


def add_call(desk: Desk, incident_id: str | int, name: str, phone: str) -> None:
    incident, number = desk.open_incident(incident_id), CALLS.next_id(desk.connection)
    name, phone = checked_text(name, "The caller's name", 200), checked_text(phone, "The caller's phone", 40)
    CALLS.save(desk.connection, PhoneCall(number, incident.id, desk.now, desk.actor, name, phone))
    desk.note(incident.id, "call", private={"name": name, "phone": phone})


def update_incident(
    desk: Desk, incident_id: str, changes: dict[str, Any], more_notes: str = ""
) -> tuple[Incident, Incident]:
    """Notes are only ever added to, so that two call takers cannot overwrite each other. Returns before and after."""
    before = desk.open_incident(incident_id)
    incident = _checked(replace(before, **changes).with_notes(new_note(desk, more_notes)))
    if incident.point != before.point and before.area == area_at(desk.connection, before.point):  # not transferred
        incident = replace(incident, area=area_at(desk.connection, incident.point))
    if incident == before:
        return before, incident
    _save(desk, incident, before, "updated")
    return before, incident


def new_note(desk: Desk, text: str) -> Note:
    return Note(checked_text(text, "notes", MAX_NOTES), desk.now, desk.actor)


def _checked(incident: Incident) -> Incident:
    return replace(
        incident,
        priority=checked_priority(incident.priority),
        reason=checked_name(incident.reason, "reason"),
        address=checked_text(incident.address, "address", 300),
        landmark=checked_text(incident.landmark, "landmark", 300),
    )


def _save(desk: Desk, incident: Incident, before: Incident | None, what: str) -> None:
    INCIDENTS.save(desk.connection, incident)
    incidents.index_address(desk.connection, incident, before)
    desk.note(
        incident.id,
        what,
        text=f"Priority {incident.priority}",
        is_alert=incident.priority == 1 and incident.state is State.QUEUED and (before is None or before.priority != 1),
        private={name: getattr(incident, name) for name in ("reason", "address", "landmark", "notes", "details")},
        kind=incident.kind,
        latitude=incident.point.latitude,
        longitude=incident.point.longitude,
        due=iso(incident.due_at),
        area=incident.area,
    )
