"""The search for cluster trees, which also starts afresh from random choices of nodes."""

import numpy as np

from heuristics.levels.moves import ABSENT, Layout
from heuristics.levels.search import TUNING, LevelSearch
from heuristics.levels.selection import feasible_selection, first_come
from heuristics.search import Slices

_RESTARTS = 30  # Leitner (2015), section 5.3.
_RESTART_NODES = 30_000  # Over all restarts, so that a large graph gets fewer.
_SMALL = 1000  # Nodes. On a larger graph, annealing from a choice that cannot be joined takes too long.
_BACKTRACKS = 2000  # At an effort of 1.


class ClusterSearch(LevelSearch):
    def construct(self) -> None:
        task = self.task
        hops = first_come(self.lists, self.task.group, self.task.root)
        if np.count_nonzero(hops >= 0) == self.groups and hops.max() <= task.levels:
            self._offer(self._layout(np.where(hops < 0, ABSENT, hops), task.roots[:1]), "construction")
        for _ in range(min(_RESTARTS, 1 + _RESTART_NODES // task.graph.size)):
            if self.incumbent.deadline.expired and self.incumbent.design is not None:
                break
            self._offer(self._random_layout(), "construction")

    def run(self, effort: float) -> Slices:
        solved = self.incumbent.design is not None
        if solved and self._runs % 2:
            yield from super().run(effort)
            return
        self._runs += 1
        layout = self._random_layout()
        if not solved or layout.totals.cost < self.ground.penalty or self.task.graph.size < _SMALL:
            yield from self._anneal(layout, effort, TUNING.hot)
        if self.incumbent.design is None:
            self._backtrack(int(_BACKTRACKS * effort))

    def _random_layout(self) -> Layout:
        present = self._choose(self.random.random(self.task.graph.size))
        return self._prim(self.lists.cost, self.task.roots[present[self.task.roots]], present)

    def _backtrack(self, steps: int) -> None:
        depth = feasible_selection(self.task, steps, self.incumbent.deadline)
        if depth is False:
            self.incumbent.rule_out("no choice of one node per cluster can be joined within the rules")
        elif isinstance(depth, np.ndarray):
            self._offer(self._layout(np.minimum(depth, ABSENT), np.flatnonzero(depth == 0)), "backtracking")
