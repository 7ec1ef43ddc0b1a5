"""The default way to prove a rooted tree whose limit is on length, or too long to be layered whole."""

import math
from collections.abc import Callable
from typing import Generic, NamedTuple, cast

import numpy as np

from exact.arborescence.layered import flat_graph
from exact.arborescence.strategy import TreeStrategy
from exact.first_order.branching import finish, tighten
from exact.first_order.relaxation import Relaxation
from exact.path_flows.contracted import Contracted
from exact.path_flows.model import RoutedModel
from exact.path_flows.networks import corridor_to
from exact.path_flows.windows import Windows
from exact.scope import Part, Scope
from instances.arrays import Bools, Floats, mask
from instances.granularity import Bound
from instances.graphs.algorithms.trees import add_down, tree_edges, walk
from instances.tasks.tree import Task, TreeTask


class DeepTuning(NamedTuple):
    levels: int = 30  # With fewer, the layered graph is small enough, and its bound is better.
    rounds: int = 3  # Of the LP, between two looks for late nodes.
    iterations: int = 600  # A round. News travels one arc along a flow in each.
    branch: float = 0.6  # New flows go to nodes whose paths part within this share of their length.
    flows: int = 3  # Added at a time.
    steps: int = 20_000  # Of one flow with a stop for each number of hops.
    columns: int = 400_000  # Of all flows.
    few_decisions: int = 600  # With fewer free binary columns, the LP is mostly flows, which the simplex method suits,
    flow_leniency: float = 20  # so SCIP takes this many times its usual load.
    path_cuts: int = 5  # After so many rounds of them, SCIP is stopped for more flows.


TUNING = DeepTuning()


class DeepProof(Generic[Task]):
    def __init__(self, strategy: Callable[[Task, Scope], TreeStrategy[Task]], task: Task, scope: Scope) -> None:
        self.scope = scope
        self.incumbent = scope.incumbent
        self.contracted = Contracted(task, scope.reduce)
        self.strategy = strategy(self.contracted.task, scope)
        self.strategy.fixed_cost = self.contracted.shrunk.fixed_cost
        self.strategy.lifted = self.contracted.lifted_hint

    def part(self) -> Part:
        strategy = self.strategy
        scope = self.scope
        task = self.contracted.task
        with self.incumbent.stats.phase("layering"):
            graph = flat_graph(strategy.core, task.roots, reduce=False, most=strategy.room)
            usable = Windows(graph, task, self.contracted.limits).passable(
                graph.wanted, np.ones(len(graph.tail), np.bool_)
            )[0]
            graph = strategy.completed(graph.subgraph(usable))
        ascended = yield from strategy.ascended(graph)
        if ascended is None:
            return
        with self.incumbent.stats.phase("first_order"):
            model = RoutedModel(strategy.model(*ascended), self.contracted)
            relaxation = Relaxation(model, self.incumbent, fixing=scope.reduce)
            relaxation.polish = model.polished
            relaxation.by_residuals = True
        while True:
            for count, step in enumerate(tighten(relaxation, scope), 1):
                yield step
                if count % TUNING.rounds == 0 and self._grow(model, relaxation):
                    break
            else:
                if not self._grow(model, relaxation):
                    decisions = np.count_nonzero(model.model.binary & (relaxation.lower < relaxation.upper))
                    leniency = TUNING.flow_leniency if decisions < TUNING.few_decisions else 1.0
                    yield from finish(relaxation, scope, leniency, self._close)

    def _grow(self, model: RoutedModel, relaxation: Relaxation) -> bool:
        if not self._add_flows(model, relaxation.x, relaxation.alive):
            return False
        relaxation.grow()
        relaxation.iterations = TUNING.iterations
        return True

    def _close(self, relaxation: Relaxation, scope: Scope) -> Bound:
        """Run SCIP, and start it again with more flows whenever it keeps finding trees that break a limit.

        A path cut forbids one path, and there can be exponentially many to the same node. Its flow forbids them all.
        """
        from exact.scip.driver import branch_and_cut  # Many problems are closed without ever loading SCIP.

        model = cast(RoutedModel, relaxation.formulation).fork()
        part = relaxation.remainder()
        patience: float = TUNING.path_cuts
        while True:
            bound = branch_and_cut(model, scope, part, patience)
            if bound == math.inf or patience == math.inf or scope.incumbent.finished:
                return bound
            scope.report(bound, "scip")
            late = model.late_point
            model.late_point = None
            if late is None:
                patience = math.inf
            elif self._add_flows(model, late, part.upper > 0):
                part = part.extended(model.model)
            else:
                patience *= 4

    def _add_flows(self, model: RoutedModel, point: Floats, alive: Bools) -> bool:
        """For the latest nodes in a solution of the LP, each far from the paths to the others that get a flow."""
        graph = model.graph
        count = len(model.flows)
        x = point[model.inner.x]
        alive = alive[model.inner.x]
        if sum(len(flow.columns) for flow in model.flows) > TUNING.columns:
            return False
        with self.incumbent.stats.phase("layering"):
            excess, parent = model.windows.excess(np.where(x > 0.01, 0.01 - np.log(np.clip(x, 0.01, 1)), np.inf))
            goals = model.windows.inner & self.strategy.core.targets[np.where(model.windows.inner, graph.origin, 0)]
            score = np.where(goals & (point[model.inner.y] > 0.05), excess, 0.0)
            score[[flow.goal for flow in model.flows]] = 0.0
            walked = walk(tree_edges(parent), 0, graph.size)
            while score.max() > 0 and len(model.flows) < count + TUNING.flows + count // 4:
                goal = top = int(np.argmax(score))
                model.add_flow(goal, corridor_to(goal, model.windows, alive, TUNING.steps))
                while walked.depth[top] > TUNING.branch * walked.depth[goal]:
                    top = parent[top]
                below = mask(graph.size, [top]).astype(float)
                add_down(walked, below)
                score[below > 0] = 0.0
        return len(model.flows) > count


def is_deep(task: TreeTask) -> bool:
    return task.max_length < np.inf or (task.diameter is None and task.can_bind and task.levels >= TUNING.levels)


def default_parts(strategy: Callable[[Task, Scope], TreeStrategy[Task]], task: Task, scope: Scope) -> list[Part]:
    if is_deep(task):
        return [DeepProof(strategy, task, scope).part()]
    layered = strategy(task, scope)
    layered.without_layers = lambda rest: DeepProof(strategy, rest, scope).part()
    return layered.parts()
