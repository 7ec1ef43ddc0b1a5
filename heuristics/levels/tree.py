"""A tree that is given by the levels of its nodes: the level encoding of Gruber, van Hemert and Raidl (2006).

The root has level 0, and every other node hangs from its cheapest neighbour of a smaller level, which is said to be
higher. So the tree keeps the hop limit whatever the levels are, and it is the cheapest tree with those levels.

Most nodes find their parent early in their list of neighbours. On an implicit graph the others search a ball tree,
in which each ball knows its highest node and its longest link. A move then takes about logarithmic time.
"""

from typing import NamedTuple

import numpy as np

from heuristics.levels.graph import ABSENT, LevelGraph
from heuristics.levels.service import best_price
from heuristics.trees.children import NOBODY, Children, move_child
from instances.arrays import Floats, Ints, Record, as_ints, record
from instances.graphs.implicit.ball_tree import STACK, is_beyond, is_leaf, stack_halves
from instances.graphs.implicit.oracle import DistanceOracle, distance, edge_cost, rough_square, with_exception
from instances.jit import borrowing, helper, inlined

_TIERS = 20  # Of a ball tree on the most points that are allowed, with some to spare.
_RADIUS_ROOM = 1.2  # Links may grow by this factor between two measurements and still be improved.


class LevelTree(NamedTuple):
    level: Ints
    parent: Ints
    link: Floats  # The cost of the edge to the parent.
    children: Children
    chosen: Ints  # By group: its node in the tree.
    pays: Floats  # By customer.
    radius: Floats  # By level: no link on it or below is expected to be longer. Infinite on an implicit graph.
    highest: Ints  # By ball: the least level.
    longest: Floats  # By ball: the longest link that reaches beyond its node's horizon.
    lowest: Ints  # By ball: the greatest level of a node with such a link.
    stack: Ints  # Room for a search of the balls.
    log_node: Ints  # The links that the present move has changed, as they were.
    log_parent: Ints
    log_link: Floats
    best_parent: Ints  # The best tree so far. It is kept on a listed graph only.
    best_level: Ints
    # The `cost` and `revenue`, the cost that a unit of revenue is worth (`rate`), and the `best_cost`. Also the number
    # of links `logged`, and the links and balls `visited`, as a measure of work.
    counters: Record

    @classmethod
    def at(cls, graph: LevelGraph, level: Ints) -> "LevelTree":
        size = len(level)
        ball_count = len(graph.balls.first)
        log_room = 4 * size + 8
        kept = 0 if graph.implicit else size
        present = np.flatnonzero(level < ABSENT)
        chosen = graph.members.other[graph.members.start[:-1]]
        chosen[graph.group[present]] = present
        tree = cls(
            level=as_ints(level).copy(),
            parent=np.full(size, NOBODY, np.int64),
            link=np.zeros(size),
            children=Children.empty(size),
            chosen=chosen,
            pays=np.zeros(len(graph.service.offers.start) - 1),
            radius=np.full(graph.deepest + 2, np.inf),
            highest=np.zeros(ball_count, np.int64),
            longest=np.zeros(ball_count),
            lowest=np.zeros(ball_count, np.int64),
            stack=np.zeros(STACK, np.int64),
            log_node=np.zeros(log_room, np.int64),
            log_parent=np.zeros(log_room, np.int64),
            log_link=np.zeros(log_room),
            best_parent=np.full(kept, NOBODY, np.int64),
            best_level=np.zeros(kept, np.int64),
            counters=record(cost=0.0, revenue=0.0, rate=0.0, best_cost=np.inf, logged=0, visited=0),
        )
        _start(graph, tree)
        return tree


@borrowing
def _start(graph: LevelGraph, tree: LevelTree) -> None:
    measure(graph, tree)
    keep_if_best(tree)


