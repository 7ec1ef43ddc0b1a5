"""Annealing over the open facilities with add, drop and swap moves, while the tree follows each move.

Each customer knows its best and second-best open facility. So one pass over the customers of a joining facility finds
the best one to close for it, as in the fast interchange of Whitaker (1983). The tree is repaired by path search.
Between moves it holds exactly the open facilities and the paths to them.
"""

from typing import NamedTuple

import numpy as np

from heuristics.destroy_repair.connect import NEARBY, connect
from heuristics.destroy_repair.forest import FREE, balance, commit, keeps_limits, prune, undo
from heuristics.destroy_repair.limits import LimitedGraph
from heuristics.destroy_repair.moves import Annealing, keep_as_best, rebuild, slice_is_over, start_slice
from heuristics.rng import below, uniform
from heuristics.trees.service import ServiceCosts
from instances.arrays import Floats, Ints, Record, record
from instances.jit import borrowing, helper, kernel

TREE_MOVES = 0.05  # The share of moves that rebuild a part of the tree, and leave the facilities as they are.


class Assignment(NamedTuple):
    """The customers' facilities. A facility is open where the graph's prize is infinite."""

    fixed: int  # The root if it must stay open, or else -1.
    opened: Ints
    first: Ints  # By customer: its best open facility, or the number of nodes if it has none.
    first_cost: Floats
    second_cost: Floats
    loss: Floats  # By open facility: what closing it adds to the assignment costs.
    relief: Floats  # By open facility: how much of that loss the joining one would spare.
    best_prize: Floats  # The prizes in the best solution so far.
    totals: Record  # The `count` of open facilities, their `service` and opening costs, and the `best` objective.

    @classmethod
    def empty(cls, size: int, customers: int, fixed: int) -> "Assignment":
        return cls(
            fixed=fixed,
            opened=np.zeros(size, np.int64),
            first=np.zeros(customers, np.int64),
            first_cost=np.zeros(customers),
            second_cost=np.zeros(customers),
            loss=np.zeros(size + 1),
            relief=np.zeros(size + 1),
            best_prize=np.zeros(size),
            totals=record(count=0, service=0.0, best=0.0),
        )


@borrowing
def assign(service: ServiceCosts, assignment: Assignment, prize: Floats) -> int:
    """Compute the assignment from the open facilities. Return the number of nodes and offers read."""
    offers = service.offers
    unserved = len(prize)
    total = 0.0
    count = 0
    read = len(prize)
    for node in range(len(prize)):
        if prize[node] > 0:
            assignment.opened[count] = node
            assignment.loss[node] = 0.0
            total += service.opening[node]
            count += 1
    for customer in range(len(assignment.first)):
        first = unserved
        first_cost = service.penalty
        second_cost = service.penalty
        for offer in range(offers.start[customer], offers.start[customer + 1]):
            read += 1
            if prize[offers.other[offer]] > 0:
                if first != unserved:
                    second_cost = offers.cost[offer]
                    break
                first = offers.other[offer]
                first_cost = offers.cost[offer]
        assignment.first[customer] = first
        assignment.first_cost[customer] = first_cost
        assignment.second_cost[customer] = second_cost
        assignment.loss[first] += second_cost - first_cost
        total += first_cost
    assignment.totals.count = count
    assignment.totals.service = total
    return read


