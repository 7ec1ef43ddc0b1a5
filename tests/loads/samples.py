"""Seeded trees with loads under any mix of rules, and their cost in exact arithmetic. No code of the solver is used."""

import itertools
import math
import random
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cache

import networkx as nx

import hybrid


def plain(value):
    """As a user would type it: a fraction becomes the nearest float."""
    if isinstance(value, dict):
        return {key: plain(part) for key, part in value.items()}
    return float(value) if isinstance(value, Fraction) else value


@dataclass
class Sample:
    """Cables are (capacity or None, price, per_load). Edges are sorted pairs, with a weight and a length."""

    places: list
    edges: dict
    roots: list
    demand: dict
    terminals: set
    has_lengths: bool = False
    capacity: object = None
    cables: list = field(default_factory=list)
    trench: int = 0
    parallel: bool = False
    root_capacity: object = None
    max_feeders: object = None
    max_degree: object = None
    crossings: bool = True
    hop_limit: object = None
    length_limit: object = None
    leaves: list = field(default_factory=list)
    existing: dict = field(default_factory=dict)
    forbidden: list = field(default_factory=list)

    @property
    def nodes(self):
        return range(len(self.places))

    @property
    def usable(self):
        return [edge for edge in self.edges if edge not in self.forbidden]

    def problem(self, as_matrix=False):
        graph = nx.Graph()
        graph.add_nodes_from((node, {"pos": place}) for node, place in enumerate(self.places))
        for edge, (weight, length) in self.edges.items():
            graph.add_edge(*edge, weight=plain(weight), metres=plain(length))
        cables = [
            hybrid.Cable(f"c{number}", capacity=plain(capacity), price=plain(price), per_load=plain(per_load))
            for number, (capacity, price, per_load) in enumerate(self.cables)
        ]
        names = "capacity trench parallel root_capacity max_feeders max_degree crossings hop_limit length_limit leaves"
        return hybrid.CapacitatedTree(
            nx.to_numpy_array(graph) if as_matrix else graph,
            roots=self.roots,
            demands=plain(self.demand),
            terminals=self.terminals,
            cables=cables or None,
            length="metres" if self.has_lengths else None,
            existing=plain(self.existing),
            forbidden=self.forbidden,
            **{name: plain(getattr(self, name)) for name in names.split()},
        )

    def length(self, edge):
        return self.edges[edge][self.has_lengths]

    def limit(self, name, node):
        given = getattr(self, name)
        value = given.get(node) if isinstance(given, dict) else given
        return math.inf if value is None else value

    def most_links(self, node):
        most = self.limit("max_feeders" if node in self.roots else "max_degree", node)
        return min(most, 1) if node in self.leaves else most

    def rate(self, load):
        """None if no cable carries the load."""
        if self.parallel:
            return _cheapest_set(tuple(self.cables), load)
        fitting = [price + per_load * load for most, price, per_load in self.cables if most is None or load <= most]
        return min(fitting, default=None)

    def link_cost(self, edge, load):
        """None if the edge cannot carry the load."""
        if self.capacity is not None and load > self.capacity:
            return None
        if self.existing.get(edge) is not None:
            return 0 if load <= self.existing[edge] else None
        weight = self.edges[edge][0]
        rate = self.rate(load) if self.cables else 0
        if rate is None:
            return None
        if edge in self.existing:
            return 0
        if not self.cables:
            return weight
        return weight + self.length(edge) * rate if self.has_lengths else weight * (self.trench + rate)

    def cross(self, one, other):
        """By solving for the point where the two lines meet."""
        (ax, ay), (bx, by), (cx, cy), (dx, dy) = (self.places[node] for node in (*one, *other))
        determinant = (bx - ax) * (dy - cy) - (by - ay) * (dx - cx)
        if determinant == 0:
            return False
        along_one = Fraction((cx - ax) * (dy - cy) - (cy - ay) * (dx - cx), determinant)
        along_other = Fraction((cx - ax) * (by - ay) - (cy - ay) * (bx - ax), determinant)
        return 0 < along_one < 1 and 0 < along_other < 1

    def cost(self, parent):
        """Of the forest in which these nodes have these parents. None if it is none, or breaks a rule."""
        if any(node not in parent and node not in self.roots for node in self.terminals):
            return None
        load = dict.fromkeys(self.nodes, 0)
        links = dict.fromkeys(self.nodes, 0)
        for start in parent:
            node, hops, length = start, 0, 0
            while node in parent and hops <= len(parent):
                load[node] += self.demand.get(start, 0)
                length += self.length(tuple(sorted((node, parent[node]))))
                node, hops = parent[node], hops + 1
            if node not in self.roots or hops > self.limit("hop_limit", 0) or length > self.limit("length_limit", 0):
                return None
            load[node] += self.demand.get(start, 0)
            links[start] += 1
            links[parent[start]] += 1
        if any(load[root] + self.demand.get(root, 0) > self.limit("root_capacity", root) for root in self.roots):
            return None
        if any(links[node] > self.most_links(node) for node in self.nodes):
            return None
        edges = [tuple(sorted(pair)) for pair in parent.items()]
        if not self.crossings and any(self.cross(*pair) for pair in itertools.combinations(edges, 2)):
            return None
        costs = [self.link_cost(edge, load[node]) for edge, node in zip(edges, parent)]
        return None if None in costs else sum(costs)

    def forests(self):
        """Every forest that keeps the rules, with its cost."""
        others = [node for node in self.nodes if node not in self.roots]
        choices = [
            [sum(edge) - node for edge in self.usable if node in edge] + [None] * (node not in self.terminals)
            for node in others
        ]
        for parents in itertools.product(*choices):
            parent = {node: above for node, above in zip(others, parents) if above is not None}
            if (cost := self.cost(parent)) is not None:
                yield parent, cost

    def cost_of(self, solution):
        graph = nx.Graph([*solution.edges, *(("top", root) for root in self.roots)])
        assert nx.is_tree(graph)
        return self.cost({node: above for node, above in nx.bfs_predecessors(graph, "top") if above != "top"})


