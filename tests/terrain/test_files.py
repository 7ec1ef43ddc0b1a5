"""Borders and obstacles in files and plans. The substation is at 0 m, a turbine at 1,000 m, and a wall between."""

import json
from pathlib import Path

import geopandas
import pytest
import shapely
import windIO
import yaml

import hybrid
from tests.choices.test_commands import run
from tests.maps.drawing import block, frame, house
from tests.quantities.conftest import in_own_folder  # noqa: F401
from tests.quantities.files import layer, read, table

SITES = [house(0, 0, id="hub", kind="substation"), house(1000, 0, id="A1", kind="turbine")]
WALL = block(400, -300, 600, 400, kind="obstacle")
AROUND = 1200
FARM = """name: farm
layouts:
  - coordinates: {x: [1000, 2000], y: [0, 0]}
electrical_substations:
  - electrical_substation: {coordinates: {x: [0], y: [0]}}
electrical_collection_array:
  edges: []
  cables: {cable_type: [0, 1], cross_section: [95, 240], capacity: [1, 2], cost: [2, 3]}
turbines: !include missing.yaml
"""
SITE = """boundaries: {circle: {center: {x: 0, y: 0}, radius: 2000}}
exclusions: {polygons: [{x: [400, 600, 600, 400], y: [-300, -300, 400, 400]}]}
energy_resource: !include missing.nc
"""


def objective(words):
    return hybrid.solve(read(words), threads=1).objective


@pytest.mark.parametrize("name", ["farm.gpkg", "farm.geojson"])
def test_a_farms_own_polygons_count(name):
    layer(name, [*SITES, WALL, block(-100, -250, 1100, 900, kind="border")])
    over_the_top = 2 * 400 * 2**0.5 + 200
    assert 1000 * objective(f"{name} --capacity 1") == pytest.approx(over_the_top, rel=0.004)


def test_layers_and_options_name_the_polygons_too():
    layer("farm.gpkg", SITES)
    layer("wall.shp", [WALL])
    assert 1000 * objective("farm.gpkg --capacity 1 --obstacles wall.shp") == pytest.approx(AROUND, rel=0.004)
    wider = objective("farm.gpkg --capacity 1 --obstacles wall.shp --clearance 50")
    assert 1000 * wider == pytest.approx(AROUND + 2 * 50 * 0.6435 + 5, rel=0.005)
    frame([block(400, -300, 600, 400)], "EPSG:25832").to_file("farm.gpkg", layer="obstacles")
    assert 1000 * objective("farm.gpkg --capacity 1") == pytest.approx(AROUND, rel=0.004)


def test_plain_coordinates_stay_a_plane(caplog):
    Path("farm.geojson").write_text(geopandas.GeoDataFrame([*SITES, WALL]).to_json())
    assert objective("farm.geojson --capacity 1") == AROUND and "--crs" in caplog.text
    table("sites.csv", "id,x (km),y (km)", "hub,0,0", "A1,1,0")
    table("wall.csv", "name,WKT", f'wall,"{shapely.box(0.4, -0.3, 0.6, 0.4)}"')
    words = "sites.csv --root hub --capacity 1 --obstacles wall.csv"
    assert objective(words) == pytest.approx(1.2) and 1.26 < objective(f"{words} --clearance 50") < 1.28


def test_in_a_projected_layer_links_are_straight_in_that_plane():
    """In degrees, this long link would pass some metres to the south, through the obstacle."""
    sites = [house(480_000, 6_000_000, kind="substation"), house(520_000, 6_000_000, kind="turbine")]
    wall = block(499_000, 5_990_000, 501_000, 5_999_999, kind="obstacle")
    geopandas.GeoDataFrame([*sites, wall], crs="EPSG:25832").to_file("farm.gpkg")
    assert len(read("farm.gpkg --capacity 1").nodes.terrain.shape(0, 1)) == 2


@pytest.mark.parametrize("plan", ["plan.geojson", "plan.gpkg", "plan.shp", "plan.kml"])
def test_a_gis_reads_the_bends_and_the_areas(capsys, plan):
    layer("farm.gpkg", [*SITES, WALL])
    assert run(capsys, f"solve farm.gpkg --capacity 1 --plan {plan} --plot plan.png")[0] == 0
    files = [plan, "plan_areas.shp"] if plan.endswith("shp") else [plan]
    layers = [geopandas.read_file(file, layer=name) for file in files for name in geopandas.list_layers(file).name]
    counts = {shapely.get_num_coordinates(shape) for own in layers for shape in own.geometry}
    assert counts >= {4, 5}


def test_a_map_with_streets_refuses_them(capsys):
    code, text = run(capsys, "solve example:town --obstacles example:reef")
    assert code == 2 and "--area" in text


def test_a_windio_system_is_read_and_written_back(capsys):
    Path("parts").mkdir()
    Path("parts/farm.yaml").write_text(FARM)
    Path("parts/site.yaml").write_text(SITE)
    Path("system.yaml").write_text("site: !include parts/site.yaml\nwind_farm: !include parts/farm.yaml\n")
    assert run(capsys, "solve system.yaml --max-feeders 1 --plan plan.yaml --output result.json")[0] == 0
    assert hybrid.load("result.json").objective == 3 * AROUND + 2 * 1000
    written = yaml.safe_load(Path("plan.yaml").read_text())
    windIO.validate(written, "plant/wind_farm")
    assert written["electrical_collection_array"]["edges"] == [[0, -1, 1], [1, 0, 0]]
    assert written["electrical_collection_array"]["cables"] == yaml.safe_load(FARM.split("cables: ")[1].split("\n")[0])
    assert objective("plan.yaml --max-feeders 1") == 5000


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("capacity: [1, 2]", "capacity: [300, 480]", "--demand"),
        ("y: [0, 0]", "y: [0]", r"layouts\[0\].coordinates.y"),
        ("x: [1000,", "x: [far,", "'far'"),
        ("name: farm", "name: !!python/name:os.getcwd", "line 1"),
        ("layouts:\n", "layouts:\n  - coordinates: {x: [5], y: [5]}\n", "--set"),
        ("{x: [1000, 2000], y: [0, 0]}", "!include gone.yaml", "gone.yaml"),
        ("{x: [1000, 2000], y: [0, 0]}", "!include farm.yaml", "lacks x"),
    ],
)
def test_a_bad_windio_file_is_a_clear_error(old, new, message):
    Path("farm.yaml").write_text(FARM.replace(old, new))
    with pytest.raises(hybrid.InputError, match=message):
        hybrid.read("farm.yaml")


@pytest.mark.slow
def test_the_reference_plant_gets_cables_as_short_as_its_own(data):
    problem = hybrid.read(data / "windio" / "ROWP_Regular_System.yaml", crossings=False)
    result = hybrid.solve(problem, gap=0.01, time_limit=200, threads=1)
    assert len(problem.nodes) == 75 and result.objective == pytest.approx(139_480, rel=0.01)
    assert {(cable, load <= 3) for cable, load in zip(result.solution.cables, result.solution.loads)} == {
        ("95 mm2", True),
        ("240 mm2", False),
        ("500 mm2", False),
    }
    assert json.dumps(result.solution.roots) == "[-1]"
