"""Seeded small instances, and brute force that shares no code with the package."""

import itertools
import math
import random
from functools import cache, lru_cache
from typing import NamedTuple

import networkx as nx

import hybrid

KINDS = ("hop", "diameter", "cluster", "budget", "facility", "facility-diameter", "ring", "prize")


class Case(NamedTuple):
    problem: object
    ranked: list  # (value, Solution) for the best few distinct values, best first. Empty if there is no solution.

    @property
    def optimum(self):
        return self.ranked[0][0] if self.ranked else None


def cost_drawer(rng):
    return rng.choice(
        [
            lambda: rng.randint(1, 30),
            lambda: rng.randint(0, 2),
            lambda: rng.choice([0, 0, 0, 1, 5]),
            lambda: round(rng.uniform(0, 1), 2),
            lambda: rng.uniform(0, 1),
            lambda: rng.uniform(0, 1e-7),
            lambda: rng.randint(1, 30) * 10**7 + rng.randint(0, 3),
        ]
    )


def random_graph(rng, draw):
    size = rng.choice([1, 2, 3, 4, 5, 5, 6, 6, 6, 7, 7, 7, 8, 8])
    labels = rng.choice([list(range(size)), [f"n{k}" for k in range(size)], [(k, -k) for k in range(size)]])
    rng.shuffle(labels)
    pairs = list(itertools.combinations(labels, 2))
    graph = nx.Graph()
    graph.add_nodes_from(labels)
    for pair in rng.sample(pairs, min(len(pairs), rng.choice([size - 1, size + 1, 10, 12, 13, 14]))):
        graph.add_edge(*pair, weight=draw())
    return graph


def distances(edges, source):
    return _distances(tuple(edges), source)


@lru_cache(100)
def _distances(edges, source):
    hops, changed = {source: 0}, True
    while changed:
        changed = False
        for u, v in edges:
            if (u in hops) != (v in hops):
                near, far = (u, v) if u in hops else (v, u)
                hops[far], changed = hops[near] + 1, True
    return hops


def trees(graph):
    """Nodes, edges and cost of every subtree."""
    for node in graph:
        yield {node}, [], 0
    for count in range(1, len(graph)):
        for edges in itertools.combinations(graph.edges, count):
            nodes = {end for edge in edges for end in edge}
            if len(nodes) == count + 1 and len(distances(edges, edges[0][0])) == len(nodes):
                yield nodes, list(edges), math.fsum(graph.edges[edge]["weight"] for edge in edges)


def within(edges, sources, among, limit):
    return all(max(map(distances(edges, source).get, among)) <= limit for source in sources)


def some(rng, items, least=0):
    return rng.sample(list(items), rng.randint(least, len(items)))


def hop_case(rng, graph, draw, limit):
    root, terminals = rng.choice(list(graph)), rng.choice([None, some(rng, graph)])
    needed = {root, *(graph if terminals is None else terminals)}
    found = [
        (cost, hybrid.Solution(edges, list(nodes)))
        for nodes, edges, cost in trees(graph)
        if needed <= nodes and within(edges, [root], nodes, limit)
    ]
    return hybrid.HopTree(graph, root=root, hop_limit=limit, terminals=terminals), found


def diameter_case(rng, graph, draw, limit):
    terminals, limit = rng.choice([None, some(rng, graph, 1)]), limit + rng.randint(0, 2)
    needed = set(graph if terminals is None else terminals)
    found = [
        (cost, hybrid.Solution(edges, list(nodes)))
        for nodes, edges, cost in trees(graph)
        if needed <= nodes and within(edges, nodes, nodes, limit)
    ]
    return hybrid.DiameterTree(graph, diameter=limit, terminals=terminals), found


