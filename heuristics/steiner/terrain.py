"""The graph as the path search sees it, with its limits on hops and length in whole numbers.

With both limits, one number holds both amounts: the tighter limit in its high bits and the other in its low bits. Paths
are sought within the first, and a move is undone if it breaks the second.
"""

from typing import NamedTuple

import numpy as np

from heuristics.trees.spines import reach
from instances.arrays import Bools, Floats, Ints, as_ints
from instances.graphs.costs import Lists
from instances.graphs.paths import cheapest_paths, hop_counts
from instances.jit import inlined
from instances.tasks.tree import TreeTask

BEYOND = 1 << 60  # More than any limit. Sums stop here.
_BITS = 50  # Of a limit, so that a few of them add up exactly in a float.


class Terrain(NamedTuple):
    lists: Lists  # Neighbours, cheapest first.
    use: Ints  # By entry of the lists: how much of the limit it uses up. At least 1.
    relays: Bools  # By node: whether it may have children.
    nearest: Ints  # The least that is used up from the spine to each node.
    limit: int  # Counted from the spine.
    low: int  # The mask of the low bits, or 0.
    prize: Floats  # Infinite for a node that must be in the tree, 0 for one that is not worth being a leaf.


@inlined
def fits(terrain: Terrain, used: int) -> bool:
    return used <= terrain.limit and used & terrain.low <= terrain.limit & terrain.low


def terrain_of(task: TreeTask) -> Terrain:
    """Its `nearest` is yet to be set."""
    lists, size = task.graph.neighbours, task.graph.size
    use, limit, low = np.ones(len(lists.other), np.int64), reach(task), 0
    if task.max_length < np.inf:
        hop_bits = (4 * limit).bit_length()
        units = 2 ** (_BITS - hop_bits - 2)
        length = as_ints(
            np.minimum(task.arc_lengths, 2 * task.max_length + 1e-100) / (task.max_length or 1e-100) * units
        )
        length = np.where(task.arc_lengths > task.max_length, units + 1, length)
        wanted = task.targets & task.near()
        if (
            task.least_hops()[wanted].max(initial=0) * task.max_length
            > task.least_lengths()[wanted].max(initial=0) * limit
        ):
            use, limit, low = 4 * units + length, 4 * units * limit + units, 4 * units - 1
        else:
            use, limit, low = (length << hop_bits) + 1, (units << hop_bits) + limit, 2**hop_bits - 1
    return Terrain(lists, use, task.relays, np.zeros(size, np.int64), limit, low, np.where(task.terminals, np.inf, 0.0))


def least_use(task: TreeTask, terrain: Terrain, sources: Ints, downward: bool = True) -> Ints:
    """From the sources to each node. Unless `downward`, as if there were no leaves."""
    if not terrain.low:
        return hop_counts(task.downward() if downward else terrain.lists, sources)
    use = terrain.use.astype(float)
    return as_ints(
        np.minimum(
            cheapest_paths(task.downward(use) if downward else terrain.lists._replace(cost=use), sources)[0], BEYOND
        )
    )
