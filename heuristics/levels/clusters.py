"""The search for cluster trees: annealing over levels, with the random restarts of Leitner (2015), section 5.3."""

import numpy as np

from heuristics.levels.graph import ABSENT
from heuristics.levels.search import TUNING, LevelSearch
from heuristics.levels.selection import feasible_selection, first_come
from heuristics.levels.tree import LevelTree
from heuristics.search import Slices
from instances.methods import Method
from instances.rules import HopLimit

_RESTARTS = 6  # The paper makes 30, but annealing follows here.
_RESTART_NODES = 30_000  # Over all restarts, so that a large graph gets fewer.
_SMALL = 1000  # Nodes. On a larger graph, annealing from a choice that cannot be joined takes too long.
_BACKTRACKS = 2000  # At an effort of 1.


class ClusterSearch(LevelSearch):
    # A move is made for each node, but only one node of each cluster is in the tree.
    first_effort = 0.25
    polish_share = 0.5

    def construct(self) -> None:
        task = self.task
        hops = first_come(self.lists, task.group, task.root)
        if np.count_nonzero(hops >= 0) == self.groups and hops.max() <= task.levels:
            self._submit(self._tree_at(np.where(hops < 0, ABSENT, hops), task.roots[:1]), "construction")
        for _ in range(min(_RESTARTS, 1 + _RESTART_NODES // task.graph.size)):
            if self.incumbent.deadline.expired and self.incumbent.design is not None:
                break
            self._submit(self._random_tree(), "construction")

    def run(self, effort: float) -> Slices:
        """Runs from the best tree alternate with runs from a random choice of nodes."""
        has_tree = self.incumbent.design is not None
        if has_tree and self._runs % 2:
            yield from super().run(effort)
            return
        self._runs += 1
        tree = self._random_tree()
        joined = tree.counters.cost < self.graph.penalty
        if not has_tree or joined or self.task.graph.size < _SMALL:
            yield from self._anneal(tree, effort, TUNING.hot)
        if self.incumbent.design is None:
            self._backtrack(int(_BACKTRACKS * effort))

    def _random_tree(self) -> LevelTree:
        present = self._choose(self.random.random(self.task.graph.size))
        return self._prim(self.lists.cost, self.task.roots[present[self.task.roots]], present)

    def _backtrack(self, steps: int) -> None:
        selection = feasible_selection(self.task, steps, self.incumbent.deadline)
        if selection.hops is not None:
            root = np.flatnonzero(selection.hops == 0)
            self._submit(self._tree_at(np.minimum(selection.hops, ABSENT), root), "backtracking")
        elif selection.exhausted:
            self.incumbent.rule_out("no choice of one node per cluster can be joined within the rules")


CLUSTER_SEARCH = Method("annealing over levels and clusters", ClusterSearch, keeps=[HopLimit])
