"""The default way to prove a facility tree: branch on facilities, so that no LP ever holds all assignments.

A node's bound is a Lagrangian bound for opening and assignment, plus dual ascent for the tree on the facilities
that are open so far. Where the tree is the larger part of the cost, that sum is weak, and the arborescence model
takes over the facilities that the first bound leaves.
"""

import math
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from exact.digraph import Digraph
from exact.dual_ascent import dual_ascent
from exact.facility_bound import CLOSED, FREE, OPEN, Dual, lagrangian_bound
from exact.layered import flat_graph, layered_graph
from exact.scope import Part, Scope, Step
from exact.tree_strategy import tree_parts
from instances.arrays import NO_INTS, Floats, Ints, as_ints, least_by, mask
from instances.errors import TooLarge
from instances.paths import cheapest_paths, hop_counts
from instances.table import SparseTable
from instances.task import Hint, TreeTask

SOURCE = "facility branching"
_FEW_OPEN = 12  # With more open facilities than this, branching on them pays only if the tree costs next to nothing.


class _Tree(NamedTuple):
    """A tree on the open facilities costs at least `cost`, and `extra[i]` more if it holds facility i too."""

    cost: float
    extra: Floats


def facility_parts(task: TreeTask, scope: Scope) -> list[Part]:
    design = scope.incumbent.design
    if design is None or not scope.reduce or not len(design.server) or scope.incumbent.blunt:
        return tree_parts(task, scope)
    tree_share = task.graph.cost(design.edges[:, 0], design.edges[:, 1]).sum() / (scope.incumbent.value or 1.0)
    return [_Branching(task, scope).root(tree_share < (0.15 if len(design.opened) <= _FEW_OPEN else 0.002))]


