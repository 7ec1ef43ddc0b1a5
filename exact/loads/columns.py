"""The columns of the load-indexed model (Gouveia 1995): one for each arc and each class of loads that it may carry.

With few different loads, each is a class by itself. Otherwise a class is an interval in which the tariff is linear.
Loads with many digits are counted in coarser units and rounded down, which relaxes every capacity a little.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from instances.arrays import Bools, Floats, Ints, as_ints, find, indices, least_by, mask, starts
from instances.graphs.algorithms.trees import breadth_first, subtree_sums, tree_edges
from instances.rules import Budget, Cables, Capacity, HopLimit, Leaves, LengthLimit, MaxDegree, Roots
from instances.solution import Design
from instances.tasks.hint import Hint
from instances.tasks.loads import LoadTask
from instances.tasks.loads.prices import NEVER_FREE


class ClassTuning(NamedTuple):
    most_classes: int = 62  # An arc's classes are the bits of one integer.
    single_loads: int = 32  # Up to this load, each is a class by itself.
    # The loads are cut into the most of these equal parts that there is room for. Halves, thirds and quarters of the
    # capacity then end where a class does.
    equal_parts: tuple[int, ...] = (48, 24, 12)
    columns: int = 2_500_000  # With more, fewer parts are taken.
    finest: int = 20_000  # Units in the largest load. With more, a solver's tolerance would blur single units.


TUNING = ClassTuning()

# Under these rules a subtree may always move to a root. Any other rule could be broken by that.
_FREE_ROOTS = frozenset({Roots, HopLimit, LengthLimit, Leaves, Capacity, Cables, MaxDegree, Budget})


class Classes(NamedTuple):
    """By class. `low` and `high` are in coarse units, in which neighbouring classes may overlap."""

    top: Floats  # The largest counted load, which decides the class of a link.
    low: Ints
    high: Ints
    price: Floats  # By tariff and class: its rate is at least `price + slope * load`, for a coarse load.
    slope: Floats


class Arcs(NamedTuple):
    """Sorted by head, then tail."""

    tail: Ints
    head: Ints
    start: Ints  # By node: its first entering arc.
    digging: Floats
    cabled: Floats
    tariff: Ints
    first_paid: Ints  # In the classes before this one, an existing link stays and costs nothing.
    least: Ints  # The range of its coarse load.
    most: Ints


@dataclass(frozen=True, eq=False)
class Columns:
    task: LoadTask
    arcs: Arcs
    classes: Classes
    edge: Ints  # By arc.
    possible: Ints  # By arc: a bit for each class that it may carry.
    capacity: Floats  # By arc, counted.
    unit: float  # The counted load that a coarse unit stands for.
    demand: Ints  # By node, coarse. It is 0 everywhere if loads make no difference.

    @property
    def size(self) -> int:
        return self.task.graph.size

    @property
    def has_loads(self) -> bool:
        return bool(self.classes.high[-1] > 0)

    @cached_property
    def is_link(self) -> Bools:
        """By arc: whether it is no opening."""
        return self.arcs.tail != self.task.hub

    @cached_property
    def largest_load(self) -> int:
        """Of a link, coarse. An opening may carry more."""
        return int(self.arcs.most[self.is_link].max(initial=0))

    @cached_property
    def optional_demand(self) -> Ints:
        """By node, coarse: the demand that it has only if an arc enters it."""
        return np.where(self.task.required, 0, self.demand)

    @cached_property
    def dearest(self) -> float:
        """No tree costs more. A bound beyond this shows that there is none."""
        costs = self.task.prices.take(self.edge).at(self.task.tariffs, self.capacity)
        return float(np.maximum(-least_by(self.arcs.head, -costs, self.size), 0).sum()) * (1 + 1e-9)

    @cached_property
    def room(self) -> Floats:
        """By root, coarse."""
        return np.floor(self.task.room / self.unit)

    @cached_property
    def ends(self) -> Ints:
        return np.column_stack((self.arcs.tail, self.arcs.head))

    @cached_property
    def _keys(self) -> Ints:
        return self.arcs.head * self.size + self.arcs.tail

    def arcs_between(self, tail: Ints, head: Ints) -> Ints:
        """The number of each arc, or -1."""
        return find(self._keys, head * self.size + tail)

    def listed(self, alive: Ints) -> tuple[Ints, Ints]:
        """The arc and the class of each bit."""
        arcs = np.flatnonzero(alive)
        row, load_class = np.nonzero((alive[arcs, None] >> indices(len(self.classes.top))) & 1)
        return arcs[row], as_ints(load_class)

    def load_range(self, arc: Ints, load_class: Ints) -> tuple[Ints, Ints]:
        low = np.maximum(self.classes.low[load_class], self.arcs.least[arc])
        return low, np.minimum(self.classes.high[load_class], self.arcs.most[arc])

    def cost(self, arc: Ints, load_class: Ints, load: Ints) -> Floats:
        price = self.arcs.digging[arc] + self.arcs.cabled[arc] * self.classes.price[self.arcs.tariff[arc], load_class]
        return np.where(load_class < self.arcs.first_paid[arc], 0.0, price) + self.per_load(arc, load_class) * load

    def per_load(self, arc: Ints, load_class: Ints) -> Floats:
        slope = self.arcs.cabled[arc] * self.classes.slope[self.arcs.tariff[arc], load_class]
        return np.where(load_class < self.arcs.first_paid[arc], 0.0, slope)

    def whole_design(self, values: Floats) -> Design | None:
        """The forest of these values by arc, if they are near enough to whole numbers."""
        is_whole = np.abs(values - np.rint(values)).max(initial=0) < 0.2
        return self.task.forest(self.ends[values > 0.5]) if is_whole else None

    def hint(self, values: Floats) -> Hint:
        used = np.flatnonzero(values > 1e-3)
        return Hint(self.arcs.tail[used], self.arcs.head[used], values[used])

    def of_design(self, design: Design) -> tuple[Ints, Ints, Ints]:
        """By link: its arc or -1, its class, and its coarse load."""
        task = self.task
        parent = task.parents(task.links(design))
        tail, head = tree_edges(parent).T
        tops = self.classes.top
        load_class = np.minimum(np.searchsorted(tops, forest_sums(parent, task.demand)[head]), len(tops) - 1)
        return self.arcs_between(tail, head), load_class, as_ints(forest_sums(parent, self.demand)[head])


def forest_sums(parent: Ints, amounts: Floats) -> Floats:
    """`subtree_sums` for a forest that is given by its parents."""
    size = len(parent)
    tree = breadth_first(tree_edges(np.where(parent < 0, size, parent)), size)
    return subtree_sums(tree, np.append(amounts, 0.0))[:size]


def columns_of(task: LoadTask, reduce: bool, *, by_piece: bool = False) -> Columns:
    """Only trees without a junction as a leaf are represented. Some optimum is one.

    With `by_piece`, the classes are just the pieces of the tariff.
    """
    edges = indices(task.graph.edge_count)
    edge = np.tile(edges, 2)
    tail, head = np.vstack((task.ends, task.ends[:, ::-1])).T
    least_load = np.maximum(task.demand, task.least_load)
    capacity = _capacities(task, edge, tail, head)
    usable = _keeps_rules(task, edge, tail, head) & (least_load[head] <= capacity)
    if reduce and task.binding <= _FREE_ROOTS:
        usable &= ~_dominated(task, edge, tail, head, usable)
    chosen = np.flatnonzero(usable)
    chosen = chosen[np.argsort(head[chosen] * task.graph.size + tail[chosen])]
    edge, tail, head, capacity = edge[chosen], tail[chosen], head[chosen], capacity[chosen]

    largest = float(capacity.max(initial=0))
    unit = float(max(math.ceil(largest / TUNING.finest), 1)) if _loads_matter(task) else math.inf
    demand = as_ints(task.demand // unit)
    classes = _classes(task, _tops(task, float(capacity[tail != task.hub].max(initial=0)), largest, by_piece), unit)
    arcs = Arcs(
        tail=tail,
        head=head,
        start=starts(head, task.graph.size),
        digging=task.prices.digging[edge],
        cabled=task.prices.cabled[edge],
        tariff=task.prices.tariff[edge],
        first_paid=as_ints(np.searchsorted(np.append(0.0, classes.top[:-1] + 1), task.prices.free[edge], "right")),
        least=as_ints(least_load[head] // unit),
        most=as_ints(capacity // unit),
    )
    first = np.searchsorted(classes.top, least_load[head])
    last = np.searchsorted(classes.top, capacity)
    return Columns(
        task, arcs, classes, edge, as_ints((2 << as_ints(last)) - (1 << as_ints(first))), capacity, unit, demand
    )


def _loads_matter(task: LoadTask) -> bool:
    total = task.demand.sum()
    is_one_piece = all(tariff.top[0] >= total and not tariff.slope[0] for tariff in task.tariffs)
    has_one_price = is_one_piece and (task.prices.free == NEVER_FREE).all()
    return bool(task.has_physics or not has_one_price or (task.prices.most < total).any() or (task.room < total).any())


def _capacities(task: LoadTask, edge: Ints, tail: Ints, head: Ints) -> Floats:
    """By arc. Its load also passes through a link into its tail, with the tail's own demand."""
    most = task.prices.most[edge]
    onward = -least_by(head, -most, task.graph.size)
    onward = np.minimum(onward, task.room.max()) - task.demand
    onward[task.roots] = task.room
    capacity = np.minimum(most, onward[tail])
    has_no_children = task.most_children_below(tail, head) <= 0
    return np.where(has_no_children, np.minimum(capacity, task.demand[head]), capacity)


