"""Simulated annealing on a forest with loads (Kirkpatrick, Gelatt and Vecchi 1983), with adaptive penalties.

The forest may overload links, exceed degrees, cross itself and reach too far. Each kind of violation has a price,
which rises while that rule is broken and falls while it is kept. So the search stays near the edge of what is allowed,
where the best networks lie. Only forests that keep every rule are offered.
"""

from typing import NamedTuple

import numpy as np

from heuristics.loads.cycles import Cycles, try_cycle
from heuristics.loads.forest import Forest, Move, attempt, is_feasible
from heuristics.loads.moves import MoveMix, propose
from heuristics.loads.network import Network
from heuristics.loads.pool import Pool, harvest
from heuristics.rng import uniform
from heuristics.search import Stage
from instances.arrays import Ints, Record
from instances.jit import borrowing, inlined

_SLICE_STEPS = 6_000_000  # Where paths are long or crossings many, a slice ends before all its moves are made.
_CYCLE_SHARE = 0.8
_HOPELESS = 12  # Temperatures. A move that costs more is refused without drawing a number.


class Best(NamedTuple):
    """The cheapest forest of a run that keeps every rule."""

    parent: Ints
    counters: Record  # Its `cost`.


class Penalties(NamedTuple):
    least: float  # For overload.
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
    block = min(2 * (len(cycles.edges) or len(network.movable)) + 20, 2000)
    blocks = stage.moves // block + 1
    for number in range(blocks):
        temperature = stage.hot * (stage.cold / stage.hot) ** (number / blocks)
        for _ in range(block):
            if _is_spent(totals):
                break
            # An exchange alone may not keep a limit on degrees, so some moves must then make room as well.
            if len(cycles.edges) and (not network.limits_degree or uniform(rng) < _CYCLE_SHARE):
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
        if is_feasible(forest) and totals.cost < best.counters.cost:
            best.counters.cost = totals.cost
            _copy(forest.links.parent, best.parent)
        if _is_spent(totals):
            return
        if harvests:
            harvest(network, forest, pool)
        weights.overload = _adapted(weights.overload, totals.overloaded, penalties.least, penalties)
        weights.degree = _adapted(weights.degree, totals.extra_links, penalties.least_other, penalties)
        weights.crossing = _adapted(weights.crossing, totals.crossings, penalties.least_other, penalties)
        weights.lateness = _adapted(weights.lateness, totals.late, penalties.least_other, penalties)


@inlined
def _copy(source: Ints, target: Ints) -> None:
    for k in range(len(source)):
        target[k] = source[k]


@inlined
def _adapted(weight: float, violations: int, least: float, penalties: Penalties) -> float:
    if violations:
        return min(weight * penalties.adaptation, penalties.most)
    return max(weight / penalties.adaptation, least)


@inlined
def _is_spent(totals: Record) -> bool:
    """Reading a link on a cycle takes a tenth of the time of changing one."""
    return totals.work + totals.steps // 10 > _SLICE_STEPS
