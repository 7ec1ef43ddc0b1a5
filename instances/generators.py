"""Seeded ring star instances of classes II and III in Labbé, Laporte, Rodríguez Martín and Salazar (2001)."""

import numpy as np

from instances.arrays import Floats
from instances.errors import InputError
from instances.graphs.distances import ceiling, distance_matrix
from instances.graphs.graph import Nodes
from instances.problems.ring_star import RingStar
from instances.validation import MAX_MATRIX_NODES, amount, whole


def ring_star_class_two(nodes: int, *, alpha: float = 5, seed: int = 0) -> RingStar:
    """Random points in a square of side 1000. A distance l costs ceil(alpha l) on the ring and ceil((10 - alpha) l)
    as an assignment."""
    alpha = amount(alpha, "alpha", most=10)
    points, length, _ = _scatter(nodes, seed)
    ring, assignment = (np.ceil(np.round(factor * length, 9)) for factor in (alpha, 10 - alpha))
    return RingStar(ring, assignment).relabel(points)


def ring_star_class_three(nodes: int, *, seed: int = 0) -> RingStar:
    """Random points in a square of side 1000. Both costs are the distance, and each ring node costs 0 to 1000."""
    points, length, random = _scatter(nodes, seed)
    return RingStar(length, length + np.diag(random.integers(0, 1001, len(length)))).relabel(points)


def _scatter(count: int, seed: int) -> tuple[Nodes, Floats, np.random.Generator]:
    count = whole(count, "the number of nodes", 3)
    if count > MAX_MATRIX_NODES:
        raise InputError(f"{count:,} nodes is over the limit of {MAX_MATRIX_NODES:,} for a complete graph")
    random = np.random.default_rng(whole(seed, "seed", 0))
    points = random.integers(0, 1001, (count, 2)).astype(float)
    return Nodes(range(1, count + 1), points), distance_matrix(points, ceiling), random
