"""A small problem as the tables of the dynamic program: each set's load, and the ways to build each arc."""

import math
from collections.abc import Callable

import numpy as np

from exact.load_subsets.fronts import Pipes, Sizes
from instances.arrays import Floats, Ints, as_ints, indices, starts
from instances.rules import Cables, RootCapacity, RootSizes
from instances.rules.cables import CableTable
from instances.rules.edges import among
from instances.rules.sizing import cheapest_sets
from instances.tasks.loads import LoadTask
from instances.tasks.loads.prices import NEVER_FREE

_NEW, _OPENED, _FREE, _OLD = range(4)  # The tables. Each existing bundle has one of its own from the last on.


def by_set(amounts: Floats, join: Callable[[Floats, float], Floats] = np.add) -> Floats:
    """Their sum over each set. Bit k of a set's number says whether it holds node k."""
    sums = np.zeros(1)
    for amount in amounts.tolist():
        sums = np.append(sums, join(sums, amount))
    return sums


def sizes_of(task: LoadTask) -> Sizes:
    """Loads are the checker's own, in the units of its scale. The ceilings are left open."""
    problem = task.problem
    scale = task.scale
    load = scale.summed(lambda amounts, join=None: by_set(amounts, np.add if join is None else np.vectorize(join)))
    loads, row = np.unique(load, return_inverse=True)
    nothing = np.zeros(len(loads))
    free = nothing, nothing, indices(len(loads) + 1)
    tables = [_cheapest(problem.rule(Cables), loads, 1.0), _cheapest(problem.rule(RootSizes), loads, 0.0), free]
    if problem.equipment is not None and problem.max_drop is not None:
        equipment = problem.equipment
        tables[_NEW] = equipment.efficient(loads, is_whole=True)[1:]
        tables += [(nothing, equipment.gradient(bundle, scale.uncounted(loads)), free[2]) for bundle in equipment.old]
    rate, gradient, start = zip(*tables)
    before = np.cumsum([0, *map(len, rate)])[:-1, None]
    return Sizes(
        load, as_ints(row), np.zeros(0), as_ints(start + before), np.concatenate(rate), np.concatenate(gradient)
    )


def _cheapest(rule: CableTable | None, loads: Floats, otherwise: float) -> tuple[Floats, Floats, Ints]:
    """One size for each load, without a gradient."""
    rate = np.full(len(loads), otherwise)
    if rule is not None:
        size = cheapest_sets(rule.sets, rule.ceilings, loads)
        rate = rule.sets.price[size] + rule.sets.slope[size] * loads
    return rate, np.zeros(len(loads)), indices(len(loads) + 1)


def pipes_of(task: LoadTask) -> tuple[Pipes, Ints]:
    """Also the tail of each. The given roots hang from the top too, for nothing."""
    problem = task.problem
    top = problem.graph.size
    links = task.ends[task.ends[:, 1] != task.hub]
    arcs = np.vstack((links, links[:, ::-1]))
    arcs = arcs[~task.is_root[arcs[:, 1]] & task.relays[arcs[:, 0]]]
    columns = [*_link_pipes(task, arcs), _root_pipes(task)]
    tail, *fields = (np.concatenate(parts) for parts in zip(*columns))
    order = np.argsort(tail, kind="stable")
    head, table, *amounts = (values[order] for values in fields)
    return Pipes(starts(tail, top + 1), as_ints(head), as_ints(table), *amounts), tail[order]


def _largest(rule: CableTable | None) -> float:
    return math.inf if rule is None else float(rule.ceilings.max())


def _link_pipes(task: LoadTask, arcs: Ints) -> list[tuple[np.ndarray, ...]]:
    """Those that are built anew, and the existing ones that stay."""
    problem = task.problem
    prices = task.prices_of(arcs)
    metres = problem.lengths(*arcs.T)
    capacity = task.scale.ceiling(problem.capacity or math.inf)
    most = np.full(len(arcs), min(_largest(problem.rule(Cables)), capacity))
    exists = among(np.sort(arcs, axis=1), problem.existing_ends, problem.graph.size)
    is_rated = problem.rated_edges.position(arcs) >= 0
    kept_most = np.where(is_rated, np.minimum(problem.rated_edges.ceilings(arcs), capacity), most)
    table = np.full(len(arcs), _FREE)
    if problem.equipment is not None and problem.max_drop is not None:
        table = _OLD + problem.equipment.old_of(arcs)
    new = *arcs.T, np.full(len(arcs), _NEW), prices.digging, prices.cabled, metres, most
    kept = *arcs.T, table, 0 * metres, 0 * metres, metres, kept_most
    may_be_new = ~exists | (prices.free != NEVER_FREE)
    return [tuple(values[may_be_new] for values in new), tuple(values[exists] for values in kept)]


def _root_pipes(task: LoadTask) -> tuple[np.ndarray, ...]:
    problem = task.problem
    roots = problem.possible_roots
    is_opened = problem.opening[roots] < np.inf
    rule = problem.rule(RootCapacity)
    most = np.array([math.inf if rule is None else task.scale.ceiling(rule.by_node[root]) for root in roots.tolist()])
    most = np.where(is_opened, np.minimum(most, _largest(problem.rule(RootSizes))), most)
    fixed = np.where(is_opened, problem.opening[roots], 0.0)
    tail = np.full(len(roots), problem.graph.size)
    return tail, roots, np.where(is_opened, _OPENED, _FREE), fixed, np.ones(len(roots)), np.zeros(len(roots)), most
