"""The edges of a complete graph that a tree without a limit may need, so that a proof for sparse graphs can follow.

An edge uv is useless if some node w has cheaper edges to both ends, and those two less its prize cost less than uv. If
w is in the tree, one of its edges can take the place of uv. Otherwise both can. This is the special distance test with
one node in between (Uchoa 2006), and a terminal counts as an infinite prize. On points with large prizes, it leaves the
relative neighbourhood graph.

Each node tries its nearest wanted nodes as w, for all other nodes. That takes quadratic time, but one try mostly does.
"""

import math
from collections.abc import Generator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from exact.scope import NewBound, Scope, Subproblem
from exact.steiner.proof import SteinerProof
from instances import rates
from instances.arrays import Bools, Floats, Ints, as_ints, indices
from instances.errors import TooLarge
from instances.graphs.complete import CompleteGraph
from instances.graphs.implicit.oracle import MATRIX, PLAIN, SPHERE, DistanceOracle, edge_cost
from instances.graphs.implicit.shortlist import nearest_among
from instances.jit import helper, kernel
from instances.methods import Method
from instances.tasks.tree import Task, TreeTask
from instances.terms import Prizes

MOST_EDGES = 2_000_000
_WITNESSES = 24  # For each node.
_SLICE_PAIRS = 3_000_000


class _Test(NamedTuple):
    """The oracle's distances may be a little off. One passes another for sure if it does so by a factor and a slack."""

    oracle: DistanceOracle
    witnesses: Ints  # By node: the nodes that it tries as w.
    worth: Floats
    relays: Bools
    near: Bools
    factor: float
    slack: float
    longest: float  # No dearer edge is useful.


def undominated(task: Task, scope: Scope) -> Generator[NewBound, None, Task]:
    """The task on the edges that are left. They suit the tree with its leaves, but without its limits."""
    graph = task.graph
    assert isinstance(graph, CompleteGraph)
    oracle = DistanceOracle.of(graph.costs)
    nodes = indices(graph.size)
    worth = np.where(task.terminals, np.inf, task.worth)
    near = task.near()
    wanted = np.union1d(np.flatnonzero((worth > 0) & task.relays & near), task.roots[:1])
    witnesses = as_ints(nearest_among(graph.costs, nodes, wanted, _WITNESSES))
    factor, slack = _error(oracle)
    test = _Test(
        oracle, witnesses, worth, task.relays, near, factor, slack, factor * _longest_useful(task, scope) + slack
    )
    found = []
    room = MOST_EDGES
    for part in np.array_split(nodes, 1 + graph.size**2 // (2 * _SLICE_PAIRS)):
        with scope.incumbent.stats.phase("reductions"):
            found.append(_edges_from(test, part, room))
        room -= len(found[-1])
        if room <= 0:
            raise TooLarge
        scope.spend(rates.TESTED_PAIRS(float(part.sum())))
        yield NewBound(-math.inf, "reductions")
    return replace(task, graph=graph.on_edges(np.vstack(found)), implicit=False, shortlist=None)


def _error(oracle: DistanceOracle) -> tuple[float, float]:
    """The factor and the slack. On the globe, the factor covers the rest of the series for the longest chord."""
    if oracle.form == SPHERE:
        half_chord = min(float(np.linalg.norm(np.ptp(oracle.point, axis=0))) / 2, 1.0)
        return 1 + 1e-9 + half_chord**8 / 4, 1e-9 * oracle.factor
    is_rounded = oracle.form not in (PLAIN, MATRIX)
    return 1 + 1e-9, 3.0 * oracle.factor * is_rounded


def _longest_useful(task: TreeTask, scope: Scope) -> float:
    """An edge with no terminal beyond it costs at most the profit beyond it, where each node pays its cheapest edge."""
    if task.terminals.sum() > 1:
        return scope.incumbent.value
    assert isinstance(task.graph, CompleteGraph)
    cheapest = task.graph.costs.cheapest(1).cost
    return float(np.maximum(task.worth - cheapest, 0.0).sum() + np.minimum(task.worth, cheapest).max())


@kernel
def _edges_from(test: _Test, nodes: Ints, room: int) -> Ints:
    """Those to nodes with a lower number, but no more than there is room for."""
    edges = np.empty((min(room, len(nodes) * len(test.worth)), 2), np.int64)
    count = 0
    for node in nodes:
        for other in range(node if test.near[node] else 0):
            if not (test.near[other] and (test.relays[node] or test.relays[other])):
                continue
            cost = edge_cost(test.oracle, node, other)
            if count == len(edges) or cost > test.longest or cost == np.inf:
                continue
            if not (_is_undercut(test, node, other, cost) or _is_undercut(test, other, node, cost)):
                edges[count, 0] = node
                edges[count, 1] = other
                count += 1
    return edges[:count].copy()


@helper
def _is_undercut(test: _Test, node: int, other: int, cost: float) -> bool:
    limit = (cost - test.slack) / test.factor
    for rank in range(test.witnesses.shape[1]):
        witness = test.witnesses[node, rank]
        far = edge_cost(test.oracle, witness, other)
        if far < limit:
            near = edge_cost(test.oracle, witness, node)
            if near < limit and near + far < limit + test.worth[witness] / test.factor:
                return True
    return False


def _subproblem(task: TreeTask, scope: Scope) -> Subproblem:
    listed = yield from undominated(task, scope)
    yield from SteinerProof(listed, scope).subproblem()


UNDOMINATED_STEINER_PROOF = Method(
    "undominated edges, then Steiner reductions", lambda task, scope: [_subproblem(task, scope)], terms=[Prizes]
)
