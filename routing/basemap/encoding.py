"""A tile as the browser gets it."""

import gzip
import json
from collections import defaultdict
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from routing.basemap.grid import TileId, finest_pixel


def encode(tile_id: TileId, ground: str, kinds: NDArray[Any], names: NDArray[Any], shapes: NDArray[Any]) -> bytes:
    """Gzipped {square: [z, x, y], units, ground, shapes: {kind: [[name, path, ...], ...]}}.

    The square is `units` wide, and `ground` (sea, land or unknown) fills it. A path is x, y from the square's top left
    corner, then the step to each further point. An area's paths are its rings.
    """
    unit = finest_pixel(tile_id.z) / 4
    units = round(0.5**tile_id.z / unit)
    by_kind = defaultdict(list)
    for index, paths in _paths(tile_id, unit, shapes).items():
        by_kind[kinds[index]].append([names[index], *paths])
    content = {"square": tile_id, "units": units, "ground": ground, "shapes": by_kind}
    return gzip.compress(json.dumps(content, separators=(",", ":")).encode(), compresslevel=6, mtime=0)


def _paths(tile_id: TileId, unit: float, shapes: NDArray[Any]) -> dict[int, list[list[int]]]:
    paths: dict[int, list[list[int]]] = defaultdict(list)
    if not len(shapes):
        return paths
    outlines = np.where(shapely.get_dimensions(shapes) == 2, shapely.boundary(shapes), shapes)
    parts, owners = shapely.get_parts(outlines, return_index=True)
    parts = shapely.simplify(parts, 1.5 * unit, preserve_topology=False)
    points = np.rint((shapely.get_coordinates(parts) - tile_id.box(0)[:2]) / unit).astype(int)
    places, steps = points.ravel().tolist(), np.diff(points, axis=0).ravel().tolist()
    start = 0
    for owner, count in zip(owners.tolist(), shapely.get_num_coordinates(parts).tolist(), strict=True):
        if count:
            paths[owner].append(places[start : start + 2] + steps[start : start + 2 * count - 2])
        start += 2 * count
    return paths
