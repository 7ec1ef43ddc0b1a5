"""Maps and tables in the forms that their formats allow."""

import bz2
import gzip
import json
import shutil
import sqlite3
import zipfile
from contextlib import closing
from pathlib import Path

import networkx as nx
import openpyxl
import osmium
import pandas as pd
import pytest

import hybrid
from hybrid.cli import main
from instances.files import text
from tests.maps.drawing import HOMES, ROADS, ROOT, TOTAL, cost, degrees, frame, read

UTM = "EPSG:32632"


@pytest.mark.parametrize("ending", ["fgb", "parquet"])
def test_projected_layers(ending):
    for name, features in (("roads", ROADS), ("homes", HOMES)):
        layer = frame(features, UTM)
        (layer.to_parquet if ending == "parquet" else layer.to_file)(f"{name}.{ending}")
    assert cost(f"roads.{ending}", buildings=f"homes.{ending}") == TOTAL
    Path(f"roads.{ending}").write_bytes(Path(f"roads.{ending}").read_bytes()[:-40])
    with pytest.raises(hybrid.InputError, match="damaged or truncated"):
        read(f"roads.{ending}", buildings=f"homes.{ending}")


def test_parquet_without_a_geometry_is_named():
    pd.DataFrame({"a": [1]}).to_parquet("plain.parquet")
    with pytest.raises(hybrid.InputError, match="names no geometry"):
        read("plain.parquet")


