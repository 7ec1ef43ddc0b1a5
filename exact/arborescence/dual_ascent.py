"""Wong's dual ascent (1984) for Steiner arborescences.

The group whose set has grown by the fewest nodes goes first. Counting arcs in its place is as good on the full graph,
but loses 5 to 12% of the bound once reductions have thinned it.
"""

from collections.abc import Callable
from heapq import heappop, heappush
from typing import NamedTuple

import numpy as np

from exact.arborescence.digraph import Digraph
from exact.models.flow import Sets
from instances.arrays import Bools, Floats, Ints, Record, record
from instances.deadline import Deadline
from instances.graphs.costs import Lists
from instances.jit import helper, kernel

_SLICE = 20_000_000  # Arc visits between two looks at the clock.
_SECONDS_PER_VISIT = 3e-9
_LARGE_SET = 200
_SLACK = 1.25  # A large set is dear to find again, so it keeps its turn until it is this much larger.
_LOGGED_SETS = 20_000
_LOGGED_NODES = 1_000_000  # The cuts that the first-order method can start from.


Spend = Callable[[float], None]


def _unpaid(work: float) -> None:
    """For a run that nothing waits for."""


class Ascent(NamedTuple):
    """Every solution costs at least `bound` plus the reduced costs of its arcs."""

    bound: float
    reduced_cost: Floats
    sets: Sets  # The cuts that were raised, each with its group as the target. A very long run keeps only the first.
    amount: Floats
    price: float = 0.0  # For a budget tree: the revenue that a unit of the budget was taken to be worth.

    def on(self, graph: Digraph, keep: Bools) -> "Ascent":
        """The same ascent on `graph.subgraph(keep)`."""
        used = graph.touched(keep)
        stays = used[self.sets.node]
        start = np.concatenate(([0], np.cumsum(stays, dtype=np.int64)))[self.sets.start]
        sets = Sets(start, (np.cumsum(used, dtype=np.int64) - 1)[self.sets.node[stays]], self.sets.target)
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
    sizes: Record  # The number of `nodes` and `arcs`, the `stamp`, and the `work` of the last slice.


def budget_ascent(
    graph: Digraph, random: np.random.Generator, deadline: Deadline, budget: float, price: float, spend: Spend = _unpaid
) -> Ascent:
    """Put a price on the budget, which leaves a prize-collecting tree. The bound is on the negated revenue."""
    prize = np.where(np.diff(graph.members.start) > 0, graph.prize, 0.0)
    ascent = dual_ascent(graph, random, deadline, funds=np.where(graph.required, np.inf, prize / price), spend=spend)
    bound = price * (ascent.bound - budget * (1 + 1e-12)) - prize.sum() * (1 + 1e-12)
    return Ascent(bound, price * ascent.reduced_cost, ascent.sets, price * ascent.amount, price)


def dual_ascent(
    graph: Digraph,
    random: np.random.Generator,
    deadline: Deadline,
    cutoff: float = np.inf,
    funds: Floats | None = None,
    spend: Spend = _unpaid,
) -> Ascent:
    """One run in a random order. It ends early, with a valid bound, at the deadline or above `cutoff`.

    A group's cuts are raised by at most its `funds`, the cost of leaving it out. By default the required groups have
    no limit, and the others nothing. `spend` is told the work of each slice, and may pause the run.
    """
    funds = np.where(graph.required, np.inf, 0.0) if funds is None else funds.copy()
    reduced_cost = graph.cost.copy()
    bound = 0.0
    weight = random.uniform(1.0, 1.01, len(funds))
    single = (np.diff(graph.members.start) == 1) & (funds == np.inf)
    alone = np.where(single[graph.group] & (graph.group >= 0), graph.group, -1)
    entering = graph.entering._replace(cost=reduced_cost)
    score = weight.copy()
    log = _Log.empty(_LOGGED_SETS, _LOGGED_NODES)
    sizes = record(nodes=0, arcs=0, stamp=0, work=0)
    cut = _Cut(
        np.empty(graph.size, np.int64), np.empty(len(graph.tail), np.int64), np.zeros(graph.size, np.int64), sizes
    )
    while funds.any() and bound <= cutoff and bound < np.inf and not deadline.expired:
        bound += _ascend(entering, graph.members, alone, funds, weight, score, cutoff - bound, cut, log)
        spend(_SECONDS_PER_VISIT * sizes.work)
    count = log.filled.sets
    sets = Sets(log.start[: count + 1].copy(), log.node[: log.start[count]].copy(), log.group[:count].copy())
    return Ascent(bound * (1 - 1e-12), reduced_cost, sets, log.amount[:count].copy())