@cache
def _cheapest_set(cables, load):
    return min(
        price + (_cheapest_set(cables, load - most) if most is not None and most < load else 0)
        for most, price, _ in cables
    )


def sample(seed, size, mid_size=False):
    """Mid-size samples have tame numbers, which HiGHS can be trusted with."""
    rng = random.Random(f"loads {seed} {size}")
    side = 30 if mid_size else 3  # On a small grid, many places coincide or lie in a row.
    places = [(rng.randint(0, side), rng.randint(0, side)) for _ in range(size)]
    roots = rng.sample(range(size), rng.choice([1, 1, 1, 2, 3][: 2 * size - 1]))
    made = Sample(places, _edges(rng, places, mid_size), roots, {}, set(), has_lengths=rng.random() < 0.3)
    unit = Fraction(*rng.choice([(1, 1), (1, 1), (1, 10), (1, 3), (1, 7), (1000, 1)]))
    counts = rng.choice([[1], [1], [1, 2, 3], [1, 2, 3] if mid_size else range(1, 90), [0, 1, 1, 2]])
    share = rng.choice([1, 1, 0.6])
    made.terminals = {node for node in made.nodes if rng.random() < share}
    made.demand = {node: unit * rng.choice(counts) for node in made.terminals}
    if not mid_size and made.demand and rng.random() < 0.15:  # A hair more, which a solver's tolerance would forgive.
        made.demand[rng.choice(sorted(made.demand))] += unit / 10**9

    def filled():
        """A capacity that some of the demands fill exactly, or miss by that hair."""
        amounts = list(made.demand.values())
        count = rng.randint(3, 7) if mid_size else rng.randint(2, 4)
        return max(round(sum(rng.sample(amounts, min(count, len(amounts)))) / unit), max(counts)) * unit

    _add_prices(rng, made, filled, unit)
    _add_rules(rng, made, filled, mid_size)
    return made


