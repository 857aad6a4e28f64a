"""What an operator watches: readiness, metrics, and log lines that a fault leads to."""

import json

from prometheus_client.parser import text_string_to_metric_families

from routing.osrm.process import free_port
from storage.ledger import write
from tests.support.messages import resource
from tests.support.sites import eventually


def scrape(server):
    response = server.http.get("/metrics", headers={"Authorization": f"Bearer {server.admin_token}"})
    samples = (sample for family in text_string_to_metric_families(response.text) for sample in family.samples)
    return {(sample.name, *(value for _, value in sorted(sample.labels.items()))): sample.value for sample in samples}


def test_metrics_count_for_all_the_workers(centre):
    nowhere = f"postgresql://127.0.0.1:{free_port()}/cad"
    server, partner = centre.serve(workers=2, mirror_url=nowhere), centre.add_partner("AMB")
    for number in range(12):  # each on a new connection, which either worker may take
        message = partner.signed(resource(f"U{number}"))
        assert server.post("/edxl", message, Connection="close").outcome == "accepted"
    server.post("/edxl", message)
    server.post("/edxl", "junk")
    server.http.get("/kml/rankings/any-id.kml")

    found = scrape(server)

    assert (found["edxl_messages_total", "accepted"], found["edxl_messages_total", "duplicate"]) == (12, 1)
    assert (found["edxl_faults_total", "MalformedXML"], found["edxl_requests_total", "/edxl", "400"]) == (1, 1)
    assert found["edxl_request_seconds_count", "/edxl"] == 14
    assert found["edxl_requests_total", "/kml/rankings/<ranking_id>.kml", "401"] == 1
    assert (found["edxl_units", "available"], found["edxl_units", "stale"], found["edxl_roads_up",]) == (12, 0, 0)
    assert found["edxl_audit_entries",] == centre.sql("SELECT count(*) FROM audit_entries")[0][0]
    assert (
        found["edxl_certificate_expiry_timestamp_seconds", "AMB"] == partner.identity.certificate.not_after.timestamp()
    )
    assert found["edxl_mirror_lag_seconds", "messages"] > 0
    assert server.http.get("/metrics").status_code == 401


def test_ready_means_that_it_can_write_and_has_its_roads(centre, islands_extract):
    server = centre.serve()
    eventually(lambda: server.http.get("/readyz").json() == {"database": "ok", "roads": "no_map"})

    centre.build_map(islands_extract)
    eventually(lambda: server.http.get("/readyz").json() == {"database": "ok", "roads": "ok"})

    with write(centre.database):
        locked = server.http.get("/readyz")
    assert (locked.status_code, locked.json()["database"]) == (503, "down")


def test_without_its_roads_it_is_healthy_but_not_ready(new_centre):
    server = new_centre().serve(osrm_url=f"http://127.0.0.1:{free_port()}")

    ready = server.http.get("/readyz")

    assert (ready.status_code, ready.json()["roads"], server.http.get("/healthz").status_code) == (503, "down", 200)


def test_a_fault_carries_the_id_of_its_line_in_the_log(new_centre):
    server = new_centre().serve()

    answers = {
        "/edxl": server.post("/edxl", "junk", X_Request_ID='"no good'),
        "/soap/intake": server.post("/soap/intake", "junk", "application/soap+xml"),
        "/soap/dispatch": server.post("/soap/dispatch", "junk", X_Request_ID="proxy-0001"),
    }

    lines = {line.get("requestID"): line for line in map(json.loads, server.log.splitlines())}
    assert answers["/soap/dispatch"].one("requestID") == "proxy-0001"
    assert answers["/edxl"].one("requestID").isalnum()
    for path, answer in answers.items():
        assert lines[answer.one("requestID")]["message"] == f"Refused {path} from 127.0.0.1: {answer.fault}"


def test_a_plain_refusal_carries_its_request_id(shared_server):
    response = shared_server("sqlite").http.get("/kml/units.kml")

    assert response.text.endswith(f"Request ID: {response.headers['X-Request-ID']}\n")
