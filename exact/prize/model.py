"""The prize tree as an arborescence (Ljubić et al. 2006): each optional group is entered, or pays its prize.

The variable of a group says that it is left out, so no cost is negative. A model that took the collected prizes off
their total would lose the digits of a small objective beside large prizes.
"""

import math

import numpy as np

from exact.arborescence.layered import flat_graph, layered_graph, rootless_graph
from exact.arborescence.model import Arborescence, needs_layers
from exact.models.rows import Rows, linear
from instances.arrays import Bools, Ints, indices
from instances.errors import InputError
from instances.tasks.variants import PrizeTask

# The nodes that get a row against the symmetry between roots. A good tree nearly always holds one of the first few.
_ORDERED_ROOTS = 40


class PrizeArborescence(Arborescence):
    task: PrizeTask
    group_sign = 1

    def group_variables(self, optional: Bools) -> Ints:
        graph = self.graph
        is_absent = ~optional & ~graph.required
        self.model.offset += math.fsum(graph.prize[is_absent].tolist())
        return self.model.variables_where("w", optional, graph.prize, priority=2 + (graph.prize > 0))

    def group_columns(self, groups: Ints) -> Ints:
        return np.setdiff1d(self.z[self.z >= 0], self.z[groups])

    def side_rows(self) -> list[Rows]:
        """y_v <= the sum of x(source, u) over u up to v: a tree that lies anywhere hangs from its first node."""
        graph = self.graph
        if not self.task.lies_anywhere:
            return []
        first = graph.nodes_at(self.task.roots[:_ORDERED_ROOTS], 1)
        first = first[first >= 0]
        arcs = graph.arcs_between(np.zeros(len(first), np.int64), first)
        row, earlier = np.tril_indices(len(first))
        columns = np.where(arcs >= 0, self.x[arcs], -1)[earlier]
        return [linear(len(first), (row, columns, 1), (indices(len(first)), self.y[first], -1), lower=0)]


def whole_prize_tree(task: PrizeTask, reduce: bool, compact: bool = False) -> PrizeArborescence:
    if task.lies_anywhere:
        if compact:
            raise InputError("the hop-indexed model needs a root or a terminal")
        return PrizeArborescence(task, rootless_graph(task))
    build = layered_graph if needs_layers(task, compact) else flat_graph
    return PrizeArborescence(task, build(task, task.roots, reduce=reduce), compact=compact)
