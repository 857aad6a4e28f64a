"""closest."""

from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from typing import Annotated

import typer

from domain.errors import Unavailable
from domain.geo import Point
from domain.rankings import RankingRequest
from domain.text import checked_name
from domain.units import UnitKind
from gateway.cli.common import NEGATIVE_NUMBERS, AsJson, group
from gateway.cli.fleet import ClassOption
from gateway.cli.site import operator, site_of
from gateway.operations.rankings import ranking_view
from gateway.site.folder import Site
from gateway.terminal.printing import print_json, print_ranking, warn
from gateway.wiring import Gateway
from routing.osrm.maps import current_map
from routing.osrm.process import running_osrm

top = group()


@top.command(context_settings=NEGATIVE_NUMBERS)
def closest(
    context: typer.Context,
    latitude: float,
    longitude: float,
    as_json: AsJson = False,
    count: Annotated[int | None, typer.Option(help="[default: 5]")] = None,
    kind: Annotated[UnitKind, typer.Option(case_sensitive=False)] = UnitKind.AMBULANCE,
    unit_class: ClassOption = None,
    incident: Annotated[str | None, typer.Option(help="An incident's ID, for the log.")] = None,
) -> None:
    """Rank the units that would reach a point first. The gateway need not be running."""
    site = site_of(context)
    settings = site.settings
    count = settings.candidates if count is None else count
    point = Point(latitude, longitude)
    request = RankingRequest(point, count, kind, unit_class, incident and checked_name(incident, "--incident"))
    with routing_gateway(site) as gateway:
        gateway.directory.current().territory.check(point)
        ranking = gateway.ranker.rank(request, operator())
    view = ranking_view(ranking, settings.public_url or f"http://{settings.host}:{settings.port}", settings.passed_over)
    (print_json if as_json else print_ranking)(view)


@contextmanager
def routing_gateway(site: Site) -> Iterator[Gateway]:
    """A gateway with an OSRM of its own for the length of one command."""
    with ExitStack() as stack:
        built, server = current_map(site.maps), None
        if built and not site.settings.osrm_url:
            try:
                server = stack.enter_context(running_osrm(built, site.settings.osrm_start_seconds))
            except Unavailable as error:
                warn(str(error))
        yield stack.enter_context(closing(Gateway(site, lambda: server)))
