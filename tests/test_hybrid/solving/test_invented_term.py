"""A term that the package does not know is priced, billed and planned, and no bound that has not named it runs."""

import csv
from dataclasses import replace

import numpy as np
import pytest

import hybrid
from exact.trees.bounds import TREE_BOUND
from hybrid.output.report import report
from hybrid.solving.catalogue import RECIPES
from hybrid.solving.recipe import Row
from instances.methods import Method
from instances.terms import LinkTerm, PointTerm

POINTS = hybrid.Points([(0, 0), (1, 0), (2, 0), (1, 1), (1, -1)])
COSTS = {"cables": [hybrid.Cable("only", price=1)]}


class Manholes(PointTerm):
    """One at each fork."""

    name = "manholes"

    def points(self, submission):
        return np.flatnonzero(np.bincount(submission.design.edges.ravel()) > 2)

    def amounts(self, submission):
        return np.full(len(self.points(submission)), 0.25)

    def lines(self, submission, account):
        return [("forks", len(self.points(submission)))]


class Permits(LinkTerm):
    name = "permits"

    def amounts(self, submission):
        return np.full(len(submission.design.edges), 0.5)


def rows(path):
    with open(path, encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize(
    "plain",
    [hybrid.HopTree(POINTS, root=0), hybrid.SteinerTree(POINTS), hybrid.CapacitatedTree(POINTS, root=0, **COSTS)],
    ids=repr,
)
def test_it_appears_in_the_bill_the_plan_and_the_summary(plain, tmp_path):
    problem = plain.with_term(Manholes()).with_term(Permits())
    result = hybrid.solve(problem, threads=1)
    assert result.objective == hybrid.check(problem, result.solution) == 4 + 0.25 + 4 * 0.5
    hybrid.write_quantities(problem, result, tmp_path / "bill.csv")
    hybrid.write_plan(problem, result, tmp_path / "plan.csv")
    bill = {row["item"]: (row["count"], row["cost"]) for row in rows(tmp_path / "bill.csv")}
    assert (bill["manholes"], bill["permits"], bill["total"]) == (("1", "0.25"), ("4", "2.0"), ("4", "6.25"))
    first = rows(tmp_path / "plan.csv")[0]
    assert (first["cost"], first["permits"], first["to_manholes"]) == ("1.5", "0.5", "0.25")
    assert "forks      1" in report(problem, result)


@pytest.mark.parametrize(
    "plain",
    [
        hybrid.HopTree(POINTS, root=0, hop_limit=2),
        hybrid.DiameterTree(POINTS, diameter=3),
        hybrid.PrizeTree(POINTS, prizes=np.full(5, 9.0)),
        hybrid.FacilityTree(POINTS, root=0, opening_costs={1: 1}),
        hybrid.CapacitatedTree(POINTS, root=0, capacity=3),
        hybrid.RingStar(POINTS),
    ],
    ids=repr,
)
def test_no_reduction_bound_or_proof_runs(plain, tmp_path):
    problem = plain.with_term(Permits())
    result = hybrid.solve(problem, threads=1)
    recipe = RECIPES[problem.kind]
    allowed = {row.method.name for row in (*recipe.screens, *recipe.searches)}
    assert set(result.stats["methods"]) <= allowed
    assert (result.status, result.bound) == ("feasible", 0) and "no proof keeps the term permits" in result.stop_reason
    for attempt in (
        lambda: hybrid.solve(problem, method="exact"),
        lambda: hybrid.lp_bound(problem),
        lambda: hybrid.save(problem, tmp_path / "problem.json"),
    ):
        with pytest.raises(hybrid.InputError, match="the term permits"):
            attempt()


def test_a_bound_that_names_it_runs(monkeypatch):
    recipe = RECIPES["hop-tree"]
    knowing = Method("spanning bound", TREE_BOUND.run, terms=[Permits])
    monkeypatch.setitem(RECIPES, "hop-tree", replace(recipe, bounds=[*recipe.bounds, Row(knowing)]))
    result = hybrid.solve(hybrid.HopTree(POINTS, root=0).with_term(Permits()), threads=1)
    assert (result.objective, result.bound) == (6, pytest.approx(4))
