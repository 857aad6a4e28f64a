"""Reading one tile for a browser."""

import fcntl
import subprocess
import sys
from pathlib import Path

from domain.errors import InvalidArgument, Unavailable
from routing.basemap.grid import LEVELS, TileId
from routing.basemap.store import read_first
from routing.osrm.maps import BuiltMap

MAX_ZOOM = 19


def tile(built: BuiltMap, z: int, x: int, y: int) -> bytes:
    """Gzipped JSON of the smallest stored tile that covers z/x/y. `encode` describes the format."""
    if not (0 <= z <= MAX_ZOOM and 0 <= x < 2**z and 0 <= y < 2**z):
        raise InvalidArgument(f"There is no tile {z}/{x}/{y}: z runs from 0 to {MAX_ZOOM}, x and y from 0 to 2^z - 1.")
    if not built.basemap.exists():
        _prepare_missing(built)
    covering = [TileId(level, x >> (z - level), y >> (z - level)) for level in reversed(LEVELS) if level <= z]
    return read_first(built.basemap, covering)


def _prepare_missing(built: BuiltMap) -> None:
    """One caller waits for the work. The others are turned away, or tiles would hold all of a worker's threads."""
    with built.basemap.with_suffix(".lock").open("w") as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise Unavailable("The base map is being prepared. Try again in a moment.") from None
        if built.basemap.exists():
            return
        # A process of its own gives the memory back. It shares the lock, in case it outlives this one.
        done = subprocess.run(
            [sys.executable, "-m", "routing.basemap", built.extract.resolve(), built.basemap.resolve()],
            cwd=Path(__file__).parents[2],
            pass_fds=[lock.fileno()],
        )
        if done.returncode:
            raise Unavailable("The base map could not be prepared. Run `map build` again.")
