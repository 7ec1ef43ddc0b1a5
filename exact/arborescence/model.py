"""The default model of every tree problem: the directed cut model of a Steiner arborescence (Wong 1984).

On a layered graph it is the model of Gouveia, Simonetti and Uchoa (2011), whose LP is the strongest known for hop
limits. On a flat graph, paths that are too long are cut off one by one. Flow balance is from Koch and Martin (1998).
"""

import numpy as np

from exact.arborescence.cuts import write_group_cuts, write_parent_cuts
from exact.arborescence.digraph import CUSTOMER, OPEN, SOURCE_LEVEL, Digraph
from exact.arborescence.dual_ascent import Ascent
from exact.arborescence.layered import flat_graph, layered_graph
from exact.models.flow import CutStyle, SupportGraph, Targets, violated_sets
from exact.models.model import CutFamily, LpPoint, Model, WarmStart, values_of
from exact.models.rows import NO_ROWS, CutWriter, Rows, linear
from instances.arrays import Bools, Floats, Ints, as_ints, indices, mask
from instances.solution import Design
from instances.tasks.hint import Hint
from instances.tasks.tree import TreeTask

_CORE_ARCS = 4  # Into each node. The first-order method starts with these, and prices the others in.


def digraph_hint(graph: Digraph, arc_value: Floats) -> Hint:
    used = np.flatnonzero((arc_value > 1e-3) & (graph.level[graph.head] >= 0))
    tail, head = graph.tail[used], graph.head[used]
    return Hint(graph.origin[tail], graph.origin[head], arc_value[used], graph.level[head] if graph.layered else None)


