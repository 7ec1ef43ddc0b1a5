"""The ceilings of Dijkstra-Steiner prune only with many terminals, so it is held against Dreyfus-Wagner there."""

import random

import networkx as nx
import numpy as np
import pytest

import hybrid
from exact.arborescence.dual_ascent import dual_ascent
from exact.arborescence.layered import flat_graph
from exact.scope import Scope
from exact.steiner.dreyfus_wagner import dreyfus_wagner
from exact.steiner.few_terminals import DijkstraSteiner
from instances.graphs.algorithms.incidence import IncidenceGraph
from instances.incumbent import Incumbent
from tests.samples import tree_task


@pytest.mark.slow
def test_ceilings_keep_the_optimum_where_future_costs_prune_nothing():
    for seed in range(200):
        rng = random.Random(seed)
        graph = nx.connected_watts_strogatz_graph(rng.randint(12, 40), 4, rng.choice([0.1, 0.5]), seed=seed)
        dearest = rng.choice([1, 2, 5, 100])
        nx.set_edge_attributes(graph, {edge: rng.randint(1, dearest) for edge in graph.edges}, "weight")
        problem = hybrid.SteinerTree(graph, terminals=rng.sample(list(graph), rng.randint(4, 10)))
        task, scope = tree_task(problem), Scope(Incumbent(problem))
        incidence = IncidenceGraph.of(*task.graph.edges.entries(), task.terminals)
        digraph = flat_graph(task, np.flatnonzero(task.terminals)[:1], reduce=False)
        weak = dual_ascent(digraph, scope.random, scope.incumbent.deadline, penalties=0.01 * digraph.required)
        search = DijkstraSteiner(incidence, digraph, weak, np.inf, 2**16)
        while not search.ended:
            search.advance(np.inf)
        assert incidence.cost[search.edges].sum() == incidence.cost[dreyfus_wagner(incidence, scope)].sum(), seed
