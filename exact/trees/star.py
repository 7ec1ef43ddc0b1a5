"""Trees of one level, which need no model: a cluster tree of one hop, and a tree of diameter 1 or 2.

Once the centre is chosen, it takes its cheapest edge into every other required group (Leitner 2015, section 1). So the
best star is found by trying each centre, at the cost of one look at each of its edges.
"""

import math
from collections.abc import Generator

import numpy as np

from exact.scope import NewBound, Scope, Subproblem, close_with, undivided
from instances import rates
from instances.arrays import Floats, Ints, best_of_each
from instances.granularity import Bound, exact_sum
from instances.graphs.complete import CompleteGraph
from instances.graphs.implicit.oracle import DistanceOracle, edge_cost
from instances.incumbent import Incumbent
from instances.jit import kernel
from instances.methods import Method
from instances.rules import Diameter, HopLimit
from instances.tasks.tree import TreeTask

SOURCE = "best star"
_SLICE_PAIRS = 10_000_000
_ROUNDING = 1e-9  # Relative. A sum of a million floats is at least this exact.


def best_star(task: TreeTask, scope: Scope) -> Subproblem:
    """For a task of one level that has only required groups to reach."""
    bounds = yield from _bounds_by_centre(task, scope)
    best: Bound = math.inf
    for place in np.argsort(bounds, kind="stable").tolist():
        if bounds[place] > best:
            break
        centre = int(task.roots[place])
        edges, cost = _cheapest_spokes(task, centre)
        if cost < math.inf and cost <= scope.incumbent.threshold:
            close_with(task.design(centre, edges), SOURCE, scope.incumbent, min(bounds[place], best))
        best = min(best, cost)
        scope.spend(rates.STAR(task.graph.size))
        yield NewBound(min(bounds[place], best), SOURCE)
    scope.report(best, SOURCE)


def settle_single_edge(task: TreeTask, incumbent: Incumbent) -> None:
    """A tree of diameter 1 is a node or an edge, so its terminals leave no choice."""
    terminals = np.flatnonzero(task.terminals)
    if len(terminals) > 2:
        incumbent.rule_out(f"a tree of diameter 1 holds at most two nodes, but there are {len(terminals):,} terminals")
        return
    edges, cost = _cheapest_spokes(task, int(terminals[0]))
    if cost == math.inf:
        one, other = task.graph.nodes.named(terminals)
        incumbent.rule_out(f"a diameter of 1 needs an edge between {one!r} and {other!r}, and none may be used")
    else:
        incumbent.submit(task.design(int(terminals[0]), edges), SOURCE)
        incumbent.raise_bound(cost, SOURCE)


def _cheapest_spokes(task: TreeTask, centre: int) -> tuple[Ints, Bound]:
    """The edges of the best star at a centre, and its exact cost. That is infinite if it cannot reach some group."""
    members = np.flatnonzero(task.terminals & (task.group != task.group[centre]))
    cost = task.graph.costs_from(centre, members)
    cheapest = best_of_each(task.group[members], cost) if len(members) else members
    edges = np.column_stack((np.full(len(cheapest), centre, np.int64), members[cheapest]))
    return edges, math.inf if np.isinf(cost[cheapest]).any() else exact_sum(cost[cheapest].tolist())


def _bounds_by_centre(task: TreeTask, scope: Scope) -> Generator[NewBound, None, Floats]:
    """A lower bound on the star at each root, so that only the best few need to be built."""
    if not isinstance(task.graph, CompleteGraph):
        enough_edges = np.diff(task.graph.neighbours.start)[task.roots] >= task.required.sum() - 1
        return np.where(enough_edges, 0.0, np.inf)
    members = np.flatnonzero(task.terminals)
    members = members[np.argsort(task.group[members], kind="stable")]
    oracle = DistanceOracle.of(task.graph.costs)
    bounds = []
    for centres in np.array_split(task.roots, 1 + len(task.roots) * len(members) // _SLICE_PAIRS):
        bounds.append(_star_costs(oracle, centres, members, task.group[members]))
        scope.spend(rates.STAR_PAIRS(len(centres) * len(members)))
        yield NewBound(-math.inf, SOURCE)
    return np.concatenate(bounds) * (1 - _ROUNDING)


@kernel
def _star_costs(oracle: DistanceOracle, centres: Ints, members: Ints, group: Ints) -> Floats:
    """The members are sorted by their `group`. A centre's own group costs nothing, since it is among its members."""
    totals = np.zeros(len(centres))
    for place, centre in enumerate(centres):
        total = 0.0
        nearest = np.inf
        for k in range(len(members)):
            nearest = min(nearest, edge_cost(oracle, centre, members[k]))
            if k + 1 == len(members) or group[k + 1] != group[k]:
                total += nearest
                nearest = np.inf
        totals[place] = total
    return totals


BEST_STAR = Method("best star", undivided(best_star), keeps=[HopLimit, Diameter])
