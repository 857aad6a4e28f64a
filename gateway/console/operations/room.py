"""What the control room, admissions and auditors do beyond the SOAP services."""

from datetime import datetime

from dispatch.care.hospitals import find_hospital
from dispatch.incidents import supervision
from dispatch.incidents.calls import NewIncident, add_call, create_incident
from dispatch.incidents.corrections import correct_incident
from dispatch.unit_of_work import UnitOfWork
from domain.access import Caller, Role
from domain.clock import iso
from domain.errors import InvalidArgument
from domain.incidents import IncidentKind
from gateway.audit.background import start_verifying
from gateway.console.operations.service import CONSOLE, change
from gateway.operations.views import View
from gateway.wsdl.declare import Call, Int, Text, Time, all_optional
from gateway.wsdl.dispatch.incident_types import CALLER
from gateway.wsdl.dispatch.service import INCIDENT, UNIT

TRANSFER_REASON = "Transfer between hospitals"


@change(
    "AddCallAndNotes",
    {**INCIDENT, **CALLER, **all_optional(priority=Int, reason=Text, address=Text, landmark=Text, notes=Text)},
    role=Role.CALL_TAKER,
)
def add_call_and_notes(
    uow: UnitOfWork,
    _: Caller,
    incident_id: str,
    name: str | None,
    phone: str | None,
    priority: int | None,
    *told: str | None,
) -> View:
    """A call turns out to be about a known incident. Nothing that was typed is lost, and a worse priority counts."""
    add_call(uow, incident_id, name or "", phone or "")
    known = uow.open_incident(incident_id).priority
    # The form starts at priority 1, so that counts only once a reason has been given.
    changes = {"priority": priority} if priority and told[0] and priority < known else {}
    warnings = correct_incident(uow, incident_id, changes, " · ".join(filter(None, told)))
    return {"incidentID": incident_id, "warnings": warnings}


@change("HandIncidentTo", {**INCIDENT, "user": Text}, role=Role.SUPERVISOR)
def hand_incident_to(uow: UnitOfWork, _: Caller, incident_id: str, user: str) -> None:
    supervision.hand_to(uow, incident_id, user)


@change("DivertUnit", INCIDENT | UNIT, role=Role.SUPERVISOR)
def divert_unit(uow: UnitOfWork, _: Caller, incident_id: str, agency: str, code: str) -> list[str]:
    return supervision.divert(uow, incident_id, agency, code)


@change(
    "RequestTransfer",
    {"origin": Text, "destination": Text, "priority": Int, "authorisationCode": Text}
    | all_optional(time=Time, notes=Text),
    role=Role.ADMISSIONS,
)
def request_transfer(
    uow: UnitOfWork,
    caller: Caller,
    origin: str,
    destination: str,
    priority: int,
    authorisation: str,
    time: datetime | None,
    notes: str | None,
) -> View:
    caller.require_hospital(origin)
    start, end = (find_hospital(uow.connection, name) for name in (origin, destination))
    if start == end:
        raise InvalidArgument("Choose another hospital as the destination.")
    details = {"origin": start.name, "destination": end.name, "authorisationCode": authorisation}
    new = NewIncident(
        start.point,
        TRANSFER_REASON,
        priority,
        start.address,
        start.name,
        notes or "",
        kind=IncidentKind.TRANSFER,
        details=details | {"time": iso(time or uow.now)},
        due_at=time,
    )
    return {"incidentID": str(create_incident(uow, new).id)}


@CONSOLE.operation("VerifyLog", Role.AUDITOR, {}, {})
def verify_log(call: Call) -> View:
    start_verifying(call.gateway.site)
    return {}
