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


OPENED = "opened"  # In place of the parent of a candidate that is made a root.


def _table(rows):
    cables = [
        hybrid.Cable(f"c{number}", capacity=plain(capacity), price=plain(price), per_load=plain(per_load))
        for number, (capacity, price, per_load) in enumerate(rows)
    ]
    return cables or None


def _least_rate(rows, load):
    return min(
        (price + per_load * load for most, price, per_load in rows if most is None or load <= most), default=None
    )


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
    prizes: object = None
    revenues: object = None
    budget: object = None
    opening_costs: object = None
    max_roots: object = None
    root_sizes: list = field(default_factory=list)
    reinforce: bool = False

    @property
    def sign(self):
        return 1 if self.revenues is None else -1

    @property
    def nodes(self):
        return range(len(self.places))

    @property
    def usable(self):
        return [edge for edge in self.edges if edge not in self.forbidden]

    def problem(self, in_place_of_graph=None, **more):
        graph = nx.Graph()
        graph.add_nodes_from((node, {"pos": place}) for node, place in enumerate(self.places))
        for edge, (weight, length) in self.edges.items():
            graph.add_edge(*edge, weight=plain(weight), metres=plain(length))
        names = "capacity trench parallel root_capacity max_feeders max_degree crossings hop_limit length_limit leaves"
        names += " prizes revenues budget opening_costs max_roots reinforce"
        arguments = {
            "roots": self.roots or None,
            "demands": plain(self.demand),
            "terminals": self.terminals,
            "cables": _table(self.cables),
            "root_sizes": _table(self.root_sizes),
            "length": "metres" if self.has_lengths else None,
            "existing": plain(self.existing),
            "forbidden": self.forbidden,
        }
        arguments |= {name: plain(getattr(self, name)) for name in names.split()} | more
        return hybrid.CapacitatedTree(graph if in_place_of_graph is None else in_place_of_graph, **arguments)

    def length(self, edge):
        return self.edges[edge][self.has_lengths]

    def limit(self, name, node):
        given = getattr(self, name)
        value = given.get(node) if isinstance(given, dict) else given
        return math.inf if value is None else value

    def most_links(self, node, is_root):
        if is_root:
            return self.limit("max_feeders", node)
        return min(self.limit("max_degree", node), 1 if node in self.leaves else math.inf)

    def rate(self, load):
        """None if no cable carries the load."""
        if self.parallel:
            return _cheapest_set(tuple(self.cables), load)
        return _least_rate(self.cables, load)

    def link_cost(self, edge, load):
        """None if the edge cannot carry the load."""
        if self.capacity is not None and load > self.capacity:
            return None
        rating = self.existing.get(edge)
        if rating is not None and (load <= rating or not self.reinforce):
            return 0 if load <= rating else None
        weight = self.edges[edge][0]
        rate = self.rate(load) if self.cables else 0
        if rate is None:
            return None
        if edge in self.existing and rating is None:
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

    def load_of(self, nodes):
        return sum(self.demand.get(node, 0) for node in nodes)

    def cost_of_links(self, parent, load):
        costs = [self.link_cost(tuple(sorted((node, above))), load[node]) for node, above in parent.items()]
        return None if None in costs else sum(costs)

    def cost(self, parent):
        """The objective of the forest in which these nodes have these parents. None if it is none, or breaks a rule."""
        opened = [node for node, above in parent.items() if above == OPENED]
        roots = [*self.roots, *opened]
        parent = {node: above for node, above in parent.items() if above != OPENED}
        served = {*roots, *parent}
        if not self.terminals <= served or len(roots) > self.limit("max_roots", 0):
            return None
        beyond = {node: [node] for node in served}
        links = dict.fromkeys(self.nodes, 0)
        for start in parent:
            node, hops, length = start, 0, 0
            while node in parent and hops <= len(parent):
                length += self.length(tuple(sorted((node, parent[node]))))
                node, hops = parent[node], hops + 1
                beyond.get(node, []).append(start)
            if node not in roots or hops > self.limit("hop_limit", 0) or length > self.limit("length_limit", 0):
                return None
            links[start] += 1
            links[parent[start]] += 1
        load = {node: self.load_of(nodes) for node, nodes in beyond.items()}
        if any(load[root] > self.limit("root_capacity", root) for root in roots):
            return None
        if any(links[node] > self.most_links(node, node in roots) for node in self.nodes):
            return None
        edges = [tuple(sorted(pair)) for pair in parent.items()]
        if not self.crossings and any(self.cross(*pair) for pair in itertools.combinations(edges, 2)):
            return None
        costs = [self.cost_of_links(parent, load)]
        costs += [self.opening_costs[root] for root in opened]
        costs += [_least_rate(self.root_sizes, load[root]) for root in opened if self.root_sizes]
        if None in costs or sum(costs) > self.limit("budget", 0):
            return None
        if self.revenues is not None:
            return sum(self.revenues.get(node, 0) for node in served)
        return sum(costs) + sum(prize for node, prize in (self.prizes or {}).items() if node not in served)

    def forests(self):
        """Every forest that keeps the rules, with its objective."""
        others = [node for node in self.nodes if node not in self.roots]
        choices = [
            [sum(edge) - node for edge in self.usable if node in edge]
            + [None] * (node not in self.terminals)
            + [OPENED] * (node in (self.opening_costs or ()))
            for node in others
        ]
        for parents in itertools.product(*choices):
            parent = {node: above for node, above in zip(others, parents) if above is not None}
            if (cost := self.cost(parent)) is not None:
                yield parent, cost

    def optimum(self):
        return (min if self.sign > 0 else max)((cost for _, cost in self.forests()), default=None)

    def cost_of(self, solution):
        graph = nx.Graph([*solution.edges, *((OPENED, root) for root in solution.roots)])
        graph.add_node(OPENED)
        assert nx.is_tree(graph)
        return self.cost({node: above for node, above in nx.bfs_predecessors(graph, OPENED) if node not in self.roots})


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


