"""The network that carries one node's flow: all paths from the source to that node that can keep the limits.

Where that stays small, a node has one stop for each amount of a limit with which it can be reached, so that no path in
the network breaks that limit. This is the layered graph of Gouveia (1998), for any amounts. Otherwise a node has one
stop, and only a knapsack row holds the flow to the limit. The cost is bounded by the number of steps allowed.
"""

import math
from typing import NamedTuple

import numpy as np

from exact.models.rows import NARROW
from exact.path_flows.windows import Windows
from instances.arrays import Bools, Floats, Ints, as_ints, mask, starts
from instances.graphs.costs import Lists
from instances.jit import kernel

_STEPS_PER_ARC = 25  # At most, with a stop for each length. Lengths mostly differ, so such networks grow fast.


class Corridor(NamedTuple):
    """Stop 0 is the source, and the last stop is the goal. Steps are sorted by their tail."""

    tail: Ints
    head: Ints
    arc: Ints  # The arc of the digraph that each step takes.
    stops: int
    use: Floats  # By limit and step. Every path within the limits uses at most `due`. Both are small whole numbers.
    due: Floats


def corridor_to(goal: int, windows: Windows, alive: Bools, most_steps: int) -> Corridor:
    graph = windows.graph
    usable, earliest, latest = windows.passable(mask(graph.size, [goal]), alive & (graph.tail != goal))
    arcs = graph.by_tail[usable[graph.by_tail]]
    leaving = Lists(starts(graph.tail[arcs], graph.size), graph.head[arcs], np.zeros(0))
    use = windows.use[:, arcs]
    for tracked in _choices(len(use)):
        room = most_steps
        if not tracked.any():
            room = len(arcs)
        elif (tracked & ~windows.counts_hops).any():
            room = min(most_steps, _STEPS_PER_ARC * len(arcs))
        tail, head, entry, stops = _unfold(leaving, np.ascontiguousarray(use * tracked[:, None]), latest, goal, room)
        if stops:
            break
    # Every path uses up at least the goal's earliest amount. Counting only the detours keeps the numbers small.
    detour = (earliest[:, graph.tail[arcs]] + use - earliest[:, graph.head[arcs]])[:, entry]
    slack = np.maximum(windows.due[:, goal] - earliest[:, goal], 0.0)
    rows = [_small_knapsack(*row) for row in zip(detour, slack.tolist())]
    return Corridor(tail, head, arcs[entry], stops, *(np.array(part, float) for part in zip(*rows)))


def _choices(limits: int) -> list[Bools]:
    """The sets of limits to unfold, strongest first: all, each alone, and none."""
    alone = list(np.eye(limits, dtype=np.bool_)) if limits > 1 else []
    return [np.ones(limits, np.bool_), *alone, np.zeros(limits, np.bool_)]


def _small_knapsack(use: Floats, due: float) -> tuple[Ints, int]:
    """The row use x <= due in whole numbers that no solver's tolerance blurs.

    Dividing by any number and rounding both sides down keeps every whole solution. Dividing by the greatest common
    divisor admits no other, and makes the LP tighter.
    """
    unit = math.ulp(due)
    whole_use = as_ints(use / unit)
    whole_due = int(due / unit)
    divisor = int(np.gcd.reduce(whole_use, initial=0)) or whole_due or 1
    if whole_due // divisor > NARROW:
        divisor = 2 * whole_due // NARROW
    return whole_use // divisor, whole_due // divisor


@kernel
def _unfold(leaving: Lists, use: Floats, latest: Floats, goal: int, room: int) -> tuple[Ints, Ints, Ints, int]:
    """Each step's tail, head and entry of `leaving`, and the number of stops, or 0 if there is too little room."""
    limits = len(use)
    tail = np.full(room, 0)
    head = np.full(room, 0)
    entry = np.full(room, 0)
    node_of = np.full(room + 2, 0)
    used = np.zeros((room + 2, limits))
    latest_stop = np.full(len(leaving.start), -1)  # By node. Its other stops follow in `earlier_stop`.
    earlier_stop = np.full(room + 2, -1)
    stops = 1
    steps = 0
    stop = 0
    while stop < stops:
        for arc in range(leaving.start[node_of[stop]], leaving.start[node_of[stop] + 1]):
            node = leaving.other[arc]
            in_time = True
            for limit in range(limits):
                used[stops, limit] = used[stop, limit] + use[limit, arc]
                in_time &= used[stops, limit] <= latest[limit, node]
            if not in_time:
                continue
            if steps == room:
                return tail, head, entry, 0
            reached = latest_stop[node]
            while reached >= 0:
                same = True
                for limit in range(limits):
                    same &= used[reached, limit] == used[stops, limit]
                if same:
                    break
                reached = earlier_stop[reached]
            if reached < 0 and node != goal:
                reached = stops
                node_of[reached] = node
                earlier_stop[reached] = latest_stop[node]
                latest_stop[node] = reached
                stops += 1
            tail[steps] = stop
            head[steps] = reached
            entry[steps] = arc
            steps += 1
        stop += 1
    for step in range(steps):
        if head[step] < 0:
            head[step] = stops
    return tail[:steps], head[:steps], entry[:steps], stops + 1
