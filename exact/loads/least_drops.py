"""The least path drop that each terminal can have, which shows when no sizes can keep the limit."""

import numpy as np

from exact.loads.columns import forest_sums
from instances.arrays import NO_INTS, Floats, Ints
from instances.graphs.algorithms.blocks import blocks
from instances.graphs.algorithms.incidence import IncidenceGraph
from instances.graphs.algorithms.paths import cheapest_paths
from instances.graphs.algorithms.trees import add_down, breadth_first, tree_edges
from instances.graphs.costs import rows_of
from instances.incumbent import Incumbent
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
from instances.rules.physics import ROOM
from instances.rules.simultaneity import SimultaneousScale
from instances.tasks.loads import LoadTask

_TRIED_LOADS = 6  # Of the terminals' own. Each costs a search for shortest paths.


def rule_out_drop(task: LoadTask, incumbent: Incumbent) -> None:
    """A terminal's path carries at least its own load, and on a bridge that of all terminals beyond.

    If that proves nothing, the worst node on the best such paths is named in case no network is found.
    """
    problem = task.problem
    rule = problem.rule(PathDrop)
    cables = problem.rule(Cables)
    if rule is None or cables is None or incumbent.closed or not task.customers.any():
        return
    own = _true_loads(task, np.full(task.graph.size, -1, np.int64))
    bridged = np.zeros(0) if task.implicit else _bridge_loads(task)
    least = np.zeros(task.graph.size)
    for load in np.unique(np.quantile(own[task.customers], np.linspace(0, 1, _TRIED_LOADS), method="lower")):
        drops, parent = _least_drops(task, bridged, load)
        least = np.where(task.customers & (own >= load), drops, least)

    def culprit(drops: Floats, at_least: str) -> str:
        node = int(np.argmax(np.nan_to_num(drops, posinf=0.0)))
        words = rule.medium.drop_words
        return (
            f"with the largest cables{f', {cables.most_parallel:g} in parallel' * cables.parallel}, "
            f"{task.group_words(node)} has a {rule.noun} of {at_least}{words(drops[node])}, "
            f"where {words(rule.value)} is allowed"
        )

    if np.nan_to_num(least, posinf=0.0).max() > rule.value * (1 + 2 * ROOM):
        incumbent.rule_out(f"even {culprit(least, 'at least ')}")
    elif not task.implicit and (drops := _drops_in(task, parent)).max() > rule.value:
        incumbent.suspicion = incumbent.obstacle = f"on the shortest routes and {culprit(drops, '')}"


def _true_loads(task: LoadTask, parent: Ints) -> Floats:
    """By node: that of the terminals in its subtree, in the caller's unit."""
    scale = task.scale
    loads = forest_sums(parent, task.required_demand)
    if isinstance(scale, SimultaneousScale):
        norms = (task.norms * task.required).tolist()
        size = len(parent)
        for node in breadth_first(tree_edges(np.where(parent < 0, size, parent)), size).order[:0:-1].tolist():
            if parent[node] >= 0:
                norms[parent[node]] = scale.rule.joined(norms[parent[node]], norms[node])
        loads = scale.rule.load(loads, np.array(norms))
    return scale.uncounted(loads)


def _bridge_loads(task: LoadTask) -> Floats:
    """By edge: the least load of a bridge, and 0 for any other."""
    ends = np.vstack((task.ends, task.above_roots))
    terminals = np.append(task.customers, True)
    graph = IncidenceGraph.of(ends[:, 0].copy(), ends[:, 1].copy(), np.zeros(len(ends)), terminals)
    block = blocks(graph, task.graph.size)[0]
    is_bridge = ((block >= 0) & (np.bincount(block + 1)[block + 1] == 1))[: len(task.ends)]
    parent = task.parents(task.ends)
    one, other = task.ends.T
    return is_bridge * _true_loads(task, parent)[np.where(parent[one] == other, one, other)]


def _least_gradients(task: LoadTask, loads: Floats) -> Floats:
    """With any new cables."""
    equipment = task.problem.equipment
    assert equipment is not None
    largest = {bundle.cable: bundle for bundle in equipment.new}.values()
    return np.min([equipment.gradient(bundle, loads) for bundle in largest], axis=0)


def _edge_drops(task: LoadTask, edges: Ints, loads: Floats) -> Floats:
    """The least at these loads."""
    problem = task.problem
    equipment = problem.equipment
    assert equipment is not None
    is_link = (edges != task.hub).all(axis=1)
    links = edges[is_link]
    gradient = _least_gradients(task, loads[is_link])
    old = equipment.old_of(links)
    for number, bundle in enumerate(equipment.old):
        kept = equipment.gradient(bundle, loads[is_link][old == number])
        gradient[old == number] = np.minimum(kept, gradient[old == number]) if problem.reinforce else kept
    drops = np.zeros(len(edges))
    drops[is_link] = gradient * problem.lengths(*links.T)
    return drops


def _least_drops(task: LoadTask, bridged: Floats, load: float) -> tuple[Floats, Ints]:
    """By node, if its path carries at least this load. Also the parents on those paths."""
    if task.implicit:  # There an existing edge has no length.
        return task.implicit_distances * _least_gradients(task, np.array([load])), NO_INTS
    lists = task.graph.neighbours
    drops = _edge_drops(task, task.ends, np.maximum(bridged, load))
    paths = cheapest_paths(task.downward(drops[task.graph.edge_numbers(rows_of(lists), lists.other)]), task.roots)
    return paths.distance, paths.parent


def _drops_in(task: LoadTask, parent: Ints) -> Floats:
    """By terminal of a forest, with the largest cables."""
    edges = tree_edges(parent)
    drops = np.zeros(task.graph.size + 1)
    drops[edges[:, 1]] = _edge_drops(task, edges, _true_loads(task, parent)[edges[:, 1]])
    add_down(breadth_first(np.vstack((task.above_roots, edges)), task.graph.size), drops)
    return drops[:-1] * task.customers


DROP_TEST = Method(
    "path drop test",
    rule_out_drop,
    keeps=[Roots, Leaves, Cables, Reinforce, OpeningCosts, Simultaneous, PathDrop],
    ignores=[
        HopLimit,
        LengthLimit,
        Capacity,
        ExistingCapacity,
        RootCapacity,
        MaxFeeders,
        MaxDegree,
        NoCrossings,
        MaxRoots,
        RootSizes,
        Budget,
    ],
)
