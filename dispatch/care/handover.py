"""The journey to hospital: where to, whether it will take the patient, and the handover at its door."""

import time
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

from dispatch.assignments.assign import advance, find_open, open_of_unit
from dispatch.assignments.journeys import Errand, Journey, journey
from dispatch.care.choice import Choice, HospitalChooser
from dispatch.care.hospitals import find_hospital
from dispatch.care.plans import CREW_CHOICES, Plan, plan_of
from dispatch.care.privacy import may_see_transport, patient_for, transport_for
from dispatch.fleet.snapshot import Fleet
from dispatch.ranking.roads import ROUTING_SECONDS, Roads
from dispatch.unit_of_work import UnitOfWork, find_incident
from domain import clock
from domain.access import Caller, Role, crew_scope
from domain.assignments import Step
from domain.care import TRANSPORT, UNDER_WAY, Transport, TransportKind, TransportState, Triage
from domain.errors import Conflict, Forbidden, InvalidArgument
from domain.hospitals import DepartmentState, name_key
from domain.units import unit_key
from domain.vitals import abnormal_signs
from domain.wording import Phrase, either
from storage.engine.database import Database
from storage.queries import care
from storage.queries.care import CARE_NOTES, HOSPITALS, PATIENTS, TRANSPORTS
from storage.queries.incidents import ASSIGNMENTS, by_id

ON_THE_ROAD = (TransportState.REQUESTED, TransportState.EXPECTED, TransportState.UNPLACED)
SHOWN_AFTER_HANDOVER = timedelta(hours=12)
RED_BAND = Phrase("The triage or a vital sign is in the red band, but the transport is marked as not life threatening.")


@dataclass(frozen=True, slots=True)
class Arrival:
    transport: Transport
    journey: Journey | None = None  # a hospital follows a unit only while it is expected
    position_time: datetime | None = None
    has_left: bool = True  # if not, it is expected as if it left now

    @property
    def expected_at(self) -> datetime | None:
        return self.journey.expected_at if self.journey else None


def choices_for(chooser: HospitalChooser, caller: Caller, patient_id: int, kind: TransportKind) -> Choice:
    """From the incident. For a life at risk, insurers do not count, and nor do earlier refusals."""
    with chooser.database.read() as connection:
        patient = patient_for(connection, caller, patient_id)
        point = find_incident(connection, patient.incident_id).waypoint
        refused = {name for past in TRANSPORTS.all(connection, patient_id=patient.id) for name in past.refused_by}
    if kind is TransportKind.LIFE_THREATENING:
        return chooser.hospitals(point, patient.specialties)
    choice = chooser.hospitals(point, patient.specialties, patient.facts.get("insurer"))
    willing = [option for option in choice.suitable if option.hospital.name not in refused]
    if choice.suitable and not willing:
        unmet: list[str] = [Phrase("a hospital that has not refused")]
        return replace(choice, suitable=[], unmet=unmet, partial=choice.suitable[:CREW_CHOICES])
    return replace(choice, suitable=willing)


def start(
    uow: UnitOfWork,
    caller: Caller,
    patient_id: int,
    unit: tuple[str, str],
    kind: TransportKind,
    hospital: str | None,
    authorisation: str,
    choice: Choice,
) -> Transport:
    """Starting again for the same patient changes the destination."""
    patient = patient_for(uow.connection, caller, patient_id)
    job = find_open(uow, str(patient.incident_id), *unit)
    if caller.role is Role.CREW and caller.scope != crew_scope(job.agency, job.code):
        raise Forbidden("A crew can start a transport only in its own unit.")
    if not job.holds_unit:
        raise Conflict("Unit {unit} has not accepted incident {incident}.", unit=job.code, incident=job.incident_id)
    _record_decision(uow, patient.id)
    for past in TRANSPORTS.all(uow.connection, patient_id=patient.id):
        if past.state in (TransportState.ARRIVED, TransportState.IN_CARE):
            raise _already_arrived(past)
        if past.state in UNDER_WAY:
            _save(uow, replace(past, state=TransportState.CANCELLED))
    plan = plan_of(uow.connection, job)
    if kind is TransportKind.BETWEEN_HOSPITALS and plan.planned:
        hospital = hospital or plan.planned.name
        authorisation = authorisation or plan.authorisations.get(name_key(hospital), "")
    destination, others = _destination(uow, kind, hospital, authorisation, choice, plan)
    state = TransportState.REQUESTED if kind is TransportKind.NOT_LIFE_THREATENING else TransportState.EXPECTED
    number = TRANSPORTS.next_id(uow.connection)
    started = Transport(number, patient.id, job.incident_id, job.agency, job.code, kind, state, destination, uow.now)
    return _save(uow, replace(started, alternatives=others, authorisation=authorisation))


