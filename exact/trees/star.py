"""Trees of one level, which need no model: a cluster tree of one hop, and a tree of diameter 1 or 2.

Once the centre is chosen, it takes its cheapest edge into every other required group (Leitner 2015, section 1). So the
best star is found by trying each centre, at the cost of one look at each of its edges.
"""

import math
from collections.abc import Generator

import numpy as np

from exact.scope import Part, Scope, Step
from instances.arrays import Floats, Ints, best_of_each
from instances.granularity import Bound, exact_sum
from instances.graphs.complete import CompleteGraph
from instances.graphs.implicit.oracle import Space, distance
from instances.incumbent import Incumbent
from instances.jit import kernel
from instances.tasks.tree import TreeTask

SOURCE = "best star"
_SLICE_PAIRS = 10_000_000
_SECONDS_PER_PAIR = 3e-9
_ROUNDING = 1e-9  # Relative. A sum of a million floats is at least this exact.


def is_star(task: TreeTask) -> bool:
    """Whether `best_star` solves a task that has only required groups to reach."""
    return task.levels == 1 and not task.twin and not task.ruled


def best_star(task: TreeTask, scope: Scope) -> Part:
    bounds = yield from _bounds_by_centre(task, scope)
    best: Bound = math.inf
    for place in np.argsort(bounds, kind="stable").tolist():
        if bounds[place] > best:
            break
        best = min(best, _offer_star(task, int(task.roots[place]), scope.incumbent))
        scope.spend(2e-4 + 1e-7 * task.graph.size)
        yield Step(min(bounds[place], best), SOURCE)
    scope.report(best, SOURCE)


def settle_single_edge(task: TreeTask, incumbent: Incumbent) -> None:
    """A tree of diameter 1 is a node or an edge, so its terminals leave no choice."""
    terminals = np.flatnonzero(task.terminals)
    if len(terminals) > 2:
        incumbent.rule_out(f"a tree of diameter 1 holds at most two nodes, but there are {len(terminals):,} terminals")
        return
    cost = _offer_star(task, int(terminals[0]), incumbent)
    if cost == math.inf:
        one, other = task.graph.nodes.named(terminals)
        incumbent.rule_out(f"a diameter of 1 needs an edge between {one!r} and {other!r}, and none may be used")
    else:
        incumbent.raise_bound(cost, SOURCE)


def _offer_star(task: TreeTask, centre: int, incumbent: Incumbent) -> Bound:
    """Return its exact cost, which is infinite if the centre lacks an edge into some group."""
    members = np.flatnonzero(task.terminals & (task.group != task.group[centre]))
    centres = np.full(len(members), centre, np.int64)
    cost = task.graph.cost(centres, members)
    cheapest = best_of_each(task.group[members], cost) if len(members) else members
    if np.isinf(cost[cheapest]).any():
        return math.inf
    total = exact_sum(cost[cheapest].tolist())
    if total <= incumbent.threshold:
        incumbent.offer(task.design(centre, np.column_stack((centres, members))[cheapest]), SOURCE)
    return total


def _bounds_by_centre(task: TreeTask, scope: Scope) -> Generator[Step, None, Floats]:
    """A lower bound on the star at each root, so that only the best few need to be built."""
    if not isinstance(task.graph, CompleteGraph):
        enough_edges = np.diff(task.graph.neighbours.start)[task.roots] >= task.required.sum() - 1
        return np.where(enough_edges, 0.0, np.inf)
    members = np.flatnonzero(task.terminals)
    members = members[np.argsort(task.group[members], kind="stable")]
    space = Space.of(task.graph.costs)
    bounds = []
    for centres in np.array_split(task.roots, 1 + len(task.roots) * len(members) // _SLICE_PAIRS):
        bounds.append(_star_costs(space, centres, members, task.group[members]))
        scope.spend(_SECONDS_PER_PAIR * len(centres) * len(members))
        yield Step(-math.inf, SOURCE)
    return np.concatenate(bounds) * (1 - _ROUNDING)


@kernel
def _star_costs(space: Space, centres: Ints, members: Ints, group: Ints) -> Floats:
    """The members are sorted by their `group`. A centre's own group costs nothing, since it is among its members."""
    totals = np.zeros(len(centres))
    for place, centre in enumerate(centres):
        total = 0.0
        nearest = np.inf
        for k in range(len(members)):
            nearest = min(nearest, distance(space, centre, members[k]))
            if k + 1 == len(members) or group[k + 1] != group[k]:
                total += nearest
                nearest = np.inf
        totals[place] = total
    return totals
