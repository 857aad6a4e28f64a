"""An incident: its public fields, and opening, correcting and ending it."""

from datetime import datetime
from typing import Annotated, Any, TypedDict

from dispatch.care.hospitals import find_hospital
from dispatch.incidents import areas, calls, closing, corrections, supervision
from dispatch.unit_of_work import UnitOfWork
from domain.access import Caller, Role
from domain.clock import TOLERANCE, iso
from domain.errors import InvalidArgument
from domain.geo import Point
from domain.incidents import IncidentKind, IncidentOutcome
from domain.text import quote
from domain.units import UnitKind
from domain.wording import Label, Phrase
from gateway.operations.assignments import UnseenChange
from gateway.operations.core.declare import CONSOLE, DISPATCH, Warnings
from gateway.operations.core.schema import REVISION_2, Changes, Record, Wire, public_name
from gateway.operations.units import UnitKeys

TRANSFER_REASON = "Transfer between hospitals"

IncidentIDs = Annotated[list[str], Wire(type_name="IncidentIDs", item_name="incident_id")]
AreaNames = Annotated[list[str], Wire(type_name="AreaNames", item_name="area")]


class Description(TypedDict, total=False):
    """Each of these is given when an incident is opened, can be corrected, and is in every answer that shows it."""

    address: str
    landmark: str


class Essentials(TypedDict, total=False):
    point: Point
    priority: int
    reason: str


class Correction(Essentials, Description):
    pass


class Transfer(Record):
    origin: str
    destination: str
    time: datetime
    authorisation_code: str


class Post(Record):
    name: str
    point: Point
    unit_kinds: list[UnitKind]


class PlannedEvent(Record):
    time: datetime
    posts: list[Post]


class MissingPerson(Record):
    description: str
    name: str | None
    age: int | None
    last_seen: str | None


class LostVehicle(Record):
    plate: str
    description: str | None
    last_seen: str | None


class Details(TypedDict, total=False):
    """Each is named after its `IncidentKind`. An incident has at most one."""

    transfer: Transfer
    event: PlannedEvent
    missing_person: MissingPerson
    lost_vehicle: LostVehicle


class Created(Record):
    incident_id: str
    possible_duplicates: IncidentIDs
    warnings: Annotated[Warnings, REVISION_2]


class IncidentReference(Record):
    incident_id: str
    warnings: Warnings


@DISPATCH.operation(Role.CALL_TAKER)
def create_incident(
    uow: UnitOfWork,
    *,
    point: Point,
    priority: int | None = None,
    reason: str,
    description: Description,
    notes: str = "",
    caller_name: str = "",
    caller_phone: str = "",
    area: str | None = None,
    details: Details,
    external_id: Annotated[str | None, REVISION_2] = None,
) -> Created:
    """Open an incident. It is an emergency unless it has the details of another kind."""
    kind, stored_details, due_at = _kind_of(details)
    new = calls.NewIncident(
        point,
        reason,
        priority,
        **description,
        notes=notes,
        caller_name=caller_name,
        caller_phone=caller_phone,
        area=area,
        kind=kind,
        details=stored_details,
        due_at=due_at,
        external_id=external_id,
    )
    incident = calls.create_incident(uow, new)
    is_past = due_at is not None and uow.now - due_at > TOLERANCE
    return Created(
        incident_id=str(incident.id),
        possible_duplicates=[str(number) for number in incident.possible_duplicates],
        warnings=[Phrase("Its time has passed, so the incident is in the queue now.")] if is_past else [],
    )


@CONSOLE.operation(Role.ADMISSIONS)
def request_transfer(
    uow: UnitOfWork,
    caller: Caller,
    origin: str,
    destination: str,
    priority: int,
    authorisation_code: str,
    time: datetime | None = None,
    notes: str = "",
) -> IncidentReference:
    caller.require_hospital(origin)
    start, end = (find_hospital(uow.connection, name) for name in (origin, destination))
    if start == end:
        raise InvalidArgument("Choose another hospital as the destination.")
    transfer = Transfer(
        origin=start.name, destination=end.name, time=time or uow.now, authorisation_code=authorisation_code
    )
    created = create_incident(
        uow,
        point=start.point,
        priority=priority,
        reason=TRANSFER_REASON,
        description={"address": start.address, "landmark": start.name},
        notes=notes,
        details={"transfer": transfer},
    )
    return IncidentReference(incident_id=created["incidentID"], warnings=[])


@DISPATCH.operation(Role.CALL_TAKER)
def update_incident(uow: UnitOfWork, incident_id: str, changes: Changes[Correction], notes: str = "") -> Warnings:
    """Change what is given; notes are added to the old ones. Units on the way get the corrected order."""
    return corrections.correct_incident(uow, incident_id, dict(changes), notes)