def test_kml_in_folders_with_data_and_packed_with_an_icon():
    def placemark(row, data=""):
        vertices = " ".join(f"{x},{y},12" for x, y in row.geometry.coords)
        shape = f"<{row.geometry.geom_type}><coordinates>{vertices}</coordinates></{row.geometry.geom_type}>"
        return f"<Placemark><ExtendedData>{data}</ExtendedData>{shape}</Placemark>"

    price = '<Data name="cost_per_m"><value>2</value></Data>'
    folders = [[placemark(row, price)] for row in frame(ROADS).itertuples()] + [
        map(placemark, frame(HOMES).itertuples())
    ]
    body = "".join(f"<Folder><name>f{number}</name>{''.join(marks)}</Folder>" for number, marks in enumerate(folders))
    Path("map.kml").write_text(f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{body}</Document></kml>')
    with zipfile.ZipFile("map.kmz", "w") as archive:
        archive.write("map.kml", "doc.kml")
        archive.writestr("files/icon.png", b"")
    assert cost("map.kml") == cost("map.kmz").expected == pytest.approx(TOTAL + 370, abs=0.01)


def test_well_known_text_with_a_system_and_decimal_commas():
    rows = [f"SRID=32632;{shape.wkt}" for shape in frame(ROADS + HOMES, UTM).geometry]
    table = pd.DataFrame({"geom": rows, "cost_per_m": ["1,5", "1,5", "", "", ""]})
    table.to_csv("map.csv", sep=";", index=False)
    assert cost("map.csv") == TOTAL + 185
    table.loc[1, "geom"] = "LINESTRING (1 2,"
    table.to_csv("map.csv", sep=";", index=False)
    with pytest.raises(hybrid.InputError, match="line 3"):
        read("map.csv")


def test_an_edge_list_with_shapes_stays_an_edge_list():
    Path("edges.csv").write_text('from,to,cost,geometry\na,b,4,"LINESTRING (0 0, 1 1)"\n')
    assert hybrid.solve(hybrid.read("edges.csv", hop_limit=1)).objective == 4


def vertex(x, y):
    return dict(zip(("lon", "lat"), degrees(x, y)))


def square(x, y):
    return [vertex(x + dx, y + dy) for dx, dy in ((-4, -4), (4, -4), (4, 4), (-4, 4), (-4, -4))]


def overpass():
    """A street, a house by its centre, one in two halves within its relation, and one that is listed twice."""
    tags = {"building": "yes"}
    halves = [
        {"type": "way", "ref": 8 + k, "role": "outer", "geometry": part}
        for k, part in enumerate((square(200, 30)[:3], square(200, 30)[:1:-1]))
    ]
    street = {"nodes": [1, 2], "geometry": [vertex(0, 0), vertex(300, 0)], "tags": {"highway": "service"}}
    twice = {"type": "way", "id": 3, "nodes": [3, 4, 5, 6, 3], "geometry": square(250, -15)}
    return [
        {"type": "way", "id": 1} | street,
        {"type": "way", "id": 2, "center": vertex(100, 20), "tags": tags},
        {"type": "relation", "id": 1, "members": halves, "tags": tags},
        twice | {"tags": tags},
        twice,
    ]


def as_xml(item):
    def attributes(values):
        return " ".join(f'{key}="{value}"' for key, value in values.items() if not isinstance(value, list | dict))

    def vertices(owner):
        refs = [{"ref": node} for node in owner.get("nodes", ())] or [{}] * len(owner.get("geometry", ()))
        return "".join(f"<nd {attributes(ref | place)}/>" for ref, place in zip(refs, owner.get("geometry", ())))

    parts = [vertices(item), f"<center {attributes(item['center'])}/>" if "center" in item else ""]
    parts += [f"<member {attributes(member)}>{vertices(member)}</member>" for member in item.get("members", ())]
    parts += [f'<tag k="{key}" v="{value}"/>' for key, value in item.get("tags", {}).items()]
    return f'<{item["type"]} id="{item["id"]}">{"".join(parts)}</{item["type"]}>'


def test_answers_of_overpass(caplog):
    Path("map.json").write_text(json.dumps({"elements": overpass(), "remark": "runtime error: out of memory"}))
    xml = f"<osm>{''.join(map(as_xml, overpass()))}<remark>runtime error: timed out</remark></osm>"
    Path("map.osm.bz2").write_bytes(bz2.compress(xml.encode()))
    for name, remark in (("map.json", "out of memory"), ("map.osm.bz2", "timed out")):
        assert cost(name) == 250 + 20 + 30 + 15
        assert "may be incomplete" in caplog.text and remark in caplog.text
    Path("cut.bz2").write_bytes(Path("map.osm.bz2").read_bytes()[:-20])
    with pytest.raises(hybrid.InputError, match="bzip2 data is truncated"):
        read("cut.bz2")


@pytest.mark.parametrize("ids", [(1, 2, 3, 4, 5, 6), (-1, -2, -3, -4, -5, -6), (90, 7, 55, 1, 30, 2)])
def test_pbf_with_any_ids_is_cut_at_a_missing_node(ids):
    places = [(0, 0), (100, 0), (200, 0), (100, 40), (200, 40), (210, 0)]
    with osmium.SimpleWriter("map.osm.pbf") as writer:
        for number, place in zip(ids, places):
            tags = {"building": "hut"} if place == places[-1] else {}
            writer.add_node(osmium.osm.mutable.Node(id=number, location=degrees(*place), tags=tags))
        for number, nodes in enumerate(([*ids[:2], 999, ids[2]], [ids[1], ids[3], ids[4], ids[2]]), 1):
            writer.add_way(osmium.osm.mutable.Way(id=number, nodes=nodes, tags={"highway": "track"}))
    assert cost("map.osm.pbf").expected == pytest.approx(100 + 40 + 100 + 40 + 10, abs=0.05)


def test_a_geopackage_keeps_its_keys_and_the_edits_in_its_log():
    homes = frame(HOMES).assign(id=[70, 31, 55], cost_per_m=1.0)
    homes.to_file("open.gpkg", layer="homes", FID="id", SPATIAL_INDEX="NO")
    with closing(sqlite3.connect("open.gpkg", isolation_level=None)) as database:
        database.executescript("PRAGMA journal_mode=WAL; UPDATE homes SET cost_per_m = 3")
        for ending in ("", "-wal"):
            shutil.copy(f"open.gpkg{ending}", f"homes.gpkg{ending}")
    assert sorted(read(ROADS, buildings="homes.gpkg").terminals) == [31, 55, 70]
    assert cost(ROADS, buildings="homes.gpkg") == TOTAL + 2 * 75


def test_headings_that_a_shapefile_has_cut(caplog):
    frame(ROADS).assign(cost_per_k=2000.0, is_existin=["no", "yes"], price_per_=9).to_file("roads.shp")
    assert cost("roads.shp", buildings=frame(HOMES)) == 2 * 300 + 75
    assert "'price_per_' of the streets is ignored" in caplog.text


def test_two_shapefiles_of_one_name_are_two_layers():
    frame(ROADS).to_file("roads.shp")
    with zipfile.ZipFile("map.zip", "w") as archive:
        for folder in ("old", "new"):
            for part in Path().glob("roads.*"):
                archive.write(part, f"{folder}/{part}")
    with pytest.raises(hybrid.InputError, match=r"old_roads.*new_roads"):
        read("map.zip", buildings=frame(HOMES))


@pytest.mark.parametrize(("encoding", "is_reported"), [("utf-8", False), ("cp1252", True)])
def test_a_shapefile_that_names_no_encoding(encoding, is_reported, caplog):
    frame(HOMES).assign(id=["Säge", "b", "c"]).to_file("homes.shp", encoding=encoding)
    Path("homes.cpg").unlink()
    assert "Säge" in hybrid.read("homes.shp", hop_limit=2).nodes.labels
    assert ("--encoding" in caplog.text) == is_reported


@pytest.mark.parametrize("crs", [UTM, "+proj=longlat +ellps=bessel +towgs84=570,90,460"])
def test_the_named_system_serves_the_list_and_leaves_geojson_alone(crs):
    Path("roads.json").write_text(frame(ROADS).to_json(drop_id=True))
    frame(HOMES, crs).get_coordinates().to_csv("homes.csv", index=False)
    assert cost("roads.json", buildings="homes.csv", crs=crs).expected == pytest.approx(TOTAL, abs=0.05)


def test_a_projected_graph_gets_a_plan_in_degrees():
    graph = nx.Graph(crs=UTM)
    for name, (x, y) in {"a": (0, 0), "b": (300, 0)}.items():
        graph.add_node(name, **vertex(x, y))
    graph.add_edge("a", "b", length=300, geometry=frame(ROADS, UTM).geometry[0].segmentize(200).wkt)
    nx.write_graphml(graph, "map.graphml")
    assert main(["solve", "map.graphml", "--hop-limit", "1", "--plan", "plan.json", "--quiet"]) == 0
    line = json.loads(Path("plan.json").read_text())["features"][0]["geometry"]["coordinates"]
    assert line[1] == pytest.approx(degrees(150, 0), abs=1e-7)


@pytest.mark.parametrize(
    ("table", "objective", "warning"),
    [
        ("from_bus,to_bus,length_km\n1,2,3\n2,3,4\n", 7, ""),
        ("source,target,cost,reverse_cost\n1,2,-1,5\n2,3,4,-1\n", 9, "1 one-way edges"),
        ("name,x,y,from,to\na,0,0,1990,2001\nb,3,4,1995,2001\n", 5, "read as a site list"),
        ("name,x (deg),y (deg)\na,9,47\nb,9,48\n", 1, "--column 'longitude=x (deg)'"),
        ("name,x,y\na,9.12345,47.12345\nb,9.12345,47.62345\n", 0.5, "look like degrees"),
        ("\ufefffrom,to,cost\na,b,1\n\ufefffrom,to,cost\nb,c,2\n", 3, ""),
    ],
)
def test_tables_of_other_tools(table, objective, warning, caplog):
    Path("table.csv").write_text(table, encoding="utf-8")
    assert hybrid.solve(hybrid.read("table.csv", hop_limit=2)).objective == pytest.approx(objective)
    assert warning in caplog.text and bool(warning) == bool(caplog.text)


def workbook(*rows):
    book = openpyxl.Workbook()
    for row in (("name", "x", "y", "revenue"), *rows):
        book.active.append(row)
    return book


@pytest.mark.parametrize("cell", ["#REF!", "=B2*3"])
def test_a_cell_without_a_value_is_no_blank(cell, caplog):
    workbook(("a", 0, 0, 1), ("b", 1, 0, cell)).save("book.xlsx")
    with pytest.raises(hybrid.InputError, match="line 3"):
        hybrid.read("book.xlsx", budget=5)
    assert f"{cell} in row 3" in caplog.text


def test_merged_cells_hold_for_all_their_rows_and_a_hidden_sheet_must_be_named():
    book = workbook(("a", 0, 0, 1), ("b", 1, 0, 7), ("c", 2, 0, None))
    book.active.merge_cells("D3:D4")
    draft = book.copy_worksheet(book.active)
    draft.title, draft.sheet_state, draft["D2"] = "draft", "hidden", 99
    book.save("book.xlsx")
    assert hybrid.read("book.xlsx", budget=5).revenue.tolist() == [1, 7, 7]
    assert hybrid.read("book.xlsx", budget=5, sheet="draft").revenue[0] == 99


def test_large_packed_data_is_counted_before_it_is_held(monkeypatch):
    data = b"from,to,cost\n" + b"a,b,1\n" * 99
    Path("links.gz").write_bytes(gzip.compress(data[:300]) + gzip.compress(data[300:]))
    monkeypatch.setattr(text, "_HELD_BYTES", 10)
    assert text.read_bytes(Path("links.gz")) == data
    monkeypatch.setattr(text, "MAX_BYTES", 500)
    with pytest.raises(hybrid.InputError, match="over the limit"):
        text.read_bytes(Path("links.gz"))


@pytest.mark.parametrize(("values", "cause"), [("1:99999999", "too many values"), ("1:5:0", "the step")])
def test_a_bad_range_names_its_cause(values, cause, capsys):
    with pytest.raises(SystemExit):
        main(["tradeoff", "example:valley", "--hop-limit", values])
    assert cause in capsys.readouterr().err


def test_a_file_name_that_is_not_utf8_can_be_printed():
    Path("s\udce4ge.json").write_text(frame(ROADS + HOMES).to_json())
    assert "ge.json" in str(hybrid.read("s\udce4ge.json", root_at=ROOT)).encode().decode()
