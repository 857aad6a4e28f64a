"""A crew's buttons. The unit is always the phone's own."""

from dispatch.assignments import crews, steps, unit_duty
from dispatch.unit_of_work import UnitOfWork
from domain.access import Caller, Role
from domain.assignments import Step
from domain.geo import checked_point
from domain.text import choose
from domain.units import UnitStatus
from gateway.console.operations.service import change
from gateway.wsdl.declare import Text, list_of
from gateway.wsdl.dispatch.service import INCIDENT, POSITION


@change("ReportStatus", {"status": Text}, role=Role.CREW)
def report_status(uow: UnitOfWork, caller: Caller, status: str) -> list[str]:
    unit = crews.own_unit(uow.connection, caller)
    return unit_duty.set_status(uow, unit.agency, unit.code, choose(UnitStatus, status, "status"), None)


@change("ReportPosition", POSITION, role=Role.CREW)
def report_position(uow: UnitOfWork, caller: Caller, latitude: float, longitude: float) -> list[str]:
    return crews.report_position(uow, crews.own_unit(uow.connection, caller), checked_point(latitude, longitude))


@change("TakeStep", {**INCIDENT, "step": Text}, role=Role.CREW)
def take_step(uow: UnitOfWork, caller: Caller, incident_id: str, step: str) -> None:
    """Its warnings are for dispatchers, who see them on the timeline."""
    unit = crews.own_unit(uow.connection, caller)
    steps.record_step(uow, incident_id, unit.agency, unit.code, choose(Step, step, "step"))


@change("Decline", INCIDENT, role=Role.CREW)
def decline(uow: UnitOfWork, caller: Caller, incident_id: str) -> None:
    crews.decline(uow, crews.own_unit(uow.connection, caller), incident_id)


@change("SetCrew", {"members": list_of("Members", "member", Text)}, role=Role.CREW)
def set_crew(uow: UnitOfWork, caller: Caller, members: list[str]) -> None:
    crews.set_crew(uow, crews.own_unit(uow.connection, caller), members)
