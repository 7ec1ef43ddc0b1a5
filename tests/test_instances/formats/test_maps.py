import itertools
import json
import re
import shutil
import struct
import sys
import zlib

import geopandas
import pytest

import hybrid
from hybrid.cli import main
from tests.test_instances.formats.towns import CORNER, COST, HOUSES, geojson, house, houses, line, place, streets, town


def cost(problem):
    result = hybrid.solve(problem)
    assert result.status == "optimal"
    return pytest.approx(result.objective, abs=0.03)


def frames():
    return [geopandas.GeoDataFrame.from_features(features, crs=4326) for features in (streets(), houses())]


@pytest.mark.parametrize("corner", [CORNER, (179.9995, 65.0), (15.6, 48.4)])
def test_a_bridge_is_no_junction_and_a_motorway_no_street(tmp_path, corner):
    problem = town(tmp_path, corner=corner)
    assert cost(problem) == COST and problem.terminals == problem.leaves == list(HOUSES)
    assert "1 motorway" in str(problem) and "cut off" in str(problem)


def test_motorways_by_choice(tmp_path):
    features = [*streets(), house(205, 100)]
    assert cost(town(tmp_path, features, skip_highways=["none"])) == 200 + 100 + 5


@pytest.mark.parametrize(
    ("gap", "snap", "joined"), [(0.6, None, True), (-0.6, None, True), (1.4, None, False), (1.4, 2, True)]
)
def test_an_end_that_misses_a_street(tmp_path, gap, snap, joined):
    features = [line([(0, 0), (200, 0)]), line([(70, gap), (70, 0.3 + abs(gap)), (70, 300)]), house(60, 250)]
    assert hybrid.solve(town(tmp_path, features, snap=snap)).objective == pytest.approx(330 if joined else 310, abs=1.3)
    assert ("joined" in str(town(tmp_path, features, snap=snap))) == joined


def test_an_end_on_a_street_is_a_junction_without_a_link(tmp_path):
    result = hybrid.solve(town(tmp_path, [line([(0, 0), (0, 200)]), line([(0, 70), (90, 70)]), house(80, 80)]))
    assert result.solution.edge_costs == pytest.approx([70, 80, 10], abs=0.01)


def test_two_streets_between_the_same_junctions_and_a_loop(tmp_path):
    features = [line([(0, 0), (80, 0)], cost_per_m=9), line([(0, 0), (40, 30), (80, 0)], cost_per_m=1)]
    features += [line([(80, 0), (120, 0), (120, 40), (80, 40), (80, 0)], cost_per_m=1), house(110, -10)]
    assert cost(town(tmp_path, features)) == 100 + 30 + 10
    assert cost(town(tmp_path, features, length_limit=130)) == 720 + 30 + 10


def test_existing_and_forbidden_streets(tmp_path):
    features = streets() + houses()
    features[0]["properties"]["existing"] = "yes"
    assert cost(town(tmp_path, features)) == COST - 180
    features[1]["properties"]["forbidden"] = True
    assert cost(town(tmp_path, features)) == 10 + 150 + 20


def test_a_budget_and_a_length_limit(tmp_path):
    assert [hybrid.solve(town(tmp_path, budget=budget)).objective for budget in (64, 66, 211, 301)] == [0, 3, 4, 5]
    assert re.search(
        r"building 'b' .* (30|29.99).* too far", hybrid.solve(town(tmp_path, length_limit=250)).stop_reason
    )


def test_two_roots_and_a_building_as_the_root(tmp_path):
    assert cost(town(tmp_path, root_at=[CORNER[::-1], place(50, 100)[::-1]])) == COST - 20 + 80 + 5
    assert cost(town(tmp_path, root_at=None, root="a")) == COST - 45


