"""Trees with loads under every mix of rules: against brute force when small, and against HiGHS at mid-size."""

import math
import os
import random
from fractions import Fraction

import numpy as np
import pytest

import hybrid
from exact.first_order import branching
from exact.loads import columns as column_module
from exact.loads import diving
from exact.loads.columns import columns_of
from exact.loads.separation import Separator
from exact.loads.set_cuts import Support
from heuristics.loads import pool, recombination, search, sweep
from instances.incumbent import Incumbent
from instances.tasks.loads import load_task
from instances.tasks.loads.shortlist import LOAD_SHORTLIST
from tests.brute import cost_drawer
from tests.loads.samples import OPENED, assert_agrees, sample, with_choices
from tests.samples import set_thresholds

SEEDS = range(3 * int(os.environ.get("HYBRID_SEEDS", 60)))


def small(seed):
    made = sample(seed, [1, 2, 4, 5, 5, 6, 6, 6, 6, 7][seed % 10])
    return made, made.optimum()


def coarsen(monkeypatch):
    """Force the classes and the units that only large loads get."""
    tuning = column_module.ClassTuning(most_classes=3, single_loads=0, equal_parts=(2,), finest=5)
    monkeypatch.setattr(column_module, "TUNING", tuning)


@pytest.mark.parametrize("seed", SEEDS)
def test_each_method_agrees_with_brute_force(seed, monkeypatch):
    made, optimum = small(seed)
    problem = made.problem()
    for options in ({}, {"method": "exact"}, {"method": "exact", "formulation": "load-indexed", "reductions": False}):
        assert_agrees(made, hybrid.solve(problem, threads=1, seed=seed, **options), optimum)
    set_thresholds(monkeypatch, few_edges=0)
    assert_agrees(made, hybrid.solve(problem, threads=1, seed=seed), optimum)
    coarsen(monkeypatch)
    monkeypatch.setattr(branching, "SCIP_COLUMNS", 0)
    assert_agrees(made, hybrid.solve(problem, threads=1, method="exact"), optimum)


@pytest.mark.parametrize("seed", SEEDS[:60])
def test_the_search_alone_finds_small_optima_and_its_bounds_hold(seed):
    made, optimum = small(seed)
    result = hybrid.solve(made.problem(), method="heuristic", threads=1)
    if optimum is None:
        assert result.solution is None
    else:
        assert result.bound <= optimum * (1 + 1e-12)
        assert math.isclose(result.objective, optimum, rel_tol=1e-6)


@pytest.mark.parametrize("coarse", [False, True])
@pytest.mark.parametrize("seed", SEEDS[:100])
def test_the_checker_the_columns_and_every_cut_suit_every_forest(seed, coarse, monkeypatch):
    if coarse:
        coarsen(monkeypatch)
    made = with_choices(sample(seed, 5), seed) if seed % 2 else sample(seed, 6)
    problem = made.problem()
    task = load_task(problem)
    columns = columns_of(task, reduce=False)
    random = np.random.default_rng(seed)
    separator = Separator(columns, random)
    arc, load_class = columns.listed(columns.possible)
    alive = np.ones(len(columns.edge), np.bool_)
    set_cuts, arc_cuts = [], []
    for _ in range(10):
        used = np.flatnonzero(random.random(len(arc)) < 12 / (1 + len(arc)))
        support = Support(arc[used], load_class[used], random.random(len(used)))
        values = np.bincount(support.arc, support.value, len(alive)).clip(0, 1).astype(float)
        set_cuts += [cuts for _, cuts in separator.set_cuts(support, 1e-3)]
        arc_cuts += [rows for _, rows in separator.arc_cuts(values, alive, 1e-3)]
    for parent, cost in list(made.forests())[:: 1 + seed % 3]:
        roots = [node for node, above in parent.items() if above == OPENED]
        solution = hybrid.Solution([pair for pair in parent.items() if OPENED not in pair], roots=roots)
        assert math.isclose(hybrid.check(problem, solution), cost, rel_tol=1e-12, abs_tol=1e-12)
        design = task.forest(task.links(problem.to_design(solution)))
        if len(task.links(design)) < len(parent):
            continue
        arc, load_class, load = columns.of_design(design)
        low, high = columns.load_range(arc, load_class)
        assert (arc >= 0).all() and (columns.possible[arc] >> load_class & 1).all()
        assert (low <= load).all() and (load <= high).all()
        paid = problem.checked(design).paid.sum()
        assert columns.cost(arc, load_class, load).sum() <= paid * (1 + 1e-12) + 1e-12
        assert all((cuts.rows(columns, arc, load_class).violation(np.ones(len(arc))) <= 0).all() for cuts in set_cuts)
        assert all((rows.violation(np.bincount(arc, minlength=len(alive)) + 0.0) <= 0).all() for rows in arc_cuts)


@pytest.mark.parametrize("seed", range(12))
def test_the_methods_for_many_points_agree_with_those_for_few(seed, monkeypatch):
    random = np.random.default_rng(seed)
    points = hybrid.Points(random.integers(0, 60, (22, 2)), metric=["euclidean", "EUC_2D"][seed % 2])
    cables = [hybrid.Cable("thin", capacity=2, price=2), hybrid.Cable("thick", capacity=5, price=3, per_load=seed % 2)]
    rules = [{}, {"length_limit": 40}, {"terminals": range(4 + seed % 8)}, {"crossings": False, "max_degree": 2}][
        seed % 4
    ]
    problem = hybrid.CapacitatedTree(points, roots=range(1 + seed % 3), cables=cables, trench=seed % 3, **rules)
    listed = hybrid.solve(problem, threads=1)
    set_thresholds(monkeypatch, implicit_nodes=5)
    if seed >= 6:
        monkeypatch.setattr("instances.graphs.implicit.shortlist.HUGE", 0)
    implicit = hybrid.solve(problem, threads=1)
    assert "implicit graph, shortlisted edges" in implicit.stats["methods"]
    assert implicit.status == listed.status and implicit.bound == pytest.approx(listed.bound, rel=2e-9)


