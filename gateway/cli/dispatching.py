"""The commands for dispatch areas, reasons and addresses."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from dispatch.incidents import areas, board, catalogue
from dispatch.incidents.addresses import find_addresses
from domain.errors import InvalidArgument, NotFound
from domain.text import fold, quote
from gateway.cli import current
from gateway.cli.common import Crs, Encoding, group
from gateway.markup.numbers import read_number
from gateway.tabular.csv_import import read_table
from gateway.terminal.printing import print_table, say, warn
from routing.shapes import read_regions

top = group()
area = group("Dispatch areas: an agency in a district or region.")
reason = group("The catalogue of reasons, each with a default priority and a procedure.")


@top.command()
def address(text: str, limit: int = 8) -> None:
    """Find a street, house, crossing or named place in the site's map."""
    site = current.site()
    found = find_addresses(site.maps, site.settings.nominatim_url, text, limit)
    if not found:
        raise NotFound(f"Nothing on the map is like {quote(text)}.")
    rows = ([place.label, place.kind, place.point, "exact" if place.is_exact else "close"] for place in found)
    print_table(["Address", "Kind", "Position", "Match"], rows)


@area.command("add")
def add_area(name: str, agency: Annotated[str, Option()], region: Annotated[str, Option()]) -> None:
    """Make an area with a region's outline."""
    warn(*current.transact(areas.save_region_as_area, agency, name, region))
    say(f"Saved {name}.")


@area.command("import")
def import_areas(
    file: Annotated[Path, Argument(help="Districts, as GeoJSON or a shapefile.")],
    agency: Annotated[str, Option()],
    name_field: str = "name",
    crs: Crs = None,
    encoding: Encoding = None,
) -> None:
    """Make an area of each district in a file."""
    outlines = read_regions(file, name_field, crs, encoding)
    warn(*current.transact(areas.save_areas, agency, outlines))
    say(f"Saved {', '.join(outlines)}.")


@area.command("list")
def list_areas() -> None:
    """List the areas."""
    print_table(["Area", "Agency"], ([area.name, area.agency] for area in areas.list_areas(current.database())))


@area.command("remove")
def remove_area(name: str) -> None:
    """Remove an area that has no open incident."""
    current.transact(areas.remove_area, name)
    say(f"Removed {name}.")


@reason.command("import")
def import_reasons(
    file: Annotated[
        Path, Argument(help="CSV: name, priority, procedure, plan, and the area for one that has its own.")
    ],
    encoding: Encoding = None,
) -> None:
    """Add or change reasons: all of the file, or none of it. A blank procedure changes nothing."""
    rows = read_table(file, ["name", "priority"], ["procedure", "area", "plan"], encoding, warn)
    seen: dict[tuple[str, str], dict[str, str]] = {}
    priorities: dict[str, float | None] = {}
    with current.transaction() as uow:
        for row in rows:
            with row.naming_its_line() as cells:
                priority = read_number(cells["priority"])
                if priority not in (1, 2, 3):
                    raise InvalidArgument(f"The priority must be 1, 2 or 3, not {quote(cells['priority'])}.")
                name = fold(cells["name"])
                if (
                    seen.setdefault((name, fold(cells["area"])), cells) != cells
                    or priorities.setdefault(name, priority) != priority
                ):
                    raise InvalidArgument(f"{quote(cells['name'])} is on an earlier line with other values.")
                catalogue.save_reason(
                    uow, cells["name"], int(priority), cells["procedure"] or None, cells["area"], cells["plan"] or None
                )
    say(f"Imported {len(priorities)} reasons.")


@reason.command("list")
def list_reasons() -> None:
    """List the catalogue."""
    rows = ([entry.name, entry.priority, entry.procedure] for entry in board.catalogue(current.database()))
    print_table(["Reason", "Priority", "Procedure"], rows)


@reason.command("remove")
def remove_reason(name: str) -> None:
    """Take a reason out of the catalogue."""
    current.transact(catalogue.remove_reason, name)
    say(f"Removed {name}.")
