"""What a unit says of its job, whether through its agency or to a dispatcher on the radio."""

from dataclasses import replace
from datetime import datetime
from itertools import takewhile

from dispatch.assignments.assign import advance, find_open, open_of_unit, release, withdraw_offers
from dispatch.assignments.moves import follow_move_answer
from dispatch.unit_of_work import UnitOfWork, find_incident
from domain.assignments import STEP_OF_STATUS, Answer, Assignment, OrderKind, Release, Step
from domain.errors import Conflict, InvalidArgument
from domain.incidents import is_incident_number
from domain.reports import Report
from domain.units import UnitKey, UnitStatus, unit_key
from domain.wording import Phrase
from storage.queries import history
from storage.queries.incidents import ASSIGNMENTS, OUTBOX

BY_DISPATCHER = (Release.EFFECTIVE, Release.NOT_ATTENDED, Release.INTERRUPTED, Release.CANCELLED, Release.DECLINED)


def record_step(uow: UnitOfWork, incident_id: str, agency: str, code: str, step: Step) -> list[str]:
    if step.is_before(Step.ACKNOWLEDGED):
        raise InvalidArgument("{step} is a dispatcher's decision, not a unit's step.", step=step)
    if step is Step.FINISHED:
        return release_unit(uow, incident_id, agency, code, Release.EFFECTIVE)
    return _take_step(uow, find_open(uow, incident_id, agency, code), step, uow.now)


def release_unit(uow: UnitOfWork, incident_id: str, agency: str, code: str, how: Release) -> list[str]:
    assignment = find_open(uow, incident_id, agency, code)
    if how not in BY_DISPATCHER:
        raise InvalidArgument("A unit is released as one of {outcomes}.", outcomes=list(BY_DISPATCHER))
    if not assignment.holds_unit and how not in (Release.CANCELLED, Release.DECLINED):
        raise Conflict(
            "Unit {unit} was only offered incident {incident}.", unit=assignment.code, incident=assignment.incident_id
        )
    return release(uow, assignment, how, uow.now)


def follow_report(
    uow: UnitOfWork, unit: UnitKey, report: Report, sequence: int, is_late: bool, incident_ids: tuple[str, ...]
) -> None:
    """An agency's status. It may not have heard what the crew or the dispatcher recorded, so only a change counts."""
    jobs, status = open_of_unit(uow, unit), report.status
    if not jobs or status is None:
        return
    jobs = [_with_agency_incident(uow, job, report, incident_ids) for job in jobs]
    previous = history.agency_status_before(uow.connection, unit, report.time, sequence)
    job = next((job for job in jobs if job.holds_unit), None)
    was = (previous and previous.status) or jobs[0].found_as
    if job and job.is_newer_than(report.time):
        if not is_late and job.step is Step.ASSIGNED and status not in (job.found_as, UnitStatus.AVAILABLE):
            # It was not free when it was chosen, so its next statuses may be those of another job.
            ASSIGNMENTS.save(uow.connection, replace(job, found_as=status))
            text = Phrase("It was already {status} when it was sent.", status=status)
            uow.record(job.incident_id, "unexpected_status", job, text, is_alert=True)
        return
    if status in STEP_OF_STATUS:
        if status is not was or any(str(job.incident_id) in incident_ids for job in jobs):
            follow_status(uow, unit, status, was, report.time, incident_ids)
    elif job and not is_late and status is not was:
        # With no other status during this job, "available" is the end of some earlier one.
        ends_earlier_job = status is UnitStatus.AVAILABLE and (previous is None or job.is_newer_than(previous.time))
        if not ends_earlier_job:
            follow_status(uow, unit, status, was, report.time, incident_ids)
    if job and is_late:
        _follow_revealed_change(uow, unit, status, report.time, sequence)


def follow_status(
    uow: UnitOfWork,
    unit: UnitKey,
    status: UnitStatus,
    was: UnitStatus,
    time: datetime,
    incident_ids: tuple[str, ...] = (),
) -> None:
    step = STEP_OF_STATUS.get(status)
    current = [job for job in open_of_unit(uow, unit) if not job.has_overtaken(time)]
    for assignment in current:
        if assignment.holds_unit:
            if not _is_about_another_job(uow, assignment, status, was, incident_ids):
                _follow_assignment(uow, assignment, status, was, time)
        elif step and str(assignment.incident_id) in incident_ids:
            # Without the incident's ID, the unit may be setting out on a job of its own agency's.
            _take_step(uow, assignment, step, time)
            return


def follow_answer(uow: UnitOfWork, agency: str, answer: Answer, incident_ids: tuple[str, ...]) -> str | None:
    """Return a warning for the receipt if the answer came to nothing."""
    assignment = _answered(uow, unit_key(agency, answer.code), answer, incident_ids)
    if assignment is None:
        return None if follow_move_answer(uow, agency, answer) else _no_order_warning(answer)
    if answer.accepts:
        if assignment.step.is_before(Step.ACKNOWLEDGED):
            _take_step(uow, assignment, Step.ACKNOWLEDGED, answer.time)
        return None
    is_overtaken = not assignment.step.is_before(Step.ACKNOWLEDGED) and assignment.has_overtaken(answer.time)
    if is_overtaken or not assignment.step.is_before(Step.ON_SCENE):
        text = Phrase(
            "Unit {unit} is already {step}, so its Decline changes nothing.", unit=assignment.code, step=assignment.step
        )
        uow.record(assignment.incident_id, "unexpected_status", assignment, text, is_alert=True)
        return text
    release(uow, assignment, Release.DECLINED, uow.now, by_agency=True)
    return None


