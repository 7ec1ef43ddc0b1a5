"""A problem that the package does not know: the cheapest set of nodes that touches every edge."""

import itertools
from functools import partial

import networkx as nx
import numpy as np
import pytest

import hybrid
from exact.models.model import Model
from exact.models.rows import each
from exact.scip.driver import branch_and_cut
from exact.scope import NewBound
from heuristics.search import Search
from hybrid.solving.catalogue import RECIPES, register
from hybrid.solving.recipe import Recipe, Row
from instances.documents import dump_amounts, dump_entries, load_amounts, load_graph
from instances.granularity import common_grain
from instances.graphs.objects.by_label import by_node
from instances.graphs.objects.conversion import as_graph
from instances.methods import Method
from instances.problems.problem import Problem
from instances.shapes import refuse
from instances.solution import Design
from instances.tasks.hint import Hint
from instances.terms import PointTerm


def design(nodes):
    return Design(np.unique(nodes), np.zeros((0, 2), np.int64))


class Prices(PointTerm):
    name = "prices"

    def __init__(self, price):
        self.price = price

    def points(self, submission):
        return submission.design.nodes

    def amounts(self, submission):
        return self.price[submission.design.nodes]


class Cover(Problem):
    kind = "cover"

    def __init__(self, graph, *, prices):
        self.given = self.graph = as_graph(graph, None)
        self.nodes, self.price = self.graph.nodes, by_node(self.graph.nodes, prices, "price", 0.0)
        self.ends = np.column_stack(self.graph.edges.entries()[:2])

    def check_own(self, submission):
        design = submission.design
        refuse(self.nodes, self.ends[~np.isin(self.ends, design.nodes).any(axis=1), 0], "an edge at {} is bare")

    def own_terms(self):
        return [Prices(self.price)]

    def own_step(self):
        return common_grain(self.price)

    def document(self):
        return {"edges": dump_entries(self.graph.edges), "prices": dump_amounts(self.price)}

    @classmethod
    def from_document(cls, document, nodes, settings):
        return cls(load_graph(nodes, document["edges"]), prices=load_amounts(nodes, document["prices"]))


class CoverSearch(Search):
    def __init__(self, problem, incumbent, random):
        self.ends, self.incumbent, self.random = problem.ends, incumbent, random

    def construct(self):
        self.incumbent.submit(design(self.ends), "both ends")

    def run(self, effort):
        self.incumbent.submit(design([self.random.choice(pair) for pair in self.ends]), "either end")
        yield

    def guided(self, hint):
        self.incumbent.submit(design(hint.head[hint.value > 0.49]), "rounding")


class CoverModel:
    def __init__(self, problem, reduce):
        self.model = Model()
        self.x = self.model.variables("x", len(problem.price), problem.price)
        self.model.rows.append(each((problem.ends[:, 0], 1), (problem.ends[:, 1], 1), lower=1))

    def encode(self, design):
        return self.model.vector(design.nodes)

    def decode(self, x):
        return design(np.flatnonzero(x > 0.5))

    def hint(self, x):
        return Hint(self.x, self.x, x)


def prove(problem, scope):
    yield NewBound(branch_and_cut(CoverModel(problem, False), scope), "scip")


@pytest.fixture
def problem():
    knowing = partial(Method, terms=[Prices])
    recipe = Recipe(
        task=lambda problem: problem,
        bounds=[
            Row(knowing("one node", lambda problem, incumbent: incumbent.raise_bound(problem.price.min(), "node")))
        ],
        searches=[Row(knowing("random ends", CoverSearch))],
        proofs=[Row(knowing("whole model", lambda problem, scope: [prove(problem, scope)]))],
        formulations=[knowing("edges", CoverModel)],
    )
    register(Cover, recipe)
    yield Cover(nx.petersen_graph(), prices={node: 3 + node % 4 for node in range(10)})
    del RECIPES["cover"]


@pytest.mark.parametrize("method", ["hybrid", "exact"])
def test_it_is_solved_and_checked(problem, method):
    subsets = (set(part) for size in range(11) for part in itertools.combinations(range(10), size))
    covers = (nodes for nodes in subsets if all(nodes & set(edge) for edge in nx.petersen_graph().edges))
    result = hybrid.solve(problem, method=method)
    assert result.status == "optimal" and result.objective == min(sum(3 + v % 4 for v in nodes) for nodes in covers)
    assert hybrid.check(problem, result.solution) == result.objective and hybrid.formulations(problem) == ["edges"]
    with pytest.raises(hybrid.InvalidSolution, match="is bare"):
        hybrid.check(problem, hybrid.Solution(nodes=[0]))


def test_it_is_saved_and_loaded(problem, tmp_path):
    hybrid.save(problem, tmp_path / "problem.json")
    hybrid.save(hybrid.solve(problem), tmp_path / "result.json")
    loaded, result = hybrid.load(tmp_path / "problem.json"), hybrid.load(tmp_path / "result.json")
    assert isinstance(loaded, Cover) and hybrid.check(loaded, result.solution) == hybrid.solve(loaded).objective
