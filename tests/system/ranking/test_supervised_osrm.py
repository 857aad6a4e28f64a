"""The real serve command keeps its OSRM running, and on the newest map."""

import signal
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.integration.ranking.test_answers import INCIDENT, closest, start
from tests.support.sites import Centre, eventually


def method(server):
    return server.call("FindClosestUnits", latitude=INCIDENT.latitude, longitude=INCIDENT.longitude).one("method")


@pytest.mark.parametrize("blow", [signal.SIGKILL, signal.SIGSTOP], ids=["killed", "hanging"])
def test_without_osrm_there_are_estimates_until_road_times_return(new_centre, islands_extract, blow):
    server, _ = start(new_centre(), islands_extract, Centre.serve)
    assert method(server) == "road"
    (osrm,) = server.children("osrm-routed")

    server.process.send_signal(signal.SIGSTOP)  # the supervisor, so that it cannot mend OSRM before we have asked
    osrm.send_signal(blow)
    try:
        answer = closest(server)
    finally:
        server.process.send_signal(signal.SIGCONT)

    assert [(candidate.code, candidate.method) for candidate in answer.candidates.candidate] == [
        ("DOWNSTREAM", "estimate"),
        ("UPSTREAM", "estimate"),
    ]
    eventually(lambda: method(server) == "road")


def test_a_rebuilt_map_is_picked_up_without_losing_a_request(new_centre, islands_extract):
    centre = new_centre()
    server, _ = start(centre, islands_extract, Centre.serve, workers=2)
    (old,) = server.children("osrm-routed")
    assert [connection.laddr.ip for connection in old.net_connections() if connection.status == "LISTEN"] == [
        "127.0.0.1"
    ]
    methods = []

    with ThreadPoolExecutor(1) as pool:
        build = pool.submit(centre.cli_in_subprocess, "map", "build", islands_extract, "--profile", "car")
        eventually(lambda: methods.append(method(server)) or (build.done() and not old.is_running()))

    assert "Step 3 of 3" in build.result().stderr
    assert {*methods, method(server)} == {"road"}
