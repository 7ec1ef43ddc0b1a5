"""The bound by load potentials, and the arborescence on which it rests."""

import itertools
import math

import networkx as nx
import numpy as np
import pytest

import hybrid
from exact.loads import potentials
from exact.scope import Scope
from instances.graphs.algorithms.arborescence import cheapest_arborescence
from instances.incumbent import Incumbent
from instances.tasks.loads import load_task
from tests.loads import highs
from tests.loads.samples import Sample, sample
from tests.loads.test_optima import SEEDS

RULES = ("capacity", "cables", "trench", "parallel", "max_degree", "leaves", "existing", "forbidden")


def bounds_of(problem):
    task = load_task(problem, implicit=True)
    return [news.bound for news in potentials.potential_bounds(task, Scope(Incumbent(problem)))]


def tune(monkeypatch, **changes):
    monkeypatch.setattr(potentials, "TUNING", potentials.TUNING._replace(**changes))


def complete(seed, size, **options):
    """Even seeds are points, some of them in one place. Odd seeds are a matrix without the triangle inequality."""
    random = np.random.default_rng(seed)
    drawn = sample(seed, size, **options)
    places = [tuple(place) for place in random.integers(0, size - 2, (size, 2)).tolist()]
    places[drawn.roots[0]] = (int(random.choice([1, 30])), 0)
    matrix = np.array([[math.dist(one, other) for other in places] for one in places])
    if seed % 2:
        matrix = np.triu(random.choice([0, 0.25, 1, 1, 7, 1000], (size, size)), 1)
        matrix += matrix.T
    edges = {(u, v): (matrix[u, v], 0) for u, v in itertools.combinations(range(size), 2)}
    rules = {name: getattr(drawn, name) for name in RULES}
    rules["forbidden"] = rules["forbidden"][:1]  # With more, so small a graph would not count as complete.
    made = Sample(places, edges, drawn.roots, drawn.demand, set(range(size)), **rules)
    return made, made.problem(matrix if seed % 2 else hybrid.Points(places))


@pytest.mark.parametrize("seed", SEEDS)
def test_the_bound_is_below_brute_force(seed, monkeypatch):
    made, problem = complete(seed, 6)
    tune(monkeypatch, near_arcs=1 + seed % 3, priced_arcs=1 + seed % 5 // 3, segments=[2, 3, 16][seed // 3 % 3])
    tune(monkeypatch, tops=12 * (seed % 7 > 1), most_steps=150)
    optimum = min((cost for _, cost in made.forests()), default=math.inf)
    bounds = bounds_of(problem)
    # There is none without a demand, or if an existing edge may carry more than a new one.
    has_demand = any(made.demand.get(node) for node in made.nodes if node not in made.roots)
    assert bounds or optimum == math.inf or not has_demand or any(made.existing.values())
    assert all(bound <= optimum * (1 + 1e-12) for bound in bounds)


@pytest.mark.parametrize("seed", SEEDS[:20])
def test_the_bound_is_below_highs(seed, monkeypatch):
    made, problem = complete(seed, 10, mid_size=True)
    tune(monkeypatch, near_arcs=2, priced_arcs=2, most_steps=300)
    optimum = highs.optimum(made)
    assert optimum is None or all(bound <= optimum * (1 + 1e-6) + 1e-6 for bound in bounds_of(problem))


@pytest.mark.parametrize("max_degree", [None, 2])
def test_the_bound_comes_close_to_the_optimum(max_degree):
    points = hybrid.Points(np.random.default_rng(1).random((30, 2)))
    problem = hybrid.CapacitatedTree(points, root=0, capacity=5, max_degree=max_degree)
    optimum = hybrid.solve(problem, threads=1).objective
    assert 0.9 * optimum < max(bounds_of(problem)) <= optimum


@pytest.mark.parametrize("metric", ["euclidean", "great-circle"])
def test_the_balls_hide_no_cheaper_arc(metric):
    points = hybrid.Points(np.random.default_rng(2).uniform(-80, 80, (300, 2)), metric=metric)
    problem = hybrid.CapacitatedTree(points, roots=[0, 1], capacity=12)
    dearest = []
    for prunes in (True, False):
        relaxation = potentials._Relaxation(load_task(problem, implicit=True), 12.0, Scope(Incumbent(problem)))
        relaxation.prunes[:] = prunes
        for _ in range(30):
            relaxation.ascend(0.5)
        relaxation.bound()
        dearest.append(relaxation.arcs.cost[:, -1])
    assert dearest[0] == pytest.approx(dearest[1], rel=1e-12)


@pytest.mark.parametrize("seed", SEEDS[:60])
def test_the_arborescence_is_that_of_networkx(seed):
    random = np.random.default_rng(seed)
    size = int(random.integers(2, 40))
    tail = random.integers(0, size, (size, 4))
    tail[:, 0] = 0
    cost = random.choice([-3, 0, 0, 1, 1, 2.5, 1e6], (size, 4)) if seed % 2 else random.random((size, 4))
    cost[:, 0] += 5
    heads = np.arange(1, size)
    taken = cheapest_arborescence(tail, cost, np.array([0]))[heads]
    assert nx.is_arborescence(nx.DiGraph(zip(tail[heads, taken], heads)))
    graph = nx.DiGraph()
    for head in heads:
        for slot in np.argsort(-cost[head]):
            # networkx looks for a greatest branching, so each arc is made worth more than any saving.
            graph.add_edge(tail[head, slot], head, weight=1e8 - cost[head, slot])
    graph.remove_edges_from(list(nx.selfloop_edges(graph)))
    least = sum(1e8 - weight for *_, weight in nx.maximum_branching(graph).edges(data="weight"))
    assert cost[heads, taken].sum() == pytest.approx(least, abs=1e-5)
