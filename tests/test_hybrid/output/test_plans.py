"""Plans are read back with other libraries."""

import math
from collections import Counter

import geopandas
import matplotlib
import networkx as nx
import pandas as pd
import pytest
import shapely

import hybrid
from hybrid.cli import main
from tests.brute import KINDS, case
from tests.samples import scattered
from tests.test_instances.formats.towns import COST, GEOD, geojson, house, houses, streets, town

matplotlib.use("agg")


def written(problem, path):
    hybrid.write_plan(problem, result := hybrid.solve(problem), path)
    return result


def links_and_points(path):
    if path.suffix == ".gpkg":
        return [geopandas.read_file(path, layer=layer) for layer in ("links", "points")]
    if path.suffix == ".geojson":
        frame = geopandas.read_file(path)
        return frame[frame.geom_type == "LineString"], frame[frame.geom_type == "Point"]
    if path.suffix == ".csv":
        frame = pd.read_csv(path)
        points = frame.dropna(subset="to_kind").filter(regex="^to").rename(columns=lambda name: name[3:] or "id")
        return frame.assign(geometry=shapely.from_wkt(frame.WKT)), points
    graph = nx.read_graphml(path)
    frame = nx.to_pandas_edgelist(graph)
    return frame.assign(geometry=shapely.from_wkt(frame.geometry)), pd.DataFrame(
        data | {"id": node} for node, data in graph.nodes(data=True)
    )


@pytest.mark.parametrize("ending", ["geojson", "gpkg", "csv", "graphml"])
def test_links_follow_the_streets_and_add_up(tmp_path, ending):
    hybrid.save(town(tmp_path), tmp_path / "problem.json")
    result = written(hybrid.load(tmp_path / "problem.json"), path := tmp_path / f"plan.{ending}")
    links, points = links_and_points(path)
    assert links.length_m.sum() == pytest.approx(result.objective) == links.cost.sum() and not links.existing.any()
    assert [GEOD.geometry_length(shape) for shape in links.geometry] == pytest.approx(list(links.length_m), abs=0.002)
    assert links.length_m.sum() == pytest.approx(COST, abs=0.05) and Counter(links.kind) == {"street": 4, "drop": 3}
    far = points[points.id == "b"].iloc[0]
    assert (far.kind, far.hops, far.revenue) == ("building", 4, 2) and far.distance_m == pytest.approx(280, abs=0.05)


@pytest.mark.parametrize("ending", ["geojson", "gpkg", "csv", "graphml"])
def test_users_text_stays_text_and_keeps_its_names(tmp_path, ending):
    features = [*streets(), house(180, -10, id="=1+1", kind="barn", fid="x", note="<b>\x07é", tags={"a": [1]})]
    written(town(tmp_path, features), path := tmp_path / f"plan.{ending}")
    points = links_and_points(path)[1]
    barn = points[points.kind == "building"].iloc[0]
    assert barn.id == ("'=1+1" if ending == "csv" else "=1+1") and barn.input_kind == "barn" and barn.note.endswith("é")


def test_assignments_follow_the_streets(tmp_path):
    cabinets = geojson(tmp_path / "cabinets.geojson", [house(100, -5, name="k", opening_cost=7)])
    result = written(town(tmp_path, streets() + houses(), facilities=cabinets), tmp_path / "plan.geojson")
    links, points = links_and_points(tmp_path / "plan.geojson")
    assert sum(map(GEOD.geometry_length, links.geometry)) + 7 == pytest.approx(result.objective, abs=0.02)
    assert Counter(points.kind) == {"root": 1, "facility": 1, "building": 3}


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", [0, 1], ids=["plane", "globe"])
def test_every_problem_on_points(kind, seed, tmp_path):
    problem = scattered(kind, seed)
    for ending in ("gpkg", "csv", "graphml"):
        result = written(problem, path := tmp_path / f"plan.{ending}")
        costs = result.solution.edge_costs + result.solution.assignment_costs
        assert not costs or links_and_points(path)[0].cost.sum() == pytest.approx(sum(costs))
    assert hybrid.plot(problem, result).get_legend() is not None
    matplotlib.pyplot.close()
    if not seed:
        with pytest.raises(hybrid.InputError, match="latitude and longitude"):
            hybrid.write_plan(problem, result, tmp_path / "plan.geojson")
        return
    hybrid.write_plan(problem, result, tmp_path / "plan.geojson")
    assert all(
        part.length < 180
        for shape in geopandas.read_file(tmp_path / "plan.geojson").geometry
        for part in shapely.get_parts(shape)
    )


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.slow
def test_problems_without_coordinates(kind, tmp_path):
    for problem, ranked in (case(kind, seed) for seed in range(12)):
        for _, solution in ranked[:1]:
            hybrid.write_plan(problem, solution, tmp_path / "plan.graphml")
            hybrid.write_plan(problem, solution, tmp_path / "plan.csv")
            count = (pd.read_csv(tmp_path / "plan.csv")["kind"] != "unconnected").sum()
            assert (
                nx.read_graphml(tmp_path / "plan.graphml").size()
                == count
                == len(solution.edges) + len(solution.assignment)
            )


def test_a_plan_that_cannot_be_written_is_refused_before_solving(tmp_path, capsys):
    assert main(["solve", "example:valley", "--hop-limit", "3", "--plan", str(tmp_path / "plan.dxf")]) == 2
    assert capsys.readouterr().out == ""


def test_a_map_has_true_proportions_a_scale_and_its_credit(tmp_path):
    features = streets() + houses()
    features[0]["properties"]["osm_id"] = 1
    problem = town(tmp_path, features)
    ax = hybrid.plot(problem, hybrid.solve(problem))
    assert ax.get_aspect() == pytest.approx(1 / math.cos(math.radians(20.4)), rel=0.01)
    assert "OpenStreetMap" in ax.texts[0].get_text() and ax.artists[0].txt_label.get_text().endswith(" m")
    assert {"unused street", "new line", "drop line", "building", "root"} == set(ax.get_legend_handles_labels()[1])
