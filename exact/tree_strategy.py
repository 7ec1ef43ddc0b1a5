"""The default way to prove a tree: split by root, ascend, shrink with the first-order method, finish with SCIP."""

import math
from collections.abc import Generator

import numpy as np

from exact.digraph import Digraph
from exact.dual_ascent import Ascent, budget_ascent, dual_ascent
from exact.first_order import SCIP_COLUMNS, finish, hand_over, tighten
from exact.formulations.arborescence import Arborescence, digraph_hint, prepaid
from exact.layered import MAX_ARCS, flat_graph, layered_graph, restricted, supported
from exact.relaxation import Relaxation
from exact.scope import Part, Scope, Step
from instances.arrays import Floats, Ints, as_ints
from instances.task import TreeTask

_DEEP = 8  # From this many levels on, the limit is often slack, and the graph without layers is tried first.
_PRICE_STEPS = (1, 1 / 2, 1.6, 1 / 1.6, 1.25, 1 / 1.25, 1.1, 1 / 1.1, 1)  # Each is tried on the best price so far.
_LARGE = 2_000_000  # Edges times levels times roots.
_ASCENTS = 8  # At most. They end sooner once a run deletes less than a tenth of the arcs.
_PATH_CUTS = 10  # A limit that is broken more often than this needs layers.
_ARCS_PER_SECOND = 1_000_000


def tree_parts(task: TreeTask, scope: Scope) -> list[Part]:
    if task.clustered and task.levels == 1:
        return [best_star(task, scope)]
    if task.can_bind and task.levels < _DEEP:
        parts = [_layered(task, root, scope) for root in _by_promise(task, scope)]
        if task.graph.edges.count * task.levels * len(parts) > _LARGE and task.prize is None and task.service is None:
            return [_after_flat_bound(task, parts, scope)]
        return parts
    if task.diameter is None:
        return [_flat_then_layered(task, root, scope) for root in _by_promise(task, scope)]
    return [_without_centre(task, scope)]


def best_star(task: TreeTask, scope: Scope) -> Part:
    """With one hop, each root takes its cheapest edge into every other cluster (Leitner 2015, section 1)."""
    lists = task.graph.neighbours
    for root in task.roots.tolist():
        others = lists.other[lists.start[root] : lists.start[root + 1]]
        leaves = others[np.unique(task.group[others], return_index=True)[1]]
        scope.incumbent.offer(
            task.design(root, np.column_stack((np.full(len(leaves), root, np.int64), leaves))), "best star"
        )
    yield Step(math.inf, "best star")


def _after_flat_bound(task: TreeTask, parts: list[Part], scope: Scope) -> Part:
    """A first bound from the graph without layers, for a problem whose parts will take long to give any."""
    incumbent, roots = scope.incumbent, task.roots if task.diameter is None else np.flatnonzero(task.terminals)[:1]
    with incumbent.stats.phase("dual_ascent"):
        ascent = dual_ascent(flat_graph(task, roots, most=_room(scope)), scope.random, incumbent.deadline)
    yield Step(ascent.bound, "dual ascent", parts)


def _by_promise(task: TreeTask, scope: Scope) -> list[Ints]:
    """Each root by itself, the incumbent's first."""
    design = scope.incumbent.design
    first = -1 if design is None else task.spine(design)[0]
    return [as_ints([root]) for root in sorted(task.roots.tolist(), key=lambda root: root != first)]


def _room(scope: Scope) -> float:
    return min(MAX_ARCS, 100_000 + _ARCS_PER_SECOND * scope.incumbent.deadline.remaining)


def _layered(task: TreeTask, root: Ints, scope: Scope, flat: Digraph | None = None) -> Part:
    stats = scope.incumbent.stats
    if len(task.roots) > 30:  # Take a first look only, so that the graphs of all roots are never held at once.
        yield _first_look(task, root, scope)
    with stats.phase("layering"):
        narrowed = task if flat is None else supported(task, flat)
        graph = layered_graph(narrowed, root, reduce=scope.reduce, most=_room(scope))
        graph = graph if flat is None else restricted(graph, flat)
    relaxation = yield from _relax(task, graph, scope)
    del graph
    if relaxation is not None:
        yield from finish(relaxation, scope)


def _first_look(task: TreeTask, root: Ints, scope: Scope) -> Step:
    incumbent = scope.incumbent
    with incumbent.stats.phase("dual_ascent"):
        graph = layered_graph(task, root, reduce=scope.reduce, most=_room(scope))
        bound = dual_ascent(graph, scope.random, incumbent.deadline, incumbent.cutoff).bound
    return Step(bound + prepaid(task), "dual ascent")


