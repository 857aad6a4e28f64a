"""Verifying on every core, and going on from the last time."""

import pytest

from dispatch.audit.entry_verifier import Tampered
from storage.ledger import write
from tests.support.sample_log import sample_log


@pytest.fixture
def sample(new_centre):
    with sample_log(new_centre()) as made:
        yield made


def append_copy(sample, change=lambda content: content):
    ((entry, body),) = sample.gateway.log.load([3])
    with write(sample.centre.database) as ledger:
        ledger.append(entry.event, change(body.content))
        return ledger.sequence


@pytest.mark.slow
def test_other_processes_check_signatures_and_the_first_fault_is_named(sample, monkeypatch):
    monkeypatch.setattr("dispatch.audit.signature_pool.BATCH_BYTES", 1)
    assert sample.verify().signatures == 6
    forged = [append_copy(sample, lambda content: content.replace(b"Crew", b"Crow")) for _ in range(9)]
    sample.centre.sql(f"UPDATE audit_entries SET actor = 'x' WHERE sequence = {forged[3]}")

    with pytest.raises(Tampered, match=f"Entry {forged[0]} is not a message"):
        sample.verify()


def test_it_resumes_with_the_agencies_and_keys_that_it_knew(sample):
    centre = sample.centre
    centre.cli("key", "rotate")
    assert "intact: 11 entries, 6 signatures" in centre.cli("audit", "verify", "--resume").stdout
    append_copy(sample)
    assert "since entry 11: 2 entries, 1 signatures" in centre.cli("audit", "verify", "--resume").stdout

    forged = append_copy(sample, lambda content: content.replace(b"Crew", b"Crow"))
    for _ in range(2):
        assert f"Entry {forged} is not" in centre.cli("audit", "verify", "--resume", succeeds=False).stderr
    centre.sql("UPDATE audit_entries SET hash = x'00' WHERE sequence = 13")
    assert "no longer the one" in centre.cli("audit", "verify", "--resume", succeeds=False).stderr
