"""Annealing on a small core: take out a few key paths, add the cheapest paths and ears that mend it, and prune.

An ear is an augmenting path for a second unit of flow, on which the edges in use are free. Pruning takes out the
dearest key path that no protected node depends on, until there is none. Each of these steps takes linear time.
"""

from typing import NamedTuple

import numpy as np

from heuristics.rng import below, early, uniform
from heuristics.search import Stage
from instances.arrays import Bools, Floats, Ints, Record, record
from instances.graphs.algorithms.bridges import UNREACHED, Walk, label_of, survey
from instances.graphs.algorithms.heap import Heap, clear, pop, push
from instances.graphs.algorithms.incidence import IncidenceGraph, other_end
from instances.jit import borrowing, helper, inlined
from instances.tasks.protection.core import JUNCTION, PROTECTED, Core

_NOISE = 0.3  # The share by which a mending path may overrate an edge.
_TYPICAL_RUIN = 2.0  # Key paths, beyond the first.
_LURE = 0.3  # The chance that a move also puts in an edge for free, to draw the paths to it.


class Draft(NamedTuple):
    """A network that is being changed, and the room for that."""

    graph: IncidenceGraph
    need: Ints
    is_fixed: Bools  # By edge, like the next four.
    used: Bools
    weight: Floats
    key_path: Ints  # One edge that stands for its whole key path, as of the last pruning.
    key_cost: Floats  # Of the key path that it stands for.
    walk: Walk
    degree: Ints  # By node, like the next six.
    terminals: Ints  # In its subtree.
    protected: Ints
    distance: Floats
    came_by: Ints
    is_marked: Bools
    queue: Ints
    heap: Heap
    top: Ints  # A hash table by label: the first node whose edge has it, or -1.
    bottom: Ints  # By such a node: the last one.
    counters: Record  # The `work`.

    @classmethod
    def of(cls, core: Core, used: Bools, weight: Floats) -> "Draft":
        size = len(core.need)
        edges = len(core.one)
        return cls(
            graph=core.graph(),
            need=core.need,
            is_fixed=core.is_fixed,
            used=used | core.is_fixed,
            weight=weight.copy(),
            key_path=np.zeros(edges, np.int64),
            key_cost=np.zeros(edges),
            walk=Walk.empty(size),
            degree=np.zeros(size, np.int64),
            terminals=np.zeros(size, np.int64),
            protected=np.zeros(size, np.int64),
            distance=np.zeros(size),
            came_by=np.zeros(size, np.int64),
            is_marked=np.zeros(size, np.bool_),
            queue=np.zeros(size, np.int64),
            heap=Heap.empty(size),
            top=np.zeros(2 << size.bit_length(), np.int64),
            bottom=np.zeros(size, np.int64),
            counters=record(work=0),
        )


class Kept(NamedTuple):
    """By edge: the present network with its key paths, and the best."""

    used: Bools
    key_path: Ints
    best: Bools


@borrowing
def mend(draft: Draft, rng: Ints, most_work: int) -> bool:
    """Make it a network that no pruning makes cheaper. Return False if the work has run out before."""
    draft.counters.work = 0
    while draft.counters.work < most_work:
        if not _add_a_path(draft, rng) and not _prune_a_path(draft):
            return True
    return False


@borrowing
def anneal(draft: Draft, kept: Kept, stage: Stage, rng: Ints) -> None:
    cost = _cost_of(draft, kept.used)
    best_cost = _cost_of(draft, kept.best)
    draft.counters.work = 0
    for move in range(stage.moves):
        _ruin(draft, kept, rng)
        while _add_a_path(draft, rng):
            pass
        while _prune_a_path(draft):
            pass
        temperature = stage.hot * (stage.cold / stage.hot) ** (move / stage.moves)
        new_cost = _cost_of(draft, draft.used)
        if new_cost <= cost - temperature * np.log(uniform(rng)):
            cost = new_cost
            for edge in range(len(kept.used)):
                kept.used[edge] = draft.used[edge]
                kept.key_path[edge] = draft.key_path[edge]
                if cost < best_cost:
                    kept.best[edge] = draft.used[edge]
            best_cost = min(best_cost, cost)