def thinned(made, seed, chords):
    """With about a tree's edges and a few more, there are bridges, chains and several blocks."""
    rng = random.Random(seed)
    edges = list(made.edges)
    rng.shuffle(edges)
    part = list(made.nodes)
    kept = []
    for u, v in edges:
        if part[u] != part[v] or (chords := chords - 1) >= 0:
            kept.append((u, v))
            part = [part[u] if label == part[v] else label for label in part]
    made.edges = {edge: made.edges[edge] for edge in sorted({*kept, *made.existing, *made.forbidden})}
    return made


def _edges(rng, places, mid_size):
    size = len(places)
    pairs = list(itertools.combinations(range(size), 2))
    if mid_size:
        reach = rng.choice([4, 6, size if size < 16 else 5])
        near = {
            node: sorted(range(size), key=lambda other: math.dist(place, places[other]))
            for node, place in enumerate(places)
        }
        pairs = [(u, v) for u, v in pairs if v in near[u][:reach] or u in near[v][:reach] or rng.random() < 0.06]
        return {(u, v): (round(math.dist(places[u], places[v])), rng.randint(0, 9)) for u, v in pairs}
    density = rng.choice([0.45, 0.7, 1.0 if size < 7 else 0.6])
    draw = rng.choice(
        [
            lambda: rng.randint(0, 2),
            lambda: rng.randint(1, 30),
            lambda: Fraction(rng.randint(0, 300), 100),
            lambda: Fraction(rng.random()),
            lambda: rng.choice([1, 10**4, 10**9]) + rng.randint(0, 3),
        ]
    )
    return {pair: (draw(), Fraction(rng.randint(0, 9), 10)) for pair in pairs if rng.random() < density}


def _add_prices(rng, made, filled, unit):
    if rng.random() < 0.55:
        made.capacity = filled()
    if rng.random() < 0.55:
        made.parallel = rng.random() < 0.25
        per_load = 0 if made.parallel else rng.choice([0, 0, 1 / unit / 4])
        for _ in range(rng.randint(1, 3)):
            capacity = None if rng.random() < 0.15 else filled()
            made.cables.append((capacity, rng.choice([0, 1, 2, 3, 5, Fraction(7, 10)]), per_load * rng.randint(0, 4)))
        made.trench = 0 if made.has_lengths else rng.choice([0, 2])


def _add_rules(rng, made, filled, mid_size):
    def sometimes(chance=0.25):
        return rng.random() < chance

    def by_node(nodes, draw):
        return {node: draw() for node in nodes if sometimes(0.7)} if sometimes(0.4) else draw()

    others = [node for node in made.nodes if node not in made.roots]
    if sometimes():
        share = sum(made.demand.values()) / len(made.roots)
        made.root_capacity = by_node(made.roots, lambda: filled() + share * rng.randint(0 + mid_size, 1))
    if sometimes():
        made.max_feeders = by_node(made.roots, lambda: rng.randint(1, 3) + 2 * mid_size)
    if sometimes():
        made.max_degree = by_node(others, lambda: rng.choice([2, 2, 3, 2 if mid_size else 1]))
    made.crossings = not sometimes(0.3)
    if sometimes():
        made.hop_limit = rng.randint(3, 6) if mid_size else rng.randint(1, 3)
    edges = list(made.edges)
    if edges and sometimes():
        lengths = rng.choices([made.length(edge) for edge in edges], k=5 if mid_size else 3)
        made.length_limit = sum(lengths)
    if sometimes():
        made.leaves = rng.sample(others, min(len(others), 2))
    if edges and sometimes(0.35):
        made.existing = {edge: filled() if sometimes(0.5) else None for edge in rng.choices(edges, k=3)}
    if edges and sometimes():
        made.forbidden = rng.choices(edges, k=2)


def assert_agrees(made, result, optimum, tolerance=2e-9):
    if optimum is None:
        assert result.status == "infeasible"
        return
    assert result.status == "optimal", result.stop_reason
    assert math.isclose(made.cost_of(result.solution), result.objective, rel_tol=1e-12, abs_tol=1e-12)
    assert math.isclose(result.objective, optimum, rel_tol=tolerance, abs_tol=tolerance)
