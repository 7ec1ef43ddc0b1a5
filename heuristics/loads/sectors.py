"""Sectors: a few neighbouring feeders of a large forest, which annealing can work on as on a small problem.

A run on the whole forest has too few moves to recover from much heat. And if it ends better in some places and worse in
others, all is lost.
"""

import numpy as np

from heuristics.loads.network import Network
from instances.arrays import Bools, Ints, indices


def _feeders(parent: Ints, is_root: Bools) -> Ints:
    """By node: the first node of its feeder. A root stands for itself."""
    top = np.where(is_root | is_root[parent], indices(len(parent)), parent)
    while not np.array_equal(higher := top[top], top):
        top = higher
    return top


def sector(network: Network, parent: Ints, size: float, random: np.random.Generator) -> Bools:
    """By node. It grows by feeders from a random one, and prefers those that many short edges lead to."""
    is_root = (parent < 0) | (parent == network.hub)  # Given or opened.
    feeder = _feeders(parent, is_root)
    is_short = ~is_root[network.one] & ~is_root[network.other]
    one, other = feeder[network.one[is_short]], feeder[network.other[is_short]]
    is_between = np.tile(one != other, 2)
    one, other = np.append(one, other)[is_between], np.append(other, one)[is_between]
    members = np.bincount(feeder, minlength=len(parent))
    taken = np.zeros(len(parent), np.bool_)
    taken[feeder[random.choice(network.movable)]] = True
    while members[taken].sum() < size and len(border := other[taken[one] & ~taken[other]]):
        taken[random.choice(border)] = True
    return taken[feeder]