def transport_warnings(uow: UnitOfWork, transport: Transport, choice: Choice) -> list[str]:
    plan = plan_of(uow.connection, find_open(uow, str(transport.incident_id), transport.agency, transport.code))
    is_as_planned = plan.planned and plan.planned.name == transport.hospital
    warnings = [] if is_as_planned else plan.why_not_planned(choice, transport.kind)
    warnings += [] if transport.kind is TransportKind.LIFE_THREATENING else plan.away_from_base(transport.hospital)
    return warnings + unmet_needs(uow, transport) + kind_warnings(uow, transport)


def unmet_needs(uow: UnitOfWork, transport: Transport) -> list[str]:
    """What the destination lacks, when the crew has had to name one that does not suit, or finds a new need."""
    if transport.hospital is None or transport.state not in ON_THE_ROAD:
        return []
    (patient,) = PATIENTS.all(uow.connection, id=transport.patient_id)
    unmet = find_hospital(uow.connection, transport.hospital).lacks(patient.specialties)
    return [Phrase("{hospital} lacks {need}.", hospital=transport.hospital, need=need) for need in unmet]


def kind_warnings(uow: UnitOfWork, transport: Transport) -> list[str]:
    """It gives no value, for an answer is kept for retries and outlives the patient's erasure."""
    if transport.kind is not TransportKind.NOT_LIFE_THREATENING or transport.state not in ON_THE_ROAD:
        return []
    notes = sorted(CARE_NOTES.all(uow.connection, patient_id=transport.patient_id), key=lambda note: note.time)
    colours = [note.facts["triage"] for note in notes if note.facts.get("triage")]
    is_red = colours[-1:] == [Triage.RED] or any(finding.is_red for finding in abnormal_signs(notes).values())
    return [RED_BAND] if is_red else []


def answer(uow: UnitOfWork, caller: Caller, transport_id: int, accepts: bool) -> None:
    transport = _in_state(uow, caller, transport_id, TransportState.REQUESTED)
    if accepts:
        _save(uow, replace(transport, state=TransportState.EXPECTED))
        return
    uow.record(transport.incident_id, "transport_refused", transport, transport.hospital or "")
    others = filter(None, (HOSPITALS.first(uow.connection, name=name) for name in transport.alternatives))
    still_open = tuple(hospital.name for hospital in others if hospital.state is not DepartmentState.CLOSED)
    refused_by = (*transport.refused_by, transport.hospital or "")
    refused = replace(transport, refused_by=refused_by, alternatives=still_open[1:])
    if still_open:
        _save(uow, replace(refused, hospital=still_open[0]))
    else:
        _save(uow, replace(refused, hospital=None, state=TransportState.UNPLACED))


def confirm_arrival(uow: UnitOfWork, caller: Caller, transport_id: int) -> None:
    """A patient at the door has arrived, whether or not admissions has answered."""
    transport = _in_state(uow, caller, transport_id, TransportState.EXPECTED, TransportState.REQUESTED)
    _save(uow, replace(transport, state=TransportState.ARRIVED, arrived_at=uow.now))


def confirm_care(uow: UnitOfWork, caller: Caller, transport_id: int) -> None:
    transport = _in_state(uow, caller, transport_id, TransportState.ARRIVED, TransportState.EXPECTED)
    arrived_at = transport.arrived_at or uow.now
    _save(uow, replace(transport, state=TransportState.IN_CARE, arrived_at=arrived_at, in_care_at=uow.now))
    is_empty = not care.transports_under_way(uow.connection, transport)
    for job in open_of_unit(uow, unit_key(transport.agency, transport.code)):
        if is_empty and job.incident_id == transport.incident_id and job.step.is_before(Step.HANDED_OVER):
            advance(uow, job, Step.HANDED_OVER, uow.now)


def cancel(uow: UnitOfWork, caller: Caller, transport_id: int) -> None:
    transport = _in_state(uow, caller, transport_id, *UNDER_WAY)
    if uow.entered_at and transport.arrived_at and transport.arrived_at > uow.entered_at:
        raise _already_arrived(transport)
    _record_decision(uow, transport.patient_id)
    _save(uow, replace(transport, state=TransportState.CANCELLED))


