"""A rule that the package does not know is kept by the answer or refused by name. It is never dropped."""

import itertools
import json
import subprocess
import sys
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest

import hybrid
from exact.arborescence.model import whole_tree
from exact.models.rows import linear
from exact.scip.driver import branch_and_cut
from exact.scope import NewBound
from exact.steiner.proof import STEINER_PROOF
from exact.trees.star import BEST_STAR
from heuristics.search import Search
from hybrid.solving.catalogue import RECIPES
from hybrid.solving.recipe import Row
from instances.errors import InputError
from instances.methods import Method
from instances.rules import RULE_TYPES, HopLimit, Rule
from instances.shapes import refuse
from instances.validation import whole
from tests.brute import KINDS, case


class MostLinks(Rule):
    """No node has more than so many edges."""

    name = "most_links"

    def __init__(self, most):
        self.most = most

    @classmethod
    def of(cls, problem, argument):
        return cls(whole(argument, cls.name))

    def check(self, submission):
        degree = np.bincount(submission.design.edges.ravel())
        refuse(submission.nodes, np.flatnonzero(degree > self.most), "node {} has too many links")

    def saved(self):
        return self.most

    def words(self):
        return f"at most {self.most} links a node"


def prove_with_degrees(task, scope):
    def subproblem():
        tree = whole_tree(task, False)
        graph = tree.graph
        real = graph.tail > 0
        ends = [(graph.origin[end[real]], tree.x[real], 1) for end in (graph.tail, graph.head)]
        tree.model.rows.append(linear(task.graph.size, *ends, upper=scope.incumbent.problem.rule(MostLinks).most))
        yield NewBound(branch_and_cut(tree, scope), "scip")

    return [subproblem()]


class RandomPaths(Search):
    def __init__(self, task, incumbent, random):
        self.task, self.incumbent, self.random = task, incumbent, random

    def construct(self):
        order = np.append(0, 1 + self.random.permutation(self.task.graph.size - 1))
        self.incumbent.submit(self.task.design(0, np.column_stack((order[:-1], order[1:]))), "random path")

    def run(self, effort):
        yield self.construct()

    def guided(self, hint):
        self.construct()


DEGREE_PROOF = Method("degree rows", prove_with_degrees, keeps=[HopLimit, MostLinks])
PATH_SEARCH = Method("random paths", RandomPaths, keeps=[MostLinks])

# Node 0 is a cheap hub, so the best tree without the rule is a star.
COSTS = np.array([[0, 1, 2, 3, 4], [1, 0, 9, 7, 8], [2, 9, 0, 6, 9], [3, 7, 6, 0, 5], [4, 8, 9, 5, 0]])


def best_by_enumeration(hop_limit, most):
    trees = (nx.Graph(edges) for edges in itertools.combinations(itertools.combinations(range(5), 2), 4))
    return min(
        sum(COSTS[edge] for edge in tree.edges)
        for tree in trees
        if len(tree) == 5
        and nx.is_tree(tree)
        and nx.eccentricity(tree, 0) <= (hop_limit or 4)
        and max(degree for _, degree in tree.degree) <= most
    )


def add_rows(monkeypatch, kind, **stages):
    recipe = RECIPES[kind]
    rows = {stage: [*getattr(recipe, stage), Row(method)] for stage, method in stages.items()}
    monkeypatch.setitem(RECIPES, kind, replace(recipe, **rows))


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("method", ["hybrid", "heuristic", "exact"])
def test_without_a_method_every_problem_refuses_it_by_name(kind, method):
    problem = case(kind, 1).problem.with_rule(MostLinks, 2)
    with pytest.raises(InputError, match=r"keeps the rule most_links$"):
        hybrid.solve(problem, method=method)


@pytest.mark.parametrize(
    "problem",
    [
        hybrid.SteinerTree(COSTS),
        hybrid.HopTree(COSTS, roots=[0, 1], length_limit=9, leaves=[4], forbidden=[(2, 3)]),
        hybrid.HopTree(hybrid.Points(np.random.default_rng(0).random((700, 2))), root=0, hop_limit=4),
        hybrid.HopTree(COSTS + 10**9, root=0),
    ],
    ids=["no limit", "many rules", "implicit", "shifted"],
)
def test_no_restatement_or_form_loses_it(problem):
    with pytest.raises(InputError, match="most_links"):
        hybrid.solve(problem.with_rule(MostLinks, 2))


