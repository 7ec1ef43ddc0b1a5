"""The model for SCIP under a simultaneity or a limit on the path drop, in which each arc also chooses its size.

A binary y says that an arc has a size, and l is its true load there. Cuts make the loads into a set of nodes add up to
that set's own. Each node has a potential, which is at least its path drop, by lines below each size's gradient.

All of this only bounds a tree's cost. So each whole tree that SCIP comes to is submitted, which sizes it exactly, and
is then cut off. The closer the bounds are, the fewer such trees there are.
"""

from functools import reduce
from typing import NamedTuple

import numpy as np

from exact.loads.columns import Columns
from exact.loads.model import LoadModel, subtree
from exact.loads.separation import Separator
from exact.models.model import CutFamily, LpPoint
from exact.models.rows import NO_ROWS, Rows, each, linear, stack
from instances.arrays import Bools, Floats, Ints, best_of_each, find, indices, matches
from instances.incumbent import Incumbent
from instances.rules import Cables, RootCapacity, RootSizes
from instances.rules.edges import among
from instances.rules.physics import ROOM
from instances.rules.simultaneity import SimultaneousScale
from instances.rules.sizing import CableSets
from instances.solution import Design
from instances.tasks.loads import LoadTask
from instances.tasks.loads.prices import NEVER_FREE

SINGLE_SIZES = 12  # Beyond so many, dearer sizes are lumped together, each lump twice as large as the last.
_GRID = 2000  # Loads at which a line is compared with a gradient.
_TOUCHES = 0.7 ** indices(8)  # The shares of a size's capacity at which its lines are steepest.
_STEEPEST = 1e4


def model_of(columns: Columns, alive: Ints, arc_rows: Rows, separator: Separator, incumbent: Incumbent) -> LoadModel:
    """The model that suits the task."""
    if columns.task.has_physics:
        return SizedModel(columns, alive, arc_rows, separator, incumbent)
    return LoadModel(columns, alive, arc_rows, separator)


class _Sizes(NamedTuple):
    """By size. Loads are shares of that of all demand, and gradients shares of the limit."""

    price: Floats
    per_load: Floats
    capacity: Floats
    intercept: Floats  # By size and line.
    slope: Floats


class _Catalogue:
    """The new sizes of links, then those of roots, then the existing ones, of which the last has no cable."""

    def __init__(self, task: LoadTask) -> None:
        problem = task.problem
        self.task = task
        self.total = problem.total_load or 1.0
        least = float(task.scale.uncounted(task.demand[task.demand > 0].min(initial=np.inf)))
        self.grid = np.append(0.0, np.geomspace(min(least / self.total, 1) / 8, 1.01, _GRID))
        cables, roots = problem.rule(Cables), problem.rule(RootSizes)
        equipment = problem.equipment if problem.max_drop is not None else None
        bundles = [] if equipment is None else [*equipment.new, *equipment.old]
        gradients = [equipment.gradient(each, self.total * self.grid) for each in bundles if equipment]
        gradient = np.reshape(gradients, (-1, len(self.grid))) / ((problem.max_drop or 1) * (1 + ROOM))
        new = 0 if equipment is None else len(equipment.new)
        links = self._lumped(self._one_size(1.0) if cables is None else cables.options, gradient[:new])
        openings = self._lumped(self._one_size(0.0) if roots is None else roots.sets, gradient[:0])
        old = [self._lumped(self._one_size(0.0), row[None]) for row in gradient[new:]]
        self.link_count, self.opening_count = len(links.price), len(openings.price)
        parts = links, openings, *old, self._lumped(self._one_size(0.0), gradient[:0])
        self.sizes = _Sizes(*map(np.concatenate, zip(*parts)))

    @staticmethod
    def _one_size(price: float) -> CableSets:
        return CableSets(np.ones((1, 1), np.int64), np.full(1, np.inf), np.full(1, price), np.zeros(1))

    def _lumped(self, sets: CableSets, gradient: Floats) -> _Sizes:
        """A lump has the best of each of its members. A size that beats no cheaper one joins the lump before it."""
        order = np.argsort(sets.price, kind="stable")
        capacity = np.minimum(sets.capacity[order] / self.total * (1 + ROOM), 1 + ROOM)
        per_load = sets.slope[order] / float(self.task.scale.unit) * self.total
        gradient = gradient[order] if len(gradient) else np.zeros((len(order), len(self.grid)))
        faults = np.column_stack((-capacity, per_load, gradient[:, -1]))
        is_better = np.append(True, (faults[1:] < np.minimum.accumulate(faults)[:-1]).any(axis=1))
        rank = np.cumsum(is_better)
        lump = np.minimum(rank, SINGLE_SIZES + np.floor(np.log2(np.maximum(rank - SINGLE_SIZES + 1, 1))))
        first = np.flatnonzero(np.diff(lump, prepend=0))
        capacity = np.maximum.reduceat(capacity, first)
        lines = [self._lines(*pair) for pair in zip(np.minimum.reduceat(gradient, first), capacity)]
        return _Sizes(
            sets.price[order][first], np.minimum.reduceat(per_load, first), capacity, *map(np.array, zip(*lines))
        )

    def _lines(self, gradient: Floats, capacity: float) -> tuple[Floats, Floats]:
        """The gradient never falls, so between two loads of the grid it is at least that at the lower one."""
        grid = self.grid
        count = max(int(np.searchsorted(grid, capacity, "right")), 2)
        at = np.clip(np.searchsorted(grid, capacity * _TOUCHES) - 1, 1, len(grid) - 2)
        slope = (gradient[at + 1] - gradient[at]) / (grid[at + 1] - grid[at]) * grid[at] / grid[at + 1]
        upper = np.minimum(np.append(grid[1:], np.inf)[:count], max(capacity, grid[1]))
        return (gradient[:count] - slope[:, None] * upper).min(axis=1), slope


