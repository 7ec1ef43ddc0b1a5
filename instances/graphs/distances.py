"""Distance matrices from coordinates: those of TSPLIB95, and unrounded ones for site lists."""

from collections.abc import Callable

import numpy as np

from instances.arrays import Floats

EARTH_RADIUS = 6371.0088  # Kilometres.

Metric = Callable[[Floats, Floats], Floats]  # Two broadcastable arrays whose first axis is the coordinate.


def euclidean(a: Floats, b: Floats) -> Floats:
    return np.sqrt(sum((p - q) ** 2 for p, q in zip(a, b)))


def ceiling(a: Floats, b: Floats) -> Floats:
    return np.ceil(euclidean(a, b))


def great_circle(a: Floats, b: Floats) -> Floats:
    """Kilometres between points given as longitude and latitude in degrees."""
    a, b = np.radians(a), np.radians(b)
    half = np.sin((a[1] - b[1]) / 2) ** 2 + np.cos(a[1]) * np.cos(b[1]) * np.sin((a[0] - b[0]) / 2) ** 2
    return 2 * EARTH_RADIUS * np.arcsin(np.sqrt(np.minimum(half, 1.0)))


def _nearest(values: Floats) -> Floats:
    return np.floor(values + 0.5)


def _pseudo_euclidean(a: Floats, b: Floats) -> Floats:
    return np.ceil(np.sqrt(((a - b) ** 2).sum(axis=0) / 10))


def _geographical(a: Floats, b: Floats) -> Floats:
    """Coordinates are latitude and longitude as degrees.minutes. The short value of pi is part of the definition."""
    a, b = (3.141592 * (np.trunc(v) + 5 * (v - np.trunc(v)) / 3) / 180 for v in (a, b))
    across = np.cos(a[1] - b[1])
    along = np.cos(a[0] - b[0])
    mirrored = np.cos(a[0] + b[0])
    return np.trunc(6378.388 * np.arccos(np.clip(((1 + across) * along - (1 - across) * mirrored) / 2, -1, 1)) + 1)


def _crystallography(*speeds: float) -> Metric:
    """The time that three motors of given speeds need, the first of which turns full circle."""

    def metric(a: Floats, b: Floats) -> Floats:
        turn = np.abs(a - b)
        turn[0] = np.minimum(turn[0], np.abs(turn[0] - 360))
        return _nearest(100 * np.max([angle / speed for angle, speed in zip(turn, speeds)], axis=0))

    return metric


_ROUNDED: dict[str, Metric] = {
    "EUC": lambda a, b: _nearest(euclidean(a, b)),
    "MAN": lambda a, b: _nearest(np.abs(a - b).sum(axis=0)),
    "MAX": lambda a, b: _nearest(np.abs(a - b).max(axis=0)),
    "CEIL": ceiling,
}
TSPLIB_METRICS: dict[str, tuple[Metric, int]] = {  # With the number of coordinates.
    **{f"{name}_{axes}D": (metric, axes) for name, metric in _ROUNDED.items() for axes in (2, 3)},
    "ATT": (_pseudo_euclidean, 2),
    "GEO": (_geographical, 2),
    "XRAY1": (_crystallography(1, 1, 1), 3),
    "XRAY2": (_crystallography(1.25, 1.5, 1.15), 3),
}


def distance_matrix(points: Floats, metric: Metric) -> Floats:
    size = len(points)
    axes = np.ascontiguousarray(points.T)
    matrix = np.empty((size, size))
    step = max(1, 200_000 // size)
    for begin in range(0, size, step):
        matrix[begin : begin + step] = metric(axes[:, begin : begin + step, None], axes[:, None, :])
    np.fill_diagonal(matrix, 0.0)
    return matrix
