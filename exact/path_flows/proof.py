"""The proof of a rooted tree whose limit is on length, or on so many hops that a layered graph would be too large.

It bounds the tree on the flat graph, which ignores the limits, and adds a path flow for each node that the LP reaches
too late. Every model on the way is a relaxation, and path cuts make the last one exact.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Generic, NamedTuple, cast

import numpy as np

from exact.arborescence.digraph import Digraph
from exact.arborescence.layered import flat_graph
from exact.arborescence.proof import ArborescenceProof
from exact.first_order.branching import finish, tighten
from exact.first_order.relaxation import Relaxation
from exact.path_flows.contracted import Contracted
from exact.path_flows.model import PathFlowModel
from exact.path_flows.networks import flow_network
from exact.path_flows.windows import ResourceWindows
from exact.scope import Scope, Subproblem
from instances.arrays import Bools, Floats, mask
from instances.granularity import Bound
from instances.graphs.algorithms.trees import add_down, breadth_first, tree_edges
from instances.methods import Method
from instances.rules import Diameter, HopLimit, Leaves, LengthLimit
from instances.tasks.tree import Task


class PathFlowTuning(NamedTuple):
    rounds: int = 3  # Of the LP, between two looks for late nodes.
    # PDHG iterations in a round. Each one moves a dual price along one arc, so a round must be several times as long as
    # the longest path.
    iterations: int = 600
    # A new flow stands for all nodes whose paths follow that of its goal for this share of the way. They get none.
    branch: float = 0.6
    flows: int = 3  # The least number that is added at a time.
    transitions: int = 20_000  # The most in one flow with a state for each number of hops.
    columns: int = 400_000  # The most in all flows.
    few_decisions: int = 600  # With fewer free binary columns the LP is mostly flows, which the simplex method suits.
    flow_leniency: float = 20  # SCIP then takes this many times its usual number of columns.
    path_cuts: int = 5  # After so many rounds of them, SCIP is stopped for more flows.


TUNING = PathFlowTuning()


NewProof = Callable[[Task, Scope], ArborescenceProof[Task]]


class PathFlowProof(Generic[Task]):
    """The digraph, the dual ascent and the model without flows are those of an `ArborescenceProof`."""

    def __init__(self, new_proof: NewProof[Task], task: Task, scope: Scope) -> None:
        self.scope = scope
        self.incumbent = scope.incumbent
        self.contracted = Contracted(task, scope.reduce)
        self.flat = new_proof(self.contracted.task, scope)
        self.flat.fixed_cost = self.contracted.reduced.fixed_cost
        self.flat.lifted = self.contracted.lifted_hint

    def subproblem(self) -> Subproblem:
        scope = self.scope
        with self.incumbent.stats.phase("layering"):
            graph = self._digraph()
        ascended = yield from self.flat.ascended(graph)
        if ascended is None:
            return
        with self.incumbent.stats.phase("first_order"):
            model = PathFlowModel(self.flat.model(*ascended), self.contracted)
            relaxation = Relaxation(model, self.incumbent, fixing=scope.reduce)
            relaxation.by_residuals = True
        # New flows start the LP's count of rounds again. It is finished only once it has stalled with nobody late.
        while True:
            grown = False
            for count, bound in enumerate(tighten(relaxation, scope), 1):
                yield bound
                grown = count % TUNING.rounds == 0 and self._grow(model, relaxation)
                if grown:
                    break
            if not grown and not self._grow(model, relaxation):
                break
        decisions = np.count_nonzero(model.model.binary & (relaxation.lower < relaxation.upper))
        leniency = TUNING.flow_leniency if decisions < TUNING.few_decisions else 1.0
        yield from finish(relaxation, scope, leniency, self._close)

    def _digraph(self) -> Digraph:
        """The flat graph, without the arcs that are on no path within the limits."""
        task = self.contracted.task
        graph = flat_graph(self.flat.core, task.roots, reduce=False, most=self.flat.most_arcs)
        windows = ResourceWindows(graph, task, self.contracted.resources)
        usable = windows.passable(graph.wanted, np.ones(len(graph.tail), np.bool_)).arcs
        return self.flat.completed(graph.subgraph(usable))

    def _grow(self, model: PathFlowModel, relaxation: Relaxation) -> bool:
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

        model = cast(PathFlowModel, relaxation.formulation).fork()
        remainder = relaxation.remainder()
        path_cuts: float = TUNING.path_cuts
        while True:
            bound = branch_and_cut(model, scope, remainder, path_cuts)
            if bound == math.inf or path_cuts == math.inf or scope.incumbent.finished:
                return bound
            scope.report(bound, "scip")
            late = model.late_point
            model.late_point = None
            if late is None:  # Something else has stopped SCIP.
                path_cuts = math.inf
            elif self._add_flows(model, late, remainder.upper > 0):
                remainder = remainder.extended(model.model)
            else:
                path_cuts *= 4

    def _add_flows(self, model: PathFlowModel, point: Floats, alive: Bools) -> bool:
        """For the latest nodes in a solution of the LP, each far from the paths to the others that get a flow."""
        graph = model.graph
        count = len(model.flows)
        x = point[model.inner.x]
        alive = alive[model.inner.x]
        if model.flow_columns > TUNING.columns:
            return False
        with self.incumbent.stats.phase("layering"):
            # The paths that the LP uses most: the weight of a path is about the logarithm of its probability.
            weight = np.where(x > 0.01, 0.01 - np.log(np.clip(x, 0.01, 1)), np.inf)
            excess, parent = model.windows.excess(weight)
            tree = breadth_first(tree_edges(parent), 0, graph.size)
            is_copy = model.windows.is_copy
            is_goal = is_copy & self.flat.core.targets[np.where(is_copy, graph.origin, 0)]
            score = np.where(is_goal & (point[model.inner.y] > 0.05), excess, 0.0)
            score[[flow.goal for flow in model.flows]] = 0.0
            most = count + TUNING.flows + count // 4
            while score.max() > 0 and len(model.flows) < most and model.flow_columns <= TUNING.columns:
                goal = int(np.argmax(score))
                model.add_flow(goal, flow_network(goal, model.windows, alive, TUNING.transitions))
                top = goal
                while tree.depth[top] > TUNING.branch * tree.depth[goal]:
                    top = parent[top]
                below_top = mask(graph.size, [top]).astype(float)
                add_down(tree, below_top)
                score[below_top > 0] = 0.0
        return len(model.flows) > count


def by_path_flows(new_proof: NewProof[Task], task: Task, scope: Scope) -> list[Subproblem]:
    return [PathFlowProof(new_proof, task, scope).subproblem()]


def by_layers(new_proof: NewProof[Task], task: Task, scope: Scope) -> list[Subproblem]:
    """The proof on layered graphs, which turns to path flows if the layers prove useless."""
    proof = new_proof(task, scope)
    proof.without_layers = lambda rest: PathFlowProof(new_proof, rest, scope).subproblem()
    return proof.subproblems()


LAYERED_TREE = Method("layered graph", partial(by_layers, ArborescenceProof), keeps=[HopLimit, Diameter, Leaves])
PATH_FLOW_TREE = Method("path flows", partial(by_path_flows, ArborescenceProof), keeps=[HopLimit, LengthLimit, Leaves])
