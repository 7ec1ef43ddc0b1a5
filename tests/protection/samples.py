"""Seeded protected networks, with an enumeration and a flow model that share nothing with the solver."""

import itertools
import math
import random
from dataclasses import dataclass

import highspy
import networkx as nx

import hybrid

COSTS = [
    lambda chance: chance.randint(1, 9),
    lambda chance: chance.choice([0, 0, 1, 2]),
    lambda chance: 5,
    lambda chance: round(chance.uniform(0.1, 9), 2),
    lambda chance: chance.random(),
    lambda chance: 10 ** chance.randint(0, 8) + chance.randint(0, 3),
]


@dataclass
class Sample:
    size: int
    edges: dict
    roots: list
    terminals: list
    protected: list
    leaves: list
    existing: list
    forbidden: list

    def problem(self, graph=None):
        if graph is None:
            graph = nx.empty_graph(self.size)
            graph.add_weighted_edges_from((*edge, cost) for edge, cost in self.edges.items())
        names = ("roots", "terminals", "protected", "leaves", "existing", "forbidden")
        return hybrid.ProtectedNetwork(graph, **{name: getattr(self, name) for name in names})

    @property
    def usable(self):
        return [edge for edge in self.edges if edge not in self.forbidden]

    def cost(self, edges):
        return math.fsum(self.edges[edge] for edge in edges if edge not in self.existing)

    def reached(self, edges):
        found = set(self.roots)
        while True:
            arcs = (arc for edge in edges for arc in (edge, edge[::-1]))
            new = {far for near, far in arcs if near in found and near not in self.leaves} - found
            if not new:
                return found
            found |= new

    def survivors(self):
        """By edge: the protected nodes that its loss does not cut off in the whole graph."""
        usable = self.usable
        return {lost: self.reached([edge for edge in usable if edge != lost]) & set(self.protected) for lost in usable}

    def keeps(self, edges, survivors):
        if not self.reached(edges) >= {*self.terminals, *self.protected}:
            return False
        return all(self.reached([edge for edge in edges if edge != lost]) >= survivors[lost] for lost in edges)

    def subsets(self):
        usable = self.usable
        return [own for count in range(len(usable) + 1) for own in itertools.combinations(usable, count)]

    def optimum(self):
        survivors = self.survivors()
        return next(
            (self.cost(own) for own in sorted(self.subsets(), key=self.cost) if self.keeps(own, survivors)), None
        )

    def optimum_by_highs(self):
        """Two units of flow to each protected node, of which an edge that it cannot avoid may carry both."""
        if not self.reached(self.usable) >= {*self.terminals, *self.protected}:
            return None
        highs = highspy.Highs()
        highs.silent()
        highs.setOptionValue("mip_rel_gap", 0)
        built = {edge: highs.addBinary(obj=self.cost([edge])) for edge in self.usable}
        survivors = self.survivors()
        for target in {*self.terminals, *self.protected} - set(self.roots):
            inflow = {}
            for edge, variable in built.items():
                ways = 1 if target in survivors[edge] else 2
                for near, far in (edge, edge[::-1]):
                    flow = highs.addVariable(ub=0 if near in self.leaves else 2)
                    highs.addConstr(flow <= ways * variable)
                    inflow.setdefault(far, []).append(flow)
                    inflow.setdefault(near, []).append(-flow)
            for node in inflow.keys() - set(self.roots):
                highs.addConstr(highs.qsum(inflow[node]) == 2 * (node == target))
        highs.run()
        return self.cost([edge for edge, variable in built.items() if highs.val(variable) > 0.5])


def sample(seed, size, edge_count, costs=COSTS):
    chance = random.Random(seed)
    nodes = list(range(size))
    edges = {(chance.randrange(max(node - 4, 0), node), node) for node in nodes[1:] if chance.random() < 0.97}
    pairs = list(itertools.combinations(nodes, 2))
    while len(edges) < min(edge_count, len(pairs)):
        edges.add(chance.choice(pairs))
    edges = sorted(edges)

    def some(items, *shares):
        share = chance.choice(shares)
        return [item for item in items if chance.random() < share]

    roots = chance.sample(nodes, min(chance.choice([1, 1, 2, 3]), size))
    return Sample(
        size=size,
        edges={edge: costs[seed % len(costs)](chance) for edge in edges},
        roots=roots,
        terminals=some(nodes, 0, 0.3, 0.6, 1),
        protected=some(nodes, 0.2, 0.2, 0.5, 1),
        leaves=[node for node in some(nodes, 0, 0, 0.15, 0.3) if node not in roots],
        existing=some(edges, 0, 0, 0.2),
        forbidden=some(edges, 0, 0, 0.1),
    )
