"""Dual ascent for prize trees (Leitner, Ljubić, Luipersbeck and Sinnl 2018).

A group's cuts are raised by at most its prize. What is left of the prize is the reduced cost of leaving the group out.

A tree that lies anywhere has an arc from the source to each node that may be its root, and uses one of them. A toll on
those arcs, taken off the bound again, keeps the groups from each using their own. Every toll gives a valid bound.
"""

from dataclasses import replace

import numpy as np

from exact.arborescence.digraph import Digraph
from exact.arborescence.dual_ascent import Ascent, dual_ascent
from exact.scope import Scope

# The toll of each run, as a share of the most that it can be worth. A low one saves time, and leaves more of the prizes
# for the test that makes a group required. A high one is needed where a second tree elsewhere is nearly as good.
_TOLL_SHARES = (0.5, 1.0, 0.12)


def prize_ascent(graph: Digraph, scope: Scope, cutoff: float, run: int) -> Ascent:
    """The bound is on the cost with the prizes left out, and includes those of the groups that the graph lacks."""
    penalties = np.where(graph.required, np.inf, graph.prize)
    deadline = scope.incumbent.deadline
    if graph.required.any():
        return dual_ascent(graph, scope.random, deadline, cutoff, penalties, scope.spend)

    total = float(graph.prize.sum())
    known = min(max(cutoff, 0.0), total)
    # No toll need pass the best profit. One far above the objective would also cost the bound its last digits.
    most = min(max(total - known, float(graph.prize.max())), 4 * known)
    toll = _TOLL_SHARES[run % len(_TOLL_SHARES)] * most
    enters_root = graph.tail == 0
    tolled = replace(graph, cost=np.where(enters_root, toll, graph.cost))
    ascent = dual_ascent(tolled, scope.random, deadline, cutoff + toll, penalties, scope.spend)
    unused = float(ascent.reduced_cost[enters_root].min(initial=toll))
    ascent.reduced_cost[enters_root] -= unused
    rebate = toll - unused
    return ascent._replace(bound=ascent.bound - rebate - 1e-12 * toll, rebate=rebate)
