"""All the tiles in one file: their bytes, then a sorted index, then the index's length. Reading needs no cache."""

import os
import struct
from bisect import bisect_left
from collections.abc import Iterable
from pathlib import Path

from routing.basemap.grid import TileId

ENTRY = struct.Struct("<BIIQI")  # z, x, y, offset, size
COUNT = struct.Struct("<Q")


def write_tiles(file: Path, tiles: Iterable[tuple[TileId, bytes]]) -> None:
    draft = file.with_suffix(".new")
    index = []
    with draft.open("wb") as stream:
        for tile_id, content in tiles:
            index.append((*tile_id, stream.tell(), len(content)))
            stream.write(content)
        stream.writelines(ENTRY.pack(*entry) for entry in sorted(index))
        stream.write(COUNT.pack(len(index)))
        stream.flush()
        os.fsync(stream.fileno())
    draft.replace(file)


def read_first(file: Path, tile_ids: Iterable[TileId]) -> bytes:
    """The first of `tile_ids` that is stored."""
    with file.open("rb", buffering=0) as stream:
        index_end = stream.seek(-COUNT.size, os.SEEK_END)
        (count,) = COUNT.unpack(stream.read(COUNT.size))

        def entry(at: int) -> tuple[int, ...]:
            return ENTRY.unpack(os.pread(stream.fileno(), ENTRY.size, at))

        entries = range(index_end - count * ENTRY.size, index_end, ENTRY.size)
        for tile_id in tile_ids:
            found = bisect_left(entries, tuple(tile_id), key=entry)
            if found < count and entry(entries[found])[:3] == tile_id:
                offset, size = entry(entries[found])[3:]
                return os.pread(stream.fileno(), size, offset)
    raise LookupError(f"{file} is damaged: it lacks the tile of the whole world.")
