"""Seeded instances of 10 to 40 nodes under every mix of rules, and a model in HiGHS that shares no code with ours.

An instance is the name of a class, a networkx graph, and that class's arguments. Amounts are multiples of a tenth or a
quarter, so the model counts them in whole twentieths.
"""

import math
import random
from typing import NamedTuple

import highspy
import networkx as nx
import numpy as np

import hybrid

KINDS = ("hop", "hop", "hop", "budget", "budget", "facility", "facility", "diameter", "cluster", "steiner", "ring")
SCALE = 20
SOURCE = "source"


class Instance(NamedTuple):
    kind: str
    graph: nx.Graph
    arguments: dict

    def problem(self):
        given = self.graph
        if "points" in self.graph.graph:
            given = hybrid.Points(self.graph.graph["points"], metric="EUC_2D")
        elif nx.density(self.graph) == 1 and "length" not in self.arguments:
            given = nx.to_numpy_array(self.graph, nodelist=range(len(self.graph)))
        name = "RingStar" if self.kind == "ring" else f"{self.kind.title()}Tree"
        return getattr(hybrid, name)(given, **self.arguments)


def amount_drawer(rng):
    return rng.choice(
        [
            lambda: rng.randint(0, 1),
            lambda: rng.choice([0, 0, 1, 1, 5, 50]),
            lambda: rng.choice([1, 1, 1, 20]),
            lambda: rng.randint(1, 30),
            lambda: rng.randint(0, 40) / 10,
            lambda: rng.randint(1, 9) / 4 * rng.choice([1, 1, 100]),
        ]
    )