@pytest.mark.parametrize("seed", SEEDS[:30])
def test_the_bounds_on_too_many_edges_are_below_brute_force(seed, monkeypatch):
    made = sample(seed, 5)
    draw = cost_drawer(random.Random(seed))
    made.edges = {(u, v): (Fraction(str(draw())), 0) for u in range(5) for v in range(u + 1, 5)}
    made.has_lengths = False
    made.crossings = True
    made.forbidden = made.forbidden[:1]  # With more, the edges of so few nodes would be listed.
    optimum = min((cost for _, cost in made.forests()), default=math.inf)
    set_thresholds(monkeypatch, implicit_nodes=2, loaded_edges=0)
    matrix = np.array([[float(made.edges.get((min(u, v), max(u, v)), [0])[0]) for v in range(5)] for u in range(5)])
    result = hybrid.solve(made.problem(matrix), threads=1, method="exact")
    assert "implicit graph, shortlisted edges" in result.stats["methods"]
    assert result.bound <= optimum * (1 + 1e-12)


@pytest.mark.slow
def test_dives_and_recombination_find_optima_by_themselves(monkeypatch):
    problem = hybrid.CapacitatedTree(hybrid.Points(np.random.default_rng(7).random((40, 2))), root=0, capacity=5)
    monkeypatch.setattr(diving, "TUNING", diving.TUNING._replace(least_columns=0))
    proven = hybrid.solve(problem, method="exact", threads=1)
    dived = [step.objective for step in proven.trace if step.source == diving.SOURCE]
    assert proven.status == "optimal" and min(dived) <= 1.01 * proven.objective
    monkeypatch.setattr(search, "TUNING", search.TUNING._replace(moves=40, recombination_gap=0.0, recombining=5.0))
    recombined = []
    parents = recombination._parents
    monkeypatch.setattr(recombination, "_parents", lambda *given: recombined.append(1) or parents(*given))
    searched = [hybrid.solve(problem, method="heuristic", threads=1, seed=seed).objective for seed in range(8)]
    assert min(searched) <= 1.002 * proven.objective and recombined
    monkeypatch.setattr(pool, "_FEEDERS", 400)  # So small a pool has to be cleared out again and again.
    assert hybrid.solve(problem, method="heuristic", threads=1).objective <= 1.03 * proven.objective


@pytest.mark.parametrize(
    "rules",
    [{}, {"max_degree": 2}, {"max_degree": 2, "crossings": False}, {"root_capacity": 240, "crossings": True}],
)
def test_many_points_get_a_network_at_once_with_no_feeder_to_spare(rules):
    points = hybrid.Points(np.random.default_rng(0).random((483, 2)))
    roots = range(2) if "root_capacity" in rules else [0]
    terminals = range(3, 483)
    problem = hybrid.CapacitatedTree(
        points, roots=roots, terminals=terminals, capacity=20, max_feeders=24 // len(roots), **rules
    )
    incumbent = Incumbent(problem)
    task = LOAD_SHORTLIST.run(problem)
    assert any(incumbent.submit(task.forest(edges), "sweep") for edges in sweep.forests(task))


@pytest.mark.parametrize("rules", [{}, {"max_degree": 2, "crossings": False}, {"hop_limit": 2}])
def test_a_huge_list_of_sites_gets_a_forest_in_no_time(rules, monkeypatch):
    set_thresholds(monkeypatch, implicit_nodes=5)
    monkeypatch.setattr("instances.graphs.implicit.shortlist.HUGE", 0)
    points = hybrid.Points(np.random.default_rng(0).random((40, 2)))
    problem = hybrid.CapacitatedTree(points, root=0, capacity=6, **rules)
    result = hybrid.solve(problem, time_limit=0)
    assert "sweep" in result.stats["methods"]
    assert (search.LOAD_SEARCH.name in result.stats["methods"]) == ("hop_limit" in rules)
    assert hybrid.check(problem, result.solution) == result.objective


def test_the_search_starts_from_an_incumbent_with_edges_that_are_no_candidates(monkeypatch):
    set_thresholds(monkeypatch, implicit_nodes=5)
    points = hybrid.Points(np.random.default_rng(0).random((200, 2)))
    problem = hybrid.CapacitatedTree(points, root=0, capacity=200)
    incumbent = Incumbent(problem)
    task = LOAD_SHORTLIST.run(problem)
    annealing = search.LoadSearch(task, incumbent, np.random.default_rng(0))
    string = np.column_stack((np.arange(199), np.arange(1, 200)))
    assert (annealing.task.graph.edge_numbers(*string.T) < 0).any()
    assert incumbent.submit(task.forest(string), "a planner")
    assert annealing._best_layout().parent.tolist() == list(range(-1, 199))


def test_the_tree_without_loads_is_not_begun_if_it_would_outlast_the_limit(monkeypatch):
    set_thresholds(monkeypatch, implicit_nodes=5)
    set_thresholds(monkeypatch, loaded_edges=0)
    problem = hybrid.CapacitatedTree(hybrid.Points(np.random.default_rng(0).random((40, 2))), root=0, capacity=6)
    for rate, is_begun in ((10**5, True), (1e-3, False)):
        set_thresholds(monkeypatch, unloaded_nodes_a_second=rate)
        methods = hybrid.solve(problem, method="exact", time_limit=1000, threads=1).stats["methods"]
        assert ("tree without loads" in methods) == is_begun
