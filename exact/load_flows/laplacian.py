"""The preconditioner of the potentials: a factorised Laplacian of the graph, weighted by the arcs' step sizes.

With a step size for each node, news of an unbalanced flow travels one arc in an iteration, and paths in a town have
a hundred. Solving with the Laplacian brings it everywhere at once, as in ADMM. All commodities share one factor, and
street graphs are so nearly planar that it has only a few entries for each node.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_matrix, tril
from scipy.sparse.linalg import splu

from exact.load_flows.core import CoreArcs
from exact.load_flows.districts import Commodities
from instances.arrays import Floats, Ints, as_ints, indices
from instances.jit import inlined


class Factor(NamedTuple):
    """L D L', without the source. The columns of L are in the order of elimination, and lack their diagonal of ones."""

    node: Ints  # By column, like the next two.
    inverse_pivot: Floats
    start: Ints
    row_node: Ints  # By entry.
    value: Floats


def factorised(arcs: CoreArcs, weight: Floats) -> Factor:
    """Each weight must be positive."""
    size = len(arcs.start) - 1
    row = np.concatenate((arcs.tail, arcs.head, arcs.tail, arcs.head, indices(size)))
    column = np.concatenate((arcs.tail, arcs.head, arcs.head, arcs.tail, indices(size)))
    # A trace on the diagonal keeps the matrix regular where no arc leads from the source.
    value = np.concatenate((weight, weight, -weight, -weight, np.full(size, 1e-9 * weight.mean())))
    laplacian = coo_matrix((value, (row, column)), shape=(size, size)).tocsc()[1:, 1:]
    factors = splu(laplacian, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options={"SymmetricMode": True})
    lower = tril(factors.L, -1, format="csc")
    node = 1 + as_ints(np.argsort(factors.perm_c))
    inverse_pivot = (1 / factors.U.diagonal()).astype(np.float32)
    return Factor(node, inverse_pivot, as_ints(lower.indptr), node[lower.indices], lower.data.astype(np.float32))


@inlined
def solve(factor: Factor, commodities: Commodities, values: Floats) -> None:
    """In place, for all commodities. The values are laid out like the potentials."""
    for column in range(len(factor.node)):
        own = np.uint64(commodities.offset[factor.node[column]])
        width = np.uint64(commodities.width[factor.node[column]])
        for entry in range(factor.start[column], factor.start[column + 1]):
            other = np.uint64(commodities.offset[factor.row_node[entry]])
            multiple = factor.value[entry]
            for k in range(width):
                values[other + k] -= multiple * values[own + k]
    for column in range(len(factor.node) - 1, -1, -1):
        own = np.uint64(commodities.offset[factor.node[column]])
        width = np.uint64(commodities.width[factor.node[column]])
        inverse_pivot = factor.inverse_pivot[column]
        for k in range(width):
            values[own + k] *= inverse_pivot
        for entry in range(factor.start[column], factor.start[column + 1]):
            other = np.uint64(commodities.offset[factor.row_node[entry]])
            multiple = factor.value[entry]
            for k in range(width):
                values[own + k] -= multiple * values[other + k]