@CONSOLE.operation(Role.CALL_TAKER)
def correct_incident(
    uow: UnitOfWork,
    incident_id: str,
    changes: Changes[Correction],
    seen: Annotated[Changes[Correction], Wire(prefix="seen.")],
) -> Warnings:
    """UpdateIncident, but each field comes with what it showed when the person began to change it."""
    incident = uow.open_incident(incident_id)
    present = _by_field({name: getattr(incident, name) for name in changes})
    new, old = _by_field(dict(changes)), _by_field(dict(seen))
    if overtaken := {name: now for name, now in present.items() if name in old and now not in (old[name], new[name])}:
        text = Phrase(
            "Someone else has just changed the {fields} to {values}.",
            fields=[Label(name) for name in overtaken],
            values=[quote(str(value)) for value in overtaken.values()],
        )
        raise UnseenChange(text, {f"seen.{name}": value for name, value in overtaken.items()})
    return update_incident(uow, incident_id, changes)


@DISPATCH.operation(Role.CALL_TAKER)
def add_call(uow: UnitOfWork, incident_id: str, caller_name: str = "", caller_phone: str = "") -> None:
    """Record another caller about the same incident."""
    calls.add_call(uow, incident_id, caller_name, caller_phone)


@CONSOLE.operation(Role.CALL_TAKER)
def add_call_and_notes(
    uow: UnitOfWork,
    *,
    incident_id: str,
    caller_name: str = "",
    caller_phone: str = "",
    priority: int | None = None,
    reason: str = "",
    description: Description,
    notes: str = "",
) -> IncidentReference:
    """A call turns out to be about a known incident. Nothing that was typed is lost, and a worse priority counts."""
    calls.add_call(uow, incident_id, caller_name, caller_phone)
    known = uow.open_incident(incident_id).priority
    # The form starts at priority 1, so that counts only once a reason has been given.
    changes = {"priority": priority} if priority and reason and priority < known else {}
    told = " · ".join(str(text) for text in (reason, *description.values(), notes) if text)
    return IncidentReference(
        incident_id=incident_id, warnings=corrections.correct_incident(uow, incident_id, changes, told)
    )


@DISPATCH.operation(Role.DISPATCHER)
def merge_incidents(uow: UnitOfWork, duplicate_id: str, into_id: str, keep_units: UnitKeys | None = None) -> Warnings:
    """Move the duplicate's calls and the kept units, release its other units, and close it."""
    return closing.merge(uow, duplicate_id, into_id, [(unit["agency"], unit["code"]) for unit in keep_units or ()])


@DISPATCH.operation(Role.DISPATCHER)
def transfer_incident(uow: UnitOfWork, incident_id: str, area: str) -> None:
    """Hand an incident to another dispatch area."""
    areas.transfer(uow, incident_id, area)


@DISPATCH.operation(Role.DISPATCHER)
def request_support(uow: UnitOfWork, incident_id: str, names: Annotated[AreaNames, Wire(wire_name="areas")]) -> None:
    """Show an incident in other areas' lists too."""
    areas.request_support(uow, incident_id, names)


@CONSOLE.operation(Role.SUPERVISOR)
def hand_incident_to(uow: UnitOfWork, incident_id: str, user: str) -> None:
    supervision.hand_to(uow, incident_id, user)


@DISPATCH.operation(Role.DISPATCHER)
def close_incident(uow: UnitOfWork, incident_id: str, outcome: IncidentOutcome) -> Warnings:
    """Close an incident that has no unit on it."""
    return closing.close_incident(uow, incident_id, outcome)


@DISPATCH.operation(Role.DISPATCHER)
def cancel_incident(uow: UnitOfWork, incident_id: str) -> Warnings:
    """Cancel an incident and its assignments."""
    return closing.cancel_incident(uow, incident_id)


@DISPATCH.operation(Role.DISPATCHER)
def report_found(uow: UnitOfWork, incident_id: str, notes: str = "") -> Warnings:
    """End the search for a missing person or a lost vehicle, and call its units off."""
    return closing.report_found(uow, incident_id, notes)


def _kind_of(details: Details) -> tuple[IncidentKind, dict[str, Any], datetime | None]:
    """The kind, its details as they are stored, and when the incident is due."""
    given: dict[str, Any] = dict(details)
    if len(given) > 1:
        raise InvalidArgument("Give at most one of transfer, event, missingPerson, lostVehicle.")
    kind, fields = given.popitem() if given else (IncidentKind.EMERGENCY, {})
    due_at = fields.get("time")
    return IncidentKind(kind), fields | ({"time": iso(due_at)} if due_at else {}), due_at


def _by_field(values: dict[str, Any]) -> dict[str, Any]:
    """Under the names that the form has."""
    point = values.pop("point", None)
    coordinates = {"latitude": point.latitude, "longitude": point.longitude} if point else {}
    return coordinates | {public_name(name): value for name, value in values.items()}
