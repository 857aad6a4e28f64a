"""The write transaction. It holds the audit chain's head, so a change and its entry commit together or not at all."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from sqlalchemy import Connection, insert, select, update

from domain import clock
from domain.audit import Body, Entry, Event, chain_hash, entry_digest
from storage.bodies import Codec
from storage.database import Database
from storage.tables import audit_entries, audit_subjects, chain_head

SALT_BYTES = 16

HEAD = select(chain_head.c.sequence, chain_head.c.hash, chain_head.c.time, chain_head.c.directory_version)
LOCK_HEAD = HEAD.with_for_update()
MOVE_HEAD = update(chain_head)
ADD_ENTRIES = insert(audit_entries)
ADD_SUBJECTS = insert(audit_subjects)


@dataclass(frozen=True, slots=True)
class Head:
    sequence: int
    hash: bytes
    time: datetime
    directory_version: int


def head(connection: Connection) -> Head:
    return Head(*connection.execute(HEAD).one())


class Ledger:
    def __init__(self, connection: Connection) -> None:
        self.connection = connection
        self.sequence, self.hash, last_time, self.directory_version = connection.execute(LOCK_HEAD).one()
        # Never before the last entry, so that the order of the chain is also the order in time.
        self.now: datetime = max(clock.now(), last_time)
        self._codec = Codec(connection)
        self._entries: list[dict[str, Any]] = []
        self._subjects: list[dict[str, Any]] = []

    def append(self, event: Event, content: bytes | None = None) -> Entry:
        body = None if content is None else Body(content, os.urandom(SALT_BYTES))
        body_hash = body.hash if body else None
        certificate = bytes.fromhex(event.certificate) if event.certificate else None
        self.sequence += 1
        self.hash = chain_hash(self.hash, entry_digest(self.sequence, self.now, event, body_hash))
        self._entries.append(
            {
                "sequence": self.sequence,
                "time": self.now,
                "kind": event.kind,
                "actor": event.actor,
                "outcome": event.outcome,
                "direction": event.direction,
                "agency": event.agency,
                "distribution_id": event.distribution_id,
                "fault": event.fault,
                "certificate": certificate,
                "detail": event.detail,
                "body_hash": body_hash,
                "hash": self.hash,
                "salt": body.salt if body else None,
                "body": self._codec.compress(body.content, certificate) if body else None,
            }
        )
        self._subjects += [{"sequence": self.sequence, "subject": subject} for subject in set(event.subjects)]
        return Entry(self.sequence, self.now, event, body_hash, self.hash)

    def change_directory(self, event: Event) -> None:
        """Record a change to agencies or territory, and make every worker reload them before its next write."""
        self.directory_version = self.append(event).sequence

    def flush(self) -> None:
        if not self._entries:
            return
        self.connection.execute(ADD_ENTRIES, self._entries)
        if self._subjects:
            self.connection.execute(ADD_SUBJECTS, self._subjects)
        self.connection.execute(
            MOVE_HEAD,
            {
                "sequence": self.sequence,
                "hash": self.hash,
                "time": self.now,
                "directory_version": self.directory_version,
            },
        )
        self._entries, self._subjects = [], []


@contextmanager
def write(database: Database) -> Iterator[Ledger]:
    with database.transaction() as connection:
        ledger = Ledger(connection)
        yield ledger
        ledger.flush()


@contextmanager
def rehearse(database: Database) -> Iterator[Ledger]:
    """A write that is always rolled back."""
    with database.transaction() as connection:
        yield Ledger(connection)
        connection.rollback()
