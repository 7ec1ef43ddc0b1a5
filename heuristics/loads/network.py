"""What the search knows of a task with loads and never changes: its edges, its nodes and its tariff."""

import math
from typing import NamedTuple

import numpy as np

from instances.arrays import Bools, Floats, Ints, as_ints, indices
from instances.graphs.costs import cheapest_first
from instances.graphs.crossings import WIDE_AREA
from instances.jit import borrowing, inlined
from instances.rules import Cables, Capacity, Roots
from instances.tasks.loads import LoadTask

NO_EDGE = -1
_TABULATED_LOADS = 4096  # Up to this load, a rate is looked up. All loads are cut into as many bands.


class Network(NamedTuple):
    """Each root has an edge of its own after the real ones. It costs nothing, and limits what the root serves."""

    one: Ints  # By edge, like the next six.
    other: Ints
    digging: Floats
    cabled: Floats
    most: Floats
    least_cost: Floats
    length: Floats  # For the length limit.
    start: Ints  # Node v has the slots `start[v]` to `start[v + 1]`, cheapest first.
    edge: Ints  # By slot.
    key: Ints  # A hash table with open addressing, from the two ends of an edge to its `number`.
    number: Ints
    demand: Floats  # By node, like the next three.
    is_customer: Ints
    is_root: Bools
    most_children: Ints
    places: Ints  # Empty if links may cross.
    movable: Ints  # The nodes that are no roots, and that a root reaches.
    roots: Ints
    top: Floats  # The pieces of the tariff.
    price: Floats
    slope: Floats
    rates: Floats  # By load, for the small ones.
    first_piece: Ints  # By band: the piece of its least load.
    bands_per_load: float
    typical_demand: float
    most_hops: int
    most_length: float
    limits_degree: bool
    limits_paths: bool
    has_fine_places: bool  # Whether an area on their grid may not fit 64 bits.
    has_junctions: bool
    has_flat_price: bool
    any_tree_serves: bool  # Whether a feeder keeps its rules and its prices with any tree on the same nodes.


def network_of(task: LoadTask, reached: Bools) -> Network:
    size = task.graph.size
    one, other = task.graph.edges.row, task.graph.edges.column
    usable = np.flatnonzero(reached[one] & reached[other])
    slots = cheapest_first(
        np.append(one[usable], other[usable]), np.tile(usable, 2), np.tile(task.least_costs[usable], 2), size
    )
    tariff = task.problem.tariff
    free = np.zeros(len(task.roots))
    table_size = 1 << (3 * len(usable) + 1).bit_length()
    positive_demands = task.demand[task.demand > 0]
    has_flat_price = len(tariff.top) == 1 and not tariff.slope.any()
    band = 2.0 ** math.ceil(math.log2((task.demand.sum() + 1) / _TABULATED_LOADS))  # A power of 2 divides exactly.
    network = Network(
        one=one,
        other=other,
        digging=np.append(task.prices.digging, free),
        cabled=np.append(task.prices.cabled, free),
        most=np.append(task.prices.most, task.room),
        least_cost=np.append(task.least_costs, free),
        length=task.edge_lengths,
        start=slots.start,
        edge=slots.other,
        key=np.full(table_size, NO_EDGE, np.int64),
        number=np.full(table_size, NO_EDGE, np.int64),
        demand=task.demand,
        is_customer=task.customers.astype(np.int64),
        is_root=task.is_root,
        most_children=np.maximum(task.most_children, 0),
        places=task.places,
        movable=np.flatnonzero(reached & ~task.is_root),
        roots=task.roots,
        top=tariff.top,
        price=tariff.price,
        slope=tariff.slope,
        rates=tariff.rate(indices(_TABULATED_LOADS).astype(float)),
        first_piece=as_ints(tariff.piece(indices(_TABULATED_LOADS + 1) * band)),
        bands_per_load=1 / band,
        typical_demand=float(positive_demands.mean()) if len(positive_demands) else 1.0,
        most_hops=int(task.levels),
        most_length=float(task.max_length),
        limits_degree=bool((task.most_children < size - 1).any()),
        limits_paths=bool(task.levels < size - 1 or task.path_limit is not None),
        has_fine_places=bool(float(task.places.max(initial=0)) ** 2 > WIDE_AREA / 2),
        has_junctions=not task.required[reached].all(),
        has_flat_price=has_flat_price,
        any_tree_serves=has_flat_price and task.binding <= {Roots, Capacity, Cables},
    )
    _fill_table(network, usable)
    return network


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
def link_cost(network: Network, edge: int, load: float) -> float:
    """An overloaded link is priced by the tariff's last piece."""
    if network.has_flat_price:
        return network.least_cost[edge]
    if load < len(network.rates):
        return network.digging[edge] + network.cabled[edge] * network.rates[int(load)]
    piece = network.first_piece[int(load * network.bands_per_load)]
    while network.top[piece] < load and piece < len(network.top) - 1:
        piece += 1
    return network.digging[edge] + network.cabled[edge] * (network.price[piece] + network.slope[piece] * load)


@inlined
def overload(network: Network, edge: int, load: float) -> float:
    """In typical demands. Any overload at all counts a fixed amount more, or the search would keep a slight one."""
    excess = load - network.most[edge]
    return 0.3 + excess / network.typical_demand if excess > 0 else 0.0


@inlined
def edges_cross(network: Network, edge: int, other: int) -> bool:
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
