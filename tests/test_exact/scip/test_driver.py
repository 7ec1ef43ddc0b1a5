import networkx as nx
import pyscipopt
import pytest

import hybrid
from exact.models.model import CutFamily
from exact.scip import plugins
from exact.scip.driver import branch_and_cut
from exact.scope import Scope
from hybrid.comparison import build
from instances.checker import to_design
from instances.deadline import Deadline
from tests.brute import KINDS
from tests.samples import medium

FORMULATIONS = [(kind, name) for kind in KINDS for name in hybrid.formulations(medium(kind, 1))]


@pytest.mark.parametrize(("kind", "name"), FORMULATIONS)
@pytest.mark.slow
def test_scip_accepts_the_warm_start(kind, name):
    problem = medium(kind, 1, size=12)
    formulation, incumbent = build(problem, name, False, Deadline())
    incumbent.submit(to_design(problem, hybrid.solve(problem).solution), "test")
    branch_and_cut(formulation, Scope(incumbent))
    assert incumbent.stats.counts["warm_starts_accepted"] == 1


def test_scip_accepts_a_solution_offered_during_the_search():
    problem = medium("budget", 1, size=24)
    best = to_design(problem, hybrid.solve(problem).solution)
    formulation, incumbent = build(problem, "node-basic", False, Deadline())
    branch_and_cut(formulation, Scope(incumbent, guide=lambda hint: incumbent.submit(best, "guide")))
    assert incumbent.design.edges is best.edges and incumbent.stats.counts["solutions_passed_to_scip"] == 1


def test_an_incumbent_outside_the_model_is_a_cutoff():
    problem = medium("hop", 2)
    best, (formulation, incumbent) = hybrid.solve(problem), build(problem, None, False, Deadline())
    incumbent.submit(to_design(problem, best.solution), "test")
    part = formulation.model.whole()
    part.upper[formulation.x[formulation.encode(incumbent.design)[formulation.x] > 0][-1]] = 0
    assert not incumbent.closed and branch_and_cut(formulation, Scope(incumbent), part) == float("inf")
    assert "warm_starts_accepted" not in incumbent.stats.counts and incumbent.value == best.objective


def test_a_failure_inside_scip_loses_nothing(monkeypatch, caplog):
    class Failing(pyscipopt.Model):
        def optimizeNogil(self):
            self.presolve()
            raise Exception("SCIP: error in LP solver!")

    monkeypatch.setattr(pyscipopt, "Model", Failing)
    result = hybrid.solve(medium("hop", 2), formulation="node-basic")
    assert result.status == "feasible" and result.bound < result.objective and "LP solver" in caplog.text
    assert "SCIP failed (error in LP solver)" in result.stop_reason and "too large" not in result.stop_reason


def test_an_error_in_a_separator_arrives_as_itself():
    formulation, incumbent = build(medium("hop", 1), None, False, Deadline())
    formulation.model.families.insert(0, CutFamily("broken", lambda point: 1 / 0))
    with pytest.raises(ZeroDivisionError):
        branch_and_cut(formulation, Scope(incumbent))


@pytest.mark.parametrize("name", ["layered", "pop2", "node-basic"])
@pytest.mark.parametrize("method", ["hybrid", "exact"])
def test_a_budget_missed_by_less_than_scips_tolerance_is_missed(name, method):
    graph = nx.star_graph(3)
    nx.set_edge_attributes(graph, {(0, 1): 0.5, (0, 2): 0.5 + 1e-11, (0, 3): 0.7}, "weight")
    problem = hybrid.BudgetTree(graph, root=0, hop_limit=1, budget=1, revenues={1: 3, 2: 3, 3: 4})
    result = hybrid.solve(problem, formulation=name, method=method)
    assert (result.status, result.objective) == ("optimal", 4)


@pytest.mark.parametrize("name", ["layered", "hop-indexed", "node-basic"])
@pytest.mark.parametrize("scale", [1e-12, 1e-3, 1e6])
def test_costs_of_very_different_sizes(name, scale):
    graph = nx.complete_graph(7)
    nx.set_edge_attributes(graph, 1e9 / 3, "weight")
    graph.add_weighted_edges_from(
        [(0, 1, scale), (1, 2, scale), (0, 2, 2.0001 * scale), (0, 3, scale), (3, 2, 1.01 * scale)]
    )
    problem = hybrid.HopTree(graph, root=0, hop_limit=2, terminals=[2])
    for start in (None, hybrid.Solution([(0, 2)])):
        result = hybrid.solve(problem, method="exact", formulation=name, initial_solution=start, reductions=False)
        assert (result.status, result.objective) == ("optimal", 2 * scale)


def test_time_that_ends_while_scip_sets_up_its_search_is_no_failure(monkeypatch, capfd, caplog):
    check = plugins.ScipRun.check
    stages = []

    def check_and_expire(run, solution):
        stages.append(run.scip.getStage())
        if stages[-1] == pyscipopt.SCIP_STAGE.INITSOLVE:
            run.scope.incumbent.deadline.interrupted = True
        return check(run, solution)

    monkeypatch.setattr(plugins.ScipRun, "check", check_and_expire)
    for kind in KINDS:
        problem = medium(kind, 1)
        hybrid.solve(problem, formulation=hybrid.formulations(problem)[-1], threads=1)
    assert pyscipopt.SCIP_STAGE.INITSOLVE in stages
    assert "ERROR" not in capfd.readouterr().err and "SCIP failed" not in caplog.text
