"""First forests for sites in the plane, by the sweep of Gillett and Miller (1974).

Each site goes to its nearest root with room, and each root's sites are cut into wedges that fill a feeder. There are
three ways to link a wedge, each dearer and safer than the one before. Its spanning tree may have any degree. A walk
around that tree is a string, but may cross itself. A string along the wedge's middle line stays inside the wedge and
never turns back, so it crosses nothing. All take O(n log n) time.
"""

from collections.abc import Iterator

import numpy as np

from heuristics.loads.layouts import first_openings
from instances.arrays import Bools, Floats, Ints, as_ints
from instances.graphs.algorithms.spanning import kruskal
from instances.incumbent import Incumbent
from instances.jit import kernel
from instances.methods import Method
from instances.rules import (
    Budget,
    Cables,
    Capacity,
    ExistingCapacity,
    HopLimit,
    Leaves,
    LengthLimit,
    MaxDegree,
    MaxFeeders,
    MaxRoots,
    NoCrossings,
    OpeningCosts,
    PathDrop,
    Reinforce,
    RootCapacity,
    Roots,
    RootSizes,
    Simultaneous,
)
from instances.tasks.loads import LoadTask
from instances.terms import Cabling, Prizes, Revenues, RootOpenings, RootSizing
from instances.validation import MAX_COST

_WIDEST = 0.9 * np.pi  # A wider wedge would not be convex.
_NEARLY = 0.9
_SHIFTS = (1, -1, 2, -2, 3, -3)  # The places by which a site is moved along its string, to avoid a forbidden edge.
_LONGEST_TURN = 30  # Sites in a part of a string that is reversed for the same end.
_MOST_PAIRS = 20_000_000  # Of a site and a root.


def forests(task: LoadTask) -> list[Ints]:
    """The edges of each, with its openings, the cheapest first. They serve the terminals alone.

    There are none unless the graph has coordinates and is complete, but for a few forbidden edges.
    """
    near = task.shortlist or task
    graph = task.problem.graph
    is_complete = 2 * graph.edge_count >= _NEARLY * graph.size * (graph.size - 1)
    if not is_complete or graph.nodes.coordinates is None:
        return []
    task = task.with_opened(first_openings(near))
    if not task.customers.any() or not 0 < graph.size * len(task.roots) <= _MOST_PAIRS:
        return []
    near_edges = near.ends[np.argsort(near.least_costs, kind="stable")]
    straight, wedge = _strings(task)
    branched = _branched(task, near_edges[near_edges[:, 1] != near.hub], straight, wedge)
    found = (
        [branched, straight] if task.problem.rule(MaxDegree) is None else [branched, _walked(task, branched), straight]
    )
    return [np.vstack((task.openings(task.roots), edges[np.isfinite(graph.cost(*edges.T))])) for edges in found]


def _walked(task: LoadTask, edges: Ints) -> Ints:
    """Each feeder as a string, in preorder."""
    from scipy.sparse import coo_matrix
    from scipy.sparse.csgraph import depth_first_order

    size = task.graph.size
    parent = task.parents(edges)
    below = np.flatnonzero((parent >= 0) | task.is_root)
    above = np.where(task.is_root, size, parent)[below]
    tree = coo_matrix((np.ones(len(below)), (above, below)), (size + 1, size + 1)).tocsr()
    order = as_ints(depth_first_order(tree, size, return_predecessors=False))[1:]
    nodes = order[~task.is_root[order]]
    return np.column_stack((np.where(task.is_root[parent[nodes]], parent[nodes], np.roll(nodes, 1)), nodes))


def _strings(task: LoadTask) -> tuple[Ints, Ints]:
    """The edges of a string for each wedge, and by node its wedge or -1."""
    coordinates = task.graph.nodes.coordinates
    assert coordinates is not None
    sites = np.flatnonzero(task.customers)
    root_of = _assigned_roots(task, sites)
    wedge = np.full(task.graph.size, -1, np.int64)
    edges = []
    for root in np.unique(root_of).tolist():
        own = sites[root_of == root]
        east, north = (coordinates[own] - coordinates[root]).T
        angle = _from_widest_gap(np.arctan2(north, east))
        order = np.argsort(angle, kind="stable")
        number = _wedges(task, root, task.demand[own[order]], angle[order])
        first = np.flatnonzero(np.diff(number, prepend=-1))
        middle = (angle[order][first] + angle[order][np.append(first[1:], len(own)) - 1]) / 2
        along = np.hypot(east, north)[order] * np.cos(angle[order] - middle[number])
        nodes = own[order][np.lexsort((along, number))]
        for closed in np.unique(number[_is_closed(task, _along_strings(root, nodes, first))]).tolist():
            nodes[number == closed] = _reordered(task, root, nodes[number == closed])
        edges.append(_along_strings(root, nodes, first))
        wedge[nodes] = wedge.max() + 1 + number
    return np.vstack(edges), wedge


def _along_strings(root: int, nodes: Ints, first: Ints) -> Ints:
    """The edges. `first` holds the places at which a string starts."""
    above = np.roll(nodes, 1)
    above[first] = root
    return np.column_stack((above, nodes))