def cluster_case(rng, graph, draw, limit):
    count = rng.randint((len(graph) + 1) // 2, max((len(graph) + 1) // 2, len(graph) - 1))
    clusters = [[node] for node in list(graph)[:count]]
    for node in list(graph)[count:]:
        rng.choice([*clusters, clusters[0], []]).append(node)
    found = [
        (cost, hybrid.Solution(edges, list(nodes)))
        for nodes, edges, cost in trees(graph)
        if len(nodes) == count
        and all(len(nodes & set(cluster)) == 1 for cluster in clusters)
        and within(edges, nodes & set(clusters[0]), nodes, limit)
    ]
    return hybrid.ClusterTree(graph, clusters=clusters, hop_limit=limit), found


def budget_case(rng, graph, draw, limit):
    root, prize = rng.choice(list(graph)), cost_drawer(rng)
    revenues = {node: prize() for node in rng.choice([graph, graph, some(rng, graph)])}
    budget = math.fsum(draw() for _ in range(rng.choice([0, 1, 1, 2, 2, 3, 4])))
    found = [
        (math.fsum(revenues.get(node, 0) for node in nodes), hybrid.Solution(edges, list(nodes)))
        for nodes, edges, cost in trees(graph)
        if root in nodes and cost <= budget * (1 + 1e-14) and within(edges, [root], nodes, limit)
    ]
    return hybrid.BudgetTree(graph, root=root, hop_limit=limit, budget=budget, revenues=revenues), found


def prize_case(rng, graph, draw, limit):
    """Without a limit, it has no root."""
    root, factor = None if limit is None else rng.choice(list(graph)), rng.choice([0, 1, 1, 1, 2, 2, 3, 5])
    prize = draw if rng.random() < 0.85 else cost_drawer(rng)
    prizes = {node: factor * prize() for node in rng.choice([graph, graph, some(rng, graph)])}
    terminals = rng.choice([[], [], [], some(rng, graph)[:2]])
    found = []
    for nodes, edges, _ in trees(graph):
        if set(terminals) <= nodes and (root is None or (root in nodes and within(edges, [root], nodes, limit))):
            costs = [graph.edges[edge]["weight"] for edge in edges]
            lost = [prizes[node] for node in prizes if node not in nodes]
            found.append((math.fsum(costs + lost), hybrid.Solution(edges, list(nodes))))
    return hybrid.PrizeTree(graph, prizes=prizes, root=root, hop_limit=limit, terminals=terminals), found


def facility_case(rng, graph, draw, limit, rooted=True):
    root = rng.choice(list(graph)) if rooted else None
    sites = list(dict.fromkeys(([root] if rooted else []) + some(rng, graph, min(2, len(graph)))))[:5]
    opening, factor, share = {site: draw() for site in sites}, rng.choice([1, 4, 40]), rng.choice([0.5, 0.8, 1])
    customers = rng.choice([list(graph), ["a", "b", "c", "d"]])[: rng.randint(1, 6)]
    offers = {customer: {site: factor * draw() for site in sites if rng.random() < share} for customer in customers}
    plans = []
    for opened in (set(part) for k in range(len(sites)) for part in itertools.combinations(sites, k + 1)):
        if (not rooted or root in opened) and all(opened & offer.keys() for offer in offers.values()):
            served = {name: min(opened & offer.keys(), key=offer.get) for name, offer in offers.items()}
            costs = [*(opening[site] for site in opened), *(offers[name][site] for name, site in served.items())]
            plans.append((opened, served, math.fsum(costs)))
    found = [
        (cost + fixed, hybrid.Solution(edges, list(nodes), served, open_facilities=list(opened)))
        for nodes, edges, cost in trees(graph)
        for opened, served, fixed in plans
        if opened <= nodes and within(edges, [root] if rooted else opened, opened, limit)
    ]
    limits = {"root": root, "hop_limit": limit} if rooted else {"diameter": limit}
    return hybrid.FacilityTree(graph, opening_costs=opening, assignment_costs=offers, **limits), found


def ring_case(rng, graph, draw, limit):
    size, share, factor = rng.randint(3, 8), rng.choice([0.6, 0.8, 1, 1]), rng.choice([1, 1, 3])
    ring = [[math.inf] * size for _ in range(size)]
    for i, j in itertools.combinations(range(size), 2):
        if rng.random() < share:
            ring[i][j] = ring[j][i] = draw()
    serve = [[factor * draw() if rng.random() < share else math.inf for _ in range(size)] for _ in range(size)]
    for i in range(size):
        serve[i][i] = rng.choice([0, 0, draw(), draw(), serve[i][i]])
    root, found = rng.randrange(size), []
    others = [node for node in range(size) if node != root]
    for rest in (order for k in range(2, size) for order in itertools.permutations(others, k) if order[0] < order[-1]):
        cycle = [root, *rest]
        edges = list(zip(cycle, [*rest, root]))
        served = {i: min(cycle, key=serve[i].__getitem__) for i in others if i not in rest}
        costs = [ring[i][j] for i, j in edges] + [serve[i][i] for i in cycle] + [serve[i][j] for i, j in served.items()]
        if math.inf not in costs:
            found.append((math.fsum(costs), hybrid.Solution(edges, assignment=served)))
    if rng.random() < 0.6:
        return hybrid.RingStar(ring, serve, root=root), found
    links = nx.empty_graph(size)
    links.add_weighted_edges_from((i, j, ring[i][j]) for i in range(size) for j in range(i) if ring[i][j] < math.inf)
    return hybrid.RingStar(links, {i: dict(enumerate(row)) for i, row in enumerate(serve)}, root=root), found


MAKERS = {
    "hop": hop_case,
    "diameter": diameter_case,
    "cluster": cluster_case,
    "budget": budget_case,
    "facility": facility_case,
    "facility-diameter": lambda *arguments: facility_case(*arguments, rooted=False),
    "ring": ring_case,
    "prize": prize_case,
}


@cache
def case(kind, seed):
    rng = random.Random(f"{kind} {seed}")
    draw = cost_drawer(rng)
    problem, found = MAKERS[kind](rng, random_graph(rng, draw), draw, rng.choice([1, 2, 2, 2, 3, 3, 3, 4, 5, 9]))
    return ranked(problem, found, kind)


def ranked(problem, found, kind):
    distinct = {f"{value:.11e}": (value, solution) for value, solution in found}
    return Case(problem, sorted(distinct.values(), key=lambda pair: pair[0], reverse=kind == "budget")[:8])


def same(one, other):
    return math.isclose(one, other, rel_tol=1e-12)


def assert_solved(problem, result, optimum, context=None):
    if optimum is None:
        assert result.status == "infeasible" and result.solution is None, (context, result)
    else:
        assert result.status == "optimal" and same(result.objective, optimum), (context, optimum, result)
        assert hybrid.check(problem, result.solution) == result.objective == result.bound
