"""Lets concurrent requests share one transaction, and so one wait for the disk."""

import asyncio
import logging
import threading
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from queue import Empty, SimpleQueue
from typing import Generic, TypeVar

from domain.errors import GatewayError, Unavailable
from storage.engine.database import NOT_STORED, Database
from storage.ledger import Ledger, write

log = logging.getLogger(__name__)

Job = TypeVar("Job")
Result = TypeVar("Result")

MAX_BATCH = 128


@dataclass(eq=False, slots=True)
class PendingJob(Generic[Job, Result]):
    job: Job
    answer: Callable[[Result | GatewayError], object]  # called once
    loop: asyncio.AbstractEventLoop | None = None  # where to call it, if not in the writer's thread


class GroupCommit(Generic[Job, Result]):
    """`write_batch` answers each job with a result, or with the error that refuses that job alone."""

    def __init__(
        self, database: Database, write_batch: Callable[[Ledger, list[Job]], Sequence[Result | GatewayError]]
    ) -> None:
        self._database = database
        self._write_batch = write_batch
        self._waiting: deque[PendingJob[Job, Result]] = deque()
        self._changed = threading.Condition()
        self._thread: threading.Thread | None = None
        self._closed = False

    def commit(self, job: Job, timeout: float) -> Result:
        """Return once the job is on disk, or raise within `timeout` seconds."""
        answers: SimpleQueue[Result | GatewayError] = SimpleQueue()
        pending = self._enqueue(PendingJob(job, answers.put))
        self._wake()
        try:
            return _result_or_raise(answers.get(timeout=max(0.0, timeout)))
        except Empty:
            raise self._give_up(pending) from None

    async def committed(self, job: Job, timeout: float) -> Result:
        """`commit` for an event loop."""
        loop = asyncio.get_running_loop()
        answer: asyncio.Future[Result | GatewayError] = loop.create_future()
        pending = self._enqueue(PendingJob(job, partial(_settle, answer), loop))
        loop.call_soon(self._wake)  # after the requests that have already arrived, so that they join this batch
        timer = loop.call_later(timeout, lambda: _settle(answer, self._give_up(pending)))
        try:
            return _result_or_raise(await answer)
        finally:
            timer.cancel()

    def close(self) -> None:
        self._closed = True
        self._wake()

    def _enqueue(self, pending: PendingJob[Job, Result]) -> PendingJob[Job, Result]:
        with self._changed:
            if self._thread is None:
                self._thread = threading.Thread(target=self._run, name="group-commit", daemon=True)
                self._thread.start()
            self._waiting.append(pending)
        return pending

    def _wake(self) -> None:
        with self._changed:
            self._changed.notify()

    def _give_up(self, pending: PendingJob[Job, Result]) -> Unavailable:
        with self._changed:
            if pending in self._waiting:
                self._waiting.remove(pending)
                return Unavailable("The database is too busy. Nothing was stored; try again.")
        return Unavailable("The database did not confirm the write in time. Trying again is safe.")

    def _take(self) -> list[PendingJob[Job, Result]]:
        with self._changed:
            return [self._waiting.popleft() for _ in range(min(MAX_BATCH, len(self._waiting)))]

    def _run(self) -> None:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._waiting or self._closed)
                if not self._waiting:
                    return
            self._write([])

    def _write(self, batch: list[PendingJob[Job, Result]]) -> None:
        try:
            with write(self._database) as ledger:
                # Jobs are taken only after the lock: until then the batch grows, and a job can be withdrawn.
                batch = batch or self._take()
                results = self._write_batch(ledger, [pending.job for pending in batch])
        except Exception as error:
            is_outage = isinstance(error, Unavailable)
            if len(batch) > 1 and not is_outage:
                for pending in batch:  # one bad job must not fail the others
                    self._write([pending])
                return
            if not is_outage:
                log.exception("A write failed")
            batch = batch or self._take()
            text = str(error) if is_outage else NOT_STORED
            results = [Unavailable(text) for _ in batch]
        _answer(batch, results)


def _answer(batch: list[PendingJob[Job, Result]], results: Sequence[Result | GatewayError]) -> None:
    """A loop is woken once for the whole batch, because it would take the interpreter's lock from us each time."""

    def answer_on(loop: asyncio.AbstractEventLoop | None) -> None:
        for pending, result in zip(batch, results, strict=True):
            if pending.loop is loop:
                pending.answer(result)

    answer_on(None)
    for loop in {pending.loop for pending in batch if pending.loop}:
        with suppress(RuntimeError):  # the loop has closed
            loop.call_soon_threadsafe(answer_on, loop)


def _settle(future: asyncio.Future[Result], result: Result) -> None:
    if not future.done():
        future.set_result(result)


def _result_or_raise(result: Result | GatewayError) -> Result:
    if isinstance(result, GatewayError):
        raise result
    return result
