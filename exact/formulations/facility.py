"""The facility tree models of Ljubić and Gollowitzer (2013). Numbers are the paper's."""

import numpy as np

from exact.arborescence.digraph import CUSTOMER, OPEN
from exact.arborescence.layered import MAX_ARCS
from exact.arborescence.model import arcs_of, digraph_hint
from exact.facility.digraphs import served_layered_graph
from exact.formulations.cuts import DirectedCuts, feeding_rows, tree_in
from exact.models.model import CutFamily, Model, values_of
from exact.models.rows import Rows, each, linear
from instances.arrays import Floats, Ints, indices, least_by, matches
from instances.errors import TooLarge
from instances.solution import Design
from instances.tasks.hint import Hint
from instances.tasks.variants import FacilityTask


class ConnectedFacilities:
    """X per arc of the layered core, z per site, and x per assignment from a site.

    In LG_x a site is a facility, fed by arcs from all its copies. In LG_xz, with `layered_service`, every copy is
    a site. With a diameter the source feeds one of all possible centres, as section 6 suggests.

    Parameters
    ----------
    variant
        "cut-f", "cut-f+", "cut-r", "cut-sa" or "hop".
    """

    def __init__(self, task: FacilityTask, reduce: bool, *, variant: str, layered_service: bool) -> None:
        self.task = task
        self.variant = variant
        self.model = Model(offset=task.prepaid)
        self.graph = served_layered_graph(task, task.roots, reduce=reduce)
        graph = self.graph
        model = self.model
        kind = graph.level[graph.head]
        opening = np.flatnonzero(kind == OPEN)
        serving = np.flatnonzero(kind == CUSTOMER)
        if layered_service:
            if np.bincount(graph.head[opening], minlength=graph.size)[graph.tail[serving]].sum() > MAX_ARCS:
                raise TooLarge
            self.sites = graph.tail[opening]
            self.facility = graph.head[opening]
            price = graph.cost[opening]
        else:
            self.sites = self.facility = np.unique(graph.head[opening])
            price = least_by(graph.head[opening], graph.cost[opening], graph.size)[self.sites]
        self.site_of, offer = matches(self.facility, graph.tail[serving])
        self.offer = serving[offer]
        feeds_sites = not layered_service and variant != "hop"
        arc_cost = np.where((kind == OPEN) & (variant != "cut-sa"), 0.0, graph.cost)
        priority = (kind == OPEN) & (variant == "cut-sa")
        self.X = model.variables_where("X", (kind >= 0) | ((kind == OPEN) & feeds_sites), arc_cost, priority=priority)
        self.z = model.variables_where("z", np.full(len(self.sites), variant != "cut-sa"), price, priority=1)
        self.x = model.variables("x", len(self.offer), graph.cost[self.offer], binary=variant == "cut-sa")
        model.rows += [self._centre(), self._assignment()]
        if variant != "cut-sa":
            model.rows.append(self._coupling())
        if variant == "hop":
            model.rows += [self._feeding(), self._open_if_entered(opening)]
            return
        if reduce:
            model.rows.append(self._flow_balance())
        if variant in ("cut-r", "cut-sa"):
            model.families.append(CutFamily("customer", self._customer_cuts()))
        else:
            model.families.append(CutFamily("facility", self._facility_cuts()))

    def _centre(self) -> Rows:
        """One root, and with an odd diameter at most one central edge."""
        graph = self.graph
        central_edges = self.X[(graph.level[graph.head] == 1) & self.task.has_central_edge]
        return linear(2, (0, self.X[graph.tail == 0], 1), (1, central_edges, 1), lower=[1, 0], upper=1)

    def _assignment(self) -> Rows:
        """(2), (11): each customer is assigned once."""
        customer = self.graph.origin[self.graph.head[self.offer]]
        return linear(self.task.service.shape[0], (customer, self.x, 1), lower=1, upper=1)

    def _coupling(self) -> Rows:
        """(3), (12): x_jk <= z_j."""
        return each((self.z[self.site_of], 1), (self.x, -1), lower=0)

    def _feeding(self) -> Rows:
        """(19): an arc on one level needs an arc into its tail on the level before, from another node."""
        graph = self.graph
        core = self.X >= 0
        return feeding_rows(graph.tail[core], graph.head[core], graph.group, self.X[core], graph.level < 0)

    def _open_if_entered(self, opening: Ints) -> Rows:
        """(20): X(into any copy of j) >= z_j."""
        graph = self.graph
        site = np.full(self.graph.size, -1, np.int64)
        site[graph.tail[opening]] = np.searchsorted(self.sites, graph.head[opening])
        return linear(len(self.z), (site[graph.head], self.X, 1), (indices(len(self.z)), self.z, -1), lower=0)

    def _flow_balance(self) -> Rows:
        """X(in(v)) <= X(out(v)) for each node below the root, where assignments count as leaving a site."""
        graph = self.graph
        terms = (graph.head, self.X, -1), (graph.tail, self.X, 1), (self.sites[self.site_of], self.x, 1)
        return linear(graph.size, *terms, lower=0).take(np.flatnonzero(graph.level > 0))

    def _facility_cuts(self) -> DirectedCuts:
        """(1), (10): X(in(W)) >= z_i for a site in W. (8): the sum of z over a facility's copies, if W holds all."""
        graph = self.graph
        core = self.X >= 0
        target = np.unique(self.facility, return_inverse=True)[1] if self.variant == "cut-f+" else indices(len(self.z))
        return DirectedCuts(graph.tail[core], graph.head[core], self.X[core], target, self.sites, target, self.z)

    def _customer_cuts(self) -> DirectedCuts:
        """(9), (18): X(in(W)) + x(in(W)) >= 1 if W holds a customer."""
        graph = self.graph
        core = self.X >= 0
        customers = np.flatnonzero(self.graph.level == CUSTOMER)
        tail = np.append(graph.tail[core], self.sites[self.site_of])
        head = np.append(graph.head[core], graph.head[self.offer])
        return DirectedCuts(tail, head, np.append(self.X[core], self.x), indices(len(customers)), customers)

    def _usage(self, x: Floats) -> Floats:
        """How much each node is used as a facility."""
        usage = np.zeros(self.task.graph.size)
        np.maximum.at(usage, self.graph.origin[self.facility[self.site_of]], x[self.x])
        return usage

    def decode(self, x: Floats) -> Design:
        root, edges = tree_in(self.graph, np.flatnonzero(values_of(x, self.X) > 0.5))
        opened = np.flatnonzero(self._usage(x) > 1e-4)
        return self.task.served_design(self.task.root if root < 0 else root, edges, opened)

    def encode(self, design: Design) -> Floats | None:
        graph = self.graph
        arcs = arcs_of(self.task, self.graph, design)
        if (arcs < 0).any():
            return None
        opened = np.isin(self.facility, graph.head[arcs]) & np.isin(self.sites, graph.head[arcs])
        assigned = np.isin(self.offer, arcs) & opened[self.site_of]
        columns = np.concatenate((self.X[arcs], self.z[opened], self.x[assigned]))
        return self.model.vector(columns[columns >= 0])

    def hint(self, x: Floats) -> Hint:
        return digraph_hint(self.graph, values_of(x, self.X))._replace(opened=self._usage(x))
