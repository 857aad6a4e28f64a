"""map and region."""

from pathlib import Path
from typing import Annotated

import typer

from dispatch.fleet import territory
from dispatch.intake.directory import DirectoryCache
from domain.errors import Conflict
from gateway.cli.common import Encoding, group
from gateway.cli.site import database_of, operator, site_of
from gateway.maintenance.check_map import map_fit
from gateway.maintenance.findings import Finding, Level
from gateway.terminal.printing import print_table, say, warn
from gateway.terminal.progress import step_progress
from routing.osrm.maps import BuiltMap, Profile, build_map
from routing.shapes import read_regions

maps = group("The road map.")
regions = group("Areas with no road between them, such as islands.")

Crs = Annotated[str | None, typer.Option(help="The file's coordinate system, where it does not say.")]


@maps.command()
def build(
    context: typer.Context,
    source: Annotated[str, typer.Argument(metavar="FILE_OR_URL", help="An OpenStreetMap extract.")],
    profile: Annotated[
        Profile, typer.Option(case_sensitive=False, help="car is OSRM's own, unchanged.")
    ] = Profile.AMBULANCE,
    force: Annotated[bool, typer.Option("--force", help="Use it even if it covers none of the site's places.")] = False,
) -> None:
    """Build the road graph. A running gateway moves to it by itself."""
    site, database, findings = site_of(context), database_of(context), list[Finding]()

    def check(new_map: BuiltMap) -> None:
        findings.extend(map_fit(site, database, new_map))
        for finding in findings:
            if finding.level is Level.WRONG and not force:
                raise Conflict(f"{finding.text} Nothing was changed. To use this map all the same, add --force.")

    with step_progress() as progress:
        built = build_map(source, site.maps, profile, progress, check)
    territory.record_map(database, built, operator())
    for finding in findings:
        warn(finding.text)
    say(f"Built the map {built.folder.name} with the {profile} profile.")


@regions.command("import")
def import_regions(
    context: typer.Context,
    file: Annotated[Path, typer.Argument(help="GeoJSON, or a shapefile (.shp or zipped), in any coordinate system.")],
    name_field: str = "name",
    crs: Crs = None,
    encoding: Encoding = None,
) -> None:
    """Add regions, replacing those of the same name."""
    database = database_of(context)
    outlines = read_regions(file, name_field, crs, encoding)
    territory.import_regions(database, outlines, operator())
    say(f"Imported {', '.join(outlines)}.")
    for finding in map_fit(site_of(context), database):
        warn(finding.text)


@regions.command("list")
def list_regions(context: typer.Context) -> None:
    """List the regions with their extents."""
    shapes = DirectoryCache(database_of(context)).current().territory.regions
    rows = ([name, *(f"{edge:.4f}" for edge in shape.bounds)] for name, shape in shapes.items())
    print_table(["Region", "West", "South", "East", "North"], rows)


@regions.command()
def remove(context: typer.Context, name: str) -> None:
    """Remove a region."""
    territory.remove_region(database_of(context), name, operator())
    say(f"Removed {name}.")
