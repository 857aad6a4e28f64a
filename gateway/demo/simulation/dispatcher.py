"""A simulated dispatcher, who works only through the SOAP service, and only on its own incidents."""

from collections.abc import Callable, Sequence
from typing import Any

from domain.incidents import IncidentOutcome, IncidentState
from gateway.demo.scenarios import Call
from gateway.demo.simulation.client import warn_on_failure
from gateway.demo.simulation.phone_unit import RADIO_AGENCY
from gateway.terminal.printing import say

TOKEN_NAME = "demo"
DEMO_OPERATOR = f"token:{TOKEN_NAME}"
SECONDS_BETWEEN_CALLS = 50
QUEUE_SECONDS = {1: 45, 2: 45, 3: 150}  # a visitor's chance to send a unit first
MAX_QUEUED = 3
MAX_ACTIVE = 14


class Dispatcher:
    def __init__(self, service: Any, next_call: Callable[[], Call]) -> None:
        self._service = service
        self._next_call = next_call
        self._until_next_call = float(SECONDS_BETWEEN_CALLS)
        self._waited: dict[str, float] = {}

    def work(self, seconds: float, incidents: Sequence[Any]) -> None:
        own = [incident for incident in incidents if incident.operator == DEMO_OPERATOR]
        queued = [incident for incident in own if incident.state == IncidentState.QUEUED]
        has_room = sum(incident.state == IncidentState.ACTIVE for incident in own) < MAX_ACTIVE
        self._waited = {incident.incidentID: self._waited.get(incident.incidentID, 0) + seconds for incident in queued}
        for incident in own:
            with warn_on_failure():
                if incident.state == IncidentState.ATTENDED:
                    self._close(incident)
                elif has_room and self._waited.get(incident.incidentID, 0) >= QUEUE_SECONDS[incident.priority]:
                    self._waited[incident.incidentID] = 0
                    self._send_the_fastest(incident)
        self._until_next_call -= seconds
        if not queued or (self._until_next_call <= 0 and len(queued) < MAX_QUEUED):
            with warn_on_failure():
                self._take_a_call()

    def _take_a_call(self) -> None:
        call, self._until_next_call = self._next_call(), SECONDS_BETWEEN_CALLS
        place, reason, priority = call.address, call.ailment.reason, call.ailment.priority
        details = {"address": place.label, "callerName": call.name, "callerPhone": call.phone}
        created = self._service.CreateIncident(place.point.latitude, place.point.longitude, priority, reason, **details)
        say(f"Incident {created.incidentID}: {reason}, priority {priority}, at {place.label}.")

    def _send_the_fastest(self, incident: Any) -> None:
        ranking = self._service.FindClosestUnits(incident.latitude, incident.longitude, incidentID=incident.incidentID)
        candidates = ranking.candidates.candidate if ranking.candidates else ()
        if unit := next((candidate for candidate in candidates if candidate.agency != RADIO_AGENCY.code), None):
            self._service.AssignUnit(incident.incidentID, unit.agency, unit.code)
            say(f"Incident {incident.incidentID}: sent {unit.agency} {unit.code}, {unit.seconds / 60:.1f} min away.")

    def _close(self, incident: Any) -> None:
        self._service.CloseIncident(incident.incidentID, IncidentOutcome.EFFECTIVE.value)
        steps = ", ".join(step.name for step in incident.assignments.assignment[-1].steps.step)
        say(f"Incident {incident.incidentID} closed: {steps}.")
