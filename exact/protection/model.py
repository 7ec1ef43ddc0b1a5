"""The model of a protected network: loops through the root, and trees that hang from them.

An edge lies in the loops (z), or leads away from them (t). A node lies in the loops (w), and in the network (u). A
terminal needs a flow that runs along the loops, half each way, leaves them at a node, and goes on down the trees. The
cuts of that flow imply the directed cuts of Chimani, Kandyba, Ljubić and Mutzel (2010). Unlike theirs, this model has
no second solution for each way round a loop, which branching would have to rule out too.

In a graph that has not been reduced, a bridge counts as two ways.
"""

from functools import partial

import numpy as np

from exact.models.flow import NodeSets
from exact.models.model import CutFamily, LpPoint, Model, WarmStart, values_of
from exact.models.rows import NO_ROWS, CutWriter, Rows, each, linear, stack
from exact.protection.cuts import ColumnArcs, cuts_of, flow_cuts, parity_cuts
from exact.protection.moats import MOST_ENTRIES, loop_moats, tree_moats
from exact.protection.paths import PathLp
from instances.arrays import Bools, Floats, Ints, as_ints, indices, mask, starts
from instances.deadline import Deadline
from instances.graphs.algorithms.bridges import Walk
from instances.solution import Design
from instances.tasks.hint import Hint
from instances.tasks.protection.core import JUNCTION, PROTECTED
from instances.tasks.protection.task import ProtectionTask


