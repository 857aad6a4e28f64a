"""An agency takes back an answer or a status."""

import pytest

from domain.errors import ProfileViolation, SchemaViolation
from tests.integration.intake.reports import NEARBY, seen, send_rm
from tests.support.messages import PALMA, rm_answer, rm_resource


@pytest.mark.parametrize("kind", ["Update", "Cancel"])
@pytest.mark.parametrize("order", [(None, "Cancel"), ("Cancel", None), ("Cancel",)])
def test_a_recalled_commitment_puts_the_incident_back_in_the_queue(room, order, kind):
    room.report("B")
    incident = room.dispatch()
    room.wait(30)
    for recall in order:
        sent = room.ago(10 if recall else 20)
        answer = rm_answer("U1", "Accept")
        send_rm(room, answer, incident=incident, recall=recall, sent=sent, kind=kind if recall else "Response")

    assert (room.state_of(incident), room.alerts()) == (("queued", "declined"), ["requeued"])


def test_a_recall_that_updates_counts_as_what_it_says(room):
    room.report("B")
    incident = room.dispatch()
    send_rm(room, rm_answer("U1", "Accept"), incident=incident, recall="Update")

    assert room.state_of(incident) == ("active", "acknowledged")


def test_a_recall_must_say_what_it_is(room):
    with pytest.raises(SchemaViolation, match="RecallType"):
        send_rm(room, rm_resource("U1"), recall="Undo")
    with pytest.raises(ProfileViolation, match="Cancel"):
        send_rm(room, rm_resource("U1"), kind="Cancel")


@pytest.mark.parametrize(("present", "ends"), [("B", "unknown"), ("C", "en_route")])
def test_a_recalled_status_is_withdrawn_and_not_applied_again(room, present, ends):
    room.report(present, age=10)
    send_rm(room, rm_resource("U1", "B", NEARBY), recall="Cancel")

    assert seen(room) == (ends, PALMA)
