"""A spanning forest with loads that can be changed on trial, and that may break its rules at a price.

Every node that a root reaches has a parent. A link that serves no chosen node is idle: it costs nothing and breaks no
rule, so junctions and roots need no moves of their own. Terminals are always chosen. An optional customer is chosen by
a move, and one on the way to a chosen node is served as well.

A move gives some nodes new parents. Only the loads on their old and new paths to the roots change, so a trial takes
time in proportion to the depth. The journal keeps what those nodes held before. Each `_sync` function brings some
other data from the journal's state to the present one, so swapping the two and calling it again takes the change back.
"""

from typing import NamedTuple

import numpy as np

from heuristics.loads.grid import cell_at, near_range
from heuristics.loads.network import NO_EDGE, Network, burden, edge_between, edges_cross
from heuristics.trees.children import NOBODY, Children, move_child
from instances.arrays import Bools, Floats, Ints, Record, as_ints, indices, record
from instances.jit import borrowing, helper, inlined


class Links(NamedTuple):
    """By node: its link to its parent."""

    parent: Ints
    edge: Ints
    load: Floats
    tally: Ints  # The sum of those of the chosen nodes beyond it. With 0 it is idle.

    @classmethod
    def empty(cls, size: int) -> "Links":
        return cls(
            np.full(size, NOBODY, np.int64), np.full(size, NO_EDGE, np.int64), np.zeros(size), np.zeros(size, np.int64)
        )


class Layout(NamedTuple):
    """By node: all that it takes to plant a forest again."""

    parent: Ints
    chosen: Bools


class Move(NamedTuple):
    """The first `counters.count` nodes get new parents, over these edges. No load changes from `counters.apex` up."""

    node: Ints
    parent: Ints
    edge: Ints
    counters: Record  # Also the change in `least_cost` of the edges, and the `relief` that loads and rules could bring.

    @classmethod
    def empty(cls, size: int) -> "Move":
        node, parent, edge = (np.zeros(2 * size + 8, np.int64) for _ in range(3))
        return cls(node, parent, edge, record(count=0, apex=NOBODY, least_cost=0.0, relief=0.0))


class Forest(NamedTuple):
    links: Links
    journal: Links  # By node, for those that the present trial has touched.
    chosen: Bools
    touched: Ints
    stamp: Ints  # By node: the last trial that touched it.
    children: Children
    busy_children: Ints  # By node, where degrees are limited. An opened root's count is shifted to suit its limit.
    hops: Ints  # By node, like the next two, where paths are limited.
    distance: Floats
    lateness: Floats
    laid: Children  # By cell of the grid: the edges of the links that are not idle, where crossings are forbidden.
    is_laid: Bools  # By edge, like the next two.
    crossed: Ints  # How many other laid edges cross it.
    uses: Ints  # 1 if it belongs in `laid`.
    totals: Record
    weights: Record  # What a unit of each kind of violation costs.

    @classmethod
    def empty(cls, network: Network) -> "Forest":
        size = len(network.demand)
        edges = len(network.one) if len(network.places) else 0
        return cls(
            links=Links.empty(size),
            journal=Links.empty(size),
            chosen=np.zeros(size, np.bool_),
            touched=np.zeros(size, np.int64),
            stamp=np.zeros(size, np.int64),
            children=Children.empty(size),
            busy_children=np.zeros(size, np.int64),
            hops=-as_ints(indices(size) == network.hub),
            distance=np.zeros(size),
            lateness=np.zeros(size),
            laid=Children.empty(max(edges, network.grid.first_cell[-1])),
            is_laid=np.zeros(edges, np.bool_),
            crossed=np.zeros(edges, np.int64),
            uses=np.zeros(edges, np.int64),
            totals=record(
                cost=0.0,
                lost=float(network.goal.prize.sum()),
                overloaded=0,
                extra_links=0,
                crossings=0,
                counts_crossings=1,
                late=0,
                lateness=0.0,
                touched=0,
                trial=0,
                work=0,
                steps=0,
            ),
            weights=record(overload=0.0, degree=0.0, crossing=0.0, lateness=0.0, overspending=0.0),
        )


