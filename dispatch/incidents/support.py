"""Asking other areas for support, and their answers."""

from collections.abc import Iterator

from dispatch.incidents.areas import find_area
from dispatch.unit_of_work import UnitOfWork
from domain.access import Caller, Role
from domain.alerts import Alert
from domain.errors import Conflict, Forbidden
from domain.incidents import Incident, IncidentState, Note
from domain.support import PartState, areas_in, with_parts
from domain.text import checked_text, fold
from domain.units import Unit
from domain.wording import Phrase
from storage.queries.incidents import INCIDENTS


def request_support(uow: UnitOfWork, incident_id: str, area_names: list[str]) -> None:
    incident = uow.open_incident(incident_id)
    asked = [find_area(uow.connection, name).name for name in area_names]
    new = [name for name in dict.fromkeys(asked) if name not in (incident.area, *incident.support)]
    if not new:
        raise Conflict("Name an area that is not already on incident {incident}.", incident=incident.number)
    INCIDENTS.save(uow.connection, with_parts(incident, new, PartState.REQUESTED))
    uow.record(incident.id, "support_requested", text=", ".join(new), is_alert=True)


def answer_support(uow: UnitOfWork, incident_id: str | int, area: str, accepts: bool, reason: str = "") -> None:
    incident, name = uow.open_incident(incident_id), find_area(uow.connection, area).name
    if name not in areas_in(incident, PartState.REQUESTED):
        raise Conflict(
            "Incident {incident} is not waiting for an answer from {area}.", incident=incident.number, area=name
        )
    note = Note(checked_text(reason, "reason", 1000), uow.now, uow.actor)
    state = PartState.ACCEPTED if accepts else PartState.DECLINED
    INCIDENTS.save(uow.connection, with_parts(incident.with_notes(note), [name], state))
    private = {"reason": note.text} if note.text else None
    uow.record(incident.id, f"support_{state}", text=name, is_alert=not accepts, private=private)


def note_unit_sent(uow: UnitOfWork, incident: Incident, unit: Unit) -> list[str]:
    """Sending one of its units is an area's yes. Any unit may be sent, but one from elsewhere gets a warning."""
    if unit.area in areas_in(incident, PartState.REQUESTED):
        answer_support(uow, incident.id, unit.area, True)
    if unit.area and incident.area and unit.area not in (incident.area, *incident.support):
        return [Phrase("Unit {unit} belongs to {area}. Tell its desk.", unit=unit.code, area=unit.area)]
    return []


def require_own_area(caller: Caller, area: str | None) -> None:
    if area and caller.desk and fold(area) != fold(caller.desk) and not caller.may(Role.SUPERVISOR):
        raise Forbidden("Only the desk of {area}, or a supervisor, can decide that.", area=area)


def support_alerts(incident: Incident) -> Iterator[Alert]:
    if asked := areas_in(incident, PartState.REQUESTED):
        text = Phrase("Support is asked of {areas}, with no answer yet.", areas=asked)
        yield Alert("support_requested", incident.id, None, None, text)
    if (declined := areas_in(incident, PartState.DECLINED)) and incident.state is IncidentState.QUEUED:
        text = Phrase("Support was declined by {areas}.", areas=declined)
        yield Alert("support_declined", incident.id, None, None, text)