@helper
def measure(graph: LevelGraph, tree: LevelTree) -> None:
    """Compute everything from the levels."""
    counters = tree.counters
    counters.cost = 0.0
    counters.revenue = 0.0
    for customer in range(len(tree.pays)):
        tree.pays[customer] = best_price(graph.service, tree.level, customer)
        counters.cost += tree.pays[customer]
    _summarise_all(graph, tree)  # The search for parents needs the balls' levels.
    for place in range(len(tree.level)):
        node = graph.balls.order[place] if graph.implicit else place  # Neighbours in a row keep to the cache.
        if graph.group[node] < 0 or tree.chosen[graph.group[node]] != node:
            continue
        parent, cost = cheapest_parent(graph, tree, node, node, np.inf)
        _hang(tree, node, parent, cost)
        counters.cost += cost + (graph.service.opening[node] if tree.level[node] < ABSENT else 0.0)
        if parent >= 0 and graph.prize[node] < np.inf:
            counters.revenue += graph.prize[node]
    _summarise_all(graph, tree)
    if not graph.implicit:
        _measure_radii(tree)


@helper
def _measure_radii(tree: LevelTree) -> None:
    """The lists of a listed graph can be long, and the radii say where a scan for gains may stop."""
    radius = tree.radius
    for level in range(len(radius)):
        radius[level] = 0.0
    for node in tree.chosen:
        level = tree.level[node]
        radius[level] = max(radius[level], _RADIUS_ROOM * tree.link[node])
    for level in range(len(radius) - 2, -1, -1):
        radius[level] = max(radius[level], radius[level + 1])


@helper
def keep_if_best(tree: LevelTree) -> bool:
    """Return whether the tree is the best so far."""
    if not tree.counters.cost < tree.counters.best_cost * (1 - 1e-12):
        return False
    tree.counters.best_cost = tree.counters.cost
    for node in range(len(tree.best_parent)):
        tree.best_parent[node] = tree.parent[node]
        tree.best_level[node] = tree.level[node]
    return True


@inlined
def _hang(tree: LevelTree, node: int, parent: int, cost: float) -> None:
    if tree.parent[node] != parent:
        move_child(tree.children, node, tree.parent[node], parent)
        tree.parent[node] = parent
    tree.link[node] = cost


@inlined
def rehang(tree: LevelTree, node: int, parent: int, cost: float) -> float:
    """Change a link so that it can be undone. Return the change in cost."""
    entry = tree.counters.logged
    old_cost = tree.link[node]
    tree.log_node[entry] = node
    tree.log_parent[entry] = tree.parent[node]
    tree.log_link[entry] = old_cost
    tree.counters.logged += 1
    _hang(tree, node, parent, cost)
    return cost - old_cost


@inlined
def undo_links(tree: LevelTree) -> None:
    for entry in range(tree.counters.logged - 1, -1, -1):
        _hang(tree, tree.log_node[entry], tree.log_parent[entry], tree.log_link[entry])


@helper
def commit_links(graph: LevelGraph, tree: LevelTree) -> None:
    """Bring the balls up to date with the links that the present move has changed."""
    if not graph.implicit:
        return
    for entry in range(tree.counters.logged):
        ball = graph.balls.leaf[tree.log_node[entry]]
        while ball and _summarise(graph, tree, ball):
            ball >>= 1


@helper
def _summarise_all(graph: LevelGraph, tree: LevelTree) -> None:
    for ball in range(len(tree.highest) - 1, 0, -1):
        _summarise(graph, tree, ball)


@helper
def _summarise(graph: LevelGraph, tree: LevelTree, ball: int) -> bool:
    """Compute what a ball knows, from its halves or its nodes. Return whether that has changed."""
    balls = graph.balls
    highest = ABSENT
    longest = 0.0
    lowest = 0
    if is_leaf(balls, ball):
        for node in balls.order[balls.first[ball] : balls.end[ball]]:
            highest = min(highest, tree.level[node])
            if tree.link[node] > graph.horizon[node]:
                longest = max(longest, tree.link[node])
                lowest = max(lowest, tree.level[node])
    else:
        for half in range(2 * ball, 2 * ball + 2):
            highest = min(highest, tree.highest[half])
            longest = max(longest, tree.longest[half])
            lowest = max(lowest, tree.lowest[half])
    changed = highest != tree.highest[ball] or longest != tree.longest[ball] or lowest != tree.lowest[ball]
    tree.highest[ball] = highest
    tree.longest[ball] = longest
    tree.lowest[ball] = lowest
    return changed


