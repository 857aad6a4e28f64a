"""How much slower than the map each road is, against the network as a whole.

A segment's slowdown is the product of four factors, for its class of road, its area, its street and itself. Each stays
near 1 until it has been driven enough, so a street that nobody has driven is as slow as its class is in its area.
"""

import io
from zlib import crc32

import numpy as np
from numpy.typing import NDArray

from routing.osrm.segments import Floats, Segments
from routing.speeds.matching import Legs

# The seconds of driving at which a factor is half its own and half 1.
PRIOR_SECONDS = {"class": 100, "area": 200, "way": 50, "segment": 25}
ROUNDS = 6
AREA_DEGREES = 0.01
FAST_ROADS = (b"motorway", b"motorway_link", b"trunk", b"trunk_link")  # their traffic is not that of the streets around
WAIT_FACTOR, WAIT_SECONDS = 4, 45  # a leg that is slower than this had a stop in it, and counts as only this slow
LEAST_KMH = 2


def fit_slowdowns(segments: Segments, legs: Legs, is_used: NDArray[np.bool_], groups: NDArray[np.intp]) -> bytes:
    """From the drives that are used. Those of one group, such as the emergencies, may all be faster by one factor."""
    count, pieces = len(legs.seconds), is_used[legs.drive][legs.piece_leg]
    leg, expected = legs.piece_leg[pieces], legs.piece_seconds[pieces].astype(float)
    turns = legs.turn_seconds * is_used[legs.drive]
    on_map = np.bincount(leg, expected, count) + turns
    took = np.minimum(legs.seconds, WAIT_FACTOR * on_map + WAIT_SECONDS) * (on_map > 0)
    group = groups[legs.drive]
    took *= (np.bincount(group, on_map) / np.maximum(np.bincount(group, took), 1))[group]

    rows, row_of_piece = np.unique(legs.piece_segment[pieces], return_inverse=True)
    levels = {name: np.unique(keys[rows], return_inverse=True) for name, keys in _keys(segments).items()}
    factors = {name: np.ones(len(keys)) for name, (keys, _) in levels.items()}
    for _ in range(ROUNDS):
        for name, prior in PRIOR_SECONDS.items():
            # Each leg's real time is shared among its pieces as the factors so far would share it.
            owner, size = levels[name][1][row_of_piece], len(factors[name])
            share = expected * (took / np.maximum(np.bincount(leg, expected, count) + turns, 0.01))[leg]
            expected /= factors[name][owner]
            factors[name] = (np.bincount(owner, share, size) + prior) / (np.bincount(owner, expected, size) + prior)
            expected *= factors[name][owner]
    arrays = {f"{name}_keys": keys for name, (keys, _) in levels.items()}
    stored = io.BytesIO()
    np.savez_compressed(stored, **arrays, **{name: np.float32(found) for name, found in factors.items()})  # type: ignore[arg-type]
    return stored.getvalue()


def learnt_kmh(segments: Segments, slowdowns: bytes) -> Floats:
    """The keys are OpenStreetMap's own, so they still hold on a later extract."""
    kmh = segments.kmh[segments.way].astype(float)
    if not slowdowns:
        return kmh
    with np.load(io.BytesIO(slowdowns)) as stored:
        for name, keys in _keys(segments).items():
            known, factors = stored[f"{name}_keys"], stored[name]
            if len(known):
                place = np.searchsorted(known, keys) % len(known)
                kmh /= np.where(known[place] == keys, factors[place], 1)
    return kmh.clip(LEAST_KMH)


def _keys(segments: Segments) -> dict[str, NDArray[np.int64]]:
    """These are stored with each model, so their arithmetic must never change."""
    names, name_of_way = np.unique(segments.highway, return_inverse=True)
    classes = np.array([crc32(name) for name in names])[name_of_way] * 1000 + segments.kmh.astype(np.int64)
    column, row = np.floor(segments.ends[:, 0] / AREA_DEGREES).astype(np.int64).T
    return {
        "class": classes[segments.way],
        "area": (column * 100_000 + row) * 2 + np.isin(segments.highway, FAST_ROADS)[segments.way],
        "way": segments.way_ids[segments.way],
        "segment": segments.keys,
    }
