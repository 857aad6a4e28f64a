"""Which lines of the timeline are worth a notification, for whom, and in what words."""

from dataclasses import dataclass
from typing import Any

from dispatch.unit_of_work import find_incident
from domain.access import Role, User, crew_scope
from domain.assignments import Release
from domain.hospitals import name_key
from domain.incidents import TimelineEvent
from domain.wording import Phrase
from storage.engine.database import Connection
from storage.queries.incidents import ASSIGNMENTS

FOR_HOSPITALS = ("transport_requested", "transport_expected", "transport_cancelled")
EVENTS = ("assigned", "offered", "released", "updated", "move_ordered", "message_to_crew", *FOR_HOSPITALS)


@dataclass(frozen=True, slots=True)
class Notification:
    page: str  # crew or hospital
    scope: str
    topic: str
    text: str

    def is_for(self, user: User) -> bool:
        return user.role is Role.CREW if self.page == "crew" else user.role.is_hospital_staff


def notifications_of(connection: Connection, event: TimelineEvent, facts: dict[str, Any]) -> list[Notification]:
    """`facts` are those of the event's audit entry."""
    if event.type in FOR_HOSPITALS:  # whose text is the hospital's name
        return [Notification("hospital", name_key(event.text), f"transport {facts['transportID']}", _arrival(event))]
    if event.type == "move_ordered":
        text = Phrase("{unit}: move to {base}.", unit=event.code, base=event.text)
        return [Notification("crew", crew_scope(event.agency or "", event.code or ""), "move", text)]
    if event.type == "message_to_crew":
        text = Phrase("New message for {unit}.", unit=event.code)
        return [Notification("crew", crew_scope(event.agency or "", event.code or ""), "message", text)]
    number = find_incident(connection, event.incident_id or 0).number
    if event.type == "updated":
        jobs = ASSIGNMENTS.all(connection, incident_id=event.incident_id)
        scopes = [crew_scope(job.agency, job.code) for job in jobs if job.holds_unit]
        text = Phrase("Incident {incident} has changed.", incident=number)
        return [Notification("crew", scope, f"change {event.incident_id}", text) for scope in scopes]
    scope, order = crew_scope(event.agency or "", event.code or ""), _order(event, number, facts.get("release"))
    return [Notification("crew", scope, f"incident {event.incident_id}", order)] if order else []


def _order(event: TimelineEvent, number: str, release: str | None) -> str | None:
    named = {"unit": event.code, "incident": number}
    if event.type == "assigned":
        return Phrase("New order for {unit}: incident {incident}.", **named)
    if event.type == "offered":
        return Phrase("Offer for {unit}: incident {incident}. The first to accept gets it.", **named)
    if release == Release.WITHDRAWN:
        return Phrase("The offer of incident {incident} to {unit} is withdrawn.", **named)
    if release in (Release.EFFECTIVE, Release.MOVED):
        return None
    return Phrase("{unit} is no longer on incident {incident}.", **named)


def _arrival(event: TimelineEvent) -> str:
    if event.type == "transport_requested":
        return Phrase("Unit {unit} asks to bring a patient.", unit=event.code)
    if event.type == "transport_expected":
        return Phrase("Unit {unit} is bringing a patient.", unit=event.code)
    return Phrase("The transport by unit {unit} is cancelled.", unit=event.code)
