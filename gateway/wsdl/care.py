"""/soap/care: for crews and hospitals. Each sees only its own patients."""

from datetime import datetime
from typing import Any

from dispatch.care import handover, hospitals, patients
from dispatch.unit_of_work import UnitOfWork, run_in_transaction
from domain.access import Caller, Role
from domain.care import VITAL_RANGES, TransportKind
from domain.hospitals import DepartmentState
from domain.text import choose
from gateway.operations.care_views import PATIENT_FACTS, arrival_view, choice_view, record_view
from gateway.operations.views import View
from gateway.wsdl.declare import (
    Call,
    Flag,
    Int,
    Long,
    Number,
    Service,
    Text,
    Time,
    all_optional,
    list_of,
    many,
    optional,
    record,
)
from gateway.wsdl.dispatch.choosing import CHOICE
from gateway.wsdl.dispatch.service import DONE, INCIDENT, REQUEST_ID, UNIT, changes_of, once

CARE = Service("Care")
change = changes_of(CARE, with_caller=True)

WITH_THE_PATIENT = (Role.CREW, Role.DISPATCHER)
CLINICAL = (*WITH_THE_PATIENT, Role.ADMISSIONS, Role.DOCTOR)

PATIENT, TRANSPORT = {"patientID": Long}, {"transportID": Long}
Symptom = record("Symptom", **all_optional(description=Text, specialty=Text, severity=Text, hoursSinceOnset=Number))
FACTS = all_optional(
    name=Text,
    identity=Text,
    age=Int,
    sex=Text,
    phone=Text,
    address=Text,
    insurer=Text,
    allergies=list_of("Allergies", "allergy", Text),
    symptoms=list_of("Symptoms", "symptom", Symptom),
)
Coded = record("Coded", icd=Text, description=optional(Text))
FINDINGS = all_optional(
    triage=Text,
    vitals=record("Vitals", **all_optional(**dict.fromkeys(VITAL_RANGES, Number) | {"glasgow": Int})),
    conditions=list_of("Conditions", "condition", Coded),
    procedures=list_of("Procedures", "procedure", Coded),
)
JOURNEY = {
    **TRANSPORT,
    **PATIENT,
    **INCIDENT,
    **UNIT,
    "kind": Text,
    "state": Text,
    "hospital": optional(Text),
    "refusedBy": list_of("HospitalNames", "hospital", Text),
    "startedAt": Time,
    **all_optional(arrivedAt=Time, inCareAt=Time),
}
RECORD = {
    **PATIENT,
    **INCIDENT,
    "erased": Flag,
    **FACTS,
    "transports": list_of("Transports", "transport", record("Transport", **JOURNEY, authorisationCode=optional(Text))),
    "notes": list_of("Notes", "note", record("Note", time=Time, author=Text, **FINDINGS, message=optional(Text))),
}
Arrival = record("Arrival", **JOURNEY, **all_optional(expectedAt=Time, method=Text, positionTime=Time))


@change("AddPatient", INCIDENT | FACTS, PATIENT | DONE, WITH_THE_PATIENT)
def add_patient(uow: UnitOfWork, caller: Caller, incident_id: str, *facts: Any) -> View:
    """Add a patient to an incident. Every fact is optional."""
    patient = patients.add_patient(uow, caller, incident_id, dict(zip(PATIENT_FACTS, facts, strict=True)))
    return {"patientID": patient.id, "done": True, "warnings": []}


@change("EditPatient", PATIENT | FACTS, role=WITH_THE_PATIENT)
def edit_patient(uow: UnitOfWork, caller: Caller, patient_id: int, *facts: Any) -> list[str]:
    """Change what is given. A list replaces the old one."""
    return patients.edit_patient(uow, caller, patient_id, dict(zip(PATIENT_FACTS, facts, strict=True)))


@CARE.operation("ListPatients", WITH_THE_PATIENT, INCIDENT, {"patientID": many(Long)})
def list_patients(call: Call, incident_id: str) -> View:
    """The IDs of an incident's patients that the caller may see."""
    with call.gateway.database.read() as connection:
        return {"patientID": patients.patients_of(connection, call.caller, incident_id)}


@CARE.operation("GetRecord", CLINICAL, PATIENT, RECORD)
def get_record(call: Call, patient_id: int) -> View:
    """A patient's whole record. The read is logged."""
    return run_in_transaction(
        call.gateway.database, call.actor, lambda uow: record_view(patients.read_record(uow, call.caller, patient_id))
    )


@change("RecordCare", {**PATIENT, "time": optional(Time), **FINDINGS}, role=WITH_THE_PATIENT)
def record_care(uow: UnitOfWork, caller: Caller, patient_id: int, time: datetime | None, *findings: Any) -> list[str]:
    """Add a triage colour, vital signs, conditions or procedures."""
    return patients.record_care(uow, caller, patient_id, time, dict(zip(FINDINGS, findings, strict=True)))


