"""Signed notes of the chain's head, kept outside the database. They pin the chain against being rewritten or cut."""

import json
import os
import socket
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from datetime import date
from pathlib import Path

from certs.keys import Identity
from certs.seals import is_sealed, seal
from domain import clock
from domain.agencies import Certificate
from domain.audit import to_json
from storage import ledger
from storage.engine.database import Database
from storage.ledger import Head

PURPOSE = "checkpoint"


@dataclass(frozen=True, slots=True)
class Checkpoint:
    sequence: int
    hash: str
    time: str
    signature: str

    def is_signed_by(self, certificate: Certificate) -> bool:
        return is_sealed(certificate, PURPOSE, _statement(self.sequence, self.hash, self.time), self.signature)


def confirmed_head(database: Database) -> Head:
    """Locked and committed, so that a standby has it too. A failover must not look like a rewritten chain."""
    with database.transaction() as connection:
        return ledger.head(connection, lock=True)


def write_checkpoint(folder: Path, head: Head, identity: Identity) -> Checkpoint:
    now = clock.now()
    statement = (head.sequence, head.hash.hex(), clock.iso(now))
    checkpoint = Checkpoint(*statement, seal(identity, PURPOSE, _statement(*statement)))
    folder.mkdir(parents=True, exist_ok=True)
    # A file for each machine, because appending from several is not safe on a network share.
    with (folder / f"{now:%Y-%m-%d}-{socket.gethostname()}.jsonl").open("ab") as file:
        # The line break comes first, so that a line cut short by a crash never swallows the next.
        file.write(b"\n" + to_json(asdict(checkpoint)).encode())
        file.flush()
        os.fsync(file.fileno())
    return checkpoint


def read_checkpoints(folder: Path, since: date = date.min) -> Iterator[Checkpoint]:
    for file in sorted(folder.glob("*.jsonl")):
        if file.name >= since.isoformat():
            with file.open("rb") as lines:
                yield from filter(None, map(_parsed, lines))


def latest_checkpoint(folder: Path) -> Checkpoint | None:
    last_day = max((file.name[:10] for file in folder.glob("????-??-??-*.jsonl")), default=None)
    of_that_day = read_checkpoints(folder, date.fromisoformat(last_day)) if last_day else ()
    # Not the longest chain: after a restore that is the one that was lost.
    return max(of_that_day, key=lambda checkpoint: checkpoint.time, default=None)


def _parsed(line: bytes) -> Checkpoint | None:
    """A line that a crash cut short proves nothing, and is no sign of tampering."""
    try:
        fields = json.loads(line)
        return Checkpoint(int(fields["sequence"]), str(fields["hash"]), str(fields["time"]), str(fields["signature"]))
    except (ValueError, KeyError, TypeError, OverflowError, RecursionError):
        return None


def _statement(sequence: int, chain_hash: str, time: str) -> bytes:
    return f"{sequence} {chain_hash} {time}".encode(errors="backslashreplace")
