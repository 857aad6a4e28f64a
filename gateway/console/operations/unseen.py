"""Changes that first check what the screen showed, so that nobody undoes or doubles a colleague's work unawares."""

from typing import Any

from dispatch.assignments import assign
from dispatch.unit_of_work import UnitOfWork
from domain.access import Caller, Role
from domain.assignments import Assignment
from domain.errors import Conflict
from domain.text import quote
from gateway.console.operations.service import CONSOLE, change
from gateway.operations.views import View
from gateway.wsdl.declare import Call, Int, Long, Number, Text, all_optional, list_of
from gateway.wsdl.dispatch.assignments import offer_to_fastest
from gateway.wsdl.dispatch.incidents import update_incident
from gateway.wsdl.dispatch.service import INCIDENT, REQUEST_ID, UNIT
from gateway.wsdl.dispatch.units import WANTED

SEEN_JOBS = all_optional(seen=list_of("SeenJobs", "job", Long))
CORRECTED = all_optional(latitude=Number, longitude=Number, priority=Int, reason=Text, address=Text, landmark=Text)


class Unseen(Conflict):
    """The screen asks the person, and may send the form again with these fields."""

    def __init__(self, text: str, again: dict[str, Any]) -> None:
        super().__init__(text)
        self.again = again


@change("SendUnit", INCIDENT | UNIT | all_optional(reason=Text, rankingID=Text) | SEEN_JOBS)
def send_unit(
    uow: UnitOfWork,
    _: Caller,
    incident_id: str,
    agency: str,
    code: str,
    reason: str | None,
    ranking_id: str | None,
    seen: list[int] | None,
) -> list[str]:
    earlier = assign.jobs_on(uow, incident_id)
    # Tried first, so that nobody is asked about a unit that cannot go. A refusal undoes it.
    warnings = assign.assign(uow, incident_id, agency, code, reason or "", ranking_id)
    _require_seen(earlier, seen)
    return [warning for warning in warnings if warning not in assign.already_sent(earlier)]


@CONSOLE.operation("OfferToUnits", Role.DISPATCHER, INCIDENT | WANTED | SEEN_JOBS | REQUEST_ID, {})
def offer_to_units(
    call: Call, incident_id: str, kind: str | None, unit_class: str | None, seen: list[int] | None, request: str | None
) -> View:
    def check(earlier: list[Assignment]) -> list[str]:
        _require_seen(earlier, seen)
        return []

    return offer_to_fastest(call, incident_id, kind, unit_class, request, check)


@change(
    "CorrectIncident",
    INCIDENT | CORRECTED | {f"seen.{name}": model for name, model in CORRECTED.items()},
    role=Role.CALL_TAKER,
)
def correct_incident(uow: UnitOfWork, _: Caller, incident_id: str, *given: Any) -> Any:
    """Each corrected field comes with what it showed when the person began to change it."""
    incident, wanted, seen = uow.open_incident(incident_id), given[: len(CORRECTED)], given[len(CORRECTED) :]
    point = incident.point
    present = (point.latitude, point.longitude, incident.priority, incident.reason, incident.address, incident.landmark)
    overtaken = {
        name: now
        for name, now, new, old in zip(CORRECTED, present, wanted, seen, strict=True)
        if new is not None and old is not None and now not in (old, new)
    }
    if overtaken:
        names, values = ", ".join(overtaken), ", ".join(quote(str(value)) for value in overtaken.values())
        again = {f"seen.{name}": value for name, value in overtaken.items()}
        raise Unseen(f"Someone else has just changed the {names} to {values}.", again)
    return update_incident(uow, incident_id, *wanted, None)


def _require_seen(jobs: list[Assignment], seen: list[int] | None) -> None:
    if any(job.id not in (seen or ()) for job in jobs):
        raise Unseen(assign.already_sent(jobs)[0], {"seen": ",".join(str(job.id) for job in jobs)})
