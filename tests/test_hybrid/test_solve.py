import math
import os
import signal
import threading

import networkx as nx
import pytest

import hybrid
from exact.arborescence import proof as tree_strategy
from tests.brute import KINDS
from tests.samples import geometric, hard, medium


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("limit", [0, 0.02, 0.1])
def test_a_time_limit_leaves_a_checked_solution_and_a_valid_bound(kind, limit):
    problem, sign = medium(kind, 3, size=24), -1 if kind == "budget" else 1
    result, optimum = hybrid.solve(problem, time_limit=limit), hybrid.solve(problem).objective
    assert hybrid.check(problem, result.solution) == result.objective
    assert sign * result.bound <= sign * optimum <= sign * result.objective
    assert (result.status, result.stop_reason) in (("feasible", "time limit"), ("optimal", "optimal"))


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("method", ["hybrid", "exact"])
def test_the_trace_only_improves_and_never_passes_the_optimum(kind, method):
    result, sign = hybrid.solve(medium(kind, 1, size=20), method=method), -1 if kind == "budget" else 1
    objectives = [sign * step.objective for step in result.trace if step.objective is not None]
    bounds = [sign * step.bound for step in result.trace]
    assert objectives == sorted(objectives, reverse=True) and bounds == sorted(bounds)
    assert bounds[-1] == objectives[-1] == sign * result.objective and result.gap == 0


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("method", ["hybrid", "heuristic"])
@pytest.mark.slow
def test_the_same_seed_gives_the_same_run(kind, method):
    one, other = (hybrid.solve(medium(kind, 5, size=30), method=method, seed=7) for _ in range(2))
    assert one.solution == other.solution and [step[1:] for step in one.trace] == [step[1:] for step in other.trace]


def test_gap_stops_early_without_claiming_optimal():
    result = hybrid.solve(hard(), gap=0.2)
    assert (result.status, result.stop_reason) == ("feasible", "gap reached") and 0 < result.gap <= 0.2


def test_on_improvement_sees_each_better_solution():
    problem, seen = medium("hop", 2, size=40), []
    result = hybrid.solve(problem, on_improvement=seen.append)
    values = [hybrid.check(problem, step.solution) for step in seen]
    assert values == sorted(set(values), reverse=True) and values[-1] == result.objective


@pytest.mark.parametrize("options", [{}, {"method": "exact"}, {"method": "exact", "formulation": "node-basic"}])
@pytest.mark.parametrize("error", [LookupError("mine"), StopIteration("mine"), MemoryError("mine")])
def test_an_exception_in_the_callback_arrives_as_itself(options, error):
    def fail(result):
        if result.trace[-1].source != "construction":
            raise error

    with pytest.raises(type(error)) as caught:
        hybrid.solve(hybrid.HopTree(geometric(0, 14), root=0, hop_limit=2), on_improvement=fail, **options)
    assert caught.value is error


def test_initial_solution_from_a_solution_a_result_or_a_file(tmp_path):
    problem = medium("ring", 1)
    best = hybrid.solve(problem)
    hybrid.save(best, tmp_path / "best.json")
    for start in (best.solution, best, tmp_path / "best.json"):
        first = hybrid.solve(problem, initial_solution=start, time_limit=0).trace[0]
        assert (first.source, first.objective) == ("initial solution", best.objective)
    with pytest.raises(ValueError, match="initial_solution does not fit"):
        hybrid.solve(problem, initial_solution=hybrid.Solution([(1, 2)]))


@pytest.mark.parametrize("options", [{}, {"method": "heuristic"}, {"formulation": "hop-indexed"}])
@pytest.mark.slow
def test_ctrl_c_returns_the_best_so_far(options):
    problem = hard()
    hybrid.warmup("hop-tree")
    timer = threading.Timer(2, os.kill, (os.getpid(), signal.SIGINT))
    timer.start()
    result = hybrid.solve(problem, time_limit=100, **options)
    timer.cancel()
    assert result.stop_reason == "interrupted" and hybrid.check(problem, result.solution) == result.objective
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_solve_runs_outside_the_main_thread():
    results = []
    thread = threading.Thread(target=lambda: results.append(hybrid.solve(medium("hop", 1), formulation="node-basic")))
    thread.start()
    thread.join()
    assert results[0].status == "optimal"


