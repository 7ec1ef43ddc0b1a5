"""Pricing all links and assignments of a large ring star that its LP does not list.

The reduced cost of a link is its cost less the loads of its ends, plus the multipliers of the cuts that hold both. A
node's load is the multiplier of its degree row, and half of those of the cuts that hold it. So a link can pay only if
it is shorter than the two loads, and on points a ball tree skips nearly all others. On a matrix every pair is read.
"""

from typing import NamedTuple

import numpy as np

from exact.ring.node_sets import ListedColumns
from instances.arrays import Floats, Ints
from instances.graphs.costs import Lists
from instances.graphs.implicit.ball_tree import STACK, BallTree, is_leaf
from instances.graphs.implicit.oracle import MATRIX, PLAIN, SPHERE, DistanceOracle, distance
from instances.jit import inlined, kernel

_LINKS = 3  # That are kept for each node. The bound needs the best two.
_SERVERS = 4


class Prices(NamedTuple):
    """The multipliers of the LP."""

    degree: Floats  # By node, like `assignment`.
    assignment: Floats
    holding: Lists  # By node: the sets that hold it, each with its multiplier.
    client: Ints  # By set.


class PricedColumns(NamedTuple):
    """By node: the unlisted links and servers of least reduced cost below 0, best first, or -1."""

    link: Ints
    link_cost: Floats
    server: Ints
    server_cost: Floats

    @classmethod
    def empty(cls, size: int) -> "PricedColumns":
        return cls(
            link=np.full((size, _LINKS), -1, np.int64),
            link_cost=np.zeros((size, _LINKS)),
            server=np.full((size, _SERVERS), -1, np.int64),
            server_cost=np.zeros((size, _SERVERS)),
        )


@kernel
def price_all(
    links: DistanceOracle,
    service: DistanceOracle,
    balls: BallTree,
    columns: ListedColumns,
    prices: Prices,
    root: int,
    found: PricedColumns,
) -> int:
    """Look at every pair that could have a negative reduced cost, and return the work."""
    size = len(prices.degree)
    holding = prices.holding
    load = prices.degree.copy()
    would_pay = prices.assignment.copy()  # For a server outside all cuts of which the node is the client.
    heaviest = np.full(len(balls.first), -np.inf)  # By ball: the greatest load.
    for node in range(size):
        for k in range(holding.start[node], holding.start[node + 1]):
            load[node] += holding.cost[k] / 2
            would_pay[node] += holding.cost[k] * (prices.client[holding.other[k]] == node)
        heaviest[balls.leaf[node]] = max(heaviest[balls.leaf[node]], load[node])
    for ball in range(len(heaviest) // 2 - 1, 0, -1):
        heaviest[ball] = max(heaviest[2 * ball], heaviest[2 * ball + 1])

    # Each of these three holds the node in hand at the sets that hold it, and at its listed links and servers.
    holds = np.full(len(prices.client), -1)
    linked = np.full(size, -1)
    served = np.full(size, -1)
    stack = np.full(STACK, 1)
    on_points = links.form != MATRIX and service.form != MATRIX and links.factor > 0
    work = 0
    for node in range(size):
        for k in range(holding.start[node], holding.start[node + 1]):
            holds[holding.other[k]] = node
        for slot in range(columns.links.start[node], columns.links.start[node + 1]):
            linked[columns.links.to[slot]] = node
        for entry in range(columns.service.start[node], columns.service.start[node + 1]):
            served[columns.service.other[entry]] = node
        stack[0] = 1
        count = 1
        while count:
            count -= 1
            ball = stack[count]
            work += 1
            if on_points:
                apart = _least_link_cost(links, balls, node, ball)
                if apart >= load[node] + heaviest[ball] and apart * service.factor >= would_pay[node] * links.factor:
                    continue
            if not is_leaf(balls, ball):
                stack[count] = 2 * ball
                stack[count + 1] = 2 * ball + 1
                count += 2
                continue
            for other in balls.order[balls.first[ball] : balls.end[ball]]:
                work += 1
                link_cost = 0.0
                server_cost = 0.0
                if linked[other] != node:
                    link_cost = distance(links, node, other) - load[node] - load[other]
                if served[other] != node and node != root:
                    server_cost = distance(service, node, other) - would_pay[node]
                # The cuts that hold both nodes only add to these.
                too_dear = link_cost >= found.link_cost[node, -1] and server_cost >= found.server_cost[node, -1]
                if other == node or too_dear:
                    continue
                for k in range(holding.start[other], holding.start[other + 1]):
                    if holds[holding.other[k]] == node:
                        link_cost += holding.cost[k]
                        server_cost += holding.cost[k] * (prices.client[holding.other[k]] == node)
                work += (holding.start[other + 1] - holding.start[other]) // 4
                _rank(found.link, found.link_cost, node, other, link_cost)
                _rank(found.server, found.server_cost, node, other, server_cost)
    return work


@inlined
def _least_link_cost(links: DistanceOracle, balls: BallTree, node: int, ball: int) -> float:
    """`least_distance`, with room for the errors by which the globe and rounded metrics bend triangles."""
    apart = 0.99 * distance(links, node, balls.pivot[ball]) - 1.01 * balls.radius[ball]
    is_rounded = links.form not in (PLAIN, SPHERE)
    return apart - 2 * links.factor * is_rounded


@inlined
def _rank(nodes: Ints, costs: Floats, row: int, node: int, cost: float) -> None:
    """Sort a node into a row of the cheapest."""
    place = nodes.shape[1] - 1
    if cost < costs[row, place]:
        while place and costs[row, place - 1] > cost:
            nodes[row, place] = nodes[row, place - 1]
            costs[row, place] = costs[row, place - 1]
            place -= 1
        nodes[row, place] = node
        costs[row, place] = cost
