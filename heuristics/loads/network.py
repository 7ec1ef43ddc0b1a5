"""What the search knows of a task with loads and never changes: its edges, its nodes and its prices."""

import math
from typing import NamedTuple

import numpy as np

from heuristics.loads.grid import Grid
from heuristics.loads.physics import NO_DROP_PRICES, DropPrices, Peaks, peaks_of, true_load, weighted_cost
from instances.arrays import Bools, Floats, Ints
from instances.graphs.bent_crossings import ways_cross
from instances.graphs.costs import Lists, cheapest_first
from instances.graphs.crossings import WIDE_AREA
from instances.graphs.terrain.ways import Bends
from instances.jit import borrowing, helper, inlined
from instances.rules import Cables, Capacity, Roots
from instances.tasks.loads import LoadTask
from instances.tasks.loads.prices import PriceTable, link_cost

NO_EDGE = -1


class Goal(NamedTuple):
    """Annealing lowers the cost plus `weight` times the lost prizes. The best forest goes by `preference` instead."""

    prize: Floats  # By node.
    choices: Ints  # The nodes with a prize.
    weight: float
    preference: float
    budget: float


class Network(NamedTuple):
    prices: PriceTable
    goal: Goal
    peaks: Peaks
    drops: DropPrices
    one: Ints  # By edge, like the next two.
    other: Ints
    length: Floats  # For the length limit.
    start: Ints  # Node v has the slots `start[v]` to `start[v + 1]`, cheapest first.
    edge: Ints  # By slot.
    key: Ints  # A hash table with open addressing, from the two ends of an edge to its `number`.
    number: Ints
    demand: Floats  # By node, like the next five.
    tally: Ints  # What it adds to those of the links above it while it is chosen. It is 1 without physics.
    is_root: Bools
    most_children: Ints
    most_feeders: Ints
    places: Ints  # Empty if links may cross.
    bends: Bends  # Empty if those links are all straight.
    grid: Grid
    movable: Ints  # The nodes that are no roots, and that a root reaches. A run in a sector has only those of it.
    is_open: Bools  # By node: whether a move may touch it.
    roots: Ints
    hub: int
    typical_demand: float
    typical_cost: float  # Of a link that could be one between neighbours. Feeders are much dearer.
    most_hops: int
    most_length: float
    limits_degree: bool
    limits_paths: bool
    has_fine_places: bool  # Whether an area on their grid may not fit 64 bits.
    has_junctions: bool
    has_optional: bool
    has_physics: bool
    has_flat_price: bool  # Whether no link's cost depends on what lies beyond it.
    any_tree_serves: bool  # Whether a feeder keeps its rules and its prices with any tree on the same nodes.


def network_of(task: LoadTask, reached: Bools) -> Network:
    size = task.graph.size
    one, other = task.graph.edges.row, task.graph.edges.column
    usable = np.flatnonzero(reached[one] & reached[other])
    slots = cheapest_first(
        np.append(one[usable], other[usable]), np.tile(usable, 2), np.tile(task.least_costs[usable], 2), size
    )
    table_size = 1 << (3 * len(usable) + 1).bit_length()
    positive_demands = task.demand[task.demand > 0]
    movable = np.flatnonzero(reached & ~task.is_root)
    peaks, tally = peaks_of(task)
    network = Network(
        prices=task.price_table,
        peaks=peaks,
        drops=NO_DROP_PRICES,
        tally=tally,
        goal=Goal(task.prize, movable[task.prize[movable] > 0], 1.0, 1.0, math.inf),
        one=one,
        other=other,
        length=task.edge_lengths,
        start=slots.start,
        edge=slots.other,
        key=np.full(table_size, NO_EDGE, np.int64),
        number=np.full(table_size, NO_EDGE, np.int64),
        demand=task.demand,
        is_root=task.is_root,
        most_children=np.maximum(task.most_children, 0),
        most_feeders=task.most_feeders,
        places=task.places,
        bends=task.bends,
        grid=Grid.of(
            task.places, task.ends[: len(one) * bool(len(task.places))], is_straight=not len(task.bends.places)
        ),
        movable=movable,
        is_open=reached,
        roots=task.roots,
        hub=task.hub,
        typical_demand=float(positive_demands.mean()) if len(positive_demands) else 1.0,
        typical_cost=_typical_cost(task, slots, movable),
        most_hops=int(task.levels),
        most_length=float(task.max_length),
        limits_degree=_limits_degree(task, np.diff(slots.start)),
        limits_paths=bool(task.levels < size - 1 or task.path_limit is not None),
        has_fine_places=bool(float(task.places.max(initial=0)) ** 2 > WIDE_AREA / 2),
        has_junctions=not task.required[reached].all(),
        has_optional=bool(task.optional.any()),
        has_physics=peaks.floor < 1 or task.problem.max_drop is not None,
        has_flat_price=task.price_table.is_flat and task.problem.max_drop is None,
        any_tree_serves=task.price_table.is_flat and task.binding <= {Roots, Capacity, Cables},
    )
    _fill_table(network, usable)
    return network


