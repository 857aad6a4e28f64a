"""A dispatcher's dealings with a unit outside any one incident."""

from dispatch.assignments.readiness import stop_waiting
from dispatch.assignments.steps import follow_status
from dispatch.fleet.edit_units import find_unit
from dispatch.unit_of_work import UnitOfWork
from domain.assignments import OrderKind
from domain.errors import Conflict, InvalidArgument
from domain.geo import Point
from domain.reports import Report, apply_report
from domain.units import Fix, Unit, UnitStatus
from domain.wording import Phrase
from storage.queries import history, units


def set_status(uow: UnitOfWork, agency: str, code: str, status: UnitStatus | None, point: Point | None) -> list[str]:
    """A report that came by radio. It counts like one from the agency, whose next report replaces it.

    But a person is speaking, so "available" also says that the unit is ready after its job.
    """
    if status is UnitStatus.AVAILABLE:
        stop_waiting(uow, agency, code)
    before = find_unit(uow.connection, agency, code)
    if status is None and point is None:
        raise InvalidArgument("Give a status, a position, or both.")
    where = {"latitude": point.latitude, "longitude": point.longitude} if point else {}
    uow.record(None, "unit_reported", before, status or "", False, None, **where)
    return apply_by_hand(uow, before, status, point)


def report_ready(uow: UnitOfWork, unit: Unit) -> list[str]:
    """Its last report may be from the job, so it is made available too."""
    if unit.duty and not unit.is_not_ready:
        raise Conflict("Unit {unit} is on a job.", unit=unit.code)
    if not unit.is_not_ready:
        return [Phrase("Unit {unit} was not waiting to be ready. Its status stays as it is.", unit=unit.code)]
    if not stop_waiting(uow, unit.agency, unit.code):
        raise Conflict("A job has ended since you entered this. Enter it again if it holds.")
    return set_status(uow, unit.agency, unit.code, UnitStatus.AVAILABLE, None)


def apply_by_hand(uow: UnitOfWork, before: Unit, status: UnitStatus | None, point: Point | None) -> list[str]:
    """Call just after the audit entry that explains it."""
    if before.retired_at:
        raise Conflict("Unit {unit} is retired.", unit=before.code)
    report = Report(before.code, uow.now, status, Fix(point, uow.now) if point else None)
    unit, result = apply_report(before, report, uow.ledger.sequence)
    history.add(uow.ledger, [(unit.key, report, uow.ledger.sequence)])
    units.save(uow.ledger, [unit])
    if unit.status_sequence != before.status_sequence:
        follow_status(uow, unit.key, unit.status, before.status, uow.now)
    return [result.reason] if result.reason else []


def request_position(uow: UnitOfWork, agency: str, code: str) -> list[str]:
    unit = find_unit(uow.connection, agency, code)
    uow.record(None, "position_requested", unit)
    if uow.tell_agency(OrderKind.POSITION, unit):
        return []
    return [Phrase("Agency {agency} has no endpoint. Ask unit {unit} by radio.", agency=unit.agency, unit=unit.code)]
