"""Agencies and their certificates, bases and specialties."""

from typing import Any

from certs.certificates import read_certificate
from dispatch.care import hospitals, specialties
from dispatch.fleet import agencies
from dispatch.unit_of_work import UnitOfWork
from domain.access import Caller, Role
from domain.agencies import Agency, OrderFormat
from domain.errors import InvalidArgument
from domain.geo import checked_point
from domain.hospitals import Base
from domain.lists import split_list
from domain.text import choose, tidy
from domain.units import UnitKind
from gateway.console.operations.service import CONSOLE, change
from gateway.operations.agency_settings import clearable, concerns_about, silence_limits, status_table
from gateway.operations.views import View
from gateway.wsdl.declare import Bytes, Call, Flag, Text, all_optional, list_of, optional
from gateway.wsdl.dispatch.service import POSITION

AGENCY = {"agency": Text}
STATUSES = {"statuses": list_of("StatusCodes", "code", Text)}
CERTIFICATE = {"certificate": Bytes, "password": optional(Text)}
# Who an agency is, what it is allowed, and where the gateway sends orders: only the centre decides these.
TERMS = {
    "senderID": Text,
    "origin": Text,
    "unitKind": Text,
    **all_optional(allowSha1=Flag, allowExpired=Flag, suspended=Flag),
    **all_optional(timezone=Text, crs=Text, endpoint=Text, orders=Text),
    **all_optional(silentUnitSeconds=Text, silentAgencySeconds=Text),
}


@CONSOLE.operation("AddAgency", Role.ADMIN, AGENCY | all_optional(**STATUSES, **CERTIFICATE) | TERMS, {})
def add_agency(
    call: Call, code: str, statuses: list[str] | None, file: bytes | None, password: str | None, *terms: Any
) -> View:
    """One that has only a radio needs no status codes and no certificate."""
    certificates = (read_certificate(file, password or None),) if file else ()
    agency = Agency(code, statuses=status_table(statuses or []), certificates=certificates, **_settings(*terms))
    agencies.add_agency(call.gateway.database, agency, call.gateway.identity, call.actor)
    return {"warnings": concerns_about(agency)}


@CONSOLE.operation("EditAgency", Role.ADMIN, AGENCY | TERMS, {})
def edit_agency(call: Call, code: str, *terms: Any) -> View:
    return {
        "warnings": concerns_about(agencies.edit_agency(call.gateway.database, code, _settings(*terms), call.actor))
    }


@CONSOLE.operation("SetStatusCodes", Role.AGENCY_ADMIN, AGENCY | STATUSES, {})
def set_status_codes(call: Call, code: str, statuses: list[str]) -> View:
    call.caller.require_agency(code)
    changes = {"statuses": status_table(statuses)}
    return {"warnings": concerns_about(agencies.edit_agency(call.gateway.database, code, changes, call.actor))}


@CONSOLE.operation("AddCertificate", Role.AGENCY_ADMIN, AGENCY | CERTIFICATE, {})
def add_certificate(call: Call, code: str, file: bytes, password: str | None) -> View:
    call.caller.require_agency(code)
    certificate = read_certificate(file, password or None)
    agencies.add_certificate(call.gateway.database, code, certificate, call.gateway.identity, call.actor)
    return {}


@CONSOLE.operation("RevokeCertificate", Role.AGENCY_ADMIN, {**AGENCY, "fingerprint": Text}, {})
def revoke_certificate(call: Call, code: str, fingerprint: str) -> View:
    call.caller.require_agency(code)
    agencies.revoke_certificate(call.gateway.database, code, fingerprint, call.actor)
    return {}


@change("SaveBase", {"name": Text, **POSITION}, role=Role.ADMIN)
def save_base(uow: UnitOfWork, _: Caller, name: str, latitude: float, longitude: float) -> None:
    hospitals.save_base(uow, Base(name, checked_point(latitude, longitude)))


@change("RemoveBase", {"name": Text}, role=Role.ADMIN)
def remove_base(uow: UnitOfWork, _: Caller, name: str) -> None:
    hospitals.remove_base(uow, name)


@change("AddSpecialty", {"name": Text}, role=Role.ADMIN)
def add_specialty(uow: UnitOfWork, _: Caller, name: str) -> None:
    if len(split_list(name)) > 1:
        raise InvalidArgument("Add one specialty at a time. If this is one name, write it without the separator.")
    specialties.add_specialty(uow, name)


@change("RemoveSpecialty", {"name": Text}, role=Role.ADMIN)
def remove_specialty(uow: UnitOfWork, _: Caller, name: str) -> None:
    specialties.remove_specialty(uow, name)


def _settings(
    sender_id: str,
    origin: str,
    kind: str,
    allow_sha1: bool | None,
    allow_expired: bool | None,
    suspended: bool | None,
    timezone: str | None,
    crs: str | None,
    endpoint: str | None,
    orders: str | None,
    *silence: str | None,
) -> dict[str, Any]:
    return {
        "sender_id": tidy(sender_id),
        "origin": tidy(origin),
        "default_kind": choose(UnitKind, kind, "unitKind"),
        "allow_sha1": bool(allow_sha1),
        "allow_expired": bool(allow_expired),
        "suspended": bool(suspended),
        **silence_limits(*silence),
    } | clearable(timezone, crs, None, None, endpoint, orders and choose(OrderFormat, orders, "orders"))
