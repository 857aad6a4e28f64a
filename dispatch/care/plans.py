"""Where a unit goes unless its crew says otherwise: the planned hospital, or else the one that it is based at."""

from dataclasses import dataclass, field, replace

from dispatch.assignments.assign import find_open
from dispatch.care.choice import Choice, Option
from dispatch.care.hospitals import find_hospital
from dispatch.care.privacy import taken_transports
from dispatch.fleet.edit_units import find_unit
from dispatch.unit_of_work import UnitOfWork, find_incident
from domain.access import Caller, Role, crew_scope
from domain.assignments import Assignment
from domain.care import TransportKind
from domain.errors import InvalidArgument
from domain.hospitals import DepartmentState, Hospital, name_key
from domain.incidents import IncidentKind
from domain.wording import Phrase
from storage.engine.database import Connection, Database
from storage.queries.care import HOSPITALS, PATIENTS
from storage.queries.incidents import ASSIGNMENTS

CREW_CHOICES = 3


@dataclass(frozen=True, slots=True)
class Plan:
    unit: str = ""
    planned: Hospital | None = None  # sent with the unit, or else the destination of a transfer
    base: Hospital | None = None
    authorisations: dict[str, str] = field(default_factory=dict)  # a transfer's code, by the key of its destination

    def options(self, choice: Choice, kind: TransportKind) -> list[Option]:
        """The suitable hospitals that the crew may choose among, with the default first."""
        if kind is TransportKind.LIFE_THREATENING:
            return choice.suitable[:1]
        suitable = {option.hospital.name: option for option in choice.suitable}
        names = [*(hospital.name for hospital in (self.planned, self.base) if hospital), *list(suitable)[:CREW_CHOICES]]
        return [suitable[name] for name in dict.fromkeys(names) if name in suitable]

    def why_not_planned(self, choice: Choice, kind: TransportKind) -> list[str]:
        """It names no need, for an answer is kept for retries and outlives the patient's erasure."""
        if self.planned is None or kind is TransportKind.BETWEEN_HOSPITALS:
            return []
        name = self.planned.name
        if self.planned.state is DepartmentState.CLOSED:
            return [Phrase("The planned hospital, {hospital}, has closed.", hospital=name)]
        if name in (option.hospital.name for option in self.options(choice, kind)):
            return []
        if name in (option.hospital.name for option in choice.suitable):
            return [Phrase("Life is at risk, and the planned hospital, {hospital}, is not the nearest.", hospital=name)]
        return [Phrase("The planned hospital, {hospital}, no longer suits the patient, or has refused.", hospital=name)]

    def away_from_base(self, destination: str | None) -> list[str]:
        if self.base is None or destination in (None, self.base.name):
            return []
        named = {"unit": self.unit, "base": self.base.name, "hospital": destination}
        return [Phrase("Unit {unit} is based at {base}, but is going to {hospital}.", **named)]


def plan_hospital(uow: UnitOfWork, incident_id: str, agency: str, code: str, name: str | None) -> list[str]:
    """For a unit that has just been sent. The hospital is not told until a transport starts."""
    if name is None:
        return []
    job, hospital = find_open(uow, incident_id, agency, code), find_hospital(uow.connection, name)
    plan, incident = plan_of(uow.connection, job), find_incident(uow.connection, job.incident_id)
    ASSIGNMENTS.save(uow.connection, replace(job, planned_hospital=hospital.name))
    uow.record(incident.id, "transport_planned", job, hospital.name)

    is_life_at_risk = incident.priority == 1
    warnings = [] if is_life_at_risk else plan.away_from_base(hospital.name)
    if plan.planned and plan.planned.name != hospital.name:
        warnings.append(Phrase("The transfer was requested to {hospital}.", hospital=plan.planned.name))
    if hospital.state is DepartmentState.CLOSED:
        return [*warnings, Phrase("The planned hospital, {hospital}, has closed.", hospital=hospital.name)]
    for patient in PATIENTS.all(uow.connection, incident_id=incident.id):
        unmet = hospital.lacks(patient.specialties, None if is_life_at_risk else patient.facts.get("insurer"))
        if unmet and not taken_transports(uow.connection, patient):
            warnings.append(Phrase("{hospital} does not suit patient {id}.", hospital=hospital.name, id=patient.id))
    return warnings


def plan_of(connection: Connection, job: Assignment) -> Plan:
    incident = find_incident(connection, job.incident_id)
    transfer = incident.details if incident.kind is IncidentKind.TRANSFER else {}
    destination = name_key(transfer.get("destination", ""))
    planned = name_key(job.planned_hospital or "") or destination
    return Plan(
        job.code,
        HOSPITALS.first(connection, name_key=planned),
        HOSPITALS.first(connection, name_key=name_key(find_unit(connection, job.agency, job.code).base)),
        {destination: transfer.get("authorisationCode", "")},
    )


def plan_for(database: Database, caller: Caller, agency: str | None = None, code: str | None = None) -> Plan:
    """Of a crew's own unit, or of the unit that a dispatcher names. It is empty if the unit has no job."""
    with database.read() as connection:
        if caller.role is Role.CREW:
            scope = caller.scope or ""
        elif agency and code:
            unit = find_unit(connection, agency, code)
            scope = crew_scope(unit.agency, unit.code)
        elif agency or code:
            raise InvalidArgument("Give both agency and code, or neither.")
        else:
            return Plan()
        agency, _, code = scope.partition("/")
        jobs = ASSIGNMENTS.all(connection, release=None, agency=agency, code_key=code)
        return next((plan_of(connection, job) for job in jobs if job.holds_unit), Plan())
