"""Partition crossover of two rings (Whitley, Hains and Howe 2009).

The links that only one of them has fall into components. Most components can be taken from either ring.
"""

import numpy as np

from heuristics.tours.path import Weights, weight
from instances.arrays import Bools, Floats, Ints, indices
from instances.graphs.algorithms.spanning import kruskal
from instances.jit import helper, kernel


def crossed(weights: Weights, base: Ints, donor: Ints) -> Ints:
    """The base with each component of the donor that makes it shorter and leaves it one ring."""
    size = len(base)
    own, donated = _neighbours(base), _neighbours(donor)
    nodes = np.repeat(indices(size), 2).reshape(size, 2)
    is_dropped = (own != donated[:, :1]) & (own != donated[:, 1:])
    is_added = (donated != own[:, :1]) & (donated != own[:, 1:])
    one = np.append(nodes[is_dropped], nodes[is_added])
    _, component = kruskal(size, one, np.append(own[is_dropped], donated[is_added]))
    gain = np.bincount(component, _link_sums(weights, own) - _link_sums(weights, donated), size)
    paying = np.flatnonzero(gain > 0)
    return _taking(own, donated, component, paying[np.argsort(-gain[paying], kind="stable")])


def _neighbours(ring: Ints) -> Ints:
    return np.column_stack((np.roll(ring, 1), np.roll(ring, -1)))[np.argsort(ring)]


@kernel
def _link_sums(weights: Weights, neighbours: Ints) -> Floats:
    sums = np.empty(len(neighbours))
    for node in range(len(neighbours)):
        sums[node] = weight(weights, node, neighbours[node, 0]) + weight(weights, node, neighbours[node, 1])
    return sums


@kernel
def _taking(own: Ints, donated: Ints, component: Ints, wanted: Ints) -> Ints:
    is_taken = np.zeros(len(own), np.bool_)
    order = np.empty(len(own), np.int64)
    for number in wanted:
        is_taken[number] = True
        is_taken[number] = _walk(own, donated, component, is_taken, order) == len(own)
    _walk(own, donated, component, is_taken, order)
    return order


@helper
def _walk(own: Ints, donated: Ints, component: Ints, is_taken: Bools, order: Ints) -> int:
    """Write the cycle through node 0 into `order`, and return its length."""
    previous = -1
    node = 0
    count = 0
    while node or not count:
        order[count] = node
        count += 1
        links = donated if is_taken[component[node]] else own
        previous, node = node, links[node, 1] if links[node, 0] == previous else links[node, 0]
    return count
