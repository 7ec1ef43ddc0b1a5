"""The digraph of a facility tree: its core, then a node for each open facility, then one for each customer."""

import numpy as np

from exact.arborescence.digraph import CUSTOMER, OPEN, Digraph
from exact.arborescence.layered import MAX_ARCS, flat_graph, layered_graph, without_dead_ends
from instances.arrays import Ints, as_ints, find, indices
from instances.errors import TooLarge
from instances.tasks.variants import FacilityTask


def served_layered_graph(task: FacilityTask, roots: Ints, *, reduce: bool = True, most: float = MAX_ARCS) -> Digraph:
    return with_customers(task, layered_graph(task.core, roots, reduce=reduce, most=most), reduce, most)


def served_flat_graph(task: FacilityTask, roots: Ints, *, reduce: bool = True, most: float = MAX_ARCS) -> Digraph:
    return with_customers(task, flat_graph(task.core, roots, reduce=reduce, most=most), reduce, most)


def with_customers(task: FacilityTask, core: Digraph, reduce: bool, most: float) -> Digraph:
    """Each copy of a facility leads to its open node at the opening cost, and that to each customer at its price."""
    customers, size = task.service.shape
    client, facility, price = task.service.entries()
    copies = 1 + np.flatnonzero(task.targets[core.origin[1:]])
    sites, site_of_copy = np.unique(core.origin[copies], return_inverse=True)
    site_of_offer = find(sites, facility)
    usable = site_of_offer >= 0
    opening = np.where(task.required, 0.0, task.opening)  # A root that is always open is paid for by the offset.
    first_open = core.size
    first_customer = first_open + len(sites)
    tail = np.concatenate((core.tail, copies, first_open + site_of_offer[usable]))
    head = np.concatenate((core.head, first_open + site_of_copy, first_customer + client[usable]))
    if len(tail) > most:
        raise TooLarge
    cost = np.concatenate((core.cost, opening[core.origin[copies]], price[usable]))
    order = np.lexsort((tail, head))
    # The groups are the graph's nodes, then the same nodes as open facilities, and then the customers.
    required = np.concatenate((task.required, np.zeros(size, np.bool_), np.ones(customers, np.bool_)))
    graph = Digraph(
        tail[order],
        head[order],
        cost[order],
        origin=np.concatenate((core.origin, sites, indices(customers))),
        level=np.append(core.level, np.repeat(as_ints([OPEN, CUSTOMER]), [len(sites), customers])),
        group=np.concatenate((core.group, size + sites, 2 * size + indices(customers))),
        required=required,
        prize=np.zeros(len(required)),
        layered=core.layered,
    )
    return without_dead_ends(graph) if reduce else graph