def repeat_answer(uow: UnitOfWork, agency: str, answer: Answer, incident_ids: tuple[str, ...]) -> str | None:
    """For a resend, whose sender may never have seen the first warning. It changes nothing."""
    is_lost = answer.accepts and _answered(uow, unit_key(agency, answer.code), answer, incident_ids) is None
    return _no_order_warning(answer) if is_lost and not follow_move_answer(uow, agency, answer) else None


def _with_agency_incident(uow: UnitOfWork, job: Assignment, report: Report, named: tuple[str, ...]) -> Assignment:
    """Only a message that also names our incident shows that the agency's number is for this job."""
    is_news = report.agency_incident not in ("", job.agency_incident) and str(job.incident_id) in named
    if is_news and not (job.agency_incident and job.has_overtaken(report.time)):
        return ASSIGNMENTS.save(uow.connection, replace(job, agency_incident=report.agency_incident))
    return job


def _follow_revealed_change(uow: UnitOfWork, unit: UnitKey, late: UnitStatus, time: datetime, sequence: int) -> None:
    """The "available" that ended a job looked like a repeat, if it overtook the statuses of that job."""
    later = history.agency_statuses_after(uow.connection, unit, time, sequence)
    repeats = list(takewhile(lambda report: report.status is UnitStatus.AVAILABLE, reversed(later)))
    if repeats and late is not UnitStatus.AVAILABLE:
        follow_status(uow, unit, UnitStatus.AVAILABLE, late, repeats[-1].time)


def _no_order_warning(answer: Answer) -> str:
    return f"The answer for {answer.code or 'the unit'} matches no open order or offer. Do not send the unit."


def _take_step(uow: UnitOfWork, assignment: Assignment, step: Step, time: datetime) -> list[str]:
    if assignment.holds_unit:
        advance(uow, assignment, step, time)
        return []
    # The first to accept an offer gets it. Being assigned withdraws a unit's offers, so this one is free.
    if uow.recall_orders(assignment):  # the offer, or a correction to it, has not arrived: it goes as an order now
        uow.tell_agency(OrderKind.ORDER, assignment)
    return withdraw_offers(uow, advance(uow, assignment.at(Step.ASSIGNED, time), step, time))


def _is_about_another_job(
    uow: UnitOfWork, assignment: Assignment, status: UnitStatus, was: UnitStatus, named: tuple[str, ...]
) -> bool:
    """A unit that is diverted may go on reporting the job that it had."""
    if str(assignment.incident_id) in named:
        return False
    finished = {"agency": assignment.agency, "code_key": assignment.unit[1], "step": Step.FINISHED}
    for number in (int(text) for text in named if is_incident_number(text)):
        earlier = ASSIGNMENTS.first(uow.connection, incident_id=number, **finished)
        if earlier and earlier.release is not Release.MOVED and status in STEP_OF_STATUS:
            return True
    found_at = STEP_OF_STATUS.get(assignment.found_as)
    steps = [STEP_OF_STATUS.get(reported) for reported in (was, status)]
    if found_at is None:
        return False
    if assignment.step is Step.ASSIGNED:  # nothing shows that it has heard, and it has not been free since
        return all(step and not step.is_before(found_at) for step in steps)
    return steps == [found_at, found_at]


def _follow_assignment(
    uow: UnitOfWork, assignment: Assignment, status: UnitStatus, was: UnitStatus, time: datetime
) -> None:
    step, has_arrived = STEP_OF_STATUS.get(status), not assignment.step.is_before(Step.ON_SCENE)
    if step:
        if assignment.step.is_before(step):
            advance(uow, assignment, step, time)
    elif status is UnitStatus.AVAILABLE and assignment.step is Step.ASSIGNED:
        pass  # a routine report from a unit that has not yet heard
    elif status in (UnitStatus.AVAILABLE, UnitStatus.OUT_OF_SERVICE):
        is_done = has_arrived if status is UnitStatus.AVAILABLE else assignment.step is Step.HANDED_OVER
        why = "" if is_done else Phrase("It reported {status} while {step}.", status=status, step=assignment.step)
        release(uow, assignment, Release.EFFECTIVE if is_done else Release.INTERRUPTED, time, why, by_agency=True)
    elif status is not was and not has_arrived:
        text = Phrase("It reported {status}.", status=status)
        uow.record(assignment.incident_id, "unexpected_status", assignment, text, is_alert=True)


def _answered(uow: UnitOfWork, unit: UnitKey, answer: Answer, incident_ids: tuple[str, ...]) -> Assignment | None:
    """By the ID of our message if it names one, so that a late answer to an old order cannot hit a new one."""
    for message_id in answer.message_ids:
        if order := OUTBOX.first(uow.connection, distribution_id=message_id, agency=unit[0]):
            found = ASSIGNMENTS.first(uow.connection, id=order.assignment_id)
            if found and found.release is Release.MOVED:  # the offer became an order, or its incident was merged
                successors = (found.incident_id, find_incident(uow.connection, found.incident_id).merged_into)
                found = next((job for job in open_of_unit(uow, found.unit) if job.incident_id in successors), None)
            return found if found and found.is_open and (not answer.code or found.unit == unit) else None
    named = (job for job in open_of_unit(uow, unit) if str(job.incident_id) in incident_ids)
    return next((job for job in named if not job.has_overtaken(answer.time)), None)