def _is_closed(task: LoadTask, edges: Ints) -> Bools:
    """Forbidden, or existing with less than the usual capacity."""
    problem = task.problem
    is_thin = problem.rated_edges.most(edges, np.inf, task.scale) < task.new_link_capacity
    return np.isinf(task.graph.cost(*edges.T)) | is_thin


def _reordered(task: LoadTask, root: int, string: Ints) -> Ints:
    """With the ends of closed edges moved, where that mends it. The wedge is convex, so no other string is crossed."""
    start = as_ints([0])

    def faults(nodes: Ints) -> int:
        edges = _along_strings(root, nodes, start)
        return len(task.crossing_pairs(edges)) + int(_is_closed(task, edges).sum())

    for head in string[_is_closed(task, _along_strings(root, string, start))].tolist():
        own = int(np.argmax(string == head))
        string = min(_near_orders(string, own), key=faults)
    return string


def _near_orders(string: Ints, head: int) -> Iterator[Ints]:
    """The string itself, and those without the edge into a place: an end moves, or a part beside it turns."""
    yield string
    for shift in _SHIFTS:
        for place in (head, head - 1):
            if min(place, place + shift) >= 0 and place + shift < len(string):
                yield np.insert(np.delete(string, place), place + shift, string[place])
    for other in range(max(head - _LONGEST_TURN, 0), min(head + _LONGEST_TURN, len(string)) + 1):
        start, end = sorted((head, other))
        yield np.concatenate((string[:start], string[start:end][::-1], string[end:]))


def _branched(task: LoadTask, near_edges: Ints, string_edges: Ints, wedge: Ints) -> Ints:
    """A spanning tree of each wedge in place of its string. `near_edges` are sorted by cost."""
    ends = wedge[near_edges]
    edges = np.vstack((near_edges[(ends[:, 0] == ends[:, 1]) & (ends[:, 0] >= 0)], string_edges))
    taken, _ = kruskal(task.graph.size, edges[:, 0].copy(), edges[:, 1].copy())
    return edges[taken]


def _assigned_roots(task: LoadTask, sites: Ints) -> Ints:
    """Where room is short, the sites that would lose most at another root choose first."""
    costs = np.array([task.problem.given.costs_from(root, sites) for root in task.roots.tolist()]).clip(max=MAX_COST)
    nearest = np.argmin(costs, axis=0)
    room = np.minimum(task.room, task.most_children[task.roots] * task.new_link_capacity)
    room = np.where(np.isin(task.roots, task.problem.root_indices), room, room.clip(max=task.root_tariff.most))
    demand = task.demand[sites]
    if len(task.roots) > 1 and (np.bincount(nearest, demand, len(room)) > room).any():
        two_best = np.sort(costs, axis=0)[:2]
        for site in np.argsort(two_best[0] - two_best[1], kind="stable").tolist():
            nearest[site] = np.argmin(np.where(room >= demand[site], costs[:, site], np.inf))
            room[nearest[site]] -= demand[site]
    return task.roots[nearest]


def _from_widest_gap(angle: Floats) -> Floats:
    """The same directions, counted so that the sweep starts where no site lies."""
    ordered = np.sort(angle)
    start = ordered[np.argmax(np.diff(ordered, prepend=ordered[-1] - 2 * np.pi))]
    return np.where(angle < start, angle + 2 * np.pi, angle)


def _wedges(task: LoadTask, root: int, demand: Floats, angle: Floats) -> Ints:
    """By site, in the order of the sweep. A wedge ends when it is full, or too wide while feeders are to spare."""
    capacity = task.new_link_capacity
    spare = task.most_children[root] - np.ceil(demand.sum() / max(capacity, 1))
    return _cut_into_wedges(demand, angle, float(capacity), float(spare))


@kernel
def _cut_into_wedges(demand: Floats, angle: Floats, capacity: float, spare: float) -> Ints:
    numbers = np.zeros(len(demand), np.int64)
    number = 0
    load = 0.0
    opened = angle[0]
    for site in range(len(demand)):
        is_full = load > 0 and load + demand[site] > capacity
        if is_full or (spare > 0 and angle[site] - opened > _WIDEST):
            spare -= not is_full
            number += 1
            load = 0.0
            opened = angle[site]
        load += demand[site]
        numbers[site] = number
    return numbers


def _submit_swept(task: LoadTask, incumbent: Incumbent) -> None:
    for edges in forests(task):
        if incumbent.submit((task.shortlist or task).forest(edges), "sweep", closes=False):
            return


SWEEP = Method(
    "sweep",
    _submit_swept,
    keeps=[Roots, Capacity, Cables, RootCapacity, MaxFeeders, MaxDegree, NoCrossings, OpeningCosts, MaxRoots],
    # The checker refuses a forest that breaks one of these.
    ignores=[HopLimit, LengthLimit, Leaves, ExistingCapacity, Reinforce, RootSizes, Budget, PathDrop, Simultaneous],
    terms=[Cabling, Prizes, Revenues, RootOpenings, RootSizing],
)
