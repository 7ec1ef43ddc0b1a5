"""A number keeps its unit, from a heading, a cell or a row of units to the plan and the bill."""

import csv
import json
from pathlib import Path

import pandas
import pytest

import hybrid
from instances.words import heading_measure, meanings
from tests.maps.drawing import house, street
from tests.quantities.files import LIST, MAP, STREET, STRING, advice, cost, layer, pipes, read, sites, table, town


@pytest.mark.parametrize(
    ("heading", "symbol"),
    [
        ("demand (MW)", "MW"),
        ("demand_kVA", "kVA"),
        ("demandkw", "kW"),
        ("PeakKW", "kW"),
        ("Design power [kWth]", "kW"),
        ("demand (MWh/a)", "MWh"),
        ("demand_kwh_a", "kWh"),
        ("capacity (A)", "A"),
        ("capacity_a", "A"),
        ("max_i_ka", "kA"),
        ("demand a", ""),
        ("capacity (m³/h)", "m3/h"),
        ("price per 100 m", "/100 m"),
        ("price (EUR/km)", "EUR/km"),
        ("cost_eur_m", "EUR/m"),
        ("cost_2024_eur_m", "EUR/m"),
        ("CostPerMetre", "/m"),
        ("cost_per_k", "/km"),
        ("price ($/ft)", "USD/ft"),
        ("capex (k€)", "kEUR"),
        ("capex (1000 EUR)", "kEUR"),
        ("per_load (EUR/km/MW)", "EUR/km/MW"),
        ("capacity (turbines)", "turbines"),
    ],
)
def test_the_unit_of_a_heading(heading, symbol):
    assert heading_measure(heading).symbol == symbol


@pytest.mark.parametrize(
    ("heading", "role"),
    [("heat_deman", "demand"), ("capacity_k", "capacity"), ("x position (m)", "x"), ("from_mast", "from")],
)
def test_the_role_of_a_heading(heading, role):
    assert [meaning.role for meaning in meanings(heading)] == [role]


@pytest.mark.parametrize(
    ("heading", "a", "b"),
    [
        ("demand (MW)", 0.04, 0.03),
        ("demand_w", 40_000, 30_000),
        ("demand", "40 kW", "0.03 MW"),
        ("demand (MW)", "40kW", 0.03),
    ],
)
def test_demands_in_any_unit_of_power(heading, a, b, caplog):
    sites(heading, a, b)
    assert cost(LIST) == STRING and not caplog.text


@pytest.mark.parametrize(
    "rows",
    [
        ("name,capacity (MW),price per km", "thin,0.05,10000", "thick,0.5,20000"),
        ("name,capacity,price per 100 m", "thin,50 kW,1000", "thick,0.5 MW,2000"),
        ("name,capacity (kW),price ($/ft)", "thin,50,3.048", "thick,500,6.096"),
        ("name,capacity (kW),price", "thin,50,10 €/m", "thick,500,20000 EUR/km"),
        ("name,capacity,price\n-,MW,EUR/km", "thin,0.05,10000", "thick,0.5,20000"),
        ("DN,max power (kW),installed cost (EUR/m)", "25,50,10", "65,500,20"),
    ],
)
def test_price_lists_in_any_unit(rows, caplog):
    pipes(*rows)
    assert cost(LIST) == STRING and not caplog.text


def test_demands_that_fill_a_converted_capacity_exactly():
    sites("demand (MW)", 0.04, 0.03)
    pipes(thin="thin,70,10")
    assert cost(LIST) == 2000


def test_a_price_per_load_has_units_of_its_own():
    sites("demand (MW)", 0.04, 0.03)
    table("pipes.csv", "name,capacity (kW),price per m,per_load per km", "only,500,1,2")
    assert cost(LIST) == 200 + 0.1 * 2 * (70 + 30)


@pytest.mark.parametrize(("demand", "capacity"), [("MW", "A"), ("kVA", "kW"), ("MWh", "kW"), ("kg/s", "l/s")])
def test_units_that_do_not_compare_are_both_named(demand, capacity):
    sites(f"demand ({demand})")
    pipes(f"name,capacity ({capacity}),price per m")
    with pytest.raises(hybrid.InputError, match=rf"is in {capacity} and .* in {demand}, which do not compare"):
        read(LIST)


def test_two_currencies_and_a_cell_of_another_kind_are_refused():
    town([street((0, 0), (200, 0), cost_usd_m=5)])
    pipes("name,capacity (kW),price (EUR/m)")
    with pytest.raises(hybrid.InputError, match=r"in EUR and .* in USD"):
        read(MAP)
    sites(b="30 kWh")
    with pytest.raises(hybrid.InputError, match="line 4: '30 kWh' is in kWh, but its column is in kW"):
        read(LIST)


def test_the_peak_comes_before_the_energy_of_a_year(caplog):
    sites("demand (MWh/a),peak (kW)", "80,40", "60,30")
    assert cost(LIST) == STRING and "read from 'peak (kW)'" in caplog.text


@pytest.mark.parametrize("heading", ["x (km),y (km)", "x (km),y (m)", "x (km),y"])
def test_the_plan_and_the_bill_are_in_metres_and_name_the_load(heading):
    sites("demand (MW)", 0.04, 0.03, axes=heading, step=0.1)
    problem = read(LIST)
    hybrid.save(problem, "problem.json")
    for each in (problem, hybrid.read("problem.json", cables="pipes.csv")):
        result = hybrid.solve(each, threads=1)
        hybrid.write_plan(each, result, "plan.csv")
        hybrid.write_quantities(each, result, "bill.csv")
        first = next(csv.DictReader(Path("plan.csv").read_text(encoding="utf-8-sig").splitlines()))
        assert (first["length_m"], first["load"], first["load_unit"]) == ("100.0", "0.07", "MW")
        assert Path("bill.csv").read_text(encoding="utf-8-sig").split()[-1] == "total,200.0,2,3000.0"


