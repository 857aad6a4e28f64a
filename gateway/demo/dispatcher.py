"""A stand-in for the control room, which works only through the SOAP service."""

import random
from collections.abc import Sequence
from typing import Any

import zeep

from domain.geo import Point
from gateway.cli.common import say

REASONS = {
    "Chest pain": 1,
    "Road accident": 1,
    "Breathing difficulty": 1,
    "Fall at home": 2,
    "Abdominal pain": 2,
    "Sprained ankle": 3,
}
SECONDS_BETWEEN_CALLS = 40
MAX_OPEN = 6


def dispatch_client(url: str, token: str) -> Any:
    client = zeep.Client(f"{url}/soap/dispatch?wsdl")
    client.transport.session.headers["Authorization"] = f"Bearer {token}"
    return client.service


class Dispatcher:
    def __init__(self, service: Any, places: Sequence[Point]) -> None:
        self._service = service
        self._places = places
        self._chance = random.Random(61)
        self._until_next_call = 0.0

    def work(self, seconds: float) -> None:
        incidents = self._service.ListOpenIncidents()
        self._until_next_call -= seconds
        if self._until_next_call <= 0 and len(incidents) < MAX_OPEN:
            self._until_next_call = SECONDS_BETWEEN_CALLS
            place, (reason, priority) = self._chance.choice(self._places), self._chance.choice(list(REASONS.items()))
            created = self._service.CreateIncident(place.latitude, place.longitude, priority, reason)
            say(f"Incident {created.incidentID}: {reason}, priority {priority}, at {place}.")
        for incident in incidents:
            if incident.state == "queued":
                self._send_the_fastest(incident)
            elif incident.state == "attended":
                self._service.CloseIncident(incident.incidentID, "effective")
                steps = ", ".join(step.name for step in incident.assignments.assignment[-1].steps.step)
                say(f"Incident {incident.incidentID} closed: {steps}.")

    def _send_the_fastest(self, incident: Any) -> None:
        ranking = self._service.FindClosestUnits(incident.latitude, incident.longitude, incidentID=incident.incidentID)
        for unit in ranking.candidates.candidate[:1] if ranking.candidates else ():
            self._service.AssignUnit(incident.incidentID, unit.agency, unit.code)
            say(f"Incident {incident.incidentID}: sent {unit.agency} {unit.code}, {unit.seconds / 60:.1f} min away.")
