"""Lets concurrent requests share one transaction, and so one wait for the disk."""

import asyncio
import logging
import threading
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from typing import Generic, TypeVar

from domain.errors import GatewayError, Unavailable
from storage.database import NOT_STORED, Database
from storage.ledger import Ledger, write

log = logging.getLogger(__name__)

Job = TypeVar("Job")
Result = TypeVar("Result")

MAX_BATCH = 128


class GroupCommit(Generic[Job, Result]):
    """`write_batch` answers each job with a result, or with the error that refuses that job alone."""

    def __init__(
        self, database: Database, write_batch: Callable[[Ledger, list[Job]], Sequence[Result | GatewayError]]
    ) -> None:
        self._database = database
        self._write_batch = write_batch
        self._waiting: deque[tuple[Job, Future[Result]]] = deque()
        self._changed = threading.Condition()
        self._thread: threading.Thread | None = None
        self._closed = False

    def commit(self, job: Job, timeout: float) -> Result:
        """Return once the job is on disk, or raise within `timeout` seconds."""
        future = self._enqueue(job)
        try:
            return future.result(max(0.0, timeout))
        except TimeoutError:
            raise self._give_up(future) from None

    async def committed(self, job: Job, timeout: float) -> Result:
        """`commit` for an event loop."""
        future = self._enqueue(job)
        try:
            async with asyncio.timeout(timeout):
                return await asyncio.wrap_future(future)
        except TimeoutError:
            raise self._give_up(future) from None

    def close(self) -> None:
        with self._changed:
            self._closed = True
            self._changed.notify()

    def _enqueue(self, job: Job) -> Future[Result]:
        future: Future[Result] = Future()
        future.set_running_or_notify_cancel()  # only `_give_up` withdraws a job
        with self._changed:
            if self._thread is None:
                self._thread = threading.Thread(target=self._run, name="group-commit", daemon=True)
                self._thread.start()
            self._waiting.append((job, future))
            self._changed.notify()
        return future

    def _give_up(self, future: Future[Result]) -> Unavailable:
        with self._changed:
            before = len(self._waiting)
            self._waiting = deque(waiting for waiting in self._waiting if waiting[1] is not future)
            if len(self._waiting) < before:
                return Unavailable("The database is too busy. Nothing was stored; try again.")
        return Unavailable("The database did not confirm the write in time. Trying again is safe.")

    def _take(self) -> list[tuple[Job, Future[Result]]]:
        with self._changed:
            return [self._waiting.popleft() for _ in range(min(MAX_BATCH, len(self._waiting)))]

    def _run(self) -> None:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._waiting or self._closed)
                if not self._waiting:
                    return
            self._write([])

    def _write(self, batch: list[tuple[Job, Future[Result]]]) -> None:
        try:
            with write(self._database) as ledger:
                # Taken only once the lock is ours: the batch grows meanwhile, and a job can still be withdrawn.
                batch = batch or self._take()
                results = self._write_batch(ledger, [job for job, _ in batch])
        except Exception as error:
            is_outage = isinstance(error, Unavailable)
            if len(batch) > 1 and not is_outage:
                for waiting in batch:  # one bad job must not sink the others
                    self._write([waiting])
                return
            if not is_outage:
                log.exception("A write failed")
            batch = batch or self._take()
            text = str(error) if is_outage else NOT_STORED
            results = [Unavailable(text) for _ in batch]
        for (_, future), result in zip(batch, results, strict=True):
            if isinstance(result, GatewayError):
                future.set_exception(result)
            else:
                future.set_result(result)
