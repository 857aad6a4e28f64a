"""What the centre records about a unit, as against what its agency reports."""

from dataclasses import replace
from typing import Any

from dispatch.agencies import find_agency
from domain.audit import change, unit_subject
from domain.errors import NotFound
from domain.text import quote
from domain.units import Unit, unit_key
from storage import units
from storage.database import Connection, Database
from storage.ledger import write


def find_unit(connection: Connection, agency: str, code: str) -> Unit:
    key = unit_key(find_agency(connection, agency).code, code)
    if unit := units.load(connection, [key]).get(key):
        return unit
    raise NotFound(f"Agency {key[0]} has no unit {quote(code)}.")


def edit_unit(database: Database, agency: str, code: str, changes: dict[str, Any], actor: str) -> Unit:
    with write(database) as ledger:
        unit = replace(find_unit(ledger.connection, agency, code), **changes)
        ledger.append(change(actor, "unit_changed", unit.agency, (unit_subject(unit.code),), **changes))
        units.save(ledger, [unit])
    return unit
