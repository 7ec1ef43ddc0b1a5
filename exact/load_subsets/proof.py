"""Branch-and-bound on the dynamic program over subsets.

The program knows all about loads and sizes, but nothing of hops, lengths, degrees and crossings. If its best tree
breaks such a rule, no solution holds all the arcs that do so, and each branch lacks one of them.
"""

import math
from collections.abc import Generator

import numpy as np

from exact.load_subsets.fronts import Fronts, Pipes, fill
from exact.load_subsets.tables import by_set, pipes_of, sizes_of
from exact.scope import NewBound, Scope, Subproblem, close_with
from instances import rates
from instances.arrays import NO_INTS, Bools, Floats, Ints, indices, least_by, starts
from instances.errors import TooLarge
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
from instances.tasks.loads import LoadTask
from instances.tasks.loads.valuation import Valuation
from instances.terms import Cabling, Prizes, Revenues, RootOpenings, RootSizing

SOURCE = "subsets"
_SLICE_WORK = 10_000_000
_MOST_ENTRIES = 12_000_000
_ROUNDING = 1e-12  # Relative.


class _Proof:
    def __init__(self, task: LoadTask, scope: Scope) -> None:
        self.task = task
        self.incumbent = scope.incumbent
        self.top = task.problem.graph.size
        self.sizes = sizes_of(task)
        self.pipes, self.tail = pipes_of(task)
        self.valuation = Valuation.of(task)
        # By set, for the nodes outside it.
        self.lost = by_set(task.prize[: self.top])[::-1]
        self.misses_terminal = by_set(1.0 * task.required[: self.top])[::-1] > 0

    def subproblem(self, alive: Bools, scope: Scope) -> Subproblem:
        """Of the trees on these pipes."""
        fronts = yield from self._filled(alive, scope)
        first, end = fronts.forest[self.top].T
        cost = np.where((first < end) & ~self.misses_terminal, fronts.entries.cost[end - 1], np.inf)
        values = np.array(list(map(self.valuation.value, cost.tolist(), self.lost.tolist())))
        for members in np.argsort(values, kind="stable").tolist():
            value = float(values[members])
            if value == math.inf or value - _ROUNDING * self._size(value) > self.incumbent.cutoff:
                return
            used = np.flatnonzero(alive)[fronts.pipes_of(end[members] - 1)]
            arcs = np.column_stack((self.tail[used], self.pipes.head[used]))
            if len(faulty := self._faulty(arcs)):
                pipes = np.column_stack((self.tail, self.pipes.head))
                children = [self.subproblem(alive & (pipes != arc).any(axis=1), scope) for arc in faulty]
                yield NewBound(value - _ROUNDING * self._size(value), SOURCE, children)
            is_link = (arcs[:, 0] < self.top) | ~self.task.is_root[arcs[:, 1]]
            design = self.task.forest(arcs[is_link])
            if self.valuation.budget < math.inf and self.incumbent.evaluate(design) == math.inf:
                continue  # It is over the budget by a rounding error, and so is every tree on these nodes.
            close_with(design, SOURCE, self.incumbent, value - _ROUNDING * self._size(value))

    def _size(self, value: float) -> float:
        return abs(value) + abs(self.valuation.base)

    def _filled(self, alive: Bools, scope: Scope) -> Generator[NewBound, None, Fronts]:
        pipes = Pipes(starts(self.tail[alive], self.top + 1), *(values[alive] for values in self.pipes[1:]))
        sizes = self.sizes._replace(ceiling=self._ceilings(pipes))
        limit = (self.task.problem.max_drop or 1.0) * (1 + ROOM / 2)
        fronts = Fronts.empty(self.top, min(1000 * self.top << self.top, _MOST_ENTRIES))
        members = 1
        while (members := fill(pipes, sizes, limit, fronts, members, _SLICE_WORK)) < 1 << self.top:
            if fronts.counters.too_wide:
                raise TooLarge
            scope.spend(rates.SUBSET_FRONTS(fronts.counters.work))
            yield NewBound(-math.inf, SOURCE)
        if fronts.counters.too_wide:
            raise TooLarge
        scope.spend(rates.SUBSET_FRONTS(fronts.counters.work))
        return fronts

    def _ceilings(self, pipes: Pipes) -> Floats:
        """Each node outside a set costs at least its cheapest pipe, or its prize."""
        task = self.task
        sizes = self.sizes
        least_rate = np.minimum.reduceat(sizes.rate, sizes.start[:, 0])
        cheapest = least_by(pipes.head, pipes.fixed + pipes.length * least_rate[pipes.table], self.top)
        is_required = task.required[: self.top]
        by_budget = self.valuation.budget - by_set(np.where(is_required, cheapest, 0.0).clip(max=1e300))[::-1]
        if not self.valuation.counts_cost or self.incumbent.design is None:
            return by_budget * (1 + _ROUNDING)
        outside = by_set(np.where(is_required, cheapest, np.minimum(cheapest, task.prize[: self.top])).clip(max=1e300))
        return np.minimum(by_budget, self.incumbent.cutoff - outside[::-1]) + _ROUNDING * self.incumbent.value

    def _faulty(self, arcs: Ints) -> Ints:
        """Some arcs of a forest that no solution holds together, or none."""
        task = self.task
        into = dict(zip(arcs[:, 1].tolist(), indices(len(arcs)).tolist()))
        is_link = arcs[:, 0] < self.top
        lengths = np.zeros(len(arcs))
        lengths[is_link] = task.edge_lengths[task.graph.edge_numbers(*arcs[is_link].T)]
        openings = np.flatnonzero(~is_link & ~task.is_root[arcs[:, 1]])
        faults = []
        if len(openings) > 0 and len(openings) > task.most_children[task.hub]:
            faults.append(openings[: task.most_children[task.hub] + 1])
        for node, arc in into.items():
            path = [arc]
            while is_link[path[-1]]:
                path.append(into[arcs[path[-1], 0]])
            if len(path) - 1 > task.levels or lengths[path].sum() > task.max_length:
                faults.append(np.array(path[:-1]))
            children = np.flatnonzero(arcs[:, 0] == node)
            most = (task.most_children if is_link[arc] else task.most_feeders)[node]
            if len(children) > most:
                faults.append(np.append(children[: most + 1], arc))
        links = np.flatnonzero(is_link)
        faults += list(links[task.crossing_pairs(arcs[links])])
        return arcs[min(faults, key=len, default=NO_INTS)]


def _prove(task: LoadTask, scope: Scope) -> list[Subproblem]:
    proof = _Proof(task, scope)
    return [proof.subproblem(np.ones(len(proof.tail), np.bool_), scope)]


LOAD_SUBSETS = Method(
    "trees on subsets",
    _prove,
    keeps=[
        Roots,
        HopLimit,
        LengthLimit,
        Leaves,
        Capacity,
        Cables,
        ExistingCapacity,
        RootCapacity,
        MaxFeeders,
        MaxDegree,
        NoCrossings,
        Reinforce,
        OpeningCosts,
        MaxRoots,
        RootSizes,
        Budget,
        PathDrop,
        Simultaneous,
    ],
    terms=[Cabling, Prizes, Revenues, RootOpenings, RootSizing],
)
