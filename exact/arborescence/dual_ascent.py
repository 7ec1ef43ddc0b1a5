"""Wong's dual ascent (1984) for Steiner arborescences.

For a group, take the nodes that reach it over arcs of reduced cost 0. Unless they hold the source, every solution has
an arc into them. So the least reduced cost of those arcs can be added to the bound and taken off each of them. Reduced
costs never fall below 0, which makes the bound valid whenever the run stops. A run takes O(m min(m, k n)) time for k
groups at worst, and mostly far less.

The group whose set has grown by the fewest nodes goes first. Counting arcs in its place is as good on the full graph,
but loses 5 to 12% of the bound once reductions have thinned it.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from exact.arborescence.digraph import Digraph
from exact.models.flow import NodeSets
from instances import rates
from instances.arrays import Bools, Floats, Ints, Record, record
from instances.deadline import Deadline
from instances.graphs.algorithms.heap import Heap, clear, pop, push
from instances.graphs.costs import Lists
from instances.jit import borrowing, helper

SLICE_VISITS = 20_000_000  # Arc visits between two looks at the clock.
_LARGE_SET = 200  # Nodes.
_SLACK = 1.25  # A large set is dear to find again, so it keeps its turn until it is this much larger than the next.
# The first cuts are logged, for the first-order method to start from.
_LOGGED_SETS = 20_000
_LOGGED_NODES = 1_000_000


Spend = Callable[[float], None]


def _unpaid(work: float) -> None:
    """For a run that nothing waits for."""


class Ascent(NamedTuple):
    """Every solution costs at least `bound` plus the reduced costs of its arcs."""

    bound: float
    reduced_cost: Floats
    sets: (
        NodeSets  # The cuts that were raised, each with its group as the target. A very long run keeps only the first.
    )
    amount: Floats
    share: Floats  # By group: the sum of all its cuts.
    price: float = 0.0  # For a budget tree: the revenue that a unit of the budget was taken to be worth.
    rebate: float = 0.0  # For a tree that lies anywhere: the toll on each arc from the source, which the bound is less.

    def on(self, graph: Digraph, keep: Bools) -> "Ascent":
        """The same ascent on `graph.subgraph(keep)`."""
        used = graph.touched(keep)
        stays = used[self.sets.node]
        start = np.concatenate(([0], np.cumsum(stays, dtype=np.int64)))[self.sets.start]
        sets = NodeSets(start, (np.cumsum(used, dtype=np.int64) - 1)[self.sets.node[stays]], self.sets.target)
        return self._replace(reduced_cost=self.reduced_cost[keep], sets=sets)


class _Log(NamedTuple):
    start: Ints
    node: Ints
    group: Ints
    amount: Floats
    filled: Record

    @classmethod
    def empty(cls, rows: int, entries: int) -> "_Log":
        sets = np.zeros(rows + 1, np.int64), np.empty(entries, np.int64), np.empty(rows, np.int64)
        return cls(*sets, np.empty(rows), record(sets=0))


class _Cut(NamedTuple):
    """The nodes that reach a group over arcs of reduced cost 0, and the arcs that enter them."""

    nodes: Ints
    arcs: Ints
    inside: Ints  # The stamp of the last cut that held each node.
    counters: Record  # The number of `nodes` and `arcs`, the `stamp`, and the `work` of the last slice.


class _Groups(NamedTuple):
    members: Lists
    penalty_left: Floats  # How much further a group's cuts may be raised. At 0 the group is done.
    share: Floats  # How far they have been raised.
    sole_member_of: Ints  # By node: the required group that consists of it alone, or -1.
    weight: Floats  # Random factors near 1, which break ties in the order.
    score: Floats  # The size of a group's set when it last lost its turn.
    heap: Heap


def budget_ascent(
    graph: Digraph, random: np.random.Generator, deadline: Deadline, budget: float, price: float, spend: Spend = _unpaid
) -> Ascent:
    """Put a price on the budget, which leaves a prize-collecting tree. The bound is on the negated revenue.

    This is the Lagrangian relaxation of the budget, so every price gives a valid bound.
    """
    prize = np.where(np.diff(graph.members.start) > 0, graph.prize, 0.0)
    ascent = dual_ascent(
        graph, random, deadline, penalties=np.where(graph.required, np.inf, prize / price), spend=spend
    )
    bound = price * (ascent.bound - budget * (1 + 1e-12)) - prize.sum() * (1 + 1e-12)
    return Ascent(bound, price * ascent.reduced_cost, ascent.sets, price * ascent.amount, price * ascent.share, price)


def dual_ascent(
    graph: Digraph,
    random: np.random.Generator,
    deadline: Deadline,
    cutoff: float = np.inf,
    penalties: Floats | None = None,
    spend: Spend = _unpaid,
    report: Callable[[float], None] | None = None,
) -> Ascent:
    """One run in a random order. It ends early, with a valid bound, at the deadline or above `cutoff`.

    A group's cuts are raised by at most its penalty, the cost of leaving it out. By default the required groups have
    no limit, and the others nothing. `spend` is told the work of each slice, and may pause the run. `report` is told
    the bound between two slices.
    """
    penalties = np.where(graph.required, np.inf, 0.0) if penalties is None else penalties.copy()
    weight = random.uniform(1.0, 1.01, len(penalties))
    is_terminal = (np.diff(graph.members.start) == 1) & (penalties == np.inf)
    sole_member_of = np.where(is_terminal[graph.group] & (graph.group >= 0), graph.group, -1)
    share = np.zeros(len(penalties))
    groups = _Groups(graph.members, penalties, share, sole_member_of, weight, weight.copy(), Heap.empty(len(penalties)))
    reduced_cost = graph.cost.copy()
    entering = graph.entering._replace(cost=reduced_cost)
    log = _Log.empty(_LOGGED_SETS, _LOGGED_NODES)
    cut = _Cut(
        nodes=np.empty(graph.size, np.int64),
        arcs=np.empty(len(graph.tail), np.int64),
        inside=np.zeros(graph.size, np.int64),
        counters=record(nodes=0, arcs=0, stamp=0, work=0),
    )
    bound = 0.0
    while penalties.any() and bound <= cutoff and bound < np.inf and not deadline.expired:
        if report is not None and bound > 0:
            report(bound * (1 - 1e-12))
        bound += _ascend(entering, groups, cutoff - bound, SLICE_VISITS, cut, log)
        spend(rates.ASCENT_VISITS(cut.counters.work))
    count = log.filled.sets
    sets = NodeSets(log.start[: count + 1].copy(), log.node[: log.start[count]].copy(), log.group[:count].copy())
    return Ascent(bound * (1 - 1e-12), reduced_cost, sets, log.amount[:count].copy(), share)


@borrowing
def _ascend(entering: Lists, groups: _Groups, enough: float, visits: int, cut: _Cut, log: _Log) -> float:
    """Raise cuts for one slice of work, and return the gain. `entering.cost` holds the reduced costs."""
    heap = groups.heap
    clear(heap)
    for group in range(len(groups.score)):
        if groups.penalty_left[group] > 0:
            push(heap, group, groups.score[group])
    gain = 0.0
    cut.counters.work = 0
    while heap.counters.count and gain <= enough and gain < np.inf and cut.counters.work < visits:
        gain = _take_turn(entering, groups, pop(heap), visits, cut, log, gain)
    return gain


@helper
def _take_turn(entering: Lists, groups: _Groups, group: int, visits: int, cut: _Cut, log: _Log, gain: float) -> float:
    """Raise a group's cuts until it is done, or another's set is smaller. Return `gain` with what that adds."""
    counters = cut.counters
    members = groups.members
    penalty_left = groups.penalty_left
    reduced_cost = entering.cost
    counters.nodes = 0
    counters.arcs = 0
    counters.stamp += 1
    for k in range(members.start[group], members.start[group + 1]):
        _admit(cut, members.other[k])
    own_nodes = counters.nodes
    expanded = 0
    while True:
        while expanded < counters.nodes:
            node = cut.nodes[expanded]
            expanded += 1
            counters.work += _expand(cut, entering, node)
            # Once the set holds the source, or another active terminal, this group has nothing more to add.
            other = groups.sole_member_of[node]
            if cut.inside[0] == counters.stamp or (other not in (-1, group) and penalty_left[other] > 0):
                penalty_left[group] = 0.0
                return gain
        amount = min(_drop_inner_arcs(cut, entering), penalty_left[group])
        counters.work += counters.arcs
        if amount == np.inf:  # No arc leads to a required group.
            return np.inf
        score = groups.weight[group] * (1 + counters.nodes - own_nodes)
        slack = _SLACK if counters.nodes > _LARGE_SET else 1.0
        if groups.heap.counters.count and score > slack * groups.heap.key[0]:
            groups.score[group] = score
            push(groups.heap, group, score)
            return gain
        gain += amount
        penalty_left[group] -= amount
        groups.share[group] += amount
        _log_cut(log, cut, group, amount)
        for k in range(counters.arcs):
            arc = cut.arcs[k]
            reduced_cost[arc] -= amount
            if reduced_cost[arc] <= 0:
                _admit(cut, entering.other[arc])
        if penalty_left[group] <= 0 or counters.work > 2 * visits:
            return gain


@helper
def _log_cut(log: _Log, cut: _Cut, group: int, amount: float) -> None:
    number = log.filled.sets
    if number < len(log.amount) and log.start[number] + cut.counters.nodes <= len(log.node):
        for k in range(cut.counters.nodes):
            log.node[log.start[number] + k] = cut.nodes[k]
        log.start[number + 1] = log.start[number] + cut.counters.nodes
        log.group[number] = group
        log.amount[number] = amount
        log.filled.sets += 1


@helper
def _admit(cut: _Cut, node: int) -> None:
    if cut.inside[node] != cut.counters.stamp:
        cut.inside[node] = cut.counters.stamp
        cut.nodes[cut.counters.nodes] = node
        cut.counters.nodes += 1


@helper
def _expand(cut: _Cut, entering: Lists, node: int) -> int:
    """Admit the tails of a node's saturated arcs, and list its other arcs from outside. Return the work."""
    count = cut.counters.arcs
    stamp = cut.counters.stamp
    for arc in range(entering.start[node], entering.start[node + 1]):
        if cut.inside[entering.other[arc]] != stamp:
            if entering.cost[arc] <= 0:
                _admit(cut, entering.other[arc])
            else:
                cut.arcs[count] = arc
                count += 1
    cut.counters.arcs = count
    return entering.start[node + 1] - entering.start[node] + 1


@helper
def _drop_inner_arcs(cut: _Cut, entering: Lists) -> float:
    """Drop the arcs that now lie inside, and return the least reduced cost of the others."""
    count = 0
    least = np.inf
    stamp = cut.counters.stamp
    for k in range(cut.counters.arcs):
        arc = cut.arcs[k]
        if cut.inside[entering.other[arc]] != stamp:
            cut.arcs[count] = arc
            count += 1
            least = min(least, entering.cost[arc])
    cut.counters.arcs = count
    return least
