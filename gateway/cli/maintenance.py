"""The commands doctor, backup, restore and move-database."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from domain import clock
from domain.errors import Conflict, NotFound
from gateway.cli import current
from gateway.cli.common import AsJson, group, site_folder
from gateway.maintenance.backup import back_up
from gateway.maintenance.doctor import examine
from gateway.maintenance.findings import Level
from gateway.maintenance.move import move_database
from gateway.maintenance.restore import restore
from gateway.terminal.printing import print_json, say, warn
from gateway.terminal.progress import step_progress

app = group()


@app.command()
def doctor(as_json: AsJson = False) -> None:
    """Check the site and say what to mend. Exits non-zero if something is wrong."""
    found = []
    for name, finding in examine(site_folder()):
        found.append({"check": name, "level": finding.level, "text": finding.text})
        if not as_json:
            say(f"{finding.level:<9}{name:<13}{finding.text}".rstrip())
    if as_json:
        print_json(found)
    if wrong := dict.fromkeys(finding["check"] for finding in found if finding["level"] is Level.WRONG):
        raise Conflict(f"To mend: {', '.join(wrong)}.")


@app.command()
def backup(
    output: Annotated[Path, Argument(metavar="FILE_OR_FOLDER", help="In a folder, it is named by the time.")],
    with_map: Annotated[bool, Option("--map/--no-map", help="Include the built map and zones.")] = True,
    recipient: Annotated[
        list[str] | None, Option(metavar="AGE_KEY", help="Encrypt it to this public key. [default: backup_recipients]")
    ] = None,
) -> None:
    """Write the whole site to one file, which holds its key and patients' data. The gateway may be running."""
    site = current.site()
    recipients = recipient or site.settings.backup_recipients.replace(",", " ").split()
    name = f"edxl-gateway-{clock.now():%Y%m%dT%H%M%SZ}.zip{'.age' if recipients else ''}"
    file = output / name if output.is_dir() else output
    if not file.parent.is_dir():
        raise NotFound(f"There is no folder {file.parent}.")
    with step_progress() as progress:
        made = back_up(site, file, with_map, current.actor(), progress, recipients)
    say(f"Wrote {file}, with the log up to entry {made.manifest.sequence:,}.")
    if made.missing_entry:
        raise Conflict(f"It is incomplete: the archive with entry {made.missing_entry:,} is not in {site.archives}.")


@app.command("restore")
def restore_site(
    file: Path,
    database: Annotated[
        str | None, Option(help="An empty PostgreSQL database's URL, or sqlite. [default: sqlite, if it was]")
    ] = None,
    identity: Annotated[Path | None, Option(help="The file with the private key of an encrypted backup.")] = None,
) -> None:
    """Make a site from a backup, in an empty folder."""
    with step_progress() as progress:
        done = restore(file, site_folder(), database, current.actor(), progress, identity)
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
def move(url: Annotated[str, Argument(help="Of an empty PostgreSQL database.")]) -> None:
    """Move the site from SQLite to PostGIS. Stop the gateway first. If it is interrupted, run it again."""
    with step_progress() as progress:
        left = move_database(current.site(), url, current.actor(), progress)
    say(f"The site is now on PostGIS. Once audit verify passes, delete {left}: it still holds patients' data.")
