"""First rings.

The insertion heuristic and the LP rounding are those of Labbé et al. (2001), section 4, and take quadratic time. A
large ring starts as the greedy tour of a sample, in O(n log n) time.
"""

import numpy as np

from heuristics.ring.costs import RingCosts, detour, link
from heuristics.ring.gains import NO_NODE, assignment_gain
from heuristics.ring.state import Ring, insert, measure, step
from instances.arrays import Bools, Floats, Ints, as_ints, indices
from instances.graphs.algorithms.paths import cheapest_paths
from instances.graphs.algorithms.spanning import find_set
from instances.graphs.algorithms.trees import deepest_path
from instances.graphs.costs import rows_of
from instances.graphs.exceptions import CompleteCosts
from instances.graphs.implicit.shortlist import nearest_among
from instances.jit import helper, kernel
from instances.problems.ring_star import RingStar
from instances.tasks.hint import Hint

LAMBDAS = (0.1, 0.3, 0.5, 0.7, 0.9)  # The paper's weights of the detour against the saving.
_LOOSE_ENDS = 16  # The greedy tour chains its paths once no more ends than this are left.
_FIRM = 0.3  # The LP value from which a link is taken into a path.


@kernel
def grow_by_insertion(costs: RingCosts, ring: Ring, weight: float) -> None:
    """Insert the node of least weight * detour - (1 - weight) * saving, while that is negative."""
    size = len(ring.place)
    slot = np.full(size, -1)  # By node: the ring node after which it is cheapest to insert, if that is known.
    extra = np.full(size, np.inf)  # The detour there.
    stale = np.full(size, -np.inf)  # The weighted saving when it was last computed, as a negative number.
    while True:
        best = -1
        least = 0.0 if ring.counters.length >= 3 else np.inf
        for node in range(size):
            if ring.place[node] >= 0:
                continue
            if slot[node] < 0:
                for place in range(ring.counters.length):
                    _try_slot(costs, ring, node, ring.tour[place], slot, extra)
            if weight * extra[node] + stale[node] < least:  # Savings only shrink as the ring grows.
                stale[node] = (weight - 1) * assignment_gain(costs, ring, node, NO_NODE, ring.counters.radius)
                if weight * extra[node] + stale[node] < least:
                    best = node
                    least = weight * extra[node] + stale[node]
        if best < 0:
            return
        insert(costs, ring, best, slot[best])
        measure(costs, ring)
        before = slot[best]
        for node in range(size):
            if slot[node] == before:
                slot[node] = -1
                extra[node] = np.inf
            elif ring.place[node] < 0:
                _try_slot(costs, ring, node, before, slot, extra)
                _try_slot(costs, ring, node, best, slot, extra)


@helper
def _try_slot(costs: RingCosts, ring: Ring, node: int, before: int, slot: Ints, extra: Floats) -> None:
    cost = detour(costs, before, node, step(ring, before, 1))
    if cost < extra[node]:
        slot[node] = before
        extra[node] = cost


def short_cycle(costs: RingCosts) -> Ints:
    """A cheap cycle through the root among the listed links, or any three nodes if there is none."""
    near = costs.near
    root = costs.root
    distance, hops, parent = cheapest_paths(near, as_ints([root]))
    # A link between two branches of the shortest-path tree closes a cycle through the root.
    branch = indices(len(parent))
    for node in np.argsort(hops)[: np.isfinite(distance).sum()].tolist():
        branch[node] = branch[parent[node]] if hops[node] > 1 else node
    one, other = rows_of(near), near.other
    closes = (branch[one] != branch[other]) & (parent[one] != other) & (parent[other] != one)
    length = np.where(closes, distance[one] + near.cost + distance[other], np.inf)
    if not np.isfinite(length).any():
        return (root + indices(3)) % len(parent)
    halves = [[int(end[np.argmin(length)])] for end in (one, other)]
    for half in halves:
        while half[-1] != root:
            half.append(int(parent[half[-1]]))
    return as_ints(halves[0][::-1] + halves[1][:-1])


