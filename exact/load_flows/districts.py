"""The commodities of the flow model. Each is a district: some neighbouring terminals of one block, or a single one.

A district's flow on an arc is the share of its demand that passes there. Larger districts relax the model and make
it smaller. They grow as in Kruskal's algorithm on the distance network, under a limit on their size that rises in
stages, which keeps them even.
"""

from bisect import bisect_right
from typing import NamedTuple

import numpy as np

from exact.load_flows.core import SOURCE_NODE, Core
from exact.load_flows.physical import Amounts, PhysicalSizes
from instances.arrays import Floats, Ints, indices, least_by, starts
from instances.graphs.algorithms.incidence import Boundary, IncidenceGraph, boundary_edges, voronoi
from instances.graphs.algorithms.spanning import find_set
from instances.jit import kernel


class Commodities(NamedTuple):
    """A node has a potential for each commodity of its block. Those of the source are 0, and serve every block."""

    first: Ints  # By node, like the next four: the first commodity of its block.
    width: Ints  # The number of commodities in its block.
    offset: Ints  # Where its potentials start. One more entry ends the last node's.
    own: Ints  # The commodity that it belongs to, or -1.
    share: Floats  # Its part in that one.
    demand: Floats  # By commodity, counted, like `weight`.
    weight: Floats  # That of its path drop.
    load: Floats  # By band of loads and commodity: what it adds to a load. Without physics, one row of the demands.

    def own_cells(self, nodes: Ints) -> Ints:
        """Where the potentials of these customers' own commodities stand."""
        return self.offset[nodes] + self.own[nodes] - self.first[nodes]

    def cells(self, core: Core) -> tuple[Ints, Ints, Ints]:
        """Each potential but the source's: its cell, the task's node at which it is, and one of its commodity's."""
        cells = np.arange(self.offset[1], self.offset[-1])
        node = np.repeat(indices(core.size), self.width)[cells]
        member = np.zeros(len(self.demand), np.int64)
        member[self.own[core.is_customer]] = core.node[core.is_customer]
        return cells, core.node[node], member[self.first[node] + cells - self.offset[node]]


class Districts:
    def __init__(self, core: Core, least_cost: Floats) -> None:
        self.core = core
        arcs = core.arcs
        inner = np.flatnonzero(arcs.tail != SOURCE_NODE)
        graph = IncidenceGraph.of(arcs.tail[inner], arcs.head[inner], least_cost[inner], core.is_customer)
        self._boundary = boundary_edges(graph, voronoi(graph, core.is_customer))
        self._terminals = np.bincount(core.block, core.is_customer).astype(np.int64)  # By block.
        self._arcs = np.bincount(core.block[arcs.head], minlength=len(self._terminals))

    @property
    def finest(self) -> int:
        """The width at which each terminal is a district."""
        return max(int(self._terminals.max()), 1)

    def width_for(self, cells: int) -> int:
        """The most commodities in a block, if there may be about so many pairs of an arc and a commodity."""

        def cells_at(width: int) -> int:
            return int(self._arcs @ np.minimum(self._terminals, width))

        return max(bisect_right(range(1, self.finest + 1), cells, key=cells_at), 1)

    def commodities(self, width: int, physical: PhysicalSizes | None = None) -> Commodities:
        core = self.core
        terminals = np.flatnonzero(core.is_customer)
        leader = _merged(self._boundary, core.block, self._terminals - width)[terminals]
        keys, district = np.unique(core.block[terminals] * core.size + leader, return_inverse=True)
        of_block = starts(keys // core.size, len(self._terminals))
        widths = np.diff(of_block)[core.block]
        widths[SOURCE_NODE] = widths.max()
        demand = np.bincount(district, core.demand[terminals], len(keys)).astype(float)
        weight = np.where(demand[district] > 0, core.demand[terminals], 1.0)
        own = np.full(core.size, -1, np.int64)
        own[terminals] = district
        share = np.zeros(core.size)
        share[terminals] = weight / np.bincount(district, weight)[district]
        # A part of a district passes with at least its share of the least weight and power for a unit of demand.
        whole = (
            least_by(district, values[terminals] / np.maximum(share[terminals], 1e-300), len(keys))
            for values in core.amounts[1:]
        )
        amounts = Amounts(demand, *whole)
        load = demand[None] if physical is None else physical.loads(amounts)
        offset = np.append(0, np.cumsum(widths))
        return Commodities(of_block[core.block], widths, offset, own, share, demand, amounts.weight, load)


@kernel
def _merged(boundary: Boundary, block: Ints, surplus: Ints) -> Ints:
    """By node: the leader of its district. Each block makes at most its `surplus` of merges."""
    link = np.arange(len(block))
    members = np.full(len(block), 1)
    left = surplus.copy()
    limit = 2
    while limit < 2 * len(block):
        for edge in range(len(boundary.one)):
            if min(boundary.one[edge], boundary.other[edge]) >= 0 and left[block[boundary.one[edge]]] > 0:
                one = find_set(link, boundary.one[edge])
                other = find_set(link, boundary.other[edge])
                if one != other and members[one] + members[other] <= limit:
                    link[other] = one
                    members[one] += members[other]
                    left[block[one]] -= 1
        limit += 1 + limit // 4
    for node in range(len(block)):
        link[node] = find_set(link, node)
    return link
