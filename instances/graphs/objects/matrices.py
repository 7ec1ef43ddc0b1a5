"""Turning a caller's array into a checked cost matrix."""

import logging
from typing import Any

import numpy as np

from instances.arrays import Floats
from instances.errors import InputError
from instances.validation import MAX_COST, amount

logger = logging.getLogger("hybrid")

SLIGHT = 0.05  # Two directions of an edge may differ by this share of the median cost.


def cost_matrix(values: Any, what: str, *, diagonal: bool = False) -> Floats:
    """A checked copy of a square array. The diagonal becomes 0 unless it has a meaning."""
    try:
        filled: Any = np.ma.filled(values.astype(float), np.inf) if np.ma.isMaskedArray(values) else values
        matrix = np.array(filled, float, order="C")
    except (TypeError, ValueError):
        raise InputError(
            f"{what} must be a networkx graph, a list of triples, Points or a square array of numbers"
        ) from None
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or matrix.size == 0:
        raise InputError(f"{what} must be a square array with at least one row, not one of shape {matrix.shape}")
    if not diagonal:
        np.fill_diagonal(matrix, 0.0)
    if not (matrix.min() >= 0 and matrix.max() <= MAX_COST):
        bad = np.argwhere(~((matrix >= 0) & (matrix <= MAX_COST) | (matrix == np.inf)))
        if len(bad):
            row, column = bad[0]
            amount(matrix[row, column], f"{what}[{row}, {column}]")
    return matrix


def doubtful_zeros(matrix: Floats) -> int:
    """The number of edges of cost 0, unless they join places that coincide. In an adjacency matrix 0 means no edge."""
    count = (np.count_nonzero(matrix == 0) - np.count_nonzero(matrix.diagonal() == 0)) // 2
    if not count:
        return 0
    for row in np.flatnonzero((matrix == 0).sum(axis=1) > 1)[:50]:
        at_no_cost = np.flatnonzero(matrix[row] == 0)[:3]
        if not all(np.allclose(matrix[row], matrix[other], rtol=0.02, atol=0) for other in at_no_cost):
            return int(count)
    return int(count) if count > len(matrix) else 0


def symmetric(matrix: Floats, what: str, first: int = 0) -> Floats:
    """The matrix with the cheaper direction of each edge. More than a slight difference is an error.

    `first` is the number by which messages call row 0.
    """
    if np.array_equal(matrix, matrix.T):
        return matrix
    row, column = np.nonzero(matrix > matrix.T)
    difference = matrix[row, column] - matrix[column, row]
    worst = int(np.argmax(difference))
    i, j = row[worst], column[worst]
    if difference[worst] > SLIGHT * np.median(matrix[np.isfinite(matrix) & ~np.eye(len(matrix), dtype=bool)]):
        raise InputError(
            f"{what} is not symmetric: {i + first} to {j + first} costs {matrix[i, j]:g} and the way back "
            f"{matrix[j, i]:g}, but edges are undirected"
        )
    if difference[worst] > 1e-9 * matrix[i, j]:
        logger.warning("%s is slightly asymmetric in %d places; the cheaper direction is used", what, len(row))
    return np.minimum(matrix, matrix.T)
