"""Demands, prices, capacities and plants from maps."""

import csv
import json
import math
import os
from pathlib import Path

import pytest

import hybrid
from hybrid import Cable
from hybrid.cli import main
from tests.test_instances.formats.towns import CORNER, geojson, house, line, place, town

PIPES = [Cable("thin", capacity=10, price=2), Cable("thick", capacity=100, price=3)]
DISTRICTS = Path(os.environ.get("HYBRID_DATA", "absent")) / "districts"


def street(first=None, second=None, a=None, b=None):
    """Two streets of 100 m in a row, each with a house 10 m off its end. The dicts hold more properties."""
    return [
        line([(0, 0), (100, 0)], **first or {}),
        line([(100, 0), (200, 0)], **second or {}),
        house(100, 10, **{"id": "a", "demand": 6} | (a or {})),
        house(200, 10, **{"id": "b", "demand": 7} | (b or {})),
    ]


def solved(problem):
    result = hybrid.solve(problem, threads=1)
    assert result.status == "optimal"
    return result


def cost(problem):
    return pytest.approx(solved(problem).objective, abs=0.3)


@pytest.mark.parametrize(
    ("properties", "options", "digging"),
    [
        ({}, {}, 0),
        ({}, {"trench": 5}, 5 * 220),
        ({"first": {"cost_per_m": 1}, "second": {"cost_per_m": 1}}, {}, 200),
        ({"first": {"cost_per_m": 20}}, {"trench": 5}, 2000 + 5 * 120),
        ({"second": {"cost": 700}}, {"trench": 1}, 700 + 120),
        ({"a": {"cost_per_m": 30}}, {"trench": 5}, 300 + 5 * 210),
    ],
)
def test_a_price_is_for_digging_and_the_trench_serves_the_rest(tmp_path, properties, options, digging):
    problem = town(tmp_path, street(**properties), cables=PIPES, **options)
    assert cost(problem) == 3 * 100 + 2 * 120 + digging
    hybrid.write_quantities(problem, solved(problem), tmp_path / "bill.csv")
    with open(tmp_path / "bill.csv", encoding="utf-8-sig") as file:
        bill = {row["item"]: float(row["cost"]) for row in csv.DictReader(file)}
    assert bill.get("digging streets", 0) + bill.get("drop lines", 0) == pytest.approx(digging, abs=0.3)
    assert (bill["thin"], bill["thick"]) == pytest.approx((240, 300), abs=0.1)


def test_streets_without_a_price_or_a_trench_are_warned_of(tmp_path, caplog):
    town(tmp_path, street(first={"cost_per_m": 20}), cables=PIPES)
    assert "1 streets have no 'cost_per_m', and cost nothing to dig" in caplog.text


def test_demands_change_nothing_unless_an_option_asks_for_loads(tmp_path):
    problem = town(tmp_path, street(a={"demand": "unknown"}, first={"capacity": "wide"}))
    assert type(problem) is hybrid.HopTree and cost(problem) == 220


def test_missing_and_zero_demands(tmp_path, caplog):
    with pytest.raises(hybrid.InputError, match="a has no demand, but others have"):
        town(tmp_path, street(a={"demand": None}), cables=PIPES)
    assert town(tmp_path, street(a={"demand": None}), cables=PIPES, demand=2).demands == {"a": 2, "b": 7}
    assert town(tmp_path, street(a={"kw": 1}, b={"kw": 2}), columns={"demand": "kw"}).demands == {"a": 1, "b": 2}
    assert town(tmp_path, street(b={"demand": 0}), cables=PIPES).demands == {"a": 6}
    assert "1 buildings have a demand of 0, and are not connected: b" in caplog.text
    chosen = street(a={"terminal": "no"}, b={"terminal": "yes", "demand": 0})
    assert town(tmp_path, chosen, cables=PIPES).demands == {"b": 0}


@pytest.mark.parametrize(("capacity", "objective"), [(None, 240), (13, 240), (12.5, 2 * 10 + 2 * 10 + 2 * 300)])
def test_an_existing_pipe_is_free_until_it_is_full(tmp_path, capacity, objective):
    bypass = line([(0, 0), (0, -50), (200, -50), (200, 0)])
    features = [*street(first={"existing": True, "capacity": capacity}), bypass]
    problem = town(tmp_path, features, cables=PIPES)
    hybrid.save(problem, tmp_path / "problem.json")
    assert cost(problem) == objective == cost(hybrid.load(tmp_path / "problem.json"))


def test_a_capacity_that_cannot_be_meant(tmp_path, caplog):
    town(tmp_path, street(first={"capacity": 5}), cables=PIPES)
    assert "the 'capacity' of 1 streets is ignored" in caplog.text
    with pytest.raises(hybrid.InputError, match="street 2 is existing, but its 'capacity' is 0"):
        town(tmp_path, street(second={"existing": True, "capacity": 0}), cables=PIPES)


@pytest.mark.parametrize(
    ("west", "options", "objective"),
    [({}, {}, 3 * 120 + 2 * 120), ({"capacity": 6}, {}, 2 * 440), ({"capacity": 7}, {"root_capacity": 6}, None)],
)
def test_each_plant_has_a_drop_line_and_perhaps_a_capacity(tmp_path, west, options, objective):
    plants = geojson(tmp_path / "plants.geojson", [house(0, -20, name="west", **west), house(200, -300, name="east")])
    problem = town(tmp_path, street(), root_at=None, root_file=plants, cables=PIPES, **options)
    assert problem.roots == ["west", "east"]
    result = hybrid.solve(problem, threads=1)
    assert result.objective == (objective and pytest.approx(objective, abs=0.3))


