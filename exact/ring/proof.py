"""The proof of a ring star: price and fix with the first-order method, then branch-and-cut."""

from exact.first_order.branching import finish, tighten
from exact.first_order.relaxation import Relaxation
from exact.ring.model import RingModel
from exact.scope import Scope, Subproblem
from instances.errors import TooLarge
from instances.methods import Method
from instances.problems.ring_star import RingStar
from instances.terms import Assignments, Openings

_COLUMNS_PER_SECOND = 300_000  # With less time than this suggests, the first bound would come too late to help.


def ring_subproblem(problem: RingStar, scope: Scope) -> Subproblem:
    incumbent = scope.incumbent
    columns = problem.links.count // 2 + problem.service.count
    if columns > 100_000 + _COLUMNS_PER_SECOND * incumbent.deadline.remaining:
        raise TooLarge
    with incumbent.stats.phase("first_order"):
        relaxation = Relaxation(RingModel(problem, scope.reduce, priced=True), incumbent, fixing=scope.reduce)
    incumbent.stats.grow("columns", relaxation.free)
    yield from tighten(relaxation, scope)
    incumbent.stats.grow("columns_after_fixing", relaxation.free)
    yield from finish(relaxation, scope, leniency=2)  # Its LPs are sparse, and strong branching pays.


def _subproblems(problem: RingStar, scope: Scope) -> list[Subproblem]:
    return [ring_subproblem(problem, scope)]


RING_PROOF = Method("priced branch-and-cut", _subproblems, terms=[Assignments, Openings])