@borrowing
def plant(network: Network, forest: Forest, layout: Layout, deepest_first: Ints, may_cross: bool) -> None:
    """Fill an empty forest. `deepest_first` lists the movable nodes, each before its parent.

    Counting all crossings takes long, so it is left out unless the links `may_cross`.
    """
    links = forest.links
    _begin_trial(forest)
    for number in range(len(network.roots)):
        root = network.roots[number]
        links.edge[root] = len(network.one) + number
        _touch(forest, root)
    for node in deepest_first:
        _touch(forest, node)
    for node in deepest_first:
        parent = layout.parent[node]
        forest.chosen[node] = layout.chosen[node]
        links.parent[node] = parent
        links.edge[node] = edge_between(network, node, parent)
        links.tally[node] += layout.chosen[node] * network.tally[node]
        if links.tally[node]:
            links.load[node] += network.demand[node]
        links.load[parent] += links.load[node]
        links.tally[parent] += links.tally[node]
    cost, _, overloaded = _changes_in_links(network, forest)
    forest.totals.cost = cost
    forest.totals.lost += _change_in_lost_prizes(network, forest)
    forest.totals.overloaded = overloaded
    _sync_degrees(network, forest)
    forest.totals.counts_crossings = may_cross
    _sync_shape(network, forest)
    forest.totals.counts_crossings = 1


@inlined
def is_feasible(network: Network, forest: Forest) -> bool:
    totals = forest.totals
    violations = totals.overloaded + totals.extra_links + totals.crossings + totals.late
    return violations == 0 and totals.cost <= network.goal.budget


@helper
def attempt(network: Network, forest: Forest, move: Move, allowance: float) -> bool:
    """Make a move if it leaves a forest, and raises the cost with its penalties by at most the allowance."""
    _begin_trial(forest)
    if not _rehang(network, forest, move):
        _swap_with_journal(forest)
        return False
    return _keep_or_undo(network, forest, allowance)


@helper
def attempt_choice(network: Network, forest: Forest, node: int, allowance: float) -> None:
    """The same for choosing an optional customer, or for giving one up."""
    is_chosen = forest.chosen[node]
    if not is_chosen and _lateness(network, forest, node) > 0:
        return
    _begin_trial(forest)
    _add_upwards(network, forest, node, NOBODY, 0.0, -network.tally[node] if is_chosen else network.tally[node])
    if _keep_or_undo(network, forest, allowance + forest.weights.lateness * forest.lateness[node]):
        forest.chosen[node] = not is_chosen
        if network.limits_paths:
            _measure_path(network, forest, node)


@helper
def _keep_or_undo(network: Network, forest: Forest, allowance: float) -> bool:
    cost, excess, overloaded = _changes_in_links(network, forest)
    lost = _change_in_lost_prizes(network, forest)
    change = cost + network.goal.weight * lost + forest.weights.overload * excess + _sync_degrees(network, forest)
    spare = network.goal.budget - forest.totals.cost
    change += forest.weights.overspending * (max(cost - spare, 0.0) - max(-spare, 0.0)) / network.typical_cost
    # Crossings and long paths are dear to count, so they wait until the rest leaves the move a chance.
    has_chance = change - _shape_relief(network, forest) <= allowance
    if has_chance and change + _sync_shape(network, forest) <= allowance:
        forest.totals.cost += cost
        forest.totals.lost += lost
        forest.totals.overloaded += overloaded
        return True
    _swap_with_journal(forest)
    _sync_degrees(network, forest)
    if has_chance:
        _sync_shape(network, forest)
    return False


@inlined
def _begin_trial(forest: Forest) -> None:
    forest.totals.trial += 1
    forest.totals.work += 4 + forest.totals.touched
    forest.totals.touched = 0


@inlined
def _touch(forest: Forest, node: int) -> None:
    if forest.stamp[node] != forest.totals.trial:
        forest.stamp[node] = forest.totals.trial
        forest.touched[forest.totals.touched] = node
        forest.totals.touched += 1
        forest.journal.parent[node] = forest.links.parent[node]
        forest.journal.edge[node] = forest.links.edge[node]
        forest.journal.load[node] = forest.links.load[node]
        forest.journal.tally[node] = forest.links.tally[node]


@helper
def _swap_with_journal(forest: Forest) -> None:
    links = forest.links
    journal = forest.journal
    for k in range(forest.totals.touched):
        node = np.uint64(forest.touched[k])
        links.parent[node], journal.parent[node] = journal.parent[node], links.parent[node]
        links.edge[node], journal.edge[node] = journal.edge[node], links.edge[node]
        links.load[node], journal.load[node] = journal.load[node], links.load[node]
        links.tally[node], journal.tally[node] = journal.tally[node], links.tally[node]