class _Branching:
    def __init__(self, task: TreeTask, scope: Scope) -> None:
        assert task.service is not None and task.opening is not None
        self.task, self.scope, self.service = task, scope, task.service
        self.sites = np.flatnonzero(task.targets | (mask(task.graph.size, task.roots) & (task.diameter is None)))
        self.opening = task.opening[self.sites]
        offers = task.service.cheapest(task.graph.size)
        self.offers = offers._replace(other=np.searchsorted(self.sites, offers.other))
        self.core = replace(task, service=None, opening=None, required=mask(task.graph.size, self.sites))
        self.graphs: dict[int, Digraph] = {}
        self.visits = 0

    def root(self, branch: bool) -> Part:
        status = np.where((self.sites == self.task.root) & (self.task.diameter is None), OPEN, FREE).astype(np.int8)
        tree, price = self._tree(status), np.zeros(self.service.shape[0])
        for _ in range(10):
            dual = self._bound(status, price, tree, 100)
            price = dual.price
            yield Step(dual.bound + tree.cost, SOURCE)
        self._guide(dual.usage)
        if branch:
            yield from self._node(status, price, tree)
        else:
            self._fix(status, dual, tree)
            yield Step(dual.bound, SOURCE, self._as_tree(status != CLOSED, only_best=False))

    def _node(self, status: Ints, price: Floats, tree: _Tree, opened_one: bool = False) -> Part:
        incumbent = self.scope.incumbent
        incumbent.stats.counts["nodes"] += 1
        self.visits += 1
        dual = self._bound(status, price, tree, 40)
        while dual.bound + tree.cost <= incumbent.cutoff:
            if opened_one:
                tree = max(tree, self._tree(status), key=lambda known: known.cost)
            free, opened = np.count_nonzero(status == FREE), np.count_nonzero(status == OPEN)
            self._fix(status, dual, tree)
            opened_one = bool(np.count_nonzero(status == OPEN) > opened)
            if not opened_one and np.count_nonzero(status == FREE) >= 0.7 * free:
                break
            dual = self._bound(status, dual.price, tree, 40)
        bound = dual.bound + tree.cost
        if bound > incumbent.cutoff:
            return
        if not (status == FREE).any():
            self._guide((status == OPEN).astype(float))
            yield Step(bound, SOURCE)
            yield Step(bound, SOURCE, self._as_tree(status == OPEN, only_best=True))
        if self.visits % 200 == 0:
            self._guide(dual.usage)
        score = np.where(status == FREE, dual.usage * (1 - dual.usage / 2) - 1e-12 * dual.margin, -np.inf)
        site, with_it, without = np.argmax(score), status.copy(), status
        with_it[site], without[site] = OPEN, CLOSED
        nearer = _Tree(tree.cost + tree.extra[site], np.maximum(tree.extra - tree.extra[site], 0.0))
        yield Step(
            bound, SOURCE, [self._node(with_it, dual.price, nearer, True), self._node(without, dual.price, tree)]
        )

    def _bound(self, status: Ints, price: Floats, tree: _Tree, rounds: int) -> Dual:
        with self.scope.incumbent.stats.phase("lagrangian"):
            target = self.scope.incumbent.cutoff - tree.cost
            return lagrangian_bound(self.offers, self.opening, status, price, target, rounds)

    def _fix(self, status: Ints, dual: Dual, tree: _Tree) -> None:
        gap, free = self.scope.incumbent.cutoff - dual.bound - tree.cost, status == FREE
        status[free & (-dual.margin > gap)] = OPEN
        status[free & (np.maximum(dual.margin, 0) + tree.extra > gap) & (status == FREE)] = CLOSED

    def _tree(self, status: Ints) -> _Tree:
        task, scope, opened = self.task, self.scope, self.sites[status == OPEN]
        if not len(opened):
            return _Tree(0.0, np.zeros(len(self.sites)))
        with scope.incumbent.stats.phase("dual_ascent"):
            graph = self._graph(task.root if task.diameter is None else int(opened[0]))
            funds = np.where(mask(task.graph.size, opened), np.inf, 0.0)
            ascent = dual_ascent(graph, scope.random, scope.incumbent.deadline, funds=funds)
            lists = graph.leaving._replace(cost=ascent.reduced_cost[graph.by_tail])
            extra = least_by(graph.origin[1:], cheapest_paths(lists, np.zeros(1, np.int64))[0][1:], task.graph.size)
            for site in opened[:, None] if task.diameter is not None else ():
                extra[hop_counts(task.graph.neighbours, site) > task.diameter] = np.inf
        return _Tree(math.inf if np.isinf(extra[opened]).any() else ascent.bound, extra[self.sites] * (1 - 1e-12))

    def _graph(self, root: int) -> Digraph:
        """The layered graph if it is small, else the flat one, which gives a weaker bound much sooner."""
        if root not in self.graphs:
            if len(self.graphs) > 50:
                self.graphs.clear()
            self.graphs[root] = flat_graph(self.core, as_ints([root]))
            if self.task.diameter is None:
                with suppress(TooLarge):
                    most = 10_000 + len(self.graphs[root].tail)
                    self.graphs[root] = layered_graph(self.core, as_ints([root]), most=most)
        return self.graphs[root]

    def _guide(self, usage: Floats) -> None:
        if self.scope.guide is not None:
            opened = np.bincount(self.sites, usage, self.task.graph.size)
            self.scope.guide(Hint(NO_INTS, NO_INTS, np.zeros(0), None, opened))

    def _as_tree(self, usable: Ints, only_best: bool) -> list[Part]:
        """The parts of the arborescence model on some facilities, or on each customer's best of them."""
        customer, facility, cost = self.service.entries()
        keep = mask(self.task.graph.size, self.sites[usable])[facility]
        if only_best:
            keep &= facility == self.service.best_columns(self.sites[usable])[customer]
        service = SparseTable(self.service.shape, customer[keep], facility[keep], cost[keep])
        return tree_parts(replace(self.task, service=service), self.scope)
