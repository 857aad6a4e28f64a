"""Map icons, drawn here because remote ones vanish on a closed network. They are white, and KML styles tint them."""

import struct
import zlib
from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.typing import NDArray

Grid = NDArray[np.float64]

SIZE = 48
# Each gives a point's distance from the centre, in the measure whose circle is the shape.
SHAPES: dict[str, Callable[[Grid, Grid], Grid]] = {
    "unit": np.hypot,
    "incident": lambda x, y: np.abs(x) + np.abs(y),
}


@cache
def icon_png(name: str) -> bytes:
    axis = np.arange(SIZE) - (SIZE - 1) / 2
    inside = SIZE / 2 - 1 - SHAPES[name](*np.meshgrid(axis, axis))
    grey, alpha = np.clip(inside - 3, 0.15, 1), np.clip(inside, 0, 1)
    pixels = (np.dstack([grey, grey, grey, alpha]) * 255).astype(np.uint8)
    rows = b"".join(b"\0" + row.tobytes() for row in pixels)
    header = struct.pack(">IIBBBBB", SIZE, SIZE, 8, 6, 0, 0, 0)
    return b"\x89PNG\r\n\x1a\n" + _chunk(b"IHDR", header) + _chunk(b"IDAT", zlib.compress(rows)) + _chunk(b"IEND", b"")


def _chunk(kind: bytes, content: bytes) -> bytes:
    return struct.pack(">I", len(content)) + kind + content + struct.pack(">I", zlib.crc32(kind + content))
