"""A bound on a ring star that takes no search."""

import numpy as np

from instances.incumbent import Incumbent
from instances.methods import Method
from instances.problems.ring_star import RingStar
from instances.terms import Assignments, Openings


def bound_ring(problem: RingStar, incumbent: Incumbent) -> None:
    """Every node pays at least its cheapest assignment, or else its opening cost and half of its two cheapest links."""
    links = problem.links.cheapest(2)
    service = problem.service.cheapest(1)
    size = len(problem.nodes)
    on_ring = np.full(size, np.inf)
    off_ring = np.full(size, np.inf)
    linked = np.diff(links.start) == 2
    served = np.diff(service.start) == 1
    first = links.start[:-1][linked]
    on_ring[linked] = (links.cost[first] + links.cost[first + 1]) / 2
    off_ring[served] = service.cost
    off_ring[problem.root_index] = np.inf
    least = np.minimum(on_ring + problem.opening, off_ring)
    if np.isinf(least).any():
        label = problem.nodes.labels[int(np.argmax(least))]
        incumbent.rule_out(f"node {label!r} can be neither on the ring nor assigned to it")
        return
    incumbent.raise_bound(float(least.sum()), "preprocessing")


RING_BOUND = Method("nearest neighbours", bound_ring, terms=[Assignments, Openings])
