"""`serve` and `demo` as processes: how they start, what they say, and that they leave nothing behind."""

import re
import signal
import subprocess
from itertools import islice

import httpx
import psutil
import pytest

from tests.support import needs
from tests.support.sites import COMMAND, eventually


def have_ended(processes):
    return not any(one.is_running() and one.status() != psutil.STATUS_ZOMBIE for one in processes)


@pytest.mark.parametrize("blow", [signal.SIGTERM, signal.SIGKILL])
def test_the_children_end_with_the_gateway_and_nothing_acknowledged_is_lost(centre, islands_extract, blow):
    centre.build_map(islands_extract)
    server, partner = centre.serve(workers=2), centre.add_partner()
    message, children = partner.signed(), server.children()
    receipt = server.submit(message)
    assert server.children("osrm-routed")

    server.process.send_signal(blow)
    eventually(lambda: have_ended(children))
    assert server.process.wait() == (0 if blow == signal.SIGTERM else -blow)

    again = centre.serve(port=server.port).submit(message)
    assert (again.outcome, again.one("auditHash")) == ("duplicate", receipt.one("auditHash"))


def test_a_port_in_use_is_refused(shared_server, new_centre):
    refused = new_centre().cli("serve", "--port", shared_server("sqlite").port, succeeds=False)

    assert "already in use" in refused.stderr


def test_behind_a_proxy_every_link_has_the_public_url(new_centre):
    public = "https://112.example/gateway"
    server = new_centre().serve(public_url=public + "/")

    assert f'location="{public}/soap/intake"' in server.http.get("/soap/intake?wsdl").text
    assert server.kml("live.kml").one("href").startswith(f"{public}/kml/units.kml?token=")
    assert server.call("FindClosestUnits", latitude=1, longitude=1).one("kmlURL").startswith(f"{public}/kml/rankings/")


@pytest.mark.parametrize("extract", [None, "palma-centre", "andorra"])
def test_the_demo_ranks_by_road_and_runs_an_incident_from_call_to_close(tmp_path, extract):
    options = ["--map", str(needs.reference(f"maps/{extract}.osm.pbf").resolve())] if extract else []
    with subprocess.Popen(
        [*COMMAND, "demo", "--port", "0", "--speed", "60", *options], stdout=subprocess.PIPE, text=True, cwd=tmp_path
    ) as demo:
        try:
            output = ""
            while "Ctrl-C" not in output:
                output += (line := demo.stdout.readline())
                assert line, output
            assert len(re.findall(r"^[1-5] .* road", output, re.MULTILINE)) == 5
            units = re.search(r"http\S+live\.kml\S+", output)[0].replace("live.kml", "units.kml")

            def positions():
                return re.findall("<coordinates>(.*?)<", httpx.get(units).text)

            before, family = positions(), psutil.Process(demo.pid).children(recursive=True)
            assert len(before) == 30
            closed = next(line for line in islice(demo.stdout, 40) if " closed: " in line)
            assert closed.endswith("assigned, acknowledged, en_route, on_scene, transporting, handed_over, finished.\n")
            assert positions() != before
        finally:
            demo.send_signal(signal.SIGINT)

    assert demo.returncode == 0
    eventually(lambda: have_ended(family))
    assert list(tmp_path.iterdir()) == []