def test_a_plant_and_an_existing_pipe_have_units_too():
    town([street((0, 0), (100, 0), existing=True, capacity_mw=0.07), street((100, 0), (200, 0), existing=False)])
    layer("plant.gpkg", [house(0, 10, id="works", capacity_mw=0.069)])
    assert cost(MAP) == STREET - 2000
    result = hybrid.solve(read("roads.gpkg --buildings homes.gpkg --cables pipes.csv --root-file plant.gpkg"))
    assert "the root capacity is 69 in all, and the demand 70" in result.stop_reason


def test_a_table_in_python_is_converted_to_the_kilometres_of_the_globe():
    points = hybrid.Points([(50, 8), (50.01, 8)], metric="great-circle")
    frame = pandas.DataFrame({"name": ["one"], "capacity": [5], "price per m": [2]})
    assert hybrid.solve(hybrid.CapacitatedTree(points, root=0, cables=frame)).objective == pytest.approx(2224, abs=1)


@pytest.mark.parametrize(("heading", "price"), [("cost_eur_m", 5), ("cost_km", 5000), ("price per 100 m", 500)])
def test_the_price_of_a_street_by_any_length(heading, price):
    town([street((0, 0), (200, 0), **{heading: price})])
    assert cost(MAP) == STREET + 200 * 5


def test_prizes_in_thousands_beside_costs_in_euros():
    table("links.csv", "from,to,cost (EUR)", "works,a,500", "a,b,500")
    table("sites.csv", "name,prize (kEUR)", "works,0", "a,0.6", "b,0.4")
    assert cost("links.csv --sites sites.csv --problem prize-tree --root works") == 500 + 400


def test_lengths_without_a_unit_are_not_guessed_in_silence(caplog):
    sites(axes="x,y")
    pipes("name,capacity (kW),price per km", "thin,50,10000", "thick,500,20000")
    assert cost(LIST) == 1000 * STRING and advice(caplog.text, "--unit") == "--unit length=km"
    caplog.clear()
    assert cost(f"{LIST} --unit length=m") == STRING and not caplog.text
    sites(axes="easting,northing")
    assert cost(LIST) == STRING and "taken as m" in caplog.text


def test_a_bare_price_and_the_trench_on_the_globe_are_by_the_kilometre(caplog):
    layer("farm.gpkg", [house(0, 0, name="hub", kind="substation"), house(0, 1000, name="T1", kind="turbine")])
    pipes("name,capacity,price")
    assert cost("farm.gpkg --cables pipes.csv") == 10 and "the price of one km" in caplog.text
    assert cost("farm.gpkg --cables pipes.csv --unit price=EUR/m --trench 7") == 10_007
    assert "--trench is the price of one km" in caplog.text


def test_the_option_gives_any_column_its_unit(caplog):
    sites("demand", 0.04, 0.03)
    assert cost(LIST) == 2000 and "far apart" in caplog.text
    assert cost(f"{LIST} --unit demand=MW") == STRING
    for unit, message in (("nothing=kW", "no such column"), ("demand=parsec", "takes HEADER=UNIT")):
        with pytest.raises(hybrid.InputError, match=message):
            read(f"{LIST} --unit {unit}")


def test_euros_are_no_length():
    table("links.csv", "from,to,cost (EUR)", "works,a,5000", "a,b,5000")
    with pytest.raises(hybrid.InputError, match="only a cost in EUR"):
        read("links.csv --cables pipes.csv")
    table("links.csv", "from,to,cost (EUR),length (m)", "works,a,100,100")
    assert cost("links.csv --cables pipes.csv --demand 1 --root works") == 100 + 1000


def test_marks_that_could_be_for_thousands(caplog):
    pipes(thin="thin,50,€ 950", thick="thick,500,€ 1.200")
    with pytest.raises(hybrid.InputError, match=r"line 3: .*set --decimal"):
        read(LIST)
    pipes(thin="thin,50,950", thick="thick,500,1.200")
    sites(a=40.5)  # The option holds for all files, but this one shows its own mark.
    read(LIST)
    assert cost(f"{LIST} --decimal ,") == 100 * (1200 + 950) and "give --decimal ," in caplog.text


def test_text_with_a_comma_on_a_map():
    town(a="40,5", b="30,5")
    assert read(MAP).demands == {"a": 40.5, "b": 30.5}
    town(a="40,500", b="30,250")
    with pytest.raises(hybrid.InputError, match="set --decimal"):
        read(MAP)
    assert read(f"{MAP} --decimal ,").demands == {"a": 40.5, "b": 30.25}


def test_a_projected_graph_gets_a_plan_in_degrees():
    graph = {
        "graph": {"crs": "EPSG:25832"},
        "nodes": [{"id": 1, "x": 500_000, "y": 5_200_000}, {"id": 2, "x": 500_100, "y": 5_200_000}],
        "edges": [{"source": 1, "target": 2, "length": 100}],
    }
    Path("graph.json").write_text(json.dumps(graph))
    problem = read("graph.json --hop-limit 1")
    hybrid.write_plan(problem, hybrid.solve(problem), "plan.geojson")
    start = json.loads(Path("plan.geojson").read_text())["features"][0]["geometry"]["coordinates"][0]
    assert start == pytest.approx([9, 46.9535], abs=1e-4)


def test_a_unit_of_power_that_a_shapefile_has_cut_is_completed_with_a_warning(caplog):
    sites("h_demand_m", 0.04, 0.03)
    assert cost(f"{LIST} --column demand=h_demand_mw") == STRING and "is taken as MW" in caplog.text