def test_a_model_that_is_too_large_leaves_the_heuristics(monkeypatch):
    monkeypatch.setattr(tree_strategy, "MAX_ARCS", 100)
    result = hybrid.solve(hybrid.HopTree(geometric(0, 30), root=0, hop_limit=4))
    assert result.status == "feasible" and "too large" in result.stop_reason and "heuristically" in result.stop_reason


def test_heuristic_and_exact_keep_to_their_own():
    problem = medium("hop", 1, size=30)
    assert set(hybrid.solve(problem, method="heuristic").stats["time"]) <= {"preprocess", "heuristics", "compile"}
    assert "heuristics" not in hybrid.solve(problem, method="exact").stats["time"]


@pytest.mark.parametrize("name", hybrid.formulations(medium("budget", 0)))
@pytest.mark.parametrize(
    ("edges", "budget", "revenues", "optimum"),
    [
        ([(0, 1, 1), (0, 2, 0)], 0, {0: 1, 1: 5, 2: 2}, 3),
        ([(1, 2, 1)], 9, {0: 4, 1: 5}, 4),
        ([(0, 1, 1), (1, 2, 1)], 9, {}, 0),
        ([(0, 1, 0.1), (1, 2, 0.2)], 0.3, {2: 1}, 1),
    ],
)
def test_budget_corner_cases(name, edges, budget, revenues, optimum):
    graph = nx.empty_graph(3)
    graph.add_weighted_edges_from(edges)
    problem = hybrid.BudgetTree(graph, root=0, hop_limit=2, budget=budget, revenues=revenues)
    for reductions in (True, False):
        result = hybrid.solve(problem, formulation=name, method="exact", reductions=reductions)
        assert (result.status, result.objective) == ("optimal", optimum)


def test_collecting_all_revenue_is_its_own_proof():
    problem = hybrid.BudgetTree(geometric(0, 20), root=0, hop_limit=3, budget=1e6, revenues=dict.fromkeys(range(20), 1))
    result = hybrid.solve(problem)
    assert result.status == "optimal" and set(result.stats["time"]) <= {"preprocess", "heuristics", "compile"}


@pytest.mark.parametrize("method", ["hybrid", "heuristic", "exact"])
def test_the_customer_that_cannot_be_served_is_named(method):
    offers = {"near": {1: 1}, "far": {3: 1}}
    problem = hybrid.FacilityTree(
        nx.path_graph(4), opening_costs={1: 1, 3: 1}, assignment_costs=offers, root=0, hop_limit=2, weight=None
    )
    result = hybrid.solve(problem, method=method)
    assert (result.status, result.objective, result.bound) == (
        "infeasible",
        None,
        math.inf,
    ) and "'far'" in result.stop_reason


@pytest.mark.parametrize(
    "options",
    [
        {"method": "best"},
        {"time_limit": -1},
        {"gap": math.nan},
        {"seed": 0.5},
        {"formulation": "pop1"},
        {"on_improvement": 3},
    ],
)
def test_bad_options(options):
    with pytest.raises(hybrid.InputError, match=next(iter(options))):
        hybrid.solve(medium("hop", 0), **options)


@pytest.mark.parametrize("kind", KINDS)
def test_to_networkx(kind):
    solution = hybrid.solve(medium(kind, 1)).solution
    graph = solution.to_networkx(spokes=True)
    assert nx.is_connected(graph) and len(graph.edges) == len(solution.edges) + len(solution.assignment)
    assert nx.is_tree(solution.to_networkx()) == (kind != "ring")