def test_cabinets(tmp_path):
    cabinets = geojson(
        tmp_path / "cabinets.geojson",
        [house(100, -5, name="k1", opening_cost=7), house(10, -5, name="k2", opening_cost=900)],
    )
    result = hybrid.solve(town(tmp_path, facilities=cabinets))
    assert result.objective == pytest.approx(105 + 7 + (5 + 90) + (5 + 180) + 65, abs=0.05)
    assert result.solution.assignment == {"a": "k1", "b": "k1", "c": "root"}


@pytest.mark.parametrize("ending", ["gpkg", "shp", "geojson", "zip"])
def test_each_layer_has_its_own_coordinate_system(tmp_path, ending):
    for frame, name, crs in zip(frames(), ("streets", "houses"), (3857, 32721)):
        (tmp_path / name).mkdir()
        frame.to_crs(crs).to_file(tmp_path / name / f"{name}.shp" if ending == "zip" else tmp_path / f"{name}.{ending}")
        shutil.make_archive(tmp_path / name, "zip", tmp_path, name)
    problem = hybrid.read(tmp_path / f"streets.{ending}", buildings=tmp_path / f"houses.{ending}", root_at=CORNER[::-1])
    assert cost(problem) == COST and problem.terminals == list(HOUSES)


def test_frames_site_lists_and_layers(tmp_path):
    (lines, areas), root = frames(), CORNER[::-1]
    assert cost(hybrid.read(lines.to_crs(32721), buildings=areas, root_at=root)) == COST
    (tmp_path / "houses.csv").write_text(
        "name;lon;lat\n"
        + "".join(f"{name};{';'.join(map(str, place(*at)))}\n".replace(".", ",") for name, at in HOUSES.items())
    )
    assert cost(hybrid.read(lines, buildings=tmp_path / "houses.csv", root_at=root)) == COST
    for frame, name in ((lines, "streets"), (areas, "houses"), (lines[:1], "rivers")):
        frame.to_file(tmp_path / "all.gpkg", layer=name)
    with pytest.raises(hybrid.InputError, match=r"streets, rivers .*--layer"):
        hybrid.read(tmp_path / "all.gpkg", root_at=root)
    assert cost(hybrid.read(tmp_path / "all.gpkg", root_at=root, layers=["streets", "houses"])) == COST


def test_a_local_system_that_has_no_code(tmp_path):
    for frame, name in zip(frames(), ("streets", "houses")):
        frame.to_crs("+proj=tmerc +lon_0=-54.6 +lat_0=-20.4 +datum=WGS84 +units=ft").to_file(tmp_path / f"{name}.shp")
    assert cost(hybrid.read(tmp_path / "streets.shp", buildings=tmp_path / "houses.shp", root_at=CORNER[::-1])) == COST


def test_coordinates_that_cannot_be_degrees(tmp_path):
    features = [
        feature for frame in frames() for feature in json.loads(frame.to_crs(32721).to_json(drop_id=True))["features"]
    ]
    with pytest.raises(hybrid.InputError, match=r"cannot be degrees.*--crs"):
        town(tmp_path, features)
    assert cost(town(tmp_path, features, crs="EPSG:32721")) == COST


def test_nothing_is_lost_in_silence(tmp_path, caplog):
    lost = {"type": "Feature", "properties": {"id": "ghost"}, "geometry": None}
    town(tmp_path, buildings=geojson(tmp_path / "houses.geojson", [house(0, -400, id="far"), lost]))
    assert "ghost" in caplog.text and "far (400 m)" in caplog.text
    with pytest.raises(hybrid.InputError, match="latitude first"):
        town(tmp_path, root_at=CORNER)


def osm_parts():
    """Nodes by id, and ways as their nodes and tags."""
    nodes, ways = {}, []
    for feature in streets() + houses():
        street, shape = "highway" in feature["properties"], feature["geometry"]["coordinates"]
        vertices = [
            nodes.setdefault(tuple(round(1e7 * value) for value in vertex), len(nodes) + 1)
            for vertex in (shape if street else shape[0])
        ]
        ways.append((vertices, feature["properties"] if street else {"building": "yes"}))
    return {number: at for at, number in nodes.items()}, ways