class LoopModel:
    def __init__(self, task: ProtectionTask, reduce: bool) -> None:
        self.task = task
        self.model = Model()
        self.is_reduced = is_reduced = reduce and not task.is_link.any()
        self.paths: PathLp | None = None  # The LP on edges starts from it.
        self.core = core = task.core if is_reduced else task.whole
        size = len(core.need)
        self.is_leaf = np.zeros(size, np.bool_) if is_reduced else task.has_choice
        self.fork = np.full(size, -1, np.int64) if is_reduced else task.forks[0]
        self.ways = np.ones(len(core.one))  # By edge.
        if not is_reduced:
            self.ways[task.walk.via[task.walk.below_bridges]] = 2.0
        self.tail = np.append(core.one, core.other)
        self.head = np.append(core.other, core.one)
        self._add_variables()
        self._add_rows()
        self._add_cut_families()

    def _add_variables(self) -> None:
        model = self.model
        core = self.core
        model.offset = core.paid
        is_root = indices(len(core.need)) == 0
        has_edge = mask(len(core.need), self.head)
        in_loops = is_root | ((core.need == PROTECTED) & ~self.is_leaf) | mask(len(is_root), self.fork[self.fork >= 0])
        has_loops = in_loops[1:].any()
        has_trees = (~in_loops & (core.need > JUNCTION)).any()
        may_loop = is_root | (has_loops & has_edge & ~self.is_leaf)
        self.z = model.variables_where("z", may_loop[core.one] & may_loop[core.other], core.cost)
        may_hang = has_trees & ~in_loops[self.head] & ~self.is_leaf[self.tail]
        self.t = model.variables_where("t", may_hang, np.tile(core.cost, 2))
        self.w = model.variables_where("w", may_loop, priority=1)
        self.may_hang = mask(len(is_root), self.head[may_hang])  # By node.
        self.u = np.where(self.may_hang, model.variables_where("u", self.may_hang, priority=1), self.w)
        model.lower[np.concatenate((self.w[in_loops], self.u[core.need > JUNCTION], self.z[core.is_fixed]))] = 1.0
        self.in_loops = in_loops

    def _add_rows(self) -> None:
        core = self.core
        nodes = indices(len(core.need))

        def rows_at(chosen: Bools, *terms: tuple[Ints, Ints, Floats | float], upper: float = np.inf) -> Rows:
            row = np.where(chosen, np.cumsum(chosen) - 1, -1)
            return linear(
                int(chosen.sum()), *((row[at], column, value) for at, column, value in terms), lower=0, upper=upper
            )

        parents = np.where(self.fork >= 0, 2.0, 1.0)
        degree = self.head, np.tile(self.z, 2), np.tile(self.ways, 2)
        self.model.rows += [
            rows_at(self.may_hang, (self.head, self.t, 1), (nodes, self.w, 1), (nodes, self.u, -parents), upper=0),
            rows_at((self.w >= 0) & self.in_loops[1:].any(), degree, (nodes, self.w, -2)),
            # No tree ends at a junction.
            rows_at(self.may_hang & (core.need == JUNCTION), (self.tail, self.t, 1), (self.head, self.t, -1)),
        ]

    def _end_rows(self, arcs: Bools) -> Rows:
        """An edge needs its ends. These rows are for the heads of some arcs."""
        z = np.tile(self.z, 2)
        back = np.roll(self.t, len(self.z))
        looped = arcs & (z >= 0) & ~self.in_loops[self.head]
        feeding = arcs & (back >= 0) & (self.may_hang[self.head] | (z >= 0))
        terms = [(column[feeding], -1) for column in (z, self.t, back)]
        return stack(
            [
                each((self.w[self.head[looped]], 1), (z[looped], -1), lower=0),
                each((self.u[self.head[feeding]], 1), *terms, lower=0),
            ]
        )

    def _add_cut_families(self) -> None:
        """Node v of the loops has the copy size + v in the trees."""
        size = len(self.core.need)
        nodes = indices(size)
        z = np.tile(self.z, 2)
        copy = np.where(self.may_hang, size + nodes, nodes)
        self._arcs = ColumnArcs.of(
            2 * size,
            (self.tail, self.head, z, np.tile(self.ways, 2)),
            (nodes, copy, np.where(self.may_hang, self.w, -1), 2.0),
            (copy[self.tail], copy[self.head], self.t, 2.0),
        )
        wanted = np.append(self.w, np.where(self.may_hang, self.u, -1))
        sinks = 1 + np.flatnonzero(wanted[1:] >= 0)
        # A node that is known to get its flow ends the search for later ones, so the terminals go first.
        sinks = sinks[np.argsort(-self.model.lower[wanted[sinks]], kind="stable")]
        end_rows = self._end_rows(np.ones(len(z), np.bool_))
        families = self.model.families
        families.append(CutFamily("ends", lambda point: end_rows))
        families.append(CutFamily("connectivity", partial(flow_cuts, self._arcs, 0, sinks, wanted[sinks])))
        if (self.fork >= 0).any():
            either_way = (self.tail, self.head, z, 1.0), (self.tail, self.head, self.t, 1.0)
            back = np.where(self.is_leaf[self.tail], -1, np.roll(self.t, len(self.z)))
            undirected = ColumnArcs.of(size, *either_way, (self.tail, self.head, back, 1.0))
            families.append(CutFamily("protected leaves", partial(self._leaf_cuts, undirected)))
        if (self.ways == 1).all() and self.in_loops[1:].any():
            edges = np.flatnonzero(self.z >= 0)
            parity = partial(parity_cuts, self.core.one[edges], self.core.other[edges], self.z[edges], self.w)
            families.append(CutFamily("parity", parity, defining=False))

    def _leaf_cuts(self, arcs: ColumnArcs, point: LpPoint) -> Rows:
        """A leaf's two ways may run down two trees, so they are counted along any edges."""
        forks = np.unique(self.fork[self.fork >= 0]).tolist()
        groups = [np.flatnonzero(self.fork == fork) for fork in forks]
        return stack([flow_cuts(arcs, fork, leaves, self.u[leaves], point) for fork, leaves in zip(forks, groups)])

    def _edge_values(self, x: Floats) -> Floats:
        return values_of(x, self.z) + values_of(x, self.t).reshape(2, -1).sum(axis=0)

    def decode(self, x: Floats) -> Design:
        return self.task.design(self.core.lifted(self._edge_values(x) > 0.5))

    def hint(self, x: Floats) -> Hint:
        return self.hint_of(self._edge_values(x))

    def hint_of(self, edge_values: Floats) -> Hint:
        values = np.append(edge_values, [1.0, 0.0])[self.core.owner]
        used = np.flatnonzero(values > 1e-3)
        tail, head = self.task.ends[used].T
        return Hint(tail, head, np.minimum(values[used], 1.0))

    def encode(self, design: Design) -> Floats | None:
        core = self.core
        used = core.projected(self.task.by_edge(design.edges)) > 0
        is_link = self.is_leaf[core.other]
        walk = Walk.of(core.graph(), used & ~is_link)
        reached = walk.order[1 : walk.counters.count]
        parent = core.one[walk.via[reached]] + core.other[walk.via[reached]] - reached
        is_looped = indices(len(core.need)) == 0
        has_two_ways = ((walk.leaps[reached] > 0) | (self.ways[walk.via[reached]] > 1)) & (self.w[reached] >= 0)
        for node, above in zip(reached[has_two_ways].tolist(), parent[has_two_ways].tolist()):
            is_looped[node] = is_looped[above]
        hanging = reached[~is_looped[reached]]
        arcs = np.append(
            walk.via[hanging] + len(used) * (core.one[walk.via[hanging]] == hanging), np.flatnonzero(used & is_link)
        )
        loops = self.z[used & is_looped[core.one] & is_looped[core.other]]
        x = self.model.vector(loops, self.t[arcs], self.w[is_looped], self.u[is_looped], self.u[self.head[arcs]])
        return x if x is not None and (x >= self.model.lower).all() else None

    def start(self) -> WarmStart:
        """The shortlisted edges."""
        is_near = self.core.projected(1.0 * self.task.is_shortlisted) > 0
        far = np.append(self.z[~is_near], self.t[np.tile(~is_near, 2)])
        moats, multipliers = NO_ROWS, np.zeros(0)
        if self.paths is not None:
            moats, multipliers = loop_moats(self.paths, self.z, self.model.size)
        others = [self._end_rows(np.tile(is_near, 2)), *self._tree_cuts(is_near)]
        multipliers = np.append(multipliers, np.zeros(sum(rows.size for rows in others)))
        return WarmStart(~mask(self.model.size, as_ints(far[far >= 0])), stack([moats, *others]), multipliers)

    def _tree_cuts(self, is_near: Bools) -> list[Rows]:
        """A set holds both copies of its nodes."""
        if not (self.is_reduced and self.may_hang.any()):
            return []
        sets = tree_moats(self.core, is_near, Deadline())
        number = np.repeat(indices(len(sets.target)), np.diff(sets.start))
        has_copy = self.may_hang[sets.node] & self.may_hang[sets.target[number]]
        number = np.append(number, number[has_copy])
        nodes = np.append(sets.node, len(self.may_hang) + sets.node[has_copy])[np.argsort(number, kind="stable")]
        writer = CutWriter.empty(self.model.upper > 0, len(sets.target), MOST_ENTRIES)
        return [cuts_of(NodeSets(starts(number, len(sets.target)), nodes, sets.target), self._arcs, self.u, writer)]

    def penalties(self, reduced_cost: Floats) -> Floats:
        return np.maximum(reduced_cost, 0.0)