@CARE.operation("ChooseHospital", WITH_THE_PATIENT, PATIENT, CHOICE)
def choose_hospital(call: Call, patient_id: int) -> View:
    """The three nearest hospitals that suit the patient and take the insurer."""
    choice = handover.choices_for(call.gateway.chooser, call.caller, patient_id, TransportKind.NOT_LIFE_THREATENING)
    return choice_view(choice, handover.CREW_CHOICES)


@CARE.operation(
    "StartTransport",
    WITH_THE_PATIENT,
    {**PATIENT, **UNIT, "kind": Text, **all_optional(hospital=Text, authorisationCode=Text), **REQUEST_ID},
    {**TRANSPORT, "hospital": Text, "state": Text, "warnings": DONE["warnings"]},
)
def start_transport(call: Call, *given: Any) -> View:
    """Tell or ask a hospital. Without a name, it is the nearest that suits."""
    patient_id, agency, code, kind_name, hospital, authorisation, _ = given
    kind = choose(TransportKind, kind_name, "kind")
    choice = handover.choices_for(call.gateway.chooser, call.caller, patient_id, kind)

    def start(uow: UnitOfWork) -> View:
        transport = handover.start(
            uow, call.caller, patient_id, (agency, code), kind, hospital or None, authorisation or "", choice
        )
        return {
            "transportID": transport.id,
            "hospital": transport.hospital,
            "state": transport.state,
            "warnings": choice.warnings + handover.doubts_about(uow, transport),
        }

    return once(call, given, start)


@change("CancelTransport", TRANSPORT, role=WITH_THE_PATIENT)
def cancel_transport(uow: UnitOfWork, caller: Caller, transport_id: int) -> None:
    """The patient is not coming after all."""
    handover.cancel(uow, caller, transport_id)


@CARE.operation("ListTransports", (*CLINICAL, Role.GATE), {}, {"transport": many(Arrival)})
def list_transports(call: Call) -> View:
    """The caller's transports, with arrival times from each unit's last position. Nothing here is clinical."""
    gateway = call.gateway
    return {
        "transport": map(arrival_view, handover.arrivals(gateway.database, gateway.fleet, gateway.roads, call.caller))
    }


@change("AnswerTransport", {**TRANSPORT, "accept": Flag}, role=(Role.ADMISSIONS, Role.DISPATCHER))
def answer_transport(uow: UnitOfWork, caller: Caller, transport_id: int, accepts: bool) -> None:
    """Accept or refuse. A refusal asks the next hospital."""
    handover.answer(uow, caller, transport_id, accepts)


@change("SendMessage", {**TRANSPORT, "text": Text}, role=CLINICAL)
def send_message(uow: UnitOfWork, caller: Caller, transport_id: int, text: str) -> None:
    """Between the crew and the hospital. It appears in the record."""
    patients.send_message(uow, caller, transport_id, text)


@change("ConfirmArrival", TRANSPORT, role=(Role.GATE, Role.DISPATCHER))
def confirm_arrival(uow: UnitOfWork, caller: Caller, transport_id: int) -> None:
    """The unit is at the gate."""
    handover.confirm_arrival(uow, caller, transport_id)


@change("ConfirmCare", TRANSPORT, role=(Role.DOCTOR, Role.DISPATCHER))
def confirm_care(uow: UnitOfWork, caller: Caller, transport_id: int) -> None:
    """The doctor has the patient, so the unit has handed over."""
    handover.confirm_care(uow, caller, transport_id)


@change("SetHospitalState", {"hospital": Text, **all_optional(state=Text, freeBeds=Int)}, role=Role.ADMISSIONS)
def set_hospital_state(uow: UnitOfWork, caller: Caller, name: str, state: str | None, free_beds: int | None) -> None:
    """A hospital's own emergency department: open, busy or closed, and its free beds."""
    caller.require_hospital(name)
    changes = {"state": choose(DepartmentState, state, "state") if state else None, "free_beds": free_beds}
    hospitals.save_hospital(uow, name, changes, exists=True)


@CARE.operation("ErasePatient", Role.ADMIN, {**PATIENT, "reason": Text, "withIncident": optional(Flag)}, DONE)
def erase_patient(call: Call, patient_id: int, reason: str, with_incident: bool | None) -> View:
    """Erase a patient's personal data for good, here and in the audit log."""
    patients.erase_patient(call.gateway.log, patient_id, bool(with_incident), reason, call.gateway.identity, call.actor)
    return {"done": True, "warnings": []}
