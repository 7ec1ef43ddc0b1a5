"""Catalogues, options, plans and messages under physics, on the street of `tests.quantities.files`."""

import csv
import math

import networkx as nx
import pytest

import hybrid
from tests.choices.test_commands import points, run
from tests.physics.samples import CABLES, gradient
from tests.quantities.conftest import in_own_folder  # noqa: F401
from tests.quantities.files import LIST, MAP, cost, read, table, town

GRID = f"{LIST} --voltage 400"
WATER = f"{LIST} --temperatures 80,50"


def grid_cables():
    rows = (f"{cable.name},{cable.current},{cable.resistance},{cable.reactance},{cable.price}" for cable in CABLES)
    table("pipes.csv", "name,current (A),resistance (ohm/km),reactance (ohm/km),price per m", *rows)


@pytest.mark.parametrize(
    ("heading", "row"),
    [
        ("name,max_i_ka,r_ohm_per_km,x_ohm_per_km,c_nf_per_km,price", "c,0.142,0.642,0.083,210,9"),
        ("name,max_i_a,r_mohm_per_km,x_mohm_per_km,price", "c,142,642,83,9"),
        ("type,Rated current [A],R (Ω/km),X (Ω/km),EUR/m", "c,142,0.642,0.083,9"),
        ("name,ampacity (A),AC resistance (ohm/m),reactance (mohm/m),price", "c,142,0.000642,0.083,9"),
    ],
)
def test_a_catalogue_of_cables_is_read_in_its_units(heading, row):
    table("pipes.csv", heading, row)
    (cable,) = read(GRID).cables
    assert (cable.current, cable.resistance, cable.reactance, cable.price) == (142, 0.642, 0.083, 9)


@pytest.mark.parametrize(
    ("heading", "row"),
    [
        ("name,nominal_width_mm,outer_diameter_mm,inner_diameter_mm,k_mm,price", "p,25,33.7,28.5,0.05,9"),
        ("name,inner diameter (m),roughness (m),price", "p,0.0285,0.00005,9"),
        ("name,di [cm],k [mm],price", "p,2.85,0.05,9"),
    ],
)
def test_a_catalogue_of_pipes_is_read_in_its_units(heading, row):
    table("pipes.csv", heading, row)
    (pipe,) = read(WATER).cables
    assert (pipe.diameter, pipe.roughness) == (28.5, 0.05)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (f"{GRID} --max-voltage-drop 5%", "resistance"),
        (WATER, "diameter"),
        (f"{GRID} --power-factor 1.5", "power"),
        (f"{GRID} --max-voltage-drop 5", "5%"),
        (f"{LIST} --max-voltage-drop 5%", "--voltage"),
        (f"{LIST} --temperatures 50,80", "supply"),
        (f"{LIST} --temperatures 353,323", "Celsius"),
        (f"{WATER} --voltage 400", "leave one out"),
        (f"{LIST} --simultaneity 0.5", "FLOOR,EXPONENT"),
        (f"{LIST} --simultaneity 2,0.5", "floor"),
    ],
)
def test_physics_that_makes_no_sense_is_a_clear_error(capsys, words, message):
    code, text = run(capsys, f"solve {words}")
    assert code == 2 and message in text


def test_a_tighter_limit_buys_thicker_cables(capsys):
    grid_cables()
    assert run(capsys, f"tradeoff {GRID} --max-voltage-drop 2%:6%:2% --csv curve.csv --plot curve.png")[0] == 0
    with open("curve.csv", encoding="utf-8-sig") as file:
        assert [float(row["objective"]) for row in csv.DictReader(file)] == [3400, 2600, 1800]


def test_the_plan_and_the_summary_give_the_drops_and_the_loading(capsys):
    grid_cables()
    town()
    words = f"solve {MAP} --voltage 400 --max-voltage-drop 9% --plan plan.geojson --plot plan.png --colour-by drop"
    code, text = run(capsys, words)
    medium = hybrid.Electric(400, max_drop=0.09)
    drop = gradient(medium, CABLES[0], 100 * 70 + 110 * 30)
    assert code == 0 and points()["b"]["voltage_drop"] == pytest.approx(drop, rel=1e-3)
    loading = 70_000 / (math.sqrt(3) * 400 * 0.91 * 142 * 0.95)
    assert f"b has a voltage drop of {100 * drop:.4g}%" in text and f"{100 * loading:.1f}%" in text


def test_a_limit_that_no_size_keeps_names_the_node_and_its_least_drop():
    graph = nx.Graph([("plant", "far", {"weight": 1000})])
    medium = hybrid.Electric(400, max_drop=0.02)
    result = hybrid.solve(
        hybrid.CapacitatedTree(graph, root="plant", demands={"far": 50}, cables=CABLES, medium=medium)
    )
    least = 100 * gradient(medium, CABLES[2], 50 * 1000)
    assert result.status == "infeasible" and "'far'" in result.stop_reason and f"{least:.4g}%" in result.stop_reason


def test_homes_count_as_equal_demands():
    table("sites.csv", "name,kind,x (m),y (m),demand (kW),flats", "works,plant,0,0,,", "a,,100,0,80,16")
    assert cost(f"{LIST} --simultaneity 0.2,0.5") == 2000
    problem = read(f"{LIST} --simultaneity 0.2,0.5 --column homes=flats")
    assert hybrid.solve(problem).solution.loads == pytest.approx([80 * (0.2 + 0.8 / 4)])


def test_demands_and_lengths_keep_their_units():
    grid_cables()
    table("sites.csv", "name,kind,x (km),y (km),demand (W)", "works,plant,0,0,", "a,,0.1,0,40000", "b,,0.2,0,30000")
    assert cost(f"{GRID} --max-voltage-drop 4%") == 2600


def test_an_option_changes_only_its_part_of_a_saved_medium():
    grid_cables()
    hybrid.save(read(f"{GRID} --power-factor 0.9 --max-voltage-drop 4%"), "saved.json")
    assert read("saved.json --max-voltage-drop 3%").medium == hybrid.Electric(400, power_factor=0.9, max_drop=0.03)
