"""Feeders by savings (Esau and Williams 1966), as a construction and as the repair of a ruin-and-recreate search.

Each part of a forest pays for its gate: the cheapest edge from a root to one of its nodes with room for a link. Parts
are joined greedily by what that saves. On strings this is the method of Clarke and Wright (1964).

A trial cuts some links near one node, joins the parts again with noise, and is kept by the rule of annealing. So full
feeders trade whole branches among several of them at once, which single exchanges cannot do without overloading one.
Links are priced at their least load, and only capacities and degrees are kept.
"""

from typing import NamedTuple

import numpy as np

from heuristics.loads.network import Network
from heuristics.rng import below, uniform
from instances.arrays import Bools, Floats, Ints, Record, as_ints, indices, record
from instances.graphs.algorithms.heap import Heap, pop, push
from instances.graphs.algorithms.spanning import find_set
from instances.jit import borrowing, helper, inlined

_MOST_LINKS = 10  # Of a node, unless a rule allows fewer.
_NEAR_EDGES = 16
_SPREADING_EDGES = 5  # Of each node, over which a ruin spreads.


class Ruin(NamedTuple):
    nodes: int = 40  # At most.
    cutting: float = 0.35  # The chance of each link at them.
    noise: float = 0.8  # An edge may seem dearer by this share.
    eagerness: float = 1.5  # The most weight of the gates that a link saves, against its cost.


class Sites(NamedTuple):
    """By node. One more stands for no node at all."""

    near: Ints  # Its nearest other nodes that are no roots, filled up with itself.
    near_cost: Floats
    root: Ints  # The nearest.
    gate_cost: Floats
    demand: Floats
    most_links: Ints
    movable: Ints
    capacity: float

    @classmethod
    def of(cls, network: Network, capacity: float) -> "Sites":
        size = len(network.demand)
        node = np.repeat(indices(size), np.diff(network.start))
        other = network.one[network.edge] + network.other[network.edge] - node
        cost = network.prices.least_cost[network.edge]
        is_gate = network.is_root[other]
        root = np.full(size + 1, network.roots[0])
        gate_cost = np.full(size + 1, 4 * cost.max(initial=0) + 1)  # Without a gate, a part is glad of any link.
        gated, first = np.unique(node[is_gate], return_index=True)
        root[gated] = other[is_gate][first]
        gate_cost[gated] = cost[is_gate][first]
        node, other, cost = node[~is_gate], other[~is_gate], cost[~is_gate]
        rank = indices(len(node)) - np.searchsorted(node, node)
        # The last column takes each node's dearest edge, which may be the only way off an island.
        place = node, np.minimum(rank, _NEAR_EDGES - 1)
        near = np.repeat(indices(size)[:, None], _NEAR_EDGES, axis=1)
        near_cost = np.zeros(near.shape)
        near[place] = other
        near_cost[place] = cost
        most_links = np.minimum(network.most_children + 1, _MOST_LINKS)
        return cls(near, near_cost, root, gate_cost, network.demand, most_links, network.movable, capacity)


class Parts(NamedTuple):
    """The links between nodes that are no roots. A part is known by one of its nodes."""

    degree: Ints  # By node, like the next three.
    linked: Ints
    link_cost: Floats
    part: Ints
    joined: Ints  # By part, like the next two. It is the union-find forest of a trial.
    load: Floats
    gates: Ints  # The best node for its gate, and the best if that one takes another link.

    @classmethod
    def empty(cls, size: int) -> "Parts":
        return cls(
            degree=np.zeros(size, np.int64),
            linked=np.zeros((size, _MOST_LINKS), np.int64),
            link_cost=np.zeros((size, _MOST_LINKS)),
            part=np.zeros(size, np.int64),
            joined=indices(size),
            load=np.zeros(size),
            gates=np.zeros((size, 2), np.int64),
        )


