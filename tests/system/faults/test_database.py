"""The database stops, or stops answering, under load."""

from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

from storage.ledger import write
from tests.support.faults import each, frozen, have_ended, workers_of
from tests.support.load import DISCONNECTED, Load
from tests.support.messages import PALMA
from tests.support.sites import eventually

HERE = {"latitude": PALMA[0], "longitude": PALMA[1]}
INCIDENT = {**HERE, "priority": 1, "reason": "Fall"}


@pytest.fixture(scope="module")
def server(module_centre, own_cluster):
    started = module_centre(own_cluster.new_database()).serve()
    assert started.call("ListUnits").fault is None
    yield started
    assert "Traceback" not in started.log


def assert_everyone_is_refused(server):
    def status(path):
        return server.http.get(path, headers={"Authorization": f"Bearer {server.admin_token}"}).status_code

    with ThreadPoolExecutor(8) as pool:
        command = pool.submit(server.centre.cli, "agency", "list", succeeds=False)
        operations = {"ListUnits": {}, "FindClosestUnits": HERE, "CreateIncident": INCIDENT}
        calls = [pool.submit(server.call, name, **arguments) for name, arguments in operations.items()]
        pages = [pool.submit(status, path) for path in ("/healthz", "/kml/units.kml")]

    assert {call.result().fault for call in calls} == {"Unavailable"}
    assert {page.result() for page in pages} == {503}
    assert "The database is not available" in command.result().stderr


def test_postgresql_crashes_and_is_started_again(server, own_cluster):
    with Load(server) as load:
        own_cluster.stop()
        load.until("Unavailable")
        assert_everyone_is_refused(server)

        own_cluster.start()
        load.until_acknowledged()

    load.check()
    assert server.call("CreateIncident", **INCIDENT).fault is None


def test_postgresql_freezes_and_thaws(server, own_cluster):
    with Load(server) as load:
        with frozen(own_cluster.processes):
            assert_everyone_is_refused(server)
            load.until("Unavailable")
        load.until_acknowledged()

    load.check()
    assert server.call("CreateIncident", **INCIDENT).fault is None


def test_a_worker_that_dies_during_an_outage_is_replaced(server, own_cluster):
    with Load(server) as load:
        own_cluster.stop()
        workers = workers_of(server)
        each(workers, psutil.Process.kill)
        eventually(lambda: have_ended(workers))
        load.until("Unavailable", times=2)

        own_cluster.start()
        load.until_acknowledged()

    load.check(DISCONNECTED)


def test_a_stalled_writer_on_sqlite_hangs_nobody(module_centre):
    server = module_centre().serve()
    assert server.call("ListUnits").fault is None
    with Load(server) as load:
        with write(server.centre.database), ThreadPoolExecutor() as pool:
            refused = pool.submit(load.until, "Unavailable")
            assert server.call("ListUnits").fault is None
            assert server.call("CreateIncident", **INCIDENT).fault == "Unavailable"
            refused.result()
        load.until_acknowledged()

    load.check()
    assert server.centre.sql("SELECT id FROM incidents") == []