class Arborescence:
    """A variable x per arc, y per node and z per group.

    Parameters
    ----------
    ascent
        A dual ascent on the graph, for the first-order method to start from.
    compact
        State the parent rows at once and separate nothing. On a layered graph this is the hop-indexed model.
    """

    group_sign = -1  # That of z in its group's row. It is 1 where z says that the group is left out.

    def __init__(self, task: TreeTask, graph: Digraph, ascent: Ascent | None = None, *, compact: bool = False) -> None:
        self.task = task
        self.graph = graph
        self._ascent = ascent
        model = Model()
        self.model = model
        # Branching decides first on facilities and prizes, then on other groups, then on copies, and last on arcs.
        self.x = model.variables("x", len(graph.tail), graph.cost, binary=graph.level[graph.head] != CUSTOMER)
        self.y = model.variables("y", graph.size, priority=np.where(graph.level == OPEN, 3, 1))
        self.z = self.group_variables((np.diff(graph.members.start) > 0) & ~graph.required)
        model.lower[self.y[0]] = 1.0
        model.rows += [self._indegree(), self._groups(), *self._centre(), *self.side_rows()]
        if compact:
            model.rows.append(self._all_parent_rows())
            return
        model.rows.append(self._flow_balance())
        model.families += [CutFamily("parent", self._parent_cuts), CutFamily("connectivity", self._group_cuts)]
        if not graph.layered and task.can_bind:
            model.families.append(CutFamily("path", self._path_cuts, waits=True))

    def group_variables(self, optional: Bools) -> Ints:
        """Add z for the optional groups that have a node, with what the prizes add to the objective."""
        graph = self.graph
        self.model.offset -= float(graph.prize[graph.required].sum())
        return self.model.variables_where("z", optional, -graph.prize, priority=2 + (graph.prize > 0))

    def group_columns(self, groups: Ints) -> Ints:
        """The columns of z that are 1 in a tree which holds these groups."""
        columns = self.z[groups]
        return columns[columns >= 0]

    def _indegree(self) -> Rows:
        """x(in(v)) = y_v, and x(out(source)) = y_source = 1."""
        graph = self.graph
        terms = (graph.head, self.x, 1), (0, self.x[graph.tail == 0], 1), (indices(graph.size), self.y, -1)
        return linear(graph.size, *terms, lower=0, upper=0)

    def _groups(self) -> Rows:
        """y(G) = z_G, which is 1 for a required group."""
        graph = self.graph
        present = graph.required | (self.z >= 0)
        row = np.where(present, np.cumsum(present, dtype=np.int64) - 1, -1)
        side = graph.required[present] | (self.group_sign > 0)
        terms = (row[graph.group[1:]], self.y[1:], 1), (row, self.z, self.group_sign)
        return linear(len(side), *terms, lower=side, upper=side)

    def _centre(self) -> list[Rows]:
        """y(level 1) <= 1: with an odd diameter there is only one central edge."""
        if not (self.task.has_central_edge and self.graph.layered):
            return []
        return [linear(1, (0, self.y[self.graph.level == 1], 1), upper=1)]

    def side_rows(self) -> list[Rows]:
        """The rows that a variant of the problem adds."""
        return []

    def _flow_balance(self) -> Rows:
        """y_v <= x(out(v)) for a node that is not worth being a leaf. Such a leaf can be cut off at no loss."""
        graph = self.graph
        inner = ~graph.wanted & (graph.level != 0) & (graph.level != SOURCE_LEVEL)
        row = np.where(inner, np.cumsum(inner, dtype=np.int64) - 1, -1)
        return linear(int(inner.sum()), (row[graph.tail], self.x, 1), (row, self.y, -1), lower=0)

    def _all_parent_rows(self) -> Rows:
        """x(u to G) <= y_u."""
        graph = self.graph
        groups = len(self.graph.required)
        pairs, row = np.unique(graph.tail * groups + graph.group[graph.head], return_inverse=True)
        return linear(len(pairs), (row, self.x, -1), (indices(len(pairs)), self.y[pairs // groups], 1), lower=0)

    def _parent_cuts(self, point: LpPoint) -> Rows:
        writer = CutWriter.empty(point.alive)
        graph = self.graph
        write_parent_cuts(writer, graph.leaving, graph.by_tail, graph.group, point.x, point.tolerance)
        return writer.rows()

    def _group_cuts(self, point: LpPoint) -> Rows:
        """x(in(W)) >= y(G) for each group G and node set W that holds it."""
        graph = self.graph
        used = np.flatnonzero(point.x[: len(self.x)] > point.tolerance / 20)
        network = SupportGraph(graph.size, 0, graph.tail[used], graph.head[used], point.x[used])
        inflow = np.bincount(graph.group[network.head], network.capacity, len(graph.required))
        unlimited = np.full(graph.size - 1, np.inf)
        targets = Targets(graph.members.start, graph.members.other, unlimited, inflow.astype(float))
        writer = CutWriter.empty(point.alive)
        sets = violated_sets(network, targets, CutStyle(nested=2, chained=not graph.layered), point.tolerance)
        write_group_cuts(writer, sets, graph.entering, graph.group, np.zeros(len(sets.target)))
        return writer.rows()

    def _path_cuts(self, point: LpPoint) -> Rows:
        """x(P) <= |P| - 1 for a path P that is too long, at an integral point of a flat graph."""
        graph = self.graph
        value = point.x[: len(self.x)]
        if np.abs(value - np.rint(value)).max() > 1e-5:
            return NO_ROWS
        path = as_ints(self.task.overlong_path(*self._tree(point.x)))
        if not len(path):
            return NO_ROWS
        off_path = -2  # It is next to no place on the path.
        place = np.full(self.task.graph.size, off_path, np.int64)
        place[path] = indices(len(path))
        copies = graph.level >= 0
        place_of_copy = np.where(copies, place[np.where(copies, graph.origin, 0)], off_path)
        on_path = np.abs(place_of_copy[graph.tail] - place_of_copy[graph.head]) == 1  # In either direction.
        return linear(1, (0, self.x[on_path], -1), lower=2 - len(path))

    def _tree(self, x: Floats) -> tuple[int, Ints]:
        """The root and the edges at an integral point."""
        graph = self.graph
        chosen = np.flatnonzero(x[self.x] > 0.5)
        tail, head = graph.tail[chosen], graph.head[chosen]
        real = (tail > 0) & (graph.level[head] >= 0)
        root = graph.origin[head[tail == 0]] if (tail == 0).any() else self.task.roots
        return int(root[0]), np.column_stack((graph.origin[tail[real]], graph.origin[head[real]]))

    def decode(self, x: Floats) -> Design:
        return self.task.design(*self._tree(x))

    def encode(self, design: Design) -> Floats | None:
        arcs = arcs_of(self.task, self.graph, design)
        if (arcs < 0).any():
            return None
        heads = self.graph.head[arcs]
        return self.model.vector(self.x[arcs], self.y[:1], self.y[heads], self.group_columns(self.graph.group[heads]))

    def hint(self, x: Floats) -> Hint:
        return digraph_hint(self.graph, x[: len(self.x)])

    def start(self) -> WarmStart:
        """The most promising arcs, and the ascent's cuts with multipliers that give the same bound."""
        graph = self.graph
        ascent = self._ascent
        ranking = graph.cost if ascent is None else ascent.reduced_cost
        order = np.lexsort((graph.cost, ranking, graph.head))
        rank = indices(len(order)) - graph.entering.start[graph.head]
        core = ~mask(self.model.size, order[(rank >= _CORE_ARCS) & (ranking[order] > 0)])
        core[self.x[np.isin(graph.level[graph.tail], (SOURCE_LEVEL, 0))]] = True
        if ascent is None:
            return WarmStart(core)
        writer = CutWriter.empty(self.model.upper > 0, len(ascent.amount), 4_000_000)
        # A cut is written with indegree and group equations substituted, so those take over its multiplier.
        indegree = write_group_cuts(writer, ascent.sets, graph.entering, graph.group, ascent.amount)
        indegree[0] -= ascent.rebate
        cuts = writer.rows()
        amount = ascent.amount[: cuts.size]
        by_group = np.bincount(ascent.sets.target[: cuts.size], amount, len(graph.required))
        return WarmStart(core, cuts, amount, np.concatenate((indegree, by_group[graph.required | (self.z >= 0)])))

    def arc_penalties(self, reduced_cost: Floats) -> Floats:
        """What each arc adds to the bound, with its head."""
        graph = self.graph
        penalty = np.maximum(reduced_cost, 0.0)
        node = penalty[self.y] + np.maximum(-self.group_sign * values_of(reduced_cost, self.z[graph.group]), 0.0)
        return penalty[self.x] + node[graph.head]

    def penalties(self, reduced_cost: Floats) -> Floats:
        """An arc brings with it a path from the source, and one onwards to a wanted node."""
        graph = self.graph
        penalty = np.maximum(reduced_cost, 0.0)
        own = self.arc_penalties(reduced_cost)
        forward, backward = graph.path_costs(own)
        penalty[self.x] = forward[graph.tail] + own + backward[graph.head]
        penalty[self.y] = forward + backward
        return penalty


def needs_layers(task: TreeTask, compact: bool) -> bool:
    """For a model of the whole problem, with all roots at once."""
    return task.can_bind or compact or task.diameter is not None


def whole_tree(task: TreeTask, reduce: bool, compact: bool = False) -> Arborescence:
    build = layered_graph if needs_layers(task, compact) else flat_graph
    return Arborescence(task, build(task, task.roots, reduce=reduce), compact=compact)


def arcs_of(task: TreeTask, graph: Digraph, design: Design) -> Ints:
    """The arcs that stand for a design, with -1 for each that the graph lacks."""
    level, parent = task.hang(design)
    nodes = np.flatnonzero(level >= 0)
    copy = np.zeros(task.graph.size + 1, np.int64)  # The last entry is the source, as the parent of the root.
    copy[nodes] = graph.nodes_at(nodes, level[nodes] if graph.layered else np.minimum(level[nodes], 1))
    if not task.required.any() and task.diameter is None:  # A tree that lies anywhere has no copies on level 0.
        copy[nodes] = graph.nodes_at(nodes, 1)
    facilities = np.unique(design.server)
    customers = indices(len(design.server))
    # The arcs of the tree come first, then those that open a facility, and then those that serve a customer.
    tails = copy[parent[nodes]], copy[facilities], graph.nodes_at(design.server, OPEN)
    heads = copy[nodes], graph.nodes_at(facilities, OPEN), graph.nodes_at(customers, CUSTOMER)
    return graph.arcs_between(np.concatenate(tails), np.concatenate(heads))
