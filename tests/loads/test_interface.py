"""Trees with loads as users meet them: arguments, errors, files, outputs and the other functions."""

import csv
import json
import math

import matplotlib
import networkx as nx
import numpy as np
import pandas as pd
import pytest

import hybrid
from hybrid import Cable, CapacitatedTree, InputError, InvalidSolution, Solution
from hybrid.cli import main
from instances.formats.saved import problem_document
from tests.loads.samples import sample
from tests.samples import medium

matplotlib.use("agg")

CABLES = [Cable("thin", capacity=1, price=2), Cable("thick", capacity=3, price=3)]
ROW = hybrid.Points([(0, 0), (1, 0), (2, 0), (3, 0)], labels=list("abcd"))
SQUARE = hybrid.Points([(0, 0), (1, 0), (0, 1), (1, 1)])


def solve(graph=ROW, **arguments):
    return hybrid.solve(CapacitatedTree(graph, **{"root": "a"} | arguments), threads=1)


def rows_of(path):
    with open(path, encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def test_a_solution_has_the_load_and_the_cable_of_each_edge():
    result = solve(cables=CABLES, trench=10)
    solution = result.solution
    assert result.objective == 38
    assert sorted(zip(solution.edges, solution.loads, solution.cables, solution.edge_costs)) == [
        (("a", "b"), 3, "thick", 13),
        (("b", "c"), 2, "thick", 13),
        (("c", "d"), 1, "thin", 12),
    ]
    assert list(solution.to_frame()[["load", "cable"]].iloc[-1]) == [1, "thin"]
    assert solution.to_networkx().edges["a", "b"]["cable"] == "thick"


def test_parallel_cables_and_existing_edges_are_named():
    cables = [Cable("thin", capacity=1, price=2), Cable("thick", capacity=2, price=3)]
    result = solve(cables=cables, parallel=True, trench=9, demands={"b": 1, "c": 1, "d": 3}, existing=[("c", "d")])
    assert result.solution.cables == ["thin + 2 x thick", "2 x thick", None]


@pytest.mark.parametrize("demand, capacity", [(0.1, 0.3), (1 / 3, 1), (0.7 + 0.1, 2.4), (1e-9, 3e-9), (1e14, 3e14)])
def test_demands_that_exactly_fill_a_link_fit_and_a_hair_more_does_not(demand, capacity):
    demands = dict.fromkeys("bcd", demand)
    assert solve(demands=demands, capacity=capacity).objective == 3
    assert solve(demands=demands, capacity=capacity * (1 - 1e-11)).objective == 4


@pytest.mark.parametrize(
    "arguments, message",
    [
        ({"demands": {"b": -1}}, "demand of 'b' is negative"),
        ({"demands": {"z": 1}}, "'z' is not a node"),
        ({"cables": []}, "table of cables is empty"),
        ({"cables": [CABLES[0]] * 2}, "two cables have the name 'thin'"),
        ({"cables": [("thin", 1, 2)]}, "list of Cable"),
        ({"capacity": 0}, "capacity is 0"),
        ({"root_capacity": 0}, "root_capacity is 0"),
        ({"existing": {("a", "b"): 0}}, "existing edge .* is 0"),
        ({"max_degree": 1.5}, "max_degree must be a whole number"),
        ({"parallel": True}, "parallel needs"),
        ({"parallel": True, "cables": [Cable("pipe", per_load=1)]}, "per_load"),
        ({"crossings": "no"}, "crossings must be True or False"),
        ({"graph": np.ones((4, 4)), "root": 0, "crossings": False}, "crossings=False needs coordinates"),
        ({"root": None}, "needs root"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(InputError, match=message):
        solve(**arguments)


def test_a_bad_cable_is_named():
    with pytest.raises(InputError, match="capacity of cable 'thin' is 0"):
        Cable("thin", capacity=0)
    with pytest.raises(InputError, match="price of cable 'thin' is negative"):
        Cable("thin", price=-1)


@pytest.mark.parametrize(
    "arguments, cause",
    [
        ({"demands": {"c": 4}, "cables": CABLES}, "terminal 'c', 4, is above the capacity of every cable"),
        ({"demands": {"c": 4}, "capacity": 3.5}, "is above the capacity of 3.5"),
        ({"capacity": 1, "max_feeders": 2}, "too few feeders"),
        ({"root_capacity": 2}, "root capacity is 2 in all, and the demand 3"),
        ({"root_capacity": 2, "demands": {"a": 3}}, "demand of its own"),
        ({"length_limit": 2.5}, "'d' cannot be reached"),
    ],
)
def test_a_plain_cause_of_infeasibility_is_stated(arguments, cause):
    result = solve(**arguments)
    assert result.status == "infeasible" and cause in result.stop_reason


@pytest.mark.parametrize(
    "arguments, edges, message",
    [
        ({"capacity": 2}, [(0, 1), (1, 2), (1, 3)], r"edge \(0, 1\) carries 3, over the capacity of 2"),
        ({"cables": CABLES[:1]}, [(0, 1), (0, 2), (1, 3)], "more than any cable"),
        ({"existing": {(1, 0): 1}}, [(0, 1), (0, 2), (1, 3)], "existing edge"),
        ({"root_capacity": 2}, [(0, 1), (0, 2), (1, 3)], "root 0 serves 3"),
        ({"max_feeders": 1}, [(0, 1), (0, 2), (1, 3)], "max_feeders"),
        ({"max_degree": 2}, [(0, 1), (1, 2), (1, 3)], "max_degree"),
        ({"crossings": False}, [(0, 1), (1, 2), (0, 3)], "cross"),
        ({}, [(0, 1), (0, 2)], "misses terminal 3"),
    ],
)
def test_check_names_the_broken_rule(arguments, edges, message):
    with pytest.raises(InvalidSolution, match=message):
        hybrid.check(CapacitatedTree(SQUARE, root=0, **arguments), Solution(edges))


def test_links_that_touch_or_overlap_do_not_cross():
    """In floats, the second point lies a little off the line through the first and the third."""
    points = hybrid.Points([(470000.1, 0.3), (470000.2, 0.6), (470000.4, 1.2), (470000.9, 0.1), (470000.0, 0.9)])
    problem = CapacitatedTree(points, root=0, crossings=False)
    assert hybrid.check(problem, Solution([(0, 2), (0, 1), (1, 3), (1, 4)])) > 0


@pytest.mark.parametrize("seed", range(25))
def test_problems_and_results_come_back_whole(seed, tmp_path):
    problem = sample(seed, 6).problem()
    result = hybrid.solve(problem, threads=1)
    hybrid.save(problem, tmp_path / "problem.json")
    hybrid.save(result, tmp_path / "result.json")
    loaded, saved = hybrid.load(tmp_path / "problem.json"), hybrid.load(tmp_path / "result.json")
    assert json.loads((tmp_path / "problem.json").read_text())["format_version"] == 3
    assert problem_document(loaded) == problem_document(problem) and saved == result
    assert hybrid.solve(loaded, threads=1, initial_solution=saved).objective == pytest.approx(result.objective)
    if result.solution is not None:
        assert (saved.solution.loads, saved.solution.cables) == (result.solution.loads, result.solution.cables)


@pytest.mark.slow
def test_tradeoff_and_batches():
    problem = CapacitatedTree(ROW, root="a")
    assert [result.objective for result in hybrid.tradeoff(problem, capacity=range(1, 4))] == [6, 4, 3]
    problems = [problem.with_limit("capacity", 1), CapacitatedTree(ROW, root="a", cables=CABLES)]
    assert [result.objective for result in hybrid.solve_many(problems, n_jobs=2)] == [6, 8]


def test_two_threads_repeat_their_answer():
    problem = CapacitatedTree(hybrid.Points(np.random.default_rng(1).random((45, 2))), root=0, capacity=6)
    first, second = (hybrid.solve(problem, threads=2) for _ in range(2))
    assert first.status == "optimal" and first.solution == second.solution
    assert first.objective == pytest.approx(hybrid.solve(problem, threads=1).objective, rel=2e-9)


@pytest.mark.parametrize(
    "text",
    [
        "name,capacity,price\nthin,1,2.5\nthick,,3\n",
        "Prices of 2026\n\nPrice (EUR/m);Cable;Capacity (MW)\n2,5;thin;1\n3;thick;\n",
        "name\tcapacity\tprice\tper_load\r\nthin\t1\t2.5\t0\r\nthick\tinf\t3\t\r\n",
    ],
)
def test_a_table_of_cables_is_read_as_people_save_it(text, tmp_path):
    (tmp_path / "cables.csv").write_text(text, encoding="utf-8-sig")
    expected = [Cable("thin", capacity=1, price=2.5), Cable("thick", price=3)]
    assert CapacitatedTree(ROW, root="a", cables=tmp_path / "cables.csv").cables == expected
    frame = pd.DataFrame({"name": ["thin", "thick"], "capacity": [1, None], "price": [2.5, 3]})
    frame.to_excel(tmp_path / "cables.xlsx", index=False)
    for given in (frame, frame.set_index("name"), tmp_path / "cables.xlsx"):
        assert CapacitatedTree(ROW, root="a", cables=given).cables == expected


@pytest.mark.parametrize(
    "text, message",
    [
        ("name,capacity,price\n", "line 1: no rows"),
        ("name,capacity\nthin,1\n", "needs the column price"),
        ("name,capacity,price\nthin,0,1\n", "line 2: the capacity of cable 'thin' is 0"),
        ("name,capacity,price\nthin,1,-1\n", "line 2: the price is negative"),
        ("name,capacity,price\nthin,1,1\nthin,2,2\n", "line 3: two cables"),
        ("name,capacity,price,cost\nthin,1,1,2\n", "could be the price"),
        ("7 370\n", "line 1: expected a header, or three numbers"),
    ],
)
def test_a_bad_table_of_cables_is_named_with_its_line(text, message, tmp_path):
    (tmp_path / "cables.csv").write_text(text)
    with pytest.raises(InputError, match=f"cables.csv.*{message}"):
        CapacitatedTree(ROW, root="a", cables=tmp_path / "cables.csv")


def test_a_site_list_with_demands_and_kinds(tmp_path, caplog):
    path = tmp_path / "sites.csv"
    path.write_text("id;kind;x;y;Demand (kW)\nb;turbine;1;0;1,5\nc;turbine;2;0;\na;Substation;0;0;\n")
    problem = hybrid.read(path, capacity=2, demand=0.5)
    assert problem.roots == ["a"] and problem.demands == {"b": 1.5, "c": 0.5} and not caplog.text
    with pytest.raises(InputError, match=r"sites\.csv: c has no demand"):
        hybrid.read(path, capacity=2)
    released = hybrid.read(path, hop_limit=2)
    assert released.kind == "hop-tree" and released.root == "b"
    assert "--column root=kind" in caplog.text and "give --capacity" in caplog.text
    assert hybrid.read(path, hop_limit=2, columns={"root": "kind"}).root == "a"
    with pytest.raises(InputError, match="--capacity does not apply to a hop-tree"):
        hybrid.read(path, problem="hop-tree", capacity=2)


def test_prices_by_the_metre_are_converted_for_sites_on_the_globe(tmp_path):
    (tmp_path / "sites.csv").write_text("name,lat,lon\na,50,8\nb,50.01,8\n")
    (tmp_path / "cables.csv").write_text("name,capacity,price per m\nthin,1,2\n")
    assert hybrid.solve(hybrid.read(tmp_path / "sites.csv", cables=tmp_path / "cables.csv")).objective == pytest.approx(
        2 * 1112, rel=1e-3
    )


def test_the_published_formats(tmp_path):
    (tmp_path / "farm.turb").write_text("0\t0 -2\r\n1 0 1\r\n2 0 1\r\n3 0 1\r\n")
    (tmp_path / "farm.cbl").write_text("1 2 99\n2\t3 99\n   ")
    farm = hybrid.read(tmp_path / "farm.turb")
    assert farm.max_feeders == {1: 2} and hybrid.solve(farm).objective == 10
    (tmp_path / "cm.dat").write_text(" 3\n 0 1 5\n 1 0 6\n 5 6 0\n")
    with pytest.raises(InputError, match="--demands FILE"):
        hybrid.read(tmp_path / "cm.dat", capacity=9)
    (tmp_path / "priz3r.dat").write_text(" 4 5\n")
    assert [hybrid.solve(hybrid.read(tmp_path / "cm.dat", capacity=most)).objective for most in (8, 9)] == [11, 6]
    (tmp_path / "points.txt").write_text("1\n3\n0 0\n0 1\n1 1\n")
    assert hybrid.solve(hybrid.read(tmp_path / "points.txt", capacity=2)).objective == 2
    (tmp_path / "tc.dat").write_text("3 1\n" + " 0 1 1 5\n 1 0 1 6\n 1 1 0 7\n 5 6 7 0\n")
    assert hybrid.solve(hybrid.read(tmp_path / "tc.dat", problem="capacitated-tree")).objective == 18
    assert hybrid.solve(hybrid.read(tmp_path / "tc.dat", capacity=3)).objective == 7


def test_public_files_reach_their_published_optima(data):
    cables = data / "wind-cables/data_19.cbl"
    farm = hybrid.read(data / "wind-cables/data_19.turb", cables=cables, max_feeders=4, crossings=False)
    assert hybrid.solve(farm, threads=1).objective == pytest.approx(9178499.88, rel=1e-7)
    assert hybrid.solve(hybrid.read(data / "capmst/tc80-1.dat", capacity=5), threads=1).objective == 1099
    assert len(hybrid.read(data / "windfarms/hornsea-one.csv", capacity=6).roots) == 3
    assert hybrid.read(data / "capmst-cm/cm50r1.dat", capacity=200).demands[1] == 82


def test_the_command_writes_a_plan_a_picture_and_a_bill(tmp_path, capsys):
    plan, bill, picture, saved = (str(tmp_path / name) for name in ("plan.csv", "bill.csv", "farm.svg", "farm.json"))
    problem = ["example:farm", "--cables", "example:farm-cables", "--trench", "100", "--no-crossings"]
    assert main(["solve", *problem, "--plan", plan, "--quantities", bill, "--plot", picture, "--output", saved]) == 0
    assert "feeders    4" in capsys.readouterr().out
    *items, total = rows_of(bill)
    assert [item["item"] for item in items] == ["95 mm2", "240 mm2", "630 mm2", "digging"]
    assert math.fsum(float(item["cost"]) for item in items) == pytest.approx(float(total["cost"]), rel=1e-14)
    assert float(total["cost"]) == hybrid.load(saved).objective
    thickest = [link for link in rows_of(plan) if link["cable"] == "630 mm2"]
    assert len(thickest) == int(items[2]["count"]) and all(6 < float(link["load"]) <= 9 for link in thickest)
    assert main(["check", problem[0], saved, *problem[1:]]) == 0
    assert main(["tradeoff", "example:farm", "--capacity", "2:3", "--quiet"]) == 0


def test_a_picture_has_a_legend_of_its_cables_as_text():
    cables = [Cable("_thin $x$", capacity=1), Cable("thick", price=1.5)]
    many = hybrid.Points(np.random.default_rng(0).random((320, 2)))
    for graph in (nx.path_graph(4), many):
        problem = CapacitatedTree(graph, root=0, cables=cables, weight=None if graph is not many else "weight")
        axes = hybrid.plot(problem, hybrid.solve(problem, method="heuristic", gap=0.5))
        assert [text.get_text() for text in axes.get_legend().get_texts()][:2] == [r" _thin \$x\$", "thick"]


@pytest.mark.parametrize("kind", ["hop", "diameter", "cluster", "budget", "facility", "ring"])
def test_the_bill_of_any_problem_adds_up(kind, tmp_path):
    problem = medium(kind, 2)
    result = hybrid.solve(problem)
    hybrid.write_quantities(problem, result, tmp_path / "bill.csv")
    *items, total = (float(row["cost"]) for row in rows_of(tmp_path / "bill.csv"))
    assert sum(items) == total == (sum(result.solution.edge_costs) if kind == "budget" else result.objective)
