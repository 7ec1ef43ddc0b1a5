"""Protection on maps and site lists, through the command line to the plan."""

import csv
import json
from pathlib import Path

import networkx as nx
import pytest

import hybrid
from tests.choices.test_commands import bill, points, run
from tests.maps.drawing import ROOT, house, street
from tests.quantities.conftest import in_own_folder  # noqa: F401
from tests.quantities.files import cost, layer, table

MAP = f"roads.gpkg --buildings homes.gpkg --root-at {ROOT[0]},{ROOT[1]}"
STRAIGHT = street((0, 0), (200, 0))
BENT = street((0, 0), (0, 50), (200, 50), (200, 0))
DEAD_END = street((200, 0), (300, 0))


def draw(*roads):
    layer("roads.gpkg", list(roads))
    layer("homes.gpkg", [house(300, -10, id="clinic", vital="yes"), house(100, -10, id="shed", vital="no")])


def test_two_streets_between_the_same_junctions_are_two_routes(capsys):
    draw(STRAIGHT, BENT, DEAD_END)
    code, text = run(capsys, f"solve {MAP} --protect vital --plan plan.geojson --quantities bill.csv --plot plan.png")
    assert code == 0 and bill()["total"] == pytest.approx(200 + 300 + 100 + 20, abs=0.1)
    assert [points()[name]["protected"] for name in ("clinic", "shed")] == [True, False]
    assert [points()[name]["exposed_m"] for name in ("clinic", "shed")] == pytest.approx([110, 10], abs=0.1)
    links = [own["properties"] for own in json.loads(Path("plan.geojson").read_text())["features"]]
    assert sum(link["length_m"] for link in links if link.get("in_loop")) == pytest.approx(500, abs=0.1)
    assert "cuts off 1 of 2 sites, 1 of them protected" in text and "93.8%" in text


def test_two_lines_on_each_other_are_one_trench():
    draw(STRAIGHT, street((0, 0), (70, 0), (130, 0), (200, 0)), BENT, DEAD_END)
    assert cost(f"{MAP} --protect vital") == 620


def test_a_duct_and_the_street_around_it_are_one_trench():
    draw(STRAIGHT | {"existing": False}, street((0, 0), (70, 0), (200, 0), existing=True), BENT, DEAD_END)
    assert cost(f"{MAP} --protect vital") == 420


def test_a_bridge_does_not_meet_the_street_below():
    """From the crossing, a short cut would close a smaller loop."""
    bridge = street((0, 0), (0, 50), (250, 50), (250, -50), (200, -50), (200, 0), bridge="yes")
    draw(STRAIGHT, bridge, DEAD_END)
    assert cost(f"{MAP} --protect vital --join-crossings") == 200 + 500 + 100 + 20


def test_two_drop_lines_are_two_ways():
    layer("roads.gpkg", [street((0, 0), (100, 0)), street((0, 0), (0, 100))])
    layer("homes.gpkg", [house(30, 40, id="clinic")])
    assert cost(f"{MAP} --protect all --drops 2") == 2 * (30 + 40)


@pytest.mark.parametrize("suffix", ["gpkg", "html", "csv", "graphml"])
@pytest.mark.slow
def test_a_site_list_goes_through_every_command(capsys, suffix):
    table("sites.csv", "name,x,y,vital", "exchange,0,0,", "hospital,3,0,yes", "school,0,4,no", "farm,0,9,no")
    words = "sites.csv --root exchange --protect vital"
    assert run(capsys, f"solve {words} --output result.json --plan plan.{suffix} --plot plan.png")[0] == 0
    assert run(capsys, f"check {words} result.json")[0] == 0 and hybrid.load("result.json").objective == 17
    assert run(capsys, "check sites.csv result.json --root exchange --protect all")[0] == 1
    assert run(capsys, f"batch {words} --output rows.jsonl --csv rows.csv")[0] == 0
    with open("rows.csv", encoding="utf-8-sig") as file:
        assert [float(row["objective"]) for row in csv.DictReader(file)] == [17]


@pytest.mark.parametrize("option", ["--hop-limit 3", "--length-limit 9", "--capacity 4", "--cables pipes.csv"])
def test_loads_and_limits_are_refused_by_name(capsys, option):
    code, text = run(capsys, f"solve sites.csv --protect all {option}")
    assert code == 2 and f"{option.split()[0]} does not apply" in text
    with pytest.raises(hybrid.InputError, match="hop_limit"):
        hybrid.ProtectedNetwork([("a", "b", 1)], root="a", hop_limit=2)


def test_a_heading_that_is_missing_is_named(capsys):
    code, text = run(capsys, "solve sites.csv --protect vitl")
    assert code == 2 and "vitl" in text


def test_parallel_edges_of_a_graph_are_not_dropped_in_silence(caplog):
    graph = nx.MultiGraph([("a", "b", {"weight": 1}), ("a", "b", {"weight": 2})])
    hybrid.ProtectedNetwork(graph, root="a")
    assert "only the cheapest is a route" in caplog.text


def test_loops_without_coordinates_can_be_drawn():
    problem = hybrid.ProtectedNetwork(nx.petersen_graph(), root=0, weight=None)
    assert hybrid.plot(problem, hybrid.solve(problem)).get_legend_handles_labels()[1] == ["loop", "root"]
