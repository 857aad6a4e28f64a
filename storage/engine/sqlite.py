"""Connections to SQLite that commit to the disk, and the lock that its writers queue for."""

import fcntl
import os
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from sqlalchemy import URL, Engine, create_engine, event, exc


def open_sqlite(url: URL, lock_seconds: float, **options: Any) -> Engine:
    engine = create_engine(url, connect_args={"timeout": lock_seconds}, **options)

    @event.listens_for(engine, "connect")
    def prepare(connection: Any, _record: Any) -> None:
        connection.isolation_level = None  # transactions begin where we say, not where the driver guesses
        for pragma in ("journal_mode=WAL", "synchronous=FULL", "foreign_keys=ON"):
            connection.execute(f"PRAGMA {pragma}")
        connection.execute("PRAGMA secure_delete=ON")  # erased data must not linger in free pages

    return engine


class WriterLock:
    """SQLite's writers poll for its lock, and under load one can starve. A file lock hands it over at once."""

    def __init__(self, database_file: str, wait_seconds: float) -> None:
        self._file = f"{database_file}-turn"
        self._wait_seconds = wait_seconds
        self._one_waiter = threading.Lock()

    @contextmanager
    def take(self) -> Iterator[None]:
        descriptor = os.open(self._file, os.O_WRONLY | os.O_CREAT, 0o666)
        try:
            if not (_lock_if_free(descriptor) or self._wait_for(descriptor)):
                raise exc.TimeoutError(f"another writer has kept it for {self._wait_seconds:g} s")
            yield
        finally:
            os.close(descriptor)

    def _wait_for(self, descriptor: int) -> bool:
        """flock has no timeout, so a thread waits for us. If we have left by then, its close releases the lock."""
        deadline, acquired = time.monotonic() + self._wait_seconds, threading.Event()

        def wait(copy: int) -> None:
            try:
                fcntl.flock(copy, fcntl.LOCK_EX)
                acquired.set()
            finally:
                os.close(copy)
                self._one_waiter.release()

        if not self._one_waiter.acquire(timeout=self._wait_seconds):
            return False
        try:
            threading.Thread(target=wait, args=(os.dup(descriptor),), daemon=True).start()
        except (OSError, RuntimeError):  # out of descriptors or threads
            self._one_waiter.release()
            raise
        return acquired.wait(deadline - time.monotonic())


def _lock_if_free(descriptor: int) -> bool:
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True
