"""doctor, backup, restore and move-database."""

from pathlib import Path
from typing import Annotated

import typer

from domain import clock
from domain.errors import Conflict, NotFound
from gateway.cli.common import AsJson, group, site_folder
from gateway.cli.site import operator, site_of
from gateway.maintenance.backup import back_up
from gateway.maintenance.doctor import examine
from gateway.maintenance.findings import Level
from gateway.maintenance.move import move_database
from gateway.maintenance.restore import restore
from gateway.terminal.printing import print_json, say, warn
from gateway.terminal.progress import step_progress

app = group()


@app.command()
def doctor(context: typer.Context, as_json: AsJson = False) -> None:
    """Check the site and say what to mend. Exits non-zero if something is wrong."""
    found = []
    for name, finding in examine(site_folder(context)):
        found.append({"check": name, "level": finding.level, "text": finding.text})
        if not as_json:
            say(f"{finding.level:<9}{name:<13}{finding.text}".rstrip())
    if as_json:
        print_json(found)
    if wrong := dict.fromkeys(finding["check"] for finding in found if finding["level"] is Level.WRONG):
        raise Conflict(f"To mend: {', '.join(wrong)}.")


@app.command()
def backup(
    context: typer.Context,
    output: Annotated[Path, typer.Argument(metavar="FILE_OR_FOLDER", help="In a folder, it is named by the time.")],
    with_map: Annotated[bool, typer.Option("--map/--no-map", help="Include the built map and zones.")] = True,
) -> None:
    """Write the whole site to one file, which holds its key and patients' data. The gateway may be running."""
    site = site_of(context)
    file = output / f"edxl-gateway-{clock.now():%Y%m%dT%H%M%SZ}.zip" if output.is_dir() else output
    if not file.parent.is_dir():
        raise NotFound(f"There is no folder {file.parent}.")
    with step_progress() as progress:
        made = back_up(site, file, with_map, operator(), progress)
    say(f"Wrote {file}, with the log up to entry {made.manifest.sequence:,}.")
    if made.missing_entry:
        raise Conflict(f"It is incomplete: the archive with entry {made.missing_entry:,} is not in {site.archives}.")


@app.command("restore")
def restore_site(
    context: typer.Context,
    file: Path,
    database: Annotated[
        str | None, typer.Option(help="An empty PostgreSQL database's URL, or sqlite. [default: sqlite, if it was]")
    ] = None,
) -> None:
    """Make a site from a backup, in an empty folder."""
    with step_progress() as progress:
        done = restore(file, site_folder(context), database, operator(), progress)
    manifest = done.manifest
    if done.withheld_orders:
        warn(f"Orders that were waiting then are not sent ({done.withheld_orders:,} in all). Check them by radio.")
    for name in done.dropped_settings:
        warn(f"{name} was unset, and its files are in the site. The old folder was not touched.")
    if manifest.environment:
        warn(f"These settings came from the environment, and are not in the backup: {', '.join(manifest.environment)}.")
    say(
        f"Restored {done.site.folder} as it was at {manifest.time}, up to entry {manifest.sequence:,}. "
        "Next: audit verify, doctor, serve."
    )


@app.command("move-database")
def move(context: typer.Context, url: Annotated[str, typer.Argument(help="Of an empty PostgreSQL database.")]) -> None:
    """Move the site from SQLite to PostGIS. Stop the gateway first. If it is interrupted, run it again."""
    with step_progress() as progress:
        left = move_database(site_of(context), url, operator(), progress)
    say(f"The site is now on PostGIS. Once audit verify passes, delete {left}: it still holds patients' data.")
