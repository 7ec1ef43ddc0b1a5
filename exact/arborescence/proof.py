"""The proof of a tree as a Steiner arborescence, with one subproblem for each possible root or centre.

Each subproblem builds a layered graph, and goes through three ever stronger and slower stages: dual ascent, the
first-order LP, and branch-and-cut in SCIP. The first two also delete the arcs whose reduced costs show that no better
solution uses them, so each stage gets a much smaller graph than the one before.

Where a limit is so long that it may not bind, the flat graph goes first. It is a relaxation, so what it deletes is
gone from the layered graph too.
"""

import math
from collections.abc import Callable, Generator
from typing import Generic, NamedTuple, cast

import numpy as np

from exact.arborescence.digraph import Digraph
from exact.arborescence.dual_ascent import Ascent, dual_ascent
from exact.arborescence.layered import MAX_ARCS, flat_graph, layered_graph, restricted, supported
from exact.arborescence.model import Arborescence, digraph_hint
from exact.first_order.branching import SCIP_COLUMNS, finish, hand_over, tighten
from exact.first_order.relaxation import Relaxation
from exact.scope import NewBound, Scope, Subproblem
from instances import rates
from instances.arrays import Floats, Ints, as_ints
from instances.methods import Method
from instances.rules import HopLimit
from instances.tasks.hint import Hint
from instances.tasks.tree import Task, TreeTask


class TreeTuning(NamedTuple):
    many_levels: int = 8  # From here on the limit is often slack, and the flat graph is tried first.
    large: int = 2_000_000  # Edges times levels times roots, from which the first layered bound comes late.
    many_roots: int = 30  # With more, each gets a first look only, so that their graphs are never all held at once.
    worthwhile: float = 0.9  # Ascents go on while each leaves at most this share of the arcs.
    useless: float = 0.03  # Layers are given up if they close less than this share of the flat graph's gap.
    path_cuts: int = 10  # A limit that SCIP breaks more often than this on the flat graph needs layers.
    flat_columns: float = 1.25  # SCIP tries a flat model with up to this many times its usual number of columns.
    binding_gap: float = 0.005  # Below this gap the diameter hardly binds, and SCIP tries a flat model of any size.


TUNING = TreeTuning()


