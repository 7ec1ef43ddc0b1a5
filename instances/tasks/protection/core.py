"""What is left to decide of a protected network, once the reductions that are valid for it have run.

Most tests for Steiner trees are not: a long edge may be the only second way. These four are, and each pass over them
takes linear time but for sorting.

- Each block is a problem of its own, fed from its top, so all tops become the root. A bridge to a terminal is paid.
- A chain through a protected node is built whole. Of a chain through other terminals, only the dearest gap is in doubt.
- The nodes of a cycle that is built in any case have the same ways to the root, and become one.
- Of parallel edges, two are enough.
"""

import copy
from typing import NamedTuple

import numpy as np

from instances.arrays import NO_INTS, Bools, Floats, Ints, as_ints, indices, least_by
from instances.graphs.algorithms.blocks import blocks
from instances.graphs.algorithms.bridges import Walk
from instances.graphs.algorithms.incidence import IncidenceGraph
from instances.jit import borrowing

JUNCTION, TERMINAL, PROTECTED = range(3)  # The number of ways that a node needs.
PAID, DROPPED = -2, -1  # In place of an edge's owner.
_WORTHWHILE = 0.98  # The passes go on while each leaves less than this share of the edges.


class Core(NamedTuple):
    """A graph with parallel edges, whose root is node 0, and the way back to the graph that it was made from."""

    one: Ints  # By edge, like the next three.
    other: Ints
    cost: Floats
    is_fixed: Bools  # Whether it is built in any case. It is then paid, and costs nothing here.
    need: Ints  # By node.
    owner: Ints  # By edge of the first graph: the edge here that it is a part of, `PAID` or `DROPPED`.
    paid: float

    @classmethod
    def of(cls, one: Ints, other: Ints, cost: Floats, need: Ints) -> "Core":
        return cls(one, other, cost, np.zeros(len(one), np.bool_), need, indices(len(one)), 0.0)

    def graph(self, least_need: int = TERMINAL) -> IncidenceGraph:
        """Its terminals are the root and the nodes with such a need."""
        return IncidenceGraph.of(
            self.one, self.other, self.cost, (self.need >= least_need) | (indices(len(self.need)) == 0)
        )

    def lifted(self, used: Bools) -> Bools:
        """From the edges here to those of the first graph."""
        return np.append(used, [True, False])[self.owner]

    def projected(self, values: Floats) -> Floats:
        """From the edges of the first graph to those here. Each gets the least value of its parts."""
        parts = np.flatnonzero(self.owner >= 0)
        return np.where(self.is_fixed, 1.0, least_by(self.owner[parts], values[parts], len(self.one)))

    def part(self, usable: Bools, fixed: Bools) -> "Core":
        """The reduced problem in which some edges are gone and others are built. This is its first graph."""
        fixed = fixed | self.is_fixed
        need = self.need.copy()
        for ends in (self.one[fixed], self.other[fixed]):
            need[ends] = np.maximum(need[ends], TERMINAL)
        own = Core.of(self.one, self.other, self.cost, need)
        return own._replace(is_fixed=fixed).led(np.where(usable | fixed, own.owner, DROPPED)).reduced()

    def led(self, leader: Ints) -> "Core":
        """By edge, `leader` is the edge itself if that stays, one that stays and takes it in, `PAID` or `DROPPED`."""
        is_paid = np.append(self.is_fixed, [True, False])[leader] | self.is_fixed
        stays = np.flatnonzero((leader == indices(len(leader))) & (self.one != self.other))
        number = np.full(len(leader) + 2, DROPPED, np.int64)
        number[stays] = indices(len(stays))
        owner = np.where(is_paid, PAID, number[leader])
        nodes, ends = np.unique(np.concatenate(([0], self.one[stays], self.other[stays])), return_inverse=True)
        one, other = as_ints(ends[1:]).reshape(2, -1)
        return Core(
            one=one,
            other=other,
            cost=np.bincount(owner[owner >= 0], self.cost[owner >= 0], len(stays)).astype(float),
            is_fixed=self.is_fixed[stays],
            need=self.need[nodes],
            owner=np.append(owner, [PAID, DROPPED])[self.owner],
            paid=self.paid + float(self.cost[is_paid].sum()),
        )

    def reduced(self) -> "Core":
        """It has no bridge. Every node with a need must be in reach."""
        core = _without_bridges(self)
        while True:
            before = len(core.one)
            core = _without_bridges(_without_parallels(_without_fixed_cycles(_without_chains(core))))
            if len(core.one) >= _WORTHWHILE * before:
                return core