@helper
def _rehang(network: Network, forest: Forest, move: Move) -> bool:
    """Cut all the move's nodes off, and then attach them. Return False if it names one twice, or closes a cycle.

    A path that is turned around is listed from its lower end. Going backwards then makes all walks but two short.
    """
    links = forest.links
    apex = move.counters.apex
    for k in range(move.counters.count - 1, -1, -1):
        node = move.node[k]
        if links.parent[node] == NOBODY:
            return False
        _touch(forest, node)
        _add_upwards(network, forest, links.parent[node], apex, -links.load[node], -links.tally[node])
        links.parent[node] = NOBODY
    for k in range(move.counters.count - 1, -1, -1):
        node = move.node[k]
        if _add_upwards(network, forest, move.parent[k], apex, links.load[node], links.tally[node]) == node:
            return False
        links.parent[node] = move.parent[k]
        links.edge[node] = move.edge[k]
    if network.has_optional and apex != NOBODY and links.parent[apex] != NOBODY:
        # The customers that the move has passed, or no longer passes, change the loads above the apex too.
        gained = links.load[apex] - forest.journal.load[apex]
        if gained:
            _add_upwards(network, forest, links.parent[apex], NOBODY, gained, 0)
    return True


@inlined
def _add_upwards(network: Network, forest: Forest, node: int, apex: int, load: float, tally: int) -> int:
    """Add to a node and its ancestors up to the apex, and return the highest of them."""
    links = forest.links
    while True:
        _touch(forest, node)
        if network.has_optional:
            load += network.demand[node] * (int(links.tally[node] + tally > 0) - int(links.tally[node] > 0))
        links.load[node] += load
        links.tally[node] += tally
        if links.parent[node] == NOBODY or node == apex:
            return node
        node = links.parent[node]


@helper
def _changes_in_links(network: Network, forest: Forest) -> tuple[float, float, int]:
    """In the cost, in the overload, and in the number of overloaded links."""
    links = forest.links
    journal = forest.journal
    cost = 0.0
    excess = 0.0
    overloaded = 0
    for k in range(forest.totals.touched):
        node = np.uint64(forest.touched[k])
        if links.tally[node]:
            own_cost, own = burden(network, links.edge[node], links.load[node], links.tally[node])
            cost += own_cost
            excess += own
            overloaded += own > 0
        if journal.tally[node]:
            own_cost, own = burden(network, journal.edge[node], journal.load[node], journal.tally[node])
            cost -= own_cost
            excess -= own
            overloaded -= own > 0
    return cost, excess, overloaded


@inlined
def _change_in_lost_prizes(network: Network, forest: Forest) -> float:
    lost = 0.0
    for k in range(forest.totals.touched if network.has_optional else 0):
        node = forest.touched[k]
        lost += network.goal.prize[node] * (int(forest.journal.tally[node] > 0) - int(forest.links.tally[node] > 0))
    return lost


@inlined
def _busy_parent(links: Links, node: int) -> int:
    return links.parent[node] if links.tally[node] else NOBODY


@helper
def _sync_degrees(network: Network, forest: Forest) -> float:
    """Return the change in the penalty."""
    if not network.limits_degree:
        return 0.0
    change = 0
    for k in range(forest.totals.touched):
        node = forest.touched[k]
        old = _busy_parent(forest.journal, node)
        new = _busy_parent(forest.links, node)
        if old != new and old != NOBODY:
            change += _count_child(network, forest, old, node, -1)
        if old != new and new != NOBODY:
            change += _count_child(network, forest, new, node, 1)
    forest.totals.extra_links += change
    return forest.weights.degree * change


@inlined
def _count_child(network: Network, forest: Forest, parent: int, child: int, sign: int) -> int:
    """Return the change in the number of links that are too many."""
    change = _add_children(network, forest, parent, sign)
    if parent == network.hub:
        shift = network.most_children[child] - network.most_feeders[child]
        change += _add_children(network, forest, child, sign * shift)
    return change


@inlined
def _add_children(network: Network, forest: Forest, node: int, count: int) -> int:
    extra = forest.busy_children[node] - network.most_children[node]
    forest.busy_children[node] += count
    return max(extra + count, 0) - max(extra, 0)


@inlined
def _busy_edge(links: Links, node: int) -> int:
    return NO_EDGE if _busy_parent(links, node) == NOBODY else links.edge[node]


@inlined
def _shape_relief(network: Network, forest: Forest) -> float:
    """The most by which the penalties for crossings and long paths can fall in this trial."""
    crossings = 0
    if forest.totals.crossings:
        for k in range(forest.totals.touched):
            old = _busy_edge(forest.journal, forest.touched[k])
            if old != NO_EDGE and old != _busy_edge(forest.links, forest.touched[k]):
                crossings += forest.crossed[old]
    return forest.weights.crossing * crossings + forest.weights.lateness * forest.totals.lateness


