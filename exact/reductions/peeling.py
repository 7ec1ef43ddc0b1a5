"""The degree tests: leaves go, and a node between two edges becomes one edge.

They hold under a limit too. An edge uses up some of it, and each terminal has its own `due`, the most that may be
used up on the way to it.
"""

from typing import NamedTuple

import numpy as np

from instances.arrays import Bools, Floats, Ints, Record
from instances.graphs.algorithms.incidence import Net
from instances.jit import helper, inlined, kernel


class Peeling(NamedTuple):
    """Changed in place, together with the net. An edge that took in another has a new `origin`."""

    alive: Bools  # By edge.
    fixed: Bools  # By edge: every tree holds it.
    origin: Ints
    use: Floats  # A row for each edge, and a column for each limit.
    due: Floats  # A row for each node.
    kept: Bools  # The nodes that must stay as they are.
    left: Ints  # The two origins that make up each new one.
    right: Ints
    tally: Record  # The number of the `first` new origin, and how many were `made`.


@kernel
def peel(net: Net, state: Peeling) -> None:
    size = len(net.terminal)
    terminals = 0
    degree = np.full(size, 0)
    stack = np.arange(size)
    listed = np.ones(size, np.bool_)
    count = size
    for node in range(size):
        degree[node] = net.start[node + 1] - net.start[node]
        terminals = terminals + net.terminal[node]
    while count:
        count -= 1
        node = stack[count]
        listed[stack[count]] = False
        if state.kept[node] or not 1 <= degree[node] <= 2 - net.terminal[node]:
            continue
        first = second = -1
        for slot in range(net.start[node], net.start[node + 1]):
            if state.alive[net.edge[slot]]:
                first, second = slot, first
        near = net.to[first]
        edge = net.edge[first]
        far = near if second < 0 else net.to[second]
        if second >= 0:
            if not _bypass(net, state, degree, node, first, second):
                continue
        elif net.terminal[node] and terminals == 1:
            continue
        else:
            _drop(net, state, degree, edge)
            if net.terminal[node]:
                for limit in range(state.use.shape[1]):
                    state.due[near, limit] = min(
                        state.due[near, limit], state.due[node, limit] - state.use[edge, limit]
                    )
                state.fixed[edge] = True
                terminals = terminals - net.terminal[near]
                net.terminal[node] = False
                net.terminal[near] = True
        for end in (near, far):
            if not listed[end]:
                stack[count] = end
                listed[end] = True
                count = count + 1


@inlined
def _drop(net: Net, state: Peeling, degree: Ints, edge: int) -> None:
    state.alive[edge] = False
    degree[net.one[edge]] -= 1
    degree[net.other[edge]] -= 1


@helper
def _bypass(net: Net, state: Peeling, degree: Ints, node: int, first: int, second: int) -> bool:
    """Make one edge of the two. Beside an edge that is cheaper but longer, or dearer but shorter, the node stays."""
    near = net.to[first]
    far = net.to[second]
    edge = net.edge[first]
    other = net.edge[second]
    cost = net.cost[edge] + net.cost[other]
    use = state.use
    for slot in range(net.start[near], net.start[near + 1]):
        rival = net.edge[slot]
        if net.to[slot] == far and state.alive[rival]:
            better = net.cost[rival] < cost
            worse = net.cost[rival] > cost
            for limit in range(use.shape[1]):
                better |= use[rival, limit] < use[edge, limit] + use[other, limit]
                worse |= use[rival, limit] > use[edge, limit] + use[other, limit]
            if not worse:
                _drop(net, state, degree, edge)
                _drop(net, state, degree, other)
                return True
            if better:
                return False
            _drop(net, state, degree, rival)
    for end, beyond, old in ((near, far, edge), (far, near, other)):
        for slot in range(net.start[end], net.start[end + 1]):
            if net.edge[slot] == old:
                net.to[slot] = beyond
                net.edge[slot] = edge
    made = state.tally.made
    state.left[made], state.right[made] = state.origin[edge], state.origin[other]
    state.origin[edge] = state.tally.first + made
    state.tally.made = made + 1
    net.one[edge] = near
    net.other[edge] = far
    net.cost[edge] = cost
    for limit in range(use.shape[1]):
        use[edge, limit] += use[other, limit]
    state.alive[other] = False
    degree[node] = 0
    return True
