"""Seeded instances that are too large for brute force, and large enough to need every part of the solver."""

import math
import random

import networkx as nx

import hybrid
from hybrid.solving import table
from hybrid.solving.catalogue import recipe_for


def geometric(seed, size, degree=None):
    """Random points, each linked to all others or to its `degree` nearest."""
    rng = random.Random(seed)
    points = [(rng.uniform(0, 100), rng.uniform(0, 100)) for _ in range(size)]
    graph = nx.Graph()
    graph.add_nodes_from((node, {"pos": point}) for node, point in enumerate(points))
    for node, point in enumerate(points):
        for other in sorted(graph, key=lambda other: math.dist(point, points[other]))[1 : 1 + (degree or size)]:
            graph.add_edge(node, other, weight=math.ceil(math.dist(point, points[other])))
    return graph


def scrambled(seed, size, edges):
    """A connected graph with random costs, whose LPs are far more fractional than geometric ones."""
    rng = random.Random(seed)
    graph = nx.gnm_random_graph(size, edges, seed=seed)
    graph.add_edges_from((node, rng.randrange(node)) for node in range(1, size))
    nx.set_edge_attributes(graph, {edge: rng.randint(5, 12) for edge in graph.edges}, "weight")
    return graph


def hard():
    """A Steiner tree in a hypercube, of a family that has stayed open for decades. No test waits for its proof."""
    cube = nx.hypercube_graph(9)
    even = [node for node in cube if sum(node) % 2 == 0]
    return hybrid.HopTree(cube, root=even[0], hop_limit=9, terminals=even, weight=None)


def medium(kind, seed, size=16):
    rng = random.Random(f"{kind} {seed}")
    graph = scrambled(seed, size, 2 * size) if seed % 2 else geometric(seed, size, rng.choice([5, None]))
    terminals, limit = rng.choice([None, rng.sample(range(size), size // 2)]), rng.choice([2, 3, 3, 4, 8])
    if kind == "hop":
        return hybrid.HopTree(graph, root=0, hop_limit=limit, terminals=terminals)
    if kind == "diameter":
        return hybrid.DiameterTree(graph, diameter=limit + 2, terminals=terminals)
    if kind == "cluster":
        return hybrid.ClusterTree(graph, clusters=[range(k, k + 2) for k in range(0, size, 2)], hop_limit=limit)
    if kind == "budget":
        revenues = {node: rng.randint(1, 20) for node in terminals or graph}
        budget = nx.minimum_spanning_tree(graph).size("weight") // 2
        return hybrid.BudgetTree(graph, root=0, hop_limit=limit, budget=budget, revenues=revenues)
    if kind == "prize":
        prizes = {node: rng.randint(1, 20 if seed % 2 else 60) for node in terminals or graph}
        return hybrid.PrizeTree(graph, root=0, hop_limit=limit, prizes=prizes)
    if kind == "ring":
        if seed % 2:
            return hybrid.ring_star_class_two(size, alpha=rng.choice([3, 5, 7, 9]), seed=seed)
        links = nx.to_numpy_array(scrambled(seed, size, 3 * size), nonedge=math.inf)
        return hybrid.RingStar(links, [[rng.randint(1, 40) * (i != j) for j in range(size)] for i in range(size)])
    factor, sites = rng.choice([1, 20]), range(size // 2)
    opening = {site: factor * rng.randint(10, 40) for site in sites}
    offers = {name: {site: factor * rng.randint(1, 40) for site in sites} for name in range(size)}
    limits = {"root": 0, "hop_limit": limit} if kind == "facility" else {"diameter": limit + 1}
    return hybrid.FacilityTree(graph, opening_costs=opening, assignment_costs=offers, **limits)


def scattered(kind, seed, size=15):
    """In clumps, some places twice, and on the globe across longitude 180."""
    rng, metric = random.Random(seed), ["euclidean", "great-circle", "EUC_2D", "CEIL_2D", "ATT"][seed % 5]
    clumps = [(rng.uniform(-70, 70), rng.uniform(150, 210)) for _ in range(3)]
    places = [[value + rng.choice([0, 0.5, 9]) * rng.random() for value in rng.choice(clumps)] for _ in range(size)]
    places = hybrid.Points([(north, (east + 180) % 360 - 180) for north, east in places], metric=metric)
    limit, unit = rng.choice([1, 2, 3, 4]), 100 if metric == "great-circle" else 1
    if kind == "ring":
        return hybrid.RingStar(places, alpha=rng.choice([0, 3, 5, 7, 9, 10]), opening_costs={3: 5 * unit})
    if kind == "cluster":
        return hybrid.ClusterTree(places, clusters=[range(k, size - 1, 5) for k in range(5)], hop_limit=limit)
    if kind == "budget":
        revenues = {node: rng.randint(0, 9) for node in range(size)}
        return hybrid.BudgetTree(places, root=0, hop_limit=limit, budget=60 * unit, revenues=revenues)
    if kind == "prize":
        prizes = {node: rng.randint(0, 9) * unit for node in range(size)}
        return hybrid.PrizeTree(places, root=0, hop_limit=limit, prizes=prizes)
    terminals, limits = (
        rng.choice([None, range(7)]),
        {"diameter": limit + 1} if "diameter" in kind else {"root": 0, "hop_limit": limit},
    )
    if "facility" in kind:
        return hybrid.FacilityTree(
            places, opening_costs={node: rng.randint(0, 9) * unit for node in range(9)}, **limits
        )
    return (hybrid.HopTree if kind == "hop" else hybrid.DiameterTree)(places, terminals=terminals, **limits)


def tree_task(problem):
    return recipe_for(problem).task(problem)


def set_thresholds(monkeypatch, **thresholds):
    """Force the methods for large problems on small ones."""
    monkeypatch.setattr(table, "THRESHOLDS", table.THRESHOLDS._replace(**thresholds))
