"""The plain tree: connect the terminals within a limit on hops."""

import math
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, Self, TypeVar

import numpy as np

from instances.arrays import NO_INTS, Bools, Floats, Ints, as_ints, distinct, indices, mask
from instances.graphs.algorithms.paths import cheapest_paths, hop_counts
from instances.graphs.algorithms.trees import breadth_first, deepest_path, longest_path, with_ancestors
from instances.graphs.complete import CompleteGraph
from instances.graphs.costs import Lists, cheapest_first, only_entries, rows_of
from instances.graphs.graph import Graph
from instances.graphs.implicit.spanning import spanning_edges
from instances.rules import Diameter, HopLimit, Leaves, LengthLimit, RuleTypes
from instances.solution import Design
from instances.sums import SumLimit


class HungTree(NamedTuple):
    """By node, and -1 outside the tree."""

    level: Ints
    parent: Ints


class ImplicitLimit(NamedTuple):
    """A length limit on a graph whose edges are not listed, so that their lengths cannot be counted."""

    lengths: CompleteGraph  # Its costs are the lengths.
    limit: SumLimit
    near: Bools  # No other node is within the limit.

    def has_direct_edges(self, root: int) -> bool:
        """Whether each near node is within the limit by its edge to the root."""
        return bool(self.lengths.costs_from(root)[self.near].max() <= self.limit.uncounted(self.limit.most))


