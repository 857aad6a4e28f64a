"""Hospitals, patients and transports under their public names."""

from dispatch.care.choice import Choice, Option
from dispatch.care.handover import Arrival
from dispatch.care.patients import PatientRecord
from domain.care import Transport
from domain.hospitals import Hospital
from gateway.operations.views import View

PATIENT_FACTS = ("name", "identity", "age", "sex", "phone", "address", "insurer", "allergies", "symptoms")
NOTE_FACTS = ("triage", "vitals", "conditions", "procedures", "message")


def hospital_view(hospital: Hospital) -> View:
    return {
        "name": hospital.name,
        "address": hospital.address or None,
        "latitude": hospital.point.latitude,
        "longitude": hospital.point.longitude,
        "specialties": hospital.specialties,
        "insurers": hospital.insurers,
        "state": hospital.state,
        "freeBeds": hospital.free_beds,
        "stateTime": hospital.state_time,
    }


def choice_view(choice: Choice, at_most: int | None = None) -> View:
    def option_view(option: Option) -> View:
        leg = {"seconds": option.leg.seconds, "meters": option.leg.meters, "method": choice.method}
        return hospital_view(option.hospital) | leg | {"lacks": option.lacks}

    return {
        "hospital": [option_view(option) for option in choice.suitable[:at_most]],
        "unmet": choice.unmet,
        "partialMatches": [option_view(option) for option in choice.partial],
        "warnings": choice.warnings,
    }


def transport_view(transport: Transport) -> View:
    """Nothing here is clinical or names the patient, so the gate may see it."""
    return {
        "transportID": transport.id,
        "patientID": transport.patient_id,
        "incidentID": str(transport.incident_id),
        "agency": transport.agency,
        "code": transport.code,
        "kind": transport.kind,
        "state": transport.state,
        "hospital": transport.hospital,
        "refusedBy": transport.refused_by,
        "startedAt": transport.started_at,
        "arrivedAt": transport.arrived_at,
        "inCareAt": transport.in_care_at,
    }


def arrival_view(arrival: Arrival) -> View:
    expected = {"expectedAt": arrival.expected_at, "method": arrival.method, "positionTime": arrival.position_time}
    return transport_view(arrival.transport) | expected


def record_view(record: PatientRecord) -> View:
    patient = record.patient
    return {
        "patientID": patient.id,
        "incidentID": str(patient.incident_id),
        "erased": patient.erased_at is not None,
        **dict.fromkeys(PATIENT_FACTS) | patient.facts,
        "transports": [
            transport_view(transport) | {"authorisationCode": transport.authorisation or None}
            for transport in record.transports
        ],
        "notes": [
            {"time": note.time, "author": note.author} | dict.fromkeys(NOTE_FACTS) | note.facts for note in record.notes
        ],
    }
