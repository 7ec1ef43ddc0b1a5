"""Polygons as shapely holds them, from whatever a caller or a file gives."""

import logging
from typing import Any

import numpy as np

from instances.arrays import Floats
from instances.errors import InputError
from instances.validation import extra
from instances.words import printable

logger = logging.getLogger("hybrid")


def geometry() -> Any:
    return extra("shapely", "geo", "a polygon")


def mended(given: Any, name: str, *, north_first: bool = False) -> Any:
    """A valid polygon, from one of shapely's or from a list of its corners."""
    shapely = geometry()
    polygon = (
        given
        if isinstance(given, shapely.Geometry)
        else shapely.Polygon(_corners(given, name)[:, :: -1 if north_first else 1])
    )
    if not np.isfinite(shapely.get_coordinates(polygon)).all():
        raise InputError(f"{name} has a corner that is no finite number")
    if not polygon.is_valid:
        reason = shapely.is_valid_reason(polygon)
        parts = shapely.get_parts(polygon)
        # Parts that overlap count together. By itself, make_valid would take their overlap for a hole.
        pieces = shapely.get_parts(shapely.get_parts(shapely.make_valid(parts)))
        polygon = shapely.union_all([piece for piece in pieces if piece.area > 0])
        if polygon.area > 0 and not shapely.is_valid(parts).all():
            logger.warning(
                "%s", printable(f"{name} crosses itself, and is taken as the area that it encloses: {reason}")
            )
    if not polygon.area > 0:
        raise InputError(f"{name} encloses no area")
    return shapely.force_2d(polygon)


def rings_of(polygon: Any) -> list[Floats]:
    """Closed, and with the polygon on their right."""
    shapely = geometry()
    return [shapely.get_coordinates(ring) for ring in shapely.get_rings(shapely.get_parts(shapely.normalize(polygon)))]


def _corners(given: Any, name: str) -> Any:
    try:
        corners = np.array(given, float)
    except (TypeError, ValueError):
        corners = np.zeros(0)
    if corners.ndim != 2 or corners.shape[1] != 2 or len(corners) < 3:
        raise InputError(f"{name} must be a polygon of shapely's, or a list of at least three pairs of coordinates")
    if not np.isfinite(corners).all():
        raise InputError(f"{name} has a corner that is no finite number")
    return corners
