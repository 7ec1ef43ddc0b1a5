"""The edges of a protected network that can be of use, with all roots as one node.

A leaf with one link is a dead end like any other. A leaf with several is a choice that no reduction may pass, since no
way leads through it. So the search first picks its links, and the model sees the graph unreduced.
"""

from functools import cached_property

import numpy as np

from instances.arrays import Bools, Floats, Ints, best_of_each, indices, mask
from instances.graphs.algorithms.bridges import UNREACHED, Walk
from instances.graphs.complete import CompleteGraph
from instances.graphs.graph import Graph
from instances.methods import Method
from instances.problems.protected_network import ProtectedNetwork
from instances.rules import Leaves, Protection, Roots
from instances.rules.protection import has_ample_relays, relayed_graph
from instances.solution import Design
from instances.tasks.protection.core import DROPPED, JUNCTION, PAID, PROTECTED, TERMINAL, Core
from instances.tasks.protection.shortlist import shortlisted_graph


class ProtectionTask:
    """Node v of the problem is node v + 1 here, and the roots are node 0. Where an edge has a leaf, that is `other`."""

    def __init__(self, problem: ProtectedNetwork, graph: Graph, *, implicit: bool = False) -> None:
        """With `implicit`, the graph holds only shortlisted edges."""
        self.problem = problem
        self.binding = problem.binding
        self.graph = graph
        self.implicit = implicit
        size = graph.size + 1
        number = np.where(mask(graph.size, problem.root_indices), 0, 1 + indices(graph.size))
        need = np.full(size, JUNCTION, np.int64)
        need[number[problem.terminal_indices]] = TERMINAL
        need[number[problem.protected_indices]] = PROTECTED
        need[0] = TERMINAL
        is_leaf = mask(size, number[problem.leaf_indices])
        *ends, cost = graph.edges.entries()
        one, other = np.where(is_leaf[number[ends[0]]], number[ends[::-1]], number[ends])
        everything = Core.of(one, other, cost, need)
        is_reached = Walk.of(everything.graph(), (one != other) & ~is_leaf[one] & ~is_leaf[other]).place != UNREACHED
        # By edge here: that of the graph.
        self.edge = np.flatnonzero(is_reached[one] & (one != other) & (~is_leaf[other] | (need[other] > JUNCTION)))
        self.whole = Core.of(one[self.edge], other[self.edge], cost[self.edge], need)
        links = np.bincount(self.whole.other, minlength=size)
        self.out_of_reach = np.flatnonzero((need > JUNCTION) & ~is_reached & (links == 0)) - 1  # Of the problem.
        self.has_choice = is_leaf & (links > 1)  # By node.
        self.is_link = self.has_choice[self.whole.other]  # By edge: whether it is one of such a choice.

    @cached_property
    def walk(self) -> Walk:
        """Of the whole graph without the choices. Its bridges are those that protection need not avoid."""
        return Walk.of(self.whole.graph(), ~self.is_link)

    @cached_property
    def forks(self) -> tuple[Ints, Ints]:
        """For the protected leaves with a choice.

        By node: the last entry of a part that all its ways pass, or -1. From there it needs two ways that share no
        link. By edge: a number that two of its links share if their ways from there share a bridge.
        """
        core = self.whole
        walk = self.walk
        fork = np.full(len(core.need), -1, np.int64)
        branch = -1 - indices(len(core.one))
        links_of: dict[int, list[int]] = {}
        for link in np.flatnonzero(self.is_link & (core.need[core.other] == PROTECTED)).tolist():
            links_of.setdefault(core.other[link], []).append(link)
        for leaf, links in links_of.items():
            entries = walk.entry[core.one[links]].tolist()
            while len(set(entries)) > 1:
                deepest = max(entries, key=walk.place.__getitem__)
                bridge = walk.via[deepest]
                above = walk.entry[core.one[bridge] + core.other[bridge] - deepest]
                branch[[link for link, entry in zip(links, entries) if entry == deepest]] = bridge
                entries = [above if entry == deepest else entry for entry in entries]
            fork[leaf] = entries[0]
        return fork, branch

    @cached_property
    def core(self) -> Core:
        """Reduced, with the cheapest links of each leaf."""
        return self.picked(np.zeros(len(self.edge)), np.ones(len(self.edge), np.bool_))

    def picked(self, values: Floats, usable: Bools) -> Core:
        """Reduced, on some edges, and with the links that have the best `values`. Their far ends inherit the need."""
        core = self.whole
        rank = core.cost * (1.001 - values)
        branch = self.forks[1]
        links = np.flatnonzero(self.is_link)
        first = links[best_of_each(core.other[links], rank[links])]
        taken = np.zeros(len(core.need), np.int64)
        taken[core.other[first]] = branch[first]
        links = links[(core.need[core.other[links]] == PROTECTED) & (branch[links] != taken[core.other[links]])]
        picks = np.append(first, links[best_of_each(core.other[links], rank[links])])
        need = core.need.copy()
        np.maximum.at(need, core.one[picks], core.need[core.other[picks]])
        leader = np.where(usable & ~self.is_link, core.owner, DROPPED)
        leader[picks] = PAID
        return core._replace(need=need).led(leader).reduced()

    @cached_property
    def is_shortlisted(self) -> Bools:
        """By edge: whether the search looks at it."""
        problem = self.problem
        if self.implicit or not has_ample_relays(problem.graph, problem.leaf_indices):
            return np.ones(len(self.edge), np.bool_)
        assert isinstance(problem.graph, CompleteGraph)
        shortlist = shortlisted_graph(problem, problem.graph)
        return shortlist.edge_numbers(*self.ends.T) >= 0

    @cached_property
    def ends(self) -> Ints:
        """By edge, in the problem's nodes."""
        return np.column_stack(self.graph.edges.entries()[:2])[self.edge]

    def design(self, used: Bools) -> Design:
        return Design(np.union1d(self.ends[used], self.problem.root_indices), self.ends[used])

    def by_edge(self, ends: Ints, values: Floats | float = 1.0) -> Floats:
        """From edges in the problem's nodes. Those that are not here are left out."""
        result = np.zeros(self.graph.edge_count + 1)
        result[self.graph.edge_numbers(*ends.T)] = values
        return result[self.edge]


def protection_task(problem: ProtectedNetwork) -> ProtectionTask:
    return ProtectionTask(problem, relayed_graph(problem.graph, problem.leaf_indices))


def _on_shortlist(problem: ProtectedNetwork) -> ProtectionTask:
    if not has_ample_relays(problem.graph, problem.leaf_indices):
        return protection_task(problem)
    assert isinstance(problem.graph, CompleteGraph)
    return ProtectionTask(problem, shortlisted_graph(problem, problem.graph), implicit=True)


PROTECTION_SHORTLIST = Method("implicit graph, shortlisted edges", _on_shortlist, keeps=[Roots, Leaves, Protection])
