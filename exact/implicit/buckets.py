"""Every node's neighbours in a complete graph, roughly sorted: in buckets, four to each doubling of the cost.

A counting sort does that in quadratic time and two bytes a pair. Costs are whole numbers of a unit, rounded down.
"""

from typing import NamedTuple

import numpy as np

from instances.arrays import Ints, indices
from instances.graphs.implicit.oracle import DistanceOracle, distance
from instances.jit import inlined, kernel

MAX_NODES = 12_000  # Their order then takes 0.3 GB.
LONGEST = 2**29  # Units in the dearest edge. Twice that still fits 32 bits.
BUCKETS = 4 * 30 + 2
_TABLE_BITS = 16  # The buckets of costs with so many bits are looked up. Others are shifted into that range first.
_SHIFT = 14


class Buckets(NamedTuple):
    oracle: DistanceOracle
    unit: float
    order: Ints  # By node: all nodes, bucket by bucket.
    start: Ints  # By node and bucket: where it begins in that order.
    least: Ints  # By bucket: no edge in it is cheaper.

    @classmethod
    def unsorted(cls, oracle: DistanceOracle, longest: float) -> "Buckets":
        """`sort_into_buckets` fills them."""
        least = np.append(0, np.ceil(2 ** (indices(BUCKETS) / 4))).astype(np.int64)
        order = np.empty((oracle.size, oracle.size), np.uint16)
        start = np.zeros((oracle.size, BUCKETS + 1), np.int32)
        return cls(oracle, longest / LONGEST or 1.0, order, start, least)


@inlined
def units(buckets: Buckets, one: int, other: int) -> int:
    """Never more than the edge costs."""
    return int(min(distance(buckets.oracle, one, other) / buckets.unit * (1 - 1e-12), LONGEST))


@kernel
def sort_into_buckets(buckets: Buckets, nodes: Ints) -> None:
    size = len(buckets.order)
    table = np.full(1 << _TABLE_BITS, 0)
    for cost in range(1, len(table)):
        table[cost] = table[cost - 1]
        while buckets.least[table[cost] + 1] <= cost:
            table[cost] += 1
    bucket_of = np.full(size, 0)
    next_free = np.full(BUCKETS + 1, 0)
    for node in nodes:
        for other in range(size):
            cost = units(buckets, node, other)
            # A shifted cost has lost its last bits, so the guess is kept one bucket low, and is then corrected.
            bucket = table[cost] if cost < len(table) else table[cost >> _SHIFT] + 4 * _SHIFT - 1
            bucket_of[other] = bucket + (buckets.least[bucket + 1] <= cost)
            buckets.start[node, bucket_of[other] + 1] += 1
        for bucket in range(BUCKETS):
            next_free[bucket] = buckets.start[node, bucket]
            buckets.start[node, bucket + 1] += buckets.start[node, bucket]
        for other in range(size):
            buckets.order[node, next_free[bucket_of[other]]] = other
            next_free[bucket_of[other]] += 1
