"""What the commands share: their common options, and opening the site."""

import getpass
from contextlib import AbstractContextManager, closing, suppress
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from dispatch.audit.checkpoints import confirmed_head, write_checkpoint
from dispatch.audit.log import Log
from dispatch.unit_of_work import UnitOfWork, unit_of_work
from domain.clock import checked_zone
from domain.errors import Unavailable
from gateway.markup.times import checked_time
from gateway.site.folder import Database, Site, open_site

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


def unit_of_work_of(context: typer.Context) -> AbstractContextManager[UnitOfWork]:
    return unit_of_work(database_of(context), operator())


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
