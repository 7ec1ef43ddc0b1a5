"""Customers and plants from a planner's files, through the command line, to the plan and the bill.

The street is that of `tests.quantities.files`: a at 100 m takes 40 kW, and b at 200 m takes 30 kW.
"""

import csv
import json
import shlex
from pathlib import Path

import networkx as nx
import pytest

import hybrid
from hybrid.cli import main
from tests.maps.drawing import ROOT, block, degrees, frame, house, street
from tests.quantities.conftest import in_own_folder  # noqa: F401
from tests.quantities.files import LIST, MAP, STRING, cost, layer, read, table, town

THIN, THICK = 10, 20


def run(capsys, words):
    code = main(shlex.split(words))
    out, err = capsys.readouterr()
    assert "Traceback" not in err
    return code, out + err


def bill():
    with open("bill.csv", encoding="utf-8-sig") as file:
        return {row["item"]: float(row["cost"]) for row in csv.DictReader(file)}


def points(path="plan.geojson"):
    features = json.loads(Path(path).read_text())["features"]
    return {own["properties"].get("id"): own["properties"] for own in features if own["geometry"]["type"] == "Point"}


def worth(heading, a, b):
    rows = "works,plant,0,0,,", f"a,,100,0,40,{a}", f"b,,200,0,30,{b}"
    table("sites.csv", f"name,kind,x (m),y (m),demand (kW),{heading}", *rows)


def plants(near, far):
    """Beside the two ends of the street."""
    layer("plants.gpkg", [house(0, 0, id="west", opening_cost=near), house(200, 0, id="east", opening_cost=far)])
    return "roads.gpkg --buildings homes.gpkg --cables pipes.csv --root-file plants.gpkg"


@pytest.mark.parametrize(
    ("a", "b", "objective"),
    [
        (5000, 5000, STRING),
        (5000, 1500, 100 * THIN + 1500),  # It would pay for its own pipe, but not for a thicker main.
        (500, 500, 1000),
        (0, 5000, STRING),  # A node on the way is served.
        ("", 0, 100 * THIN),
    ],
)
def test_a_customer_pays_for_the_thicker_main_too(a, b, objective):
    worth("income", a, b)
    # The direct link to b would leave a out.
    assert cost(f"{LIST} --column prize=income --forbidden works b") == objective


def test_the_summary_gives_the_profit_and_the_plan_those_left_out(capsys):
    layer("roads.gpkg", [street((0, 0), (200, 0))])
    layer("homes.gpkg", [house(100, 10, id="a", demand=40, income=5000), house(200, 10, id="b", demand=30, income=900)])
    code, text = run(capsys, f"solve {MAP} --column prize=income --plan plan.geojson --quantities bill.csv")
    assert code == 0 and "1 of 2" in text
    figures = {line.split()[0]: line.split()[1].replace(",", "") for line in text.splitlines() if len(line.split()) > 1}
    assert [float(figures[name]) for name in ("cost", "income", "profit")] == pytest.approx([1100, 5000, 3900], abs=1)
    assert (points()["a"]["kind"], points()["b"]["kind"]) == ("building", "unconnected")
    assert bill()["thin"] == pytest.approx(1100, abs=1)


def test_an_unproven_plan_says_what_another_could_add(capsys):
    words = "example:district --cables example:fibres --column prize=income --column demand=homes --method heuristic"
    assert "another plan could add" in run(capsys, f"solve {words} --time-limit 0.5")[1]


@pytest.mark.parametrize(("budget", "revenue"), [(999, 0), (1000, 7), (2000, 9), (3000, 16)])
def test_a_budget_buys_the_most_revenue(budget, revenue):
    worth("revenue", 7, 9)
    assert cost(f"{LIST} --budget {budget}") == revenue


def test_a_column_of_revenues_is_not_used_or_dropped_in_silence(caplog):
    worth("revenue", 1, 1)
    assert cost(LIST) == STRING and "--column prize=revenue" in caplog.text


