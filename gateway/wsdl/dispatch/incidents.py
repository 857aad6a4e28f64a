"""Operations that open, change and end an incident."""

from datetime import datetime
from typing import Any

from dispatch.incidents import areas, calls, catalogue, closing
from dispatch.incidents.corrections import correct_incident
from dispatch.unit_of_work import UnitOfWork
from domain.access import Role
from domain.clock import TOLERANCE, iso
from domain.errors import InvalidArgument
from domain.geo import checked_point
from domain.incidents import IncidentKind, IncidentOutcome
from domain.text import choose
from domain.units import UnitKind
from gateway.operations.incident_views import DETAILS_OF_KIND
from gateway.operations.views import View
from gateway.wsdl.declare import Int, Text, Warnings, all_optional, list_of, optional, record, revision_2
from gateway.wsdl.dispatch.incident_types import CALLER, DETAILS, AreaNames, IncidentIDs
from gateway.wsdl.dispatch.service import INCIDENT, MAYBE_POSITION, POSITION, UNIT, change, maybe_point

UnitKeys = list_of("UnitKeys", "unit", record("UnitKey", **UNIT))
WHERE_AND_WHAT = all_optional(address=Text, landmark=Text, notes=Text)


@change(
    "CreateIncident",
    {
        **POSITION,
        "priority": optional(Int),
        "reason": Text,
        **WHERE_AND_WHAT,
        **CALLER,
        "area": optional(Text),
        **DETAILS,
    },
    {**INCIDENT, "possibleDuplicates": IncidentIDs, "warnings": revision_2(Warnings)},
    Role.CALL_TAKER,
)
def create_incident(
    uow: UnitOfWork,
    latitude: float,
    longitude: float,
    priority: int | None,
    reason: str,
    address: str | None,
    landmark: str | None,
    notes: str | None,
    caller_name: str | None,
    caller_phone: str | None,
    area: str | None,
    *details: View | None,
) -> View:
    """Open an incident. It is an emergency unless it has the details of another kind."""
    kind, fields, due_at = _kind_of(details)
    new = calls.NewIncident(
        point=checked_point(latitude, longitude),
        reason=reason,
        priority=priority,
        address=address or "",
        landmark=landmark or "",
        notes=notes or "",
        caller_name=caller_name or "",
        caller_phone=caller_phone or "",
        area=area,
        kind=kind,
        details=fields,
        due_at=due_at,
    )
    incident = calls.create_incident(uow, new)
    is_past = due_at is not None and uow.now - due_at > TOLERANCE
    return {
        "incidentID": str(incident.id),
        "possibleDuplicates": [str(number) for number in incident.possible_duplicates],
        "warnings": ["Its time has passed, so the incident is in the queue now."] if is_past else [],
    }


@change(
    "UpdateIncident",
    {**INCIDENT, **MAYBE_POSITION, **all_optional(priority=Int, reason=Text), **WHERE_AND_WHAT},
    role=Role.CALL_TAKER,
)
def update_incident(
    uow: UnitOfWork, incident_id: str, latitude: float | None, longitude: float | None, *given: Any
) -> list[str]:
    """Change what is given; notes are added to the old ones. Units on the way get the corrected order."""
    *values, notes = maybe_point(latitude, longitude), *given
    named = zip(("point", "priority", "reason", "address", "landmark"), values, strict=True)
    changes = {name: value for name, value in named if value is not None}
    return correct_incident(uow, incident_id, changes, notes or "")


@change("AddCall", {**INCIDENT, **CALLER}, role=Role.CALL_TAKER)
def add_call(uow: UnitOfWork, incident_id: str, name: str | None, phone: str | None) -> None:
    """Record another caller about the same incident."""
    calls.add_call(uow, incident_id, name or "", phone or "")


@change("MergeIncidents", {"duplicateID": Text, "intoID": Text, "keepUnits": optional(UnitKeys)})
def merge_incidents(uow: UnitOfWork, duplicate_id: str, into_id: str, kept: list[View] | None) -> list[str]:
    """Move the duplicate's calls and the kept units, release its other units, and close it."""
    return closing.merge(uow, duplicate_id, into_id, [(unit["agency"], unit["code"]) for unit in kept or ()])


@change("TransferIncident", {**INCIDENT, "area": Text})
def transfer_incident(uow: UnitOfWork, incident_id: str, area: str) -> None:
    """Hand an incident to another dispatch area."""
    areas.transfer(uow, incident_id, area)


@change("RequestSupport", {**INCIDENT, "areas": AreaNames})
def request_support(uow: UnitOfWork, incident_id: str, names: list[str]) -> None:
    """Show an incident in other areas' lists too."""
    areas.request_support(uow, incident_id, names)


@change("CloseIncident", {**INCIDENT, "outcome": Text})
def close_incident(uow: UnitOfWork, incident_id: str, outcome: str) -> list[str]:
    """Close an incident that has no unit on it."""
    return closing.close_incident(uow, incident_id, choose(IncidentOutcome, outcome, "outcome"))


@change("CancelIncident", INCIDENT)
def cancel_incident(uow: UnitOfWork, incident_id: str) -> list[str]:
    """Cancel an incident and its assignments."""
    return closing.cancel_incident(uow, incident_id)


@change("ReportFound", {**INCIDENT, "notes": optional(Text)})
def report_found(uow: UnitOfWork, incident_id: str, notes: str | None) -> list[str]:
    """End the search for a missing person or a lost vehicle, and call its units off."""
    return closing.report_found(uow, incident_id, notes or "")


@change("SaveReason", {"name": Text, "priority": Int, "procedure": optional(Text)}, role=Role.ADMIN)
def save_reason(uow: UnitOfWork, name: str, priority: int, procedure: str | None) -> None:
    """Add a reason to the catalogue, or replace it."""
    catalogue.save_reason(uow, name, priority, procedure or "")


@change("RemoveReason", {"name": Text}, role=Role.ADMIN)
def remove_reason(uow: UnitOfWork, name: str) -> None:
    """Take a reason out of the catalogue. Incidents keep it."""
    catalogue.remove_reason(uow, name)


def _kind_of(details: tuple[View | None, ...]) -> tuple[IncidentKind, View, datetime | None]:
    given = [(IncidentKind(kind), detail) for kind, detail in zip(DETAILS_OF_KIND, details, strict=True) if detail]
    if len(given) > 1:
        raise InvalidArgument(f"Give at most one of {', '.join(DETAILS)}.")
    kind, fields = given[0] if given else (IncidentKind.EMERGENCY, {})
    for post in fields.get("posts", ()):
        post["unitKinds"] = [choose(UnitKind, name, "unitKind") for name in post["unitKinds"]]
    due = fields.get("time")
    return kind, fields | ({"time": iso(due)} if due else {}), due
