"""The bound for loads among optional junctions of a complete graph."""

import math
from dataclasses import replace

import numpy as np
import pytest

import hybrid
from exact.load_flows import complete as flows
from exact.load_flows import sizes
from exact.scope import Scope
from instances.incumbent import Incumbent
from instances.tasks.loads import load_task
from tests.loads import highs
from tests.loads.test_optima import SEEDS
from tests.loads.test_potentials import complete


def among_junctions(seed, size, **options):
    made, problem = complete(seed, size, **options)
    terminals = set(range(seed % 2, size, 1 + seed // 2 % 2)) - {seed % size}
    demand = {node: amount for node, amount in made.demand.items() if node in terminals}
    made = replace(made, terminals=terminals, demand=demand, max_degree=None)
    return made, made.problem(problem.given)


def bounds_of(problem):
    task = load_task(problem, implicit=True)
    return [news.bound for news in flows.priced_flow_bounds(task, Scope(Incumbent(problem)))]


@pytest.fixture
def few_first_edges(monkeypatch):
    tuning = flows.TUNING._replace(neighbours=1, near_terminals=1, terminal_neighbours=1, shrinking=0.0)
    monkeypatch.setattr(flows, "TUNING", tuning._replace(rounds=(2, 3, 5)))


@pytest.mark.parametrize("seed", SEEDS)
def test_the_bound_is_below_brute_force(seed, few_first_edges, monkeypatch):
    monkeypatch.setattr(sizes, "MOST_SIZES", [14, 1, 2][seed % 3])
    made, problem = among_junctions(seed, 6)
    optimum = min((cost for _, cost in made.forests()), default=math.inf)
    bounds = bounds_of(problem)
    assert bounds or not made.terminals - set(made.roots) or any(made.existing.values())
    assert all(bound <= optimum * (1 + 1e-12) for bound in bounds)


@pytest.mark.parametrize("seed", SEEDS[:20])
@pytest.mark.slow
def test_the_bound_is_below_highs(seed, few_first_edges):
    made, problem = among_junctions(seed, 11, mid_size=True)
    optimum = highs.optimum(made)
    assert optimum is None or all(bound <= optimum * (1 + 1e-6) + 1e-6 for bound in bounds_of(problem))


def test_pricing_finds_the_arcs_that_the_first_lp_lacks(monkeypatch):
    tuning = flows.TUNING._replace(neighbours=2, near_terminals=1, terminal_neighbours=2)
    monkeypatch.setattr(flows, "TUNING", tuning)
    points = hybrid.Points(np.random.default_rng(1).random((24, 2)))
    cables = [hybrid.Cable("thin", capacity=2, price=1), hybrid.Cable("thick", price=1.6)]
    problem = hybrid.CapacitatedTree(points, root=0, terminals=range(8), cables=cables)
    optimum = hybrid.solve(problem, threads=1).objective
    bounds = [bound for bound in bounds_of(problem) if bound > -math.inf]
    assert bounds[0] < 0.8 * optimum < max(bounds) <= optimum


def test_hundreds_of_junctions_leave_a_gap_of_a_few_percent():
    points = hybrid.Points(np.random.default_rng(2).random((320, 2)))
    cables = [hybrid.Cable("thin", capacity=4, price=1), hybrid.Cable("thick", price=2)]
    problem = hybrid.CapacitatedTree(points, root=0, terminals=range(25), cables=cables)
    result = hybrid.solve(problem, gap=0.1, time_limit=120, threads=1)
    assert result.gap <= 0.1 and flows.SOURCE in {step.source for step in result.trace}
