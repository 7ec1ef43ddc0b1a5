"""The proof of a Steiner tree or a prize tree without a limit: reduce in ever stronger rounds, and solve the rest.

It follows the scheme of Polzin and Vahdati (2001). A round that has stalled is followed by a stronger one: first the
tests alone, then with dual ascent, and then with the LP beside dynamic programming. Each round works on what the last
one left, as a problem of its own with its own heuristics. If any tree beats the incumbent, then an optimal one is the
fixed edges and a tree in what is left.

With prizes, the bounds also show which nodes every better tree holds. Those become terminals, which the tests need.
Once no prize is left, the rounds are those of a Steiner tree.
"""

import itertools
import math
from collections.abc import Generator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from exact.arborescence.digraph import Digraph
from exact.arborescence.dual_ascent import Ascent
from exact.arborescence.layered import flat_graph, rootless_graph
from exact.arborescence.model import Arborescence, digraph_hint
from exact.first_order.branching import SOURCE, finish, tighten
from exact.first_order.relaxation import Relaxation
from exact.models.model import values_of
from exact.prize.ascent import prize_ascent
from exact.prize.model import PrizeArborescence
from exact.reductions.extension import Extent
from exact.reductions.reduced_graph import ReducedGraph
from exact.reductions.steiner import examined, simplified
from exact.reductions.subtrees import Duals
from exact.scope import NewBound, Scope, Subproblem, best_first, close_with, refusal
from exact.steiner.dreyfus_wagner import dreyfus_wagner
from exact.steiner.few_terminals import MAX_TERMINALS, DijkstraSteiner
from exact.steiner.regions import solve_regions
from instances.arrays import NO_INTS, Floats, Ints, mask
from instances.errors import ProofFailed, TooLarge
from instances.graphs.algorithms.blocks import blocks
from instances.graphs.algorithms.incidence import IncidenceGraph
from instances.graphs.graph import Graph, Nodes
from instances.incumbent import Progress
from instances.methods import Method
from instances.problems.prize_tree import PrizeTree
from instances.problems.problem import Problem
from instances.problems.steiner_tree import SteinerTree
from instances.solution import Design
from instances.tasks.hint import Hint
from instances.tasks.tree import TreeTask
from instances.tasks.variants import PrizeTask
from instances.terms import Prizes


class SteinerTuning(NamedTuple):
    plain: Extent = Extent(2, 30)  # Of the extended tests, before there are duals.
    with_ascent: Extent = Extent(4, 150)
    with_lp: Extent = Extent(7, 1000)
    worthwhile: float = 0.85  # A round is repeated if it leaves at most this share of the edges.
    fewer_prizes: float = 0.7  # Or less than this share of the nodes with a prize.
    retest: float = 0.5  # The LP is interrupted for the tests when its gap has shrunk to this share.
    # The same with more than so many terminals. Their cuts are small, so the LP gains faster than a new round would.
    late_retest: float = 0.1
    late_terminals: int = 200
    leniency: float = 5  # On a sparse graph, SCIP can take this many times its usual number of columns.
    dense_leniency: float = 0.7  # On a dense one its simplex solver crawls.
    dense_halvings: int = 3  # Of the labels. Their ceilings prune little there.
    dense: float = 3.0  # Edges for each node.
    labels: int = 2**21  # For the Dijkstra-Steiner algorithm: a few seconds' worth, and 0.3 GB.
    retry: float = 0.5  # Once it has given up, it is tried again only on this share of the edges.
    head_start: float = 0.2  # Estimated seconds of that algorithm before the LP starts.
    enumeration: float = 1.5  # Its work beside the LP, for each unit of the LP's.
    all_subsets: float = 3e9  # Nodes times 3 to the terminals, up to which Dreyfus and Wagner take under a second.
    roots: int = 3  # Dual ascents a round. Each is weak near its own root.
    small_block: int = 400  # Edges. Such a block is solved at once, and a larger one when the rounds have stalled.
    small_gap: float = 0.002  # Above this gap, no large block may hold up the work on the others.


