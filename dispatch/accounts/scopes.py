"""The unit, hospital or agency that a token or a user is for."""

from dataclasses import asdict, dataclass

from dispatch.care.hospitals import find_hospital
from dispatch.fleet.agencies import find_agency
from dispatch.fleet.edit_units import find_unit
from domain.access import Role, crew_scope
from domain.errors import InvalidArgument
from domain.hospitals import name_key
from domain.wording import Label
from storage.engine.database import Connection


@dataclass(frozen=True, slots=True)
class Scope:
    unit: str | None = None  # AGENCY/CODE
    hospital: str | None = None
    agency: str | None = None


def checked_scope(connection: Connection, role: Role, given: Scope) -> str | None:
    named, needed = [name for name, value in asdict(given).items() if value], role.belongs_to
    if named and not needed:
        raise InvalidArgument("The role {role} is for the whole centre. Name no unit, hospital or agency.", role=role)
    if needed and named != [needed]:
        raise InvalidArgument("The role {role} needs its {scope}, and nothing else.", role=role, scope=Label(needed))
    if given.unit:
        agency, _, code = given.unit.partition("/")
        unit = find_unit(connection, agency, code)
        return crew_scope(unit.agency, unit.code)
    if given.hospital:
        return name_key(find_hospital(connection, given.hospital).name)
    return find_agency(connection, given.agency).code if given.agency else None
