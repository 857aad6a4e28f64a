"""init, serve and demo. Each imports what it needs when it runs, since they have little in common."""

from typing import Annotated

import typer

from gateway.cli.common import group, site_folder
from gateway.terminal.printing import say

app = group()


@app.command()
def init(
    context: typer.Context,
    destination: Annotated[str, typer.Option(help="This centre's name, as partners write it in ESAP's destination.")],
    timezone: Annotated[str, typer.Option(help="An IANA zone, such as Europe/Madrid.")],
    database: Annotated[str | None, typer.Option(help="A PostgreSQL URL. [default: SQLite in the site]")] = None,
) -> None:
    """Make a new site."""
    from gateway.site.folder import create_site

    values = {"destination": destination, "timezone": timezone} | ({"database": database} if database else {})
    site = create_site(site_folder(context), values)
    say(f"Made the site {site.folder}. Next: map build, agency add, token add, serve.")


@app.command()
def serve(
    context: typer.Context,
    host: Annotated[str | None, typer.Option(help="[default: 127.0.0.1]")] = None,
    port: Annotated[int | None, typer.Option(min=0, max=65535, help="[default: 8112]")] = None,
    workers: Annotated[int | None, typer.Option(min=1, help="Processes that answer requests. [default: 2]")] = None,
) -> None:
    """Run the gateway and its OSRM until stopped."""
    from gateway.runtime import server
    from gateway.site.folder import open_site

    site = open_site(site_folder(context))
    settings = site.settings
    server.serve(site, host or settings.host, settings.port if port is None else port, workers or settings.workers)


@app.command()
def demo(
    context: typer.Context,
    map_source: Annotated[
        str | None,
        typer.Option("--map", metavar="FILE_OR_URL", help="An OpenStreetMap extract. [default: two made-up islands]"),
    ] = None,
    port: Annotated[int, typer.Option(min=0, max=65535)] = 8112,
    speed: Annotated[float, typer.Option(min=1, max=100, help="How much faster than life the vehicles drive.")] = 1,
) -> None:
    """Run a throw-away site with three agencies and a moving fleet. With --site, the site is kept."""
    from gateway.demo.run import run_demo

    run_demo(context.obj, map_source, port, speed)
