"""The ground on which links may run: inside the border and clear of the obstacles, in the plane."""

import logging
import math
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from instances.about import some
from instances.arrays import Floats
from instances.errors import InputError
from instances.graphs.polygons import geometry
from instances.words import printable

logger = logging.getLogger("hybrid")

SLACK = 1e-9  # A share of the extent. A place so near to an edge counts as on it.
_QUARTER = 8  # Sides of a quarter circle around an obstacle's corner.
# GEOS puts the ends of those sides on the circle, and may make a side half as long again. This lifts them off it.
_WIDER = 1 / math.cos(0.75 * math.pi / 2 / _QUARTER)
_FAR_OUTSIDE = 0.25  # A share of the border's extent.


def permitted(sites: Floats, labels: Sequence[Hashable], border: Any, obstacles: Any, clearance: float) -> Any:
    """`border` is a polygon or None, and `obstacles` a polygon that may be empty."""
    shapely = geometry()
    points = shapely.points(sites)
    everything = shapely.GeometryCollection([shapely.multipoints(sites), obstacles, border or shapely.Polygon()])
    west, south, east, north = everything.bounds
    extent = max(east - west, north - south, clearance) or 1.0
    slack = SLACK * extent
    if border is None:
        ground = shapely.box(west, south, east, north).buffer(3 * extent, join_style="mitre")
    else:
        ground = _widened(border, points, labels, slack)
    if obstacles.is_empty:
        return ground
    distance = shapely.distance(obstacles, points)
    is_inside = (distance == 0) & (shapely.distance(obstacles.boundary, points) > slack)
    for is_wrong, cause in ((is_inside, "inside"), (distance < clearance - slack, "within the clearance of")):
        if is_wrong.any():
            raise InputError(f"the site {_named(labels, is_wrong)} lies {cause} an obstacle")
    if not clearance:
        return ground.difference(obstacles)
    # A site that just keeps the clearance may lie in the little that the circles were widened by.
    at_the_edge = shapely.buffer(points[distance < _WIDER * clearance], 2 * (_WIDER - 1) * clearance, quad_segs=2)
    notches = shapely.union_all(at_the_edge).difference(obstacles.buffer(clearance - slack, quad_segs=8 * _QUARTER))
    return ground.difference(obstacles.buffer(_WIDER * clearance, quad_segs=_QUARTER).difference(notches))


def _widened(border: Any, points: Any, labels: Sequence[Hashable], slack: float) -> Any:
    """Each site outside gets a wedge to the border."""
    shapely = geometry()
    distance = shapely.distance(border, points)
    is_outside = distance > slack
    if not is_outside.any():
        return border
    west, south, east, north = border.bounds
    if (is_far := distance > _FAR_OUTSIDE * math.hypot(east - west, north - south)).any():
        raise InputError(
            f"the site {_named(labels, is_far)} lies far outside the border; are both in the same coordinate system?"
        )
    logger.warning("%s", printable(f"the border is widened for {_named(labels, is_outside)}, just outside it"))
    near = shapely.intersection(border, shapely.buffer(points[is_outside], 3 * distance[is_outside], quad_segs=2))
    return shapely.union_all([border, *shapely.convex_hull(shapely.union(near, points[is_outside]))])


def _named(labels: Sequence[Hashable], is_chosen: Any) -> str:
    return some([repr(labels[site]) for site in np.flatnonzero(is_chosen).tolist()])
