"""Annealing over the open facilities under capacities. The customers follow each move by ejection chains.

The tolls give a Lagrangian estimate of a move, which refuses most before any chain is sought. Other moves send one
customer elsewhere, which repacks the facilities and keeps their tolls true.
"""

import numpy as np

from heuristics.destroy_repair.forest import balance, commit, keeps_limits, undo
from heuristics.destroy_repair.limits import LimitedGraph
from heuristics.destroy_repair.moves import Annealing, slice_is_over, start_slice
from heuristics.facility.allocation import Allocation, Chains, paid_more, pull_in, push_in, reassign, settle
from heuristics.facility.moves import TREE_MOVES, follow_in_tree, rebuild_above
from heuristics.rng import below, early, uniform
from heuristics.trees.children import NOBODY
from heuristics.trees.service import ServiceCosts
from instances.arrays import Bools, Ints
from instances.jit import borrowing, helper, inlined

_CUSTOMER_MOVES = 0.15  # The share of all moves.
_CUSTOMER_HEAT = 0.05  # Their temperature, as a share of that for facilities.
_SWAPS = 0.75  # The share of the moves at a closed site that close another.
_SLICE_STEPS = 10_000_000


@borrowing
def serve_all(service: ServiceCosts, allocation: Allocation, chains: Chains, customers: Ints, may_open: Bools) -> int:
    """Push in those without a facility. One opens where that is cheaper than a chain. Return how many were tried."""
    offers = service.offers
    for number, customer in enumerate(customers):
        if allocation.totals.steps > _SLICE_STEPS:
            return number
        if allocation.server[customer] != NOBODY:
            continue
        least = service.penalty
        chosen = -1
        for offer in range(offers.start[customer], offers.start[customer + 1]):
            site = offers.other[offer]
            if offers.cost[offer] >= least:
                break
            fits = (
                may_open[site] and not allocation.is_open[site] and allocation.demand[customer] <= allocation.room[site]
            )
            if fits and offers.cost[offer] + service.opening[site] < least:
                least = offers.cost[offer] + service.opening[site]
                chosen = offer
        if not push_in(service, allocation, chains, customer, least, NOBODY) and chosen >= 0:
            allocation.is_open[offers.other[chosen]] = True
            reassign(allocation, chains.journal, customer, offers.other[chosen], offers.cost[chosen])
        settle(allocation, chains.journal, True)
    return len(customers)


@borrowing
def serve_directly(
    service: ServiceCosts, allocation: Allocation, chains: Chains, customers: Ints, may_open: Bools
) -> None:
    """Give each customer its cheapest facility that has room, whatever that costs to open."""
    offers = service.offers
    for customer in customers:
        for offer in range(offers.start[customer], offers.start[customer + 1]):
            site = offers.other[offer]
            if may_open[site] and allocation.demand[customer] <= allocation.room[site]:
                allocation.is_open[site] = True
                reassign(allocation, chains.journal, customer, site, offers.cost[offer])
                break
    settle(allocation, chains.journal, True)


@borrowing
def anneal_loaded(
    service: ServiceCosts,
    allocation: Allocation,
    chains: Chains,
    graph: LimitedGraph,
    state: Annealing,
    sites: Ints,
    hot: float,
    cold: float,
    moves: int,
) -> None:
    """Make up to `moves` moves, each around a random one of the sites."""
    rng = state.rng
    clients = service.clients
    temperature = hot
    cooling = (cold / hot) ** (1 / moves)
    start_slice(state)
    opened = 1
    for site in range(len(allocation.is_open)):
        opened += allocation.is_open[site]
    tree_share = state.totals.cost / opened
    chains.counters.dearest = 0.0
    for customer in range(len(allocation.paid)):
        chains.counters.dearest = max(chains.counters.dearest, 1.2 * _priced(allocation, customer))
    for _ in range(moves):
        if slice_is_over(state) or allocation.totals.steps > _SLICE_STEPS:
            break
        temperature *= cooling
        allowed = -temperature * np.log(uniform(rng))
        site = sites[below(rng, len(sites))]
        customer = clients.other[clients.start[site] + early(rng, clients.start[site + 1] - clients.start[site], 3.0)]
        server = allocation.server[customer]
        draw = uniform(rng)
        if draw < TREE_MOVES and server != NOBODY:
            rebuild_above(graph, state, server)
            _settle_tree(graph, state, _tree_change(graph, state, NOBODY) <= min(allowed, 0.02 * tree_share))
        elif draw < TREE_MOVES + _CUSTOMER_MOVES:
            _move_customer(service, allocation, chains, customer, _CUSTOMER_HEAT * allowed)
        else:
            joining = NOBODY if allocation.is_open[site] else site
            leaving = site if joining == NOBODY else server if uniform(rng) < _SWAPS else NOBODY
            toll = 0.0 if server == NOBODY else allocation.toll[server]
            if leaving == allocation.fixed:
                leaving = NOBODY
            if joining != leaving:
                _try_exchange(service, allocation, chains, graph, state, joining, leaving, toll, allowed, tree_share)


