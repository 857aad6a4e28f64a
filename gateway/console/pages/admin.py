"""The administrator's lists. An agency's or a hospital's own administrator sees only what is theirs."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from flask import Blueprint, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue

from dispatch.accounts import users
from dispatch.care.specialties import all_specialties
from domain.access import Role, User
from domain.agencies import Agency, OrderFormat
from domain.hospitals import DepartmentState, Hospital, name_key
from domain.text import fold
from domain.units import UnitClass, UnitKind
from gateway.http.access import allow, caller
from gateway.http.context import gateway
from gateway.operations.agency_settings import concerns_about
from storage.engine.database import Connection
from storage.queries import agencies
from storage.queries.care import BASES, HOSPITALS
from storage.queries.incidents import REASONS

routes = Blueprint("admin", __name__, url_prefix="/admin")

ROWS = 200


@dataclass(frozen=True, slots=True)
class Section:
    roles: tuple[Role, ...]
    load: Callable[[Connection], dict[str, Any]]  # by the key in its link


def _agencies(connection: Connection) -> dict[str, Agency]:
    return {agency.code: agency for agency in agencies.load_all(connection) if caller().reaches_agency(agency.code)}


def _hospitals(connection: Connection) -> dict[str, Hospital]:
    return {
        hospital.name: hospital for hospital in HOSPITALS.all(connection) if caller().reaches_hospital(hospital.name)
    }


def _units(_: Connection) -> dict[str, Any]:
    units = (tracked.unit for tracked in gateway().fleet.snapshot().all_units)
    return {f"{unit.agency}/{unit.code}": unit for unit in units if caller().reaches_agency(unit.agency)}


SECTIONS = {
    "users": Section(
        (Role.AGENCY_ADMIN, Role.HOSPITAL_ADMIN),
        lambda connection: {user.name: user for user in users.list_users(connection, caller())},
    ),
    "agencies": Section((Role.AGENCY_ADMIN,), _agencies),
    "units": Section((Role.AGENCY_ADMIN,), _units),
    "bases": Section((Role.ADMIN,), lambda connection: {base.name: base for base in BASES.all(connection)}),
    "hospitals": Section((Role.HOSPITAL_ADMIN,), _hospitals),
    "specialties": Section((Role.ADMIN,), all_specialties),
    "reasons": Section((Role.ADMIN,), lambda connection: {reason.name: reason for reason in REASONS.all(connection)}),
}


@routes.get("")
@allow(Role.AGENCY_ADMIN, Role.HOSPITAL_ADMIN)
def home() -> ResponseReturnValue:
    return redirect(url_for(".users_page"), 303)


def _register(name: str, section: Section) -> None:
    @routes.get(f"/{name}", endpoint=f"{name}_page")
    @allow(*section.roles)
    def page() -> str:
        open_to_caller = [other for other, item in SECTIONS.items() if caller().may(*item.roles)]
        return render_template("admin/page.html", section=name, sections=open_to_caller)

    @routes.get(f"/{name}/list", endpoint=f"{name}_list")
    @allow(*section.roles)
    def listing() -> str:
        wanted = fold(request.args.get("text", ""))
        with gateway().database.read() as connection:
            found = [pair for pair in section.load(connection).items() if wanted in fold(pair[0])]
        return _render(name, part="list", items=found[:ROWS], more=max(0, len(found) - ROWS))

    @routes.get(f"/{name}/form", endpoint=f"{name}_form")
    @allow(*section.roles)
    def form() -> str:
        with gateway().database.read() as connection:
            key = request.args.get("key", "")
            return _render(
                name,
                part="form",
                key=key,
                item=section.load(connection).get(key),
                agencies=_agencies(connection),
                hospitals=_hospitals(connection),
                specialties=all_specialties(connection),
                places=[base.name for base in BASES.all(connection)]
                + [hospital.name for hospital in HOSPITALS.all(connection)],
                roles=[role for role in Role if role is not Role.CREW and caller().manages(role, caller().scope)],
            )


def _render(name: str, **context: Any) -> str:
    choices = {
        "kinds": list(UnitKind),
        "classes": list(UnitClass),
        "formats": list(OrderFormat),
        "states": list(DepartmentState),
    }
    with gateway().database.read() as connection:
        hospital_names = {name_key(hospital): hospital for hospital in _hospitals(connection)}

    def place_of(user: User) -> str:
        return hospital_names.get(user.scope or "", "") if user.role.belongs_to == "hospital" else user.scope or ""

    helpers = {"concerns_about": concerns_about, "place_of": place_of}
    return render_template(f"admin/{name}.html", section=name, **helpers, **choices, **context)


for _name, _section in SECTIONS.items():
    _register(_name, _section)
