"""Stand-ins for the hospitals' staff, slow enough that a visitor can act first."""

from collections.abc import Sequence
from typing import Any

from domain.assignments import Step
from domain.care import TransportState
from gateway.demo.simulation.client import open_assignments, warn_on_failure

SECONDS_TO_ACT = 30


class HospitalStaff:
    def __init__(self, care: Any) -> None:
        self._care = care
        self._waited: dict[tuple[int, str, str], float] = {}

    def work(self, seconds: float, incidents: Sequence[Any], transports: Sequence[Any]) -> None:
        driving = {
            (incident.incidentID, job.agency, job.code)
            for incident in incidents
            for job in open_assignments(incident)
            if job.step != Step.HANDED_OVER
        }
        tasks = [
            (transport.transportID, transport.hospital, task)
            for transport in transports
            if (task := _task(transport.state, (transport.incidentID, transport.agency, transport.code) in driving))
        ]
        self._waited = {task: self._waited.get(task, 0) + seconds for task in tasks}
        for (number, _, operation), waited in self._waited.items():
            if waited >= SECONDS_TO_ACT:
                with warn_on_failure():
                    self._care[operation](number, *([True] if operation == "AnswerTransport" else []))


def _task(state: str, is_driving: bool) -> str | None:
    if state == TransportState.REQUESTED:
        return "AnswerTransport"
    if state == TransportState.EXPECTED and not is_driving:
        return "ConfirmArrival"
    return "ConfirmCare" if state == TransportState.ARRIVED else None
