"""Annealing over the junctions of a tree with few terminals, which are joined by a spanning tree of distances.

It crosses the plateaus of tied or nearly tied costs, on which key-path exchange stops.
"""

from typing import NamedTuple

import numpy as np

from heuristics.rng import below, uniform
from instances.arrays import Floats, Ints, Record, record
from instances.jit import borrowing, helper


class Junctions(NamedTuple):
    """Each list of nodes starts with the terminals. A node may occur twice, at no cost."""

    distance: Floats  # Between all nodes.
    nodes: Ints
    best: Ints
    open: Ints  # Scratch for Prim's algorithm, like `reach`.
    reach: Floats
    tally: Record  # The `terminals`, the `count` of nodes and their `cost`, and the `best_count` and `best_cost`.

    @classmethod
    def of(cls, distance: Floats, terminals: Ints) -> "Junctions":
        nodes = np.tile(terminals, 2)
        count = len(terminals)
        tally = record(terminals=len(terminals), count=count, cost=np.inf, best_count=count, best_cost=np.inf)
        return cls(distance, nodes, nodes.copy(), nodes.copy(), np.zeros(len(nodes)), tally)


@borrowing
def anneal_junctions(state: Junctions, dice: Ints, hot: float, cold: float, moves: int) -> None:
    """A move adds a junction, drops one, or does both."""
    nodes = state.nodes
    tally = state.tally
    heat = hot
    cooling = (cold / hot) ** (1 / moves)
    tally.cost = _spanned(state, tally.count)
    for _ in range(moves):
        heat = heat * cooling
        kind = uniform(dice)
        spare = tally.count - tally.terminals
        count = tally.count + (1 if spare == 0 or kind < 0.2 else -1 if kind < 0.25 else 0)
        if count > len(nodes):
            continue
        place = count - 1 if count > tally.count else tally.terminals + below(dice, spare)
        old = nodes[place]
        nodes[place] = nodes[count] if count < tally.count else below(dice, len(state.distance))
        cost = _spanned(state, count)
        if cost < tally.cost - heat * (
            np.log(uniform(dice)) + 3 * (count - tally.count)
        ):  # Idle ones must not pile up.
            tally.count = count
            tally.cost = cost
        else:
            nodes[place] = old
        if tally.cost < tally.best_cost:
            tally.best_count = tally.count
            tally.best_cost = tally.cost
            for k in range(tally.count):
                state.best[k] = nodes[k]


@helper
def _spanned(state: Junctions, count: int) -> float:
    """The cost of the spanning tree of the first nodes."""
    waiting = state.open
    reach = state.reach
    total = 0.0
    last = state.nodes[count - 1]
    for k in range(count - 1):
        waiting[k] = state.nodes[k]
        reach[k] = np.inf
    for left in range(count - 1, 0, -1):
        row = state.distance[last]
        nearest = 0
        least = np.inf
        for k in range(left):
            reach[k] = min(reach[k], row[np.uint64(waiting[k])])
            if reach[k] < least:
                nearest = k
                least = reach[k]
        total = total + least
        last = waiting[nearest]
        waiting[nearest] = waiting[left - 1]
        reach[nearest] = reach[left - 1]
    return total
