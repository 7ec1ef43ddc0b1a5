"""The blocks of a net: the parts that single nodes separate, each a Steiner tree problem of its own."""

import numpy as np

from instances.arrays import Bools, Ints
from instances.graphs.net import Net
from instances.jit import kernel


@kernel
def blocks(net: Net, root: int) -> tuple[Ints, Bools]:
    """From a terminal. Return each edge's block, or -1 if no tree needs it, and the nodes that every tree holds.

    A block is numbered by the first of its nodes that the search finds below its top.
    """
    size, needed = len(net.terminal), net.terminal.copy()
    order, found, low, parent = np.full(size, root), np.full(size, -1), np.full(size, 0), np.full(size, -1)
    next_slot, holds, node, count = net.start.copy(), net.terminal.copy(), root, 1
    found[root] = 0
    while node >= 0:
        if next_slot[node] == net.start[node + 1]:
            above = parent[node]
            if above >= 0:
                low[above], holds[above] = min(low[above], low[node]), holds[above] or holds[node]
            node = above
            continue
        far = net.to[next_slot[node]]
        next_slot[node] += 1
        if found[far] < 0:
            order[count], found[far], low[far], parent[far] = far, count, count, node
            node, count = far, count + 1
        else:
            low[node] = min(low[node], found[far])
    block_of, block = np.full(size, -1), np.full(len(net.cost), -1)
    for node in order[1:count]:
        if low[node] < found[parent[node]]:
            block_of[node] = block_of[parent[node]]
        elif holds[node]:
            block_of[node], needed[parent[node]] = node, True
    for edge in range(len(block)):
        one, other = net.one[edge], net.other[edge]
        block[edge] = block_of[one if found[one] > found[other] else other]
    return block, needed