def random_graph(rng, kind):
    shape = rng.choice(["sparse"] * 4 + ["chains", "grid", "split", "complete", "points"])
    small = shape in ("complete", "points") or kind == "ring"
    size = rng.randint(10, 13) if small else rng.randint(10, 24 if kind == "diameter" else 40)
    if shape in ("complete", "points"):
        graph = nx.complete_graph(size)
    elif shape == "grid":
        graph = nx.convert_node_labels_to_integers(nx.grid_2d_graph(3, (size + 1) // 3 + (size < 11)))
    else:
        extra = size if kind == "ring" else rng.randint(2, size // 3 if shape == "chains" else size)
        graph = nx.gnm_random_graph(size, extra, seed=rng.randrange(10**9))
        for node in range(1, size - (shape == "split")):
            graph.add_edge(node, max(node - rng.randint(1, 2), 0) if shape == "chains" else rng.randrange(node))
    cost, length = amount_drawer(rng), amount_drawer(rng)
    for edge in graph.edges:
        graph.edges[edge].update(weight=cost(), metres=length())
    if shape == "points":
        points = graph.graph["points"] = [(rng.randint(0, 30), rng.randint(0, 30)) for _ in graph]
        for u, v in graph.edges:
            graph.edges[u, v]["weight"] = math.floor(math.dist(points[u], points[v]) + 0.5)
    return graph, cost


def rooted_rules(rng, graph, wanted):
    """Each limit is close to what the farthest wanted node needs by itself, so that together they often clash."""
    rules = {"roots": rng.sample(list(graph), rng.choice([1, 1, 1, 2, 3]))}
    others = [node for node in graph if node not in rules["roots"]]
    if rng.random() < 0.3:
        rules["leaves"] = rng.sample(others, rng.randint(1, len(graph) // 5))

    def farthest(weight):
        reach = nx.multi_source_dijkstra_path_length(graph, rules["roots"], weight=weight)
        return max(reach.get(node, 0) for node in [*wanted, *rules["roots"]])

    if rng.random() < 0.6:
        rules["hop_limit"] = max(1, farthest(lambda *edge: 1) + rng.choice([-1, 0, 0, 1, 1, 2, 3, 8]))
    if rng.random() < 0.7:
        if "points" not in graph.graph and rng.random() < 0.8:
            rules["length"] = "metres"
        least = farthest(rules.get("length", "weight"))
        rules["length_limit"] = round(least * rng.choice([0.8, 1, 1, 1, 1.1, 1.3, 2]) + rng.choice([0, 0, 1]), 2)
    return rules


def instance(seed):
    rng = random.Random(f"mid-size {seed}")
    kind = KINDS[seed % len(KINDS)]
    graph, cost = random_graph(rng, kind)
    nodes = rng.sample(list(graph), len(graph))
    wanted = nodes if rng.random() < 0.25 and kind != "facility" else nodes[: rng.randint(1, len(graph) // 2)]
    arguments = {
        name: rng.sample(list(graph.edges), rng.randint(1, 3))
        for name in ("existing", "forbidden")
        if rng.random() < 0.3
    }
    if kind == "facility" and rng.random() < 0.2 and len(graph) < 25:
        arguments["diameter"] = rng.randint(1, 6)
    elif kind in ("hop", "budget", "facility"):
        arguments |= rooted_rules(rng, graph, wanted)
    if kind in ("hop", "steiner", "diameter"):
        arguments["terminals"] = wanted
    if kind == "diameter":
        hops = dict(nx.all_pairs_shortest_path_length(graph))
        span = max(hops[u].get(v, 0) for u in wanted for v in wanted)
        arguments["diameter"] = max(1, span + rng.choice([0, 1, 1, 2, 3]))
    if kind == "budget":
        revenue = amount_drawer(rng)
        arguments["revenues"] = {node: revenue() for node in wanted}
        arguments["budget"] = round(nx.minimum_spanning_tree(graph).size("weight") * rng.uniform(0.1, 0.9), 1)
    if kind == "facility":
        sites = {*wanted, *arguments.get("roots", ())}
        arguments["opening_costs"] = {site: cost() for site in sites}
        arguments["assignment_costs"] = {
            name: {site: 5 * cost() for site in sites if rng.random() < 0.6} for name in range(rng.randint(1, 8))
        }
    if kind == "cluster":
        count = rng.randint(2, len(graph) // 3)
        arguments["clusters"] = [nodes[first:-1:count] for first in range(count)]
        arguments["hop_limit"] = rng.choice([None, 1, 2, 3, 4])
    if kind == "ring":
        arguments["alpha"] = rng.choice([3, 5, 7, 9])
    return Instance(kind, graph, arguments)


def with_capacities(seed):
    """A facility tree with more customers, for whom its facilities have little room to spare."""
    rng = random.Random(f"capacities {seed}")
    made = instance(len(KINDS) * seed + KINDS.index("facility"))
    sites = sorted(made.arguments["opening_costs"])
    cost = amount_drawer(rng)
    demand = rng.choice([lambda: 1, lambda: rng.randint(0, 4), lambda: rng.randint(5, 30) / 10])
    demands = {name: demand() for name in range(rng.randint(5, 16))}
    offers = {name: {site: 5 * cost() for site in rng.sample(sites, (2 * len(sites) + 2) // 3)} for name in demands}
    room = max(*demands.values(), sum(demands.values()) / len(sites) * rng.choice([1.2, 2, 3]))
    capacities = {site: round(room + rng.randint(0, 2), 1) for site in sites if rng.random() < 0.9}
    made.arguments.update(assignment_costs=offers, demands=demands, facility_capacity=capacities)
    return made


def whole(amount):
    assert abs(amount * SCALE - round(amount * SCALE)) < 1e-6
    return round(amount * SCALE)


def rounded_down(limit):
    return math.floor(limit * SCALE + 1e-6)


class Model:
    """A variable for each arc of a forest that hangs from an artificial source, and one for each of its nodes."""

    def __init__(self, graph, arguments):
        self.highs = highs = highspy.Highs()
        highs.silent()
        highs.setOptionValue("mip_rel_gap", 0.0)
        self.digraph = graph.to_directed()
        for u, v in self.digraph.edges:
            data = self.digraph.edges[u, v]
            data["length"] = whole(data[arguments.get("length", "weight")])
            data["cost"] = 0 if {(u, v), (v, u)} & set(arguments.get("existing", ())) else whole(data["weight"])
        for u, v in arguments.get("forbidden", ()):
            self.digraph.remove_edges_from([(u, v), (v, u)])
        self.digraph.remove_edges_from([*self.digraph.out_edges(arguments.get("leaves", ()))])
        self.held = {node: highs.addBinary() for node in graph}

    def total(self, terms):
        return self.highs.qsum([0 * self.held[0], *terms])

    def hang_from(self, tops):
        self.digraph.add_edges_from(((SOURCE, top) for top in tops), cost=0, length=0)
        self.arc = {arc: self.highs.addBinary() for arc in self.digraph.edges}
        for node, held in self.held.items():
            self.highs.addConstr(self.total(self.arc[arc] for arc in self.digraph.in_edges(node)) == held)
        for (tail, _), used in self.arc.items():
            if tail != SOURCE:
                self.highs.addConstr(used <= self.held[tail])
        self.cost = self.total(data["cost"] * self.arc[u, v] for u, v, data in self.digraph.edges(data=True))

    def path_to(self, goal, needed, hop_limit, length_limit, free=None):
        """One unit of flow within the forest, if `needed` is 1. The arcs that `free` marks count for no hop."""
        highs, digraph = self.highs, self.digraph
        flow = {arc: highs.addVariable(0, 1) for arc in digraph.edges}
        for arc, carried in flow.items():
            highs.addConstr(carried <= self.arc[arc])
        for node in self.held:
            net = self.total(flow[arc] for arc in digraph.in_edges(node))
            net -= self.total(flow[arc] for arc in digraph.out_edges(node))
            highs.addConstr(net == (needed if node == goal else 0))
        if hop_limit is not None:
            hops = self.total(carried for arc, carried in flow.items() if arc[0] != SOURCE)
            for arc, central in (free or {}).items():
                spared = highs.addVariable(0, 1)
                highs.addConstr(spared <= central)
                highs.addConstr(spared <= flow[arc])
                hops -= spared
            highs.addConstr(hops <= hop_limit * needed)
        if length_limit is not None:
            length = self.total(digraph.edges[arc]["length"] * carried for arc, carried in flow.items())
            highs.addConstr(length <= rounded_down(length_limit) * needed)

    def central_edge(self):
        """At most one arc out of the top node, which joins the two centres of a tree with an odd diameter."""
        central = {arc: self.highs.addBinary() for arc in self.arc if arc[0] != SOURCE}
        for arc, chosen in central.items():
            self.highs.addConstr(chosen <= self.arc[SOURCE, arc[0]])
        self.highs.addConstr(self.total(central.values()) <= 1)
        return central

    def least(self, objective):
        self.highs.minimize(objective)
        status = self.highs.getModelStatus()
        if status == highspy.HighsModelStatus.kInfeasible:
            return None
        assert status == highspy.HighsModelStatus.kOptimal, status
        return round(self.highs.getObjectiveValue()) / SCALE


def tree_optimum(kind, graph, arguments):
    model = Model(graph, arguments)
    highs, held, diameter = model.highs, model.held, arguments.get("diameter")
    roots = arguments.get("roots", arguments["terminals"][:1] if kind == "steiner" else [])
    tops = roots or (arguments["clusters"][0] if kind == "cluster" else list(graph))
    model.hang_from(tops)
    highs.addConstr(model.total(model.arc[SOURCE, top] for top in tops) == max(len(roots), 1))
    needed = {node: held[node] for node in arguments.get("terminals", arguments.get("revenues", ()))}
    objective = model.cost
    for node in arguments.get("terminals", ()):
        highs.addConstr(held[node] == 1)
    if kind == "cluster":
        needed = {node: held[node] for cluster in arguments["clusters"] for node in cluster}
        highs.addConstr(model.total(held.values()) == len(arguments["clusters"]))
        for cluster in arguments["clusters"]:
            highs.addConstr(model.total(held[node] for node in cluster) == 1)
    if kind == "budget":
        highs.addConstr(model.cost <= rounded_down(arguments["budget"]))
        objective = model.total(-whole(revenue) * held[node] for node, revenue in arguments["revenues"].items())
    if kind == "prize":
        needed |= {node: held[node] for node in arguments["prizes"]}
        lost = (whole(prize) - whole(prize) * held[node] for node, prize in arguments["prizes"].items())
        objective = objective + model.total(lost)
    if kind == "facility":
        needed = {site: highs.addBinary() for site in arguments["opening_costs"]}
        objective = objective + model.total(
            whole(cost) * needed[site] for site, cost in arguments["opening_costs"].items()
        )
        for root in roots:
            highs.addConstr(needed[root] == 1)
        capacities = arguments.get("facility_capacity", {})
        loads = {site: [] for site in needed}
        for name, offers in arguments["assignment_costs"].items():
            served = {site: highs.addBinary() if capacities else highs.addVariable(0, 1) for site in offers}
            highs.addConstr(model.total(served.values()) == 1)
            for site, share in served.items():
                highs.addConstr(share <= needed[site])
                loads[site].append(whole(arguments.get("demands", {}).get(name, 1)) * share)
            objective = objective + model.total(whole(offers[site]) * share for site, share in served.items())
        for site, capacity in capacities.items():
            highs.addConstr(model.total(loads[site]) <= rounded_down(capacity))
    central = model.central_edge() if diameter and diameter % 2 else None
    hop_limit = arguments.get("hop_limit") if diameter is None else diameter // 2
    for goal, amount in needed.items():
        model.path_to(goal, amount, hop_limit, arguments.get("length_limit"), central)
    value = model.least(objective)
    return value if value is None or kind != "budget" else -value


def ring_optimum(graph, arguments):
    """A directed cycle through node 0, which sends one unit to each other node on it."""
    model = Model(graph, arguments)
    highs, held, digraph, alpha = model.highs, model.held, model.digraph, arguments["alpha"]
    link = {arc: highs.addBinary() for arc in digraph.edges}
    spoke = {arc: highs.addBinary() for arc in digraph.edges}
    flow = {arc: highs.addVariable(0, len(graph)) for arc in digraph.edges}
    highs.addConstr(held[0] == 1)
    for u, v in digraph.edges:
        highs.addConstr(link[u, v] + link[v, u] + spoke[u, v] <= held[v])
        highs.addConstr(flow[u, v] <= len(graph) * link[u, v])
    for node in graph:
        entering, leaving = digraph.in_edges(node), digraph.out_edges(node)
        highs.addConstr(model.total(link[arc] for arc in entering) == held[node])
        highs.addConstr(model.total(link[arc] for arc in leaving) == held[node])
        highs.addConstr(model.total(spoke[arc] for arc in leaving) + held[node] == 1)
        if node != 0:
            net = model.total(flow[arc] for arc in entering) - model.total(flow[arc] for arc in leaving)
            highs.addConstr(net == held[node])
    costs = digraph.edges(data="cost")
    return model.least(model.total(cost * (alpha * link[u, v] + (10 - alpha) * spoke[u, v]) for u, v, cost in costs))


def optimum(sample):
    """None if there is no solution."""
    return ring_optimum(*sample[1:]) if sample.kind == "ring" else tree_optimum(*sample)


def assert_agrees(sample, result, expected):
    if expected is None:
        assert result.status == "infeasible", (sample.arguments, result)
    else:
        assert result.status == "optimal" and np.isclose(result.objective, expected, rtol=1e-9), (expected, result)