@pytest.mark.parametrize(("near", "far", "opened"), [(100, 9000, "west"), (500, 500, "east")])
def test_the_plan_shows_open_and_unused_plants(capsys, near, far, opened):
    town()
    words = f"{plants(near, far)} --max-roots 1"
    assert run(capsys, f"solve {words} --plan plan.geojson --quantities bill.csv --plot plan.png")[0] == 0
    pipes = STRING + 200 if opened == "west" else 100 * THIN + 200
    assert bill()["plants"] == min(near, far) and bill()["total"] == pytest.approx(pipes + min(near, far), abs=1)
    kinds = {name: points()[name]["kind"] for name in ("west", "east")}
    assert kinds.pop(opened) == "root" and list(kinds.values()) == ["candidate"]


def test_an_opened_plant_pays_for_its_size(capsys):
    town()
    table("boilers.csv", "name,capacity (MW),price", "small,0.05,300", "large,0.1,700")
    run(capsys, f"solve {plants(9000, 100)} --root-sizes boilers.csv --quantities bill.csv")
    assert bill()["plant large"] == 700 and bill()["total"] == pytest.approx(1200 + 100 + 700, abs=1)


def test_an_opening_cost_makes_candidates_of_the_named_roots_or_of_all_sites():
    table("sites.csv", "name,x (m),y (m),demand (kW)", "a,0,0,40", "b,100,0,30", "c,1000,0,10")
    words = "sites.csv --cables pipes.csv --opening-cost 1500"
    assert cost(words) == 2 * 1500 + 100 * THIN
    assert cost(f"{words} --root a --root b") == 1500 + 1000 * THIN


def test_a_full_pipe_is_replaced_only_on_request():
    graph = nx.path_graph(2)
    graph.edges[0, 1]["weight"] = 100
    rules = {"root": 0, "demands": {1: 70}, "cables": "pipes.csv", "existing": {(0, 1): 50}}
    assert hybrid.solve(hybrid.CapacitatedTree(graph, **rules)).status == "infeasible"
    hybrid.save(hybrid.CapacitatedTree(graph, **rules), "saved.json")
    assert cost("saved.json --reinforce") == 100 * THICK


def test_a_tradeoff_takes_budgets_and_numbers_of_roots(capsys):
    def objectives(words):
        assert run(capsys, f"tradeoff {words} --csv curve.csv --plot curve.png")[0] == 0
        with open("curve.csv", encoding="utf-8-sig") as file:
            return [float(row["objective"]) for row in csv.DictReader(file)]

    worth("revenue", 7, 9)
    assert objectives(f"{LIST} --budget 1000:3000:1000") == [7, 9, 16]
    table("sites.csv", "name,x (m),y (m),demand (kW)", "a,0,0,40", "b,100,0,30", "c,1000,0,10")
    assert objectives("sites.csv --cables pipes.csv --opening-cost 10 --max-roots 1:3") == [10010, 1020, 30]


@pytest.mark.slow
def test_a_batch_takes_the_options(capsys):
    worth("income", 5000, 1500)
    words = f"batch {LIST} --column prize=income --forbidden works b --output results.jsonl --csv table.csv"
    assert run(capsys, words)[0] == 0
    with open("table.csv", encoding="utf-8-sig") as file:
        assert [float(row["objective"]) for row in csv.DictReader(file)] == [2500]


@pytest.mark.parametrize("suffix", ["geojson", "gpkg", "kml", "html", "csv", "graphml"])
def test_a_plan_in_which_nothing_pays_can_be_written(capsys, suffix):
    town()
    words = f"solve {plants(9000, 9000)} --prize 10 --plan plan.{suffix} --quantities bill.csv --plot plan.png"
    code, text = run(capsys, f"{words} --output result.json")
    assert code == 0 and "0 of 2" in text and Path(f"plan.{suffix}").exists()
    assert hybrid.load("result.json").solution.roots == []


@pytest.mark.parametrize(
    ("rules", "words"),
    [
        ({"root": 0, "revenues": {2: 1}, "terminals": [1], "budget": 5}, "budget"),
        ({"opening_costs": {0: 1, 2: 1}, "root_capacity": 2, "max_roots": 1}, "too few roots"),
    ],
)
def test_an_infeasible_choice_names_its_cause(rules, words):
    problem = hybrid.CapacitatedTree(hybrid.Points([(0, 0), (10, 0), (20, 0)]), demands={0: 1, 1: 1, 2: 1}, **rules)
    result = hybrid.solve(problem)
    assert result.status == "infeasible" and words in result.stop_reason


