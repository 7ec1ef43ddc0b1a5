"""What an arc costs under the potentials of `potentials.py`, and the search for the cheapest arcs into each node.

Between two knots, an arc's cost is concave in its load: the rate and the tail's potential are straight there, and the
head's potential is convex and is subtracted. So only the knots and the least loads need to be tried.
"""

from typing import NamedTuple

import numpy as np

from instances.arrays import Bools, Floats, Ints
from instances.graphs.implicit.ball_tree import STACK, BallTree, is_leaf
from instances.graphs.implicit.oracle import DistanceOracle, distance, with_exception
from instances.jit import borrowing, helper, inlined, kernel

LEAST_LOADS = 2  # A node's own demand, and the least load that it has with a child.


class Loads(NamedTuple):
    """The loads at which arcs are priced. A node's row lists its `LEAST_LOADS`, and then the knots."""

    knot: Floats  # From 0 to the capacity.
    rate: Floats  # By knot: what a unit of length costs.
    demand: Floats  # By node, like the next four.
    least: Floats
    least_rate: Floats
    least_segment: Ints  # The knots between which those loads lie, and by what share they pass the first.
    least_share: Floats
    first_knot: Ints  # The first above them.


class Potentials(NamedTuple):
    """By node. `value` has further rows for the balls, which hold the least of their nodes."""

    slope: Floats  # By segment between two knots. They never fall.
    toll: Floats  # On each child, where degrees are limited.
    most_children: Floats
    value: Floats  # By knot: what a child with that load pays, with the toll.
    refund: Floats  # By load of its row: what the node gets back for its own children.


class Arcs(NamedTuple):
    """By head and slot. The first arc comes from the nearest root, and the first `fixed` always stay."""

    tail: Ints
    length: Floats
    cost: Floats
    fixed: int


@borrowing
def price_arcs(loads: Loads, potentials: Potentials, arcs: Arcs) -> None:
    for head in range(len(arcs.tail)):
        for slot in range(arcs.tail.shape[1]):
            arcs.cost[head, slot] = _arc_cost(loads, potentials, arcs.tail[head, slot], head, arcs.length[head, slot])


@inlined
def _arc_cost(loads: Loads, potentials: Potentials, tail: int, head: int, length: float) -> float:
    as_leaf = _at_least(loads, potentials, tail, head, length, 0)
    least = min(as_leaf, _at_least(loads, potentials, tail, head, length, 1))
    for knot in range(loads.first_knot[head], len(loads.knot)):
        least = min(least, _at_knot(loads, potentials, tail, head, length, knot))
    return least


@inlined
def best_load(loads: Loads, potentials: Potentials, tail: int, head: int, length: float) -> tuple[float, bool]:
    """The load at which an arc is cheapest, and whether its head has children then."""
    as_leaf = _at_least(loads, potentials, tail, head, length, 0)
    least = _at_least(loads, potentials, tail, head, length, 1)
    load = loads.least[head, 1]
    for knot in range(loads.first_knot[head], len(loads.knot)):
        cost = _at_knot(loads, potentials, tail, head, length, knot)
        if cost < least:
            least = cost
            load = loads.knot[knot]
    return (loads.demand[head], False) if as_leaf <= least else (load, True)


@inlined
def _at_least(loads: Loads, potentials: Potentials, tail: int, head: int, length: float, which: int) -> float:
    segment = loads.least_segment[head, which]
    below = potentials.value[tail, segment]
    paid = below + loads.least_share[head, which] * (potentials.value[tail, segment + 1] - below)
    return length * loads.least_rate[head, which] + paid - potentials.refund[head, which]


@inlined
def _at_knot(loads: Loads, potentials: Potentials, tail: int, head: int, length: float, knot: int) -> float:
    paid = length * loads.rate[np.uint64(knot)] + potentials.value[np.uint64(tail), np.uint64(knot)]
    return paid - potentials.refund[np.uint64(head), np.uint64(LEAST_LOADS + knot)]


@borrowing
def sum_up_balls(potentials: Potentials, balls: BallTree) -> None:
    size = len(balls.order)
    value = potentials.value
    for ball in range(len(balls.first) - 1, 0, -1):
        for knot in range(value.shape[1]):
            least = np.inf
            if is_leaf(balls, ball):
                for place in range(balls.first[ball], balls.end[ball]):
                    least = min(least, value[balls.order[place], knot])
            else:
                least = min(value[size + 2 * ball, knot], value[size + 2 * ball + 1, knot])
            value[size + ball, knot] = least


@kernel
def renew_arcs(
    loads: Loads,
    potentials: Potentials,
    arcs: Arcs,
    oracle: DistanceOracle,
    balls: BallTree,
    prunes: Bools,
    heads: Ints,
) -> int:
    """Fill the free slots with the cheapest of all other arcs, the dearest of them last. Return how many were priced.

    Only for the heads that it `prunes` does the triangle inequality hold.
    """
    size = len(arcs.tail)
    held_by = np.full(size, -1)
    stack = np.zeros(STACK, np.int64)
    priced = 0
    for head in heads:
        held_by[head] = head
        for slot in range(arcs.tail.shape[1]):
            held_by[arcs.tail[head, slot]] = head
        _put_dearest_last(arcs, head)
        stack[0] = 1
        count = 1
        while count:
            count -= 1
            ball = stack[count]
            gap = max(distance(oracle, head, balls.pivot[ball]) - balls.radius[ball], 0.0)
            priced += 1
            if prunes[head] and _arc_cost(loads, potentials, size + ball, head, gap) >= arcs.cost[head, -1]:
                continue
            if prunes[head] and not is_leaf(balls, ball):
                stack[count] = 2 * ball
                stack[count + 1] = 2 * ball + 1
                count += 2
                continue
            priced += balls.end[ball] - balls.first[ball]
            for place in range(balls.first[ball], balls.end[ball]):
                if held_by[balls.order[place]] != head:
                    _try_arc(loads, potentials, arcs, oracle, balls.order[place], head)
    return priced


@inlined
def _try_arc(loads: Loads, potentials: Potentials, arcs: Arcs, oracle: DistanceOracle, tail: int, head: int) -> None:
    length = with_exception(oracle, head, tail, distance(oracle, head, tail))
    if length < np.inf:
        cost = _arc_cost(loads, potentials, tail, head, length)
        if cost < arcs.cost[head, -1]:
            arcs.tail[head, -1] = tail
            arcs.length[head, -1] = length
            arcs.cost[head, -1] = cost
            _put_dearest_last(arcs, head)


@helper
def _put_dearest_last(arcs: Arcs, head: int) -> None:
    for slot in range(arcs.fixed, arcs.tail.shape[1] - 1):
        if arcs.cost[head, slot] > arcs.cost[head, -1]:
            arcs.tail[head, slot], arcs.tail[head, -1] = arcs.tail[head, -1], arcs.tail[head, slot]
            arcs.length[head, slot], arcs.length[head, -1] = arcs.length[head, -1], arcs.length[head, slot]
            arcs.cost[head, slot], arcs.cost[head, -1] = arcs.cost[head, -1], arcs.cost[head, slot]
