"""Hospitals and bases."""

import re
from collections import Counter

from dispatch.care import hospitals
from domain.errors import InvalidArgument
from domain.geo import Point, checked_point
from domain.hospitals import DepartmentState, name_key
from domain.text import choose, quote
from domain.units import UnitKind
from gateway.imports.job import ImportJob, SeenRows, list_cell, require_consistent
from gateway.markup.numbers import read_number
from gateway.site.folder import Database
from gateway.tabular.spreadsheets import csv_lines
from gateway.tabular.tables import Row, listed

PLACE = ["name", "latitude", "longitude"]
HOSPITAL_DETAILS = ["specialties", "address", "insurers", "state", "beds"]


def import_hospitals(job: ImportJob, replace_state: bool = False) -> str:
    rows = _with_positions(job.rows(PLACE, HOSPITAL_DETAILS))
    with job.transaction() as uow:
        names = {name_key(row.cells["name"]) for row, _ in rows}
        for row, point in rows:
            with row.naming_its_line() as cells:
                hospitals.refuse_renamed(uow.connection, cells["name"], point, names)
                changes = {
                    "point": point,
                    "address": cells["address"] or None,
                    "specialties": listed(cells["specialties"], f"{row.place}, specialties", job.warn) or None,
                    "insurers": listed(cells["insurers"], f"{row.place}, insurers", job.warn) or None,
                    "state": choose(DepartmentState, cells["state"], "The state") if cells["state"] else None,
                    "free_beds": _beds(cells["beds"]),
                }
                for warning in hospitals.import_hospital(uow, cells["name"], changes, replace_state):
                    job.warn(warning)
    return f"{job.verb} {len(rows)} hospitals."


def export_hospitals(database: Database) -> bytes:
    rows = (
        [
            *(found.name, found.point.latitude, found.point.longitude, list_cell(found.specialties)),
            *(found.address, list_cell(found.insurers), found.state, found.free_beds),
        ]
        for found in hospitals.list_hospitals(database)
    )
    return b"".join(csv_lines([*PLACE, *HOSPITAL_DETAILS], rows))


def import_bases(job: ImportJob) -> str:
    rows, kinds = _with_positions(job.rows(PLACE, ["kind"])), Counter[UnitKind]()
    with job.transaction() as uow:
        for row, point in rows:
            with row.naming_its_line() as cells:
                kind = choose(UnitKind, cells["kind"], "The kind") if cells["kind"] else None
                saved = hospitals.base_at(uow.connection, cells["name"], point, kind)
                for warning in hospitals.save_base(uow, saved):
                    job.warn(warning)
                kinds[saved.kind] += 1
    return f"{job.verb} {len(rows)} bases. By kind: {', '.join(f'{count} {kind}' for kind, count in kinds.items())}."


def export_bases(database: Database) -> bytes:
    rows = (
        [base.name, base.point.latitude, base.point.longitude, base.kind] for base in hospitals.list_bases(database)
    )
    return b"".join(csv_lines([*PLACE, "kind"], rows))


def _beds(text: str) -> int | None:
    """12.0 is how some programs write 12, but 1.200 may be either one bed or many."""
    if text and not re.fullmatch(r"[0-9]{1,6}([.,]00?)?", text):
        raise InvalidArgument(f"beds is {quote(text)}. Write it in plain digits.")
    return int(read_number(text) or 0) if text else None


def _with_positions(rows: list[Row]) -> list[tuple[Row, Point]]:
    """A row that is repeated counts once."""
    placed, seen = dict[str, tuple[Row, Point]](), SeenRows()
    for row in rows:
        with row.naming_its_line() as cells:
            latitude, longitude = read_number(cells["latitude"]), read_number(cells["longitude"])
            given = f"{quote(cells['latitude'])} and {quote(cells['longitude'])}"
            if latitude is None or longitude is None:
                raise InvalidArgument(f"{given} are not both decimal degrees.")
            if max(abs(latitude), abs(longitude)) > 1000:
                raise InvalidArgument(f"{given} are not degrees. Name their coordinate system, as in --crs EPSG:25831.")
            if (key := name_key(cells["name"])) in ("total", "totals"):
                raise InvalidArgument("This looks like a row of totals. Remove it.")
            require_consistent(seen, key, cells, cells["name"])
            placed.setdefault(key, (row, checked_point(latitude, longitude)))
    return [*placed.values()]