def test_osm_xml_from_the_command_line(tmp_path, capsys):
    nodes, ways = osm_parts()
    ways[0][0].append(999)
    text = "".join(
        f"<node id='{number}' lon='{east / 1e7}' lat='{north / 1e7}'/>" for number, (east, north) in nodes.items()
    )
    for number, (members, tags) in enumerate(ways, 1):
        text += f"<way id='{number}'>" + "".join(f"<nd ref='{node}'/>" for node in members)
        text += "".join(f"<tag k='{key}' v='{value}'/>" for key, value in tags.items()) + "</way>"
    (tmp_path / "town.osm").write_text(f"<osm version='0.6'>{text}</osm>")
    assert main(["solve", str(tmp_path / "town.osm"), "--root-at", "-20.4,-54.6", "--json"]) == 0
    out, err = capsys.readouterr()
    assert json.loads(out)["objective"] == pytest.approx(COST, abs=0.1) and "lacks" in err


def varint(number):
    return bytes([number]) if number < 128 else bytes([number & 127 | 128]) + varint(number >> 7)


def message(*fields):
    """Protocol buffers, from pairs of a field's number and its bytes or number."""
    return b"".join(
        varint(key << 3) + varint(value)
        if isinstance(value, int)
        else varint(key << 3 | 2) + varint(len(value)) + value
        for key, value in fields
    )


def deltas(values):
    return b"".join(varint((b - a) << 1 ^ (b - a) >> 63) for a, b in itertools.pairwise([0, *values]))


def test_osm_pbf(tmp_path):
    nodes, ways = osm_parts()
    words = ["", *{word for _, tags in ways for pair in tags.items() for word in pair}]
    dense = message(
        (1, deltas(nodes)), (8, deltas(at[1] for at in nodes.values())), (9, deltas(at[0] for at in nodes.values()))
    )
    lines = [
        (
            3,
            message(
                (1, number),
                (2, bytes(map(words.index, tags))),
                (3, bytes(map(words.index, tags.values()))),
                (8, deltas(members)),
            ),
        )
        for number, (members, tags) in enumerate(ways, 1)
    ]
    block = message(
        (1, message(*((1, word.encode()) for word in words))), (2, message((2, dense))), (2, message(*lines))
    )
    with (tmp_path / "town.osm.pbf").open("wb") as file:
        for kind, body in ((b"OSMHeader", message((4, b"OsmSchema-V0.6"), (4, b"DenseNodes"))), (b"OSMData", block)):
            blob = message((2, len(body)), (3, zlib.compress(body)))
            header = message((1, kind), (3, len(blob)))
            file.write(struct.pack(">I", len(header)) + header + blob)
    problem = hybrid.read(tmp_path / "town.osm.pbf", root_at=CORNER[::-1])
    assert hybrid.solve(problem).objective == pytest.approx(COST, abs=0.1) and problem.terminals == [5, 6, 7]


def test_the_bundled_town_needs_no_extra(monkeypatch, tmp_path):
    for module in ("shapely", "pyproj", "pyogrio"):
        monkeypatch.setitem(sys.modules, module, None)
    assert main(["solve", "example:town", "--plan", str(tmp_path / "plan.geojson")]) == 0
    with pytest.raises(hybrid.InputError, match="extra 'geo'"):
        town(tmp_path, crs="EPSG:32721")


def test_krems_in_two_formats(data):
    folder, root = data / "streets", (48.41, 15.61)
    whole = hybrid.solve(hybrid.read(folder / "krems.osm.gz", root_at=root), time_limit=60)
    layers = hybrid.read(
        folder / "krems-streets.geojson.gz", buildings=folder / "krems-buildings.geojson.gz", root_at=root
    )
    assert len(layers.terminals) == 1195 and whole.gap < 0.001
    assert hybrid.solve(layers, time_limit=60).objective == pytest.approx(whole.objective, rel=0.005)
