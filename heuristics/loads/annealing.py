"""Simulated annealing on a forest with loads (Kirkpatrick, Gelatt and Vecchi 1983), with adaptive penalties.

The forest may overload links, exceed degrees, cross itself, reach too far and overspend. Each kind of violation has a
price, which rises while that rule is broken and falls while it is kept. So the search stays near the edge of what is
allowed, where the best networks lie. Only forests that keep every rule are submitted.
"""

from typing import NamedTuple

import numpy as np

from heuristics.loads.cycles import Cycles, try_cycle
from heuristics.loads.forest import Forest, Layout, Move, attempt, attempt_choice, is_feasible
from heuristics.loads.moves import MoveMix, propose
from heuristics.loads.network import Network
from heuristics.loads.pool import Pool, harvest
from heuristics.rng import below, uniform
from heuristics.search import Stage
from heuristics.trees.children import NOBODY
from instances.arrays import Ints, Record
from instances.jit import borrowing, helper, inlined

_SLICE_STEPS = 6_000_000  # Where paths are long or crossings many, a slice ends before all its moves are made.
_CYCLE_SHARE = 0.8
_CHOICE_SHARE = 0.3
_LOOSENING = 0.15  # The chance that a customer on the way to another is no longer chosen for its own sake.
_HOPELESS = 12  # Temperatures. A move that costs more is refused without drawing a number.


class Best(NamedTuple):
    """The best forest of a run that keeps every rule."""

    layout: Layout
    counters: Record  # Its `cost`, and the prizes that it has `lost`.


class Penalties(NamedTuple):
    least: float  # For overload and overspending.
    least_other: float
    most: float
    adaptation: float


@borrowing
def anneal(
    network: Network,
    forest: Forest,
    move: Move,
    mix: MoveMix,
    cycles: Cycles,
    stage: Stage,
    penalties: Penalties,
    best: Best,
    pool: Pool,
    harvests: bool,
    rng: Ints,
) -> None:
    """Between two blocks of moves the temperature falls, the penalties adapt, and the best forest is noted."""
    totals = forest.totals
    weights = forest.weights
    block = _block_size(len(cycles.edges) or len(network.movable))
    blocks = stage.moves // block + 1
    for number in range(blocks):
        temperature = stage.hot * (stage.cold / stage.hot) ** (number / blocks)
        for _ in range(block):
            if _is_spent(totals):
                break
            if len(network.goal.choices) and uniform(rng) < _CHOICE_SHARE:
                _try_choice(network, forest, temperature, rng)
                continue
            # An exchange on a cycle may not keep a limit on degrees, so the other moves must make room for it.
            if len(cycles.edges) and uniform(rng) < _CYCLE_SHARE:
                try_cycle(network, forest, move, cycles, temperature, rng)
                continue
            if not propose(network, forest, move, mix, rng):
                continue
            # Most moves are refused on the costs of their edges alone. With idle links those say nothing.
            least_change = move.counters.least_cost - move.counters.relief - weights.lateness * totals.lateness
            if least_change > _HOPELESS * temperature and not network.has_junctions:
                continue
            allowance = -temperature * np.log(uniform(rng))
            if least_change <= allowance or network.has_junctions:
                attempt(network, forest, move, allowance)
        _note_best(network, forest, best)
        if _is_spent(totals):
            return
        if harvests:
            harvest(network, forest, pool)
        _adapt_penalties(network, forest, penalties)


@borrowing
def anneal_on_cycles(
    network: Network,
    forest: Forest,
    move: Move,
    cycles: Cycles,
    stage: Stage,
    penalties: Penalties,
    best: Best,
    rng: Ints,
) -> None:
    """As `anneal`, with exchanges on cycles alone. So a town's first solve does not compile the other moves."""
    block = _block_size(len(cycles.edges))
    blocks = stage.moves // block + 1
    for number in range(blocks):
        temperature = stage.hot * (stage.cold / stage.hot) ** (number / blocks)
        for _ in range(block):
            if _is_spent(forest.totals):
                break
            if len(network.goal.choices) and uniform(rng) < _CHOICE_SHARE:
                _try_choice(network, forest, temperature, rng)
            else:
                try_cycle(network, forest, move, cycles, temperature, rng)
        _note_best(network, forest, best)
        if _is_spent(forest.totals):
            return
        _adapt_penalties(network, forest, penalties)


@helper
def _try_choice(network: Network, forest: Forest, temperature: float, rng: Ints) -> None:
    """A walk to the root is dear, so an idle customer is tried only if its way to the busy nodes nearly pays."""
    links = forest.links
    goal = network.goal
    node = goal.choices[below(rng, len(goal.choices))]
    if links.tally[node] > network.tally[node] and forest.chosen[node] and uniform(rng) > _LOOSENING:
        return
    allowance = -temperature * np.log(uniform(rng))
    loss = 0.0
    idle = node
    while not links.tally[idle] and links.parent[idle] != NOBODY:
        loss += network.prices.least_cost[links.edge[idle]] - goal.weight * goal.prize[idle]
        idle = links.parent[idle]
        forest.totals.steps += 1
    if loss <= allowance:
        attempt_choice(network, forest, node, allowance)


@inlined
def _block_size(choices: int) -> int:
    return min(2 * choices + 20, 2000)


@inlined
def _note_best(network: Network, forest: Forest, best: Best) -> None:
    totals = forest.totals
    gain = best.counters.cost - totals.cost + network.goal.preference * (best.counters.lost - totals.lost)
    if gain > 0 and is_feasible(network, forest):
        best.counters.cost = totals.cost
        best.counters.lost = totals.lost
        for node in range(len(forest.chosen)):
            best.layout.parent[node] = forest.links.parent[node]
            best.layout.chosen[node] = forest.chosen[node]


@inlined
def _adapt_penalties(network: Network, forest: Forest, penalties: Penalties) -> None:
    totals = forest.totals
    weights = forest.weights
    weights.overload = _adapted(weights.overload, totals.overloaded, penalties.least, penalties)
    weights.overspending = _adapted(weights.overspending, totals.cost > network.goal.budget, penalties.least, penalties)
    weights.degree = _adapted(weights.degree, totals.extra_links, penalties.least_other, penalties)
    weights.crossing = _adapted(weights.crossing, totals.crossings, penalties.least_other, penalties)
    weights.lateness = _adapted(weights.lateness, totals.late, penalties.least_other, penalties)


@inlined
def _adapted(weight: float, violations: int, least: float, penalties: Penalties) -> float:
    if violations:
        return min(weight * penalties.adaptation, penalties.most)
    return max(weight / penalties.adaptation, least)


@inlined
def _is_spent(totals: Record) -> bool:
    """Reading a link on a cycle takes a tenth of the time of changing one."""
    return totals.work + totals.steps // 10 > _SLICE_STEPS
