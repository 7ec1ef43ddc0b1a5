"""A ball tree (Omohundro 1989), for finding near nodes in a complete graph by its costs alone.

No node of a ball is farther from the ball's pivot than its radius. So a search may skip a ball whose pivot is too
far, which is exact wherever the triangle inequality holds. Building takes O(n log^2 n) time.
"""

from typing import NamedTuple

import numpy as np

from instances.arrays import Floats, Ints, as_ints, indices
from instances.graphs.implicit.oracle import DistanceOracle, distance, rough_square
from instances.jit import borrowing, inlined

LEAF = 8  # Nodes in a smallest ball, at most.
STACK = 128  # Room for a depth-first search, which holds at most two balls of each tier.


class BallTree(NamedTuple):
    """Ball 1 holds every node, and ball b is split into 2 b and 2 b + 1. The second half of the balls are leaves."""

    order: Ints  # Ball b holds the nodes `order[first[b]:end[b]]`.
    first: Ints
    end: Ints
    pivot: Ints
    radius: Floats
    leaf: Ints  # By node.

    @classmethod
    def of(cls, oracle: DistanceOracle) -> "BallTree":
        size = oracle.size
        depth = ((size - 1) // LEAF).bit_length()
        balls = cls.empty(size, 2 << depth)
        for tier in range(depth + 1):
            count = 1 << tier
            borders = indices(count + 1) * size >> tier
            balls.first[count : 2 * count] = borders[:-1]
            balls.end[count : 2 * count] = borders[1:]
            key = np.zeros(size)
            _measure(oracle, balls, count, 2 * count, key)
            balls.order[:] = balls.order[np.argsort(key)]
        return balls

    @classmethod
    def empty(cls, size: int, count: int) -> "BallTree":
        return cls(
            order=indices(size),
            first=np.zeros(count, np.int64),
            end=np.zeros(count, np.int64),
            pivot=np.zeros(count, np.int64),
            radius=np.zeros(count),
            leaf=np.zeros(size, np.int64),
        )


def in_blocks(oracle: DistanceOracle, nodes: Ints, width: int) -> Ints:
    """Some nodes in an order in which each `width` in a row lie close together. They are halved as balls are."""
    order = as_ints(nodes).copy()
    borders = as_ints([0, len(nodes)])
    while (blocks := (np.diff(borders) + width - 1) // width).max() > 1:
        balls = BallTree.empty(oracle.size, len(blocks))._replace(order=order, first=borders[:-1], end=borders[1:])
        key = np.zeros(len(order))
        _measure(oracle, balls, 0, len(blocks), key)
        order = order[np.argsort(key)]
        borders = np.union1d(borders, borders[:-1] + blocks // 2 * width)
    return order


@borrowing
def _measure(oracle: DistanceOracle, balls: BallTree, begin: int, end: int, key: Floats) -> None:
    """Find the pivots and radii of a range of balls, and keys that sort each ball along its longest direction."""
    for ball in range(begin, end):
        nodes = balls.order[balls.first[ball] : balls.end[ball]]
        # Two steps to the farthest node give two poles that are nearly the farthest pair.
        one = other = nodes[0]
        width = 0.0
        for _ in range(2):
            one = other
            width = 0.0
            for node in nodes:
                if distance(oracle, one, node) > width:
                    other = node
                    width = distance(oracle, one, node)
        least_reach = np.inf
        for place, node in enumerate(nodes):
            to_one = distance(oracle, one, node)
            to_other = distance(oracle, other, node)
            # The projection on the axis between the poles, scaled to within 1/3 so that balls keep their order.
            projection = (to_one - to_other) * (to_one + to_other) / (3 * (max(to_one, to_other, width) ** 2 + 1e-300))
            key[balls.first[ball] + place] = ball + projection
            balls.leaf[node] = ball
            if max(to_one, to_other) < least_reach:
                balls.pivot[ball] = node
                least_reach = max(to_one, to_other)
        for node in nodes:
            balls.radius[ball] = max(balls.radius[ball], distance(oracle, balls.pivot[ball], node))


@inlined
def is_leaf(balls: BallTree, ball: int) -> bool:
    return 2 * ball >= len(balls.first)


@inlined
def is_beyond(oracle: DistanceOracle, balls: BallTree, node: int, ball: int, limit: float) -> bool:
    """Whether every node of the ball is at least that far from the given one."""
    return rough_square(oracle, node, balls.pivot[np.uint64(ball)]) >= (limit + balls.radius[np.uint64(ball)]) ** 2


@inlined
def stack_halves(oracle: DistanceOracle, balls: BallTree, node: int, ball: int, stack: Ints, count: int) -> int:
    """Put the halves of a ball on a stack, with the one that is nearer to the node on top. Return the new count."""
    to_first = rough_square(oracle, node, balls.pivot[2 * ball])
    first_is_nearer = to_first < rough_square(oracle, node, balls.pivot[2 * ball + 1])
    stack[count] = 2 * ball + first_is_nearer
    stack[count + 1] = 2 * ball + 1 - first_is_nearer
    return count + 2
