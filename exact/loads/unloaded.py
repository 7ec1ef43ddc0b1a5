"""The tree without its loads, as a bound.

No link costs less than at the least load, so the cheapest hop tree at those costs is a relaxation. The methods for hop
trees handle limits on paths and optional junctions far better than the load-indexed model does. Where the loads turn
out not to matter, their tree is the answer.
"""

from dataclasses import replace

from exact.scope import NewBound, Scope, Subproblem
from instances.graphs.graph import Graph, Nodes
from instances.methods import Method
from instances.problems.hop_tree import HopTree
from instances.rules import HopLimit, Leaves, LengthLimit, Roots
from instances.tasks.loads import LOAD_RULES, LoadTask
from instances.validation import MAX_COST

SOURCE = "tree without loads"
_WORK = 2.0  # Estimated seconds.


def bound_without_loads(task: LoadTask, scope: Scope) -> Subproblem:
    if task.least_costs.max(initial=0) > MAX_COST:
        return
    graph = Graph(Nodes(range(task.graph.size)), replace(task.graph.edges, costs=task.least_costs))
    problem = HopTree(
        graph,
        roots=task.roots.tolist(),
        hop_limit=task.problem.hop_limit,
        terminals=task.required,
        leaves=task.leaves.tolist(),
    )
    if task.path_limit is not None:
        problem.given_lengths = task.edge_lengths
        problem.length_limit = task.max_length
    inner = scope.incumbent.inner(problem)
    inner.allow(_WORK)
    with scope.incumbent.stats.phase("without_loads"):
        scope.solve(inner)
    if inner.design is not None:
        scope.incumbent.offer(task.forest(inner.design.edges), SOURCE)
    yield NewBound(float(inner.full_bound), SOURCE)


WITHOUT_LOADS = Method(
    "tree without loads", bound_without_loads, keeps=[Roots, HopLimit, LengthLimit, Leaves], ignores=LOAD_RULES
)