class SizedModel(LoadModel):
    def __init__(
        self, columns: Columns, alive: Ints, arc_rows: Rows, separator: Separator, incumbent: Incumbent
    ) -> None:
        self._incumbent = incumbent
        super().__init__(columns, alive, arc_rows, separator, compact=True)
        self.model.is_whole = False
        if isinstance(columns.task.scale, SimultaneousScale):
            self.model.families.append(CutFamily("true load", self._load_cuts))
        self.model.families.append(CutFamily("sized tree", self._tree_cuts, waits=True))

    def _add_sizes(self) -> None:
        """Their costs take the place of the tariff's."""
        model = self.model
        columns = self.columns
        catalogue = _Catalogue(columns.task)
        self._total = catalogue.total / float(columns.task.scale.unit)  # Counted.
        arc, size, is_new, capacity = self._pipes(catalogue)
        sizes = catalogue.sizes
        cabled = columns.arcs.cabled[arc] * is_new
        model.cost[:] = 0.0
        self._pipe_arc = arc
        self.y = model.variables("y", len(arc), columns.arcs.digging[arc] * is_new + cabled * sizes.price[size])
        self.l = model.variables("l", len(arc), cabled * sizes.per_load[size], binary=False)
        model.upper[self.l] = capacity
        arcs = len(self.z)
        model.rows.append(linear(arcs, (arc, self.y, 1), (indices(arcs), self.z, -1), lower=0, upper=0))
        model.rows += [each((self.y, capacity), (self.l, -1), lower=0), *self._load_rows()]
        if columns.task.problem.max_drop is not None:
            self._add_potentials(sizes, size)

    def _pipes(self, catalogue: _Catalogue) -> tuple[Ints, Ints, Floats, Floats]:
        """By pair of an arc and a size that it may have: both, whether it is built anew, and its capacity."""
        columns = self.columns
        task = columns.task
        problem = task.problem
        sizes = catalogue.sizes
        number = indices(len(sizes.price))
        is_link = columns.is_link[:, None]
        ends = np.where(is_link, columns.ends, 0)
        exists = among(np.sort(ends, axis=1), problem.existing_ends, problem.graph.size)
        may_be_new = ~exists | (task.prices.free[columns.edge] != NEVER_FREE)
        first_old = catalogue.link_count + catalogue.opening_count
        old = (
            np.full(len(ends), -1)
            if problem.equipment is None or problem.max_drop is None
            else problem.equipment.old_of(ends)
        )
        own_old = np.where(old < 0, number[-1], first_old + old)
        is_new = np.where(
            is_link, number < catalogue.link_count, (number >= catalogue.link_count) & (number < first_old)
        )
        is_kept = exists[:, None] & (number == own_old[:, None])
        largest = sizes.capacity[: catalogue.link_count].max() * catalogue.total
        rating = np.append(problem.rated_edges.values, largest)[problem.rated_edges.position(ends)]
        at_roots = problem.rule(RootCapacity)
        at_head = np.inf if at_roots is None else at_roots.by_node[columns.arcs.head, None]
        limit = np.minimum(
            np.where(is_link, problem.capacity or np.inf, at_head), np.where(is_kept, rating[:, None], np.inf)
        )
        capacity = np.minimum(sizes.capacity, limit / catalogue.total * (1 + ROOM))
        fits = capacity >= self._own_loads()[columns.arcs.head, None]
        arc, size = np.nonzero((is_kept | (is_new & may_be_new[:, None])) & fits & (self.z >= 0)[:, None])
        return arc, size, 1.0 * is_new[arc, size], capacity[arc, size]

    def _own_norms(self) -> Floats:
        """By node, as shares of the total like all loads."""
        return self.columns.task.norms / self._total

    @property
    def _floor(self) -> float:
        simultaneity = self.columns.task.problem.simultaneity
        return 1.0 if simultaneity is None else simultaneity.floor

    def _own_loads(self) -> Floats:
        return self._floor * self.columns.task.demand / self._total + (1 - self._floor) * self._own_norms()

    def _peak_terms(self, row: Ints, arcs: Ints) -> list[tuple[Ints, Ints, Floats | float]]:
        """For `linear`: each arc's true load, less the floor's share of its sum of demands."""
        share = -self._floor * self.columns.unit / self._total
        own, pipe = matches(arcs, self._pipe_arc)
        each_class, column = matches(arcs, self.arc)
        by_class = (row[each_class], self.x[column], share * self.low[column]), (row[each_class], self.f[column], share)
        return [(row[own], self.l[pipe], 1.0), *by_class]

    def _load_rows(self) -> list[Rows]:
        """An arc's peak is at least that of its head, and at least that of any arc beyond."""
        tail, head = self.columns.ends.T
        arcs = np.flatnonzero(self.z >= 0)
        rows = indices(len(arcs))
        own = rows, self.z[arcs], -(1 - self._floor) * self._own_norms()[head[arcs]]
        blocks = [linear(len(arcs), *self._peak_terms(rows, arcs), own, lower=0)]
        if self._floor < 1:
            inner = arcs[~self.columns.task.is_root[tail[arcs]]]
            row, entering = matches(tail[inner], head[self._pipe_arc])
            own_row, pipe = matches(inner, self._pipe_arc)
            blocks.append(linear(len(inner), (row, self.l[entering], 1), (own_row, self.l[pipe], -1), lower=0))
        return blocks

    def _add_potentials(self, sizes: _Sizes, size: Ints) -> None:
        columns = self.columns
        task = columns.task
        arc = self._pipe_arc
        potential = self.model.variables_where("p", ~task.is_root, binary=False)
        links = np.flatnonzero(columns.is_link)
        length = np.zeros(len(self.z))
        length[links] = task.problem.lengths(*columns.ends[links].T)
        used = np.flatnonzero(columns.is_link & (self.z >= 0))
        rows = indices(len(used))
        tail, head = columns.ends[used].T
        is_new_line = np.append(True, ~np.isclose(np.diff(sizes.slope), 0, atol=1e-6 * sizes.slope[:, 1:]).all(axis=0))
        for intercept, slope in zip(sizes.intercept.T[is_new_line], sizes.slope.T[is_new_line]):
            # A flatter line from the same intercept is still below the gradient, and so is none at all.
            fixed = length[arc] * intercept[size]
            is_sound = fixed > -_STEEPEST
            parts = (self.y, np.minimum(fixed, 2.0)), (self.l, np.minimum(length[arc] * slope[size], _STEEPEST))
            drop = [(column, -values * is_sound) for column, values in parts]
            ends = (rows, potential[head], 1), (rows, potential[tail], -1), (rows, self.z[used], -1)
            by_arc = linear(len(used), *ends, *((find(used, arc), *part) for part in drop), lower=-1)
            entering = ((columns.arcs.head[arc], *part) for part in drop)
            self.model.rows += [by_arc, linear(columns.size, (indices(columns.size), potential, 1), *entering, lower=0)]

    def _load_cuts(self, point: LpPoint) -> Rows:
        """For each subtree of the most used arcs: the peaks that enter it add up to its own, less those left out."""
        columns = self.columns
        task = columns.task
        assert task.problem.simultaneity is not None
        tail, head = columns.ends.T
        value = self._arc_values(point.x)
        most_used = best_of_each(head, -value)
        parent = task.parents(columns.ends[most_used[value[most_used] > 0.3]])
        norms = self._own_norms()
        cuts = []
        for top in np.unique(parent[(parent >= 0) & (parent != task.hub)]).tolist():
            inside = subtree(parent, top)
            norm = reduce(task.problem.simultaneity.joined, norms[inside].tolist())
            if task.is_root[top]:
                cuts.append(self._full_root_cut(top, inside, norm))
                continue
            entering = np.flatnonzero(inside[head] & ~inside[tail])
            optional = (1 - self._floor) * norms * (inside & task.optional)
            terms = *self._peak_terms(0 * entering, entering), (0, self.z, -optional[head])
            cuts.append(linear(1, *terms, lower=(1 - self._floor) * norm * (1 - ROOM) - optional.sum()))
        return stack(cuts)

    def _full_root_cut(self, root: int, inside: Bools, norm: float) -> Rows:
        """A root that cannot serve some nodes does not have a tree on them."""
        task = self.columns.task
        rule = task.problem.rule(RootCapacity)
        scale = task.scale
        assert isinstance(scale, SimultaneousScale)
        norm = scale.rule.joined(norm * self._total, scale.norms[root])
        load = scale.rule.load(task.demand[inside].sum() + scale.counted[root], norm)
        if rule is None or load <= scale.ceiling(rule.by_node[root]) * (1 + ROOM):
            return NO_ROWS
        return linear(1, (0, self.z[inside[self.columns.ends].all(axis=1)], -1), lower=2 - inside.sum())

    def _tree_cuts(self, point: LpPoint) -> Rows:
        z = self.z[self.z >= 0]
        used = np.rint(point.x[z])
        if np.abs(point.x[z] - used).max(initial=0) > 1e-5:
            return NO_ROWS
        self._incumbent.submit(self.columns.whole_design(self._arc_values(point.x)), "scip")
        return linear(1, (0, z, 1 - 2 * used), lower=1 - used.sum())

    def encode(self, design: Design) -> Floats | None:
        """Every tree that has been submitted is cut off."""
        return None
