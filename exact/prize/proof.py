"""The proof of a prize tree under limits. It differs from that of a Steiner tree in its ascent and its model."""

from functools import partial

from exact.arborescence.digraph import Digraph
from exact.arborescence.dual_ascent import Ascent
from exact.arborescence.layered import rootless_graph
from exact.arborescence.model import Arborescence
from exact.arborescence.proof import ArborescenceProof
from exact.path_flows.proof import by_layers, by_path_flows
from exact.prize.ascent import prize_ascent
from exact.prize.model import PrizeArborescence
from exact.scope import Subproblem
from instances.arrays import Ints
from instances.methods import Method
from instances.rules import HopLimit, Leaves, LengthLimit
from instances.tasks.variants import PrizeTask
from instances.terms import Prizes


class PrizeProof(ArborescenceProof[PrizeTask]):
    flat_bound_first = False

    def subproblems(self) -> list[Subproblem]:
        if self.task.lies_anywhere:
            return [self._flat_then_layered(self.task.roots)]
        return super().subproblems()

    def flat_graph(self, roots: Ints) -> Digraph:
        return rootless_graph(self.task) if self.task.lies_anywhere else super().flat_graph(roots)

    def model(self, graph: Digraph, ascent: Ascent | None) -> Arborescence:
        return PrizeArborescence(self.task, graph, ascent)

    def ascent(self, graph: Digraph, best: Ascent | None, run: int) -> Ascent:
        return prize_ascent(graph, self.scope, self.incumbent.cutoff - self.offset, run)


LAYERED_PRIZES = Method("layered graph", partial(by_layers, PrizeProof), keeps=[HopLimit, Leaves], terms=[Prizes])
PATH_FLOW_PRIZES = Method(
    "path flows", partial(by_path_flows, PrizeProof), keeps=[HopLimit, LengthLimit, Leaves], terms=[Prizes]
)
