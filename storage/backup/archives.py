"""Old audit entries in files: Zstandard-compressed JSON Lines, named for their first and last entry."""

import io
import json
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import zstandard

from domain.audit import Body, Record, entry_from_json, entry_to_json, to_json
from domain.errors import Conflict
from storage.backup.files import replacing

NAME = re.compile(r"(\d{15})-(\d{15})\.jsonl\.zst")


@dataclass(frozen=True, slots=True)
class Archive:
    file: Path
    first: int
    last: int

    def read(self) -> Iterator[Record]:
        try:
            with self.file.open("rb") as packed, zstandard.ZstdDecompressor().stream_reader(packed) as stream:
                for line in io.BufferedReader(stream):
                    fields = json.loads(line)
                    # Latin-1 maps bytes to characters one for one, and compresses far better than base64.
                    body = fields.get("salt") and Body(fields["body"].encode("latin-1"), bytes.fromhex(fields["salt"]))
                    yield entry_from_json(fields), body or None
        except (zstandard.ZstdError, ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
            raise Conflict("The archive {file} is damaged: {error}.", file=self.file.name, error=str(error)) from None

    def write(self, records: Iterable[Record]) -> None:
        self.file.parent.mkdir(parents=True, exist_ok=True)
        compressor = zstandard.ZstdCompressor(level=6, write_checksum=True)
        with replacing(self.file) as packed, compressor.stream_writer(packed, closefd=False) as stream:
            for entry, body in records:
                fields = entry_to_json(entry)
                if body:
                    fields |= {"salt": body.salt.hex(), "body": body.content.decode("latin-1")}
                stream.write(to_json(fields).encode() + b"\n")


def archive_of(folder: Path, first: int, last: int) -> Archive:
    return Archive(folder / f"{first:015}-{last:015}.jsonl.zst", first, last)


def archives_in(folder: Path) -> list[Archive]:
    named = (NAME.fullmatch(file.name) for file in sorted(folder.glob("*.jsonl.zst")))
    return [archive_of(folder, int(match[1]), int(match[2])) for match in named if match]


def first_missing(archives: Iterable[Archive], until: int) -> int | None:
    """The first entry up to `until` that none of these files is named for."""
    expected = 1
    for archive in archives:
        if archive.first == expected:
            expected = archive.last + 1
    return expected if expected <= until else None
