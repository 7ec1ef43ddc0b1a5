"""The network that carries one node's flow: all paths from the source to that node that can keep the limits.

Where that stays small, a node has one state for each amount of a resource with which it can be reached, so that no
path in the network breaks that limit. This is the layered graph of Gouveia (1998), for any amounts. Otherwise a node
has one state, and only a knapsack row holds the flow to the limit. The cost is bounded by the transitions allowed.
"""

import math
from typing import NamedTuple

import numpy as np

from exact.models.rows import WELL_SCALED
from exact.path_flows.windows import ResourceWindows
from instances.arrays import Bools, Floats, Ints, as_ints, mask, starts
from instances.graphs.costs import Lists
from instances.jit import kernel

# The most transitions for each arc, if there is a state for each length. Lengths mostly differ, so such networks grow
# fast.
_TRANSITIONS_PER_ARC = 25


class FlowNetwork(NamedTuple):
    """State 0 is the source, and the last state is the goal. Transitions are sorted by their tail."""

    tail: Ints
    head: Ints
    arc: Ints  # The arc of the digraph that each transition takes.
    states: int
    # Every path within the limits uses at most `due` of each resource. Both are small whole numbers.
    use: Floats  # By resource and transition.
    due: Floats


def flow_network(goal: int, windows: ResourceWindows, alive: Bools, most_transitions: int) -> FlowNetwork:
    graph = windows.graph
    usable, earliest, latest = windows.passable(mask(graph.size, [goal]), alive & (graph.tail != goal))
    arcs = graph.by_tail[usable[graph.by_tail]]
    leaving = Lists(starts(graph.tail[arcs], graph.size), graph.head[arcs], np.zeros(0))
    use = windows.use[:, arcs]
    for tracked in _choices(len(use)):
        room = most_transitions
        if not tracked.any():
            room = len(arcs)
        elif (tracked & ~windows.counts_hops).any():
            room = min(most_transitions, _TRANSITIONS_PER_ARC * len(arcs))
        tracked_use = np.ascontiguousarray(use * tracked[:, None])
        tail, head, entry, states = _unfold(leaving, tracked_use, latest, goal, room)
        if states:
            break
    # Every path uses up at least the goal's earliest amount. Counting only the detours keeps the numbers small.
    detour = (earliest[:, graph.tail[arcs]] + use - earliest[:, graph.head[arcs]])[:, entry]
    slack = np.maximum(windows.due[:, goal] - earliest[:, goal], 0.0)
    rows = [_small_knapsack(*row) for row in zip(detour, slack.tolist())]
    small_use = np.array([row_use for row_use, _ in rows], float)
    small_due = np.array([row_due for _, row_due in rows], float)
    return FlowNetwork(tail, head, arcs[entry], states, small_use, small_due)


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
    if whole_due // divisor > WELL_SCALED:
        divisor = 2 * whole_due // WELL_SCALED
    return whole_use // divisor, whole_due // divisor


@kernel
def _unfold(leaving: Lists, use: Floats, latest: Floats, goal: int, room: int) -> tuple[Ints, Ints, Ints, int]:
    """Each transition's tail, head and entry of `leaving`, and the number of states, which is 0 without room."""
    limits = len(use)
    tail = np.full(room, 0)
    head = np.full(room, 0)
    entry = np.full(room, 0)
    node_of = np.full(room + 2, 0)
    used = np.zeros((room + 2, limits))
    newest_state = np.full(len(leaving.start), -1)  # By node. Its other states follow in `older_state`.
    older_state = np.full(room + 2, -1)
    states = 1
    transitions = 0
    state = 0
    while state < states:
        for arc in range(leaving.start[node_of[state]], leaving.start[node_of[state] + 1]):
            node = leaving.other[arc]
            in_time = True
            for limit in range(limits):
                used[states, limit] = used[state, limit] + use[limit, arc]
                in_time &= used[states, limit] <= latest[limit, node]
            if not in_time:
                continue
            if transitions == room:
                return tail, head, entry, 0
            reached = newest_state[node]
            while reached >= 0:
                same = True
                for limit in range(limits):
                    same &= used[reached, limit] == used[states, limit]
                if same:
                    break
                reached = older_state[reached]
            if reached < 0 and node != goal:
                reached = states
                node_of[reached] = node
                older_state[reached] = newest_state[node]
                newest_state[node] = reached
                states += 1
            tail[transitions] = state
            head[transitions] = reached
            entry[transitions] = arc
            transitions += 1
        state += 1
    for transition in range(transitions):
        if head[transition] < 0:  # The goal's number is known only now.
            head[transition] = states
    return tail[:transitions], head[:transitions], entry[:transitions], states + 1