@inlined
def _cost_of(draft: Draft, used: Bools) -> float:
    total = 0.0
    for edge in range(len(used)):
        total += draft.graph.cost[edge] * used[edge]
    return total


@helper
def _ruin(draft: Draft, kept: Kept, rng: Ints) -> None:
    """Start from the present network, without some key paths that a breadth-first search from a random edge meets."""
    graph = draft.graph
    is_ruined = draft.key_cost
    is_ruined[:] = 0.0
    draft.is_marked[:] = False
    draft.queue[0] = graph.to[below(rng, len(graph.to))]
    draft.is_marked[draft.queue[0]] = True
    left = 1 + early(rng, 8, _TYPICAL_RUIN)
    lure = -1
    count = 1
    for done in range(len(draft.queue)):
        if done == count or left <= 0:
            break
        for slot in range(graph.start[draft.queue[done]], graph.start[draft.queue[done] + 1]):
            edge = graph.edge[slot]
            if not kept.used[edge]:
                lure = edge if lure < 0 or uniform(rng) < 0.3 else lure
            elif not draft.is_fixed[edge] and not is_ruined[kept.key_path[edge]] and uniform(rng) < 0.6:
                is_ruined[kept.key_path[edge]] = 1.0
                left -= 1
            if not draft.is_marked[graph.to[slot]]:
                draft.is_marked[graph.to[slot]] = True
                draft.queue[count] = graph.to[slot]
                count += 1
    aversion = 0.1 * 100.0 ** uniform(rng)  # Against laying the same paths again.
    for edge in range(len(kept.used)):
        draft.used[edge] = kept.used[edge] and not is_ruined[kept.key_path[edge]]
        draft.weight[edge] = graph.cost[edge] * (1 + uniform(rng) * (aversion if kept.used[edge] else _NOISE))
    if lure >= 0 and uniform(rng) < _LURE:
        draft.used[lure] = True


@helper
def _add_a_path(draft: Draft, rng: Ints) -> bool:
    """For a node that is cut off, or else for a protected one below a bridge. Return whether there is one.

    If not, the walk is that of the network.
    """
    walk = draft.walk
    _survey(draft)
    size = len(draft.need)
    first = below(rng, size)
    exposed = -1
    for step in range(size):
        node = first + step - size * (first + step >= size)
        if draft.need[node] > JUNCTION and walk.place[node] == UNREACHED:
            return _connect(draft, node)
        if draft.need[node] == PROTECTED and walk.entry[node] != 0:
            exposed = node
    return exposed >= 0 and _connect(draft, exposed)


@inlined
def _survey(draft: Draft) -> None:
    survey(draft.graph, draft.used, draft.walk, 1)
    draft.counters.work += len(draft.used)


@helper
def _connect(draft: Draft, source: int) -> bool:
    """Dijkstra's algorithm to the network. A second way leads to the root's part, and climbs none of its bridges."""
    graph = draft.graph
    walk = draft.walk
    is_second = walk.place[source] != UNREACHED
    draft.is_marked[:] = False
    node = walk.entry[source]
    while is_second and node != 0:
        draft.is_marked[node] = True
        node = walk.entry[other_end(graph, walk.via[node], node)]
    draft.distance[:] = np.inf
    draft.distance[source] = 0.0
    clear(draft.heap)
    push(draft.heap, source, 0.0)
    while draft.heap.counters.count:
        node = pop(draft.heap)
        draft.counters.work += 8
        if walk.entry[node] == 0 or (not is_second and walk.place[node] != UNREACHED):
            while node != source:
                draft.used[draft.came_by[node]] = True
                node = other_end(graph, draft.came_by[node], node)
            return True
        for slot in range(graph.start[node], graph.start[node + 1]):
            edge = graph.edge[slot]
            distance = draft.distance[node] + (0.0 if draft.used[edge] else draft.weight[edge])
            if distance < draft.distance[graph.to[slot]] and not (draft.is_marked[node] and edge == walk.via[node]):
                draft.distance[graph.to[slot]] = distance
                draft.came_by[graph.to[slot]] = edge
                push(draft.heap, graph.to[slot], distance)
    return False


