"""The best tree on each set of nodes, by dynamic programming over subsets, as in Dreyfus and Wagner (1971).

The set beyond a link gives its true load, whatever the simultaneity. For a node and a set that hangs from it, a front
lists the least cost for each largest path drop. The set hangs as one branch, or as a branch and a rest. That joins up
to n 3^n fronts, but those that cannot beat the incumbent are empty, and in a sparse graph most are.
"""

from typing import NamedTuple

import numpy as np

from instances.arrays import Floats, Ints, Record, record
from instances.jit import borrowing, helper, inlined

_WIDTH = 4096  # Of a front.


class Pipes(NamedTuple):
    """The ways to build each arc, sorted by tail. The last node is the top, which is in no set."""

    start: Ints  # By tail.
    head: Ints  # By pipe, like all that follow.
    table: Ints  # That of its sizes.
    fixed: Floats
    length: Floats  # For the rate.
    metres: Floats  # For the gradient.
    most: Floats


class Sizes(NamedTuple):
    """Table t has the sizes `start[t, r]` to `start[t, r + 1]` for the load of row r."""

    load: Floats  # By set, like the next two.
    row: Ints
    ceiling: Floats  # No tree in which the set hangs from a node for more than this beats the incumbent.
    start: Ints
    rate: Floats
    gradient: Floats


class Entries(NamedTuple):
    """A branch has the entry `below` its head, and its pipe as `other`. A forest has a branch and the `other` rest."""

    drop: Floats
    cost: Floats
    below: Ints
    other: Ints


class Fronts(NamedTuple):
    """The entries of a front stand together, by rising drop. Entry 0 is the empty forest."""

    entries: Entries
    branch: Ints  # By node and set: where its front starts, and where it ends.
    forest: Ints
    counters: Record  # The `count` of entries, the `work`, and whether a front was `too_wide`.

    @classmethod
    def empty(cls, nodes: int, room: int) -> "Fronts":
        entries = Entries(np.zeros(room), np.zeros(room), np.zeros(room, np.int64), np.zeros(room, np.int64))
        branch, forest = (np.zeros((nodes + 1, 1 << nodes, 2), np.int64) for _ in range(2))
        forest[:, 0, 1] = 1
        return cls(entries, branch, forest, record(count=1, work=0, too_wide=0))

    def pipes_of(self, entry: int) -> list[int]:
        """Those of a forest's entry."""
        if entry == 0:
            return []
        entries = self.entries
        branch = entries.below[entry]
        return [int(entries.other[branch]), *self.pipes_of(entries.below[branch]), *self.pipes_of(entries.other[entry])]


@borrowing
def fill(pipes: Pipes, sizes: Sizes, limit: float, fronts: Fronts, first: int, most_work: int) -> int:
    """For the sets from `first` on, until the work is done. Return the next set."""
    top = len(pipes.start) - 2
    fronts.counters.work = 0
    for members in range(first, 1 << top):
        if fronts.counters.work > most_work or fronts.counters.too_wide:
            return members
        for node in range(top + 1):
            if not members >> node & 1 and (pipes.start[node] < pipes.start[node + 1]):
                _fill_branch(pipes, sizes, limit, fronts, node, members)
                _fill_forest(sizes, fronts, node, members)
    return 1 << top


@helper
def _fill_branch(pipes: Pipes, sizes: Sizes, limit: float, fronts: Fronts, node: int, members: int) -> None:
    entries = fronts.entries
    first = fronts.counters.count
    for pipe in range(pipes.start[node], pipes.start[node + 1]):
        head = pipes.head[pipe]
        if not members >> head & 1 or sizes.load[members] > pipes.most[pipe]:
            continue
        rest = members ^ (1 << head)
        start = sizes.start[pipes.table[pipe]]
        for size in range(start[sizes.row[members]], start[sizes.row[members] + 1]):
            own_cost = pipes.fixed[pipe] + pipes.length[pipe] * sizes.rate[size]
            own_drop = pipes.metres[pipe] * sizes.gradient[size]
            for below in range(fronts.forest[head, rest, 0], fronts.forest[head, rest, 1]):
                drop = entries.drop[below] + own_drop
                cost = entries.cost[below] + own_cost
                if drop <= limit and cost <= sizes.ceiling[members]:
                    # The top is above the roots, where only the cost counts.
                    _insert(fronts, first, drop * (node < len(pipes.start) - 2), cost, below, pipe)
    fronts.branch[node, members, 0] = first
    fronts.branch[node, members, 1] = fronts.counters.count


@helper
def _fill_forest(sizes: Sizes, fronts: Fronts, node: int, members: int) -> None:
    """The branch that holds the lowest member is split off."""
    first = fronts.counters.count
    others = members & (members - 1)
    rest = others
    while True:
        own = members ^ rest
        if (
            fronts.branch[node, own, 0] < fronts.branch[node, own, 1]
            and fronts.forest[node, rest, 0] < fronts.forest[node, rest, 1]
        ):
            _join(fronts, first, node, own, rest, sizes.ceiling[members])
        fronts.counters.work += 1
        if rest == 0:
            break
        rest = (rest - 1) & others
    fronts.forest[node, members, 0] = first
    fronts.forest[node, members, 1] = fronts.counters.count


@inlined
def _join(fronts: Fronts, first: int, node: int, own: int, rest: int, ceiling: float) -> None:
    """Two parts have the sum of their costs, and the larger of their drops."""
    entries = fronts.entries
    one, last_one = fronts.branch[node, own, 0], fronts.branch[node, own, 1] - 1
    other, last_other = fronts.forest[node, rest, 0], fronts.forest[node, rest, 1] - 1
    while entries.cost[last_one] + entries.cost[last_other] <= ceiling:
        cost = entries.cost[one] + entries.cost[other]
        if cost <= ceiling:
            _insert(fronts, first, max(entries.drop[one], entries.drop[other]), cost, one, other)
        if one == last_one and other == last_other:
            return
        if other == last_other or (one < last_one and entries.drop[one + 1] <= entries.drop[other + 1]):
            one += 1
        else:
            other += 1


@helper
def _insert(fronts: Fronts, first: int, drop: float, cost: float, below: int, other: int) -> None:
    """Into the last front, unless an entry there is as good in both. Those that it beats are taken out."""
    entries = fronts.entries
    end = fronts.counters.count
    place = end
    while place > first and entries.drop[place - 1] > drop:
        place -= 1
    fronts.counters.work += 4 + end - place
    if place > first and entries.cost[place - 1] <= cost:
        return
    place -= place > first and entries.drop[place - 1] == drop
    beaten = place
    while beaten < end and entries.cost[beaten] >= cost:
        beaten += 1
    if end - first >= _WIDTH or end + 1 >= len(entries.cost):
        fronts.counters.too_wide = 1
        return
    shift = place + 1 - beaten
    for step in range(end - beaten if shift else 0):
        source = end - 1 - step if shift > 0 else beaten + step
        _put(
            entries,
            source + shift,
            entries.drop[source],
            entries.cost[source],
            entries.below[source],
            entries.other[source],
        )
    _put(entries, place, drop, cost, below, other)
    fronts.counters.count = end + shift


@inlined
def _put(entries: Entries, place: int, drop: float, cost: float, below: int, other: int) -> None:
    entries.drop[place] = drop
    entries.cost[place] = cost
    entries.below[place] = below
    entries.other[place] = other
