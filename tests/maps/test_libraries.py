"""Maps as their formats define them, where a library would change or drop something."""

import json
import subprocess
import sys
import zipfile
from pathlib import Path

import geopandas
import osmium
import pyarrow
import pyarrow.parquet
import pytest
import shapely

import hybrid
from tests.maps.drawing import HOMES, ROADS, TOTAL, cost, degrees, frame, house, read, street

STREETS = 370


def placemark(feature, inside=""):
    shape = frame([feature]).geometry[0]
    vertices = " ".join(f"{east:.9f}, {north:.9f},0" for east, north in shape.coords)
    geometry = f"<{shape.geom_type}><coordinates>{vertices}</coordinates></{shape.geom_type}>"
    return f'<Placemark id="x">{inside}{geometry}</Placemark>'


def test_kml_keeps_all_data_as_it_is_named(caplog):
    typed = '<ExtendedData><SchemaData><SimpleData name="Cost/m">{}</SimpleData></SchemaData></ExtendedData>'
    parts = [
        '<Schema id="s"><SimpleField name="Cost/m" type="double"/></Schema>',
        placemark(ROADS[0], '<ExtendedData><Data name="Cost/m"><value>2</value></Data></ExtendedData>'),
        placemark(ROADS[1], typed.format("")),
        *(placemark(home, f"<name>{home['id']}</name>{typed.format(3)}") for home in HOMES),
        "<GroundOverlay><LatLonBox><north>47</north></LatLonBox></GroundOverlay>",
    ]
    Path("map.kml").write_text(f"<kml><Document>{''.join(parts)}</Document></kml>")
    assert cost("map.kml") == 2 * 300 + 70 + 3 * (TOTAL - STREETS)
    assert read("map.kml").terminals == ["mill", "forge", "chapel"]
    assert "1 GroundOverlay" in caplog.text and "1 streets have no 'Cost/m'" in caplog.text
    Path("map.kml").write_text("<kml>\n<Placemark><Point><coordinates>9;47</coordinates></Point></Placemark></kml>")
    with pytest.raises(hybrid.InputError, match="line 2: this placemark"):
        read("map.kml")


def collection(**members):
    return json.loads(frame([*ROADS, *HOMES]).to_json(drop_id=True)) | members


@pytest.mark.parametrize(
    ("members", "is_cut"),
    [
        ({"exceededTransferLimit": True}, True),
        ({"properties": {"exceededTransferLimit": True}}, True),
        ({"numberMatched": 9}, True),
        ({"totalFeatures": 5, "numberMatched": "unknown"}, False),
        ({"links": [{"rel": "next"}]}, True),
    ],
)
def test_an_answer_that_a_server_has_cut_short(members, is_cut, caplog):
    Path("map.json").write_text(json.dumps(collection(**members)))
    assert cost("map.json") == TOTAL and ("incomplete" in caplog.text) == is_cut


def test_geojson_as_a_sequence_and_as_bare_geometries():
    features = collection()["features"]
    geometries = {"type": "GeometryCollection", "geometries": [feature["geometry"] for feature in features]}
    records = "".join(f"\x1e{json.dumps(feature, indent=1)}\n" for feature in features)
    for text in ("\n".join(map(json.dumps, features)), records, json.dumps(geometries)):
        Path("map.json").write_text(text)
        assert cost("map.json") == TOTAL


def test_curves_become_lines():
    """A half circle of 100 m radius. It is drawn in the plane, where it is round."""
    plane = "+proj=tmerc +lat_0=47 +lon_0=9 +ellps=WGS84"
    Path("roads.csv").write_text('WKT,note\n"CIRCULARSTRING (0 0, 100 100, 200 0)",-\n')
    homes = frame([house(200, -10)])
    assert cost("roads.csv", buildings=homes, crs=plane).expected == pytest.approx(324.16, abs=0.2)
    binary = bytes.fromhex("010800000003000000") + shapely.LineString([(0, 0), (100, 100), (200, 0)]).wkb[9:]
    facts = {"primary_column": "shape", "columns": {"shape": {"encoding": "WKB", "crs": None}}}
    pyarrow.parquet.write_table(
        pyarrow.table({"shape": [binary]}, metadata={"geo": json.dumps(facts)}), "roads.parquet"
    )
    assert cost("roads.parquet", buildings=homes, crs=plane).expected == pytest.approx(324.16, abs=0.2)


@pytest.mark.slow
def test_a_cell_may_hold_a_long_line():
    frame([street(*((step / 30, 0) for step in range(9001)))]).to_csv("roads.csv")
    assert cost("roads.csv", buildings=frame(HOMES[:1])) == 90


@pytest.mark.parametrize(
    ("text", "encoding"),
    [("65001", "utf-8"), ("", "utf-8"), ("1252", "utf-8"), ("ANSI 1250", "cp1250"), ("88592", "iso-8859-2")],
)
def test_the_code_page_of_a_shapefile(text, encoding):
    frame(HOMES).assign(id=["Łęgówka", "b", "c"]).to_file("homes.shp", encoding=encoding)
    Path("homes.cpg").write_text(text)
    assert hybrid.read("homes.shp", hop_limit=2).nodes.labels[0] == "Łęgówka"