@helper
def _prune_a_path(draft: Draft) -> bool:
    """The walk must be that of the network, and is so again afterwards. Return whether anything went."""
    _count_below(draft)
    if not _drop_dead_ends(draft):
        _find_key_paths(draft)
        spare = _dearest_spare_path(draft)
        if spare < 0:
            return False
        for edge in range(len(draft.used)):
            draft.used[edge] &= draft.key_path[edge] != spare
    _survey(draft)
    return True


@helper
def _count_below(draft: Draft) -> None:
    walk = draft.walk
    for node in range(len(draft.need)):
        draft.terminals[node] = draft.need[node] > JUNCTION
        draft.protected[node] = draft.need[node] == PROTECTED
    for place in range(walk.counters.count - 1, 0, -1):
        node = walk.order[place]
        parent = other_end(draft.graph, walk.via[node], node)
        draft.terminals[parent] += draft.terminals[node]
        draft.protected[parent] += draft.protected[node]


@helper
def _drop_dead_ends(draft: Draft) -> bool:
    """The edges at the parts that have no terminal at or below them. The others are counted as degrees."""
    graph = draft.graph
    entry = draft.walk.entry
    draft.degree[:] = 0
    has_dropped = False
    for edge in range(len(draft.used)):
        if draft.used[edge]:
            draft.degree[graph.one[edge]] += 1
            draft.degree[graph.other[edge]] += 1
            if not (draft.terminals[entry[graph.one[edge]]] and draft.terminals[entry[graph.other[edge]]]):
                draft.used[edge] = False
                has_dropped = True
    return has_dropped


@helper
def _find_key_paths(draft: Draft) -> None:
    graph = draft.graph
    walk = draft.walk
    for edge in range(len(draft.used)):
        draft.key_path[edge] = edge
        draft.key_cost[edge] = graph.cost[edge]
    for place in range(1, walk.counters.count):
        node = walk.order[place]
        if draft.need[node] == JUNCTION and draft.degree[node] == 2:
            for slot in range(graph.start[node], graph.start[node + 1]):
                edge = graph.edge[slot]
                if draft.used[edge] and edge != walk.via[node]:
                    draft.key_path[edge] = draft.key_path[walk.via[node]]
                    draft.key_cost[draft.key_path[edge]] += graph.cost[edge]


@helper
def _dearest_spare_path(draft: Draft) -> int:
    """Its first edge, or -1.

    Without an edge, all others of its label become bridges. They lie on one path from the root, and then cut off the
    nodes between the top one and the bottom one, or all below the top one if a back edge is among them.
    """
    graph = draft.graph
    walk = draft.walk
    draft.top[:] = -1
    for place in range(1, walk.counters.count):
        node = walk.order[place]
        slot = _slot_of(draft, walk.label[node])
        if draft.top[slot] < 0:
            draft.top[slot] = node
        draft.bottom[draft.top[slot]] = node
    best = -1
    for edge in range(len(draft.used)):
        if not draft.used[edge] or draft.is_fixed[edge] or draft.key_path[edge] != edge:
            continue
        if best >= 0 and draft.key_cost[edge] <= draft.key_cost[best]:
            continue
        lower = graph.one[edge] if walk.via[graph.one[edge]] == edge else graph.other[edge]
        top = draft.top[_slot_of(draft, walk.label[lower] if walk.via[lower] == edge else label_of(edge))]
        if top < 0 or (
            walk.leaps[top] and draft.protected[top] == draft.protected[draft.bottom[top]] * (walk.leaps[top] > 1)
        ):
            best = edge
    return best


@inlined
def _slot_of(draft: Draft, label: int) -> int:
    last = len(draft.top) - 1
    slot = label & last
    while draft.top[slot] >= 0 and draft.walk.label[draft.top[slot]] != label:
        slot = (slot + 1) & last
    return slot
