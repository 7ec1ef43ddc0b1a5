"""Annealing over the junctions of a tree with few terminals, which are joined by a spanning tree of distances.

An optimal tree is such a spanning tree on the terminals and at most as many junctions. Annealing crosses the plateaus
of tied or nearly tied costs, on which key-path exchange stops. A move is one run of Prim's algorithm, in time that
grows with the square of the terminals.
"""

from typing import NamedTuple

import numpy as np

from heuristics.rng import below, uniform
from instances.arrays import Floats, Ints, Record, record
from instances.jit import borrowing, helper

_ADD = 0.2  # The chances of a move that adds a junction and of one that drops one. All others replace one.
_DROP = 0.05
_IDLE_PRICE = 3  # In temperatures, for each junction. Without it, those that do nothing would pile up.


class Junctions(NamedTuple):
    """Each list of nodes starts with the terminals. A node may occur twice, at no cost."""

    distance: Floats  # Between all nodes.
    nodes: Ints
    best: Ints
    waiting: Ints  # Scratch for Prim's algorithm, like `reach`.
    reach: Floats
    counters: Record  # The number of `terminals`, the `count` and `cost` of the nodes, and the best of both.

    @classmethod
    def of(cls, distance: Floats, terminals: Ints) -> "Junctions":
        nodes = np.tile(terminals, 2)
        count = len(terminals)
        counters = record(terminals=len(terminals), count=count, cost=np.inf, best_count=count, best_cost=np.inf)
        return cls(distance, nodes, nodes.copy(), nodes.copy(), np.zeros(len(nodes)), counters)


@borrowing
def anneal_junctions(state: Junctions, rng: Ints, hot: float, cold: float, moves: int) -> None:
    """A move adds a junction, drops one, or does both."""
    nodes = state.nodes
    counters = state.counters
    temperature = hot
    cooling = (cold / hot) ** (1 / moves)
    counters.cost = _spanned(state, counters.count)
    for _ in range(moves):
        temperature *= cooling
        kind = uniform(rng)
        junctions = counters.count - counters.terminals
        growth = 0
        if junctions == 0 or kind < _ADD:
            growth = 1
        elif kind < _ADD + _DROP:
            growth = -1
        count = counters.count + growth
        if count > len(nodes):
            continue
        place = count - 1 if growth > 0 else counters.terminals + below(rng, junctions)
        old = nodes[place]
        nodes[place] = nodes[count] if growth < 0 else below(rng, len(state.distance))
        cost = _spanned(state, count)
        if cost < counters.cost - temperature * (np.log(uniform(rng)) + _IDLE_PRICE * growth):
            counters.count = count
            counters.cost = cost
        else:
            nodes[place] = old
        if counters.cost < counters.best_cost:
            counters.best_count = counters.count
            counters.best_cost = counters.cost
            for k in range(counters.count):
                state.best[k] = nodes[k]


@helper
def _spanned(state: Junctions, count: int) -> float:
    """The cost of the spanning tree of the first nodes.

    `tree_cost` would first need their distances copied into a matrix, and would scan the nodes in the tree too.
    """
    waiting = state.waiting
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
        total += least
        last = waiting[nearest]
        waiting[nearest] = waiting[left - 1]
        reach[nearest] = reach[left - 1]
    return total
