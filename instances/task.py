"""The five tree problems in one array form, which heuristics and exact search both work on."""

import math
from dataclasses import dataclass
from functools import singledispatch
from typing import NamedTuple

import numpy as np

from instances.arrays import Bools, Floats, Ints, as_ints, indices, mask
from instances.graph import Graph
from instances.problems import BudgetTree, ClusterTree, DiameterTree, FacilityTree, HopTree
from instances.solution import Design, deepest_path, longest_path, walk
from instances.table import SparseTable


class Hint(NamedTuple):
    """A fractional solution: how much of each arc it uses, and how much of each node is open."""

    tail: Ints  # -1 on an arc that enters a root.
    head: Ints
    value: Floats
    level: Ints | None = None  # The head's level, if the model has layers.
    opened: Floats | None = None


@dataclass(frozen=True, eq=False)
class TreeTask:
    """Hang a tree of at most `levels` levels from one of `roots`.

    A tree of diameter 2h hangs h levels from its centre. One of diameter 2h + 1 has a central edge: level 1 then
    holds only the root's twin, and the children of both start at level 2.

    Reductions replace `graph` by a subgraph on the same nodes, so designs need no translation.
    """

    graph: Graph
    roots: Ints
    levels: int
    group: Ints  # A tree holds at most one node of a group. Only clusters have more than one node.
    required: Bools  # By group.
    diameter: int | None = None
    clustered: bool = False
    prize: Floats | None = None
    budget: float = math.inf
    opening: Floats | None = None  # Infinite where there is no facility.
    service: SparseTable | None = None  # Customers by nodes.

    @property
    def twin(self) -> bool:
        return self.diameter is not None and self.diameter % 2 == 1

    @property
    def root(self) -> int:
        """The root, where there is only one."""
        return int(self.roots[0])

    @property
    def terminals(self) -> Bools:
        """The nodes of the required groups."""
        return (self.group >= 0) & self.required[self.group]

    @property
    def targets(self) -> Bools:
        """The nodes that are worth being a leaf."""
        if self.service is not None:
            return mask(self.graph.size, self.service.column)
        return self.terminals if self.prize is None else self.prize > 0

    @property
    def can_bind(self) -> bool:
        """Whether any tree at all could break the limit."""
        linked = np.unique(self.group[np.diff(self.graph.neighbours.start) > 0])
        return (self.diameter or self.levels) < len(linked) - 1

    def design(self, root: int, edges: Ints, opened: Ints | None = None) -> Design:
        """The design of a tree, without useless leaves, and with each customer at its best open facility."""
        if self.service is None or opened is None:
            return Design(*_trimmed(root, edges, self.targets, self.diameter is None))
        forced = [root] if self.diameter is None else []
        server = self.service.best_columns(np.append(opened, forced))
        opened = np.union1d(server[server >= 0], forced).astype(np.int64)
        return Design(*_trimmed(root, edges, mask(self.graph.size, opened), self.diameter is None), server, opened)

    def spine(self, design: Design) -> list[int]:
        """The root of a design, followed by its twin if it has one."""
        if self.diameter is None:
            return design.nodes[np.isin(design.nodes, self.roots)][:1].tolist() or [self.root]
        path = longest_path(design.edges, int(design.nodes[0]))
        middle = (len(path) - 1) // 2
        return sorted(path[middle : middle + 1 + self.twin])

    def hang(self, design: Design) -> tuple[Ints, Ints]:
        """Each node's level and parent in a design, or -1."""
        spine = self.spine(design)
        level, parent = np.full(self.graph.size, -1, np.int64), np.full(self.graph.size, -1, np.int64)
        for node, above in walk(design.edges, spine[0])[1].items():
            parent[node] = above
            level[node] = 0 if above < 0 else 1 if node in spine else max(level[above], self.twin) + 1
        return level, parent

    def overlong_path(self, root: int, edges: Ints) -> list[int]:
        """A path of the tree with one edge more than the limit allows, or an empty list."""
        path = deepest_path(edges, root) if self.diameter is None else longest_path(edges, root)
        limit = self.diameter or self.levels
        return path[-limit - 2 :] if len(path) - 1 > limit else []


def _trimmed(root: int, edges: Ints, wanted: Bools, keep_root: bool) -> tuple[Ints, Ints]:
    if not keep_root and not wanted[root]:
        root = next((node for node in edges.ravel().tolist() if wanted[node]), root)
    parent = walk(edges, root)[1]
    keep = wanted.copy()
    keep[root] = True
    for node, above in reversed(parent.items()):
        if keep[node] and above >= 0:
            keep[above] = True
    pairs = np.array([(above, node) for node, above in parent.items() if keep[node]], np.int64)
    return pairs[:, 1].copy(), pairs[1:]


@singledispatch
def tree_task(problem: object) -> TreeTask:
    raise TypeError(f"{type(problem).__name__} is not a tree problem")


def _rooted(graph: Graph, root: int, hop_limit: int, terminals: Ints | list[int], **extras: object) -> TreeTask:
    levels = min(hop_limit, graph.size)
    required = mask(graph.size, np.append(terminals, root).astype(np.int64))
    return TreeTask(graph, as_ints([root]), levels, indices(graph.size), required, **extras)  # type: ignore[arg-type]


def _centred(graph: Graph, diameter: int, terminals: Ints | list[int], **extras: object) -> TreeTask:
    nodes, diameter = indices(graph.size), min(diameter, graph.size)
    return TreeTask(graph, nodes, (diameter + 1) // 2, nodes, mask(graph.size, terminals), diameter, **extras)  # type: ignore[arg-type]


@tree_task.register
def _hop_tree(problem: HopTree) -> TreeTask:
    return _rooted(problem.graph, problem.root_index, problem.hop_limit, problem.terminal_indices)


@tree_task.register
def _diameter_tree(problem: DiameterTree) -> TreeTask:
    return _centred(problem.graph, problem.diameter, problem.terminal_indices)


@tree_task.register
def _cluster_tree(problem: ClusterTree) -> TreeTask:
    cluster, count = problem.cluster_of, len(problem.clusters)
    one, other = cluster[problem.graph.edges.row], cluster[problem.graph.edges.column]
    graph = problem.graph.subgraph((one != other) & (one >= 0) & (other >= 0))
    levels = min(problem.hop_limit, max(count - 1, 1))
    return TreeTask(graph, np.flatnonzero(cluster == 0), levels, cluster, np.ones(count, np.bool_), clustered=True)


@tree_task.register
def _budget_tree(problem: BudgetTree) -> TreeTask:
    extras = {"prize": problem.revenue.copy(), "budget": problem.spending_limit}
    return _rooted(problem.graph, problem.root_index, problem.hop_limit, [], **extras)


@tree_task.register
def _facility_tree(problem: FacilityTree) -> TreeTask:
    extras = {"opening": problem.opening.copy(), "service": problem.service}
    if problem.hop_limit is None:
        return _centred(problem.graph, problem.diameter or 1, [], **extras)
    return _rooted(problem.graph, problem.root_index, problem.hop_limit, [], **extras)
