"""Prize trees as users meet them: arguments, files, the summary, plans and pictures."""

import csv
import json
from importlib.resources import files

import networkx as nx
import pandas as pd
import pytest

import hybrid
from hybrid.cli import main
from hybrid.output.report import report

STP = """33D32945 STP File, STP Format Version 1.0
SECTION Graph
Nodes 5
Edges 3
E 1 2 10
E 2 3 1
E 3 4 2
END
SECTION Terminals
Terminals {count}
{root}
TP 2 3
TP 3 4
TP 4 1.5
TP 5 2
END
EOF
"""
SITES = "name,x,y,income\nplant,0,0,\nnear,3,0,10\nnext,3,4,\nfar,100,0,20\n"


@pytest.fixture
def sites(tmp_path):
    (tmp_path / "sites.csv").write_text(SITES)
    return tmp_path / "sites.csv"


def road():
    graph = nx.Graph()
    graph.add_weighted_edges_from([("plant", "a", 4), ("a", "b", 1), ("b", "c", 9)])
    graph.add_node("island")
    return graph


def test_the_objective_is_the_cost_with_the_prizes_left_out():
    prizes = {"a": 3, "b": 3, "c": 5, "island": 2}
    rooted = hybrid.solve(hybrid.PrizeTree(road(), prizes=prizes, root="plant"))
    assert rooted.objective == 12 and set(rooted.solution.nodes) == {"plant", "a", "b"}
    assert hybrid.solve(hybrid.PrizeTree(road(), prizes=prizes, root="plant", hop_limit=1)).objective == 13
    assert hybrid.solve(hybrid.PrizeTree(road(), prizes=prizes, terminals=["c"])).objective == 8
    alone = hybrid.solve(hybrid.PrizeTree(road(), prizes=pd.Series(prizes | {"island": 7})))
    assert alone.objective == 11 and alone.solution.nodes == ["island"] and not alone.solution.edges
    assert hybrid.solve(hybrid.PrizeTree(road(), prizes=prizes, terminals=["a", "island"])).status == "infeasible"


@pytest.mark.parametrize("root", [None, "plant"])
@pytest.mark.parametrize("options", [{}, {"reductions": False}, {"method": "exact"}], ids=str)
def test_huge_prizes_do_not_hide_a_tiny_objective(root, options):
    graph = nx.Graph()
    graph.add_weighted_edges_from([("plant", "a", 1e-5 / 3), ("a", "b", 1e-5 / 7), ("plant", "b", 1.0001e-5 / 3)])
    problem = hybrid.PrizeTree(graph, prizes=dict.fromkeys(graph, 1e14 / 3), root=root)
    result = hybrid.solve(problem, **options)
    assert result.status == "optimal" and result.objective == 1e-5 / 3 + 1e-5 / 7


@pytest.mark.parametrize("rule", [{"hop_limit": 2}, {"length_limit": 9}, {"leaves": ["b"]}], ids=str)
def test_a_rule_that_counts_from_a_root_needs_one(rule):
    with pytest.raises(hybrid.InputError, match=f"{next(iter(rule))} needs a root"):
        hybrid.PrizeTree(road(), prizes={"a": 1}, **rule)


def test_a_tradeoff_needs_a_root_and_falls_with_the_limit():
    prizes = {"a": 5, "b": 3, "c": 20}
    with pytest.raises(hybrid.InputError, match="needs a root"):
        hybrid.tradeoff(hybrid.PrizeTree(road(), prizes=prizes), hop_limit=[1, 2])
    curve = hybrid.tradeoff(hybrid.PrizeTree(road(), prizes=prizes, root="plant"), hop_limit=[1, 2, 3])
    assert [result.objective for result in curve] == [27, 25, 14]


@pytest.mark.parametrize(("prizes", "message"), [({"a": -1}, "negative"), ({"z": 1}, "'z'"), ({"a": "x"}, "number")])
def test_a_bad_prize_is_named(prizes, message):
    with pytest.raises(hybrid.InputError, match=message):
        hybrid.PrizeTree(road(), prizes=prizes)


@pytest.mark.parametrize(("count", "root", "objective"), [(4, "", 4.5), (5, "RootP 1", 10.5), (4, "RootP 1", 10.5)])
def test_dimacs_files_are_read_on_request(tmp_path, count, root, objective):
    path = tmp_path / "prizes.stp"
    path.write_text(STP.format(count=count, root=root))
    assert hybrid.solve(hybrid.read(path, problem="prize-tree")).objective == objective
    with pytest.raises(hybrid.InputError, match=r"12.*give --problem prize-tree"):
        hybrid.read(path, hop_limit=3)


