"""The two clustering rules of Fischetti, Salazar and Toth, as Leitner (2015) uses them."""

import math

import numpy as np

from instances.arrays import Floats, Ints


def by_centres(distance: Floats) -> Ints:
    """Each node's cluster. There are ceil(n / 5) centres: node 0, then always the node farthest from those chosen.

    Every node joins its nearest centre. Ties go to the lowest index.
    """
    centres, nearest = [0], distance[0].copy()
    while len(centres) < math.ceil(len(distance) / 5):
        nearest[centres] = -1
        centres.append(int(np.argmax(nearest)))
        nearest = np.minimum(nearest, distance[centres[-1]])
    return np.argmin(distance[:, centres], axis=1)


def by_grid(points: Floats, density: float) -> Ints:
    """Each node's cell in the coarsest square grid that has at least n / `density` non-empty cells."""
    low, span = points.min(axis=0), np.ptp(points, axis=0)
    unit = (points - low) / np.where(span > 0, span, 1)
    wanted = min(len(points) / density, len(np.unique(unit, axis=0)))
    side = 1
    while True:
        cell = np.minimum(np.floor(unit * side), side - 1)
        cluster = np.unique(cell[:, 0] + 1j * cell[:, 1], return_inverse=True)[1]
        if cluster.max() + 1 >= wanted:
            return cluster
        side += 1 if side < 2000 else side  # Nearly coincident points would need millions of single steps.
