"""The plain causes for which a tree with loads has no solution, each in words that a planner can act on."""

import numpy as np

from instances.about import some
from instances.arrays import Bools, Floats, Ints, indices, mask
from instances.incumbent import Incumbent
from instances.methods import Method
from instances.rules import (
    Cables,
    Capacity,
    ExistingCapacity,
    HopLimit,
    Leaves,
    LengthLimit,
    MaxDegree,
    MaxFeeders,
    NoCrossings,
    RootCapacity,
    Roots,
)
from instances.tasks.loads import LoadTask

_MOST_CUT_EDGES = 20_000  # On more, a maximum flow is sought only if an existing link has a capacity.
_FLOW_UNITS = 2**29  # In the whole demand. scipy's flows have 32 bits.


def rule_out_overload(task: LoadTask, incumbent: Incumbent) -> None:
    """Prove the problem infeasible if a single demand, or all together, cannot reach the roots."""
    cause = _demand_too_large(task) or _roots_too_small(task) or _too_few_feeders(task) or _full_links(task)
    if incumbent.closed:
        return
    if cause:
        incumbent.rule_out(cause)
    elif len(rated := task.problem.rated_edges.ends):
        incumbent.suspicion = f"no tree keeps all rules, among them the capacity of {_link_words(task, rated)}"


def _amount(task: LoadTask, counted: float) -> str:
    return f"{task.problem.demand_scale.uncounted(np.array(counted)):,.12g} {task.problem.about.load_unit}".rstrip()


def _link_capacities(task: LoadTask) -> Floats:
    """By node: no link at it carries more. An existing edge may be rated above the cables."""
    problem = task.problem
    most = np.full(task.graph.size, task.new_link_capacity)
    rated = problem.rated_edges.ends
    np.maximum.at(most, rated.ravel(), np.repeat(task.prices_of(rated).most, 2))
    return most


def _demand_too_large(task: LoadTask) -> str:
    too_large = np.flatnonzero(task.demand > _link_capacities(task))
    if not len(too_large):
        return ""
    problem = task.problem
    node = int(too_large[np.argmax(task.demand[too_large])])
    if problem.capacity is not None and task.demand[node] > problem.demand_scale.most(problem.capacity):
        limit = f"the capacity of {problem.capacity:,.12g}"
    else:
        largest = max(cable.capacity or 0 for cable in problem.cables)
        limit = f"the capacity of every cable, of which the largest carries {largest:,.12g}"
    others = f"; so are {len(too_large) - 1:,} more" if len(too_large) > 1 else ""
    return f"the demand of {task.group_words(node)}, {problem.demand[node]:,.12g}, is above {limit}{others}"


def _roots_too_small(task: LoadTask) -> str:
    problem = task.problem
    rule = problem.rule(RootCapacity)
    if rule is None:
        return ""
    if task.room.min() < 0:
        root = task.roots[np.argmin(task.room)]
        return f"the root {problem.nodes.labels[root]!r} has a demand of its own that is above its root capacity"
    if task.room.sum() < task.demand.sum():
        capacity = rule.by_node[task.roots].sum()
        return f"the root capacity is {capacity:,.12g} in all, and the demand {problem.demand.sum():,.12g}"
    if task.room.max() < task.demand.max():
        return f"the demand of {task.group_words(int(np.argmax(task.demand)))} is above every root capacity"
    return ""


def _too_few_feeders(task: LoadTask) -> str:
    if task.problem.rule(MaxFeeders) is None:
        return ""
    feeders = task.most_children[task.roots]
    most = np.minimum(feeders * _link_capacities(task)[task.roots], task.room).sum()
    if most >= task.demand.sum():
        return ""
    return (
        f"there are too few feeders: with max_feeders the roots can take at most {_amount(task, most)} "
        f"of a demand of {_amount(task, task.demand.sum())}"
    )


def _full_links(task: LoadTask) -> str:
    """A cut whose links carry less than the demand beyond them, even if loads could be split."""
    is_worth_it = task.graph.edge_count <= _MOST_CUT_EDGES or len(task.problem.rated_edges.ends)
    if task.implicit or not is_worth_it or not (task.prices.most < task.demand.sum()).any():
        return ""
    beyond = _beyond_minimum_cut(task)
    cut = np.flatnonzero(beyond[task.ends[:, 0]] != beyond[task.ends[:, 1]])
    most = task.prices.most[cut].sum()
    demand = task.demand[beyond].sum()
    if most >= demand or not len(cut):
        return ""
    sites = some(task.graph.nodes.named(np.flatnonzero(beyond & task.customers)), 3)
    return (
        f"{sites} can be reached only over {_link_words(task, task.ends[cut])}, "
        f"which can take at most {_amount(task, most)} of a demand of {_amount(task, demand)}"
    )


def _beyond_minimum_cut(task: LoadTask) -> Bools:
    """The nodes that could still pass load on to a demand that a maximum flow leaves unmet. Its units are rounded."""
    from scipy.sparse import csr_matrix
    from scipy.sparse.csgraph import breadth_first_order, maximum_flow

    size = task.graph.size
    source, sink = size, size + 1
    scale = _FLOW_UNITS / task.demand.sum()
    tails = np.concatenate((task.ends.ravel(), np.full(len(task.roots), source), indices(size)))
    heads = np.concatenate((task.ends[:, ::-1].ravel(), task.roots, np.full(size, sink)))
    links = np.repeat(np.ceil(task.prices.most * scale), 2)
    capacity = np.concatenate((links, np.full(len(task.roots), 2 * _FLOW_UNITS), np.floor(task.demand * scale)))
    arcs = csr_matrix(
        (capacity.astype(np.int32), (tails.astype(np.int32), heads.astype(np.int32))), (size + 2, size + 2)
    )
    has_room = (arcs - maximum_flow(arcs, source, sink).flow) > 0
    return mask(size + 2, breadth_first_order(has_room.T, sink, return_predecessors=False))[:size]


def _link_words(task: LoadTask, edges: Ints) -> str:
    """On a map the ends are nameless junctions, so a link is given by its street's name and its place."""
    problem = task.problem
    nodes = problem.nodes
    words = []
    for edge in edges[:3]:
        kind = "existing link" if problem.rated_edges.position(edge[None])[0] >= 0 else "link"
        own = (problem.link_attributes(edge[None]) or [{}])[0]
        name = f" in {own['name']}" if own.get("name") else ""
        place = ""
        if nodes.kinds and nodes.coordinates is not None:
            east, north = nodes.coordinates[edge].mean(axis=0)
            place = f" at {north:.6f},{east:.6f}"
        words.append(f"the {kind} {tuple(nodes.named(edge))!r}{name}{place}")
    return " and ".join(words) + (f" and {len(edges) - 3:,} more" if len(edges) > 3 else "")


OVERLOAD_TEST = Method(
    "load test",
    rule_out_overload,
    keeps=[Roots, Capacity, Cables, ExistingCapacity, RootCapacity, MaxFeeders],
    ignores=[HopLimit, LengthLimit, Leaves, MaxDegree, NoCrossings],
)
