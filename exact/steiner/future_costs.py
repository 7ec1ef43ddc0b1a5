"""Lower bounds on the rest of a Steiner tree, given a part that hangs from one node. They come from a dual ascent."""

from typing import NamedTuple

import numpy as np

from exact.arborescence.digraph import Digraph
from exact.arborescence.dual_ascent import Ascent
from exact.steiner.labels import Labels
from instances.arrays import Floats, Ints, indices, mask
from instances.graphs.algorithms.incidence import IncidenceGraph, voronoi
from instances.jit import inlined


class FutureCosts(NamedTuple):
    """The cuts of the ascent, in classes by the set of terminals that they hold.

    The rest of a tree must enter each cut that holds a terminal outside the label's set, and each cut that holds the
    label's node. So it pays their dual values, and the reduced costs of a path from the root.
    """

    holds: Ints  # By class.
    total: Floats  # By class: the sum of its dual values.
    around: Floats  # By node and class: the part of the total whose cuts hold the node.
    from_root: Floats  # By node, in reduced costs.
    to_terminal: Floats  # By node and terminal, in true costs.
    by_distance: Ints  # By node: the numbers of the terminals, nearest first.
    terminals: Ints  # The root is the last.
    cutoff: float


def future_costs(graph: IncidenceGraph, digraph: Digraph, ascent: Ascent, cutoff: float) -> FutureCosts:
    size = graph.size
    root = int(digraph.origin[1])
    terminals = np.append(np.setdiff1d(np.flatnonzero(graph.terminal), [root]), root)
    bit = np.zeros(size, np.int64)
    bit[terminals] = 1 << indices(len(terminals))

    sets = ascent.sets
    cut = np.repeat(indices(len(sets.target)), np.diff(sets.start))  # By entry of the sets, like `node`.
    node = digraph.origin[sets.node]
    terminals_in_cut = np.zeros(len(sets.target), np.int64)
    np.bitwise_or.at(terminals_in_cut, cut, bit[node])
    holds, class_of_cut = np.unique(terminals_in_cut, return_inverse=True)
    total = np.bincount(class_of_cut, ascent.amount, len(holds)).astype(float)
    around = np.bincount(node * len(holds) + class_of_cut[cut], ascent.amount[cut], size * len(holds))

    from_root = np.full(size, np.inf)
    from_root[digraph.origin[1:]] = digraph.paths_from_source(ascent.reduced_cost).distance[1:]
    to_terminal = np.column_stack([voronoi(graph, mask(size, [terminal])).distance for terminal in terminals])
    by_distance = np.argsort(to_terminal, axis=1, kind="stable").astype(np.int8)
    around = around.astype(float).reshape(size, -1)
    return FutureCosts(holds, total, around, from_root, to_terminal, by_distance, terminals, cutoff)


@inlined
def future_cost(future: FutureCosts, labels: Labels, node: int, subset: int) -> float:
    total = future.from_root[node]
    around = future.around[node]
    for k in range(len(around)):
        # Both are read before the choice, which lets the compiler do without a branch.
        whole_class = future.total[k]
        around_node = around[k]
        total += whole_class if future.holds[k] & ~subset else around_node
    labels.counters.work += len(around) // 2
    return total * (1 - 1e-12)


@inlined
def nearest_outside(future: FutureCosts, node: int, subset: int) -> int:
    """The number of the terminal outside a set that is nearest to a node. The root is always outside."""
    for other in future.by_distance[node]:
        if not subset >> other & 1:
            return other
    return len(future.terminals) - 1
