"""The commands for hospitals, bases and patients."""

import re
from collections import Counter
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Context, Option

from certs.certificates import read_certificate
from dispatch.care import hospitals, patients
from dispatch.fleet.agencies import add_agency
from domain.agencies import Agency
from domain.errors import InvalidArgument
from domain.geo import Point, checked_point
from domain.hospitals import DepartmentState, name_key
from domain.text import choose, quote
from domain.units import UnitKind
from gateway.cli import current
from gateway.cli.common import Encoding, ErasureReason, Password, group
from gateway.markup.numbers import read_number
from gateway.tabular.csv_import import Row, listed, read_table
from gateway.terminal.printing import print_table, say, warn

hospital = group("Hospitals.")
base = group("Ambulance bases, and fire and police stations. Hospitals count as ambulance bases too.")
patient = group("Patients' records.")

PLACE = ["name", "latitude", "longitude"]
HOSPITAL_DETAILS = ["specialties", "address", "insurers", "state", "beds"]


@hospital.command("import")
def import_hospitals(
    file: Annotated[Path, Argument(help=f"CSV: name, latitude, longitude, and any of {', '.join(HOSPITAL_DETAILS)}.")],
    encoding: Encoding = None,
    replace_state: Annotated[
        bool, Option("--replace-state", help="The file's states and beds are newer than those recorded.")
    ] = False,
) -> None:
    """Add or change hospitals: all of the file, or none of it. A new one is open, and a known one is not reopened."""
    rows = read_table(file, PLACE, HOSPITAL_DETAILS, encoding, warn)
    with current.transaction() as uow:
        for row, point in _with_positions(rows):
            with row.naming_its_line() as cells:
                beds = cells["beds"]
                if not re.fullmatch(r"[0-9]{0,6}", beds):
                    raise InvalidArgument(f"beds is {quote(beds)}. Write it in plain digits.")
                changes = {
                    "point": point,
                    "address": cells["address"] or None,
                    "specialties": listed(cells["specialties"], f"{row.place}, specialties", warn) or None,
                    "insurers": listed(cells["insurers"], f"{row.place}, insurers", warn) or None,
                    "state": choose(DepartmentState, cells["state"], "The state") if cells["state"] else None,
                    "free_beds": int(beds) if beds else None,
                }
                warn(*hospitals.import_hospital(uow, cells["name"], changes, replace_state))
    say(f"Imported {len(rows)} hospitals.")


@hospital.command("add", help="Add a hospital. It needs a position.")
@hospital.command("edit", help="Change what is given.")
def add_or_edit(
    context: Context,
    name: str,
    position: Annotated[tuple[float, float] | None, Option(metavar="LAT LON")] = None,
    address: str | None = None,
    specialties: Annotated[str | None, Option(help="Separated by | or commas.")] = None,
    insurers: Annotated[str | None, Option(help="Separated by | or commas. If empty, it takes all.")] = None,
    state: Annotated[DepartmentState | None, Option(case_sensitive=False)] = None,
    beds: int | None = None,
) -> None:
    point = position and checked_point(*position)
    changes: dict[str, Any] = {"point": point, "address": address, "state": state, "free_beds": beds}
    for field, text in (("specialties", specialties), ("insurers", insurers)):
        if text is not None:
            changes[field] = listed(text, f"--{field}", warn)
    current.transact(hospitals.save_hospital, name, changes, exists=context.info_name == "edit")
    say(f"Saved {name}.")


@hospital.command("list")
def list_hospitals(text: Annotated[str, Argument()] = "") -> None:
    """List or search the hospitals."""
    rows = []
    for found in hospitals.search_hospitals(current.database(), text):
        specialties, insurers = " | ".join(found.specialties), " | ".join(found.insurers) or "all"
        rows.append([found.name, found.point, found.state, found.free_beds, specialties, insurers])
    print_table(["Hospital", "Position", "State", "Beds", "Specialties", "Insurers"], rows)


@hospital.command()
def register(
    name: str,
    code: Annotated[str, Option(help="A short code. The agency commands manage its certificates under it.")],
    sender_id: Annotated[str, Option()],
    cert: Annotated[Path, Option()],
    password: Password = None,
) -> None:
    """Let a hospital report its own state in signed EDXL-HAVE."""
    database = current.database()
    name = hospitals.get_hospital(database, name).name
    sender = Agency(code, sender_id.strip(), name, {}, (read_certificate(cert.read_bytes(), password),), hospital=name)
    add_agency(database, sender, current.site().identity(), current.actor())
    say(f"Registered {name} as the sender {code}.")


@base.command("import")
def import_bases(
    file: Annotated[Path, Argument(help="CSV: name, latitude, longitude, and optionally kind.")],
    encoding: Encoding = None,
) -> None:
    """Add bases, replacing those of the same name. A kind is ambulance, fire or police."""
    rows = read_table(file, PLACE, ["kind"], encoding, warn)
    kinds = Counter[UnitKind]()
    with current.transaction() as uow:
        for row, point in _with_positions(rows):
            with row.naming_its_line() as cells:
                kind = choose(UnitKind, cells["kind"], "The kind") if cells["kind"] else None
                saved = hospitals.base_at(uow.connection, cells["name"], point, kind)
                warn(*hospitals.save_base(uow, saved))
                kinds[saved.kind] += 1
    say(f"Imported {len(rows)} bases. By kind: {', '.join(f'{count} {kind}' for kind, count in kinds.items())}.")


@base.command("list")
def list_bases() -> None:
    """List the bases."""
    bases = hospitals.list_bases(current.database())
    print_table(["Base", "Position", "Kind"], ([base.name, base.point, base.kind] for base in bases))


@base.command("remove")
def remove_base(name: str) -> None:
    """Remove a base."""
    current.transact(hospitals.remove_base, name)
    say(f"Removed {name}.")


@patient.command()
def erase(
    patient_id: Annotated[int, Argument(min=1, max=10**15)],
    reason: ErasureReason,
    with_incident: Annotated[bool, Option("--with-incident", help="Its address, notes and callers too.")] = False,
) -> None:
    """Erase a patient, and every record with the same identity, for good: here and in the audit log."""
    gateway = current.gateway()
    for erased in patients.erase_patient(
        gateway.log, patient_id, with_incident, reason, gateway.identity, current.actor()
    ):
        say(f"Erased patient {erased}.")


def _with_positions(rows: list[Row]) -> list[tuple[Row, Point]]:
    placed, seen = [], dict[str, dict[str, str]]()
    for row in rows:
        with row.naming_its_line() as cells:
            latitude, longitude = read_number(cells["latitude"]), read_number(cells["longitude"])
            if latitude is None or longitude is None:
                given = f"{quote(cells['latitude'])} and {quote(cells['longitude'])}"
                raise InvalidArgument(f"{given} are not both decimal degrees.")
            point = checked_point(latitude, longitude)
            if name_key(cells["name"]) in ("total", "totals"):
                raise InvalidArgument("This looks like a row of totals. Remove it.")
            if seen.setdefault(name_key(cells["name"]), cells) != cells:
                raise InvalidArgument(f"{quote(cells['name'])} is on an earlier line with other values.")
            placed.append((row, point))
    return placed