def with_choices(made, seed, mid_size=False):
    """With some of: optional customers, candidates in place of roots, a budget, and links that may be replaced."""
    rng = random.Random(f"choices {seed}")
    loads = [demand for demand in made.demand.values() if demand] or [1]
    costs = [made.link_cost(edge, min(loads)) or 0 for edge in made.edges] or [1]

    def money(most):
        return sum(rng.choices(costs, k=rng.randint(0, most)))

    def load(most):
        return sum(rng.choices(loads, k=rng.randint(1, most)))

    if rng.random() < 0.55:
        candidates = [
            node for node in made.nodes if rng.random() < (0.2 if mid_size else 0.4) and node not in made.roots
        ]
        if rng.random() < 0.6:
            candidates, made.roots = candidates + made.roots, []
        made.opening_costs = {node: money(4) for node in candidates}
        if rng.random() < 0.4:
            made.max_roots = rng.randint(1, 3)
        if candidates and rng.random() < 0.4:
            slope = rng.choice([0, 0, 1 / Fraction(min(loads))])
            made.root_sizes = [
                (load(len(loads)), money(2), slope * rng.randint(0, 2)) for _ in range(rng.randint(1, 3))
            ]
    kind = rng.choice(["prizes", "prizes", "revenues", None])
    if kind:
        draw = rng.choice([lambda: money(3), lambda: rng.randint(0, 3)] if kind == "revenues" else [lambda: money(3)])
        worth = {node: draw() for node in made.nodes if rng.random() < 0.8}
        setattr(made, kind, worth)
        made.terminals -= {node for node in worth if rng.random() < 0.85}
    if kind == "revenues" or rng.random() < 0.3:
        made.budget = money(len(made.places))
    if made.edges and rng.random() < 0.35:
        made.reinforce = True
        made.existing |= {edge: load(2) for edge in rng.choices(list(made.edges), k=3)}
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
