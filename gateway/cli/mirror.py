"""mirror."""

from dataclasses import asdict
from datetime import timedelta
from typing import Annotated

import typer
from pydantic.alias_generators import to_camel

from dispatch.audit.log import Log
from dispatch.mirror import progress
from domain.clock import checked_zone, describe
from domain.errors import Conflict
from domain.mirror import Refusal
from domain.text import printable
from gateway.cli.common import AsJson, group
from gateway.cli.site import database_of, operator, site_of
from gateway.markup.times import checked_time
from gateway.runtime.mirror.cad import cad_database_of, check_cad, create_tables, table_definitions
from gateway.site.folder import Site
from gateway.terminal.printing import print_json, print_table, say

app = group("The two tables that are kept current in an older CAD's database.")

REFUSALS_SHOWN = 20


@app.command()
def status(context: typer.Context, as_json: AsJson = False) -> None:
    """Show how far behind each table is, its last error, and the rows that were refused."""
    _site_with_mirror(context)
    database = database_of(context)
    lags, refusals = progress.lag(database), progress.refusals(database, REFUSALS_SHOWN)
    if as_json:
        print_json(
            {"tables": [_view(backlog) for backlog in lags], "refusals": [_view(refusal) for refusal in refusals]}
        )
        return
    print_table(["Table", "State", "Entries behind", "Oldest", "Refused", "Last error"], map(_line, lags))
    if refusals:
        say("")
        rows = ([refusal.feed, refusal.key, refusal.tried_at, refusal.cause] for refusal in refusals)
        print_table(["Refused", "Unit or audit entry", "Last tried", "Cause"], rows)


@app.command()
def check(context: typer.Context) -> None:
    """Connect, and check the tables, their columns, the codes and the right to write. No row is written."""
    problems = check_cad(_site_with_mirror(context).settings, database_of(context))
    if problems:
        raise Conflict("\n".join(problems))
    say("Both tables are there, suit the settings, and can be written.")


@app.command()
def tables(
    context: typer.Context,
    create: Annotated[bool, typer.Option("--create", help="Make those that are missing.")] = False,
) -> None:
    """Print the SQL that makes the two tables."""
    settings = site_of(context).settings
    if not create:
        print(*table_definitions(settings), sep="\n")
        return
    for table, is_new in create_tables(settings):
        say(f"Made {table}." if is_new else f"{table} exists, and was left as it is.")


@app.command("copy-from")
def copy_from(
    context: typer.Context, time: Annotated[str, typer.Argument(help="Without an offset, in the site's time zone.")]
) -> None:
    """Copy the messages from this time on, and every unit. It goes back to fill a gap, or ahead to skip the past."""
    site = _site_with_mirror(context)
    since = checked_time(time, "The time", checked_zone(site.settings.timezone))
    first = progress.copy_from(Log(database_of(context), site.archives), since, operator())
    say(f"The mirror goes on from audit entry {first}.")


@app.command("drop-refused")
def drop_refused(context: typer.Context) -> None:
    """Stop trying the messages that were refused. They stay in the audit log."""
    say(f"Refused messages dropped: {progress.drop_refused_messages(database_of(context), operator()):,}.")


def _site_with_mirror(context: typer.Context) -> Site:
    site = site_of(context)
    cad_database_of(site.settings)
    return site


def _line(lag: progress.Lag) -> list[object]:
    state = (
        f"failing since {printable(lag.failing_since)}" if lag.failing_since else "behind" if lag.entries else "current"
    )
    oldest = describe(timedelta(seconds=lag.seconds)) if lag.entries else ""
    return [lag.feed, state, lag.entries, oldest, lag.refused, lag.error and f"{printable(lag.error_at)} {lag.error}"]


def _view(value: progress.Lag | Refusal) -> dict[str, object]:
    return {"table" if name == "feed" else to_camel(name): item for name, item in asdict(value).items()}
