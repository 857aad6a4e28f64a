import io
import zipfile

import pytest

from dispatch.audit import query, retention
from dispatch.audit.entry_verifier import Tampered
from dispatch.audit.explain import explain
from dispatch.audit.verify import verify_log
from domain import clock
from domain.audit import Search
from domain.errors import Conflict
from domain.messages import Submission
from gateway.audit.bundle import verify_bundle, write_bundle
from gateway.audit.evidence import check_signature
from storage.backup.archives import archives_in
from tests.support.messages import ago, resource
from tests.support.sites import eventually, take_in


@pytest.fixture(autouse=True)
def small_files(monkeypatch):
    monkeypatch.setattr(retention, "ENTRIES_PER_FILE", 4)
    monkeypatch.setattr(retention, "ROWS_PER_TRANSACTION", 3)


def archive(story):
    return retention.archive(story.gateway.log, clock.now(), story.centre.identity, "test", lambda done, total: None)


def test_archived_entries_still_verify_read_explain_and_stop_replays(story, tmp_path):
    log = story.gateway.log
    before = list(log.scan(Search()))

    assert [(archived.first, archived.last) for archived in archive(story)] == [(1, 4), (5, 8), (9, 10)]
    assert story.centre.sql("SELECT min(sequence) FROM audit_entries") == [(11,)]
    assert list(log.scan(Search(last=10))) == before
    assert story.verify().signatures == 6
    assert len(explain(log, story.ranking.id, "test").sources) == 6

    replay = take_in(story.gateway, Submission(query.find(log, 3)[1].content))
    assert (replay.is_duplicate, replay.audit_hash) == (True, story.receipts[0].audit_hash)
    take_in(story.gateway, Submission(story.partner.signed()))
    assert archive(story)[0].first == 11
    assert story.verify().signatures == 7
    with (tmp_path / "old.zip").open("wb") as output:
        write_bundle(story.gateway, Search(kind="ranking"), "a ranking", output, "test")
    assert verify_bundle(tmp_path / "old.zip", story.centre.identity.certificate).signatures == 6


def test_an_archive_that_is_edited_or_missing_fails(story):
    _, middle, _ = archive(story)
    records = list(middle.read())

    middle.write((entry, body if entry.sequence != 6 else records[0][1]) for entry, body in records)
    with pytest.raises(Tampered, match="Entry 6 was edited"):
        story.verify()
    middle.file.unlink()
    with pytest.raises(Tampered, match=r"Entry 5 was removed.*file is missing"):
        story.verify()


def test_an_interrupted_archive_verifies_and_is_resumed(story, monkeypatch):
    def crash_after_one_step(database, last):
        if last:
            story.centre.sql("DELETE FROM audit_entries WHERE sequence < 3")
            raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(retention, "_delete_until", crash_after_one_step)
        archive(story)
    assert story.verify().signatures == 6

    assert archive(story)[0].first == 5
    assert story.verify().signatures == 6


def test_a_tampered_log_is_not_archived(story):
    story.centre.sql("UPDATE audit_entries SET actor = 'x' WHERE sequence = 2")

    with pytest.raises(Conflict, match="Entry 2 does not verify"):
        archive(story)
    assert archives_in(story.centre.site.archives) == []


@pytest.mark.parametrize("archived", [False, True])
def test_an_erased_body_is_gone_and_its_tombstone_keeps_the_log_whole(story, tmp_path, archived):
    log, output = story.gateway.log, io.BytesIO()
    if archived:
        archive(story)
    retention.erase(log, [3], "Asked for by the data subject", story.centre.identity, "test")

    assert query.find(log, 3)[1] is None
    assert (story.verify().erased, story.verify().signatures) == (1, 5)
    assert b"Crew" not in story.centre.sql("SELECT content FROM body_dictionaries")[0][0]
    write_bundle(story.gateway, Search(kind="ranking"), "a ranking", output, "test")
    assert "originals/3.xml" not in zipfile.ZipFile(output).namelist()
    (tmp_path / "erased.zip").write_bytes(output.getvalue())
    assert verify_bundle(tmp_path / "erased.zip", story.centre.identity.certificate).signatures == 5


def test_history_is_kept_unless_a_retention_is_set(centre):
    partner, first = centre.add_partner(), centre.serve()
    for age in (3 * 86_400, 60):
        first.submit(partner.signed(resource(), sent=ago(age)))
    assert len(centre.serve().history_of(partner)) == 2

    centre.serve(history_days=2)
    eventually(lambda: len(first.history_of(partner)) == 1)
    assert centre.sql("SELECT count(*) FROM audit_entries WHERE outcome = 'accepted'") == [(2,)]


@pytest.mark.parametrize("meanwhile", ["archive", "erase"])
def test_verify_is_not_misled_by_what_happens_while_it_runs(story, monkeypatch, meanwhile):
    monkeypatch.setattr("dispatch.audit.log.PAGE", 2)

    def interfere(done, total):
        if done == 2 and meanwhile == "archive":
            archive(story)
        elif done == 2:
            retention.erase(story.gateway.log, [8], "On request", story.centre.identity, "test")

    assert (
        verify_log(story.gateway.log, [], story.centre.identity.certificate, check_signature, interfere).entries == 10
    )
