"""Incidents under their public names. Whoever may not dispatch gets nothing about a caller or a patient."""

from dataclasses import asdict
from datetime import datetime

from dispatch.incidents.board import Case
from domain.alerts import Alert
from domain.assignments import Assignment
from domain.incidents import Incident, PhoneCall, TimelineEvent
from gateway.operations.views import View

DETAILS_OF_KIND = {
    "transfer": "transfer",
    "event": "event",
    "missing_person": "missingPerson",
    "lost_vehicle": "lostVehicle",
}


def incident_view(case: Case, is_private: bool) -> View:
    incident = case.incident
    return {
        "incidentID": str(incident.id),
        "kind": incident.kind,
        "state": incident.state,
        "priority": incident.priority,
        "reason": incident.reason,
        "latitude": incident.point.latitude,
        "longitude": incident.point.longitude,
        "address": incident.address or None,
        "landmark": incident.landmark or None,
        "area": incident.area,
        "supportAreas": incident.support,
        "operator": incident.operator,
        "createdAt": incident.created_at,
        "dueAt": incident.due_at,
        "possibleDuplicates": [str(number) for number in incident.possible_duplicates],
        "alert": incident.alert,
        "outcome": incident.closing,
        "closedAt": incident.closed_at,
        "mergedInto": incident.merged_into and str(incident.merged_into),
        "assignments": [
            _assignment_view(assignment, delivery, is_private) for assignment, delivery in case.assignments
        ],
        "notes": incident.notes or None if is_private else None,
        "timedNotes": [asdict(note) for note in incident.each_note] if is_private else None,
        **dict.fromkeys(DETAILS_OF_KIND.values()),
        **(_details_view(incident) if is_private else {}),
    }


def event_view(event: TimelineEvent, is_private: bool) -> View:
    names_a_hospital = event.type.startswith("transport_")
    return {
        "sequence": event.sequence,
        "time": event.time,
        "incidentID": event.incident_id and str(event.incident_id),
        "type": event.type,
        "actor": event.actor,
        "agency": event.agency,
        "code": event.code,
        "text": None if names_a_hospital and not is_private else event.text or None,
        "alert": event.is_alert,
    }


def alert_view(alert: Alert) -> View:
    incident_id = alert.incident_id and str(alert.incident_id)
    return {
        "type": alert.type,
        "incidentID": incident_id,
        "agency": alert.agency,
        "code": alert.code,
        "text": alert.text,
    }


def call_view(call: PhoneCall) -> View:
    return {
        "time": call.time,
        "operator": call.operator,
        "callerName": call.name or None,
        "callerPhone": call.phone or None,
    }


def _details_view(incident: Incident) -> View:
    if not incident.details:
        return {}
    time = incident.details.get("time")
    return {DETAILS_OF_KIND[incident.kind]: incident.details | ({"time": datetime.fromisoformat(time)} if time else {})}


def _assignment_view(assignment: Assignment, delivery: str, is_private: bool) -> View:
    return {
        "agency": assignment.agency,
        "code": assignment.code,
        "step": assignment.step,
        "release": assignment.release,
        "delivery": delivery,
        "rank": assignment.rank,
        "rankingID": assignment.ranking_id,
        "predictedSeconds": assignment.predicted_seconds,
        "reason": assignment.reason or None if is_private else None,
        "steps": [{"name": step, "time": datetime.fromisoformat(time)} for step, time in assignment.times.items()],
    }
