import json

import networkx as nx
import pytest

import hybrid
from tests.brute import assert_solved, case
from tests.samples import geometric, medium

ROOTED = ["hop", "cluster", "budget", "facility"]


@pytest.mark.parametrize("kind", ROOTED)
@pytest.mark.slow
def test_no_limit_is_a_limit_that_cannot_bind(kind):
    """Brute force has checked the limit 9 on these, which have at most 8 nodes."""
    samples = [sample for seed in range(200) if (sample := case(kind, seed)).problem.hop_limit == 9]
    for sample in samples:
        for name in hybrid.formulations(sample.problem):
            (result,) = hybrid.solve_many([sample.problem], hop_limits=[None], n_jobs=1, formulation=name)
            assert_solved(sample.problem, result, sample.optimum, name)
    assert len(samples) > 5


@pytest.mark.parametrize("limit", [None, 150])
@pytest.mark.parametrize("method", ["hybrid", "heuristic", "exact"])
def test_a_spanning_tree_that_keeps_the_limit_is_proven_at_once(limit, method):
    graph = geometric(1, 300, 8)
    result = hybrid.solve(hybrid.HopTree(graph, root=0, hop_limit=limit), method=method)
    assert (result.status, result.objective) == ("optimal", nx.minimum_spanning_tree(graph).size("weight"))
    assert set(result.stats["time"]) <= {"preprocess", "compile"}


@pytest.mark.parametrize("limit", [{"root": 0, "hop_limit": 3}, {"diameter": 4}])
def test_the_bound_is_never_below_the_spanning_tree(limit):
    graph = geometric(2, 60)
    problem = (hybrid.HopTree if "root" in limit else hybrid.DiameterTree)(graph, **limit)
    for method in ("hybrid", "heuristic", "exact"):
        bound = hybrid.solve(problem, method=method, time_limit=0).bound
        assert bound >= nx.minimum_spanning_tree(graph).size("weight")


def test_only_a_problem_that_version_1_cannot_hold_needs_version_2(tmp_path):
    graph, path = geometric(0, 9), tmp_path / "problem.json"
    offers = {"opening_costs": {1: 3}, "assignment_costs": {"a": {1: 2}}}
    unlimited = [hybrid.SteinerTree(graph, terminals=[1, 5]), hybrid.HopTree(graph, root=2)]
    unlimited += [hybrid.FacilityTree(graph, root=0, **offers), hybrid.ClusterTree(graph, clusters=[[0], [1, 2]])]
    for problem in [*unlimited, medium("hop", 1), medium("facility-diameter", 1)]:
        hybrid.save(problem, path)
        assert json.loads(path.read_text())["format_version"] == 1 + (problem in unlimited)
        assert repr(hybrid.load(path)) == repr(problem)
        assert hybrid.solve(hybrid.load(path)).objective == hybrid.solve(problem).objective


def test_a_file_with_terminals_and_no_limit_is_a_steiner_tree(tmp_path):
    path = tmp_path / "path.gr"
    path.write_text("SECTION Graph\nNodes 4\nE 1 2 5\nE 2 3 6\nE 3 4 7\nEND\nSECTION Terminals\nT 2\nT 3\nEND\nEOF\n")
    assert isinstance(hybrid.read(path), hybrid.SteinerTree) and hybrid.solve(hybrid.read(path)).objective == 6
    assert hybrid.solve(hybrid.read(path, root=1)).objective == 11
    with pytest.raises(hybrid.InputError, match="--hop-limit does not apply"):
        hybrid.read(path, problem="steiner-tree", hop_limit=2)
