"""Taking back a wrong step or a wrong dispatch. The mistake stays in the log, and the correction follows it."""

from dataclasses import replace

from dispatch.assignments import assign
from dispatch.assignments.outbox import send_order
from dispatch.assignments.readiness import stop_waiting
from dispatch.fleet.edit_units import find_unit
from dispatch.unit_of_work import UnitOfWork
from domain.assignments import Assignment, OrderKind, Release, Step
from domain.clock import iso
from domain.errors import Conflict
from domain.wording import Phrase
from storage.queries.care import transports_under_way


def undo_step(uow: UnitOfWork, incident_id: str, agency: str, code: str, step: Step | None) -> list[str]:
    """That step and those after it, or with none the last. Undoing `assigned` takes the unit off."""
    incident, unit = uow.open_incident(incident_id), find_unit(uow.connection, agency, code)
    job = assign.latest_job(uow, incident, unit)
    if job is None or job.release in (Release.UNDONE, Release.MOVED):
        raise Conflict(
            "Unit {unit} has nothing to undo on incident {incident}.", unit=unit.code, incident=incident.number
        )
    step = step or job.step
    if step is Step.OFFERED or step not in job.times:
        raise Conflict("Unit {unit} has no step {step} to undo.", unit=unit.code, step=step)
    if step is not Step.ASSIGNED:
        return _go_back(uow, job, step)
    if not job.is_open:
        raise Conflict("Unit {unit} is not on incident {incident}.", unit=unit.code, incident=incident.number)
    if transports_under_way(uow.connection, job):
        raise Conflict("Unit {unit} has a patient on board.", unit=job.code)
    # It never attended, so no report may count its times.
    return assign.release(uow, _before(job, Step.ACKNOWLEDGED), Release.UNDONE, uow.now)


def _go_back(uow: UnitOfWork, job: Assignment, step: Step) -> list[str]:
    restored, warnings = _before(job, step), list[str]()
    if restored.step.is_before(Step.TRANSPORTING) and transports_under_way(uow.connection, job):
        warnings.append(
            Phrase("A hospital still expects unit {unit}. Cancel the transport if it is wrong too.", unit=job.code)
        )
    if not job.is_open:
        if held := next((other for other in assign.open_of_unit(uow, job.unit) if other.holds_unit), None):
            raise Conflict("Unit {unit} is already on incident {incident}.", unit=job.code, incident=held.incident_id)
        stop_waiting(uow, job.agency, job.code)
    text = Phrase("{undone} was wrong. It is {step} again.", undone=step, step=restored.step)
    uow.record(job.incident_id, "step_undone", job, text, step=step, undoneTimes=job.times)
    assign.save_assignment(uow, restored)
    if job.is_open:
        return warnings
    warnings += assign.withdraw_offers(uow, restored)
    if job.release is not Release.EFFECTIVE:  # its agency has heard that it is off the job
        uow.recall_orders(job)
        warnings += send_order(uow, OrderKind.ORDER, restored)
    return warnings


def _before(job: Assignment, step: Step) -> Assignment:
    kept = {taken: time for taken, time in job.steps if taken.is_before(step)}
    last = max(kept, key=list(Step).index)
    times = {taken.value: iso(time) for taken, time in kept.items()}
    return replace(job, step=last, step_at=kept[last], times=times, release=None)
