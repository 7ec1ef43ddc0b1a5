"""A tree model without layers, in which the nodes that come too late get a flow of their own that is in time.

With a flow for every node this is the hop-indexed flow model of Gouveia (1998). A few of the farthest give nearly all
of its bound. Each flow is one unit from the root to its goal, within the limits and within the arcs of the tree.
"""

import copy
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from exact.arborescence.model import Arborescence
from exact.models.model import CutFamily, LpPoint
from exact.models.rows import NO_ROWS, Rows, linear, stack
from exact.path_flows.contracted import Contracted
from exact.path_flows.networks import FlowNetwork
from exact.path_flows.windows import ResourceWindows
from instances.arrays import Floats, Ints, as_ints, indices, starts
from instances.graphs.algorithms.paths import ShortestPaths, cheapest_paths
from instances.graphs.costs import Lists
from instances.solution import Design
from instances.tasks.hint import Hint


class _Flow(NamedTuple):
    goal: int
    network: FlowNetwork
    columns: Ints  # By transition.
    first_row: int  # It has a row for each state, then one for each resource, and then one for each arc.
    arc_row: Ints  # By transition: which of the last rows it is in.


class PathFlowModel:
    """A formulation of the full task, on the arborescence model of the contracted one."""

    def __init__(self, inner: Arborescence, contracted: Contracted[Any]) -> None:
        self.inner = inner
        self.contracted = contracted
        self.model = inner.model
        self.graph = inner.graph
        self.windows = ResourceWindows(inner.graph, contracted.task, contracted.resources)
        self.flows = list[_Flow]()
        self.start = inner.start
        self.penalties = inner.penalties
        self.model.offset += contracted.reduced.fixed_cost
        self.model.families.append(CutFamily("path", self._path_cuts, waits=True))
        self.late_point: Floats | None = None  # The last integral point that broke a limit.

    def fork(self) -> "PathFlowModel":
        """A copy that can gain flows by itself, while other branches go on with this one."""
        other = copy.copy(self)
        model = self.model
        families = [*model.families[:-1], model.families[-1]._replace(separate=other._path_cuts)]
        other.model = replace(model, names=list(model.names), rows=list(model.rows), families=families)
        other.inner = copy.copy(self.inner)
        other.inner.model = other.model
        other.flows = list(self.flows)
        other.late_point = None
        return other

    @property
    def flow_columns(self) -> int:
        return sum(len(flow.columns) for flow in self.flows)

    def add_flow(self, goal: int, network: FlowNetwork) -> None:
        first_row = sum(rows.size for rows in self.model.rows)
        arcs, arc_row = np.unique(network.arc, return_inverse=True)
        columns = self.model.variables("f", len(arc_row), binary=False)
        flow = _Flow(goal, network, columns, first_row, arc_row)
        self.model.rows += [self._conservation(flow), self._in_time(flow), self._within_tree(flow, arcs)]
        self.flows.append(flow)

    def _conservation(self, flow: _Flow) -> Rows:
        """f(in(s)) = f(out(s)) at each state s, but y_goal leaves the first and enters the last."""
        network = flow.network
        inflow = network.head, flow.columns, 1
        outflow = network.tail, flow.columns, -1
        ends = as_ints([0, network.states - 1]), self.inner.y[flow.goal], [1, -1]
        return linear(network.states, inflow, outflow, ends, lower=0, upper=0)

    def _in_time(self, flow: _Flow) -> Rows:
        """use f <= due y_goal, for each limit."""
        use = flow.network.use
        due = flow.network.due
        limit = indices(len(due))
        return linear(len(due), (limit[:, None], flow.columns, -use), (limit, self.inner.y[flow.goal], due), lower=0)

    def _within_tree(self, flow: _Flow, arcs: Ints) -> Rows:
        """f(the transitions that take arc a) <= x_a."""
        return linear(len(arcs), (flow.arc_row, flow.columns, -1), (indices(len(arcs)), self.inner.x[arcs], 1), lower=0)

    def _path_cuts(self, point: LpPoint) -> Rows:
        """x(P) <= |P| - 1 for a path P from the root that is too long, at an integral point."""
        value = point.x[self.inner.x]
        if np.abs(value - np.rint(value)).max() > 1e-5:
            return NO_ROWS
        excess, parent = self.windows.excess(np.where(value > 0.5, 1.0, np.inf))
        # The shortest such paths end at the first node that is late.
        late = np.flatnonzero((excess > 0) & (excess[parent] <= 0) & (parent >= 0))
        paths = [self._path(parent, node) for node in late[:50].tolist()]
        if paths:
            self.late_point = point.x
        return stack([linear(1, (0, self.inner.x[path], -1), lower=1 - len(path)) for path in paths])

    def _path(self, parent: Ints, node: int) -> Ints:
        """The arcs from the source to a node."""
        nodes = [node]
        while nodes[-1] > 0:
            nodes.append(parent[nodes[-1]])
        return self.graph.arcs_between(as_ints(nodes[:0:-1]), as_ints(nodes[-2::-1]))

    def encode(self, design: Design) -> Floats | None:
        small = self.contracted.projected(design)
        x = None if small is None else self.inner.encode(small)
        if x is None:
            return None
        for flow in self.flows:
            network = flow.network
            in_tree = np.flatnonzero(x[self.inner.x[network.arc]] > 0)
            parent = _paths_in(network, in_tree, np.ones(len(in_tree))).parent
            on_path = np.zeros(network.states, np.bool_)
            state = network.states - 1
            while parent[state] >= 0:
                on_path[state] = True
                state = parent[state]
            head = network.head[in_tree]
            x[flow.columns[in_tree]] = on_path[head] & (parent[head] == network.tail[in_tree])
            if on_path[-1] != x[self.inner.y[flow.goal]]:
                return None
        return x

    def decode(self, x: Floats) -> Design:
        return self.contracted.lifted(self.inner.decode(x))

    def hint(self, x: Floats) -> Hint:
        return self.contracted.lifted_hint(self.inner.hint(x))


def _paths_in(network: FlowNetwork, transitions: Ints, cost: Floats) -> ShortestPaths:
    """From the first state, over the given transitions."""
    lists = Lists(starts(network.tail[transitions], network.states), network.head[transitions], cost)
    return cheapest_paths(lists, np.zeros(1, np.int64))