def _keeps_rules(task: LoadTask, edge: Ints, tail: Ints, head: Ints) -> Bools:
    """The arcs that a tree can hold, if the tail is reached in the best way for each limit."""
    in_hops = task.least_hops()[tail] < task.levels
    in_length = task.least_lengths()[tail] + task.edge_lengths[edge] <= task.max_length
    can_feed = (task.most_children > 0) | mask(task.graph.size, head[tail == task.hub])
    has_ports = can_feed[tail] & (task.most_children_below(tail, head) >= 0)
    return in_hops & in_length & has_ports & ~task.is_root[head]


def _dominated(task: LoadTask, edge: Ints, tail: Ints, head: Ints, usable: Bools) -> Bools:
    """The arcs whose head has an arc from a root that is in no way worse.

    Its subtree can hang from that root instead. This lightens the links above, which never makes them dearer, and it
    shortens the paths below. Each such step removes an arc between two other nodes, so some optimum has none of these.
    """
    prices = task.prices
    from_root = np.flatnonzero(usable & task.is_root[tail])
    from_root = from_root[np.argsort(-task.least_costs[edge[from_root]], kind="stable")]
    feeder = np.full(task.graph.size, -1, np.int64)
    feeder[head[from_root]] = edge[from_root]  # The cheapest is written last.
    rival = feeder[head]
    is_no_worse = (rival >= 0) & ~task.is_root[tail]
    for amount in (prices.digging, prices.cabled, -prices.most, task.edge_lengths):
        is_no_worse &= amount[rival] <= amount[edge]
    return is_no_worse


