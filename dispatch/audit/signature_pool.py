"""Checking stored messages on every core, while the log is walked on one."""

import os
import signal
from collections import deque
from concurrent.futures import Future, ProcessPoolExecutor
from multiprocessing import get_context

from dispatch.audit.entry_verifier import CheckSignature, Tampered, check_message
from domain.agencies import Agency
from domain.audit import Body, Entry

BATCH_BYTES = 2_000_000

Batch = list[tuple[Entry, Body, Agency]]


class SignaturePool:
    """Its processes start with the first full batch, so a short log needs none."""

    def __init__(self, check_signature: CheckSignature) -> None:
        self._check_signature = check_signature
        self._cores = os.cpu_count() or 1
        self._processes = ProcessPoolExecutor(
            self._cores, get_context("spawn"), signal.signal, (signal.SIGINT, signal.SIG_IGN)
        )
        self._sent: deque[tuple[Batch, Future[bool]]] = deque()
        self._batch: Batch = []
        self._bytes = 0

    def add(self, entry: Entry, body: Body, agency: Agency) -> None:
        self._batch.append((entry, body, agency))
        self._bytes += len(body.content)
        if self._bytes >= BATCH_BYTES:
            self._sent.append((self._batch, self._processes.submit(_all_hold, self._check_signature, self._batch)))
            self._batch, self._bytes = [], 0
            self._wait(leaving=2 * self._cores)

    def close(self) -> None:
        """Finish the checks, and raise for the first message that fails."""
        with self._processes:
            self._wait(leaving=0)
        _check(self._check_signature, self._batch)

    def _wait(self, leaving: int) -> None:
        while len(self._sent) > leaving:
            batch, result = self._sent[0]
            if not result.result():
                _check(self._check_signature, batch)  # again, for its error
            self._sent.popleft()


def _check(check_signature: CheckSignature, batch: Batch) -> None:
    for message in batch:
        check_message(check_signature, *message)


def _all_hold(check_signature: CheckSignature, batch: Batch) -> bool:
    try:
        _check(check_signature, batch)
    except Tampered:
        return False
    return True
