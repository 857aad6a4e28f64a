import ipaddress
import os
import socket
import sys

import pytest
import shapely
from hypothesis import HealthCheck, settings

from gateway.demo import islands
from routing.osrm.maps import Profile, build_map
from routing.osrm.process import running_osrm
from routing.osrm.programs import find_programs
from tests.support import postgres, signers
from tests.support.control_room import ControlRoom
from tests.support.sites import Centre

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

MALLORCA = {"Mallorca": shapely.box(2.3, 39.25, 3.5, 40.0).wkb}


def _loopback_only(event, arguments):
    if event == "socket.connect" and arguments[0].family in (socket.AF_INET, socket.AF_INET6):
        assert ipaddress.ip_address(arguments[1][0]).is_loopback, f"a test tried to reach {arguments[1]}"


def pytest_configure():
    find_programs()  # on Python 3.11 this installs OSRM, which must happen before the tests start
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # or each of hundreds of processes compiles the project again
    sys.addaudithook(_loopback_only)
    for name in [name for name in os.environ if name.startswith("EDXL_GATEWAY_")]:
        del os.environ[name]


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome, report.longrepr = "failed", f"No test may skip in CI. {report.longrepr[2]}"
    return report


@pytest.fixture(scope="session")
def postgres_binaries():
    return postgres.find_binaries() or pytest.skip("needs the Debian packages postgresql and postgresql-15-postgis-3")


@pytest.fixture(scope="session")
def cluster(postgres_binaries):
    started = postgres.Cluster(postgres_binaries).create()
    yield started
    started.remove()


@pytest.fixture(params=["sqlite", "postgis"])
def engine(request):
    return request.param


@pytest.fixture
def new_centre(request, tmp_path):
    made = []

    def make(engine="sqlite", **site_settings):
        url = request.getfixturevalue("cluster").new_database() if engine == "postgis" else None
        made.append(Centre(tmp_path / f"site-{len(made)}", site_settings.pop("database", url), **site_settings))
        return made[-1]

    yield make
    for centre in made:
        centre.close()


@pytest.fixture
def centre(new_centre, engine):
    """An empty site of the test's own, on each engine."""
    return new_centre(engine)


@pytest.fixture
def new_room(new_centre, monkeypatch):
    made = []

    def make(engine="sqlite", **site_settings):
        made.append(ControlRoom(new_centre(engine, **site_settings), monkeypatch))
        return made[-1]

    yield make
    for room in made:
        room.gateway.close()


@pytest.fixture(scope="session")
def shared_server(request, tmp_path_factory):
    """One running gateway an engine, in Mallorca and with no map. Tests keep apart by having their own agencies."""
    centres = {}

    def on(engine):
        if engine not in centres:
            url = request.getfixturevalue("cluster").new_database() if engine == "postgis" else None
            centres[engine] = Centre(tmp_path_factory.mktemp(engine), url, refusal_log_mb_per_day=5000)
            centres[engine].add_regions(MALLORCA)
            centres[engine].serve(workers=2)
        return centres[engine].servers[0]

    yield on
    for centre in centres.values():
        centre.close()
    assert not [centre.servers[0].log for centre in centres.values() if "Traceback" in centre.servers[0].log]


@pytest.fixture
def server(shared_server, engine):
    return shared_server(engine)


@pytest.fixture
def partner(server):
    return server.centre.add_partner()


@pytest.fixture
def gateway(shared_server):
    """For what happens before the database is reached, where one engine is enough."""
    return shared_server("sqlite")


@pytest.fixture
def sender(gateway):
    return gateway.centre.add_partner(allow_sha1=True)


@pytest.fixture(scope="session")
def java():
    signer = signers.Java()
    yield signer
    signer.close()


@pytest.fixture(scope="session")
def xmlsec():
    return signers.Xmlsec()


@pytest.fixture(scope="session")
def islands_extract(tmp_path_factory):
    file = tmp_path_factory.mktemp("islands") / "islands.osm.pbf"
    islands.write_islands(file)
    return file


@pytest.fixture(scope="session")
def islands_osrm(islands_extract):
    built = build_map(str(islands_extract), islands_extract.parent / "maps", Profile.AMBULANCE, lambda step: None)
    with running_osrm(built) as osrm:
        yield osrm
