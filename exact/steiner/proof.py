"""The default way to prove a Steiner tree without a limit: reduce, in rounds of growing strength, and solve the rest.

Each round works on what the last one left, as a problem of its own with its own heuristics.
"""

import itertools
import math
from collections.abc import Generator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from exact.arborescence.digraph import Digraph
from exact.arborescence.dual_ascent import Ascent, dual_ascent
from exact.arborescence.layered import flat_graph
from exact.arborescence.model import Arborescence, digraph_hint
from exact.first_order.branching import SOURCE, finish, tighten
from exact.first_order.relaxation import Relaxation
from exact.reductions.blocks import blocks
from exact.reductions.extension import Reach
from exact.reductions.reduced_graph import Shrunk
from exact.reductions.steiner import examined, simplified
from exact.reductions.subtrees import Duals
from exact.scope import Part, Scope, Step, best_first
from exact.steiner.dreyfus_wagner import dreyfus_wagner
from exact.steiner.few_terminals import MAX_TERMINALS, DijkstraSteiner
from exact.steiner.regions import solve_regions
from instances.arrays import NO_INTS, Floats, Ints, mask
from instances.errors import ProofFailed, TooLarge
from instances.graphs.algorithms.incidence import Net
from instances.graphs.graph import Graph, Nodes
from instances.incumbent import Progress
from instances.problems.steiner_tree import SteinerTree
from instances.solution import Design
from instances.tasks.hint import Hint
from instances.tasks.tree import TreeTask


class SteinerTuning(NamedTuple):
    plain: Reach = Reach(2, 30)  # Before there are duals.
    bounded: Reach = Reach(4, 150)
    deep: Reach = Reach(7, 1000)  # With the duals of an LP.
    worthwhile: float = 0.85  # A round is repeated if it leaves at most this share of the edges.
    retest: float = 0.08  # The LP is interrupted for the tests when its gap has shrunk to this share.
    leniency: float = 5  # These LPs are sparse, so SCIP can take more columns than usual.
    labels: int = 2**21  # For dynamic programming: a few seconds' worth, and 0.3 GB.
    head_start: float = 0.2  # Estimated seconds of it before the LP starts.
    enumeration: float = 1.5  # Its work beside the LP, for each unit of the LP's.
    all_subsets: float = 3e9  # Nodes times 3 to the terminals, up to which trying every subset takes under a second.
    roots: int = 3  # Dual ascents a round. Each is weak near its own root.
    small_block: int = 400  # Edges. Such a block is solved at once, and a larger one when the rounds have stalled.
    small_gap: float = 0.002  # Until then, no large block may hold up the work on the others.
    exact_sum: float = 2.0**46  # Steps. Up to here, sums of whole costs have bits to spare.


TUNING = SteinerTuning()
_PLAIN, _WITH_ASCENT, _WITH_LP = range(3)  # The strengths of a round.


def suits_reductions(task: TreeTask, scope: Scope) -> bool:
    step = scope.incumbent.step
    return (
        scope.reduce
        and not task.can_bind
        and not task.ruled
        and (not step or task.graph.edges.costs.sum() < TUNING.exact_sum * step)
    )


class _Dual(NamedTuple):
    bound: float
    graph: Digraph
    reduced_cost: Floats  # By arc.


