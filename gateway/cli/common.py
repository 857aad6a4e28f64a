"""What the commands share: finding the site, and printing."""

import getpass
import json
import sys
from collections.abc import Iterable, Sequence
from datetime import datetime
from pathlib import Path
from typing import Annotated, Any

import typer
from rich.console import Console
from rich.table import Table
from rich.text import Text

from domain.clock import iso
from gateway.site import Site, open_site
from storage.database import Database

DEFAULT_SITE = Path("site")

AsJson = Annotated[bool, typer.Option("--json", help="Print JSON.")]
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
    database = site_of(context).open_database()
    context.call_on_close(database.close)
    return database


def operator() -> str:
    """Who the audit log names for a command."""
    try:
        return f"cli:{getpass.getuser()}"
    except (KeyError, OSError):
        return "cli"


def printable(value: object) -> str:
    """Other people's text must not steer the terminal."""
    text = "" if value is None else iso(value.replace(microsecond=0)) if isinstance(value, datetime) else str(value)
    return text if text.isprintable() else "".join(one if one.isprintable() else ascii(one)[1:-1] for one in text)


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
