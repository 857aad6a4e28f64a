"""`demo`: make a site, serve it, and play its partners until Ctrl-C."""

import random
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path
from statistics import median
from typing import Any

import httpx
import zeep.exceptions
import zeep.helpers

from dispatch import territory
from dispatch.agencies import add_agency
from dispatch.tokens import add_token
from domain.access import Role
from domain.errors import GatewayError, InvalidArgument, Unavailable
from domain.geo import Point
from gateway.cli.closest import print_ranking
from gateway.cli.common import say, warn
from gateway.cli.progress import step_progress
from gateway.demo import islands
from gateway.demo.agencies import DemoAgency, demo_agencies
from gateway.demo.dispatcher import Dispatcher, dispatch_client
from gateway.demo.vehicles import Vehicle
from gateway.partner import IntakeClient
from gateway.server import claim_port
from gateway.site import Site, create_site
from routing.maps import BuiltMap, Profile, build_map
from routing.osrm_process import die_with_parent, running_osrm
from routing.providers.contract import RoutingFailed
from routing.providers.osrm import Osrm
from routing.roads import road_points

HOST = "127.0.0.1"
ACTOR = "demo"
UNITS_PER_AGENCY = 10
REPORT_SECONDS = 2
MIN_TICK_SECONDS = 0.5
START_SECONDS = 90


def run_demo(folder: Path | None, map_source: str | None, port: int, speed: float) -> None:
    _, port = claim_port(HOST, port)
    url = f"http://{HOST}:{port}"
    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, signal.default_int_handler)
    with suppress(KeyboardInterrupt), ExitStack() as stack:
        scratch = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="edxl-gateway-demo-")))
        site = create_site(
            folder or scratch / "site", {"destination": "112Demo", "timezone": "Europe/Madrid", "port": port}
        )
        agencies = demo_agencies(site.identity().certificate)
        for one in agencies:
            stack.callback(one.inbox.close)
        built, token = _furnish(site, map_source, scratch, agencies)
        places = road_points(built.extract)
        if not places:
            raise InvalidArgument("The map has no public roads for the fleet to drive on.")
        server = stack.enter_context(_serving(site, url))
        osrm = stack.enter_context(running_osrm(built))
        _place_fleet(agencies, Osrm(lambda: osrm), places)
        intake, service = IntakeClient(url), dispatch_client(url, token)
        _drive_and_report(agencies, intake, site, 0)
        _show_sample_ranking(service, token, _town_centre(places))
        _show_addresses(site, url, token)
        dispatcher, tick = Dispatcher(service, places), max(MIN_TICK_SECONDS, REPORT_SECONDS / speed)
        while server.poll() is None:
            time.sleep(tick)
            try:
                _drive_and_report(agencies, intake, site, tick * speed)
                dispatcher.work(tick * speed)
            except (GatewayError, RoutingFailed, zeep.exceptions.Error, OSError) as error:
                warn(str(error))
        raise Unavailable("The gateway has stopped.")


def _furnish(site: Site, map_source: str | None, scratch: Path, agencies: list[DemoAgency]) -> tuple[BuiltMap, str]:
    with closing(site.open_database()) as database:
        if map_source is None:
            map_source = str(scratch / "islands.osm.pbf")
            islands.write_islands(Path(map_source))
            territory.import_regions(database, islands.outlines(), ACTOR)
        with step_progress() as progress:
            built = build_map(map_source, site.maps, Profile.AMBULANCE, progress)
        territory.record_map(database, built, ACTOR)
        for one in agencies:
            add_agency(database, one.agency, site.identity(), ACTOR)
        return built, add_token(database, "demo", Role.ADMIN, ACTOR)


@contextmanager
def _serving(site: Site, url: str) -> Iterator[subprocess.Popen[bytes]]:
    command = [sys.executable, "-P", "-m", "gateway", "--site", str(site.folder), "serve", "--host", HOST]
    command += ["--port", str(site.settings.port), "--workers", "1"]
    with subprocess.Popen(command, preexec_fn=die_with_parent, process_group=0) as server:
        try:
            deadline = time.monotonic() + START_SECONDS
            while not _is_healthy(url):
                if server.poll() is not None or time.monotonic() > deadline:
                    raise Unavailable("The gateway did not start.")
                time.sleep(0.1)
            yield server
        finally:
            server.terminate()


def _is_healthy(url: str) -> bool:
    with suppress(httpx.HTTPError):
        return httpx.get(f"{url}/healthz", trust_env=False).is_success
    return False


def _place_fleet(agencies: list[DemoAgency], roads: Osrm, places: Sequence[Point]) -> None:
    chance = random.Random(112)
    for number, one in enumerate(agencies, 1):
        codes = (f"{one.agency.code[0]}-{number}{unit:02}" for unit in range(1, UNITS_PER_AGENCY + 1))
        one.vehicles = [Vehicle(code, chance.choice(places), roads, places, chance) for code in codes]


def _drive_and_report(agencies: list[DemoAgency], intake: IntakeClient, site: Site, seconds: float) -> None:
    for one in agencies:
        for answer in one.read_orders():
            intake.send(answer)
        for vehicle in one.vehicles:
            vehicle.advance(seconds)
        intake.send(one.report(site.settings))


def _town_centre(places: Sequence[Point]) -> Point:
    middle = Point(median(one.latitude for one in places), median(one.longitude for one in places))
    return min(places, key=middle.meters_to)


def _show_sample_ranking(service: Any, token: str, incident: Point) -> None:
    answer = service.FindClosestUnits(incident.latitude, incident.longitude, incidentID="sample")
    ranking = zeep.helpers.serialize_object(answer, dict)
    lists = {"candidates": "candidate", "passedOver": "unit", "warnings": "warning"}
    print(f"\nThe five fastest units for a sample incident at {incident}:")
    print_ranking({name: (ranking[name] or {}).get(item, []) for name, item in lists.items()})
    print(f"\nThis ranking's routes   {ranking['kmlURL']}?token={token}")


def _show_addresses(site: Site, url: str, token: str) -> None:
    say(f"Live in Google Earth    {url}/kml/live.kml?token={token}")
    say(f"SOAP for partners       {url}/soap/intake?wsdl")
    say(f"SOAP for dispatch       {url}/soap/dispatch?wsdl")
    say(f"Token                   {token}")
    say(f"Site                    {site.folder}")
    print("\nThe fleet is driving, and calls are coming in. Press Ctrl-C to stop.", flush=True)
