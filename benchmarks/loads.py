"""The problems of the three tables with loads, built as their README says."""

import math
from pathlib import Path

import numpy as np

import hybrid
from instances.problems.problem import Problem


def degree_tree(path: Path, most: int) -> Problem:
    """The files are bare numbers, and only a file's name tells coordinates from the lower triangle of a matrix."""
    numbers = np.array(path.read_text().split(), float)
    if path.name.startswith("crd"):
        graph = hybrid.Points(numbers.reshape(-1, 2), metric="EUC_2D")
    else:
        size = (1 + math.isqrt(1 + 8 * len(numbers))) // 2
        triangle = np.zeros((size, size))
        triangle[np.tril_indices(size, -1)] = numbers
        graph = triangle + triangle.T
    return hybrid.CapacitatedTree(graph, root=0, max_degree=most, max_feeders=most)
