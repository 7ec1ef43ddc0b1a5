"""The facility tree as an arborescence, whose terminals are the customers. Opening and serving are arcs in it."""

import numpy as np

from exact.arborescence.digraph import OPEN, Digraph
from exact.arborescence.dual_ascent import Ascent
from exact.arborescence.model import Arborescence, digraph_hint, needs_layers
from exact.arborescence.proof import ArborescenceProof
from exact.facility.digraphs import served_flat_graph, served_layered_graph, with_customers
from exact.path_flows.proof import by_layers, by_path_flows
from exact.scope import Scope, Subproblem
from instances.arrays import Floats, Ints
from instances.methods import Method
from instances.rules import Diameter, HopLimit, Leaves, LengthLimit
from instances.solution import Design
from instances.tasks.hint import Hint
from instances.tasks.tree import TreeTask
from instances.tasks.variants import FacilityTask


def facility_hint(task: FacilityTask, graph: Digraph, arc_value: Floats) -> Hint:
    opens = (arc_value > 1e-3) & (graph.level[graph.head] == OPEN)
    opened = np.bincount(graph.origin[graph.head[opens]], arc_value[opens], task.graph.size)
    return digraph_hint(graph, arc_value)._replace(opened=opened)


class FacilityArborescence(Arborescence):
    task: FacilityTask

    def __init__(self, task: FacilityTask, graph: Digraph, ascent: Ascent | None = None) -> None:
        super().__init__(task, graph, ascent)
        self.model.offset += task.prepaid

    def decode(self, x: Floats) -> Design:
        opened = self.graph.origin[(self.graph.level == OPEN) & (x[self.y] > 0.5)]
        return self.task.served_design(*self._tree(x), opened)

    def hint(self, x: Floats) -> Hint:
        return facility_hint(self.task, self.graph, x[: len(self.x)])


def whole_facility_tree(task: FacilityTask, reduce: bool) -> FacilityArborescence:
    build = served_layered_graph if needs_layers(task, False) else served_flat_graph
    return FacilityArborescence(task, build(task, task.roots, reduce=reduce))


class FacilityProof(ArborescenceProof[FacilityTask]):
    flat_bound_first = False

    @property
    def offset(self) -> float:
        return self.task.prepaid

    def layered_graph(self, task: FacilityTask, roots: Ints) -> Digraph:
        return served_layered_graph(task, roots, reduce=self.scope.reduce, most=self.most_arcs)

    def flat_graph(self, roots: Ints) -> Digraph:
        return served_flat_graph(self.task, roots, reduce=self.scope.reduce, most=self.most_arcs)

    @property
    def core(self) -> TreeTask:
        return self.task.core

    def completed(self, core: Digraph) -> Digraph:
        return with_customers(self.task, core, True, self.most_arcs)

    def model(self, graph: Digraph, ascent: Ascent | None) -> Arborescence:
        return FacilityArborescence(self.task, graph, ascent)

    def hint(self, graph: Digraph, arc_value: Floats) -> Hint:
        return facility_hint(self.task, graph, arc_value)

    def anchors(self) -> Ints:
        """Every solution holds a facility of each customer. These are those of the customer with the fewest."""
        service = self.task.service
        return service.column[service.row == np.argmin(np.bincount(service.row, minlength=1))]


def _layered(task: FacilityTask, scope: Scope) -> list[Subproblem]:
    return by_layers(FacilityProof, task, scope)


def _path_flows(task: FacilityTask, scope: Scope) -> list[Subproblem]:
    return by_path_flows(FacilityProof, task, scope)


LAYERED_FACILITIES = Method("layered graph", _layered, keeps=[HopLimit, Diameter, Leaves])
PATH_FLOW_FACILITIES = Method("path flows", _path_flows, keeps=[HopLimit, LengthLimit, Leaves])
