"""What each family of problems does in each phase. Solvers are imported only when a problem needs them."""

from functools import singledispatch
from typing import Any

import numpy as np

from exact.scope import Scope, best_first
from heuristics.search import Search
from hybrid.bounds import bound_ring, bound_tree
from hybrid.preprocess import reduced
from instances.incumbent import Incumbent
from instances.problems import RingStar
from instances.task import TreeTask, tree_task


@singledispatch
def prepare(problem: Any, incumbent: Incumbent, reduce: bool) -> Any:
    """Reduce the problem and bound it cheaply. Return the task that the later phases work on."""
    task = tree_task(problem)
    incumbent.stats.size |= {"nodes": task.graph.size, "edges": problem.graph.edges.count}
    task = reduced(task, incumbent) if reduce else task
    incumbent.stats.size["edges_after_preprocessing"] = task.graph.edges.count
    bound_tree(task, incumbent)
    return task


@prepare.register
def _prepare_ring(problem: RingStar, incumbent: Incumbent, reduce: bool) -> RingStar:
    incumbent.stats.size["nodes"] = len(problem.nodes)
    bound_ring(problem, incumbent)
    return problem


@singledispatch
def search_for(task: Any, incumbent: Incumbent, random: np.random.Generator) -> Search:
    if task.service is not None:
        from heuristics.facility_search import FacilitySearch

        return FacilitySearch(task, incumbent, random)
    if task.clustered or (task.required.all() and task.prize is None and task.levels <= 12):
        from heuristics.level_search import LevelSearch

        return LevelSearch(task, incumbent, random)
    from heuristics.path_search import PathSearch

    return PathSearch(task, incumbent, random)


@search_for.register
def _search_ring(task: RingStar, incumbent: Incumbent, random: np.random.Generator) -> Search:
    from heuristics.ring_search import RingSearch

    return RingSearch(task, incumbent, random)


@singledispatch
def prove(task: Any, scope: Scope) -> None:
    """The default exact search."""
    raise TypeError(f"no exact search is registered for {type(task).__name__}")


@prove.register
def _prove_tree(task: TreeTask, scope: Scope) -> None:
    from exact.facility_strategy import facility_parts
    from exact.tree_strategy import tree_parts

    best_first((tree_parts if task.service is None else facility_parts)(task, scope), scope)


@prove.register
def _prove_ring(task: RingStar, scope: Scope) -> None:
    from exact.ring_strategy import ring_part

    best_first([ring_part(task, scope)], scope)
