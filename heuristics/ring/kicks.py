"""Iterated local search on a ring star (Lourenço, Martin and Stützle 2003): kick, descend, and accept or undo.

Acceptance is that of simulated annealing. Each kick is local, and so is the descent after it.
"""

import numpy as np

from heuristics.ring.costs import RingCosts
from heuristics.ring.gains import best_slot
from heuristics.ring.moves import descend, swap_stretches, wake_around
from heuristics.ring.state import LOG, Ring, copy, insert, measure, remove, step, undo
from heuristics.rng import below, early, uniform
from heuristics.tours.queue import NodeQueue, wake
from instances.arrays import Ints
from instances.jit import borrowing, helper

_PATIENCE = 1000  # The most nodes that are looked at after a kick.
_BRIDGES = 0.3  # The share of kicks that change the order alone.
_LONGEST_STRETCH = 30  # Of a double bridge, in nodes.
_REMOVE, _INSERT, _BOTH = range(3)


@borrowing
def descend_a_while(costs: RingCosts, ring: Ring, queue: NodeQueue) -> None:
    descend(costs, ring, queue, _PATIENCE)


@borrowing
def kick_and_descend(
    costs: RingCosts, ring: Ring, best: Ring, queue: NodeQueue, rng: Ints, hot: float, cold: float, kicks: int
) -> None:
    """Copying is dear, so a ring that beats `best` is copied only when it is about to be left for a worse one."""
    temperature = hot
    cooling = (cold / hot) ** (1 / kicks)
    measure_every = 1 + len(ring.place) // 50
    for kick in range(kicks):
        temperature *= cooling
        before = ring.counters.cost
        ring.counters.logged = 0
        if uniform(rng) < _BRIDGES and ring.counters.length >= 8:
            _double_bridge(costs, ring, queue, rng)
        else:
            _toggle_nodes(costs, ring, queue, rng)
        descend(costs, ring, queue, _PATIENCE)
        change = ring.counters.cost - before
        accepted = change <= -temperature * np.log(uniform(rng))
        leaves_best = change > costs.epsilon and before < best.counters.cost - costs.epsilon
        if ring.counters.logged < LOG and (leaves_best or not accepted):
            undo(costs, ring)
            ring.counters.cost = before
            if accepted:
                copy(ring, best)
        if kick % measure_every == 0 or kick == kicks - 1:
            measure(costs, ring)
    if ring.counters.cost < best.counters.cost:
        copy(ring, best)


@helper
def _double_bridge(costs: RingCosts, ring: Ring, queue: NodeQueue, rng: Ints) -> None:
    """Turn three stretches B C D of the ring into D C B, which no sequence of improving moves undoes at once."""
    size = ring.counters.length
    tour = ring.tour
    start = below(rng, size)
    longest = min(_LONGEST_STRETCH, (size - 2) // 3)
    second = start + 1 + below(rng, longest)
    third = second + 1 + below(rng, longest)
    end = third + 1 + below(rng, longest)
    # The ring reads a [b..c] [d..e] [f..g] h.
    a = tour[start]
    b = tour[(start + 1) % size]
    c = tour[second % size]
    d = tour[(second + 1) % size]
    e = tour[third % size]
    f = tour[(third + 1) % size]
    g = tour[end % size]
    h = tour[(end + 1) % size]
    swap_stretches(costs, ring, a, b, c, d, g, h)
    swap_stretches(costs, ring, a, d, e, f, g, b)
    for node in (a, b, c, d, e, f, g, h):
        wake(queue, node)


@helper
def _toggle_nodes(costs: RingCosts, ring: Ring, queue: NodeQueue, rng: Ints) -> None:
    """Along a short random walk, take nodes off the ring, put nodes on it, or both."""
    size = len(ring.place)
    node = ring.tour[below(rng, ring.counters.length)] if uniform(rng) < 0.5 else below(rng, size)
    mode = below(rng, 3)
    for _ in range(2 + early(rng, 30, 4.0)):
        following = node
        if ring.place[node] < 0 and mode != _REMOVE:
            insert(costs, ring, node, best_slot(costs, ring, node)[0])
            wake_around(costs, ring, queue, node)
        elif ring.place[node] >= 0 and mode != _INSERT and node != costs.root and ring.counters.length > 3:
            wake_around(costs, ring, queue, node)
            if mode == _REMOVE:  # The walk follows the ring, and so takes a whole stretch off.
                following = step(ring, node, 1)
            remove(costs, ring, node)
        degree = costs.near.start[node + 1] - costs.near.start[node]
        if degree and (following == node or uniform(rng) < 0.3):
            following = costs.near.other[costs.near.start[node] + early(rng, degree, 5.0)]
        node = following