def test_no_other_entrance_drops_it(tmp_path):
    problem = hybrid.HopTree(COSTS, root=0, hop_limit=2).with_rule(MostLinks, 2)
    for attempt in (
        lambda: hybrid.solve(problem, formulation="node-basic"),
        lambda: hybrid.lp_bound(problem),
        lambda: hybrid.export(problem, "hop-indexed", tmp_path / "model.lp"),
        lambda: hybrid.tradeoff(problem, hop_limit=[2, 3]),
    ):
        with pytest.raises(InputError, match="most_links"):
            attempt()
    with pytest.raises(hybrid.InvalidSolution, match="node 0 has too many links"):
        hybrid.check(problem, hybrid.Solution([(0, node) for node in range(1, 5)]))
    assert "at most 2 links a node" in str(problem) and problem.rules == {"most_links": 1}


@pytest.mark.parametrize(("hop_limit", "most"), [(None, 2), (2, 2), (2, 3), (3, 2)])
def test_a_proof_that_names_it_keeps_it_and_no_other_method_runs(hop_limit, most, monkeypatch):
    add_rows(monkeypatch, "hop-tree", proofs=DEGREE_PROOF)
    result = hybrid.solve(hybrid.HopTree(COSTS, root=0, hop_limit=hop_limit).with_rule(MostLinks, most))
    assert result.status == "optimal" and result.objective == best_by_enumeration(hop_limit, most) > COSTS[0].sum()
    assert result.stats["methods"] == ["degree rows"]


def test_a_search_alone_keeps_it_and_claims_no_proof(monkeypatch):
    add_rows(monkeypatch, "hop-tree", searches=PATH_SEARCH)
    problem = hybrid.HopTree(COSTS, root=0).with_rule(MostLinks, 2)
    result = hybrid.solve(problem)
    assert result.status == "feasible" and "no proof keeps the rule most_links" in result.stop_reason
    assert hybrid.check(problem, result.solution) == result.objective
    with pytest.raises(InputError, match="keeps the rule hop_limit with most_links"):
        hybrid.solve(problem.with_limit("hop_limit", 2), method="heuristic")


@pytest.mark.parametrize(("proof", "hop_limit"), [(BEST_STAR, 1), (STEINER_PROOF, None)], ids=["star", "Steiner"])
def test_a_design_that_the_checker_refuses_closes_nothing(proof, hop_limit, monkeypatch):
    """The proof claims to keep the rule, and does not."""
    add_rows(monkeypatch, "hop-tree", proofs=Method("false claim", proof.run, keeps=[HopLimit, MostLinks]))
    result = hybrid.solve(hybrid.HopTree(COSTS, root=0, hop_limit=hop_limit).with_rule(MostLinks, 2))
    assert result.status == "unknown" and "the checker refused" in result.stop_reason
    assert result.bound <= COSTS[0].sum()


def test_it_is_saved_where_no_release_reads_it(tmp_path):
    problem = hybrid.HopTree(COSTS, root=0, hop_limit=2, leaves=[4]).with_rule(MostLinks, 2)
    hybrid.save(problem, tmp_path / "problem.json")
    document = json.loads((tmp_path / "problem.json").read_text())
    assert document["format_version"] == 3  # Both releases refuse every version above 2.
    assert document["rules"] == {"hop_limit": 2, "leaves": [4], "most_links": 2}
    loaded = hybrid.read(tmp_path / "problem.json", hop_limit=3)
    assert (loaded.rule(MostLinks).most, loaded.hop_limit, loaded.leaves) == (2, 3, [4])

    command = [sys.executable, "-m", "hybrid", "solve", str(tmp_path / "problem.json")]
    without_the_rule = subprocess.run(command, capture_output=True, text=True)
    assert without_the_rule.returncode != 0 and "the rule 'most_links' is unknown" in without_the_rule.stderr


@pytest.mark.parametrize(
    ("base", "attributes", "message"),
    [
        (HopLimit, {}, "needs a name of its own"),
        (Rule, {"name": "leaves"}, "exists already"),
        (Rule, {"name": "silent", "format_version": 2}, "would drop 'silent'"),
    ],
)
def test_a_new_rule_cannot_pass_for_an_old_one(base, attributes, message):
    with pytest.raises(TypeError, match=message):
        type("Impostor", (base,), attributes)


def test_a_rule_inherits_neither_the_methods_nor_the_version_of_its_base(monkeypatch):
    monkeypatch.setitem(RULE_TYPES, "even_hops", None)
    even_hops = type("EvenHops", (HopLimit,), {"name": "even_hops"})
    problem = hybrid.HopTree(COSTS, root=0).with_rule(even_hops, 2)
    assert problem.format_version == 3 and problem.hop_limit is None
    with pytest.raises(InputError, match="even_hops"):
        hybrid.solve(problem)


def test_stats_name_the_methods_that_ran():
    result = hybrid.solve(hybrid.HopTree(COSTS[::-1, ::-1], roots=[0, 1], hop_limit=1, terminals=[3, 4]))
    assert result.stats["methods"][:3] == ["one root", "reach test", "edges within reach"]
