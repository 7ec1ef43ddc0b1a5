"""The minimum spanning tree of a complete graph, without listing its edges.

On points it is Borůvka's algorithm (1926): in each of O(log n) rounds, every component takes its shortest edge to
another, which a ball tree finds. On a matrix it is Prim's algorithm, in O(n^2) time.
"""

import numpy as np

from instances.arrays import Floats, Ints, as_ints, indices, renumbered, starts
from instances.graphs.algorithms.spanning import kruskal
from instances.graphs.costs import DenseCosts, Lists
from instances.graphs.exceptions import CompleteCosts, ExceptedCosts, regular_costs, usable_exceptions
from instances.graphs.implicit.ball_tree import STACK, BallTree, is_beyond, is_leaf, stack_halves
from instances.graphs.implicit.oracle import PLAIN, DistanceOracle, distance, edge_cost
from instances.graphs.points import PointCosts
from instances.jit import allocating, inlined, kernel

_SHORTLIST = 10  # Nearest nodes, which answer nearly all questions of the first rounds.
_LAST_RESORT = 1e300  # The length of an edge to avoid.
_MIXED = -1  # In place of a component, for a ball that holds several.


def spanning_edges(costs: CompleteCosts, group: Ints) -> Ints:
    """The edges of the cheapest tree on the groups, each taken as one node. Nodes of group -1 are left out.

    It holds a forbidden edge only if nothing else joins the groups.
    """
    regular = regular_costs(costs)
    if isinstance(regular, DenseCosts):
        return _prim_on_matrix(costs.matrix, group)
    if not isinstance(costs, ExceptedCosts):
        return _regular_tree(regular, group, np.zeros((0, 2), np.int64))
    # An edge that the tree of the regular edges lacks is the dearest on a cycle, and stays so as exceptions are added.
    row, column, cost = costs.exceptions.entries()
    dearer = np.column_stack((row, column))[cost > regular.lookup(row, column)]
    edges = np.vstack((_regular_tree(regular, group, dearer), usable_exceptions(costs)))
    edges = edges[(group[edges] >= 0).all(axis=1)]
    edges = edges[np.argsort(costs.lookup(*edges.T), kind="stable")]
    taken, _ = kruskal(int(group.max()) + 1, group[edges[:, 0]], group[edges[:, 1]])
    return edges[taken]


def _regular_tree(costs: PointCosts, group: Ints, missing: Ints) -> Ints:
    """`missing` holds the ends of the edges to avoid, in both directions."""
    points = costs.points
    nodes = np.flatnonzero(group >= 0)
    usable = points.lined_up[group[points.lined_up] >= 0]
    place = np.full(len(group), -1)
    place[usable] = indices(len(usable))
    # Every metric grows with the straight line, so the tree of straight lines is the cheapest.
    oracle = DistanceOracle.of(costs)._replace(point=points.embedded[usable], form=PLAIN, factor=1.0, scale=1.0)
    avoided = place[missing[(group[missing] >= 0).all(axis=1)]]
    if len(avoided):
        one, other = avoided[np.argsort(avoided @ [len(usable), 1])].T
        lists = Lists(starts(one, len(usable)), as_ints(other), np.full(len(avoided), _LAST_RESORT))
        oracle = oracle._replace(exceptions=lists)
    near = np.empty((len(usable), min(_SHORTLIST, len(usable))), np.int64)
    near[place[nodes]] = place[points.nearest(nodes, nodes, _SHORTLIST)]
    balls = BallTree.of(oracle)
    component = renumbered(group[usable])
    edges = [np.zeros((0, 2), np.int64)]
    while component.max() > 0:
        exits = _shortest_exits(oracle, balls, near, component, int(component.max()) + 1)
        taken, merged = kruskal(len(exits), component[exits[:, 0]], component[exits[:, 1]])
        edges.append(usable[exits[taken]])
        component = renumbered(merged)[component]
    return np.vstack(edges)


@kernel
def _prim_on_matrix(matrix: Floats, group: Ints) -> Ints:
    size = len(group)
    least = np.full(size, np.inf)
    parent = np.full(size, -1)
    inside = group < 0
    edges = np.full((size, 2), 0)
    count = 0
    while True:
        best = -1
        for node in range(size):
            if not inside[node] and (best < 0 or least[node] < least[best]):
                best = node
        if best < 0:
            return edges[:count]
        if parent[best] >= 0:
            edges[count, 0] = parent[best]
            edges[count, 1] = best
            count += 1
        for member in range(size):
            if group[member] == group[best]:
                inside[member] = True
                for node in range(size):
                    if matrix[member, node] < least[node] or parent[node] < 0:
                        least[node] = matrix[member, node]
                        parent[node] = member


@kernel
def _shortest_exits(oracle: DistanceOracle, balls: BallTree, near: Ints, component: Ints, components: int) -> Ints:
    """By component: the two ends of its shortest edge to another."""
    least = np.full(components, np.inf)
    exits = np.full((components, 2), 0)
    for node in range(len(component)):
        for other in near[node]:
            _try_exit(oracle, component, node, other, least, exits)
    sole_component = _sole_components(balls, component)
    stack = np.full(STACK, 1)
    for node in balls.order:
        own = component[node]
        if distance(oracle, node, near[node, -1]) >= least[own]:  # Whatever is not on its shortlist is too far.
            continue
        stack[0] = 1
        count = 1
        while count:
            count -= 1
            ball = stack[count]
            if sole_component[ball] == own or is_beyond(oracle, balls, node, ball, least[own]):
                continue
            if is_leaf(balls, ball):
                for other in balls.order[balls.first[ball] : balls.end[ball]]:
                    _try_exit(oracle, component, node, other, least, exits)
            else:
                count = stack_halves(oracle, balls, node, ball, stack, count)
    return exits


@inlined
def _try_exit(oracle: DistanceOracle, component: Ints, node: int, other: int, least: Floats, exits: Ints) -> None:
    own = component[node]
    if component[other] != own and distance(oracle, node, other) < least[own]:
        cost = edge_cost(oracle, node, other)
        if cost < least[own]:
            least[own] = cost
            exits[own, 0] = node
            exits[own, 1] = other


@allocating
def _sole_components(balls: BallTree, component: Ints) -> Ints:
    """By ball: the component of all its nodes, or `_MIXED`."""
    sole = np.full(len(balls.first), _MIXED)
    for ball in range(len(sole) - 1, 0, -1):
        if is_leaf(balls, ball):
            sole[ball] = component[balls.pivot[ball]]
            for node in balls.order[balls.first[ball] : balls.end[ball]]:
                if component[node] != sole[ball]:
                    sole[ball] = _MIXED
        elif sole[2 * ball] == sole[2 * ball + 1]:
            sole[ball] = sole[2 * ball]
    return sole
