"""Taking a unit off its job, and sending it to a more urgent one."""

from dispatch.assignments.assign import assign, open_of_unit, release
from dispatch.assignments.readiness import stop_waiting
from dispatch.fleet.edit_units import find_unit
from dispatch.unit_of_work import UnitOfWork, find_incident
from domain.access import Caller, Role
from domain.assignments import Release, Step
from domain.errors import Conflict, Forbidden
from domain.wording import Phrase
from storage.queries.care import transports_under_way


def divert(
    uow: UnitOfWork, caller: Caller, incident_id: str, agency: str, code: str, ranking_id: str | None = None
) -> tuple[int | None, list[str]]:
    """Returns the incident that it leaves without help, which goes back to the queue, and the warnings."""
    incident, left, warnings = uow.open_incident(incident_id), None, []
    for job in open_of_unit(uow, find_unit(uow.connection, agency, code).key):
        if job.holds_unit and job.incident_id != incident.id:
            is_carrying = job.step.is_before(Step.TRANSPORTING) and transports_under_way(uow.connection, job)
            if is_carrying or job.step is Step.TRANSPORTING:
                raise Conflict("Unit {unit} has a patient on board.", unit=job.code)
            is_lesser = find_incident(uow.connection, job.incident_id).priority > incident.priority
            if not (caller.may(Role.SUPERVISOR) or (is_lesser and job.step.is_before(Step.ON_SCENE))):
                raise Forbidden(
                    "Only a supervisor may divert unit {unit}, because it has arrived or its call is as urgent.",
                    unit=job.code,
                )
            how = Release.EFFECTIVE if job.step is Step.HANDED_OVER else Release.INTERRUPTED
            why = Phrase("It was diverted to incident {incident}.", incident=incident.number)
            warnings += release(uow, job, how, uow.now, why)
            stop_waiting(uow, agency, code)  # it goes straight on
            left = job.incident_id if how is Release.INTERRUPTED else None
    return left, list(dict.fromkeys(warnings + assign(uow, incident_id, agency, code, ranking_id=ranking_id)))
