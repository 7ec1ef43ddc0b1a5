"""The default way to prove a rooted tree whose limit is on length, or too long to be layered whole."""

from collections.abc import Callable
from typing import Generic, NamedTuple

import numpy as np

from exact.first_order.branching import finish, tighten
from exact.first_order.relaxation import Relaxation
from exact.scope import Part, Scope
from exact.trees.contracted import Contracted
from exact.trees.layered import flat_graph
from exact.trees.routed import RoutedModel
from exact.trees.strategy import TreeStrategy
from exact.trees.windows import Windows
from instances.arrays import mask
from instances.graphs.trees import add_down, tree_edges, walk
from instances.tasks.tree import Task, TreeTask


class DeepTuning(NamedTuple):
    levels: int = 30  # With fewer, the layered graph is small enough, and its bound is better.
    rounds: int = 3  # Of the LP, between two looks for late nodes.
    iterations: int = 600  # A round. News travels one arc along a flow in each.
    branch: float = 0.6  # New flows go to nodes whose paths part within this share of their length.
    flows: int = 3  # Added at a time.
    steps: int = 20_000  # Of one flow with a stop for each number of hops.
    columns: int = 400_000  # Of all flows.


TUNING = DeepTuning()


class DeepProof(Generic[Task]):
    def __init__(self, strategy: Callable[[Task, Scope], TreeStrategy[Task]], task: Task, scope: Scope) -> None:
        self.scope, self.incumbent, self.contracted = scope, scope.incumbent, Contracted(task, scope.reduce)
        self.strategy = strategy(self.contracted.task, scope)
        self.strategy.fixed_cost, self.strategy.lifted = self.contracted.shrunk.fixed_cost, self.contracted.lifted_hint

    def part(self) -> Part:
        strategy, scope, task = self.strategy, self.scope, self.contracted.task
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
            relaxation.polish, relaxation.by_residuals = model.polished, True
        while True:
            for count, step in enumerate(tighten(relaxation, scope), 1):
                yield step
                if count % TUNING.rounds == 0 and self._add_flows(model, relaxation):
                    break
            else:
                if not self._add_flows(model, relaxation):
                    yield from finish(relaxation, scope)

    def _add_flows(self, model: RoutedModel, relaxation: Relaxation) -> bool:
        """For the latest nodes in the LP solution, each far from the paths to those that have a flow."""
        graph, count = model.graph, len(model.flows)
        x, alive = relaxation.x[model.inner.x], relaxation.alive[model.inner.x]
        if sum(len(flow.columns) for flow in model.flows) > TUNING.columns:
            return False
        with self.incumbent.stats.phase("layering"):
            excess, parent = model.windows.excess(np.where(x > 0.01, 0.01 - np.log(np.clip(x, 0.01, 1)), np.inf))
            goals = model.windows.inner & self.strategy.core.targets[np.where(model.windows.inner, graph.origin, 0)]
            score = np.where(goals & (relaxation.x[model.inner.y] > 0.05), excess, 0.0)
            score[[flow.goal for flow in model.flows]] = 0.0
            walked = walk(tree_edges(parent), 0, graph.size)
            while score.max() > 0 and len(model.flows) < count + TUNING.flows + count // 4:
                goal = top = int(np.argmax(score))
                model.add_flow(goal, model.windows.corridor(goal, alive, TUNING.steps))
                while walked.depth[top] > TUNING.branch * walked.depth[goal]:
                    top = parent[top]
                below = mask(graph.size, [top]).astype(float)
                add_down(walked, below)
                score[below > 0] = 0.0
            if len(model.flows) > count:
                relaxation.grow()
                relaxation.iterations = TUNING.iterations
        return len(model.flows) > count


def is_deep(task: TreeTask) -> bool:
    return task.max_length < np.inf or (task.diameter is None and task.can_bind and task.levels >= TUNING.levels)


def default_parts(strategy: Callable[[Task, Scope], TreeStrategy[Task]], task: Task, scope: Scope) -> list[Part]:
    if is_deep(task):
        return [DeepProof(strategy, task, scope).part()]
    layered = strategy(task, scope)
    layered.without_layers = lambda rest: DeepProof(strategy, rest, scope).part()
    return layered.parts()
