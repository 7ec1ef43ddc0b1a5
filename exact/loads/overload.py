"""The plain causes for which a tree with loads has no solution, each in words that a planner can act on."""

import math

import numpy as np

from instances.about import some
from instances.arrays import Bools, Floats, Ints, indices, mask
from instances.incumbent import Incumbent
from instances.methods import Method
from instances.problems.problem import Problem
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
from instances.tasks.loads.task import NO_HUB

_MOST_CUT_EDGES = 20_000  # On more, a maximum flow is sought only if an existing link has a capacity.
_FLOW_UNITS = 2**29  # In the whole demand. scipy's flows have 32 bits.


def rule_out_overload(task: LoadTask, incumbent: Incumbent) -> None:
    """Prove the problem infeasible if a single demand, or all together, cannot reach the roots."""
    listed = task.shortlist or task
    cause = _demand_too_large(listed) or _roots_too_small(listed) or _too_few_feeders(listed) or _full_links(task)
    if incumbent.closed:
        return
    if cause:
        incumbent.rule_out(cause)
        return
    problem = task.problem
    suspects = [
        f"the {rule.words()}" for rule in (problem.rule(Budget), problem.rule(MaxRoots), problem.rule(PathDrop)) if rule
    ]
    if len(problem.rated_edges.ends) and not problem.reinforce:
        suspects.append(f"the capacity of {_link_words(task, problem.rated_edges.ends)}")
    if suspects:
        incumbent.suspicion = f"no tree keeps all rules, among them {' and '.join(suspects)}"


def over_budget(problem: Problem, least_cost: float) -> str:
    budget = problem.rule(Budget)
    assert budget is not None
    return f"the budget is {budget.value:,.12g}, but serving the required terminals costs at least {least_cost:,.10g}"


def _amount(task: LoadTask, counted: float) -> str:
    return f"{task.scale.uncounted(np.array(counted)):,.12g} {task.problem.about.load_unit}".rstrip()


def _link_capacities(task: LoadTask) -> Floats:
    """By node: no link at it carries more. An existing edge may be rated above the cables."""
    problem = task.problem
    most = np.full(task.graph.size, task.new_link_capacity)
    rated = problem.rated_edges.ends
    np.maximum.at(most, rated.ravel(), np.repeat(task.prices_of(rated).most, 2))
    return most


def _demand_too_large(task: LoadTask) -> str:
    """A candidate could serve itself."""
    most = _link_capacities(task)
    sites, room = _possible_roots(task)
    most[sites] = np.maximum(most[sites], room)
    too_large = np.flatnonzero(task.required_demand > most)
    if not len(too_large):
        return ""
    problem = task.problem
    node = int(too_large[np.argmax(task.demand[too_large])])
    if problem.capacity is not None and task.demand[node] > task.scale.most(problem.capacity):
        limit = f"the capacity of {problem.capacity:,.12g}"
    else:
        cables = problem.rule(Cables)
        assert cables is not None
        largest = cables.sets.capacity.max()
        limit = f"the capacity of every cable, of which the largest carries {largest:,.12g}"
    others = f"; so are {len(too_large) - 1:,} more" if len(too_large) > 1 else ""
    return f"the demand of {task.group_words(node)}, {problem.demand[node]:,.12g}, is above {limit}{others}"


def _possible_roots(task: LoadTask) -> tuple[Ints, Floats]:
    """Those that are given and then the candidates, and the most of the task's demand that each can serve."""
    openings = np.flatnonzero(task.ends[:, 1] == task.hub)
    is_given = task.roots != task.hub
    nodes = np.append(task.roots[is_given], task.ends[openings, 0])
    return nodes, np.append(task.room[is_given], task.prices.most[openings])


def _together(task: LoadTask, room: Floats) -> float:
    """The most that those roots serve, of which only so many may be opened."""
    given = len(task.problem.root_indices)
    return float(room[:given].sum() + np.sort(room[given:])[::-1][: task.most_children[task.hub]].sum())


def _roots_too_small(task: LoadTask) -> str:
    problem = task.problem
    if len(problem.root_indices) > (problem.max_roots or math.inf):
        return f"max_roots is {problem.max_roots}, but {len(problem.root_indices)} roots are given"
    roots, room = _possible_roots(task)
    demand = task.required_demand.sum()
    if room.min() < 0:
        label = problem.nodes.labels[roots[np.argmin(room)]]
        return f"the root {label!r} has a demand of its own that is above its root capacity"
    if (together := _together(task, room)) < demand and task.hub != NO_HUB:
        count = min(problem.max_roots or len(roots), len(roots))
        return (
            f"there are too few roots: {count:,} can serve at most {_amount(task, together)} "
            f"of a demand of {_amount(task, demand)}"
        )
    if (rule := problem.rule(RootCapacity)) and together < demand:
        total = problem.demand[task.required].sum()
        return f"the root capacity is {rule.by_node[roots].sum():,.12g} in all, and the demand {total:,.12g}"
    if room.max() < task.required_demand.max():
        node = int(np.argmax(task.required_demand))
        return f"the demand of {task.group_words(node)} is above every root capacity"
    return ""


def _too_few_feeders(task: LoadTask) -> str:
    if task.problem.rule(MaxFeeders) is None:
        return ""
    roots, room = _possible_roots(task)
    fed = task.most_feeders[roots] * _link_capacities(task)[roots] + task.demand[roots]
    most = _together(task, np.minimum(fed, room))
    if most >= task.required_demand.sum():
        return ""
    return (
        f"there are too few feeders: with max_feeders the roots can take at most {_amount(task, most)} "
        f"of a demand of {_amount(task, task.required_demand.sum())}"
    )


def _full_links(task: LoadTask) -> str:
    """A cut whose links carry less than the demand beyond them, even if loads could be split."""
    is_worth_it = task.graph.edge_count <= _MOST_CUT_EDGES or len(task.problem.rated_edges.ends)
    if task.implicit or not is_worth_it or not (task.prices.most < task.required_demand.sum()).any():
        return ""
    beyond = _beyond_minimum_cut(task)
    cut = np.flatnonzero(beyond[task.ends[:, 0]] != beyond[task.ends[:, 1]])
    most = task.prices.most[cut].sum()
    demand = task.required_demand[beyond].sum()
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
    scale = _FLOW_UNITS / task.required_demand.sum()
    tails = np.concatenate((task.ends.ravel(), np.full(len(task.roots), source), indices(size)))
    heads = np.concatenate((task.ends[:, ::-1].ravel(), task.roots, np.full(size, sink)))
    links = np.repeat(np.minimum(np.ceil(task.prices.most * scale), 2 * _FLOW_UNITS - 1), 2)
    capacity = np.concatenate(
        (links, np.full(len(task.roots), 2 * _FLOW_UNITS), np.floor(task.required_demand * scale))
    )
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
        if edge[1] == task.hub:
            words.append(f"the candidate {nodes.labels[edge[0]]!r}")
            continue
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
    keeps=[
        Roots,
        Capacity,
        Cables,
        ExistingCapacity,
        RootCapacity,
        MaxFeeders,
        Reinforce,
        OpeningCosts,
        MaxRoots,
        RootSizes,
    ],
    ignores=[HopLimit, LengthLimit, Leaves, MaxDegree, NoCrossings, Budget, PathDrop, Simultaneous],
)
