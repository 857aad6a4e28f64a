"""An answer grows only for a client that asks."""

import base64
from typing import Annotated

import pytest

from domain.clock import now
from gateway.operations.core.schema import REVISION_2, Record, Wire, field_of
from gateway.wsdl.replies import reply_writer
from storage.queries.incidents import REQUESTS, PastRequest
from tests.support.messages import envelope, operation
from tests.support.operations import OPERATIONS, example_arguments

CALL = {"latitude": 39.57, "longitude": 2.65, "priority": 2, "reason": "Fall"}
# What the first release stored for that call.
STORED_DIGEST = "399b7a293f488a35b5ffcc7a87fa68c8882ffdc8229c1c6ba97825b97353a8ba"


def test_a_newer_field_is_written_only_from_its_revision_at_any_depth():
    class Item(Record):
        old: str
        new: Annotated[str, REVISION_2]

    fields = [
        field_of("items", list[Item]),
        field_of("counts", Annotated[list[int], REVISION_2, Wire(is_repeated=True)]),
    ]
    view = {"items": [{"old": "a", "new": "b"}, {"old": "c"}], "counts": [1]}
    assert [reply_writer("r", fields, revision)(view).partition(">")[2] for revision in (1, 2)] == [
        "<items><item><old>a</old></item><item><old>c</old></item></items></r>",
        "<items><item><old>a</old><new>b</new></item><item><old>c</old></item></items><counts>1</counts></r>",
    ]


def test_the_first_revision_is_the_default(services):
    asked = [{}, {"revision": ""}, {"revision": 1}, {"revision": 2}]
    assert [len(services.call("CreateIncident", **CALL | revision).all("warnings")) for revision in asked] == [
        0,
        0,
        0,
        1,
    ]


@pytest.mark.parametrize("revision", [0, 3, -1, "latest"])
def test_every_operation_refuses_an_unknown_revision(services, revision):
    for name, declared in OPERATIONS.items():
        answer = services.call(name, **example_arguments(declared.arguments), revision=revision)
        assert (answer.fault, answer.text.split()[0]) == ("InvalidArgument", "revision"), name


@pytest.mark.parametrize("revision", [1, 2])
def test_a_retry_of_a_request_from_before_the_upgrade_gets_its_answer(services, revision):
    request_id, stored = f"old-{revision}", {"incidentID": "4711", "possibleDuplicates": []}
    services.call("CreateIncident", **CALL, requestID=f"new-{revision}")
    with services.centre.database.transaction() as connection:
        actor = REQUESTS.first(connection, request_id=f"new-{revision}").actor
        REQUESTS.save(connection, PastRequest(actor, request_id, bytes.fromhex(STORED_DIGEST), stored, now()))

    assert services.call("CreateIncident", **CALL, requestID=request_id, revision=revision).one("incidentID") == "4711"


def test_intake_takes_a_revision_and_gives_the_same_receipt(shared_server):
    server = shared_server("sqlite")
    partner = server.centre.add_partner()

    def submit(**revision):
        message = base64.b64encode(partner.signed()).decode()
        return server.post("/soap/intake", envelope(operation("SubmitBase64", message=message, **revision)))

    first, second = submit(), submit(revision=2)
    assert second.outcome == "accepted"
    assert [field.tag for field in first.root[0][0]] == [field.tag for field in second.root[0][0]]
    assert submit(revision=3).fault == "InvalidArgument"
    inline = operation("SubmitXml", message=partner.signed().decode().partition("?>")[2], revision=2)
    assert server.post("/soap/intake", envelope(inline)).outcome == "accepted"
