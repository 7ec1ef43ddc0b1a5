"""The screen, the first bounds and the proof of a protected network."""

import math

import numpy as np

from exact.first_order.branching import finish, tighten
from exact.first_order.relaxation import Relaxation
from exact.protection.model import LoopModel
from exact.protection.paths import PathLp
from exact.scope import NewBound, Scope, Subproblem, undivided
from instances.about import some
from instances.arrays import Floats, Ints
from instances.graphs.complete import CompleteGraph
from instances.graphs.costs import Lists, cheapest_first
from instances.incumbent import Incumbent
from instances.methods import Method
from instances.problems.hop_tree import HopTree
from instances.rules import Leaves, Protection, Roots
from instances.tasks.protection.core import PROTECTED, TERMINAL, Core
from instances.tasks.protection.task import ProtectionTask

_TREE_WORK = 1.0  # Estimated seconds.
_IMPLICIT_TREE_WORK = 10.0  # No model follows on such a graph.
NODES_A_SITE = 4  # With fewer, the LP on edges finds its cuts soon enough by itself.
_MOST_PRICED = 10_000_000  # Protected nodes times edges.
_PATH_ROUNDS = 25
_ROUNDING = 1e-12


def _screen(task: ProtectionTask, incumbent: Incumbent) -> None:
    if len(task.out_of_reach):
        nodes = task.problem.nodes.named(task.out_of_reach)
        incumbent.rule_out(f"no way leads from a root to terminal {some(list(map(repr, nodes)))}")


def _degree_bound(task: ProtectionTask, incumbent: Incumbent) -> None:
    """A node in a loop pays half of two edges, and any other the edge to its parent."""
    graph = task.problem.graph
    if incumbent.closed:
        return
    if task.implicit:
        assert isinstance(graph, CompleteGraph)
        bound = _at_nodes(graph.costs.cheapest(2), task.whole.need[1:])
    else:
        is_reduced = not task.is_link.any()
        core = task.core if is_reduced else task.whole
        ends = np.append(core.one, core.other)
        lists = cheapest_first(ends, np.roll(ends, len(core.one)), np.tile(core.cost, 2), len(core.need))
        need = np.minimum(core.need, PROTECTED if is_reduced else TERMINAL)
        need[0] = 0
        bound = core.paid + _at_nodes(lists, need)
    incumbent.raise_bound(bound * (1 - _ROUNDING), "preprocessing")


def _at_nodes(lists: Lists, need: Ints) -> float:
    nodes = np.flatnonzero(need)
    costs: Floats = lists.cost[lists.start[nodes]] + lists.cost[lists.start[nodes] + need[nodes] - 1]
    return float(costs.sum()) / 2


def _tree_bound(task: ProtectionTask, scope: Scope) -> Subproblem:
    """The tree also shows what protection costs."""
    problem = task.problem
    tree = HopTree(problem.graph, roots=problem.roots, terminals=problem.terminals, leaves=problem.leaves)
    inner = scope.incumbent.inner(tree)
    inner.allow(_IMPLICIT_TREE_WORK if task.implicit else _TREE_WORK)
    with scope.incumbent.stats.phase("without_protection"):
        scope.solve(inner)
    if inner.objective is not None:
        scope.incumbent.stats.lower("tree", inner.objective)
        scope.incumbent.submit(inner.design, "tree without protection")
    yield NewBound(inner.full_bound, "tree without protection")


def _has_distant_sites(core: Core) -> bool:
    sites = int(np.count_nonzero(core.need == PROTECTED))
    return sites > 0 and len(core.need) >= NODES_A_SITE * sites and sites * len(core.cost) <= _MOST_PRICED


def _solve_on_paths(model: LoopModel, scope: Scope) -> Subproblem:
    model.paths = PathLp(model.core)
    for _ in range(_PATH_ROUNDS):
        with scope.incumbent.stats.phase("first_order"):
            is_solved = model.paths.improve()
        scope.spend(model.paths.work)
        yield NewBound(-math.inf, "preprocessing")
        if is_solved:
            break
    if scope.guide is not None:
        scope.guide(model.hint_of(model.paths.edge_values))


def _prove(task: ProtectionTask, scope: Scope) -> Subproblem:
    incumbent = scope.incumbent
    with incumbent.stats.phase("model"):
        model = LoopModel(task, scope.reduce)
    if model.is_reduced and _has_distant_sites(model.core):
        yield from _solve_on_paths(model, scope)
    with incumbent.stats.phase("model"):
        relaxation = Relaxation(model, incumbent, fixing=scope.reduce)
    incumbent.stats.grow("columns", relaxation.free)
    yield from tighten(relaxation, scope)
    incumbent.stats.grow("columns_after_fixing", relaxation.free)
    yield from finish(relaxation, scope)


PROTECTED_OUT_OF_REACH = Method("reach test", _screen, keeps=[Roots, Leaves], ignores=[Protection])
DEGREE_BOUND = Method("degree bound", _degree_bound, keeps=[Roots, Leaves, Protection])
WITHOUT_PROTECTION = Method("tree without protection", _tree_bound, keeps=[Roots, Leaves], ignores=[Protection])
PROTECTION_PROOF = Method("loop cuts", undivided(_prove), keeps=[Roots, Leaves, Protection])
