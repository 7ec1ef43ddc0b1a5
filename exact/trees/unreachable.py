"""Proving a tree problem infeasible because something that it needs is out of reach, and saying why."""

import numpy as np

from instances.arrays import Ints, least_by, mask
from instances.graphs.algorithms.paths import FAR, hop_counts
from instances.incumbent import Incumbent
from instances.methods import Method
from instances.rules import Diameter, HopLimit, Leaves, LengthLimit
from instances.tasks.tree import TreeTask


def unreachable_groups(task: TreeTask) -> Ints:
    """The required groups of which no node is within the limits."""
    reached = mask(len(task.required), task.group[task.near() & (task.group >= 0)])
    return np.flatnonzero(task.required & ~reached)


def rule_out_distant(task: TreeTask, incumbent: Incumbent) -> None:
    """Prove the problem infeasible if a required group is out of reach. It takes a shortest-path search a limit.

    The task must not be reduced yet. Reductions delete the paths that break one limit, which would make it seem that
    there are none, or that they break the other.
    """
    lost = unreachable_groups(task)
    if not len(lost):
        return
    grouped = np.flatnonzero(task.group >= 0)
    hops = least_by(task.group[grouped], task.least_hops()[grouped], len(task.required))[lost]
    lengths = least_by(task.group[grouped], task.least_lengths()[grouped], len(task.required))[lost]
    by_length = hops.max() < FAR and lengths.max() > task.max_length
    worst = int(np.argmax(lengths if by_length else hops))
    members = np.flatnonzero(task.group == lost[worst])
    if by_length:
        cause = _too_far(task, lengths[worst])
    elif hops[worst] < FAR and task.levels < len(task.required) - 1:
        cause = f" within the hop limit: it is {int(hops[worst]) - task.levels} too many hops away"
    else:
        cause = f": {_no_path(task, members, incumbent.problem.withholds_edges)}"
    name = task.group_words(int(members[0]))
    others = f"; {len(lost) - 1:,} more are out of reach" if len(lost) > 1 else ""
    incumbent.rule_out(f"{name} cannot be reached from {incumbent.problem.root_words()}{cause}{others}")


def _too_far(task: TreeTask, counted: float) -> str:
    assert task.path_limit is not None
    length = task.path_limit.uncounted(counted)
    excess = length - task.path_limit.limit
    return f" within the length limit: it is at least {length:.10g} away, {excess:.7g} too far"


def _no_path(task: TreeTask, members: Ints, withholds_edges: bool) -> str:
    if withholds_edges:
        return "the rules allow no path to it"
    if hop_counts(task.graph.neighbours, task.roots)[members].min() < FAR:
        return "every path to it passes through one of the leaves"
    return "no path leads to it"


OUT_OF_REACH = Method("reach test", rule_out_distant, keeps=[HopLimit, Diameter, LengthLimit, Leaves])