def test_a_map_zipped_with_its_notes():
    frame([*ROADS, *HOMES]).to_file("map.gpkg")
    Path("map.json").write_text(json.dumps(collection()))
    for name, note in (("map.gpkg", "about.txt"), ("map.json", "docs/README")):
        with zipfile.ZipFile("map.zip", "w") as archive:
            archive.write(name)
            archive.writestr(note, "The streets of Arle.")
        assert cost("map.zip") == TOTAL


@pytest.mark.parametrize("tags", [{"other_tags": '"note"=>"a \\"b\\"","tunnel"=>"yes"'}, {"tags": '{"tunnel": "yes"}'}])
def test_tags_that_are_packed_into_one_field(tags):
    assert cost([street((0, 0), (300, 0), **tags), street((0, 0), (0, 80), (130, 80)), house(100, 30)]) == 230


@pytest.mark.parametrize(
    "tags", [{"highway": "corridor"}, {"highway": "platform"}, {"highway": "path", "indoor": "yes"}]
)
def test_no_trench_is_dug_indoors_or_on_a_platform(tags):
    features = [street((0, 0), (0, 100), **tags), street((0, 0), (50, 0), (50, 100), highway="service"), house(0, 100)]
    assert cost(features) == 200 and cost(features, skip_highways="none") == 100


def test_a_building_that_is_gone_is_not_served(caplog):
    problem = read([*ROADS, *(home | {"building": kind} for home, kind in zip(HOMES, ["demolished", "house", "roof"]))])
    assert problem.terminals == ["forge", "chapel"] and "building=demolished" in caplog.text
    assert "also connected: 1 roof" in str(problem)


def write_pbf(name, numbers, options=""):
    """From osmium's own text format. With the option for locations on ways, the street's nodes are left out."""
    places = ["x{:.7f} y{:.7f}".format(*degrees(*place)) for place in ((100, 10), (0, 0), (100, 0))]
    nodes = [f"n{number} {places[1 + (place > 0)]}" for place, number in enumerate(numbers)]
    way = "w1 Thighway=service N" + ",".join(node.replace(" ", "") for node in nodes)
    lines = [f"n1 Tbuilding=house {places[0]}", *([] if options else nodes), way]
    with osmium.SimpleWriter(osmium.io.File(name, f"pbf{options}")) as writer:
        for element in osmium.FileProcessor(osmium.io.FileBuffer("\n".join(lines).encode(), "opl")):
            writer.add(element)


@pytest.mark.parametrize(("numbers", "options"), [([9, 5], ""), ([-3, 7], ""), ([5, 9], ",locations_on_ways=true")])
def test_a_pbf_with_any_ids_or_with_locations_on_its_ways(numbers, options):
    write_pbf("map.pbf", numbers, options)
    assert cost("map.pbf").expected == pytest.approx(110, abs=0.05)


@pytest.mark.slow
def test_the_memory_for_a_pbf_does_not_grow_with_its_ids():
    def peak(step):
        write_pbf(f"{step}.pbf", [10 + step * number for number in range(100)])
        code = f"import hybrid, resource; hybrid.read('{step}.pbf'); print(resource.getrusage(0).ru_maxrss)"
        return int(subprocess.run([sys.executable, "-c", code], capture_output=True, check=True).stdout)

    assert peak(40_000_000) - peak(1) < 100_000


def test_an_area_of_overpass_lends_its_tags_to_nothing():
    nodes = "".join('<node id="{}" lon="{}" lat="{}"/>'.format(x, *degrees(x, 0)) for x in (1, 100))
    way = '<way id="1"><nd ref="1"/><nd ref="100"/><tag k="highway" v="service"/></way>'
    Path("map.osm").write_text(f'<osm>{nodes}{way}<area id="9"><tag k="highway" v="motorway"/></area></osm>')
    assert cost("map.osm", buildings=frame([house(100, 10)])) == 109


@pytest.mark.parametrize("ending", ["geojson", "gpkg", "shp", "csv", "kml", "graphml"])
def test_the_credit_comes_from_any_file_and_reaches_any_plan(ending):
    problem = read(frame(ROADS), buildings=frame([home | {"osm_id": 7} for home in HOMES]))
    hybrid.write_plan(problem, hybrid.solve(problem), f"plan.{ending}")
    assert any(b"OpenStreetMap" in file.read_bytes() for file in Path().glob("plan*"))


def test_a_page_with_tiles_must_be_served(caplog):
    problem = read([*ROADS, *HOMES])
    hybrid.write_plan(problem, hybrid.solve(problem), "plan.html", tiles=True)
    assert "served" in caplog.text and "openstreetmap.org/copyright" in Path("plan.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("system", [32632, "32632", "WGS 84 / UTM zone 32N"])
def test_a_plan_in_a_system_of_any_spelling(system):
    problem = read([*ROADS, *HOMES])
    hybrid.write_plan(problem, hybrid.solve(problem), "plan.gpkg", crs=system)
    assert geopandas.read_file("plan.gpkg", layer="links").crs.to_epsg() == 32632
