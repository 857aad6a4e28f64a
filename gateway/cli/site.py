"""Opening the site that a command works on."""

import getpass
from contextlib import AbstractContextManager, closing, suppress
from datetime import datetime
from typing import TYPE_CHECKING

import typer

from dispatch.audit.checkpoints import confirmed_head, write_checkpoint
from dispatch.audit.log import Log
from dispatch.unit_of_work import UnitOfWork, unit_of_work
from domain.clock import checked_zone
from domain.errors import Unavailable
from gateway.cli.common import site_folder
from gateway.markup.times import checked_time
from gateway.site.folder import Database, Site, open_site

if TYPE_CHECKING:
    from gateway.wiring import Gateway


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