def arrivals(database: Database, fleet: Fleet, roads: Roads, caller: Caller) -> list[Arrival]:
    """Each expected time is the unit's last position, and the drive from there."""
    with database.read() as connection:
        current = care.current_transports(connection, clock.now() - SHOWN_AFTER_HANDOVER)
        visible = [transport for transport in current if may_see_transport(connection, caller, transport)]
        jobs = {(job.incident_id, job.unit): job for job in ASSIGNMENTS.all(connection, release=None)}
        points = {hospital.name: hospital.point for hospital in HOSPITALS.all(connection)}
        cases = by_id(connection, {transport.incident_id for transport in visible})
    snapshot, deadline, found = fleet.snapshot(), time.monotonic() + ROUTING_SECONDS, []
    for transport in visible:
        unit = snapshot.find(transport.agency, transport.code)
        job = jobs.get((transport.incident_id, unit.key))
        if unit.fix and job and transport.hospital and not transport.arrived_at:
            way = journey(roads, Errand(job, unit, cases[job.incident_id], points[transport.hospital]), deadline)
            found.append(Arrival(transport, way, unit.fix.time, not job.step.is_before(Step.TRANSPORTING)))
        else:
            found.append(Arrival(transport))
    return found


def transports_of(database: Database, incident_id: int) -> list[Transport]:
    with database.read() as connection:
        return TRANSPORTS.all(connection, incident_id=incident_id)


def _destination(
    uow: UnitOfWork, kind: TransportKind, named: str | None, authorisation: str, choice: Choice, plan: Plan
) -> tuple[str, tuple[str, ...]]:
    """The hospital, and those to ask after it."""
    allowed = [option.hospital.name for option in plan.options(choice, kind)]
    suitable = list(dict.fromkeys((*allowed, *(option.hospital.name for option in choice.suitable))))
    if kind is TransportKind.BETWEEN_HOSPITALS and not (named and authorisation):
        raise InvalidArgument("A transport between hospitals needs its hospital and an authorisationCode.")
    if named is None and not suitable:
        nearest = [option.hospital.name for option in choice.partial] or Phrase("none")
        raise Conflict(
            "Nothing fits. Unmet: {unmet}. Name a hospital; the next best: {nearest}.",
            unmet=choice.unmet,
            nearest=nearest,
        )
    name = find_hospital(uow.connection, named).name if named else suitable[0]
    if kind is not TransportKind.BETWEEN_HOSPITALS and allowed and name not in allowed:
        raise Conflict("A {kind} transport from there goes to {allowed}.", kind=kind, allowed=either(allowed))
    return name, tuple(other for other in suitable if name_key(other) != name_key(name))


def _already_arrived(transport: Transport) -> Conflict:
    patient, hospital = transport.patient_id, transport.hospital
    return Conflict("Patient {patient} has already arrived at {hospital}.", patient=patient, hospital=hospital)


def _record_decision(uow: UnitOfWork, patient_id: int) -> None:
    """A hospital's answer is not one: a crew's change of plan must still reach a hospital that has said yes."""
    (patient,) = PATIENTS.all(uow.connection, id=patient_id)
    if patient.was_changed_since(TRANSPORT, uow.entered_at, uow.actor):
        raise Conflict("Someone else has changed the transport since you entered this. Enter it again if it holds.")
    PATIENTS.save(uow.connection, patient.with_changes([TRANSPORT], uow.now, uow.actor))


def _in_state(uow: UnitOfWork, caller: Caller, transport_id: int, *states: TransportState) -> Transport:
    transport = transport_for(uow.connection, caller, transport_id)
    if transport.state not in states:
        raise Conflict(
            "Transport {transport} is {state}, not {states}.",
            transport=transport.id,
            state=transport.state,
            states=either(states),
        )
    return transport


def _save(uow: UnitOfWork, transport: Transport) -> Transport:
    event, is_unplaced = f"transport_{transport.state}", transport.state is TransportState.UNPLACED
    text = transport.hospital or Phrase("Every suitable hospital has refused.")
    uow.record(transport.incident_id, event, transport, text, is_unplaced, transportID=transport.id)
    return TRANSPORTS.save(uow.connection, transport)