@helper
def _try_exchange(
    service: ServiceCosts,
    allocation: Allocation,
    chains: Chains,
    graph: LimitedGraph,
    state: Annealing,
    joining: int,
    leaving: int,
    toll: float,
    allowed: float,
    tree_share: float,
) -> None:
    """Open one facility and close another, either of which may be `NOBODY`. `toll` is that of a neighbour."""
    _set_open(allocation, joining, leaving)
    if joining != NOBODY:
        allowed -= service.opening[joining]
    if leaving != NOBODY:
        allowed += service.opening[leaving]
    hoped = allowed + 2 * tree_share * (leaving != NOBODY)
    estimate = _estimate(service, allocation, joining, leaving, toll)
    if estimate <= hoped and joining != NOBODY and toll > 0:
        estimate = max(estimate, _estimate(service, allocation, joining, leaving, 0.0))
    is_kept = False
    if estimate <= hoped:
        follow_in_tree(graph, state, joining, leaving, allowed - estimate)
        allowed -= _tree_change(graph, state, joining)
        if estimate <= allowed:
            _follow_with_customers(service, allocation, chains, joining, leaving, allowed)
            is_kept = paid_more(allocation, chains.journal) <= allowed
            settle(allocation, chains.journal, is_kept)
        _settle_tree(graph, state, is_kept)
        if not is_kept and leaving != NOBODY:
            graph.prize[leaving] = np.inf
        if not is_kept and joining != NOBODY:
            graph.prize[joining] = 0.0
    if not is_kept:
        _set_open(allocation, leaving, joining)


@inlined
def _set_open(allocation: Allocation, joining: int, leaving: int) -> None:
    if joining != NOBODY:
        allocation.is_open[joining] = True
    if leaving != NOBODY:
        allocation.is_open[leaving] = False


@inlined
def _priced(allocation: Allocation, customer: int) -> float:
    """What it pays, with its toll."""
    server = allocation.server[customer]
    return allocation.paid[customer] + (
        0.0 if server == NOBODY else allocation.demand[customer] * allocation.toll[server]
    )


@helper
def _estimate(service: ServiceCosts, allocation: Allocation, joining: int, leaving: int, toll: float) -> float:
    """How much more the customers pay at least, if the tolls are true. Any `toll` will do for the joining facility."""
    offers = service.offers
    clients = service.clients
    change = 0.0
    if joining != NOBODY:
        allocation.toll[joining] = toll
        change -= toll * allocation.room[joining]
        for entry in range(clients.start[joining], clients.start[joining + 1]):
            customer = clients.other[entry]
            if leaving == NOBODY or allocation.server[customer] != leaving:
                change += min(
                    clients.cost[entry] + allocation.demand[customer] * toll - _priced(allocation, customer), 0.0
                )
        allocation.totals.steps += clients.start[joining + 1] - clients.start[joining]
    member = NOBODY if leaving == NOBODY else allocation.members.first[leaving]
    while member != NOBODY:
        least = service.penalty
        for offer in range(offers.start[member], offers.start[member + 1]):
            if offers.cost[offer] >= least:
                break
            allocation.totals.steps += 1
            if allocation.is_open[offers.other[offer]]:
                least = min(
                    least, offers.cost[offer] + allocation.demand[member] * allocation.toll[offers.other[offer]]
                )
        change += least - allocation.paid[member]
        member = allocation.members.next_sibling[member]
    return change


@helper
def _follow_with_customers(
    service: ServiceCosts, allocation: Allocation, chains: Chains, joining: int, leaving: int, allowed: float
) -> None:
    """The largest customers of the closing facility go first. Where none opens, this stops once the move is lost."""
    journal = chains.journal
    if joining != NOBODY:
        allocation.toll[joining] = 0.0
    while leaving != NOBODY and allocation.members.first[leaving] != NOBODY:
        customer = _largest_member(allocation, leaving)
        limit = service.penalty
        if joining == NOBODY:
            limit = min(limit, max(allowed - paid_more(allocation, journal), 0.0) + 2 * _priced(allocation, customer))
        reassign(allocation, journal, customer, NOBODY, service.penalty)
        if not push_in(service, allocation, chains, customer, limit, NOBODY):
            _give_up(service, allocation, chains, leaving)
            return
    if joining != NOBODY:
        while allocation.room[joining] > 0 and pull_in(service, allocation, chains, joining):
            pass


@inlined
def _give_up(service: ServiceCosts, allocation: Allocation, chains: Chains, leaving: int) -> None:
    while allocation.members.first[leaving] != NOBODY:
        reassign(allocation, chains.journal, allocation.members.first[leaving], NOBODY, service.penalty)


@inlined
def _largest_member(allocation: Allocation, facility: int) -> int:
    """Among the first few, since a facility may have thousands."""
    largest = allocation.members.first[facility]
    member = largest
    for _ in range(30):
        member = allocation.members.next_sibling[member]
        if member == NOBODY:
            break
        if allocation.demand[member] > allocation.demand[largest]:
            largest = member
    return largest


@helper
def _move_customer(
    service: ServiceCosts, allocation: Allocation, chains: Chains, customer: int, allowed: float
) -> None:
    server = allocation.server[customer]
    paid = allocation.paid[customer]
    reassign(allocation, chains.journal, customer, NOBODY, service.penalty)
    if not push_in(service, allocation, chains, customer, paid + allowed, server):
        reassign(allocation, chains.journal, customer, server, paid)
    if server != NOBODY and allocation.room[server] > 0 and allocation.toll[server] > 0:
        pull_in(service, allocation, chains, server)
    settle(allocation, chains.journal, True)


@inlined
def _tree_change(graph: LimitedGraph, state: Annealing, joining: int) -> float:
    """Since the last commit. It is infinite if the tree lacks a facility or breaks a limit."""
    change, _, required = balance(state.forest, graph.prize)
    is_whole = required >= 0 and (joining == NOBODY or state.forest.depth[joining] >= 0)
    return change if is_whole and keeps_limits(graph, state.forest) else np.inf


@inlined
def _settle_tree(graph: LimitedGraph, state: Annealing, keep: bool) -> None:
    if keep:
        state.totals.cost += balance(state.forest, graph.prize)[0]
        commit(state.forest)
    else:
        undo(state.forest)
