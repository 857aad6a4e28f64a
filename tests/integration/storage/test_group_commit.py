import asyncio
from concurrent.futures import ThreadPoolExecutor

import pytest

from domain.audit import change
from domain.errors import Conflict, Unavailable
from storage.engine.group_commit import GroupCommit
from storage.ledger import write
from tests.support.sites import eventually


@pytest.fixture
def batches():
    return []


@pytest.fixture
def writer(centre, batches):
    def write_batch(ledger, jobs):
        batches.append(jobs)
        results = [Conflict(job) if job == "refused" else ledger.append(change("test", job)).sequence for job in jobs]
        assert "poison" not in jobs
        return results

    made = GroupCommit(centre.database, write_batch)
    yield made
    made.close()


def queue_behind_a_lock(centre, writer, jobs):
    with ThreadPoolExecutor(len(jobs)) as pool, write(centre.database):
        futures = [pool.submit(writer.commit, job, 30) for job in jobs]
        eventually(lambda: len(writer._waiting) == len(jobs))
    return [future.exception() or future.result() for future in futures]


def stored(centre):
    return sorted(outcome for (outcome,) in centre.sql("SELECT outcome FROM audit_entries"))


def test_waiting_jobs_share_one_transaction(centre, writer, batches):
    *sequences, refusal = queue_behind_a_lock(centre, writer, ["a", "b", "c", "refused"])

    assert (sorted(sequences), type(refusal), len(batches)) == ([1, 2, 3], Conflict, 1)
    assert stored(centre) == ["a", "b", "c"]


def test_one_failing_job_does_not_sink_the_others(centre, writer):
    results = queue_behind_a_lock(centre, writer, ["a", "poison", "b"])

    assert [type(result) for result in results] == [int, Unavailable, int]
    assert stored(centre) == ["a", "b"]


def test_a_job_that_timed_out_is_never_written(centre, writer):
    with write(centre.database), pytest.raises(Unavailable, match="Nothing was stored"):
        writer.commit("late", 0.05)

    assert writer.commit("next", 30) == 1
    assert stored(centre) == ["next"]


def test_an_event_loop_gets_the_same_answers(centre, writer):
    async def commit_all(*jobs, seconds):
        return await asyncio.gather(*(writer.committed(job, seconds) for job in jobs), return_exceptions=True)

    with write(centre.database):
        (late,) = asyncio.run(commit_all("late", seconds=0.05))
    first, refusal, second = asyncio.run(commit_all("a", "refused", "b", seconds=30))

    assert "Nothing was stored" in str(late)
    assert (first, type(refusal), second) == (1, Conflict, 2)
    assert stored(centre) == ["a", "b"]
