"""A crew's buttons. The unit is always the phone's own."""

from dispatch.assignments import crews, steps, unit_duty
from dispatch.unit_of_work import UnitOfWork
from domain.access import Caller, Role
from domain.assignments import Step
from domain.geo import Point
from domain.units import UnitStatus
from gateway.operations.core.declare import CONSOLE, Warnings


@CONSOLE.operation(Role.CREW)
def report_status(uow: UnitOfWork, caller: Caller, status: UnitStatus) -> Warnings:
    unit = crews.own_unit(uow.connection, caller)
    return unit_duty.set_status(uow, unit.agency, unit.code, status, None)


@CONSOLE.operation(Role.CREW)
def report_position(uow: UnitOfWork, caller: Caller, point: Point) -> Warnings:
    return crews.report_position(uow, crews.own_unit(uow.connection, caller), point)


@CONSOLE.operation(Role.CREW)
def take_step(uow: UnitOfWork, caller: Caller, incident_id: str, step: Step) -> None:
    """Its warnings are for dispatchers, who see them on the timeline."""
    unit = crews.own_unit(uow.connection, caller)
    steps.record_step(uow, incident_id, unit.agency, unit.code, step)


@CONSOLE.operation(Role.CREW)
def decline(uow: UnitOfWork, caller: Caller, incident_id: str) -> None:
    crews.decline(uow, crews.own_unit(uow.connection, caller), incident_id)


@CONSOLE.operation(Role.CREW)
def set_crew(uow: UnitOfWork, caller: Caller, members: list[str]) -> None:
    crews.set_crew(uow, crews.own_unit(uow.connection, caller), members)
