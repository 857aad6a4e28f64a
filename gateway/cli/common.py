"""What the commands share: finding the site, and printing."""

import getpass
import json
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from rich.console import Console
from rich.table import Table
from rich.text import Text

from dispatch.audit.checkpoints import confirmed_head, write_checkpoint
from dispatch.audit.log import Log
from dispatch.unit_of_work import UnitOfWork
from domain.clock import checked_zone, iso
from domain.errors import Unavailable
from domain.text import printable
from gateway.markup.times import checked_time
from gateway.site.folder import Site, open_site
from storage.engine.database import Database
from storage.ledger import write

if TYPE_CHECKING:
    from gateway.wiring import Gateway

DEFAULT_SITE = Path("site")

AsJson = Annotated[bool, typer.Option("--json", help="Print JSON.")]
Output = Annotated[Path | None, typer.Option("--output", "-o", help="[default: standard output]")]
Encoding = Annotated[str | None, typer.Option(help="The file's text encoding, where it does not say.")]
Period = Annotated[str | None, typer.Option(metavar="TIME", help="Without an offset, in the site's time zone.")]
OfHospital = Annotated[str | None, typer.Option(help="For gate, admissions, doctor and hospital_admin.")]
OfAgency = Annotated[str | None, typer.Option(help="For agency_admin.")]
Password = Annotated[
    str | None, typer.Option(envvar="EDXL_GATEWAY_KEY_PASSWORD", help="Of a PKCS#12 file or an encrypted key.")
]
# Lets a negative coordinate through as an argument.
NEGATIVE_NUMBERS = {"ignore_unknown_options": True}


def group(summary: str = "") -> typer.Typer:
    return typer.Typer(
        help=summary or None,
        no_args_is_help=True,
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
    )


def site_folder(context: typer.Context) -> Path:
    folder: Path = context.obj or DEFAULT_SITE
    return folder


def site_of(context: typer.Context) -> Site:
    return open_site(site_folder(context))


def database_of(context: typer.Context) -> Database:
    """Whatever the command changes is put under a checkpoint, since no gateway may be running to do it."""
    site = site_of(context)
    database = site.open_database()
    before = Log(database, site.archives).head()

    def finish() -> None:
        with closing(database), suppress(Unavailable):  # the command's own work is done, and must not be repeated
            if Log(database, site.archives).head() != before:
                write_checkpoint(site.checkpoints, confirmed_head(database), site.identity())

    context.call_on_close(finish)
    return database


@contextmanager
def unit_of_work_of(context: typer.Context) -> Iterator[UnitOfWork]:
    with write(database_of(context)) as ledger:
        yield UnitOfWork(ledger, operator())


def gateway_of(context: typer.Context) -> "Gateway":
    from gateway.wiring import Gateway  # slow to load, and most commands need only the database

    if "gateway" not in context.meta:
        context.meta["gateway"] = context.with_resource(closing(Gateway(site_of(context))))
    gateway: Gateway = context.meta["gateway"]
    return gateway


def time_of(context: typer.Context, text: str | None) -> datetime | None:
    return checked_time(text, "The time", checked_zone(site_of(context).settings.timezone)) if text else None


def operator() -> str:
    """Who the audit log names for a command."""
    try:
        return f"cli:{getpass.getuser()}"
    except (KeyError, OSError):
        return "cli"


def say(text: str) -> None:
    print(printable(text), flush=True)


def warn(text: str) -> None:
    print(f"Warning: {printable(text)}", file=sys.stderr, flush=True)


def print_table(columns: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    table = Table(box=None, pad_edge=False, header_style="bold")
    for column in columns:
        table.add_column(column, overflow="fold")
    for row in rows:
        table.add_row(*(Text(printable(cell)) for cell in row))
    Console(width=None if sys.stdout.isatty() else 10_000).print(table)


def print_json(value: Any) -> None:
    print(json.dumps(value, indent=2, default=iso))
