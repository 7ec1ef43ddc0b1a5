"""The proof of a ring star: price and fix with the first-order method, then branch-and-cut."""

from exact.first_order.branching import finish, tighten
from exact.first_order.relaxation import Relaxation
from exact.ring.model import RingModel
from exact.scope import Scope, Subproblem, undivided
from instances.methods import Method
from instances.problems.ring_star import RingStar
from instances.terms import Assignments, Openings


def ring_subproblem(problem: RingStar, scope: Scope) -> Subproblem:
    incumbent = scope.incumbent
    with incumbent.stats.phase("first_order"):
        relaxation = Relaxation(RingModel(problem, scope.reduce, priced=True), incumbent, fixing=scope.reduce)
    incumbent.stats.grow("columns", relaxation.free)
    yield from tighten(relaxation, scope)
    incumbent.stats.grow("columns_after_fixing", relaxation.free)
    yield from finish(relaxation, scope, leniency=2)  # Its LPs are sparse, and strong branching pays.


RING_PROOF = Method("priced branch-and-cut", undivided(ring_subproblem), terms=[Assignments, Openings])