class SteinerProof:
    """Costs are counted in steps, where they have one, so that their sums are exact."""

    def __init__(self, task: TreeTask, scope: Scope) -> None:
        self.task = task
        self.scope = scope
        self.incumbent = scope.incumbent
        self.whole = self.incumbent.step > 0
        self.unit = self.incumbent.step or 1.0
        one, other, cost = task.graph.edges.entries()
        self.first = Net.of(one, other, np.rint(cost / self.unit) if self.whole else cost, task.terminals)

    @property
    def cutoff(self) -> float:
        return self.incumbent.value / self.unit - 0.9 if self.whole else self.incumbent.cutoff

    def part(self) -> Part:
        with self.incumbent.stats.phase("reductions"):
            shrunk = simplified(Shrunk.of(self.first))
        self.incumbent.stats.grow("arcs", 2 * len(self.first.cost))
        strength = _PLAIN
        while shrunk is not None and shrunk.edges:
            before = shrunk.edges
            yield Step(self.unit * shrunk.fixed_cost, "reductions")
            if strength == _PLAIN:
                shrunk = self.examine(shrunk, [], TUNING.plain)
            else:
                settled = strength > _WITH_LP or (strength == _WITH_LP and self.incumbent.gap < TUNING.small_gap)
                shrunk = self._without_minor_blocks(shrunk, math.inf if settled else TUNING.small_block)
                shrunk = yield from _Round(self, shrunk).run(strength)
            self.incumbent.stats.counts["reduction_rounds"] += 1
            stalled = shrunk is not None and shrunk.edges > TUNING.worthwhile * before
            strength = strength + 1 if stalled else min(strength, _WITH_ASCENT)
        if shrunk is not None:
            self.offer(shrunk, NO_INTS, "reductions")

    def offer(self, shrunk: Shrunk, edges: Ints, source: str) -> None:
        """Edges that stand for one original twice, or close a cycle, only make the tree cheaper."""
        used = np.flatnonzero(shrunk.lifted(edges))
        first = self.first
        edges = np.column_stack((first.one[used], first.other[used]))
        self.incumbent.offer(self.task.design(int(np.argmax(first.terminal)), edges), source)

    def examine(self, shrunk: Shrunk, duals: list[_Dual], reach: Reach) -> Shrunk | None:
        with self.incumbent.stats.phase("reductions"):
            return examined(shrunk, _stacked(shrunk, duals, self.cutoff), reach, self.whole, self.scope)

    def _without_minor_blocks(self, shrunk: Shrunk, most: float) -> Shrunk:
        """Solve each block of at most `most` edges by itself, except the largest."""
        net = shrunk.net
        block, needed = blocks(net, int(np.argmax(net.terminal)))
        numbers, sizes = np.unique(block[block >= 0], return_counts=True)
        solved = np.zeros(shrunk.edges, np.bool_)
        fixed = np.zeros(shrunk.edges, np.bool_)
        for number in numbers[np.argsort(sizes, kind="stable")[:-1]]:
            edges = np.flatnonzero(block == number)
            if len(edges) > most:
                break
            nodes, ends = np.unique(np.append(net.one[edges], net.other[edges]), return_inverse=True)
            graph = Graph.build(Nodes(range(len(nodes))), ends[: len(edges)], ends[len(edges) :], net.cost[edges])
            inner = self.incumbent.inner(SteinerTree(graph, terminals=np.flatnonzero(needed[nodes]).tolist()))
            self.scope.solve(inner)
            if inner.design is None or not inner.closed:
                break
            solved[edges] = True
            fixed[edges[graph.edge_numbers(*inner.design.edges.T)]] = True
        return shrunk.changed(solved, fixed) if solved.any() else shrunk


