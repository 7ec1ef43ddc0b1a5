"""Ways and their crossings, against shapely on a full visibility graph, and trees against enumeration."""

import itertools
import math
import os
import random

import networkx as nx
import numpy as np
import pytest
import shapely

import hybrid
from instances.graphs.bent_crossings import each_crosses
from instances.rules.bent_links import passes_over

SEEDS = range(int(os.environ.get("HYBRID_SEEDS", 60)))
WALL = [(4, -3), (6, -3), (6, 4), (4, 4)]


def ground(seed, count):
    """On a coarse grid, so that many corners and sites lie in line."""
    chance = random.Random(seed)
    border = shapely.Polygon([(0, 0), (12, 0), (12, 12), (7, 12), (6, 8), (5, 12), (0, 12)]) if seed % 2 else None
    obstacles = []
    for _ in range(chance.randint(1, 4)):
        x, y = chance.randint(1, 8), chance.randint(1, 8)
        shape = [(0, 0), (3, 0), (3, 1), (1, 1), (1, 3), (0, 3)] if chance.random() < 0.5 else [(0, 0), (3, 1), (1, 2)]
        obstacles.append(shapely.Polygon(np.add(shape, (x, y))))
    free = (border or shapely.box(-9, -9, 30, 30)).difference(shapely.union_all(obstacles))
    free = max(shapely.get_parts(free), key=lambda part: part.area)
    spots = [spot for spot in itertools.product(range(13), repeat=2) if free.covers(shapely.Point(spot))]
    sites = chance.sample(spots, count)
    return hybrid.Points(sites, border=border, obstacles=obstacles), sites, free.buffer(1e-7, join_style="mitre"), free


def line(points, edge):
    return shapely.LineString(points.nodes.terrain.shape(*edge))


def passes_by_shapely(one, other):
    """Whether a link has a point on each side of another, in a thin band around a stretch that they share."""
    shared = shapely.union_all(shapely.get_parts(one.intersection(other.buffer(1e-7))).tolist()).buffer(1e-6)
    for contact in shapely.get_parts(shared) if not shared.is_empty else ():
        if contact.intersects(one.boundary) or contact.intersects(other.boundary):
            continue
        sides = shapely.get_parts(contact.buffer(1e-3).difference(other.buffer(1e-7)))
        if sum(side.intersects(one) for side in sides) == 2:
            return True
    return False


@pytest.mark.parametrize("seed", SEEDS)
def test_each_link_is_the_shortest_permitted_way(seed):
    points, sites, larger, free = ground(seed, 7)
    vertices = {*sites, *map(tuple, shapely.get_coordinates(free).tolist())}
    graph = nx.Graph()
    for pair in itertools.combinations(vertices, 2):
        if larger.covers(shapely.LineString(pair)):
            graph.add_edge(*pair, weight=math.dist(*pair))
    for one, other in itertools.permutations(range(7), 2):
        shortest = nx.dijkstra_path_length(graph, sites[one], sites[other])
        way = line(points, (one, other))
        assert points.nodes.terrain.matrix[one, other] == pytest.approx(shortest) == way.length
        assert larger.covers(way) and way.coords[0] == sites[one]


@pytest.mark.parametrize("seed", SEEDS)
def test_the_solvers_and_the_checker_see_the_same_crossings(seed):
    points = ground(seed, 7)[0]
    bends = points.nodes.terrain.bends
    pairs = np.array(list(itertools.combinations(itertools.combinations(range(7), 2), 2)))
    by_solver = each_crosses(bends, pairs[:, 0].copy(), pairs[:, 1].copy())
    for pair, crosses in zip(pairs.tolist(), by_solver.tolist()):
        lines = [line(points, edge) for edge in pair]
        by_checker = passes_over(*(list(map(tuple, bends.places[bends.vertices(*edge)].tolist())) for edge in pair))
        assert by_checker == passes_by_shapely(*lines), pair
        meets_twice = len(shapely.get_parts(lines[0].intersection(lines[1]).buffer(1e-6))) > 1
        assert crosses == by_checker or (meets_twice and by_checker), pair


@pytest.mark.parametrize("seed", SEEDS)
def test_trees_without_crossings_agree_with_enumeration(seed):
    points = ground(seed, 6)[0]
    lines = {edge: line(points, edge) for edge in itertools.combinations(range(6), 2)}
    trees = [nx.from_prufer_sequence(code) for code in itertools.product(range(6), repeat=4)]
    trees.sort(key=lambda tree: sum(lines[min(edge), max(edge)].length for edge in tree.edges))

    def keeps_rules(tree):
        links = [lines[min(edge), max(edge)] for edge in tree.edges]
        fits = max(map(len, nx.connected_components(tree.subgraph(range(1, 6))))) <= 2
        return fits and not any(passes_by_shapely(*pair) for pair in itertools.combinations(links, 2))

    optimum = sum(lines[min(edge), max(edge)].length for edge in next(filter(keeps_rules, trees)).edges)
    problem = hybrid.CapacitatedTree(points, root=0, capacity=2, crossings=False)
    for method in ("hybrid", "exact"):
        result = hybrid.solve(problem, threads=1, method=method)
        assert result.status == "optimal" and result.objective == pytest.approx(optimum)


