"""The plans of maps, as a GIS and a browser open them."""

from pathlib import Path
from xml.etree import ElementTree

import geopandas
import pandas as pd
import pytest

import hybrid
from hybrid.output.report import report
from tests.maps.drawing import HOMES, PLANE, ROADS, TOTAL, block, frame, house, read

MARKUP = '<img src=x onerror="window.ran=1"></script><b>$$x$$ @id'


def written(path, features=ROADS + HOMES, *, crs=None, tiles=False, **options):
    problem = read(features, **options)
    result = hybrid.solve(problem, threads=1)
    hybrid.write_plan(problem, result, path, crs=crs, tiles=tiles)
    return problem, result


def test_links_keep_their_streets_properties_and_count_their_buildings():
    problem, result = written("plan.gpkg", [ROADS[0] | {"kind": "lane", "length_km": 9}, ROADS[1], *HOMES])
    links = geopandas.read_file("plan.gpkg", layer="links")
    streets = links[links.kind == "street"]
    assert streets.buildings.tolist() == [3, 2, 1, 1] and set(links[links.kind == "drop"].buildings) == {1}
    assert streets.surface.tolist()[:3] == ["gravel"] * 3 and streets.input_kind.iloc[0] == "lane"
    assert links.length_m.sum() == pytest.approx(TOTAL, abs=0.01)
    assert "streets 370 m drop lines 75 m" in " ".join(report(problem, result).split())


def test_the_way_to_a_cabinet_counts_the_buildings_that_it_serves():
    homes = [house(290, y, id=f"h{y}") for y in (40, 50, 60)]
    written("plan.csv", ROADS + homes, facilities=frame([house(302, 50, id="box", opening_cost=1)]))
    assert set(pd.read_csv("plan.csv").query("kind == 'street'").buildings) == {3}


def test_buildings_beyond_the_budget_are_shown():
    written("plan.geojson", budget=100)
    assert set(geopandas.read_file("plan.geojson").query("kind == 'unconnected'").id) == {"forge", "chapel"}


def test_a_drop_line_ends_at_the_wall():
    written("plan.gpkg", [ROADS[0], block(90, 5, 110, 45), house(200, 9)], drop_from="wall", crs=PLANE)
    drops = geopandas.read_file("plan.gpkg", layer="links").query("kind == 'drop'").geometry
    assert [line.coords[-1][1] for line in drops] == pytest.approx([5, 9], abs=0.01)


@pytest.mark.parametrize(
    ("name", "crs", "code"), [("a.shp", None, 4326), ("a.shp", "input", 32632), ("a.gpkg", "EPSG:2056", 2056)]
)
def test_the_coordinate_system_of_a_plan(name, crs, code):
    written(name, frame(ROADS + HOMES, "EPSG:32632"), crs=crs)
    links = geopandas.read_file(name, layer=0)
    assert links.crs.to_epsg() == code and links.to_crs(PLANE).length.sum() == pytest.approx(TOTAL, abs=0.1)
    if name.endswith(".shp"):
        assert len(geopandas.read_file("a_points.shp")) == 4


def test_headings_that_a_shapefile_cuts_stay_apart(caplog):
    written("plan.shp", [road | {"maintenance_by": "town", "maintenance_in": 1999} for road in ROADS] + HOMES)
    assert geopandas.read_file("plan.shp").loc[0, ["maintenanc", "maintena_1"]].tolist() == ["town", 1999]
    assert "maintenance_in as maintena_1" in caplog.text


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("a.geojson", {"crs": "EPSG:3035"}, "applies only to"),
        ("a.gpkg", {"crs": "EPSG:0"}, "'EPSG:0' is unknown"),
        ("a.kml", {"tiles": True}, "ends in .html"),
    ],
)
def test_options_that_do_not_fit_a_format_are_refused(name, options, message):
    with pytest.raises(hybrid.InputError, match=message):
        written(name, **options)
    assert not Path(name).exists()


def test_kml_holds_the_links_and_shows_names_as_text():
    written("plan.kml", [ROADS[0] | {"name": MARKUP}, ROADS[1], *HOMES])
    lengths = [geopandas.read_file("plan.kml", layer=kind).to_crs(PLANE).length.sum() for kind in ("street", "drop")]
    assert lengths == pytest.approx([370, 75], abs=0.01)
    balloon = ElementTree.parse("plan.kml").findtext(".//{*}Placemark/{*}description")
    assert "&lt;img" in balloon and "<img" not in balloon