@dataclass(frozen=True, eq=False)
class TreeTask:
    """Hang a tree of at most `levels` levels from one of `roots`.

    A tree of diameter 2h hangs h levels from its centre. One of diameter 2h + 1 has a central edge. One end of that is
    the root, level 1 holds only the other end, and the children of both start at level 2.

    Reductions replace `graph` by a subgraph on the same nodes, so designs need no translation.
    """

    group_noun: ClassVar[str] = "terminal"

    graph: Graph
    roots: Ints
    levels: int
    group: Ints  # A tree holds at most one node of a group. Without clusters, each node is a group by itself.
    required: Bools  # By group.
    diameter: int | None
    _: KW_ONLY
    path_limit: SumLimit | None = None  # The graph's `lengths` are counted for it.
    leaves: Ints = field(default_factory=lambda: NO_INTS)  # The nodes that may have no child.
    other_rules: RuleTypes = frozenset()  # Those of the problem's rules that the fields above do not stand for.
    implicit: bool = False  # Whether the graph is complete, and its edges are not to be listed.
    shortlist: Self | None = None  # The same task on a few of the edges, if the search needs that.
    implicit_limit: ImplicitLimit | None = None  # In place of `path_limit`.

    @classmethod
    def rooted(cls, graph: Graph, root: int, hop_limit: int | None, terminals: Ints, **more: Any) -> Self:
        required = mask(graph.size, np.append(terminals, root))
        levels = min(hop_limit or graph.size, graph.size)
        return cls(graph, as_ints([root]), levels, indices(graph.size), required, None, **more)

    @classmethod
    def centred(cls, graph: Graph, diameter: int, terminals: Ints, **more: Any) -> Self:
        nodes = indices(graph.size)
        diameter = min(diameter, graph.size)
        return cls(graph, nodes, (diameter + 1) // 2, nodes, mask(graph.size, terminals), diameter, **more)

    @property
    def max_length(self) -> float:
        """From the root, in the graph's `lengths`."""
        return math.inf if self.path_limit is None else self.path_limit.most

    @property
    def has_central_edge(self) -> bool:
        return self.diameter is not None and self.diameter % 2 == 1

    @property
    def root(self) -> int:
        """The root, where there is only one."""
        return int(self.roots[0])

    @property
    def terminals(self) -> Bools:
        """The nodes of the required groups."""
        return (self.group >= 0) & self.required[self.group]

    @cached_property
    def members(self) -> Lists:
        """The nodes of each group."""
        usable = np.flatnonzero(self.group >= 0)
        return cheapest_first(self.group[usable], usable, np.zeros(len(usable)), len(self.required))

    @property
    def targets(self) -> Bools:
        """The nodes that are worth being a leaf."""
        return self.terminals

    @property
    def worth(self) -> Floats:
        """By group: what the objective gains if the tree holds it."""
        return np.zeros(len(self.required))

    @property
    def abridged(self) -> bool:
        """Whether the task holds less than the problem, so that it can bound and find trees but prove none."""
        return False

    def spanning_edges(self, nodes: Bools) -> Ints:
        """Those of the cheapest tree on some nodes of a complete graph, in which each group counts as one node."""
        return self._terminal_tree if np.array_equal(nodes, self.terminals) else self._spanning_edges(nodes)

    @cached_property
    def _terminal_tree(self) -> Ints:
        """Both the first bound and the first tree need it."""
        return self._spanning_edges(self.terminals)

    def _spanning_edges(self, nodes: Bools) -> Ints:
        assert isinstance(self.graph, CompleteGraph)
        return spanning_edges(self.graph.costs, np.where(nodes, self.group, -1))

    def listed(self) -> Self:
        """The task for methods that read every edge."""
        return self._listed() if self.implicit else self

    def _listed(self) -> Self:
        task = replace(self, implicit=False, shortlist=None, implicit_limit=None)
        if self.implicit_limit is None:
            return task
        lengths, limit, _ = self.implicit_limit
        edges = self.graph.edges
        graph = Graph(self.graph.nodes, edges, lengths=limit.counted(lengths.cost(edges.row, edges.column)))
        return replace(task, graph=graph, path_limit=limit)

    @property
    def binding(self) -> RuleTypes:
        """The rules that a method must reckon with. Those that no tree could break are left out."""
        rules = set(self.other_rules)
        if self.can_bind:
            rules.add(HopLimit if self.diameter is None else Diameter)
        if self.path_limit is not None or self.implicit_limit is not None:
            rules.add(LengthLimit)
        if len(self.leaves):
            rules.add(Leaves)
        return frozenset(rules)

    @property
    def relays(self) -> Bools:
        return ~mask(self.graph.size, self.leaves)

    def downward(self, weight: Floats | None = None) -> Lists:
        """The neighbours that can be each node's children. `weight` replaces the costs, by entry of all neighbours."""
        lists = self.graph.neighbours if weight is None else self.graph.neighbours._replace(cost=weight)
        return only_entries(lists, self.relays[rows_of(lists)]) if len(self.leaves) else lists

    @cached_property
    def arc_lengths(self) -> Floats:
        """By entry of the neighbours."""
        lists = self.graph.neighbours
        lengths = self.graph.lengths
        assert lengths is not None
        return lengths[self.graph.edge_numbers(rows_of(lists), lists.other)]

    def least_hops(self) -> Ints:
        """By node, from the roots."""
        return hop_counts(self.downward(), self.roots)

    def least_lengths(self) -> Floats:
        if self.max_length == math.inf:
            return np.zeros(self.graph.size)
        return cheapest_paths(self.downward(self.arc_lengths), self.roots)[0]

    def near(self) -> Bools:
        """The nodes that are within each limit, if taken alone. On an implicit graph, they may be a few more."""
        if self.implicit_limit is not None:
            return self.implicit_limit.near
        if self.implicit:  # Nearly each has an edge to the root.
            return np.ones(self.graph.size, np.bool_)
        return (self.least_hops() <= self.levels) & (self.least_lengths() <= self.max_length)

    def on(self, graph: Graph, node: Ints, terminal: Bools, **more: Any) -> Self:
        """The rooted task without a limit, on a graph whose nodes are some of this one's, in their order."""
        return replace(
            self,
            graph=graph,
            roots=np.searchsorted(node, self.roots),
            levels=graph.size,
            group=indices(graph.size),
            required=terminal,
            path_limit=None,
            leaves=np.flatnonzero(np.isin(node, self.leaves)),
            **more,
        )

    def group_words(self, node: int) -> str:
        """What a message calls the required group of a node."""
        nodes = self.graph.nodes
        return f"{nodes.kinds[node] if nodes.kinds else self.group_noun} {nodes.labels[node]!r}"

    def unserved(self, near: Bools) -> Ints | None:
        """The nodes of which a tree needs one, though none is near. None if the near nodes are enough."""
        missing = np.flatnonzero(self.terminals & ~near)
        return missing[-1:] if len(missing) else None

    @cached_property
    def can_bind(self) -> bool:
        """Whether any tree at all could break the limit on hops."""
        if self.levels >= self.graph.size:
            return False
        linked = distinct(self.group[self.graph.linked])
        return (self.diameter or self.levels) < len(linked) - 1

    def design(self, root: int, edges: Ints) -> Design:
        """The design of a tree, without useless leaves."""
        return self._trimmed(root, edges, self.targets)

    def _trimmed(self, root: int, edges: Ints, wanted: Bools) -> Design:
        # A centre that is not wanted may itself be a useless leaf, so the tree is hung from a wanted node.
        if self.diameter is not None and not wanted[root] and wanted[edges].any():
            root = int(edges[wanted[edges]][0])
        tree = breadth_first(edges, root, self.graph.size)
        nodes = tree.order[with_ancestors(tree, wanted)[tree.order]]
        return Design(nodes, np.column_stack((tree.parent[nodes[1:]], nodes[1:])))

    def centre(self, design: Design) -> list[int]:
        """The root of a design, followed by the other end of its central edge if it has one."""
        if self.diameter is None:
            return design.nodes[np.isin(design.nodes, self.roots)][:1].tolist() or [self.root]
        path = longest_path(design.edges, int(design.nodes[0]))
        middle = (len(path) - 1) // 2
        return sorted(path[middle : middle + 1 + self.has_central_edge])

    def hang(self, design: Design) -> HungTree:
        """The design as it hangs from its centre."""
        centre = self.centre(design)
        order, parent, level = breadth_first(design.edges, centre[0], self.graph.size)
        if self.has_central_edge:  # What hangs from the root itself, and not from the other end, lies a level deeper.
            beyond = breadth_first(design.edges, centre[-1], self.graph.size).depth < level
            level[order[1:]] += ~beyond[order[1:]]
        return HungTree(level, parent)

    def overlong_path(self, root: int, edges: Ints) -> list[int]:
        """A path of the tree with one edge more than the limit allows, or an empty list."""
        path = deepest_path(edges, root) if self.diameter is None else longest_path(edges, root)
        limit = self.diameter or self.levels
        return path[-limit - 2 :] if len(path) - 1 > limit else []


Task = TypeVar("Task", bound=TreeTask)