class Trial(NamedTuple):
    ends: Ints  # The nodes that have lost a link, and then those that have gained one.
    is_end: Bools
    changed: Ints  # The links that were cut, and then those that were made.
    changed_cost: Floats
    wish: Ints  # By end, like the next three: the node to which it would best be linked.
    wish_cost: Floats
    seeming_cost: Floats
    wish_key: Floats
    heap: Heap
    queue: Ints
    seen: Ints  # By node: the last walk that came to it.
    counters: Record

    @classmethod
    def empty(cls, size: int) -> "Trial":
        return cls(
            ends=np.zeros(size, np.int64),
            is_end=np.zeros(size, np.bool_),
            changed=np.zeros((2 * size, 2), np.int64),
            changed_cost=np.zeros(2 * size),
            wish=np.zeros(size, np.int64),
            wish_cost=np.zeros(size),
            seeming_cost=np.zeros(size),
            wish_key=np.zeros(size),
            heap=Heap.empty(size),
            queue=np.zeros(size, np.int64),
            seen=np.zeros(size, np.int64),
            counters=record(ends=0, changed=0, cut=0, walk=0, noise=0.0, eagerness=1.0, visited=0, wishes=0),
        )


def forest_of(sites: Sites, parts: Parts) -> tuple[Ints, float]:
    """Its edges with the gates, and its cost."""
    node, place = np.nonzero(indices(_MOST_LINKS) < parts.degree[:, None])
    is_once = node < parts.linked[node, place]
    node, place = node[is_once], place[is_once]
    gate = parts.gates[np.unique(parts.part[sites.movable]), 0]
    edges = np.column_stack((np.append(sites.root[gate], node), np.append(gate, parts.linked[node, place])))
    return as_ints(edges), float(sites.gate_cost[gate].sum() + parts.link_cost[node, place].sum())


@borrowing
def build(sites: Sites, parts: Parts, trial: Trial, links: Ints, costs: Floats, rng: Ints) -> None:
    """Fill empty parts with these links, and then join all that is worth it."""
    for number in range(len(links)):
        one, other = links[number, 0], links[number, 1]
        if parts.degree[one] < sites.most_links[one] and parts.degree[other] < sites.most_links[other]:
            _link(parts, one, other, costs[number])
    _begin(trial, 0.0, 1.0)
    for node in sites.movable:
        _note_end(trial, node)
    _label(sites, parts, trial)
    _join(sites, parts, trial, rng)
    _label(sites, parts, trial)


@borrowing
def rebuild(sites: Sites, parts: Parts, trial: Trial, temperature: float, trials: int, ruin: Ruin, rng: Ints) -> None:
    for _ in range(trials):
        _begin(trial, ruin.noise, ruin.eagerness * uniform(rng))
        change = -_cut_region(sites, parts, trial, ruin, rng) - _gates_at_ends(sites, parts, trial)
        change += _label(sites, parts, trial)
        change += _join(sites, parts, trial, rng)
        if change > -temperature * np.log(uniform(rng)):
            _undo(parts, trial)
        _label(sites, parts, trial)


@inlined
def _begin(trial: Trial, noise: float, eagerness: float) -> None:
    counters = trial.counters
    for number in range(counters.ends):
        trial.is_end[trial.ends[number]] = False
    counters.ends = counters.changed = counters.cut = 0
    counters.noise = noise
    counters.eagerness = eagerness


@helper
def _cut_region(sites: Sites, parts: Parts, trial: Trial, ruin: Ruin, rng: Ints) -> float:
    """Return the cost of the links that are cut."""
    counters = trial.counters
    counters.walk += 1
    trial.queue[0] = sites.movable[below(rng, len(sites.movable))]
    trial.seen[trial.queue[0]] = counters.walk
    _note_end(trial, trial.queue[0])  # It may have no link to lose.
    count = 1
    saved = 0.0
    for number in range(2 + below(rng, ruin.nodes)):
        if number == count:
            break
        node = trial.queue[number]
        for rank in range(_SPREADING_EDGES):
            count = _visit(trial, sites.near[node, rank], count)
        for place in range(parts.degree[node] - 1, -1, -1):
            if uniform(rng) < ruin.cutting:
                other, cost = parts.linked[node, place], parts.link_cost[node, place]
                _unlink(parts, node, other)
                _note_change(trial, node, other, cost)
                saved += cost
    counters.cut = counters.changed
    return saved