def test_a_dimacs_file_may_not_give_a_node_two_prizes(tmp_path):
    path = tmp_path / "prizes.stp"
    path.write_text(STP.format(count=5, root="TP 5 1"))
    with pytest.raises(hybrid.InputError, match="node 5 has a prize already"):
        hybrid.read(path, problem="prize-tree")


def test_the_option_holds_for_each_site_without_a_prize_of_its_own(sites):
    named = hybrid.read(sites, columns={"prize": "income"})
    assert isinstance(named, hybrid.PrizeTree) and named.prize.tolist() == [0, 10, 0, 20] and not named.roots
    assert hybrid.read(sites, columns=["prize=income"], prize=5, root="plant").prize.tolist() == [0, 10, 5, 20]
    assert hybrid.read(sites, prize=5).prize.tolist() == [5, 5, 5, 5]


def test_an_option_that_no_building_needs_is_reported(caplog):
    hybrid.read("example:town", prize=45)
    assert "--prize has no effect" in caplog.text
    assert set(hybrid.read("example:town", prize=45, columns=["prize="]).prize.tolist()) == {0, 45}


def test_a_prize_column_beside_a_budget_is_still_a_revenue(sites):
    assert isinstance(hybrid.read(sites, columns={"prize": "income"}, budget=9), hybrid.BudgetTree)
    sites.write_text(SITES.replace("income", "prize"))
    assert hybrid.read(sites, budget=9).revenue.tolist() == [0, 10, 0, 20]
    with pytest.raises(hybrid.InputError, match="needs --budget"):
        hybrid.read(sites, hop_limit=2)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"problem": "prize-tree"}, "give --prize P"),
        ({"prize": 5, "budget": 9}, "--budget does not apply"),
        ({"prize": 5, "problem": "hop-tree"}, "--prize does not apply"),
        ({"prize": 5, "hop_limit": 2}, "need a root; give --root"),
        ({"prize": -5}, "--prize is negative"),
    ],
)
def test_options_that_do_not_fit_are_refused(sites, options, message):
    with pytest.raises(hybrid.InputError, match=message):
        hybrid.read(sites, **options)


def test_the_summary_the_plan_and_the_bill_agree(sites, tmp_path):
    problem = hybrid.read(sites, columns={"prize": "income"}, prize=5, root="plant")
    result = hybrid.solve(problem)
    summary = " ".join(report(problem, result).split())
    assert "connected 2 of 3 with a prize cost 7 prizes 15 collected, 20 left out profit 8" in summary
    hybrid.write_plan(problem, result, tmp_path / "plan.csv")
    with (tmp_path / "plan.csv").open(encoding="utf-8-sig") as file:
        rows = [(row["kind"], row["to"], float(row["to_prize"])) for row in csv.DictReader(file)]
    assert rows == [("link", "near", 10), ("link", "next", 5), ("unconnected", "far", 20)]
    hybrid.write_quantities(problem, result, tmp_path / "bill.csv")
    assert pd.read_csv(tmp_path / "bill.csv").iloc[-1].tolist() == ["total", 7, 2, 7]
    assert "left out" in [text.get_text() for text in hybrid.plot(problem, result).get_legend().get_texts()]


@pytest.mark.parametrize("roots", [True, False])
def test_a_map_shows_the_buildings_that_do_not_pay(tmp_path, capsys, roots):
    source = tmp_path / "town.geojson"
    document = json.loads((files("instances") / "examples" / "town.geojson").read_text(encoding="utf-8"))
    for feature in document["features"]:
        feature["properties"].pop("revenue", None)
        if not roots:
            feature["properties"].pop("root", None)
    source.write_text(json.dumps(document))
    plan = tmp_path / "plan.geojson"
    assert main(["solve", str(source), "--prize", "45", "--plan", str(plan), "--plot", str(tmp_path / "plan.png")]) == 0
    facts = [feature["properties"] for feature in json.loads(plan.read_text())["features"]]
    connected = sum(each["kind"] == "building" for each in facts)
    left_out = sum(each["kind"] == "unconnected" for each in facts)
    assert connected and left_out and sum(each["kind"] == "root" for each in facts) == roots
    assert f"{connected} of {connected + left_out} with a prize" in capsys.readouterr().out


def test_a_saved_tree_that_lies_anywhere_can_get_a_root(tmp_path):
    hybrid.save(hybrid.PrizeTree(road(), prizes={"a": 3, "b": 3}), tmp_path / "saved.json")
    assert json.loads((tmp_path / "saved.json").read_text())["format_version"] == 3
    assert hybrid.solve(hybrid.read(tmp_path / "saved.json")).objective == 1
    assert hybrid.solve(hybrid.read(tmp_path / "saved.json", root="plant", hop_limit=2)).objective == 5
