"""The facility tree as an arborescence, whose terminals are the customers. Opening and serving are arcs in it."""

from functools import cached_property, partial

import numpy as np

from exact.arborescence.digraph import CUSTOMER, OPEN, Digraph
from exact.arborescence.dual_ascent import Ascent
from exact.arborescence.model import Arborescence, digraph_hint, needs_layers
from exact.arborescence.proof import ArborescenceProof
from exact.facility.digraphs import served_flat_graph, served_layered_graph, with_customers
from exact.models.model import CutFamily, LpPoint
from exact.models.rows import Rows, linear
from exact.path_flows.proof import by_layers, by_path_flows
from instances.arrays import Floats, Ints, find, indices
from instances.methods import Method
from instances.rules import Diameter, FacilityCapacity, HopLimit, Leaves, LengthLimit
from instances.solution import Design
from instances.tasks.hint import Hint
from instances.tasks.tree import TreeTask
from instances.tasks.variants import FacilityTask
from instances.terms import Assignments, Openings

_CAPACITY_UNITS = 20_000  # At most. With more, a solver's tolerance would blur single units.


def facility_hint(task: FacilityTask, graph: Digraph, arc_value: Floats) -> Hint:
    opens = (arc_value > 1e-3) & (graph.level[graph.head] == OPEN)
    opened = np.bincount(graph.origin[graph.head[opens]], arc_value[opens], task.graph.size)
    return digraph_hint(graph, arc_value)._replace(opened=opened)


class FacilityArborescence(Arborescence):
    task: FacilityTask

    def __init__(self, task: FacilityTask, graph: Digraph, ascent: Ascent | None = None) -> None:
        super().__init__(task, graph, ascent)
        self.model.offset += task.prepaid
        if task.fills_up:
            self._add_capacities()

    @cached_property
    def _offers(self) -> tuple[Ints, Ints, Ints]:
        """The arcs that serve a customer, with their facilities and customers."""
        graph = self.graph
        arcs = np.flatnonzero(graph.level[graph.head] == CUSTOMER)
        return arcs, graph.origin[graph.tail[arcs]], graph.origin[graph.head[arcs]]

    def _add_capacities(self) -> None:
        """Without capacities, some optimum of the LP serves each customer whole. With them, that is asked for."""
        demand, capacity = self.task.loads
        arcs, facility, customer = self._offers
        self.model.binary[self.x[arcs]] = True
        self.model.upper[self.x[arcs[demand[customer] > capacity[facility]]]] = 0.0
        sites = np.flatnonzero(self.graph.level == OPEN)
        most = np.minimum(capacity[self.graph.origin[sites]], demand.sum())
        fewest = np.count_nonzero(np.cumsum(np.append(0, -np.sort(-most))) < demand.sum())
        self.model.rows.append(linear(1, (0, self.y[sites], 1), lower=fewest))
        self.model.rows.append(self._capacity_rows(sites[(most > 0) & (most < demand.sum())]))
        self.model.families.append(CutFamily("cover", self._cover_cuts))

    def _capacity_rows(self, sites: Ints) -> Rows:
        """d(customers of j) <= Q_j y_j (Gollowitzer, Gendron and Ljubić 2013).

        Demands with many digits are rounded down to coarser units. Each row is divided by a power of two near Q_j.
        """
        demand, capacity = self.task.loads
        arcs, _, customer = self._offers
        row = find(sites, self.graph.tail[arcs])
        most = capacity[self.graph.origin[sites]]
        unit = np.ceil(most / _CAPACITY_UNITS)
        most = most // unit
        scale = 2.0 ** -np.floor(np.log2(most))
        arcs, customer, row = arcs[row >= 0], customer[row >= 0], row[row >= 0]
        taken = np.minimum(demand[customer] // unit[row], most[row]) * scale[row]
        return linear(
            len(sites), (row, self.x[arcs], -taken), (indices(len(sites)), self.y[sites], most * scale), lower=0
        )

    def _cover_cuts(self, point: LpPoint) -> Rows:
        """x(C) <= |C| - 1 for the customers C of a facility that the coarse units have let overflow."""
        demand, capacity = self.task.loads
        arcs, facility, customer = self._offers
        chosen = np.flatnonzero((point.x[self.x[arcs]] > 1 - 1e-5) & (demand[customer] > 0))
        load = np.bincount(facility[chosen], demand[customer[chosen]], len(capacity))
        chosen = chosen[(load > capacity)[facility[chosen]]]
        _, row, size = np.unique(facility[chosen], return_inverse=True, return_counts=True)
        return linear(len(size), (row, self.x[arcs[chosen]], -1), lower=1 - size)

    def decode(self, x: Floats) -> Design:
        if self.task.fills_up:
            arcs, facility, customer = self._offers
            is_chosen = x[self.x[arcs]] > 0.5
            server = np.full(len(self.task.customers), -1, np.int64)
            server[customer[is_chosen]] = facility[is_chosen]
            return self.task.assigned_design(*self._tree(x), server)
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


LAYERED_FACILITIES = Method(
    "layered graph",
    partial(by_layers, FacilityProof),
    keeps=[HopLimit, Diameter, Leaves, FacilityCapacity],
    terms=[Assignments, Openings],
)
PATH_FLOW_FACILITIES = Method(
    "path flows",
    partial(by_path_flows, FacilityProof),
    keeps=[HopLimit, LengthLimit, Leaves, FacilityCapacity],
    terms=[Assignments, Openings],
)