TUNING = SteinerTuning()
_PLAIN, _WITH_ASCENT, _WITH_LP = range(3)  # The strengths of a round. Beyond the last, it may not end early for blocks.


class _Dual(NamedTuple):
    bound: float
    graph: Digraph
    reduced_cost: Floats  # By arc.
    saving: Floats  # By node of the reduced graph: the reduced cost of leaving it out.


class SteinerProof:
    """Costs are counted in grains, where they have one, so that their sums are exact."""

    def __init__(self, task: TreeTask, scope: Scope) -> None:
        self.task = task
        self.scope = scope
        self.incumbent = scope.incumbent
        self.whole = self.incumbent.grain > 0
        self.unit = self.incumbent.grain or 1.0
        one, other, cost = task.graph.edges.entries()
        counted = np.rint(cost / self.unit) if self.whole else cost
        self.original = IncidenceGraph.of(one, other, counted, task.terminals)
        self.prize = np.rint(task.worth / self.unit) if self.whole else task.worth
        self.most_enumerated = math.inf  # Edges, for the Dijkstra-Steiner algorithm.
        self._refused = False  # Whether the checker has refused a Steiner tree.

    @property
    def cutoff(self) -> float:
        """In grains. A better tree costs at least one less than the incumbent, and a tenth is left for rounding."""
        return self.incumbent.value / self.unit - 0.9 if self.whole else self.incumbent.cutoff

    def subproblem(self) -> Subproblem:
        with self.incumbent.stats.phase("reductions"):
            reduced = simplified(ReducedGraph.of(self.original, self.prize))
        self.incumbent.stats.grow("arcs", 2 * len(self.original.cost))
        strength = _PLAIN
        while reduced is not None and reduced.edges:
            before = _size(reduced)
            yield NewBound(self.unit * reduced.fixed_cost, "reductions")
            if strength == _PLAIN:
                reduced = self.examine(reduced, [], TUNING.plain)
            else:
                settled = strength > _WITH_LP or (strength == _WITH_LP and self.incumbent.gap < TUNING.small_gap)
                reduced = self._without_minor_blocks(reduced, math.inf if settled else TUNING.small_block)
                reduced = yield from _Round(self, reduced).run(strength)
            self.incumbent.stats.counts["reduction_rounds"] += 1
            stalled = reduced is not None and not _has_shrunk(before, reduced)
            strength = strength + 1 if stalled else min(strength, _WITH_ASCENT)
        if reduced is not None:
            self.submit(reduced, reduced.anchor, NO_INTS, "reductions")
        if self._refused:  # The rounds have taken that tree for a solution, so their end closes nothing.
            raise refusal("the Steiner reductions", -math.inf)

    def submit(self, reduced: ReducedGraph, node: int, edges: Ints, source: str) -> None:
        """The tree at this node. Edges that stand for one original twice, or close a cycle, only make it cheaper."""
        original = self.original
        used = np.flatnonzero(reduced.lifted(edges))
        ends = np.column_stack((original.one[used], original.other[used]))
        root = np.argmax(original.terminal) if original.terminal.any() else reduced.node[node]
        design = self.task.design(int(root), ends)
        if not self.incumbent.submit(design, source) and self.incumbent.evaluate(design) == math.inf:
            self._refused = True

    def examine(self, reduced: ReducedGraph, duals: list[_Dual], extent: Extent) -> ReducedGraph | None:
        with self.incumbent.stats.phase("reductions"):
            stacked = _stacked(reduced, duals, self.cutoff)
            for dual in duals if reduced.prize.any() else ():
                is_needed = dual.saving > _gap(reduced, dual, self.cutoff)
                reduced = reduced.with_terminals(is_needed & (reduced.prize > 0))
            return examined(reduced, stacked, extent, self.whole, self.scope)

    def _without_minor_blocks(self, reduced: ReducedGraph, most: float) -> ReducedGraph:
        """Solve each block of at most `most` edges by itself, except the largest.

        A block meets the rest at single nodes, so its best tree does not depend on the rest.
        """
        if reduced.prize.any():
            return reduced
        incidence = reduced.incidence
        block, needed = blocks(incidence, int(np.argmax(incidence.terminal)))
        numbers, sizes = np.unique(block[block >= 0], return_counts=True)
        solved = np.zeros(reduced.edges, np.bool_)
        fixed = np.zeros(reduced.edges, np.bool_)
        for number in numbers[np.argsort(sizes, kind="stable")[:-1]]:
            edges = np.flatnonzero(block == number)
            if len(edges) > most:
                break
            nodes, ends = np.unique(np.append(incidence.one[edges], incidence.other[edges]), return_inverse=True)
            one, other = ends.reshape(2, -1)
            graph = Graph.build(Nodes(range(len(nodes))), one, other, incidence.cost[edges])
            inner = self.incumbent.inner(SteinerTree(graph, terminals=np.flatnonzero(needed[nodes]).tolist()))
            self.scope.solve(inner)
            if inner.design is None or not inner.closed:
                break
            solved[edges] = True
            fixed[edges[graph.edge_numbers(*inner.design.edges.T)]] = True
        return reduced.forced(fixed).changed(solved, fixed) if solved.any() else reduced


