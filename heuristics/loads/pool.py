"""A pool of the feeders that annealing has passed through, with the cheapest tree seen on each set of nodes.

A feeder is a link at a root with all that hangs from it. One that keeps its own rules is worth keeping even while the
rest of the forest does not. A set is known by the sum of its nodes' random keys.
"""

from typing import NamedTuple

import numpy as np

from heuristics.loads.forest import Forest, next_in_subtree
from heuristics.loads.network import NO_EDGE, Network, edge_between
from heuristics.trees.children import NOBODY
from instances.arrays import Bools, Floats, Ints, Record, record
from instances.graphs.algorithms.spanning import tree_cost
from instances.jit import borrowing, helper, inlined
from instances.tasks.loads.prices import link_cost

_FEEDERS = 60_000
_ENTRIES = 600_000
_SLOTS = 1 << 17
LARGEST_POLISHED = 40  # Nodes. The spanning tree takes quadratic time.


class Pool(NamedTuple):
    """Feeder f has the nodes `node[start[f]:start[f + 1]]`, each with its `parent`."""

    start: Ints
    node: Ints
    parent: Ints
    cost: Floats  # By feeder, like the next two.
    key: Ints
    is_fresh: Bools  # Whether it has been harvested since the caller cleared this.
    slot: Ints  # A hash table of the feeders, with open addressing.
    node_key: Ints  # By node, like `price`.
    price: Floats  # From the last recombination.
    matrix: Floats  # Room for one spanning tree, with the next two.
    tree_parent: Ints
    tree_key: Floats
    counters: Record  # The number of `feeders`, and the `threshold` of reduced cost below which a new one is taken.

    @classmethod
    def empty(cls, size: int, random: np.random.Generator) -> "Pool":
        room = LARGEST_POLISHED + 1
        pool = cls(
            start=np.zeros(_FEEDERS + 1, np.int64),
            node=np.zeros(_ENTRIES, np.int64),
            parent=np.zeros(_ENTRIES, np.int64),
            cost=np.zeros(_FEEDERS),
            key=np.zeros(_FEEDERS, np.int64),
            is_fresh=np.zeros(_FEEDERS, np.bool_),
            slot=np.empty(_SLOTS, np.int64),
            node_key=random.integers(2**62 // size, size=size),
            price=np.zeros(size),
            matrix=np.zeros((room, room)),
            tree_parent=np.zeros(room, np.int64),
            tree_key=np.zeros(room),
            counters=record(feeders=0, threshold=np.inf),
        )
        _index(pool)
        return pool

    @property
    def fill(self) -> float:
        """The share of its room that is in use."""
        count = self.counters.feeders
        return max(count / _FEEDERS, self.start[count] / _ENTRIES)

    def entries(self, feeders: Ints) -> Ints:
        """The positions of these feeders' nodes."""
        sizes = self.start[feeders + 1] - self.start[feeders]
        return np.arange(sizes.sum()) + np.repeat(self.start[feeders] - np.cumsum(sizes) + sizes, sizes)

    def keep(self, feeders: Ints) -> None:
        entries = self.entries(feeders)
        count = len(feeders)
        self.start[1 : count + 1] = np.cumsum(self.start[feeders + 1] - self.start[feeders])
        for values in (self.node, self.parent):
            values[: len(entries)] = values[entries]
        for values in (self.cost, self.key, self.is_fresh):
            values[:count] = values[feeders]
        self.counters.feeders = count
        _index(self)


@borrowing
def _index(pool: Pool) -> None:
    """Build the hash table anew."""
    for slot in range(len(pool.slot)):
        pool.slot[slot] = -1
    for feeder in range(pool.counters.feeders):
        pool.slot[slot_of(pool, pool.key[feeder])] = feeder


@inlined
def slot_of(pool: Pool, key: int) -> int:
    last = len(pool.slot) - 1
    slot = key & last
    while pool.slot[slot] >= 0 and pool.key[pool.slot[slot]] != key:
        slot = (slot + 1) & last
    return slot


@borrowing
def harvest(network: Network, forest: Forest, pool: Pool) -> None:
    """Enter each feeder of a forest that spans all nodes."""
    for root in network.roots:
        top = forest.children.first[root]
        while top != NOBODY:
            _enter(network, forest, pool, top)
            top = forest.children.next_sibling[top]


@helper
def _enter(network: Network, forest: Forest, pool: Pool, top: int) -> None:
    """The feeder is written behind the last one, and stays there if it is new and promising."""
    links = forest.links
    count = pool.counters.feeders
    first = pool.start[count]
    size = links.tally[top]
    if not has_room(pool, size):
        return
    key = pool.node_key[links.parent[top]]
    cost = 0.0
    worth = 0.0
    node = top
    for entry in range(first, first + size):
        if not _keeps_rules(network, forest, node):
            return
        pool.node[entry] = node
        pool.parent[entry] = links.parent[node]
        key += pool.node_key[node]
        cost += link_cost(network.prices, links.edge[node], links.load[node])
        worth += pool.price[node]
        node = next_in_subtree(forest, node, top)
    slot = slot_of(pool, key)
    known = pool.slot[slot]
    pool.is_fresh[known if known >= 0 else count] = True
    if known >= 0:
        # Two sets could share a key. The size must agree at least, so that no other feeder is overwritten.
        if cost < pool.cost[known] and pool.start[known + 1] - pool.start[known] == size:
            pool.cost[known] = cost
            for offset in range(size):
                pool.node[pool.start[known] + offset] = pool.node[first + offset]
                pool.parent[pool.start[known] + offset] = pool.parent[first + offset]
        return
    if network.any_tree_serves and size <= LARGEST_POLISHED:
        forest.totals.work += size * size // 2
        cost = spanning_tree(network, pool, links.parent[top], size)
    if cost - worth < pool.counters.threshold:
        store(pool, slot, key, size, cost)


@inlined
def has_room(pool: Pool, size: int) -> bool:
    count = pool.counters.feeders
    return count < len(pool.cost) and pool.start[count] + size <= len(pool.node)


@inlined
def store(pool: Pool, slot: int, key: int, size: int, cost: float) -> None:
    """Keep the feeder that has been written behind the last one."""
    count = pool.counters.feeders
    pool.slot[slot] = count
    pool.key[count] = key
    pool.cost[count] = cost
    pool.start[count + 1] = pool.start[count] + size
    pool.counters.feeders += 1


@inlined
def _keeps_rules(network: Network, forest: Forest, node: int) -> bool:
    edge = forest.links.edge[node]
    is_crossed = len(network.places) > 0 and forest.crossed[edge] > 0
    has_ports = forest.busy_children[node] <= network.most_children[node]
    return (
        forest.links.load[node] <= network.prices.edges.most[edge]
        and has_ports
        and forest.lateness[node] == 0
        and not is_crossed
    )


@helper
def spanning_tree(network: Network, pool: Pool, root: int, size: int) -> float:
    """Give the nodes behind the last feeder the cheapest tree on them and the root. Return its cost."""
    first = pool.start[pool.counters.feeders]
    for row in range(1, size + 1):
        for column in range(row):
            edge = edge_between(network, pool.node[first + row - 1], pool.node[first + column - 1] if column else root)
            pool.matrix[row, column] = np.inf if edge == NO_EDGE else network.prices.least_cost[edge]
            pool.matrix[column, row] = pool.matrix[row, column]
    cost = tree_cost(pool.matrix, size + 1, pool.tree_parent, pool.tree_key)
    for row in range(1, size + 1):
        above = pool.tree_parent[row]
        pool.parent[first + row - 1] = pool.node[first + above - 1] if above else root
    return cost