class ArborescenceProof(Generic[Task]):
    """The variants of the problem override what differs: the graph, the model and the ascent."""

    ascents = 8  # At most.
    least_ascents = 3
    guiding_ascents: tuple[int, ...] = (1, 2)  # The runs whose saturated arcs guide the heuristics.
    flat_bound_first = True

    def __init__(self, task: Task, scope: Scope) -> None:
        self.task = task
        self.scope = scope
        self.incumbent = scope.incumbent
        # If the task is a contracted one: the cost of the edges that it has fixed, and its hints for the full graph.
        self.fixed_cost = 0.0
        self.lifted: Callable[[Hint], Hint] = lambda hint: hint
        self.without_layers: Callable[[Task], Subproblem] | None = None  # A proof for a limit that hardly binds.

    @property
    def offset(self) -> float:
        """What every solution pays beside its arcs."""
        return self.fixed_cost

    @property
    def most_arcs(self) -> float:
        return min(MAX_ARCS, self.scope.allowance().arcs)

    def layered_graph(self, task: Task, roots: Ints) -> Digraph:
        return layered_graph(task, roots, reduce=self.scope.reduce, most=self.most_arcs)

    def flat_graph(self, roots: Ints) -> Digraph:
        return flat_graph(self.task, roots, reduce=self.scope.reduce, most=self.most_arcs)

    @property
    def core(self) -> TreeTask:
        """The part of the task that is a tree in the graph."""
        return self.task

    def completed(self, core: Digraph) -> Digraph:
        """The digraph of the task, from one of its core."""
        return core

    def model(self, graph: Digraph, ascent: Ascent | None) -> Arborescence:
        return Arborescence(self.task, graph, ascent)

    def hint(self, graph: Digraph, arc_value: Floats) -> Hint:
        return digraph_hint(graph, arc_value)

    def anchors(self) -> Ints:
        """Nodes of which every solution holds one."""
        return np.flatnonzero(self.task.terminals)[:1]

    def ascent(self, graph: Digraph, best: Ascent | None, run: int) -> Ascent:
        scope = self.scope
        cutoff = self.incumbent.cutoff - self.offset
        deadline = self.incumbent.deadline
        return dual_ascent(graph, scope.random, deadline, cutoff, spend=scope.spend, report=self._report)

    def _report(self, bound: float) -> None:
        self.scope.report(bound + self.offset, "dual ascent")

    def ascents_are_spent(self, run: int, before: int, after: int) -> bool:
        return run + 1 >= self.least_ascents and after > TUNING.worthwhile * before

    def subproblems(self) -> list[Subproblem]:
        task = self.task
        if task.can_bind and task.levels < TUNING.many_levels:
            by_root = [self._layered(root) for root in self._by_promise()]
            large = task.graph.edges.count * task.levels * len(by_root) > TUNING.large
            return [self._after_flat_bound(by_root)] if large and self.flat_bound_first else by_root
        if task.diameter is None:
            return [self._flat_then_layered(root) for root in self._by_promise()]
        return [self._without_centre()]

    def _after_flat_bound(self, by_root: list[Subproblem]) -> Subproblem:
        """A first bound from the flat graph, for a problem whose subproblems will take long to give any."""
        roots = self.task.roots if self.task.diameter is None else self.anchors()
        with self.incumbent.stats.phase("dual_ascent"):
            graph = flat_graph(self.task, roots, most=self.most_arcs)
            ascent = dual_ascent(graph, self.scope.random, self.incumbent.deadline, spend=self.scope.spend)
        yield NewBound(ascent.bound, "dual ascent", by_root)

    def _by_promise(self) -> list[Ints]:
        """Each root by itself, the incumbent's first."""
        design = self.incumbent.design
        first = -1 if design is None else self.task.centre(design)[0]
        return [as_ints([root]) for root in sorted(self.task.roots.tolist(), key=lambda root: root != first)]

    def _layered(self, root: Ints, flat: Digraph | None = None, flat_bound: float = -math.inf) -> Subproblem:
        """The subproblem of one root. `flat` is what is left of the flat graph, if that has been tried."""
        stats = self.incumbent.stats
        if len(self.task.roots) > TUNING.many_roots:
            with stats.phase("dual_ascent"):
                bound = self.ascent(self.layered_graph(self.task, root), None, 0).bound
            yield NewBound(bound + self.offset, "dual ascent")
        with stats.phase("layering"):
            if flat is None:
                graph = self.layered_graph(self.task, root)
            else:
                graph = restricted(self.layered_graph(supported(self.task, flat), root), flat)
        relaxation = yield from self._relax(graph)
        del graph
        if relaxation is None:
            return
        # Layers that add next to nothing to the flat bound would only slow the branching down.
        flat_gap = self.incumbent.cutoff - flat_bound
        layers_are_useless = relaxation.bound - flat_bound < TUNING.useless * flat_gap < math.inf
        if flat is not None and self.without_layers and layers_are_useless and relaxation.free > SCIP_COLUMNS:
            del relaxation
            yield from self.without_layers(supported(self.task, flat))
        else:
            yield from finish(relaxation, self.scope)

    def _flat_then_layered(self, root: Ints) -> Subproblem:
        """Ignore the hop limit, and add layers only on the arcs that survive that."""
        with self.incumbent.stats.phase("layering"):
            graph = self.flat_graph(root)
        relaxation = yield from self._relax(graph)
        if relaxation is None:
            return
        if not self.task.can_bind:
            yield from finish(relaxation, self.scope)
        relaxation.fix()
        graph = cast(Arborescence, relaxation.formulation).graph
        # If SCIP closes the flat model, the infinite bound ends this subproblem. Otherwise it goes on below.
        if _nearly_shallow(self.task, graph, relaxation.x) and relaxation.free < TUNING.flat_columns * SCIP_COLUMNS:
            yield NewBound(hand_over(relaxation, self.scope, TUNING.path_cuts), "scip")
        survivors = graph.subgraph(relaxation.alive[: len(graph.tail)])
        bound = relaxation.bound
        del relaxation, graph
        yield from self._layered(root, survivors, bound)

    def _without_centre(self) -> Subproblem:
        """Ignore the diameter, which lets any node that must be in the tree be its root. Then split by centre."""
        roots = self.anchors()
        if not self.task.can_bind:
            yield NewBound(-math.inf, "preprocessing", [self._flat_then_layered(root) for root in roots[:, None]])
        elif len(roots) == 1:
            relaxation = yield from self._relax(self.flat_graph(roots))
            if relaxation is None:
                return
            relaxation.fix()
            binds = TUNING.binding_gap < self.incumbent.gap < math.inf
            if relaxation.free < TUNING.flat_columns * SCIP_COLUMNS or not binds:
                yield NewBound(hand_over(relaxation, self.scope, TUNING.path_cuts), "scip")
        yield NewBound(-math.inf, "scip", [self._layered(root) for root in self._by_promise()])

    def _relax(self, graph: Digraph) -> Generator[NewBound, None, Relaxation | None]:
        """Yield the bounds of dual ascent and the first-order method. Return the relaxation, if anything is left."""
        ascended = yield from self.ascended(graph)
        if ascended is None:
            return None
        with self.incumbent.stats.phase("first_order"):
            relaxation = Relaxation(self.model(*ascended), self.incumbent, fixing=self.scope.reduce)
        yield from tighten(relaxation, self.scope)
        return relaxation

    def ascended(self, graph: Digraph) -> Generator[NewBound, None, tuple[Digraph, Ascent | None] | None]:
        """Yield the bounds of dual ascent. Return what is left of the graph, if anything, and the best ascent."""
        stats = self.incumbent.stats
        ascent = None
        stats.grow("arcs", len(graph.tail))
        if not graph.has_all_groups:
            return None
        for run in range(self.ascents):
            before = len(graph.tail)
            graph, ascent = self._ascend(graph, ascent, run)
            yield NewBound(ascent.bound + self.offset if graph.has_all_groups else math.inf, "dual ascent")
            if self.ascents_are_spent(run, before, len(graph.tail)):
                break
        stats.grow("arcs_after_ascent", len(graph.tail))
        return graph, ascent

    def _ascend(self, graph: Digraph, best: Ascent | None, run: int) -> tuple[Digraph, Ascent]:
        """One run of dual ascent. Delete the arcs that it proves too dear, and keep the better of the two ascents."""
        incumbent = self.incumbent
        offset = self.offset
        scope = self.scope
        with incumbent.stats.phase("dual_ascent"):
            ascent = self.ascent(graph, best, run)
            best = ascent if best is None or ascent.bound > best.bound else best
            if best.bound + offset > incumbent.cutoff or best.bound == math.inf or incumbent.finished:
                return graph, best
            if np.isnan(ascent.reduced_cost).any():
                return graph, best
            excess = graph.through(ascent.reduced_cost)
        scope.spend(rates.TESTED_ARCS(len(excess)))
        if run in self.guiding_ascents and scope.guide is not None:
            scope.guide(self.lifted(self.hint(graph, (excess <= 0).astype(float))))
        with incumbent.stats.phase("dual_ascent"):
            # A solution with an arc also holds a path to it and one onwards, and pays the reduced costs of all three.
            too_dear = ascent.bound + offset + excess > incumbent.cutoff  # NaN deletes nothing.
            keep = ~too_dear | (not scope.reduce)
            return graph.subgraph(keep), best.on(graph, keep)


def _nearly_shallow(task: TreeTask, graph: Digraph, x: Floats) -> bool:
    """Whether the LP solution on the flat graph all but keeps the hop limit by itself."""
    value = x[: len(graph.tail)]
    hops = np.where(graph.level[graph.head] == 1, 1.0, 0.0)
    depth = graph.paths_from_source(np.where(value > 0.5, hops, np.inf)).distance[graph.head]
    too_deep = value[np.isfinite(depth) & (depth > task.levels)].sum()
    return bool(too_deep / max(value.sum(), 1.0) <= 0.002)


class ClusterProof(ArborescenceProof[TreeTask]):
    """Each node of the root's cluster has its own subproblem, and most of those only confirm the incumbent."""

    least_ascents = 2
    guiding_ascents = (1,)


def _subproblems(task: TreeTask, scope: Scope) -> list[Subproblem]:
    return ClusterProof(task, scope).subproblems()


LAYERED_CLUSTERS = Method("layered graph", _subproblems, keeps=[HopLimit])
