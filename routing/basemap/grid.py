"""Web Mercator's tiles. The world is the unit square, with y running south."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

# The zooms that are stored. Each is drawn at the next zoom too, and the last at all deeper ones.
STEP = 2
LEVELS = range(0, 15, STEP)
MAX_LATITUDE = 85.0511


class TileId(NamedTuple):
    z: int
    x: int
    y: int

    def box(self, margin: float) -> tuple[float, float, float, float]:
        side = 0.5**self.z
        left, top = self.x - margin, self.y - margin
        return left * side, top * side, (self.x + 1 + margin) * side, (self.y + 1 + margin) * side

    def children(self) -> list["TileId"]:
        across = 2**STEP
        return [
            TileId(self.z + STEP, self.x * across + column, self.y * across + row)
            for column in range(across)
            for row in range(across)
        ]


def project(lon_lat: NDArray[np.float64]) -> NDArray[np.float64]:
    latitude = np.radians(np.clip(lon_lat[:, 1], -MAX_LATITUDE, MAX_LATITUDE))
    return np.column_stack([lon_lat[:, 0] / 360 + 0.5, 0.5 - np.arcsinh(np.tan(latitude)) / (2 * np.pi)])


def finest_pixel(level: int) -> float:
    """The side of a pixel at the deepest zoom that draws this level."""
    return 0.5 ** (19 if level == LEVELS[-1] else level + STEP - 1) / 256