def _without_bridges(core: Core) -> Core:
    graph = core.graph()
    block, is_needed = blocks(graph, 0)
    is_protected = blocks(graph._replace(terminal=core.need == PROTECTED), 0)[1]
    walk = Walk.of(graph, block >= 0)
    leader = np.where(block >= 0, indices(len(block)), DROPPED)
    leader[walk.via[walk.below_bridges]] = PAID
    own_block = np.append(block, -1)[walk.via]  # By node: the one of which it is not the top.
    one, other = (np.where(own_block[ends] == block, ends, 0) for ends in (core.one, core.other))
    need = as_ints(is_needed) + is_protected
    need[0] = TERMINAL
    return core._replace(one=one, other=other, need=need).led(leader)


def _without_fixed_cycles(core: Core) -> Core:
    entry = Walk.of(core.graph(), core.is_fixed, everywhere=True).entry
    need = core.need.copy()
    np.maximum.at(need, entry, core.need)
    return core._replace(one=entry[core.one], other=entry[core.other], need=need).led(indices(len(core.one)))


def _without_parallels(core: Core) -> Core:
    pair = np.minimum(core.one, core.other) * len(core.need) + np.maximum(core.one, core.other)
    order = np.lexsort((~core.is_fixed, core.cost, pair))
    leader = indices(len(pair))
    leader[order[2:][pair[order[2:]] == pair[order[:-2]]]] = DROPPED
    return core.led(leader)


def _without_chains(core: Core) -> Core:
    changed = copy.deepcopy(core._replace(owner=NO_INTS))
    graph = IncidenceGraph.of(changed.one, changed.other, changed.cost, core.need > 0)
    leader = indices(len(core.one))
    _splice(graph, changed.need, changed.is_fixed, leader)
    return changed._replace(cost=core.cost, owner=core.owner).led(leader)


@borrowing
def _splice(graph: IncidenceGraph, need: Ints, is_fixed: Bools, leader: Ints) -> None:
    """At a node with two edges, the dearer is led on to the far end of the cheaper. That is taken in, or paid."""
    for node in range(1, len(need)):
        first = graph.start[node]
        if graph.start[node + 1] != first + 2 or graph.edge[first] == graph.edge[first + 1]:
            continue
        cheaper, dearer = graph.edge[first], graph.edge[first + 1]
        if graph.cost[dearer] < graph.cost[cheaper]:
            cheaper, dearer = dearer, cheaper
        far = graph.one[cheaper] + graph.other[cheaper] - node
        beyond = graph.one[dearer] + graph.other[dearer] - node
        if need[node] == TERMINAL and need[far] == JUNCTION:
            continue
        leader[cheaper] = PAID
        if need[node] == JUNCTION:
            leader[cheaper] = dearer
            graph.cost[dearer] += graph.cost[cheaper]
        elif need[node] == PROTECTED:
            is_fixed[dearer] = True
            need[far] = need[beyond] = PROTECTED
        graph.one[dearer] = far
        graph.other[dearer] = beyond
        if graph.start[far + 1] == graph.start[far] + 2:
            graph.edge[graph.start[far] + (graph.edge[graph.start[far]] != cheaper)] = dearer
    for edge in range(len(leader)):
        last = edge
        while leader[last] >= 0 and leader[last] != last:
            last = leader[last]
        final = leader[last]
        while edge != last:
            following = leader[edge]
            leader[edge] = final
            edge = following
