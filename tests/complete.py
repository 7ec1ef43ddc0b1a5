"""Seeded trees on complete graphs under every mix of rules, for the model in HiGHS."""

import math
import random

import networkx as nx

from tests import highs

KINDS = ("hop", "prize", "budget", "facility", "hop")


def _complete_graph(rng, size, matrix_share=0.4):
    """Points with rounded distances, or a matrix that need not keep the triangle inequality."""
    graph = nx.complete_graph(size)
    if rng.random() < matrix_share:
        cost = highs.amount_drawer(rng)
        nx.set_edge_attributes(graph, {edge: cost() for edge in graph.edges}, "weight")
        return graph, cost
    points = graph.graph["points"] = [(rng.randint(0, 30), rng.randint(0, 30)) for _ in graph]
    for u, v in graph.edges:
        graph.edges[u, v]["weight"] = math.floor(math.dist(points[u], points[v]) + 0.5)
    return graph, lambda: rng.randint(0, 12)


def on_complete_graph(seed, size=10):
    """Existing and forbidden edges are drawn among the cheap ones and those at a root, where they matter."""
    rng = random.Random(f"complete {seed}")
    kind = KINDS[seed % len(KINDS)]
    graph, cost = _complete_graph(rng, size)
    nodes = rng.sample(list(graph), size)
    wanted = nodes[: rng.choice([size, size // 2])]
    roots = rng.sample(nodes, rng.choice([1, 1, 2, 3]))
    arguments = {"roots": roots, "hop_limit": rng.choice([None, None, 1, 2, 2, 3, 5])}
    if rng.random() < 0.4:
        arguments["leaves"] = rng.sample([node for node in nodes if node not in roots], rng.randint(1, 3))
    if rng.random() < 0.4:
        reach = nx.multi_source_dijkstra_path_length(graph, roots)
        arguments["length_limit"] = round(max(reach[node] for node in wanted) * rng.choice([0.8, 1, 1.1, 1.5]), 2)
    cheap = sorted(graph.edges, key=lambda edge: graph.edges[edge]["weight"])[: 2 * size]
    named = rng.sample(sorted({*cheap, *(edge for edge in graph.edges if roots[0] in edge)}), 9)
    for name, edges in (("existing", named[:3]), ("forbidden", named[3:])):
        if rng.random() < 0.5:
            arguments[name] = edges[: rng.randint(1, len(edges))]
    if kind == "hop":
        arguments["terminals"] = wanted
    elif kind == "prize":
        arguments["prizes"] = {node: 2 * cost() for node in wanted}
    elif kind == "budget":
        arguments["revenues"] = {node: cost() for node in wanted}
        arguments["budget"] = round(nx.minimum_spanning_tree(graph).size("weight") * rng.uniform(0.2, 0.9), 1)
    else:
        arguments["opening_costs"] = {site: cost() for site in sorted({*nodes[: size // 2], *roots})}
        arguments["assignment_costs"] = {
            name: {site: 3 * cost() for site in arguments["opening_costs"]} for name in range(size // 2)
        }
    return highs.Instance(kind, graph, arguments)


def ring_on_points(seed):
    """Existing links are anywhere, and forbidden ones are short."""
    rng = random.Random(f"ring {seed}")
    graph, _ = _complete_graph(rng, 9, matrix_share=0)
    edges = sorted(graph.edges, key=lambda edge: graph.edges[edge]["weight"])
    named = {"forbidden": rng.sample(edges[:12], rng.randint(1, 6)), "existing": rng.sample(edges[12:], seed % 4)}
    return highs.Instance("ring", graph, {"alpha": rng.choice([3, 3, 5, 7, 9])} | named)
