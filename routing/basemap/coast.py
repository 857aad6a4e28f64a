"""Telling land from sea. OpenStreetMap draws only the coastline, with the land on its left."""

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

PROBE_OFFSET = 1e-8  # degrees: a tenth of OpenStreetMap's precision


def land_within(frame: shapely.Polygon, coast: list[BaseGeometry]) -> list[BaseGeometry]:
    """The coastline divides the frame into faces. A face is sea if more of its shore has it on the right."""
    if not coast:
        return [frame]
    edges = shapely.union_all([frame.exterior, *coast, *_closing_lines(frame, coast)])
    faces = shapely.get_parts(shapely.polygonize(shapely.get_parts(edges)))
    faces = faces[shapely.contains(frame, shapely.point_on_surface(faces))]

    points, line = shapely.get_coordinates(coast, return_index=True)
    places = points[:, 0] + 1j * points[:, 1]
    steps = np.diff(places)
    real = (np.diff(line) == 0) & (steps != 0)
    middles, steps = (places[:-1] + steps / 2)[real], steps[real]
    votes = np.zeros(len(faces))
    for side in (1, -1):
        beside = middles + side * 1j * PROBE_OFFSET * steps / abs(steps)
        probes = np.asarray(shapely.points(beside.real, beside.imag))
        face, step = shapely.STRtree(probes).query(faces, "contains")
        np.add.at(votes, face, side * abs(steps[step]))
    return list(faces[votes >= 0])


def _closing_lines(frame: shapely.Polygon, coast: list[BaseGeometry]) -> list[BaseGeometry]:
    """Lines from each loose end: over a gap to where the coast goes on, or out of the frame, whichever is nearer."""
    loose = [line.coords for line in coast if not line.is_closed]
    starts = [shapely.Point(line[0]) for line in loose if frame.contains(shapely.Point(line[0]))]
    ends = [shapely.Point(line[-1]) for line in loose if frame.contains(shapely.Point(line[-1]))]
    outside = frame.buffer(100 * PROBE_OFFSET, join_style="mitre").exterior
    closures: list[BaseGeometry] = []
    for end in sorted(ends, key=lambda end: min(shapely.distance(end, starts), default=0)):
        goal = min([outside, *starts], key=end.distance)
        closures.append(shapely.shortest_line(end, goal))
        starts = [start for start in starts if start is not goal]
    return closures + [shapely.shortest_line(start, outside) for start in starts]
