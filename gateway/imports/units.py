"""Units."""

from dispatch.fleet import edit_units
from domain.text import choose, fold
from domain.units import UnitClass, UnitKind
from gateway.imports.job import ImportJob, SeenRows, list_cell, require_consistent
from gateway.site.folder import Database
from gateway.tabular.spreadsheets import csv_lines
from gateway.tabular.tables import listed

REQUIRED, OPTIONAL = ["agency", "code"], ["name", "kind", "class", "plate", "equipment", "base", "area"]


def import_units(job: ImportJob) -> str:
    rows, seen = job.rows(REQUIRED, OPTIONAL), SeenRows()
    with job.transaction() as uow:
        for row in rows:
            with row.naming_its_line() as cells:
                require_consistent(seen, (fold(cells["agency"]), fold(cells["code"])), cells, cells["code"])
                facts = {name: cells[name] or None for name in ("name", "plate", "base", "area")} | {
                    "kind": choose(UnitKind, cells["kind"], "The kind") if cells["kind"] else None,
                    "unit_class": choose(UnitClass, cells["class"], "The class") if cells["class"] else None,
                    "equipment": listed(cells["equipment"], f"{row.place}, equipment", job.warn) or None,
                }
                if edit_units.create_unit(uow, cells["agency"], cells["code"], facts, may_exist=True).retired_at:
                    job.warn(f"{row.place}: unit {cells['code']} stays retired. To bring it back, run unit reinstate.")
    return f"{job.verb} {len(seen)} units."


def export_units(database: Database) -> bytes:
    rows = (
        [
            unit.agency,
            unit.code,
            unit.name,
            unit.kind,
            unit.unit_class,
            unit.plate,
            list_cell(unit.equipment),
            unit.base,
            unit.area,
        ]
        for unit in edit_units.list_units(database)
    )
    return b"".join(csv_lines([*REQUIRED, *OPTIONAL], rows))
