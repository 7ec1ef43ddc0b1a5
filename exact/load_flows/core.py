"""What is left to decide in a sparse graph with loads, once its bridges and chains are taken out.

All demand beyond a node that separates the graph passes through that node. So a bridge has a known load and a known
cost, and each block is a problem of its own, fed from its top. All tops become one node, the source. A chain of
junctions is passed through or left alone, so it becomes one arc in each direction. This takes linear time.

With optional customers no load is known. Then only the hanging trees are taken out, and the rest is one block.

Several roots hang from one more node, by free arcs that carry what each root has room for.
"""

import math
from typing import NamedTuple

import numpy as np

from exact.load_flows.physical import Amounts, PhysicalSizes
from exact.load_flows.services import HangingTrees
from exact.loads.columns import Columns, forest_sums
from instances.arrays import NO_INTS, Bools, Floats, Ints, as_ints, indices, least_by, mask, starts
from instances.graphs.algorithms.blocks import blocks
from instances.graphs.algorithms.incidence import IncidenceGraph
from instances.graphs.algorithms.trees import BfsTree, breadth_first
from instances.jit import kernel
from instances.tasks.loads import LoadTask
from instances.tasks.loads.prices import EdgePrices

SOURCE_NODE = 0


class CoreArcs(NamedTuple):
    """Sorted by head."""

    tail: Ints
    head: Ints
    start: Ints  # By node: its first entering arc.


class Core(NamedTuple):
    arcs: CoreArcs
    prices: EdgePrices  # By arc.
    node: Ints  # By node: the task's, or -1.
    reverse: Ints  # By arc: the one along the same chain in the other direction, or -1.
    # By node, with all that lies beyond it in other blocks. With optional customers, the demand is the most.
    amounts: Amounts
    is_terminal: Bools  # By node: whether every tree holds it. The source does not count.
    is_customer: Bools  # By node: whether it is a terminal, or has a prize to give.
    block: Ints  # By node. The source is alone in block 0.
    constant: float  # The cost of the bridges. It is infinite if one cannot be built, or a terminal is cut off.
    owner: Ints  # By arc of the columns: the arc here that it is a part of, or -1.
    is_bridge: Bools  # By arc of the columns: whether every tree holds it.
    tops: BfsTree  # On the task's nodes. Each hangs from the top of its block.
    bridge_drop: Floats  # By node of the task: that on the bridge into it, at the weights of the path drops.

    @property
    def demand(self) -> Floats:
        return self.amounts.demand

    @property
    def size(self) -> int:
        return len(self.demand)


class _Blocks(NamedTuple):
    """Of the task's graph with one more node above the roots. Its edges come after the task's own."""

    of_edge: Ints  # -1 if no tree needs the edge.
    of_node: Ints  # The block in which a node is not the top, or -1.
    is_needed: Bools
    is_customer: Bools
    amounts: Amounts
    is_bridge: Bools  # By edge.
    tops: BfsTree


def _blocks_of(task: LoadTask, ends: Ints, graph: IncidenceGraph, amounts: Amounts) -> _Blocks:
    above = task.graph.size
    of_edge, is_needed = blocks(graph, above)
    tree = breadth_first(ends, above)
    of_node = np.full(graph.size, -1, np.int64)
    for near, far in (ends.T, ends.T[::-1]):
        is_link = tree.parent[far] == near
        of_node[far[is_link]] = of_edge[is_link]
    below = np.flatnonzero(of_node >= 0)
    hanging = below[of_node[below] != of_node[tree.parent[below]]]

    def with_beyond(by_node: Floats) -> Floats:
        own = np.append(by_node, 0.0)
        return own + np.bincount(tree.parent[hanging], forest_sums(tree.parent, own)[hanging], graph.size)

    is_bridge = (of_edge >= 0) & (np.bincount(of_edge + 1)[of_edge + 1] == 1)
    top = np.full(of_edge.max(initial=0) + 2, -1, np.int64)  # By block, with one more for the nodes in none.
    top[of_node[hanging]] = tree.parent[hanging]
    amounts = Amounts(*map(with_beyond, amounts))
    return _Blocks(of_edge, of_node, is_needed, is_needed, amounts, is_bridge, tree._replace(parent=top[of_node]))


def _one_block(trees: HangingTrees, weight: float, ends: Ints, amounts: Amounts) -> _Blocks:
    """A node's demand is the largest load that pays at this weight of the prizes."""
    is_inner = np.append(trees.is_inner, False)
    of_edge = as_ints(is_inner[ends[:, 1]] & np.append(trees.is_inner, True)[ends[:, 0]]) - 1
    services = trees.services(weight)
    demand = np.maximum(-least_by(services.node, -services.load, len(is_inner)), 0.0)
    amounts = Amounts.of(demand)._replace(weight=np.append(amounts.weight, 0.0))
    flags = np.append(trees.is_needed, False), np.append(trees.has_customers, False)
    no_tops = BfsTree(NO_INTS, NO_INTS, NO_INTS)
    return _Blocks(of_edge, as_ints(is_inner) - 1, *flags, amounts, np.zeros(len(ends), np.bool_), no_tops)