@inlined
def _visit(trial: Trial, node: int, count: int) -> int:
    """Queue a node unless this walk has seen it. Return the new length of the queue."""
    if trial.seen[np.uint64(node)] == trial.counters.walk:
        return count
    trial.seen[np.uint64(node)] = trial.counters.walk
    trial.queue[np.uint64(count)] = node
    return count + 1


@inlined
def _gates_at_ends(sites: Sites, parts: Parts, trial: Trial) -> float:
    trial.counters.walk += 1
    count = 0
    for number in range(trial.counters.ends):
        count = _visit(trial, parts.part[trial.ends[number]], count)
    total = 0.0
    for number in range(count):
        total += sites.gate_cost[parts.gates[trial.queue[number], 0]]
    return total


@helper
def _label(sites: Sites, parts: Parts, trial: Trial) -> float:
    """Find the parts that hold the ends anew, and return the cost of their gates."""
    trial.counters.walk += 1
    total = 0.0
    for number in range(trial.counters.ends):
        part = trial.ends[number]
        count = _visit(trial, part, 0)
        if not count:
            continue
        first = second = len(parts.part)
        load = 0.0
        done = 0
        while done < count:
            node = trial.queue[np.uint64(done)]
            own = np.uint64(node)
            done += 1
            parts.part[own] = part
            load += sites.demand[own]
            for place in range(parts.degree[own]):
                count = _visit(trial, parts.linked[own, np.uint64(place)], count)
            if sites.gate_cost[own] <= sites.gate_cost[np.uint64(second)]:
                for _ in range(min(sites.most_links[own] - parts.degree[own], 2)):
                    first, second = _ordered(sites, first, node)
        parts.joined[part] = part
        parts.load[part] = load
        parts.gates[part, 0], parts.gates[part, 1] = first, second
        total += sites.gate_cost[first]
        trial.counters.visited += count
    return total


@inlined
def _ordered(sites: Sites, one: int, other: int) -> tuple[int, int]:
    """The node with the cheaper gate first."""
    return (other, one) if sites.gate_cost[other] <= sites.gate_cost[one] else (one, other)


@helper
def _join(sites: Sites, parts: Parts, trial: Trial, rng: Ints) -> float:
    """Return the change in the cost. A wish that others' links have made worse is replaced when its turn comes."""
    for number in range(trial.counters.ends):
        _wish(sites, parts, trial, trial.ends[number], rng)
    change = 0.0
    while trial.heap.counters.count:
        node = pop(trial.heap)
        other = trial.wish[node]
        part = find_set(parts.joined, parts.part[node])
        saving = _saving(sites, parts, part, node, other)
        key = trial.seeming_cost[node] - trial.counters.eagerness * saving
        if saving > trial.wish_cost[node] and key <= trial.wish_key[node] and _has_room(sites, parts, node):
            other_part = find_set(parts.joined, parts.part[other])
            gates = _ordered(
                sites, _gate_beside(sites, parts, part, node), _gate_beside(sites, parts, other_part, other)
            )
            parts.gates[other_part, 0], parts.gates[other_part, 1] = gates
            parts.load[other_part] += parts.load[part]
            parts.joined[part] = other_part
            _link(parts, node, other, trial.wish_cost[node])
            _note_change(trial, node, other, trial.wish_cost[node])
            change += trial.wish_cost[node] - saving
        _wish(sites, parts, trial, node, rng)
    return change


