"""Where a verification ended, so that the next can go on from there. It is a file, out of the database's reach."""

import json
from dataclasses import dataclass
from pathlib import Path

from domain.audit import GENESIS_HASH, Entry, entry_from_json, entry_to_json
from storage.backup.files import replacing


@dataclass(frozen=True, slots=True)
class Bookmark:
    sequence: int
    hash: bytes
    archived_until: int
    entries: tuple[Entry, ...]  # those about agencies and keys, by which later ones are checked


BEGINNING = Bookmark(0, GENESIS_HASH, 0, ())


def save_bookmark(file: Path, mark: Bookmark) -> None:
    with replacing(file) as stream:
        fields = [mark.sequence, mark.hash.hex(), mark.archived_until, [*map(entry_to_json, mark.entries)]]
        stream.write(json.dumps(fields).encode())


def load_bookmark(file: Path) -> Bookmark:
    try:
        sequence, chain_hash, archived_until, entries = json.loads(file.read_bytes())
        return Bookmark(sequence, bytes.fromhex(chain_hash), archived_until, tuple(map(entry_from_json, entries)))
    except (FileNotFoundError, ValueError, LookupError, TypeError):
        return BEGINNING
