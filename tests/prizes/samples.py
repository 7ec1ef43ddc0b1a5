"""Seeded prize trees of 10 to 40 nodes under every mix of rules, for the model in HiGHS."""

import random

import networkx as nx

from tests import highs


def with_prizes(seed, limited=True):
    """Prizes are about as large as costs, so that neither everything nor nothing pays."""
    rng = random.Random(f"prizes {seed}")
    graph, cost = highs.random_graph(rng, "prize")
    nodes = rng.sample(list(graph), len(graph))
    paying = nodes[: rng.choice([len(graph), len(graph) // 2, len(graph) // 4])]
    factor = rng.choice([1, 1, 2, 4]) * (8 if "points" in graph.graph else 1)
    arguments = {"prizes": {node: factor * cost() for node in paying}}
    for name in ("existing", "forbidden"):
        if rng.random() < 0.25:
            arguments[name] = rng.sample(list(graph.edges), 2)
    if set(arguments.get("existing", ())) & set(arguments.get("forbidden", ())):
        del arguments["existing"]
    if rng.random() < 0.3:
        arguments["terminals"] = rng.sample(nodes, rng.randint(1, 3))
    if limited and seed % 2:
        arguments |= highs.rooted_rules(rng, graph, nodes[: rng.randint(1, 6)] + arguments.get("terminals", []))
    elif seed % 4 == 1:
        arguments["roots"] = nodes[-1:]
    return highs.Instance("prize", graph, arguments)


def street_budget(seed, length_factor=None):
    """A grid with two rich corners, of which the budget pays for one and a bit, so that a price leaves a gap."""
    rng = random.Random(f"street budget {seed}")
    graph = nx.convert_node_labels_to_integers(nx.grid_2d_graph(4, 8))
    graph.remove_edges_from(rng.sample(list(graph.edges), 12))
    for edge in graph.edges:
        graph.edges[edge]["weight"] = rng.randint(0, 40) / 4
    revenues = {node: rng.randint(0, 30) if node % 8 in (0, 7) else rng.choice([0, 0, 0.5]) for node in graph}
    arguments = {"roots": [11], "revenues": revenues, "budget": rng.randint(15, 60)}
    if length_factor:
        arguments["length_limit"] = round(length_factor * arguments["budget"], 1)
    if seed % 4 == 3:
        arguments["hop_limit"] = rng.randint(4, 7)
    return highs.Instance("budget", graph, arguments)