@helper
def _wish(sites: Sites, parts: Parts, trial: Trial, node: int, rng: Ints) -> None:
    """Queue a node by its best link, among its near edges and those that it has lost."""
    part = find_set(parts.joined, parts.part[node])
    if not _has_room(sites, parts, node) or parts.load[part] > sites.capacity:
        return
    trial.counters.wishes += 1
    trial.wish_key[node] = np.inf
    for rank in range(_NEAR_EDGES):
        _consider(sites, parts, trial, part, node, sites.near[node, rank], sites.near_cost[node, rank], rng)
    for number in range(trial.counters.cut):
        one, other = trial.changed[number, 0], trial.changed[number, 1]
        if one == node and trial.changed_cost[number] > sites.near_cost[node, _NEAR_EDGES - 2]:
            _consider(sites, parts, trial, part, node, other, trial.changed_cost[number], rng)
    if trial.wish_key[node] < np.inf:
        push(trial.heap, node, trial.wish_key[node])


@inlined
def _consider(
    sites: Sites, parts: Parts, trial: Trial, part: int, node: int, other: int, cost: float, rng: Ints
) -> None:
    saving = _saving(sites, parts, part, node, other)
    if saving > cost:
        seeming = cost * (1 + trial.counters.noise * uniform(rng))
        key = seeming - trial.counters.eagerness * saving
        if key < trial.wish_key[node]:
            trial.wish[node] = other
            trial.wish_cost[node] = cost
            trial.seeming_cost[node] = seeming
            trial.wish_key[node] = key


@inlined
def _saving(sites: Sites, parts: Parts, part: int, node: int, other: int) -> float:
    """In gates, by a link from a node of this part. It is 0 if the link is not allowed."""
    other_part = find_set(parts.joined, parts.part[np.uint64(other)])
    if part == other_part or parts.load[part] + parts.load[np.uint64(other_part)] > sites.capacity:
        return 0.0
    if not _has_room(sites, parts, other):
        return 0.0
    own = sites.gate_cost[_gate_beside(sites, parts, part, node)]
    joint = min(own, sites.gate_cost[_gate_beside(sites, parts, other_part, other)])
    return sites.gate_cost[parts.gates[part, 0]] + sites.gate_cost[parts.gates[other_part, 0]] - joint


@inlined
def _has_room(sites: Sites, parts: Parts, node: int) -> bool:
    return parts.degree[node] < sites.most_links[node]


@inlined
def _gate_beside(sites: Sites, parts: Parts, part: int, node: int) -> int:
    """The part's best gate once this node has another link."""
    is_lost = parts.gates[part, 0] == node and parts.degree[node] + 1 == sites.most_links[node]
    return parts.gates[part, int(is_lost)]


@inlined
def _undo(parts: Parts, trial: Trial) -> None:
    for number in range(trial.counters.changed - 1, -1, -1):
        one, other = trial.changed[number, 0], trial.changed[number, 1]
        if number < trial.counters.cut:
            _link(parts, one, other, trial.changed_cost[number])
        else:
            _unlink(parts, one, other)


@inlined
def _note_change(trial: Trial, one: int, other: int, cost: float) -> None:
    number = trial.counters.changed
    trial.changed[number, 0], trial.changed[number, 1] = one, other
    trial.changed_cost[number] = cost
    trial.counters.changed += 1
    _note_end(trial, one)
    _note_end(trial, other)


@inlined
def _note_end(trial: Trial, node: int) -> None:
    if not trial.is_end[node]:
        trial.is_end[node] = True
        trial.ends[trial.counters.ends] = node
        trial.counters.ends += 1


@helper
def _link(parts: Parts, one: int, other: int, cost: float) -> None:
    for node, neighbour in ((one, other), (other, one)):
        parts.linked[node, parts.degree[node]] = neighbour
        parts.link_cost[node, parts.degree[node]] = cost
        parts.degree[node] += 1


@helper
def _unlink(parts: Parts, one: int, other: int) -> None:
    for node, neighbour in ((one, other), (other, one)):
        parts.degree[node] -= 1
        last = parts.degree[node]
        for place in range(last):
            if parts.linked[node, place] == neighbour:
                parts.linked[node, place] = parts.linked[node, last]
                parts.link_cost[node, place] = parts.link_cost[node, last]