class _Round:
    """Bound what is left, search on it, and reduce it with the bounds."""

    def __init__(self, proof: SteinerProof, reduced: ReducedGraph) -> None:
        self.proof = proof
        self.reduced = reduced
        self.terminals = np.flatnonzero(reduced.incidence.terminal)
        self.is_dense = reduced.edges > TUNING.dense * reduced.incidence.size
        self.has_prizes = bool(reduced.prize.any())
        self.task = PrizeTask.unlimited(reduced.graph(), reduced.prize, self.terminals)
        problem: Problem
        if self.has_prizes:
            problem = PrizeTree(self.task.graph, prizes=reduced.prize, terminals=self.terminals.tolist())
        else:
            problem = SteinerTree(self.task.graph, terminals=self.terminals.tolist())
        self.inner = proof.incumbent.inner(problem)
        self.inner.listeners.append(self._pass_on)
        self.scope = proof.scope.within(self.inner)
        self.inner.stats = proof.incumbent.stats
        self._labels: DijkstraSteiner | None = None

    @property
    def closed(self) -> bool:
        """Whether what is left holds no tree that is better than those that have been passed on."""
        return self.inner.closed or self.reduced.fixed_cost + self.inner.bound > self.proof.cutoff

    def _pass_on(self, progress: Progress, design: Design | None) -> None:
        proof = self.proof
        fixed = self.reduced.fixed_cost
        if design is not None and proof.unit * (fixed + self.inner.value) < proof.incumbent.value:
            edges = self.task.graph.edge_numbers(*design.edges.T)
            proof.submit(self.reduced, int(design.nodes[0]), edges, progress.source)
        if not self.inner.closed:
            proof.scope.report(proof.unit * (fixed + self.inner.bound), progress.source)

    def run(self, strength: int) -> Generator[NewBound, None, ReducedGraph | None]:
        """Return the smaller graph, or None if it holds no better tree."""
        self._start_from_incumbent()
        duals = []
        roots = self.scope.random.permutation(self.terminals)
        for run in range(TUNING.roots if self.has_prizes else min(TUNING.roots, len(roots))):
            duals.append(self._ascend(np.roll(roots, -run)[:1], run))
            if self.closed:
                return None
            yield NewBound(-math.inf, "dual ascent")  # The inner incumbent reports the bounds.
        if strength < _WITH_LP:
            return self.proof.examine(self.reduced, [dual for dual, _ in duals], TUNING.with_ascent)
        if self.scope.guide is not None and not self.has_prizes:
            yield from solve_regions(self.task, self.reduced.incidence, self.scope)
        best, ascent = max(duals, key=lambda pair: pair[0].bound)
        if not self.has_prizes:
            self._begin_enumeration(best.graph, ascent)
        try:
            if self._enumerated(TUNING.head_start):
                return None
            return (yield from self._with_lp(best, ascent, strength))
        finally:
            self._labels = None  # The round is part of a cycle of references, and would keep their memory for long.

    def _with_lp(self, best: _Dual, ascent: Ascent, strength: int) -> Generator[NewBound, None, ReducedGraph | None]:
        """Run the LP and the enumeration side by side, until the tests bite. If they never do, branch."""
        with self.inner.stats.phase("first_order"):
            task = replace(self.task, roots=best.graph.origin[1:2]) if len(self.terminals) else self.task
            model = (PrizeArborescence if self.has_prizes else Arborescence)(task, best.graph, ascent)
            relaxation = Relaxation(model, self.inner)
        tested_gap = self.inner.value - best.bound
        retest = TUNING.late_retest if len(self.terminals) > TUNING.late_terminals else TUNING.retest
        work = self.inner.meter.work
        for news in itertools.chain(tighten(relaxation, self.scope), [None]):
            has_stalled = news is None
            self.inner.raise_bound(relaxation.bound, SOURCE)
            if self._enumerated(TUNING.enumeration * (self.inner.meter.work - work)):
                return None
            yield NewBound(-math.inf, SOURCE)
            work = self.inner.meter.work
            gap = self.inner.value - relaxation.value
            if gap < math.inf and (has_stalled or gap < retest * tested_gap):
                tested_gap = gap
                costs = relaxation.open_costs()
                dual = _Dual(relaxation.value, best.graph, model.arc_penalties(costs), values_of(costs, model.z))
                smaller = self.proof.examine(self.reduced, [dual, best], TUNING.with_lp)
                if smaller is None or _has_shrunk(_size(self.reduced), smaller):
                    return smaller
                if strength == _WITH_LP and not self.has_prizes and _has_two_large_blocks(smaller.incidence):
                    return smaller
        if self._enumerated(math.inf):
            return None
        self.inner.stats.grow("edges_after_reductions", self.reduced.edges)
        leniency = TUNING.dense_leniency if self.is_dense else TUNING.leniency
        try:
            best_first([finish(relaxation, self.scope, leniency)], self.scope)
        except ProofFailed as error:  # Its bound is one on the inner problem.
            raise ProofFailed(str(error), -math.inf) from None
        if not self.closed:
            yield NewBound(-math.inf, "scip")
            raise TooLarge
        return None

    def _begin_enumeration(self, graph: Digraph, ascent: Ascent) -> None:
        incidence = self.reduced.incidence
        count = len(self.terminals)
        is_hopeful = self.reduced.edges <= self.proof.most_enumerated
        with self.inner.stats.phase("dynamic_programming"):
            if count <= MAX_TERMINALS and incidence.size * (3.0**count + 300 * 2.0**count) < TUNING.all_subsets:
                self._take(dreyfus_wagner(incidence, self.scope), -math.inf)
            elif count <= MAX_TERMINALS and incidence.size * count < TUNING.labels and is_hopeful:
                most = TUNING.labels >> TUNING.dense_halvings if self.is_dense else TUNING.labels
                room = min(most, 1 << (count + incidence.size.bit_length()))
                self._labels = DijkstraSteiner(incidence, graph, ascent, self.inner.cutoff, room)

    def _enumerated(self, work: float) -> bool:
        """Go on with dynamic programming for a while. Return whether the gap is closed."""
        while self._labels is not None and work > 0 and not self.closed and not self.inner.finished:
            with self.inner.stats.phase("dynamic_programming"):
                spent = self._labels.advance(self.inner.cutoff)
            self._take(self._labels.edges, self._labels.bound)
            if self._labels.ended:
                self.proof.most_enumerated = TUNING.retry * self.reduced.edges
                self._labels = None
            work -= spent
            self.scope.spend(spent)
        return self.closed

    def _take(self, edges: Ints | None, bound: float) -> None:
        """The edges, if any, are those of an optimal tree."""
        if edges is not None:
            pairs = np.column_stack((self.reduced.incidence.one[edges], self.reduced.incidence.other[edges]))
            close_with(self.task.design(self.task.root, pairs), "dynamic programming", self.inner, -math.inf)
            bound = math.inf
        self.inner.raise_bound(bound, "dynamic programming")

    def _start_from_incumbent(self) -> None:
        """Guide the inner search by the share of each reduced edge that the incumbent uses."""
        design = self.proof.incumbent.design
        incidence = self.reduced.incidence
        original = self.proof.original
        if design is not None and self.scope.guide is not None:
            edges = self.proof.task.graph.edge_numbers(*design.edges.T)
            used = self.reduced.summed(original.cost * mask(len(original.cost), edges[edges >= 0]))
            self.scope.guide(Hint(incidence.one, incidence.other, np.minimum(used / incidence.cost, 1.0)))

    def _ascend(self, root: Ints, run: int) -> tuple[_Dual, Ascent]:
        """`root` holds one terminal, if there is any."""
        scope = self.scope
        with self.inner.stats.phase("dual_ascent"):
            graph = flat_graph(self.task, root, reduce=False) if len(root) else rootless_graph(self.task)
            ascent = prize_ascent(graph, scope, self.inner.cutoff if self.has_prizes else math.inf, run)
            self.inner.raise_bound(ascent.bound, "dual ascent")
            tight = graph.through(ascent.reduced_cost) <= 0
        if scope.guide is not None and not self.closed:
            scope.guide(digraph_hint(graph, tight.astype(float)))
        return _Dual(ascent.bound, graph, ascent.reduced_cost, (1 - 1e-12) * graph.prize - ascent.share), ascent


