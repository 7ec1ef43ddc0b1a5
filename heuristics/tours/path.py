"""A ring that has been opened to a path with fixed ends, so that no index wraps around.

Cut c is the link between the places c and c + 1.
"""

from typing import NamedTuple

import numpy as np

from instances.arrays import Floats, Ints
from instances.graphs.implicit.oracle import DistanceOracle, edge_cost
from instances.jit import helper, inlined, kernel


class Weights(NamedTuple):
    """Costs with a penalty on each node (Held and Karp 1970). Every ring pays the same penalties."""

    oracle: DistanceOracle
    label: Ints  # By node: its number in the oracle.
    penalty: Floats
    missing: float  # The cost of a link that does not exist.


@inlined
def weight(weights: Weights, one: int, other: int) -> float:
    cost = edge_cost(weights.oracle, weights.label[one], weights.label[other])
    return (cost if cost < np.inf else weights.missing) + weights.penalty[one] + weights.penalty[other]


class Path(NamedTuple):
    order: Ints
    place: Ints  # By node.
    saving: Floats  # By cut: its weight. The last entry, which is also entry -1, is minus infinity and guards the ends.

    @classmethod
    def along(cls, weights: Weights, order: Ints) -> "Path":
        return cls(order, np.argsort(order), _savings(weights, order))

    def copy(self) -> "Path":
        return Path(self.order.copy(), self.place.copy(), self.saving.copy())


@kernel
def _savings(weights: Weights, order: Ints) -> Floats:
    saving = np.full(len(order), -np.inf)
    for cut in range(len(order) - 1):
        saving[cut] = weight(weights, order[cut], order[cut + 1])
    return saving


@helper
def copy_between(source: Path, target: Path, first: int, last: int) -> None:
    """Make two paths equal that differ only from one cut to another."""
    for place in range(first, last + 1):
        target.saving[np.uint64(place)] = source.saving[np.uint64(place)]
    for place in range(first + 1, last + 1):
        node = source.order[np.uint64(place)]
        target.order[np.uint64(place)] = node
        target.place[np.uint64(node)] = place