def test_plants_serve_any_rooted_problem_and_may_be_a_list(tmp_path):
    east, north = place(0, -20)
    (tmp_path / "plants.csv").write_text(f"latitude,longitude\n{north},{east}\n")
    problem = town(tmp_path, street(), root_at=None, root_file=tmp_path / "plants.csv")
    assert type(problem) is hybrid.HopTree and problem.roots == ["plant 1"] and cost(problem) == 240
    with pytest.raises(hybrid.InputError, match="--root-file does not apply to a file without streets"):
        hybrid.read(tmp_path / "plants.csv", root_file=tmp_path / "plants.csv")
    with pytest.raises(hybrid.InputError, match="no areas or points that could be plants"):
        town(tmp_path, street(), root_file=geojson(tmp_path / "lines.geojson", street()[:2]))


@pytest.mark.parametrize("turned", [False, True])
def test_lines_that_name_the_same_end_are_joined(tmp_path, turned, caplog):
    def pipes(gap):
        shape = [(100 + gap, 0), (200, 0)][:: -1 if turned else 1]
        named = [line([(0, 0), (100, 0)], from_node="p", to_node="q"), line(shape, from_node="q", to_node="r")]
        return town(tmp_path, [*named, house(200, 40)])

    assert cost(pipes(0)) == 240 == cost(pipes(8))
    assert "gaps closed" in str(pipes(8)) and "gaps closed" not in str(pipes(0))
    assert cost(pipes(30)) == 100 + math.hypot(100, 40)
    assert "the lines that name the end q lie over 25 m apart" in caplog.text


@pytest.mark.parametrize(
    ("cabinet", "options", "servers"),
    [
        ({}, {}, ["box", "box"]),
        ({"capacity": 7}, {}, ["root", "root"]),
        ({"capacity": 7}, {"columns": {"capacity": ""}}, ["box", "box"]),
        ({"capacity": 7}, {"columns": {"demand": ""}}, ["box", "box"]),
        ({}, {"facility_capacity": 7}, ["root", "box"]),
        ({"capacity": 13}, {"facility_capacity": 1}, ["box", "box"]),
    ],
)
@pytest.mark.parametrize("own_file", [False, True])
def test_a_cabinet_may_have_a_capacity(tmp_path, cabinet, options, servers, own_file):
    box = house(140, 0, id="box", opening_cost=1, **cabinet)
    features = street(first={"cost_per_m": 5}, second={"cost_per_m": 1})
    if own_file:
        options = options | {"facilities": geojson(tmp_path / "cabinets.geojson", [box])}
    problem = town(tmp_path, features + [box] * (not own_file), **options)
    assert list(solved(problem).solution.assignment.values()) == servers


def test_a_list_of_sites_has_capacities_only_on_request(tmp_path, caplog):
    sites = tmp_path / "sites.csv"
    sites.write_text("name,x,y,opening_cost,capacity,demand\na,0,0,0,3,2\nb,1,0,10,9,2\nc,2,0,,,1\n")
    assert solved(hybrid.read(sites, problem="facility-tree")).objective == 3
    assert "give --column capacity=capacity" in caplog.text
    assert solved(hybrid.read(sites, columns={"capacity": "capacity"})).objective == 12
    assert solved(hybrid.read(sites, facility_capacity=4, columns={"capacity": ""})).objective == 12


def test_one_command_writes_the_plan_and_the_bill(tmp_path):
    (tmp_path / "pipes.csv").write_text("name,capacity,price\nthin,10,2\nthick,100,3\n")
    files = {
        "buildings": geojson(tmp_path / "homes.geojson", street()[2:]),
        "root-file": geojson(tmp_path / "plant.geojson", [house(0, -20, CORNER)]),
        "cables": tmp_path / "pipes.csv",
        "plan": tmp_path / "plan.geojson",
        "quantities": tmp_path / "bill.csv",
    }
    words = [word for name, path in files.items() for word in (f"--{name}", str(path))]
    assert main(["solve", str(geojson(tmp_path / "roads.geojson", street()[:2])), *words]) == 0
    links = [feature["properties"] for feature in json.loads(files["plan"].read_text())["features"]]
    assert sorted((link["kind"], link["load"], link["cable"]) for link in links if "load" in link) == [
        ("drop", 6, "thin"),
        ("drop", 7, "thin"),
        ("drop", 13, "thick"),
        ("street", 7, "thin"),
        ("street", 13, "thick"),
    ]


@pytest.mark.skipif(not DISTRICTS.is_dir(), reason="needs the public files")
@pytest.mark.parametrize(
    ("files", "column", "buildings", "total"),
    [
        ("topotherm/roads.gpkg topotherm/sinks.gpkg topotherm/source.gpkg", "ts_0", 200, 2560),
        ("heide/pipes.geojson heide/consumers.geojson heide/producers.geojson", "P_heat_max", 158, 4872),
    ],
)
@pytest.mark.slow
def test_public_districts(files, column, buildings, total):
    streets, homes, plants = (DISTRICTS / name for name in files.split())
    pipes = [Cable("pipe", price=450, per_load=0.2)]
    problem = hybrid.read(streets, buildings=homes, root_file=plants, columns={"demand": column}, cables=pipes)
    result = hybrid.solve(problem, gap=0.001, threads=1)
    assert len(problem.demands) == buildings and max(result.solution.loads) == pytest.approx(total, abs=0.1)