def _tops(task: LoadTask, on_links: float, largest: float, by_piece: bool) -> Floats:
    """Of the classes. The links' loads are cut finely. Beyond them, only the steps of the prices end a class."""
    steps = np.concatenate([*(tariff.top for tariff in task.tariffs), task.prices.free])
    steps = np.unique(steps[(steps >= 0) & (steps < largest)])
    if on_links <= TUNING.single_loads and not by_piece:
        parts = np.arange(on_links + 1)
        steps = steps[steps > on_links]
    else:
        most = min(TUNING.most_classes - 1 - len(steps), TUNING.columns / (1 + 2 * task.graph.edge_count))
        count = next((count for count in TUNING.equal_parts if count <= most), TUNING.equal_parts[-1])
        count = 1 if by_piece else count
        parts = np.floor(on_links * (1 + indices(count)) / count)
    room = max(TUNING.most_classes - len(parts) - (largest > on_links), 1)
    return np.unique(np.concatenate((steps[:: 1 + len(steps) // room], parts, [largest])))


def _classes(task: LoadTask, top: Floats, unit: float) -> Classes:
    if unit == math.inf:
        nothing = np.zeros(1, np.int64)
        return Classes(
            top[-1:], nothing, nothing, np.array([each.price[:1] for each in task.tariffs]), np.zeros((2, 1))
        )
    bottom = np.append(0.0, top[:-1] + 1)
    # The coarse load of a subtree falls short of its true one by at most all that the rounding has taken off.
    rounded_off = math.ceil((task.demand % unit).sum() / unit)
    prices = []
    slopes = []
    for tariff in task.tariffs:
        piece = tariff.piece(bottom)
        # A class that spans several pieces, because there are too many, is priced at its least load.
        is_linear = piece == tariff.piece(top)
        prices.append(np.where(is_linear, tariff.price[piece], tariff.rate(bottom)))
        slopes.append(np.where(is_linear, tariff.slope[piece] * unit, 0.0))
    low = as_ints(np.maximum(bottom // unit - rounded_off, 0))
    return Classes(top, low, as_ints(top // unit), np.array(prices), np.array(slopes))