@pytest.mark.parametrize("seed", SEEDS[:30])
def test_a_clearance_holds_for_obstacles_and_for_other_sites(seed):
    sites = np.random.default_rng(seed).uniform(-8, 18, (30, 2))
    wall = shapely.Polygon(WALL)
    sites = sites[shapely.distance(wall, shapely.points(sites)) > 1]
    sites = sites[[all(math.dist(site, other) > 1.1 for other in sites[:k]) for k, site in enumerate(sites)]]
    points = hybrid.Points(sites, obstacles=[WALL], clearance=1)
    for pair in itertools.combinations(range(len(sites)), 2):
        way = line(points, pair)
        is_clear = way.distance(shapely.multipoints(np.delete(sites, pair, axis=0))) >= 1
        assert way.distance(wall) >= 1 - 1e-6 and is_clear == (points.nodes.terrain.matrix[pair] < np.inf)


def test_a_site_may_just_keep_the_clearance():
    points = hybrid.Points([(3, 0), (7, 0)], obstacles=[WALL], clearance=1)
    assert points.nodes.terrain.matrix[0, 1] == pytest.approx(3 + 2 + 3 + math.pi, rel=0.01)


@pytest.mark.parametrize(
    ("make", "objective"),
    [
        (lambda points: hybrid.HopTree(points, root=0, hop_limit=1, terminals=[1]), 12),
        (lambda points: hybrid.SteinerTree(points, terminals=[0, 1]), 12),
        (lambda points: hybrid.PrizeTree(points, root=0, prizes={1: 11}), 11),
        (lambda points: hybrid.FacilityTree(points, root=0, opening_costs={0: 0}, customers=[1]), 12),
        (lambda points: hybrid.RingStar(points, root=0), 12 + 2 * 13),
        (lambda points: hybrid.ProtectedNetwork(points, root=0), 12 + 2 * 13),
    ],
)
def test_every_problem_pays_for_the_way_and_is_saved_with_it(make, objective, tmp_path):
    problem = make(hybrid.Points([(0, 0), (10, 0), (5, -12)], obstacles=[WALL]))
    hybrid.save(problem, tmp_path / "problem.json")
    loaded = hybrid.load(tmp_path / "problem.json")
    result = hybrid.solve(loaded)
    assert problem.format_version == 4 and result.objective == hybrid.check(problem, result.solution) == objective
    assert "obstacle" in hybrid.plot(loaded, result).get_legend_handles_labels()[1]


def test_on_the_globe_corners_are_given_like_the_places():
    wall = [(49.99, 8.004), (49.99, 8.006), (50.002, 8.006), (50.002, 8.004)]
    for obstacle in (wall, shapely.Polygon(np.fliplr(wall))):
        points = hybrid.Points([(50, 8), (50, 8.01)], metric="great-circle", obstacles=[obstacle])
        assert points.nodes.terrain.shape(0, 1)[1].tolist() == pytest.approx([8.004, 50.002])
        assert points.nodes.terrain.matrix[0, 1] == pytest.approx(0.867, abs=0.002)


@pytest.mark.parametrize(
    ("ground", "message"),
    [
        ({"obstacles": [shapely.box(9, -1, 11, 1)]}, "'b' lies inside an obstacle"),
        ({"obstacles": [WALL], "clearance": 4.5}, "within the clearance"),
        ({"obstacles": shapely.box(8, -2, 12, 2).difference(shapely.box(9, -1, 11, 1))}, "'b' is walled in"),
        ({"border": shapely.box(500, 500, 510, 510)}, "far outside the border"),
        ({"border": [(0, 0), (1, 1)]}, "at least three"),
        ({"clearance": -1}, "clearance"),
    ],
)
def test_ground_that_makes_no_sense_is_named(ground, message):
    with pytest.raises(hybrid.InputError, match=message):
        hybrid.Points([(0, 0), (10, 0), (0, 5)], labels=list("abc"), **ground)


def test_a_border_is_widened_and_a_knot_is_mended_with_a_warning(caplog):
    knot = [(4, -3), (6, 3), (4, 3), (6, -3)]
    points = hybrid.Points([(0, 1), (10.2, 1)], labels=list("ab"), border=shapely.box(0, -5, 10, 5), obstacles=[knot])
    assert "widened for 'b'" in caplog.text and "obstacle 1 crosses itself" in caplog.text
    assert 10.2 < points.nodes.terrain.matrix[0, 1] < 11
