"""The first cuts of a protected network. A moat is a family of nested cuts, one for each node that it covers.

The moats of the loops have the widths that the LP on paths has found. Those of the trees come from Wong's dual ascent.
"""

from typing import NamedTuple

import numpy as np

from exact.arborescence.digraph import Digraph
from exact.arborescence.dual_ascent import dual_ascent
from exact.models.flow import NodeSets
from exact.models.rows import CutWriter, Rows, end_row, has_room, put
from exact.protection.paths import PathLp
from instances.arrays import Bools, Floats, Ints, as_ints, indices
from instances.deadline import Deadline
from instances.graphs.algorithms.incidence import IncidenceGraph
from instances.jit import borrowing, helper
from instances.tasks.protection.core import TERMINAL, Core

MOST_ENTRIES = 3_000_000
_UNCROSSINGS = 20  # For each set.
_NARROW = 1e-3  # A moat with less than this share of the mean width is left out.


class _Shore(NamedTuple):
    """The nodes inside a moat, and the edges that leave them."""

    is_inside: Bools
    edges: Ints


def loop_moats(lp: PathLp, z: Ints, columns: int) -> tuple[Rows, Floats]:
    """The cuts and their multipliers. Inner moats come first, and each uses up the costs of the edges under it."""
    graph = lp.graph._replace(cost=lp.core.cost + lp.toll)
    writer = CutWriter.empty(np.ones(columns, np.bool_), 4 * graph.size, MOST_ENTRIES)
    multipliers = np.zeros(len(writer.lower))
    for sites, width in sorted(_nested(lp.sets, lp.width).items(), key=lambda moat: len(moat[0])):
        shore = _Shore(np.zeros(graph.size, np.bool_), np.zeros(len(z), np.int64))
        _dig(graph, lp.sites[as_ints(sorted(sites))], width, z, shore, writer, multipliers)
    return writer.rows(), multipliers[: writer.used.rows]


def _nested(sets: Bools, widths: Floats) -> dict[frozenset[int], float]:
    """Two sets that cross give way to their two differences, which no path crosses more often."""
    narrow = _NARROW * widths.mean()
    waiting = [(frozenset(np.flatnonzero(sets[k]).tolist()), float(widths[k])) for k in np.argsort(widths).tolist()]
    nested: dict[frozenset[int], float] = {}
    for _ in range(_UNCROSSINGS * len(waiting)):
        if not waiting:
            break
        own, width = waiting.pop()
        other = next((other for other in nested if own & other and own - other and other - own), None)
        if width > narrow and other is None:
            nested[own] = nested.get(own, 0.0) + width
        elif width > narrow and other is not None:
            other_width = nested.pop(other)
            both = min(width, other_width)
            waiting += [(own, width - both), (own - other, both), (other - own, both), (other, other_width - both)]
    return nested


@borrowing
def _dig(
    graph: IncidenceGraph, sites: Ints, width: float, z: Ints, shore: _Shore, writer: CutWriter, multipliers: Floats
) -> None:
    """The moat ends early where it would flood another site."""
    count = 0
    for site in sites:
        shore.is_inside[site] = True
    for site in sites:
        count = _flood(graph, site, shore, count)
    while count > 0 and width > 0 and has_room(writer):
        step = width
        kept = 0
        for edge in shore.edges[:count]:
            if shore.is_inside[graph.one[edge]] != shore.is_inside[graph.other[edge]]:
                shore.edges[kept] = edge
                kept += 1
                step = min(step, graph.cost[edge])
        count = kept
        if step > 0:
            multipliers[writer.used.rows] = step
            for edge in shore.edges[:kept]:
                put(writer, z[edge], 1.0)
                graph.cost[edge] -= step
            end_row(writer, 2.0)
            width -= step
        for k in range(kept):
            edge = shore.edges[k]
            outer = graph.other[edge] if shore.is_inside[graph.one[edge]] else graph.one[edge]
            if graph.cost[edge] <= 0 and not shore.is_inside[outer]:
                if graph.terminal[outer]:
                    return
                shore.is_inside[outer] = True
                count = _flood(graph, outer, shore, count)


@helper
def _flood(graph: IncidenceGraph, node: int, shore: _Shore, count: int) -> int:
    """List the edges that leave a new node. Return the new number of listed edges."""
    for slot in range(graph.start[node], graph.start[node + 1]):
        if not shore.is_inside[graph.to[slot]]:
            shore.edges[count] = graph.edge[slot]
            count += 1
    return count


def tree_moats(core: Core, is_near: Bools, deadline: Deadline) -> NodeSets:
    """Sets around terminals, each with one as its target. The ascent sees only the near edges."""
    size = len(core.need)
    tail, head = np.append(core.one, core.other), np.append(core.other, core.one)
    arcs = np.flatnonzero(np.tile(is_near, 2) & (head > 0))
    arcs = arcs[np.lexsort((tail[arcs], head[arcs]))]
    nodes = indices(size)
    graph = Digraph(
        tail=tail[arcs],
        head=head[arcs],
        cost=np.tile(core.cost, 2)[arcs],
        origin=nodes,
        level=np.ones(size, np.int64),
        group=np.where(nodes > 0, nodes, -1),
        required=(core.need >= TERMINAL) & (nodes > 0),
        prize=np.zeros(size),
        layered=False,
    )
    return dual_ascent(graph, np.random.default_rng(0), deadline).sets