class _Size(NamedTuple):
    edges: int
    prizes: int
    lies_anywhere: bool


def _size(reduced: ReducedGraph) -> _Size:
    return _Size(reduced.edges, int(np.count_nonzero(reduced.prize)), not reduced.incidence.terminal.any())


def _has_shrunk(before: _Size, reduced: ReducedGraph) -> bool:
    """New terminals count too, because the next tests can use them."""
    after = _size(reduced)
    has_fewer_prizes = after.prizes < TUNING.fewer_prizes * before.prizes
    has_found_root = before.lies_anywhere and not after.lies_anywhere
    return after.edges <= TUNING.worthwhile * before.edges or has_fewer_prizes or has_found_root


def _has_two_large_blocks(incidence: IncidenceGraph) -> bool:
    block, _ = blocks(incidence, int(np.argmax(incidence.terminal)))
    sizes = np.sort(np.bincount(block + 1, minlength=2))
    return bool(sizes[-2] > TUNING.small_block)


def _gap(reduced: ReducedGraph, dual: _Dual, cutoff: float) -> float:
    """The most reduced cost that a better tree can have. It is NaN, and passes no test, if the bound is."""
    return max(cutoff - reduced.fixed_cost - dual.bound, 0.0) + 1e-12 * cutoff


def _stacked(reduced: ReducedGraph, duals: list[_Dual], cutoff: float) -> Duals:
    """The duals by edge and node of the graph. Reduced costs are capped, so that their differences are sharp."""
    if cutoff == math.inf:
        return Duals.none()
    rows = []
    graph = reduced.graph()
    for dual in duals:
        digraph = dual.graph
        cost = dual.reduced_cost
        if math.isnan(dual.bound) or np.isnan(cost).any():
            continue
        gap = _gap(reduced, dual, cutoff)
        cap = 2 * gap + 1e-300
        real = digraph.tail > 0
        tail, head = digraph.origin[digraph.tail[real]], digraph.origin[digraph.head[real]]
        by_edge = np.full((2, reduced.edges), cap)  # Ahead and back.
        by_node = np.full((2, graph.size), cap)  # From the root and to a terminal.
        by_edge[(tail > head).astype(np.int64), graph.edge_numbers(tail, head)] = np.minimum(cost[real], cap)
        by_node[:, digraph.origin[1:]] = np.minimum(digraph.path_costs(cost), cap)[:, 1:]
        rows.append((gap, *by_edge, *by_node))
    return Duals(*(np.array(column) for column in zip(*rows))) if rows else Duals.none()


def _subproblems(task: TreeTask, scope: Scope) -> list[Subproblem]:
    return [SteinerProof(task, scope).subproblem()]


STEINER_PROOF = Method("Steiner reductions", _subproblems, terms=[Prizes])