def _limits_degree(task: LoadTask, edges: Ints) -> bool:
    """Whether a node has more edges than it may use. The buildings of a map are leaves, but have only one."""
    spare = edges - ~task.is_root
    sites = task.problem.possible_roots
    return bool((spare > task.most_children).any() or (spare[sites] > task.most_feeders[sites]).any())


def _typical_cost(task: LoadTask, slots: Lists, nodes: Ints) -> float:
    """The mean of each node's third cheapest link."""
    third_cheapest = slots.other[np.minimum(slots.start[nodes] + 2, slots.start[nodes + 1] - 1)]
    costs = task.least_costs[third_cheapest[task.ends[third_cheapest, 1] != task.hub]]
    positive = task.least_costs[task.least_costs > 0]
    return float(costs.mean() if costs.any() else positive.min() if len(positive) else 1.0)


@borrowing
def _fill_table(network: Network, edges: Ints) -> None:
    for edge in edges:
        key = _key(network, network.one[edge], network.other[edge])
        place = _place(network, key)
        network.key[place] = key
        network.number[place] = edge


@inlined
def _key(network: Network, one: int, other: int) -> int:
    return min(one, other) * len(network.demand) + max(one, other)


@inlined
def _place(network: Network, key: int) -> int:
    """Where the key stands in the table, or would stand. The hash is Fibonacci's."""
    last = len(network.key) - 1
    place = np.int64((np.uint64(key) * np.uint64(11400714819323198485)) >> np.uint64(32)) & last
    while network.key[place] != key and network.key[place] != NO_EDGE:
        place = (place + 1) & last
    return int(place)


@inlined
def edge_between(network: Network, one: int, other: int) -> int:
    return network.number[_place(network, _key(network, one, other))]


@inlined
def other_end(network: Network, edge: int, node: int) -> int:
    return network.one[edge] + network.other[edge] - node


@inlined
def burden(network: Network, edge: int, demand: float, tally: int) -> tuple[float, float]:
    """The cost and the overload of a link with this sum of demands and this tally."""
    if network.has_physics:
        return _physical_burden(network, edge, demand, tally)
    return link_cost(network.prices, edge, demand), _overload(network, edge, demand)


@helper
def _physical_burden(network: Network, edge: int, demand: float, tally: int) -> tuple[float, float]:
    """It is not inlined, which keeps the loops of a search without physics short."""
    load = true_load(network.peaks, demand, tally)
    return weighted_cost(network.prices, network.drops, edge, load, tally), _overload(network, edge, load)


@inlined
def _overload(network: Network, edge: int, load: float) -> float:
    """In typical demands. Any overload at all counts a fixed amount more, or the search would keep a slight one."""
    excess = load - network.prices.edges.most[edge]
    return 0.3 + excess / network.typical_demand if excess > 0 else 0.0


@inlined
def edges_cross(network: Network, edge: int, other: int) -> bool:
    if network.other[edge] == network.hub or network.other[other] == network.hub:
        return False
    if len(network.bends.places):
        return ways_cross(
            network.bends, network.one[edge], network.other[edge], network.one[other], network.other[other]
        )
    return _separates(network, edge, other) and _separates(network, other, edge)


@inlined
def _separates(network: Network, line: int, edge: int) -> bool:
    """Whether the ends of an edge lie strictly on opposite sides of the line through another."""
    places = network.places
    east = places[network.one[line], 0]
    north = places[network.one[line], 1]
    run = places[network.other[line], 0] - east
    rise = places[network.other[line], 1] - north
    first = _area(network, run, rise, places[network.one[edge], 0] - east, places[network.one[edge], 1] - north)
    second = _area(network, run, rise, places[network.other[edge], 0] - east, places[network.other[edge], 1] - north)
    return (first > 0 and second < 0) or (first < 0 and second > 0)


@inlined
def _area(network: Network, run: int, rise: int, east: int, north: int) -> int:
    """Between two vectors, with an exact sign. Unsigned numbers wrap around, while signed ones must not overflow."""
    if network.has_fine_places:
        rough = float(run) * north - float(rise) * east
        if abs(rough) > WIDE_AREA:
            return 1 if rough > 0 else -1
    return int(np.int64(np.uint64(run) * np.uint64(north) - np.uint64(rise) * np.uint64(east)))
