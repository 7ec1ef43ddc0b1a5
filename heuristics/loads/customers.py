"""Choosing all optional customers of a layout at once, which single moves cannot do for a whole village.

Under a budget, the weight of the prizes is bisected until the best customers just spend it. Each front on the way is
searched for its best network within the budget, since a weight alone may jump over that.
"""

import math

import numpy as np

from heuristics.loads.forest import Layout
from instances import rates
from instances.arrays import NO_INTS, Bools, Floats, Ints, indices, mask
from instances.graphs.algorithms.trees import add_down, breadth_first, subtree_sums, tree_edges, with_ancestors
from instances.incumbent import Meter
from instances.tasks.loads import LoadTask
from instances.tasks.loads.fronts import Fronts, Hanging
from instances.tasks.loads.task import NO_HUB
from instances.tasks.loads.valuation import Valuation

_WIDTH = 96  # Of the fronts.
_FIRST_FACTOR = 1.15  # By which the weight changes. It grows until the budget is bracketed.
_CLOSE_ENOUGH = 1.05
_MOST_TRIES = 12


class Customers:
    def __init__(self, task: LoadTask, meter: Meter) -> None:
        self.task = task
        self.meter = meter
        self.valuation = Valuation.of(task)  # Its weight is the latest that fitted the budget.

    def best(self, layout: Layout, greed: float = 1.0) -> Layout:
        """With a `greed` above 1, the prizes and the budget are so many times as large."""
        forest = self._hanging(layout)
        chosen = self._choose(forest, layout.chosen, greed)
        if len(closed := self._surplus_roots(forest, chosen)):
            chosen = self._choose(self._hanging(layout, closed), layout.chosen, greed)
        return layout._replace(chosen=chosen)

    def _surplus_roots(self, forest: Hanging, chosen: Bools) -> Ints:
        """The fronts do not count roots. If they open too many, those with the least gain must close."""
        task = self.task
        if task.hub == NO_HUB:
            return NO_INTS
        tree = breadth_first(tree_edges(forest.parent), task.graph.size)
        is_busy = with_ancestors(tree, np.append(chosen, True))
        opened = np.flatnonzero(is_busy & (forest.parent == task.hub))
        digging = np.append(task.least_costs, np.zeros(len(task.roots)))[forest.edge]
        gain = subtree_sums(tree, is_busy * (self.valuation.weight * forest.prize - digging))[opened]
        is_needed = subtree_sums(tree, 1.0 * forest.required)[opened] > 0
        return opened[np.lexsort((-gain, ~is_needed))][task.most_children[task.hub] :]

    def _choose(self, forest: Hanging, fallback: Bools, greed: float) -> Bools:
        valuation = self.valuation._replace(budget=greed * self.valuation.budget)
        weight = valuation.weight
        low, high = 0.0, math.inf
        factor = _FIRST_FACTOR
        best = math.inf, fallback
        for _ in range(_MOST_TRIES if valuation.has_free_weight else 1):
            fronts = Fronts.of(self.task.price_table, forest, greed * weight, _WIDTH, relaxed=False)
            self.meter.work += rates.FRONTS(len(forest.order), fronts.end.max())
            ways = fronts.ways(self.task.graph.size)
            cost = fronts.cost[ways]
            values = np.where(
                cost <= valuation.budget, valuation.counts_cost * cost - greed * fronts.prize[ways], np.inf
            )
            if values.min() < best[0]:
                best = values.min(), fronts.nodes_of(ways[np.argmin(values), None])[:-1] & self.task.targets
            low, high = (low, weight) if cost[-1] > valuation.budget else (weight, high)
            factor *= factor
            wanted = high / factor if not low else low * factor if high == math.inf else math.sqrt(low * high)
            if high <= _CLOSE_ENOUGH * low or valuation.weighted(wanted).weight == weight:
                break
            weight = valuation.weighted(wanted).weight
        if greed == 1 and (high < math.inf or valuation.counts_cost) and low and valuation.has_free_weight:
            self.valuation = valuation.weighted(weight)
        return best[1] & ~self.task.is_root

    def _hanging(self, layout: Layout, closed: Ints = NO_INTS) -> Hanging:
        """With one more node above the roots. A customer beyond a limit on paths or a `closed` root has no prize."""
        task = self.task
        size = task.graph.size
        tree = breadth_first(np.vstack((task.above_roots, tree_edges(layout.parent))), size)
        below = np.flatnonzero(layout.parent >= 0)
        edge = np.zeros(size + 1, np.int64)
        edge[below] = task.graph.edge_numbers(layout.parent[below], below)
        edge[task.roots] = task.graph.edge_count + indices(len(task.roots))

        def along_paths(by_edge: Floats) -> Floats:
            sums = np.zeros(size + 1)
            sums[below] = by_edge[edge[below]]
            add_down(tree, sums)
            return sums

        is_near = along_paths(task.ends[:, 1] != task.hub) <= task.levels
        is_near &= along_paths(task.edge_lengths) <= task.max_length
        if len(closed):
            is_near &= along_paths(mask(task.graph.edge_count, edge[closed])) == 0
        prize = np.append(task.prize, 0.0) * is_near
        required = np.append(task.required, True)
        return Hanging(tree.order[:0:-1].copy(), tree.parent, edge, np.append(task.demand, 0.0), prize, required)
