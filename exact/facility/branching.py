"""The proof of a facility tree by branching on facilities, so that no LP ever holds all assignments.

The bound of a branch is a Lagrangian bound for opening and assignment, plus dual ascent for the tree on the facilities
that are open so far. The two count different costs, so they add up. Once every facility is decided, a proof for trees
takes over. Where the tree is the larger part of the cost the sum is weak, and that proof takes over at once, on the
facilities that the first bound leaves.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from exact.arborescence.digraph import Digraph
from exact.arborescence.dual_ascent import dual_ascent
from exact.arborescence.layered import flat_graph, layered_graph
from exact.facility.lagrangian import CLOSED, FREE, OPENED, LocationDual, lagrangian_bound
from exact.scope import NewBound, Scope, Subproblem
from instances import rates
from instances.arrays import NO_INTS, Floats, Ints, as_ints, least_by, mask
from instances.errors import TooLarge
from instances.graphs.algorithms.paths import hop_counts
from instances.methods import Method
from instances.rules import Diameter, HopLimit, Leaves, LengthLimit
from instances.tasks.hint import Hint
from instances.tasks.variants import NO_LOADS, FacilityTask
from instances.terms import Assignments, Openings

SOURCE = "facility branching"


class BranchingTuning(NamedTuple):
    few_open: int = 12  # With more open facilities, branching on them pays only if the tree costs next to nothing.
    small_tree: float = 0.15  # The tree's share of the cost up to which branching pays with few open facilities.
    tiny_tree: float = 0.002  # The same with many.
    root_slices: int = 10  # The root gets much more work than another node, because its prices start all others.
    root_rounds: int = 100  # Of the volume algorithm, in each slice.
    node_rounds: int = 40
    refix: float = 0.7  # A node is bounded again while fixing leaves less than this share of its free facilities.
    guide_every: int = 200  # Nodes.


TUNING = BranchingTuning()

TreeProof = Callable[[FacilityTask, Scope], list[Subproblem]]


class _TreeBound(NamedTuple):
    """A tree on the open facilities costs at least `cost`, and `extra[i]` more if it holds facility i too."""

    cost: float
    extra: Floats


def branching_before(tree_proof: Method[TreeProof]) -> Method[TreeProof]:
    """The branching with the proof that finishes its branches. It needs an incumbent."""

    def subproblems(task: FacilityTask, scope: Scope) -> list[Subproblem]:
        design = scope.incumbent.design
        assert design is not None
        tree_share = task.graph.cost(*design.edges.T).sum() / (scope.incumbent.value or 1.0)
        most = TUNING.small_tree if len(design.opened) <= TUNING.few_open else TUNING.tiny_tree
        return [_Branching(task, scope, tree_proof.run).root(branch=tree_share < most)]

    # The bounds here relax these rules, and the other proof has to keep them.
    relaxed = {HopLimit, Diameter, LengthLimit, Leaves}
    return Method(
        f"{SOURCE}, then {tree_proof.name}",
        subproblems,
        keeps=tree_proof.keeps & relaxed,
        terms=[Assignments, Openings],
    )


class _Branching:
    """The arrays by facility follow the order of `sites`."""

    def __init__(self, task: FacilityTask, scope: Scope, tree_proof: TreeProof) -> None:
        self.task = task
        self.scope = scope
        self.tree_proof = tree_proof
        self.service = task.service
        self.sites = np.flatnonzero(task.targets | (mask(task.graph.size, task.roots) & (task.diameter is None)))
        self.opening = task.opening[self.sites]
        self.offers = task.offers._replace(other=np.searchsorted(self.sites, task.offers.other))
        self.core = task.core
        self.graphs: dict[int, Digraph] = {}

    def root(self, branch: bool) -> Subproblem:
        status = np.where((self.sites == self.task.root) & (self.task.diameter is None), OPENED, FREE).astype(np.int8)
        tree = self._tree_bound(status)
        price = np.zeros(self.service.shape[0])
        for _ in range(TUNING.root_slices):
            dual = self._bound(status, price, tree, TUNING.root_rounds)
            price = dual.price
            yield NewBound(dual.bound + tree.cost, SOURCE)
        self._guide(dual.usage)
        if branch:
            yield from self._node(status, price, tree)
        else:
            self._fix(status, dual, tree)
            yield NewBound(dual.bound, SOURCE, self._as_tree(status != CLOSED, only_best=False))

    def _node(self, status: Ints, price: Floats, tree: _TreeBound, opened_one: bool = False) -> Subproblem:
        """`opened_one` says that `tree` was found before the last facility was opened."""
        incumbent = self.scope.incumbent
        incumbent.stats.counts["nodes"] += 1
        dual = self._bound(status, price, tree, TUNING.node_rounds)
        while dual.bound + tree.cost <= incumbent.cutoff:
            if opened_one:
                tree = max(tree, self._tree_bound(status), key=lambda known: known.cost)
            free = np.count_nonzero(status == FREE)
            opened = np.count_nonzero(status == OPENED)
            self._fix(status, dual, tree)
            opened_one = bool(np.count_nonzero(status == OPENED) > opened)
            if not opened_one and np.count_nonzero(status == FREE) >= TUNING.refix * free:
                break
            dual = self._bound(status, dual.price, tree, TUNING.node_rounds)
        bound = dual.bound + tree.cost
        if bound > incumbent.cutoff:
            return
        if not (status == FREE).any():
            self._guide((status == OPENED).astype(float))
            yield NewBound(bound, SOURCE)  # The tree that the search has just found may close this branch.
            yield NewBound(bound, SOURCE, self._as_tree(status == OPENED, only_best=True))
        if self.scope.random.integers(TUNING.guide_every) == 0:
            self._guide(dual.usage)
        # Branch on the facility that is used most, which makes both branches change.
        score = np.where(status == FREE, dual.usage * (1 - dual.usage / 2) - 1e-12 * dual.margin, -np.inf)
        site = np.argmax(score)
        with_it = status.copy()
        with_it[site] = OPENED
        status[site] = CLOSED
        tree_with_it = _TreeBound(tree.cost + tree.extra[site], np.maximum(tree.extra - tree.extra[site], 0.0))
        children = [self._node(with_it, dual.price, tree_with_it, True), self._node(status, dual.price, tree)]
        yield NewBound(bound, SOURCE, children)

    def _bound(self, status: Ints, price: Floats, tree: _TreeBound, rounds: int) -> LocationDual:
        with self.scope.incumbent.stats.phase("lagrangian"):
            target = self.scope.incumbent.cutoff - tree.cost
            dual = lagrangian_bound(self.offers, self.opening, NO_LOADS, status, price, target, rounds)
        self.scope.spend(rates.VOLUME(len(self.offers.cost), rounds * len(price)))
        return dual

    def _fix(self, status: Ints, dual: LocationDual, tree: _TreeBound) -> None:
        """Decide each facility whose other choice would lift the bound past the incumbent."""
        gap = self.scope.incumbent.cutoff - dual.bound - tree.cost
        free = status == FREE
        status[free & (-dual.margin > gap)] = OPENED
        status[free & (np.maximum(dual.margin, 0) + tree.extra > gap) & (status == FREE)] = CLOSED

    def _tree_bound(self, status: Ints) -> _TreeBound:
        task = self.task
        scope = self.scope
        opened = self.sites[status == OPENED]
        if not len(opened):
            return _TreeBound(0.0, np.zeros(len(self.sites)))
        with scope.incumbent.stats.phase("dual_ascent"):
            graph = self._graph(task.root if task.diameter is None else int(opened[0]))
            penalties = np.where(mask(task.graph.size, opened), np.inf, 0.0)
            ascent = dual_ascent(graph, scope.random, scope.incumbent.deadline, penalties=penalties, spend=scope.spend)
            # A tree that holds another node pays the reduced costs of a path to it, beyond the ascent's bound.
            to_copy = graph.paths_from_source(ascent.reduced_cost).distance
            extra = least_by(graph.origin[1:], to_copy[1:], task.graph.size)
            if task.diameter is not None:
                for site in opened[:, None]:
                    extra[hop_counts(task.graph.neighbours, site) > task.diameter] = np.inf
        cost = math.inf if np.isinf(extra[opened]).any() else ascent.bound
        return _TreeBound(cost, extra[self.sites] * (1 - 1e-12))

    def _graph(self, root: int) -> Digraph:
        """The layered graph if it is small, else the flat one, which gives a weaker bound much sooner."""
        graph = self.graphs.get(root)
        if graph is None:
            if len(self.graphs) > 50:
                self.graphs.clear()
            graph = flat_graph(self.core, as_ints([root]))
            if self.task.diameter is None:
                with suppress(TooLarge):
                    graph = layered_graph(self.core, as_ints([root]), most=10_000 + len(graph.tail))
            self.graphs[root] = graph
        return graph

    def _guide(self, usage: Floats) -> None:
        if self.scope.guide is not None:
            opened = np.bincount(self.sites, usage, self.task.graph.size)
            self.scope.guide(Hint(NO_INTS, NO_INTS, np.zeros(0), opened=opened))

    def _as_tree(self, usable: Ints, only_best: bool) -> list[Subproblem]:
        """The subproblems of the tree proof on some facilities, or on each customer's best of them."""
        customer, facility, _ = self.service.entries()
        keep = mask(self.task.graph.size, self.sites[usable])[facility]
        if only_best:
            keep &= facility == self.service.best_columns(self.sites[usable])[customer]
        return self.tree_proof(replace(self.task, service=self.service.only(keep)), self.scope)
