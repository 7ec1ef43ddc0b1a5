"""A tree model without layers, in which the nodes that come too late get a flow of their own that is in time.

With a flow for every node this is the hop-indexed flow model of Gouveia (1998). A few of the farthest give nearly all
of its bound.
"""

import copy
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from exact.arborescence.model import Arborescence
from exact.models.model import Family, Point
from exact.models.rows import NO_ROWS, Rows, linear, stack
from exact.path_flows.contracted import Contracted
from exact.path_flows.networks import Corridor
from exact.path_flows.windows import Windows
from instances.arrays import Bools, Floats, Ints, as_ints, indices, starts
from instances.graphs.algorithms.paths import cheapest_paths
from instances.graphs.costs import Lists
from instances.solution import Design
from instances.tasks.hint import Hint


class _Flow(NamedTuple):
    goal: int
    corridor: Corridor
    columns: Ints  # By step.
    first_row: int  # Its rows are one a stop, then one a limit, then one an arc.
    link: Ints  # By step: which of the last rows it is in.


class RoutedModel:
    """A formulation of the full task, on the arborescence model of the contracted one."""

    def __init__(self, inner: Arborescence, contracted: Contracted[Any]) -> None:
        self.inner = inner
        self.contracted = contracted
        self.model = inner.model
        self.graph = inner.graph
        self.windows = Windows(inner.graph, contracted.task, contracted.limits)
        self.flows = list[_Flow]()
        self.start = inner.start
        self.penalties = inner.penalties
        self.model.offset += contracted.shrunk.fixed_cost
        self.model.families.append(Family("path", self._path_cuts, waits=True))
        self.late_point: Floats | None = None  # The last integral point that broke a limit.

    def fork(self) -> "RoutedModel":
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

    def add_flow(self, goal: int, corridor: Corridor) -> None:
        first_row = sum(rows.size for rows in self.model.rows)
        arcs, link = np.unique(corridor.arc, return_inverse=True)
        flow = _Flow(goal, corridor, self.model.variables("f", len(link), binary=False), first_row, link)
        self.model.rows += [self._conservation(flow), self._in_time(flow), self._within_tree(flow, arcs)]
        self.flows.append(flow)

    def _conservation(self, flow: _Flow) -> Rows:
        """f(in(s)) = f(out(s)) at each stop s, but y_goal leaves the first and enters the last."""
        tail, head, _, stops, _, _ = flow.corridor
        ends = as_ints([0, stops - 1]), self.inner.y[flow.goal], [1, -1]
        return linear(stops, (head, flow.columns, 1), (tail, flow.columns, -1), ends, lower=0, upper=0)

    def _in_time(self, flow: _Flow) -> Rows:
        """use f <= due y_goal, for each limit."""
        use = flow.corridor.use
        due = flow.corridor.due
        limit = indices(len(due))
        return linear(len(due), (limit[:, None], flow.columns, -use), (limit, self.inner.y[flow.goal], due), lower=0)

    def _within_tree(self, flow: _Flow, arcs: Ints) -> Rows:
        """f(the steps that take arc a) <= x_a."""
        return linear(len(arcs), (flow.link, flow.columns, -1), (indices(len(arcs)), self.inner.x[arcs], 1), lower=0)

    def polished(self, y: Floats, alive: Bools) -> Floats:
        """With the best multipliers for each stop, given the others: its distance from the source."""
        y = y.copy()
        for flow in self.flows:
            tail, head, _, stops, use, _ = flow.corridor
            timing = flow.first_row + stops
            price = y[timing + len(use) + flow.link] + (y[timing : timing + len(use), None] * use).sum(axis=0)
            lists = Lists(starts(tail, stops), head, np.where(alive[flow.columns], np.maximum(price, 0), np.inf))
            distance = cheapest_paths(lists, np.zeros(1, np.int64))[0]
            if distance[-1] < np.inf:
                y[flow.first_row : timing] = np.minimum(distance, distance[-1])
        return y

    def _path_cuts(self, point: Point) -> Rows:
        """x(P) <= |P| - 1 for a path P from the root that is too long, at an integral point."""
        value = point.x[self.inner.x]
        if np.abs(value - np.rint(value)).max() > 1e-5:
            return NO_ROWS
        excess, parent = self.windows.excess(np.where(value > 0.5, 1.0, np.inf))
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
        for flow in self.flows if x is not None else ():
            assert x is not None
            tail, head, arc, stops, _, _ = flow.corridor
            taken = np.flatnonzero(x[self.inner.x[arc]] > 0)
            parent = cheapest_paths(
                Lists(starts(tail[taken], stops), head[taken], np.ones(len(taken))), np.zeros(1, np.int64)
            )[2]
            on_path = np.zeros(stops, np.bool_)
            stop = stops - 1
            while parent[stop] >= 0:
                on_path[stop] = True
                stop = parent[stop]
            x[flow.columns[taken]] = on_path[head[taken]] & (parent[head[taken]] == tail[taken])
            if on_path[-1] != x[self.inner.y[flow.goal]]:
                return None
        return x

    def decode(self, x: Floats) -> Design:
        return self.contracted.lifted(self.inner.decode(x))

    def hint(self, x: Floats) -> Hint:
        return self.contracted.lifted_hint(self.inner.hint(x))
