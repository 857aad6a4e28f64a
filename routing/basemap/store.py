"""All the tiles in one file: their bytes, then a sorted index, then the index's length. A reader keeps nothing."""

import os
import struct
from bisect import bisect_left
from collections.abc import Iterable
from pathlib import Path

from routing.basemap.grid import Square

ENTRY = struct.Struct("<BIIQI")  # z, x, y, offset, size
COUNT = struct.Struct("<Q")


def write_tiles(file: Path, tiles: Iterable[tuple[Square, bytes]]) -> None:
    draft = file.with_suffix(".new")
    index = []
    with draft.open("wb") as stream:
        for square, content in tiles:
            index.append((*square, stream.tell(), len(content)))
            stream.write(content)
        stream.writelines(ENTRY.pack(*entry) for entry in sorted(index))
        stream.write(COUNT.pack(len(index)))
        stream.flush()
        os.fsync(stream.fileno())
    draft.replace(file)


def read_first(file: Path, squares: Iterable[Square]) -> bytes:
    """The first of `squares` that is stored."""
    with file.open("rb", buffering=0) as stream:
        index_end = stream.seek(-COUNT.size, os.SEEK_END)
        (count,) = COUNT.unpack(stream.read(COUNT.size))

        def entry(at: int) -> tuple[int, ...]:
            return ENTRY.unpack(os.pread(stream.fileno(), ENTRY.size, at))

        entries = range(index_end - count * ENTRY.size, index_end, ENTRY.size)
        for square in squares:
            found = bisect_left(entries, tuple(square), key=entry)
            if found < count and entry(entries[found])[:3] == square:
                offset, size = entry(entries[found])[3:]
                return os.pread(stream.fileno(), size, offset)
    raise LookupError(f"{file} is damaged: it lacks the tile of the whole world.")