def rounded(costs: RingCosts, hint: Hint, *, first_cycle: bool) -> Ints:
    """Take links by falling LP value. Stop at the first cycle as the paper does, or chain all paths into one."""
    other_end: dict[int, int] = {}  # Of the path that a node ends.
    degree = np.zeros(len(costs.opening), np.int64)
    edges = []
    order = np.argsort(-hint.value, kind="stable")
    if not first_cycle:
        order = order[hint.value[order] > _FIRM]
    for one, other in zip(hint.tail[order].tolist(), hint.head[order].tolist()):
        if degree[one] < 2 and degree[other] < 2:
            ends = other_end.get(one, one), other_end.get(other, other)
            if ends[0] != other:
                edges.append((one, other))
                degree[[one, other]] += 1
                other_end[ends[0]] = ends[1]
                other_end[ends[1]] = ends[0]
            elif first_cycle:
                return as_ints(deepest_path(as_ints(edges), one))
    return _chained(costs, as_ints(edges).reshape(-1, 2), degree)


def compile_rounding(problem: RingStar) -> None:
    """Small problems are solved before any LP is rounded, so warming up has to ask for this kernel."""
    rounded(RingCosts.of(problem), Hint(as_ints([0]), as_ints([1]), np.ones(1)), first_cycle=False)


@kernel
def _chained(costs: RingCosts, edges: Ints, degree: Ints) -> Ints:
    """Walk along each path, and on to the nearest end of another."""
    around = np.full(len(degree), 0)  # The sum of each node's neighbours. Less one of them, it is the other.
    for k in range(len(edges)):
        around[edges[k, 0]] += edges[k, 1]
        around[edges[k, 1]] += edges[k, 0]
    order = np.empty(len(degree), np.int64)
    count = 0
    while True:
        node = -1
        least = np.inf
        previous = 0
        last = order[count - 1] if count else costs.root
        for end in range(len(degree)):
            if degree[end] == 1 and link(costs, last, end) < least:
                node = end
                least = link(costs, last, end)
        if node < 0:
            return order[:count]
        degree[node] = 2
        while True:
            order[count] = node
            count += 1
            if degree[node] == 1:
                degree[node] = 0
                break
            node, previous = around[node] - previous, node


def greedy_tour(costs: RingCosts, links: CompleteCosts, nodes: Ints, preferred: Ints | None = None) -> Ints:
    """Take the shortest links among some nodes that close no cycle and make no fork. Then chain the paths.

    Preferred links are taken first, in their order.
    """
    component = indices(len(costs.opening))
    degree = np.zeros(len(costs.opening), np.int64)
    edges = list[Ints]()
    if preferred is not None:
        edges.append(preferred[_take_links(preferred[:, 0].copy(), preferred[:, 1].copy(), component, degree)])
        nodes = nodes[degree[nodes] < 2]
    while len(nodes) > _LOOSE_ENDS or not edges:
        near = nearest_among(links, nodes, nodes, 8)
        one, other = _shortlisted_links(links, nodes, near)
        order = np.argsort(links.lookup(one, other), kind="stable")
        one, other = one[order], other[order]
        taken = _take_links(one, other, component, degree)
        edges.append(np.column_stack((one[taken], other[taken])))
        nodes = nodes[degree[nodes] < 2]
    alone = nodes[degree[nodes] == 0]
    order = _chained(costs, np.vstack(edges), degree)
    if not len(alone):
        return order
    place = np.zeros(len(degree), np.int64)
    place[order] = indices(len(order))
    return np.insert(order, place[nearest_among(links, alone, order, 1)[:, 0]], alone)


def _shortlisted_links(links: CompleteCosts, nodes: Ints, near: Ints) -> tuple[Ints, Ints]:
    """From each node to those `near` it, and to one more that is as near and shares a neighbour with it.

    Where costs tie, many nodes have the same few neighbours. Without links among themselves, a round would join only
    a handful of them.
    """
    reach = np.nan_to_num(links.lookup(nodes[:, None], near), posinf=0.0).max(axis=1)
    order = np.argsort(near.min(axis=1), kind="stable")
    one, other = nodes[order[:-1]], nodes[order[1:]]
    tied = links.lookup(one, other) <= reach[order[:-1]]
    return np.append(np.repeat(nodes, near.shape[1]), one[tied]), np.append(near.ravel(), other[tied])


@kernel
def _take_links(one: Ints, other: Ints, component: Ints, degree: Ints) -> Bools:
    taken = np.zeros(len(one), np.bool_)
    for k in range(len(one)):
        if degree[one[k]] == 2 or degree[other[k]] == 2:
            continue
        first, second = find_set(component, one[k]), find_set(component, other[k])
        if first != second:
            component[first] = second
            taken[k] = True
            degree[one[k]] += 1
            degree[other[k]] += 1
    return taken