class _Round:
    """Bound what is left, search on it, and reduce it with the bounds."""

    def __init__(self, proof: SteinerProof, shrunk: Shrunk) -> None:
        self.proof = proof
        self.shrunk = shrunk
        self.terminals = np.flatnonzero(shrunk.net.terminal)
        self.task = TreeTask.rooted(shrunk.graph(), int(self.terminals[0]), None, self.terminals)
        self.inner = proof.incumbent.inner(SteinerTree(self.task.graph, terminals=self.terminals.tolist()))
        self.inner.listeners.append(self._pass_on)
        self.scope = proof.scope.within(self.inner)
        self.inner.stats = proof.incumbent.stats
        self._labels: DijkstraSteiner | None = None

    @property
    def closed(self) -> bool:
        return self.inner.closed or self.shrunk.fixed_cost + self.inner.bound > self.proof.cutoff

    def _pass_on(self, progress: Progress, design: Design | None) -> None:
        proof = self.proof
        fixed = self.shrunk.fixed_cost
        if design is not None and proof.unit * (fixed + self.inner.value) < proof.incumbent.value:
            proof.offer(self.shrunk, self.task.graph.edge_numbers(*design.edges.T), progress.source)
        if not self.inner.closed:
            proof.scope.report(proof.unit * (fixed + self.inner.bound), progress.source)

    def run(self, strength: int) -> Generator[Step, None, Shrunk | None]:
        self._start_from_incumbent()
        duals = []
        for root in self.scope.random.permutation(self.terminals)[: TUNING.roots, None]:
            duals.append(self._ascend(root))
            if self.closed:
                return None
            yield Step(-math.inf, "dual ascent")
        if strength < _WITH_LP:
            return self.proof.examine(self.shrunk, [dual for dual, _ in duals], TUNING.bounded)
        if self.scope.guide is not None:
            yield from solve_regions(self.task, self.shrunk.net, self.scope)
        best, ascent = max(duals, key=lambda pair: pair[0].bound)
        self._begin_enumeration(best.graph, ascent)
        if self._enumerated(TUNING.head_start):
            return None
        with self.inner.stats.phase("first_order"):
            model = Arborescence(replace(self.task, roots=best.graph.origin[1:2]), best.graph, ascent)
            relaxation = Relaxation(model, self.inner)
        tested = self.inner.value - best.bound
        work = self.inner.meter.work
        for step in itertools.chain(tighten(relaxation, self.scope), [None]):
            self.inner.raise_bound(relaxation.bound, SOURCE)
            if self._enumerated(TUNING.enumeration * (self.inner.meter.work - work)):
                return None
            yield Step(-math.inf, SOURCE)
            work = self.inner.meter.work
            gap = self.inner.value - relaxation.value
            if gap < math.inf and (step is None or gap < TUNING.retest * tested):
                tested = gap
                dual = _Dual(relaxation.value, best.graph, model.arc_penalties(relaxation.open_costs()))
                smaller = self.proof.examine(self.shrunk, [dual, best], TUNING.deep)
                if smaller is None or smaller.edges <= TUNING.worthwhile * self.shrunk.edges:
                    return smaller
                if strength == _WITH_LP and _has_blocks(smaller.net):
                    return smaller
        if self._enumerated(math.inf):
            return None
        self.inner.stats.grow("edges_after_reductions", self.shrunk.edges)
        try:
            best_first([finish(relaxation, self.scope, leniency=TUNING.leniency)], self.scope)
        except ProofFailed as error:
            raise ProofFailed(str(error), -math.inf) from None
        if not self.closed:
            yield Step(-math.inf, "scip")
            raise TooLarge
        return None

    def _begin_enumeration(self, graph: Digraph, ascent: Ascent) -> None:
        net = self.shrunk.net
        count = len(self.terminals)
        with self.inner.stats.phase("dynamic_programming"):
            if count <= MAX_TERMINALS and net.size * (3.0**count + 300 * 2.0**count) < TUNING.all_subsets:
                self._take(dreyfus_wagner(net, self.scope), -math.inf)
            elif count <= MAX_TERMINALS and net.size * count < TUNING.labels:
                room = min(TUNING.labels, 1 << (count + net.size.bit_length()))
                self._labels = DijkstraSteiner(net, graph, ascent, self.inner.cutoff, room)

    def _enumerated(self, work: float) -> bool:
        """Go on with dynamic programming for a while. Return whether the gap is closed."""
        while self._labels is not None and work > 0 and not self.closed and not self.inner.finished:
            with self.inner.stats.phase("dynamic_programming"):
                spent = self._labels.advance(self.inner.cutoff)
            self._take(self._labels.edges, self._labels.bound)
            self._labels = None if self._labels.ended else self._labels
            work = work - spent
            self.scope.spend(spent)
        return self.closed

    def _take(self, edges: Ints | None, bound: float) -> None:
        """The edges, if any, are those of an optimal tree."""
        if edges is not None:
            pairs = np.column_stack((self.shrunk.net.one[edges], self.shrunk.net.other[edges]))
            self.inner.offer(self.task.design(self.task.root, pairs), "dynamic programming")
        self.inner.raise_bound(bound if edges is None else math.inf, "dynamic programming")

    def _start_from_incumbent(self) -> None:
        design = self.proof.incumbent.design
        net = self.shrunk.net
        first = self.proof.first
        if design is not None and self.scope.guide is not None:
            edges = self.proof.task.graph.edge_numbers(*design.edges.T)
            used = self.shrunk.summed(first.cost * mask(len(first.cost), edges[edges >= 0]))
            self.scope.guide(Hint(net.one, net.other, used / net.cost))

    def _ascend(self, root: Ints) -> tuple[_Dual, Ascent]:
        scope = self.scope
        with self.inner.stats.phase("dual_ascent"):
            graph = flat_graph(self.task, root, reduce=False)
            ascent = dual_ascent(graph, scope.random, self.inner.deadline, spend=scope.spend)
            self.inner.raise_bound(ascent.bound, "dual ascent")
            tight = graph.through(ascent.reduced_cost) <= 0
        if scope.guide is not None and not self.closed:
            scope.guide(digraph_hint(graph, tight.astype(float)))
        return _Dual(ascent.bound, graph, ascent.reduced_cost), ascent


def _has_blocks(net: Net) -> bool:
    sizes = np.sort(np.bincount(blocks(net, int(np.argmax(net.terminal)))[0] + 1, minlength=2))
    return bool(sizes[-2] > TUNING.small_block)


def _stacked(shrunk: Shrunk, duals: list[_Dual], cutoff: float) -> Duals:
    """By edge and node of the net. Reduced costs are capped, so that differences of them are sharp."""
    rows = []
    graph = shrunk.graph()
    for bound, digraph, cost in duals if cutoff < math.inf else ():
        if math.isnan(bound) or np.isnan(cost).any():
            continue
        gap = max(cutoff - shrunk.fixed_cost - bound, 0.0) + 1e-12 * cutoff
        cap = 2 * gap + 1e-300
        real = digraph.tail > 0
        tail, head = digraph.origin[digraph.tail[real]], digraph.origin[digraph.head[real]]
        by_edge = np.full((2, shrunk.edges), cap)
        by_node = np.full((2, graph.size), cap)
        by_edge[(tail > head).astype(np.int64), graph.edge_numbers(tail, head)] = np.minimum(cost[real], cap)
        by_node[:, digraph.origin[1:]] = np.minimum(digraph.path_costs(cost), cap)[:, 1:]
        rows.append((gap, *by_edge, *by_node))
    return Duals(*(np.array(column) for column in zip(*rows))) if rows else Duals.none()