def _flat_then_layered(task: TreeTask, root: Ints, scope: Scope) -> Part:
    """Ignore the hop limit, and add layers only on the arcs that survive that."""
    with scope.incumbent.stats.phase("layering"):
        graph = flat_graph(task, root, reduce=scope.reduce, most=_room(scope))
    relaxation = yield from _relax(task, graph, scope)
    if relaxation is None:
        return
    if not task.can_bind:
        yield from finish(relaxation, scope)
    relaxation.fix()
    graph = relaxation.formulation.graph  # type: ignore[attr-defined]
    if _nearly_shallow(task, graph, relaxation.x) and relaxation.free < 1.25 * SCIP_COLUMNS:
        yield Step(hand_over(relaxation, scope, _PATH_CUTS), "scip")
    survivors = graph.subgraph(relaxation.alive[: len(graph.tail)])
    del relaxation, graph
    yield from _layered(task, root, scope, survivors)


def _nearly_shallow(task: TreeTask, graph: Digraph, x: Floats) -> bool:
    """Whether the LP solution on the flat graph all but keeps the hop limit by itself."""
    value = x[: len(graph.tail)]
    steps = np.where(graph.level[graph.head] == 1, 1.0, 0.0)
    depth = graph.path_costs(np.where(value > 0.5, steps, np.inf))[0][graph.head]
    deep = value[np.isfinite(depth) & (depth > task.levels)].sum() / max(value.sum(), 1.0)
    return bool(deep <= 0.002)


def _without_centre(task: TreeTask, scope: Scope) -> Part:
    """Ignore the diameter, which lets any node that must be in the tree be its root. Then split by centre."""
    if task.service is None:
        roots = np.flatnonzero(task.terminals)[:1]
    else:
        roots = task.service.column[task.service.row == np.argmin(np.bincount(task.service.row, minlength=1))]
    if not task.can_bind:
        yield Step(-math.inf, "preprocessing", [_flat_then_layered(task, root, scope) for root in roots[:, None]])
    elif len(roots) == 1:
        relaxation = yield from _relax(task, flat_graph(task, roots, reduce=scope.reduce, most=_room(scope)), scope)
        if relaxation is None:
            return
        yield Step(hand_over(relaxation, scope, _PATH_CUTS), "scip")
    yield Step(-math.inf, "scip", [_layered(task, root, scope) for root in _by_promise(task, scope)])


def _relax(task: TreeTask, graph: Digraph, scope: Scope) -> Generator[Step, None, Relaxation | None]:
    """Yield the steps of dual ascent and the first-order method. Return the relaxation, or None if nothing is left."""
    incumbent, ascent = scope.incumbent, None
    incumbent.stats.grow("arcs", len(graph.tail))
    if not graph.complete:
        return None
    for run in range(_ASCENTS if task.prize is None else len(_PRICE_STEPS)):
        before = len(graph.tail)
        graph, ascent = _ascend(task, graph, ascent, scope, run)
        yield Step(ascent.bound + prepaid(task) if graph.complete else math.inf, "dual ascent")
        if task.prize is None and run >= 2 and len(graph.tail) > 0.9 * before:
            break
    incumbent.stats.grow("arcs_after_ascent", len(graph.tail))
    with incumbent.stats.phase("first_order"):
        relaxation = Relaxation(Arborescence(task, graph, ascent), incumbent, fixing=scope.reduce)
    yield from tighten(relaxation, scope)
    return relaxation


def _first_price(task: TreeTask, graph: Digraph, scope: Scope) -> float:
    """Half the average revenue per unit of cost is a fair guess at the marginal one."""
    revenue = graph.prize.sum() if scope.incumbent.design is None else -scope.incumbent.value
    price = float(revenue or graph.prize.sum() or 1.0) / (2 * float(task.budget or graph.cost.max() or 1.0))
    return min(max(price, 1e-100), 1e100)


def _ascend(task: TreeTask, graph: Digraph, best: Ascent | None, scope: Scope, run: int) -> tuple[Digraph, Ascent]:
    """One run of dual ascent. Delete the arcs that it proves too dear, and keep the better of the two ascents."""
    incumbent, offset = scope.incumbent, prepaid(task)
    with incumbent.stats.phase("dual_ascent"):
        if task.prize is None:
            ascent = dual_ascent(graph, scope.random, incumbent.deadline, incumbent.cutoff - offset)
        else:
            price = _first_price(task, graph, scope) if best is None else best.price * _PRICE_STEPS[run]
            ascent = budget_ascent(graph, scope.random, incumbent.deadline, task.budget, price)
        best = ascent if best is None or ascent.bound > best.bound else best
        if best.bound + offset > incumbent.cutoff or best.bound == math.inf or incumbent.finished:
            return graph, best
        if np.isnan(ascent.reduced_cost).any():
            return graph, best
        excess = graph.through(ascent.reduced_cost)
    if run in ((1, 2) if task.prize is None else (6, 8)) and scope.guide is not None:
        scope.guide(digraph_hint(task, graph, (excess <= 0).astype(float)))
    with incumbent.stats.phase("dual_ascent"):
        keep = ~(ascent.bound + offset + excess > incumbent.cutoff) | (not scope.reduce)  # NaN deletes nothing.
        return graph.subgraph(keep), best.on(graph, keep)