def test_a_candidate_outside_the_graph_is_named():
    with pytest.raises(hybrid.InputError, match="'nowhere'"):
        hybrid.CapacitatedTree(hybrid.Points([(0, 0), (1, 1)]), opening_costs={"nowhere": 1}, capacity=5)


def test_an_area_keeps_what_lies_in_it():
    town()
    layer("area.gpkg", [block(-10, -50, 150, 50)])
    assert cost(f"{MAP} --area area.gpkg") == 110 * THIN
    layer("area.gpkg", [block(5000, 0, 5100, 50)])
    with pytest.raises(hybrid.InputError, match="no street lies in --area"):
        read(f"{MAP} --area area.gpkg")


def test_a_street_that_leaves_the_area_is_not_dug_there():
    layer(
        "roads.gpkg", [street((0, 0), (0, 80), (100, 80), (100, 0)), street((0, 0), (0, -200), (100, -200), (100, 0))]
    )
    layer("homes.gpkg", [house(110, 0, id="a", demand=40)])
    layer("area.gpkg", [block(-50, -300, 150, 50)])
    assert cost(MAP) == 270 * THIN and cost(f"{MAP} --area area.gpkg") == 510 * THIN


def test_a_demand_follows_from_the_outline_and_the_levels(caplog):
    layer("roads.gpkg", [street((0, 0), (200, 0))])
    layer("homes.gpkg", [block(95, 5, 105, 25, id="a", **{"building:levels": "3"}), block(190, 5, 200, 15, id="b")])
    demands = read(f"{MAP} --demand-per-m2 0.05").demands
    assert (demands["a"], demands["b"]) == pytest.approx((30, 5), rel=0.01)
    assert "1 of 2 buildings have no number of levels" in caplog.text


def test_streets_are_priced_by_a_property():
    town([street((0, 0), (100, 0), highway="primary"), street((100, 0), (200, 0), highway="track")])
    table("prices.csv", "highway,price per km", "primary,9000", "*,2000")
    assert cost(f"{MAP} --street-prices prices.csv") == STRING + 200 + 900 + 200
    table("prices.csv", "surface,price per m", "gravel,9")
    with pytest.raises(hybrid.InputError, match=r"line 1.*no property 'surface'"):
        read(f"{MAP} --street-prices prices.csv")


def test_a_bare_extract_becomes_a_plan(capsys):
    corners = [(0, 0), (200, 0), (95, 5), (105, 5), (105, 25), (95, 25)]
    nodes = "".join(
        '<node id="{}" lon="{}" lat="{}"/>'.format(number, *degrees(*at)) for number, at in enumerate(corners, 1)
    )
    road = '<way id="1"><nd ref="1"/><nd ref="2"/><tag k="highway" v="residential"/></way>'
    outline = "".join(f'<nd ref="{number}"/>' for number in (3, 4, 5, 6, 3))
    home = f'<way id="2">{outline}<tag k="building" v="yes"/><tag k="building:levels" v="6"/></way>'
    Path("town.osm").write_text(f'<osm version="0.6">{nodes}{road}{home}</osm>')
    table("prices.csv", "highway,price per m", "residential,7")
    Path("area.geojson").write_text(frame([block(-10, -50, 150, 50)]).to_json())
    words = "--area area.geojson --demand-per-m2 0.05 --street-prices prices.csv --cables pipes.csv"
    assert cost(f"town.osm --root-at {ROOT[0]},{ROOT[1]} {words}") == 115 * THICK + 100 * 7


def test_the_cabinets_of_a_feeder_are_sites_of_its_plan():
    streets = hybrid.read("example:district", root_file="example:cabinets").graph
    feeder = hybrid.HopTree(streets, root="plant", terminals=["cabinet 1", "cabinet 2"])
    hybrid.write_plan(feeder, hybrid.solve(feeder), "feeder.geojson")
    points = [feature["properties"] for feature in json.loads(Path("feeder.geojson").read_text())["features"]]
    assert [point["id"] for point in points if point["kind"] == "site"] == ["cabinet 1", "cabinet 2"]