@helper
def _sync_shape(network: Network, forest: Forest) -> float:
    """The lists of children, the paths and the crossings. Return the change in the penalties."""
    totals = forest.totals
    for k in range(totals.touched):
        node = forest.touched[k]
        if forest.journal.parent[node] != forest.links.parent[node]:
            move_child(forest.children, node, forest.journal.parent[node], forest.links.parent[node])
    crossings = totals.crossings
    lateness = totals.lateness
    if len(network.places):
        _sync_crossings(network, forest)
    if network.limits_paths:
        _sync_paths(network, forest)
    crossing_change = forest.weights.crossing * (totals.crossings - crossings)
    return crossing_change + forest.weights.lateness * (totals.lateness - lateness)


@helper
def _sync_crossings(network: Network, forest: Forest) -> None:
    """An edge on a path that is turned around only passes from one node to another, and is not counted again."""
    for k in range(forest.totals.touched):
        old = _busy_edge(forest.journal, forest.touched[k])
        new = _busy_edge(forest.links, forest.touched[k])
        if old != NO_EDGE:
            forest.uses[old] -= 1
        if new != NO_EDGE:
            forest.uses[new] += 1
    for k in range(forest.totals.touched):
        old = _busy_edge(forest.journal, forest.touched[k])
        if old != NO_EDGE and forest.uses[old] == 0:
            move_child(forest.laid, old, network.grid.cell[old], NOBODY)
            forest.is_laid[old] = False
            if forest.crossed[old]:
                _count_crossings(network, forest, old, -1)
    for k in range(forest.totals.touched):
        new = _busy_edge(forest.links, forest.touched[k])
        if new != NO_EDGE and not forest.is_laid[new]:
            if forest.totals.counts_crossings:
                _count_crossings(network, forest, new, 1)
            move_child(forest.laid, new, NOBODY, network.grid.cell[new])
            forest.is_laid[new] = True


@helper
def _count_crossings(network: Network, forest: Forest, edge: int, sign: int) -> None:
    grid = network.grid
    looks = 0
    for tier in range(len(grid.first_cell) - 1):
        first_column, end_column = near_range(grid, edge, tier, 0)
        first_row, end_row = near_range(grid, edge, tier, 1)
        for row in range(first_row, end_row):
            for column in range(first_column, end_column):
                other = forest.laid.first[cell_at(grid, tier, column, row)]
                looks += 1
                while other != NOBODY:
                    if edges_cross(network, edge, other):
                        forest.crossed[edge] += sign
                        forest.crossed[other] += sign
                        forest.totals.crossings += sign
                    other = forest.laid.next_sibling[other]
                    looks += 1
    forest.totals.work += looks


@helper
def _sync_paths(network: Network, forest: Forest) -> None:
    """Measure each subtree again whose top has a new parent, unless that parent lies in such a subtree too."""
    for k in range(forest.totals.touched):
        top = forest.touched[k]
        if _has_moved(forest, top) and not _has_moved(forest, forest.links.parent[top]):
            node = top
            while node != NOBODY:
                _measure_path(network, forest, node)
                node = next_in_subtree(forest, node, top)
    if forest.totals.late == 0:
        forest.totals.lateness = 0.0  # This clears the rounding errors of the sum.


@inlined
def _has_moved(forest: Forest, node: int) -> bool:
    return forest.stamp[node] == forest.totals.trial and forest.journal.parent[node] != forest.links.parent[node]


@inlined
def next_in_subtree(forest: Forest, node: int, top: int) -> int:
    """In preorder, or `NOBODY` at the end."""
    children = forest.children
    if children.first[node] != NOBODY:
        return children.first[node]
    while node != top and children.next_sibling[node] == NOBODY:
        node = forest.links.parent[node]
    return NOBODY if node == top else children.next_sibling[node]


@inlined
def _measure_path(network: Network, forest: Forest, node: int) -> None:
    parent = forest.links.parent[node]
    forest.hops[node] = forest.hops[parent] + 1
    forest.distance[node] = forest.distance[parent] + network.length[forest.links.edge[node]]
    lateness = _lateness(network, forest, node) if forest.chosen[node] else 0.0
    forest.totals.late += int(lateness > 0) - int(forest.lateness[node] > 0)
    forest.totals.lateness += lateness - forest.lateness[node]
    forest.totals.work += 1
    forest.lateness[node] = lateness


@inlined
def _lateness(network: Network, forest: Forest, node: int) -> float:
    """The hops by which a node is too deep, and the tenths of the limit by which it is too far."""
    lateness = float(max(forest.hops[node] - network.most_hops, 0))
    if forest.distance[node] > network.most_length:
        lateness += 0.5 + 10 * (1 - network.most_length / forest.distance[node])
    return lateness
