"""The blocks of a graph: the parts that single nodes separate, each a Steiner tree problem of its own.

One depth-first search finds them (Hopcroft and Tarjan 1973). A block with no terminal at or below it is useless, and
a node that separates terminals is in every tree.
"""

import numpy as np

from instances.arrays import Bools, Ints
from instances.graphs.algorithms.incidence import IncidenceGraph
from instances.jit import kernel


@kernel
def blocks(graph: IncidenceGraph, root: int) -> tuple[Ints, Bools]:
    """From a terminal. Return each edge's block, or -1 if no tree needs it, and the nodes that every tree holds.

    A block is numbered by the first of its nodes that the search finds below its top.
    """
    size = len(graph.terminal)
    needed = graph.terminal.copy()
    order = np.full(size, root)
    found = np.full(size, -1)  # By node: its place in the order.
    low = np.full(size, 0)  # The earliest place that an edge from its subtree leads to.
    parent = np.full(size, -1)
    next_slot = graph.start.copy()
    holds_terminal = graph.terminal.copy()  # Whether its subtree does.
    node = root
    count = 1
    found[root] = 0
    while node >= 0:
        if next_slot[node] == graph.start[node + 1]:
            above = parent[node]
            if above >= 0:
                low[above] = min(low[above], low[node])
                holds_terminal[above] |= holds_terminal[node]
            node = above
            continue
        far = graph.to[next_slot[node]]
        next_slot[node] += 1
        if found[far] < 0:
            order[count] = far
            found[far] = count
            low[far] = count
            parent[far] = node
            node = far
            count += 1
        else:
            low[node] = min(low[node], found[far])
    block_of = np.full(size, -1)
    block = np.full(len(graph.cost), -1)
    for node in order[1:count]:
        if low[node] < found[parent[node]]:
            block_of[node] = block_of[parent[node]]
        elif holds_terminal[node]:
            block_of[node] = node
            needed[parent[node]] = True
    for edge in range(len(block)):
        one, other = graph.one[edge], graph.other[edge]
        block[edge] = block_of[one if found[one] > found[other] else other]
    return block, needed