@inlined
def cheapest_parent(graph: LevelGraph, tree: LevelTree, node: int, risen: int, enough: float) -> tuple[int, float]:
    """The cheapest neighbour on a higher level, and its cost. Without one, the cost is the graph's penalty.

    `risen` is the node that the present move has lifted, which the balls do not know yet. The balls are searched only
    as far as `enough`.
    """
    own = tree.level[node]
    if own == 0 or own == ABSENT:
        return NOBODY, 0.0
    near = graph.near
    listed = NOBODY
    for arc in range(np.uint64(near.start[node]), np.uint64(near.start[node + 1])):
        if tree.level[np.uint64(near.other[arc])] < own:
            if near.cost[arc] <= graph.horizon[node]:
                return near.other[arc], near.cost[arc]
            if near.cost[arc] <= enough:  # It may be an exception, which the balls would not lead to.
                listed = near.other[arc]
                enough = near.cost[arc]
            break
    if not graph.implicit:
        return NOBODY, graph.penalty
    return _parent_beyond_horizon(graph, tree, node, risen, listed, enough)


@helper
def _parent_beyond_horizon(
    graph: LevelGraph, tree: LevelTree, node: int, risen: int, best: int, least: float
) -> tuple[int, float]:
    """`best` is a parent that costs `least`, or nobody."""
    oracle = graph.oracle
    balls = graph.balls
    own = tree.level[node]
    if tree.level[risen] < own:
        best, least = _nearer(oracle, node, risen, best, least)
    # The search works outwards: the node's own leaf, and then the other half of each ball around it.
    stack = tree.stack
    count = 0
    leaf = balls.leaf[node]
    tiers = _TIERS if least > graph.horizon[node] else 0
    for shift in range(tiers, -1, -1):
        around = leaf >> shift
        if around > 1:
            stack[count] = around ^ 1
            count += 1
    stack[count] = leaf
    count += 1
    while count:
        count -= 1
        ball = stack[count]
        tree.counters.visited += 1
        if tree.highest[ball] >= own or is_beyond(oracle, balls, node, ball, least):
            continue
        if not is_leaf(balls, ball):
            count = stack_halves(oracle, balls, node, ball, stack, count)
            continue
        for other in balls.order[balls.first[ball] : balls.end[ball]]:
            if tree.level[np.uint64(other)] < own and rough_square(oracle, node, other) <= least * least:
                best, least = _nearer(oracle, node, other, best, least)
    return best, least if best >= 0 else np.inf


@inlined
def _nearer(oracle: DistanceOracle, node: int, other: int, best: int, least: float) -> tuple[int, float]:
    """The other node and its cost, if that is at most `least`. Otherwise the two as they were."""
    cost = distance(oracle, node, other)
    if cost <= least:
        cost = with_exception(oracle, node, other, cost)
        if cost <= least and cost < np.inf:
            return other, cost
    return best, least


@inlined
def adopt(graph: LevelGraph, tree: LevelTree, node: int) -> float:
    """Hang from a node that has risen all others that gain by it. Return the change in cost."""
    own = tree.level[node]
    near = graph.near
    radius = tree.radius[own + 1]
    change = 0.0
    for arc in range(np.uint64(near.start[node]), np.uint64(near.start[node + 1])):
        other = near.other[arc]
        cost = near.cost[arc]
        if cost >= radius:
            break
        if cost < tree.link[np.uint64(other)] and own < tree.level[np.uint64(other)]:
            change += rehang(tree, other, node, cost)
    if graph.implicit:
        change = _adopt_beyond_horizons(graph, tree, node, change)
    return change


@helper
def _adopt_beyond_horizons(graph: LevelGraph, tree: LevelTree, node: int, change: float) -> float:
    """A node whose link is longer than its horizon may gain though it is in nobody's list. Add that to `change`."""
    balls = graph.balls
    own = tree.level[node]
    stack = tree.stack
    stack[0] = 1
    count = 1
    while count:
        count -= 1
        ball = stack[count]
        tree.counters.visited += 1
        if tree.lowest[ball] <= own or is_beyond(graph.oracle, balls, node, ball, tree.longest[ball]):
            continue
        if not is_leaf(balls, ball):
            stack[count] = 2 * ball
            stack[count + 1] = 2 * ball + 1
            count += 2
            continue
        for other in balls.order[balls.first[ball] : balls.end[ball]]:
            link = tree.link[np.uint64(other)]
            if rough_square(graph.oracle, node, other) < link * link and own < tree.level[np.uint64(other)]:
                cost = edge_cost(graph.oracle, node, other)
                if cost < link:
                    change += rehang(tree, other, node, cost)
    return change
