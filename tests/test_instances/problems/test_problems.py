import math
import pickle

import networkx as nx
import numpy as np
import pytest

import hybrid
from hybrid import BudgetTree, ClusterTree, DiameterTree, FacilityTree, HopTree, RingStar


def path(cost=1, kind=nx.Graph):
    return kind([("a", "b", {"weight": cost}), ("b", "c", {"weight": 2})])


def facility(**changes):
    given = {"opening_costs": {"a": 1}, "assignment_costs": {"x": {"a": 1}}, "root": "a", "hop_limit": 1}
    return FacilityTree(path(), **given | changes)


ONES = np.ones((3, 3))
BAD = {
    "is negative": lambda: HopTree(path(-1), root="a", hop_limit=1),
    "is NaN": lambda: HopTree(path(math.nan), root="a", hop_limit=1),
    "must be finite": lambda: HopTree(path(math.inf), root="a", hop_limit=1),
    "must be a number": lambda: HopTree(path("three"), root="a", hop_limit=1),
    "directed": lambda: HopTree(path(kind=nx.DiGraph), root="a", hop_limit=1),
    "has no 'weight'": lambda: HopTree(nx.path_graph(3), root=0, hop_limit=1),
    "no nodes": lambda: HopTree(nx.Graph(), root=0, hop_limit=1),
    "root 'z' is not": lambda: HopTree(path(), root="z", hop_limit=1),
    "terminal 'z' is not": lambda: HopTree(path(), root="a", hop_limit=1, terminals=["z"]),
    "terminals must be a list": lambda: HopTree(path(), root="a", hop_limit=1, terminals="ab"),
    "hop_limit must be a whole": lambda: HopTree(path(), root="a", hop_limit=1.5),
    "at least 1": lambda: HopTree(path(), root="a", hop_limit=0),
    "square array": lambda: HopTree(np.ones((2, 3)), root=0, hop_limit=1),
    "not symmetric": lambda: HopTree([[0, 1], [2, 0]], root=0, hop_limit=1),
    "terminals is empty": lambda: DiameterTree(path(), diameter=2, terminals=[]),
    "clusters overlap": lambda: ClusterTree(path(), clusters=[["a", "b"], ["b"]], hop_limit=1),
    r"clusters\[1\] is empty": lambda: ClusterTree(path(), clusters=[["a"], []], hop_limit=1),
    "budget is negative": lambda: BudgetTree(path(), root="a", hop_limit=1, budget=-1, revenues={}),
    "revenues must be a mapping": lambda: BudgetTree(path(), root="a", hop_limit=1, budget=1, revenues=[1]),
    "either root and hop_limit": lambda: facility(diameter=2),
    "no entry in opening_costs": lambda: facility(assignment_costs={"x": {"b": 1}}),
    "at least three nodes": lambda: RingStar(np.ones((2, 2)), np.ones((2, 2))),
    r"ring_costs\[0, 1\] is negative": lambda: RingStar(-ONES, ONES),
    r"assignment_costs\[0, 0\] is NaN": lambda: RingStar(ONES, ONES * math.nan),
    "has 4 rows": lambda: RingStar(ONES, np.ones((4, 4))),
}


@pytest.mark.parametrize("message", BAD)
def test_bad_input_names_its_cause(message):
    with pytest.raises(ValueError, match=message):
        BAD[message]()


def test_cheapest_parallel_edge_stays_and_loops_go():
    graph = nx.MultiGraph([(0, 1, {"km": 5}), (1, 0, {"km": 3}), (1, 1, {"km": 1})])
    assert hybrid.solve(HopTree(graph, root=0, hop_limit=1, weight="km")).objective == 3


def test_slight_asymmetry_takes_the_cheaper_direction(caplog):
    assert hybrid.solve(HopTree([[0, 100], [99, 0]], root=0, hop_limit=1)).objective == 99
    assert "slightly asymmetric" in caplog.text


def test_callers_objects_are_neither_changed_nor_shared():
    graph, costs = path(), ONES.copy()
    costs.flags.writeable = False
    before = pickle.dumps(nx.to_dict_of_dicts(graph))
    problems = HopTree(graph, root="a", hop_limit=2), RingStar(costs, costs)
    assert pickle.dumps(nx.to_dict_of_dicts(graph)) == before
    graph["a"]["b"]["weight"] = 50
    assert [hybrid.solve(problem).objective for problem in problems] == [3, 6]


def test_generators_are_seeded_and_follow_the_paper():
    one, again, other = (hybrid.ring_star_class_two(20, alpha=7, seed=seed) for seed in (1, 1, 2))
    assert np.array_equal(one.links.matrix, again.links.matrix) and (one.links.matrix != other.links.matrix).any()
    length = math.ceil(math.dist(*one.nodes.coordinates[:2]))
    assert (one.links.matrix[0, 1], one.service.matrix[0, 1], one.opening.max()) == (7 * length, 3 * length, 0)
    third = hybrid.ring_star_class_three(20)
    assert third.links.matrix[0, 1] == third.service.matrix[0, 1] and 0 < third.opening.max() <= 1000
