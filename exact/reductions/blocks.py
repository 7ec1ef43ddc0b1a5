"""The blocks of a net: the parts that single nodes separate, each a Steiner tree problem of its own."""

import numpy as np

from instances.arrays import Bools, Ints
from instances.graphs.algorithms.incidence import Net
from instances.jit import kernel


@kernel
def blocks(net: Net, root: int) -> tuple[Ints, Bools]:
    """From a terminal. Return each edge's block, or -1 if no tree needs it, and the nodes that every tree holds.

    A block is numbered by the first of its nodes that the search finds below its top.
    """
    size = len(net.terminal)
    needed = net.terminal.copy()
    order = np.full(size, root)
    found = np.full(size, -1)
    low = np.full(size, 0)
    parent = np.full(size, -1)
    next_slot = net.start.copy()
    holds = net.terminal.copy()
    node = root
    count = 1
    found[root] = 0
    while node >= 0:
        if next_slot[node] == net.start[node + 1]:
            above = parent[node]
            if above >= 0:
                low[above] = min(low[above], low[node])
                holds[above] = holds[above] or holds[node]
            node = above
            continue
        far = net.to[next_slot[node]]
        next_slot[node] += 1
        if found[far] < 0:
            order[count] = far
            found[far] = count
            low[far] = count
            parent[far] = node
            node = far
            count = count + 1
        else:
            low[node] = min(low[node], found[far])
    block_of = np.full(size, -1)
    block = np.full(len(net.cost), -1)
    for node in order[1:count]:
        if low[node] < found[parent[node]]:
            block_of[node] = block_of[parent[node]]
        elif holds[node]:
            block_of[node] = node
            needed[parent[node]] = True
    for edge in range(len(block)):
        one, other = net.one[edge], net.other[edge]
        block[edge] = block_of[one if found[one] > found[other] else other]
    return block, needed
