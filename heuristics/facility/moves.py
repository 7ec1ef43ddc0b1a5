"""Annealing over the open facilities with add, drop and swap moves, while the tree follows each move."""

from typing import NamedTuple

import numpy as np

from heuristics.destroy_repair.connect import NEARBY, connect
from heuristics.destroy_repair.forest import FREE, balance, commit, keeps_limits, prune, undo
from heuristics.destroy_repair.limits import LimitedGraph
from heuristics.destroy_repair.moves import Annealing, keep_as_best, rebuild, slice_is_over, start_slice
from heuristics.rng import below, uniform
from instances.arrays import Floats, Ints, Record, record
from instances.graphs.costs import Lists
from instances.jit import borrowing, helper, kernel


class Market(NamedTuple):
    offers: Lists  # By customer, cheapest first.
    clients: Lists  # By facility.
    opening: Floats
    fixed: int  # The root if it must stay open, else -1.
    penalty: float  # The price of a customer without a facility.


class Plan(NamedTuple):
    """A facility is open where the graph's prize is infinite."""

    opened: Ints
    first: Ints  # By customer.
    first_cost: Floats
    second_cost: Floats
    loss: Floats  # By open facility: what closing it adds to the assignment costs.
    relief: Floats  # Scratch: how much of that loss a new facility would spare.
    totals: Record  # The `count` of open facilities, their `service` and opening costs, and the `best` total.
    best_prize: Floats

    @classmethod
    def empty(cls, size: int, customers: int) -> "Plan":
        by_customer = np.zeros(customers, np.int64), np.zeros(customers), np.zeros(customers)
        rest = np.zeros(size + 1), np.zeros(size + 1), record(count=0, service=0.0, best=0.0), np.zeros(size)
        return cls(np.zeros(size, np.int64), *by_customer, *rest)


@borrowing
def assign(market: Market, plan: Plan, prize: Floats) -> int:
    """Recompute the plan from the open facilities. Return the number of nodes and offers read."""
    total = 0.0
    count = 0
    offers = market.offers
    read = len(prize)
    for node in range(len(prize)):
        if prize[node] > 0:
            plan.opened[count] = node
            plan.loss[node] = 0.0
            total = total + market.opening[node]
            count = count + 1
    for customer in range(len(plan.first)):
        first = len(prize)
        cost = market.penalty
        second = market.penalty
        for arc in range(offers.start[customer], offers.start[customer + 1]):
            read += 1
            if prize[offers.other[arc]] > 0:
                if first < len(prize):
                    second = offers.cost[arc]
                    break
                first = offers.other[arc]
                cost = offers.cost[arc]
        plan.first[customer] = first
        plan.first_cost[customer] = cost
        plan.second_cost[customer] = second
        plan.loss[first] += second - cost
        total += cost
    plan.totals.count = count
    plan.totals.service = total
    return read


@kernel
def anneal_facilities(
    market: Market, plan: Plan, graph: LimitedGraph, state: Annealing, sites: Ints, hot: float, cold: float, moves: int
) -> None:
    forest = state.forest
    prize = graph.prize
    totals = state.totals
    dice = state.dice
    temperature = hot
    cooling = (cold / hot) ** (1 / moves)
    start_slice(state)
    for _ in range(moves):
        if slice_is_over(state):
            break
        temperature *= cooling
        allowed = -temperature * np.log(uniform(dice))
        count = plan.totals.count
        joining = sites[below(dice, len(sites))]
        leaving = -1
        change = 0.0
        share = totals.cost / max(count, 1)
        if uniform(dice) < 0.05 and count:
            joining = -1
            allowed = min(allowed, 0.02 * share)
            _shake(graph, state, plan.opened[below(dice, count)])
        else:
            joining = -1 if prize[joining] > 0 else joining
            leaving, change = _partner(market, plan, dice, joining, share)
            if change > allowed + 2 * share * (leaving >= 0) or joining == leaving:
                continue
            if leaving >= 0:
                prize[leaving] = 0.0
                prune(forest, leaving, prize)
            if joining >= 0:
                prize[joining] = np.inf
                if forest.depth[joining] == FREE:
                    connect(graph, forest, state.labels, joining, allowed - change - balance(forest, prize)[0], NEARBY)
        cost, _, required = balance(forest, prize)
        if (
            required >= 0
            and (joining < 0 or forest.depth[joining] >= 0)
            and change + cost <= allowed
            and keeps_limits(graph, forest)
        ):
            commit(forest)
            totals.cost += cost
            if joining != leaving:
                state.labels.tally.steps += assign(market, plan, prize) // 16  # A scan is faster than a search.
            _remember(plan, graph, state)
        else:
            undo(forest)
            if leaving >= 0:
                prize[leaving] = np.inf
            if joining >= 0:
                prize[joining] = 0.0


@helper
def _shake(graph: LimitedGraph, state: Annealing, node: int) -> None:
    while state.forest.parent[node] >= 0 and uniform(state.dice) < 0.5:
        node = state.forest.parent[node]
    rebuild(graph, state, node)


@helper
def _partner(market: Market, plan: Plan, dice: Ints, joining: int, share: float) -> tuple[int, float]:
    """The facility to close, if any, when `joining` opens, and the change in opening and assignment costs."""
    for k in range(plan.totals.count):
        plan.relief[plan.opened[k]] = 0.0
    change = 0.0
    if joining >= 0:
        change = market.opening[joining]
        for arc in range(market.clients.start[joining], market.clients.start[joining + 1]):
            customer = market.clients.other[arc]
            cost = market.clients.cost[arc]
            change -= max(0.0, plan.first_cost[customer] - cost)
            plan.relief[plan.first[customer]] += max(
                0.0, plan.second_cost[customer] - max(cost, plan.first_cost[customer])
            )
    leaving = -1
    least = 0.0
    score = 0.0 if joining >= 0 else np.inf
    for k in range(plan.totals.count):
        node = plan.opened[k]
        extra = plan.loss[node] - plan.relief[node] - market.opening[node]
        noisy = extra - 2 * share * uniform(dice)  # Closing also saves some of the tree.
        if noisy < score and node != market.fixed:
            leaving = node
            least = extra
            score = noisy
    return leaving, change + least


@helper
def _remember(plan: Plan, graph: LimitedGraph, state: Annealing) -> None:
    if plan.totals.service + state.totals.cost < plan.totals.best * (1 - 1e-12):
        plan.totals.best = plan.totals.service + state.totals.cost
        keep_as_best(state)
        for node in range(len(state.best)):
            plan.best_prize[node] = graph.prize[node]