def core_of(columns: Columns, trees: HangingTrees | None, weight: float, physical: PhysicalSizes | None) -> Core:
    task = columns.task
    amounts = Amounts.of(task.demand) if physical is None else physical.amounts
    ends = np.vstack((task.ends, task.above_roots))
    terminals = np.append(task.customers, True)
    graph = IncidenceGraph.of(ends[:, 0].copy(), ends[:, 1].copy(), np.zeros(len(ends)), terminals)
    parts = _blocks_of(task, ends, graph, amounts) if trees is None else _one_block(trees, weight, ends, amounts)

    # Here an arc is a slot of the incidence graph. No tree enters a block's top from within the block.
    tail = np.repeat(indices(graph.size), np.diff(graph.start))
    head = graph.to
    block = parts.of_edge[graph.edge]
    is_inward = (block >= 0) & (parts.of_node[head] == block)
    is_from_top = parts.of_node[tail] != block
    column_arc = np.where(np.maximum(tail, head) < columns.size, columns.arcs_between(tail, head), -1)
    prices = task.price_table.edges.take(graph.edge)
    capacity = np.append(columns.capacity, -1.0)[column_arc]  # An arc that the columns lack carries nothing at all.
    capacity[tail == columns.size] = task.room

    bridges = np.flatnonzero(is_inward & parts.is_bridge[graph.edge])
    beyond = parts.amounts.take(head[bridges])
    loads = beyond.demand
    constant = float(prices.take(bridges).at(task.tariffs, loads).sum())
    bridge_drop = np.zeros(graph.size)
    if physical is not None and trees is None:
        costs, bridge_drop[head[bridges]] = physical.bridge_costs(prices.take(bridges), beyond)
        constant = float(costs.sum()) - physical.refund
    is_cut_off = trees is None and (parts.of_node[:-1][task.customers] < 0).any()
    if (loads > capacity[bridges]).any() or is_cut_off:
        constant = math.inf

    is_inner = (block >= 0) & ~parts.is_bridge[graph.edge]
    degree = np.bincount(tail[is_inner & ~is_from_top], minlength=graph.size)
    # The prices along a chain can be added up only if they are of one kind.
    is_passed = (degree == 2) & ~parts.is_customer & ~mask(graph.size, tail[~prices.is_plain])
    first = _first_of_chain(graph, tail, is_inner, is_passed)
    last = np.flatnonzero(is_inner & is_inward & ~is_passed[head])
    chain_capacity = least_by(first[is_inner], capacity[is_inner], len(tail))
    last = last[chain_capacity[first[last]] >= 0]
    last = last[np.argsort(head[last], kind="stable")]
    leading = first[last]

    nodes = np.flatnonzero((degree > 0) & ~is_passed)
    number = np.full(graph.size, SOURCE_NODE, np.int64)
    number[nodes] = 1 + indices(len(nodes))
    arc_of_chain = np.full(len(tail) + 1, -1, np.int64)
    arc_of_chain[leading] = indices(len(leading))
    arcs = CoreArcs(
        tail=np.where(is_from_top[leading], SOURCE_NODE, number[tail[leading]]),
        head=number[head[last]],
        start=starts(number[head[last]], len(nodes) + 1),
    )
    digging, cabled = (
        np.bincount(first[is_inner], values[is_inner], len(tail))[leading].astype(float)
        for values in (prices.digging, prices.cabled)
    )
    owner = np.full(len(columns.edge) + 1, -1, np.int64)
    owner[column_arc] = arc_of_chain[first]
    is_bridge = np.zeros(len(columns.edge) + 1, np.bool_)
    is_bridge[column_arc[bridges]] = True
    return Core(
        arcs=arcs,
        prices=prices.take(leading)._replace(digging=digging, cabled=cabled, most=chain_capacity[leading]),
        node=np.append(-1, nodes),
        reverse=arc_of_chain[_opposite_slots(graph)[last]],
        amounts=Amounts(*(np.append(0.0, values) for values in parts.amounts.take(nodes))),
        is_terminal=np.append(False, parts.is_needed[nodes]),
        is_customer=np.append(False, parts.is_customer[nodes]),
        block=np.append(0, 1 + np.unique(parts.of_node[nodes], return_inverse=True)[1]),
        constant=constant,
        tops=parts.tops,
        bridge_drop=bridge_drop,
        owner=owner[:-1],
        is_bridge=is_bridge[:-1],
    )


def _opposite_slots(graph: IncidenceGraph) -> Ints:
    pairs = np.argsort(graph.edge, kind="stable").reshape(-1, 2)
    opposite = np.empty(len(graph.edge), np.int64)
    opposite[pairs] = pairs[:, ::-1]
    return opposite


@kernel
def _first_of_chain(graph: IncidenceGraph, tail: Ints, is_inner: Bools, is_passed: Bools) -> Ints:
    """By slot: the slot with which its chain starts, in its own direction. It is -1 outside the blocks."""
    first = np.full(len(tail), -1)
    for leading in range(len(tail)):
        if is_inner[leading] and not is_passed[tail[leading]]:
            slot = leading
            first[slot] = leading
            while is_passed[graph.to[slot]]:
                arrival = graph.edge[slot]
                slot = graph.start[graph.to[slot]]
                while graph.edge[slot] == arrival or not is_inner[slot]:
                    slot += 1
                first[slot] = leading
    return first
