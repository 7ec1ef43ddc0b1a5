"""The costs of a ring star, as its search reads them. A missing link or assignment costs a penalty."""

from typing import NamedTuple

import numpy as np

from instances.arrays import Floats, indices
from instances.graphs.costs import DenseCosts, Lists, rows_of
from instances.graphs.exceptions import CompleteCosts, ExceptedCosts, regular_costs
from instances.graphs.implicit.oracle import DistanceOracle, edge_cost, edge_costs
from instances.graphs.implicit.shortlist import is_huge
from instances.graphs.implicit.sorting import many_cheapest_first
from instances.graphs.points import PointCosts
from instances.jit import inlined
from instances.problems.ring_star import RingStar

_MANY = 30_000  # Nodes. Beyond, the lists are kept shorter.
_SERVER_ENTRIES = 300_000  # So many may always be listed, which on a small problem is all.


def ring_share(problem: RingStar) -> float:
    """A guess at the share of the nodes that the best ring holds, from what a near link and a near server cost."""
    link_cost = float(np.append(problem.links.cheapest(1).cost, 0.0).mean())
    service_cost = float(np.append(problem.service.cheapest(1).cost, 0.0).mean())
    return min(max(0.7 * service_cost / link_cost, 0.02), 1.0) if link_cost else 1.0


class RingCosts(NamedTuple):
    oracle: DistanceOracle  # The cost of any link. It is empty for a sparse graph, where `near` has them all.
    dense: bool
    near: Lists  # Each node's cheapest links.
    servers: Lists  # Who may serve each node, cheapest first. On a large problem these are only the nearest.
    clients: Lists  # Whom each node may serve, cheapest first.
    fallback: Floats  # What a node pays when none of its listed servers is on the ring: the root, or the penalty.
    opening: Floats
    root: int
    penalty: float  # It is more than any ring star costs.
    epsilon: float  # A smaller gain may be a rounding error.

    @classmethod
    def of(cls, problem: RingStar) -> "RingCosts":
        size = len(problem.nodes)
        links = problem.links
        nodes = indices(size)
        roots = np.full(size, problem.root_index, np.int64)
        if isinstance(links, CompleteCosts):
            oracle = DistanceOracle.of(links)
            near = links.cheapest(12 if size > _MANY else 40)
        else:
            oracle = DistanceOracle.of(DenseCosts(np.zeros((0, 0))))
            near = links.cheapest(size)
        unlisted = oracle.matrix
        if isinstance(links, PointCosts | ExceptedCosts):
            # Moves would go round in circles on two roundings of one cost, so the lists take the oracle's.
            near = near._replace(cost=edge_costs(oracle, rows_of(near), near.other))
            # No link is dearer than the way over the root.
            unlisted = 2 * regular_costs(links).lookup(nodes, roots)

        # About a dozen of each node's listed servers should be on the ring.
        server_count = int(np.clip(12 / ring_share(problem), 12, 25 if size > _MANY else 100))
        if is_huge(size):  # These lists are as short as those that points remember.
            server_count = 12
        servers = problem.service.cheapest(max(_SERVER_ENTRIES // size, server_count))
        to_root = problem.service.lookup(nodes, roots)
        amounts = (near.cost, servers.cost, to_root, problem.opening, unlisted)
        largest = max(float(part.max(initial=0.0, where=part < np.inf)) for part in amounts) or 1.0
        penalty = 3.0 * size * largest
        return cls(
            oracle=oracle,
            dense=oracle.size > 0,
            near=near,
            servers=servers,
            clients=many_cheapest_first(servers.other, rows_of(servers), servers.cost, size),
            fallback=np.minimum(to_root, penalty),
            opening=np.minimum(problem.opening, 3 * penalty),
            root=problem.root_index,
            penalty=penalty,
            epsilon=1e-14 * min(size, 1000) * largest,
        )


@inlined
def link(costs: RingCosts, one: int, other: int) -> float:
    if costs.dense:
        return min(edge_cost(costs.oracle, one, other), costs.penalty)
    for arc in range(costs.near.start[one], costs.near.start[one + 1]):
        if costs.near.other[arc] == other:
            return costs.near.cost[arc]
    return 0.0 if one == other else costs.penalty


@inlined
def detour(costs: RingCosts, before: int, node: int, after: int) -> float:
    """What the ring grows by if a node is put between two others."""
    return link(costs, before, node) + link(costs, node, after) - link(costs, before, after)
