"""Reading the audit log and its archives in batches, for a table whose rows are made from its entries."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator
from dataclasses import replace

from dispatch.audit.log import Log
from dispatch.mirror.writer import BATCH_ROWS, Batch
from domain.audit import Body, Entry, EntryKind, Search
from domain.mirror import MirrorFailed
from gateway.site.settings import Settings

BATCH_BYTES = 4_000_000


class LogRows(ABC):
    with_bodies = False

    def __init__(self, log: Log, settings: Settings) -> None:
        self._log = log
        self._settings = settings

    def changes(self, after: int, until: int, is_new_lease: bool) -> Iterator[Batch]:
        """One scan for all batches, because an archive can only be read from its start."""
        self._prepare()
        batch, size, start = Batch(), 0, after
        for entry, body in self._log.scan(Search(first=after + 1, last=until), self.with_bodies):
            if entry.sequence != after + 1:
                break
            if entry.event.kind == EntryKind.TOMBSTONE:
                yield replace(batch, last_sequence=after)
                yield from self._erasures(entry.event.facts["entries"])
                batch = Batch()
            self._add(batch, entry, body)
            after, size = entry.sequence, size + (len(body.content) if body else 0)
            if after < until and (after - start >= BATCH_ROWS or size >= BATCH_BYTES):
                yield replace(batch, last_sequence=after)
                batch, size, start = Batch(), 0, after
        if after > start or after == until:
            yield replace(batch, last_sequence=after)
        if after < until:
            raise MirrorFailed(f"{self._missing(after + 1)} Put its file there, or skip it with mirror copy-from.")

    def retry(self, keys: Collection[str]) -> Batch:
        self._prepare()
        batch, size = Batch(invalid={key: self._missing(int(key)) for key in keys}), 0
        for entry, body in self._log.load([int(key) for key in keys]):
            del batch.invalid[str(entry.sequence)]
            if size < BATCH_BYTES:  # the rest stay refused, and are first next time
                size += len(body.content) if body else 0
                if not self._add(batch, entry, body):
                    batch.skipped.append(str(entry.sequence))
        return batch

    @abstractmethod
    def _prepare(self) -> None:
        """Called before each pass over the log."""

    @abstractmethod
    def _add(self, batch: Batch, entry: Entry, body: Body | None) -> bool:
        """Add the entry's row. False if the table does not take such entries."""

    def _erasures(self, sequences: list[int]) -> Iterator[Batch]:
        """Only bodies are ever erased, so a table that holds none has nothing to do."""
        return iter(())

    def _missing(self, sequence: int) -> str:
        return f"Audit entry {sequence} is neither in the database nor in {self._log.archive_folder}."
