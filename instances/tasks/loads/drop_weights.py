"""The Lagrangian price of each node's path drop at which the sizes of a forest just keep the limit."""

import math

import numpy as np

from instances.arrays import Bools, Floats
from instances.jit import borrowing
from instances.path_sizing import Choices
from instances.solution import Design
from instances.tasks.loads.task import LoadTask

_FITTING_ROUNDS = 80
_FITTING_STEP = 1.5


def drop_weights(task: LoadTask, design: Design, chosen: Bools) -> Floats:
    """By node. Only chosen ones get any."""
    problem = task.problem
    weights = np.zeros(task.graph.size)
    if problem.max_drop is None or not len(design.edges):
        return weights
    submission = problem.submission(design)
    sizing = problem.sizing(submission)
    nodes = submission.tree.far_ends()[sizing.edge]
    choices = sizing.choices
    cheapest, dearest = (float(choices.cost[sizes].sum()) for sizes in (choices.start[:-1], choices.start[1:] - 1))
    most = 100 * (dearest or 1.0) / problem.max_drop
    first = chosen[nodes] * (cheapest / 5 / problem.max_drop + most / 1e9) / len(nodes)
    fitted = np.zeros(len(nodes))
    _fit(choices, problem.max_drop, most, first, np.zeros(len(nodes)), fitted)
    weights[nodes] = fitted
    return weights


@borrowing
def _fit(choices: Choices, limit: float, most: float, weight: Floats, along: Floats, mean: Floats) -> None:
    """Multiplicative weights, by link for its far end. Their `mean` is taken over the second half of the rounds."""
    links = len(weight)
    for number in range(_FITTING_ROUNDS):
        for link in range(links):
            along[link] = weight[link]
        for link in range(links - 1, -1, -1):
            if choices.above[link] >= 0:
                along[choices.above[link]] += along[link]
        # From the roots down, a link's sum of weights gives way to the drop at its far end.
        for link in range(links):
            best = choices.start[link]
            for size in range(best + 1, choices.start[link + 1]):
                if choices.cost[size] - choices.cost[best] < along[link] * (choices.drop[best] - choices.drop[size]):
                    best = size
            along[link] = choices.drop[best] + (along[choices.above[link]] if choices.above[link] >= 0 else 0.0)
            weight[link] = min(weight[link] * math.exp(_FITTING_STEP * min(along[link] / limit - 1, 1.0)), most)
            if 2 * number >= _FITTING_ROUNDS:
                mean[link] += 2 * weight[link] / _FITTING_ROUNDS
