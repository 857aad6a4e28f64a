"""hospital, base and patient."""

import re
from pathlib import Path
from typing import Annotated, Any

import typer

from certs.certificates import read_certificate
from dispatch.care import hospitals, patients
from dispatch.fleet.agencies import add_agency
from domain.agencies import Agency
from domain.errors import InvalidArgument
from domain.geo import Point, checked_point
from domain.hospitals import Base, DepartmentState, name_key
from domain.text import choose, quote
from gateway.cli.common import Encoding, Password, group
from gateway.cli.site import database_of, gateway_of, operator, site_of, unit_of_work_of
from gateway.markup.numbers import read_number
from gateway.tabular.csv_import import Row, listed, read_table
from gateway.terminal.printing import print_table, say, warn

hospital = group("Hospitals.")
base = group("Places where units wait. Hospitals count as bases too.")
patient = group("Patients' records.")

PLACE = ["name", "latitude", "longitude"]


@hospital.command("import")
def import_hospitals(
    context: typer.Context,
    file: Annotated[
        Path,
        typer.Argument(help="CSV: name, latitude, longitude, and any of specialties, address, insurers, state, beds."),
    ],
    encoding: Encoding = None,
    replace_state: Annotated[
        bool, typer.Option("--replace-state", help="The file's states and beds are newer than those recorded.")
    ] = False,
) -> None:
    """Add or change hospitals: all of the file, or none of it. A new one is open, and a known one is not reopened."""
    rows = read_table(file, PLACE, ["specialties", "address", "insurers", "state", "beds"], encoding, warn)
    with unit_of_work_of(context) as uow:
        for row, point in _placed(rows):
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
    context: typer.Context,
    name: str,
    position: Annotated[tuple[float, float] | None, typer.Option(metavar="LAT LON")] = None,
    address: str | None = None,
    specialties: Annotated[str | None, typer.Option(help="Separated by | or commas.")] = None,
    insurers: Annotated[str | None, typer.Option(help="Separated by | or commas. If empty, it takes all.")] = None,
    state: Annotated[DepartmentState | None, typer.Option(case_sensitive=False)] = None,
    beds: int | None = None,
) -> None:
    changes: dict[str, Any] = {
        "point": position and checked_point(*position),
        "address": address,
        "state": state,
        "free_beds": beds,
    }
    changes |= {
        field: listed(text, f"--{field}", warn)
        for field, text in (("specialties", specialties), ("insurers", insurers))
        if text is not None
    }
    with unit_of_work_of(context) as uow:
        hospitals.save_hospital(uow, name, changes, exists=context.info_name == "edit")
    say(f"Saved {name}.")


@hospital.command("list")
def list_hospitals(context: typer.Context, text: Annotated[str, typer.Argument()] = "") -> None:
    """List or search the hospitals."""
    rows = (
        [
            hospital.name,
            hospital.point,
            hospital.state,
            hospital.free_beds,
            " | ".join(hospital.specialties),
            " | ".join(hospital.insurers) or "all",
        ]
        for hospital in hospitals.search_hospitals(database_of(context), text)
    )
    print_table(["Hospital", "Position", "State", "Beds", "Specialties", "Insurers"], rows)


@hospital.command()
def register(
    context: typer.Context,
    name: str,
    code: Annotated[str, typer.Option(help="A short code. The agency commands manage its certificates under it.")],
    sender_id: Annotated[str, typer.Option()],
    cert: Annotated[Path, typer.Option()],
    password: Password = None,
) -> None:
    """Let a hospital report its own state in signed EDXL-HAVE."""
    database = database_of(context)
    name = hospitals.get_hospital(database, name).name
    sender = Agency(code, sender_id.strip(), name, {}, (read_certificate(cert.read_bytes(), password),), hospital=name)
    add_agency(database, sender, site_of(context).identity(), operator())
    say(f"Registered {name} as the sender {code}.")


@base.command("import")
def import_bases(
    context: typer.Context,
    file: Annotated[Path, typer.Argument(help="CSV: name, latitude, longitude.")],
    encoding: Encoding = None,
) -> None:
    """Add bases, replacing those of the same name."""
    rows = read_table(file, PLACE, [], encoding, warn)
    with unit_of_work_of(context) as uow:
        for row, point in _placed(rows):
            with row.naming_its_line() as cells:
                hospitals.save_base(uow, Base(cells["name"], point))
    say(f"Imported {len(rows)} bases.")


@base.command("list")
def list_bases(context: typer.Context) -> None:
    """List the bases."""
    print_table(["Base", "Position"], ([base.name, base.point] for base in hospitals.list_bases(database_of(context))))


@base.command("remove")
def remove_base(context: typer.Context, name: str) -> None:
    """Remove a base."""
    with unit_of_work_of(context) as uow:
        hospitals.remove_base(uow, name)
    say(f"Removed {name}.")


@patient.command()
def erase(
    context: typer.Context,
    patient_id: Annotated[int, typer.Argument(min=1, max=10**15)],
    reason: Annotated[str, typer.Option(help="It stays in the log, so keep personal data out of it.")],
    with_incident: Annotated[bool, typer.Option("--with-incident", help="Its address, notes and callers too.")] = False,
) -> None:
    """Erase a patient's personal data for good, here and in the audit log."""
    gateway = gateway_of(context)
    patients.erase_patient(gateway.log, patient_id, with_incident, reason, gateway.identity, operator())
    say(f"Erased patient {patient_id}.")


def _placed(rows: list[Row]) -> list[tuple[Row, Point]]:
    placed, seen = [], dict[str, dict[str, str]]()
    for row in rows:
        with row.naming_its_line() as cells:
            latitude, longitude = read_number(cells["latitude"]), read_number(cells["longitude"])
            if latitude is None or longitude is None:
                raise InvalidArgument(
                    f"{quote(cells['latitude'])} and {quote(cells['longitude'])} are not both decimal degrees."
                )
            point = checked_point(latitude, longitude)
            if name_key(cells["name"]) in ("total", "totals"):
                raise InvalidArgument("This looks like a row of totals. Remove it.")
            if seen.setdefault(name_key(cells["name"]), cells) != cells:
                raise InvalidArgument(f"{quote(cells['name'])} is on an earlier line with other values.")
            placed.append((row, point))
    return placed
