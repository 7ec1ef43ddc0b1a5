"""The parts of an implicit graph that a search looks at."""

import numpy as np

import hybrid
from instances.graphs.implicit.shortlist import useful_junctions


def test_useful_junctions_are_those_beside_a_terminal_and_the_best_for_each_triple():
    terminals = [(0, 0), (100, 0), (50, 87)]
    beside = [(-1, 0), (101, 0), (50, 88)]
    fermat_point = (50, 29)
    useless = [(50, 20), (500, 500)]
    points = hybrid.Points([*terminals, *beside, fermat_point, *useless])
    costs = hybrid.HopTree(points, root=0).graph.costs
    assert useful_junctions(costs, np.arange(3), np.arange(3, 9)).tolist() == [3, 4, 5, 6]
