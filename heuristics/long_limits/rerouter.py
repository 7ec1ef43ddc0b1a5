"""Random reroutings of a tree, for the searches that find trees without their limit first."""

from collections.abc import Generator

import numpy as np

from heuristics.destroy_repair.labels import Labels
from heuristics.destroy_repair.limits import LimitedGraph
from heuristics.long_limits.rerouting import Rerouting, reroute
from instances import rates
from instances.arrays import Bools, Floats, Ints
from instances.graphs.costs import rows_of
from instances.incumbent import Incumbent
from instances.tasks.tree import TreeTask

_NOISE = 1.5  # The most that a rerouting adds to an edge, as a share of its cost.


class Rerouter:
    def __init__(self, task: TreeTask, graph: LimitedGraph, incumbent: Incumbent, random: np.random.Generator) -> None:
        self.graph = graph
        self.incumbent = incumbent
        self.random = random
        self.edge_of_arc = task.graph.edge_numbers(rows_of(graph.lists), graph.lists.other)
        self.labels = Labels.empty(task.graph.size, min(40 * task.graph.size, 2_000_000))

    def rerouted(self, parent: Ints, wanted: Bools, cost: Floats) -> Generator[None, None, Ints]:
        """The parents after a rerouting under noisy costs by edge, in a random order. It may still break a limit."""
        random = self.random
        noise = random.uniform(1, 1 + _NOISE * random.random(), len(cost))
        # The terminals with the least room tend to go first, since the others can then branch off their paths.
        tightness = np.clip(np.maximum(*self.graph.shares_used), 1e-3, 1)
        urgency = random.uniform(1, 2, len(parent)) * tightness ** random.uniform(0, 4)
        spare = random.random() ** 2
        parent = np.where(self.graph.relays[parent], parent, -1)  # Whatever hangs from a leaf needs a new path.
        tree = Rerouting.of(parent, wanted, (cost * noise)[self.edge_of_arc], urgency, spare)
        while True:
            reroute(self.graph, tree, self.labels)
            self.incumbent.meter.work += rates.REROUTING(tree.counters.work, 0)
            if not tree.counters.paths_left or self.incumbent.finished:
                break
            yield
        self.incumbent.meter.work += rates.REROUTING(0, len(parent))
        return tree.parent
