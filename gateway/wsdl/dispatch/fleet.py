"""Operations that keep the list of units."""

from typing import Any

from dispatch.assignments import unit_duty
from dispatch.fleet import edit_units
from dispatch.unit_of_work import UnitOfWork
from domain.access import Caller, Role
from domain.text import choose
from domain.units import UnitClass, UnitKind, UnitStatus
from gateway.operations.views import View, unit_view
from gateway.wsdl.declare import Call, Flag, Text, all_optional, many, optional
from gateway.wsdl.dispatch.service import DISPATCH, MAYBE_POSITION, UNIT, change, change_own, maybe_point
from gateway.wsdl.dispatch.units import WANTED, Equipment, Unit

KEEPERS = (Role.DISPATCHER, Role.AGENCY_ADMIN)
FACTS = {"name": optional(Text), **WANTED, **all_optional(plate=Text, equipment=Equipment, base=Text)}


@DISPATCH.operation(
    "SearchUnits",
    Role.VIEWER,
    {**all_optional(text=Text, status=Text), **WANTED, "retired": optional(Flag)},
    {"unit": many(Unit)},
)
def search_units(
    call: Call, text: str | None, status: str | None, kind: str | None, unit_class: str | None, retired: bool | None
) -> View:
    """The units that match. Each word of the text must be in the agency, code, name, plate, base or equipment."""
    snapshot, facts = call.gateway.fleet.snapshot(), _facts(None, kind, unit_class, None, None, None)
    found = snapshot.search(
        text or "",
        choose(UnitStatus, status, "status") if status else None,
        facts.kind,
        facts.unit_class,
        bool(retired),
    )
    return {"unit": [unit_view(tracked, snapshot) for tracked in found]}


@change_own("CreateUnit", UNIT | FACTS, role=KEEPERS)
def create_unit(uow: UnitOfWork, caller: Caller, agency: str, code: str, *facts: Any) -> list[str]:
    """Add a unit before its first report. It starts out of service."""
    caller.require_agency(agency)
    edit_units.create_unit(uow, agency, code, _facts(*facts))
    return edit_units.base_warnings(uow.connection, _facts(*facts).base)


@change_own("EditUnit", UNIT | FACTS, role=KEEPERS)
def edit_unit(uow: UnitOfWork, caller: Caller, agency: str, code: str, *facts: Any) -> list[str]:
    """Change what is given."""
    caller.require_agency(agency)
    edit_units.edit_unit(uow, agency, code, _facts(*facts))
    return edit_units.base_warnings(uow.connection, _facts(*facts).base)


@change_own("RetireUnit", UNIT, role=KEEPERS)
def retire_unit(uow: UnitOfWork, caller: Caller, agency: str, code: str) -> None:
    """Retire a unit that is out of service. Its history stays."""
    caller.require_agency(agency)
    edit_units.retire_unit(uow, agency, code)


@change_own("ReinstateUnit", UNIT, role=KEEPERS)
def reinstate_unit(uow: UnitOfWork, caller: Caller, agency: str, code: str) -> None:
    """Bring a retired unit back."""
    caller.require_agency(agency)
    edit_units.reinstate_unit(uow, agency, code)


@change("SetUnitStatus", {**UNIT, "status": optional(Text), **MAYBE_POSITION})
def set_unit_status(
    uow: UnitOfWork, agency: str, code: str, status: str | None, latitude: float | None, longitude: float | None
) -> list[str]:
    """Record a status or a position that came by radio."""
    return unit_duty.set_status(
        uow, agency, code, choose(UnitStatus, status, "status") if status else None, maybe_point(latitude, longitude)
    )


@change("RequestPosition", UNIT)
def request_position(uow: UnitOfWork, agency: str, code: str) -> list[str]:
    """Ask a unit's agency for a fresh report."""
    return unit_duty.request_position(uow, agency, code)


def _facts(
    name: str | None,
    kind: str | None,
    unit_class: str | None,
    plate: str | None,
    equipment: list[str] | None,
    base: str | None,
) -> edit_units.UnitFacts:
    return edit_units.UnitFacts(
        name,
        choose(UnitKind, kind, "unitKind") if kind else None,
        choose(UnitClass, unit_class, "unitClass") if unit_class else None,
        plate,
        None if equipment is None else tuple(equipment),
        base,
    )