@kernel
def anneal_facilities(
    service: ServiceCosts,
    assignment: Assignment,
    graph: LimitedGraph,
    state: Annealing,
    sites: Ints,
    hot: float,
    cold: float,
    moves: int,
) -> None:
    """Make up to `moves` moves, each around a random one of the sites, and keep the best solution."""
    forest = state.forest
    prize = graph.prize
    rng = state.rng
    temperature = hot
    cooling = (cold / hot) ** (1 / moves)
    start_slice(state)
    for _ in range(moves):
        if slice_is_over(state):
            break
        temperature *= cooling
        allowed = -temperature * np.log(uniform(rng))
        count = assignment.totals.count
        tree_share = state.totals.cost / max(count, 1)  # What the tree costs for each open facility.
        joining = sites[below(rng, len(sites))]
        leaving = -1
        change = 0.0  # In opening and assignment costs.
        if uniform(rng) < TREE_MOVES and count:
            joining = -1
            allowed = min(allowed, 0.02 * tree_share)
            rebuild_above(graph, state, assignment.opened[below(rng, count)])
        else:
            if prize[joining] > 0:  # It is open already, so the move only closes a facility.
                joining = -1
            leaving, change = _best_to_close(service, assignment, rng, joining, tree_share)
            hoped_saving = 2 * tree_share * (leaving >= 0)
            if change > allowed + hoped_saving or joining == leaving:
                continue
            follow_in_tree(graph, state, joining, leaving, allowed - change)
        tree_change, _, required = balance(forest, prize)
        connected = required >= 0 and (joining < 0 or forest.depth[joining] >= 0)
        if connected and change + tree_change <= allowed and keeps_limits(graph, forest):
            commit(forest)
            state.totals.cost += tree_change
            if joining != leaving:
                state.labels.counters.steps += assign(service, assignment, prize) // 16  # A scan beats a search.
            _keep_if_best(assignment, graph, state)
        else:
            undo(forest)
            if leaving >= 0:
                prize[leaving] = np.inf
            if joining >= 0:
                prize[joining] = 0.0


@helper
def follow_in_tree(graph: LimitedGraph, state: Annealing, joining: int, leaving: int, allowed: float) -> None:
    """Close one facility and open another, either of which may be -1. The tree may grow dearer by `allowed`."""
    forest = state.forest
    if leaving >= 0:
        graph.prize[leaving] = 0.0
        prune(forest, leaving, graph.prize)
    if joining >= 0:
        graph.prize[joining] = np.inf
        if forest.depth[joining] == FREE:
            connect(graph, forest, state.labels, joining, allowed - balance(forest, graph.prize)[0], NEARBY)


@helper
def rebuild_above(graph: LimitedGraph, state: Annealing, node: int) -> None:
    while state.forest.parent[node] >= 0 and uniform(state.rng) < 0.5:
        node = state.forest.parent[node]
    rebuild(graph, state, node)


@helper
def _best_to_close(
    service: ServiceCosts, assignment: Assignment, rng: Ints, joining: int, tree_share: float
) -> tuple[int, float]:
    """The facility to close, if any, when `joining` opens, and the change in opening and assignment costs."""
    clients = service.clients
    for k in range(assignment.totals.count):
        assignment.relief[assignment.opened[k]] = 0.0
    change = 0.0
    if joining >= 0:
        change = service.opening[joining]
        for entry in range(clients.start[joining], clients.start[joining + 1]):
            customer = clients.other[entry]
            cost = clients.cost[entry]
            pays = assignment.first_cost[customer]
            change -= max(0.0, pays - cost)
            spared = assignment.second_cost[customer] - max(cost, pays)
            assignment.relief[assignment.first[customer]] += max(0.0, spared)
    leaving = -1
    closing_change = 0.0
    best_score = 0.0 if joining >= 0 else np.inf  # With nothing to open, something must close.
    for k in range(assignment.totals.count):
        node = assignment.opened[k]
        own_change = assignment.loss[node] - assignment.relief[node] - service.opening[node]
        score = own_change - 2 * tree_share * uniform(rng)  # Closing also saves an unknown part of the tree.
        if score < best_score and node != assignment.fixed:
            leaving = node
            closing_change = own_change
            best_score = score
    return leaving, change + closing_change


@helper
def _keep_if_best(assignment: Assignment, graph: LimitedGraph, state: Annealing) -> None:
    objective = assignment.totals.service + state.totals.cost
    if objective < assignment.totals.best * (1 - 1e-12):
        assignment.totals.best = objective
        keep_as_best(state)
        for node in range(len(state.best)):
            assignment.best_prize[node] = graph.prize[node]