@kernel
def _ascend(
    entering: Lists,
    members: Lists,
    alone: Ints,
    funds: Floats,
    weight: Floats,
    scores: Floats,
    enough: float,
    cut: _Cut,
    log: _Log,
) -> float:
    """Raise cuts for one slice of work, and return the gain. `entering.cost` holds the reduced costs."""
    reduced_cost = entering.cost
    arcs = cut.arcs
    heap = [(0.0, 0)]
    heap.pop()
    for group in range(len(funds)):
        if funds[group] > 0:
            heappush(heap, (scores[group], group))
    gain = 0.0
    work = 0
    while heap and gain <= enough and work < _SLICE:
        group = heappop(heap)[1]
        cut.sizes.nodes = 0
        cut.sizes.arcs = 0
        cut.sizes.stamp = cut.sizes.stamp + 1
        for k in range(members.start[group], members.start[group + 1]):
            _admit(cut, members.other[k])
        done = 0
        while True:
            # Once the set holds the source, or another active terminal, this group has nothing more to add.
            while done < cut.sizes.nodes and funds[group] > 0:
                node = cut.nodes[done]
                done += 1
                work += _expand(cut, entering, node)
                other = alone[node]
                if cut.inside[0] == cut.sizes.stamp or (other not in (-1, group) and funds[other] > 0):
                    funds[group] = 0.0
            if funds[group] <= 0:
                break
            least = min(_prune(cut, entering), funds[group])
            work += cut.sizes.arcs
            if least == np.inf:
                return np.inf
            score = weight[group] * (1 + cut.sizes.nodes - members.start[group + 1] + members.start[group])
            slack = _SLACK if cut.sizes.nodes > _LARGE_SET else 1.0
            if heap and score > slack * heap[0][0]:
                scores[group] = score
                heappush(heap, (score, group))
                break
            gain += least
            funds[group] -= least
            _record(log, cut, group, least)
            for k in range(cut.sizes.arcs):
                reduced_cost[arcs[k]] -= least
                if reduced_cost[arcs[k]] <= 0:
                    _admit(cut, entering.other[arcs[k]])
            if work > 2 * _SLICE:
                break
    cut.sizes.work = work
    return gain


@helper
def _record(log: _Log, cut: _Cut, group: int, amount: float) -> None:
    number = log.filled.sets
    if number < len(log.amount) and log.start[number] + cut.sizes.nodes <= len(log.node):
        for k in range(cut.sizes.nodes):
            log.node[log.start[number] + k] = cut.nodes[k]
        log.start[number + 1] = log.start[number] + cut.sizes.nodes
        log.group[number] = group
        log.amount[number] = amount
        log.filled.sets += 1


@helper
def _admit(cut: _Cut, node: int) -> None:
    if cut.inside[node] != cut.sizes.stamp:
        cut.inside[node] = cut.sizes.stamp
        cut.nodes[cut.sizes.nodes] = node
        cut.sizes.nodes += 1


@helper
def _expand(cut: _Cut, entering: Lists, node: int) -> int:
    count = cut.sizes.arcs
    stamp = cut.sizes.stamp
    for arc in range(entering.start[node], entering.start[node + 1]):
        if cut.inside[entering.other[arc]] != stamp:
            if entering.cost[arc] <= 0:
                _admit(cut, entering.other[arc])
            else:
                cut.arcs[count] = arc
                count += 1
    cut.sizes.arcs = count
    return entering.start[node + 1] - entering.start[node] + 1


@helper
def _prune(cut: _Cut, entering: Lists) -> float:
    """Drop the arcs that now lie inside, and return the least reduced cost of the others."""
    count = 0
    least = np.inf
    stamp = cut.sizes.stamp
    for k in range(cut.sizes.arcs):
        arc = cut.arcs[k]
        if cut.inside[entering.other[arc]] != stamp:
            cut.arcs[count] = arc
            count += 1
            least = min(least, entering.cost[arc])
    cut.sizes.arcs = count
    return least
