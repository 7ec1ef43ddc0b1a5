"""A bound for loads among many optional junctions of a complete graph: the flow LP, with its arcs found by pricing.

The LP runs on a few edges at each node, and has a commodity for each terminal. It only supplies potentials. Under any
potentials each node takes its cheapest pipe among all arcs, which is a bound. The arcs that are taken join the next LP,
and after three or four turns hardly any is missing.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from exact.load_flows.all_arcs import LARGEST_SUM, Market, cheapest_pipes
from exact.load_flows.model import FlowModel
from exact.load_flows.relaxation import FlowRelaxation
from exact.load_flows.sizes import sizes_of
from exact.loads.columns import columns_of
from exact.scope import NewBound, Scope, Subproblem
from instances import rates
from instances.arrays import Floats, Ints, indices
from instances.graphs.complete import CompleteGraph
from instances.graphs.exceptions import usable_exceptions
from instances.graphs.implicit.oracle import DistanceOracle
from instances.graphs.implicit.shortlist import edges_from, nearest_among
from instances.graphs.implicit.spanning import spanning_edges
from instances.methods import Method
from instances.rules import (
    Budget,
    Cables,
    Capacity,
    ExistingCapacity,
    HopLimit,
    Leaves,
    LengthLimit,
    MaxFeeders,
    NoCrossings,
    PathDrop,
    RootCapacity,
    Roots,
    Simultaneous,
)
from instances.tasks.loads import LoadTask
from instances.tasks.loads.valuation import Valuation
from instances.terms import Cabling

SOURCE = "flows on priced arcs"


class PricedFlowTuning(NamedTuple):
    neighbours: int = 5  # Of each node, in the first LP.
    near_terminals: int = 2  # Of each node, and of each terminal the next number.
    terminal_neighbours: int = 8
    entering: int = 3  # The most new arcs into a node in one turn.
    rounds: tuple[int, ...] = (2, 3, 4, 5, 8, 12, 20)  # Of the LP, by turn.
    rough_turns: int = 4  # In these the bound may fall as well as rise.
    # Thousands of junctions would each gain a little from rough potentials. So those shrink by this share, which falls
    # from turn to turn.
    shrinking: float = 0.07
    progress: float = 0.02  # The share of the gap that a later turn must close.


TUNING = PricedFlowTuning()
_SLICE_CELLS = 50_000_000
_ROUNDING = 1e-11


def priced_flow_bounds(task: LoadTask, scope: Scope) -> Subproblem:
    """All customers must be required."""
    most = min(task.new_link_capacity, float(task.demand.sum()))
    if not task.customers.any() or task.has_larger_existing_link:
        return
    incumbent = scope.incumbent
    flows = _PricedFlows(task, most, scope)
    best = -math.inf
    for turn, rounds in enumerate(TUNING.rounds):
        yield from flows.improve(rounds)
        bound = flows.bound(1 - TUNING.shrinking / (1 + turn))
        yield NewBound(bound, SOURCE)
        has_stalled = bound - best < TUNING.progress * (min(incumbent.value, 2 * bound) - bound)
        if incumbent.finished or (has_stalled and turn >= TUNING.rough_turns):
            return
        best = max(best, bound)


class _PricedFlows:
    def __init__(self, task: LoadTask, most: float, scope: Scope) -> None:
        graph = task.graph
        assert isinstance(graph, CompleteGraph)
        self.graph = graph
        self.scope = scope
        # An arc that a limit kept out of the LP would seem to pay for ever.
        self.task = replace(task, levels=graph.size + 1, path_limit=None)
        self.terminals = np.flatnonzero(task.customers)
        self.edges = _first_edges(task, graph)
        self.potential = np.zeros((graph.size, len(self.terminals)))
        self.parent_price = np.zeros(graph.size)  # The multiplier of each node's one parent.
        sizes = sizes_of(task.tariff, float(task.demand.sum()))
        is_leaf = (task.most_children <= 0) & ~task.is_root
        self.market = Market(
            oracle=DistanceOracle.of(graph.costs),
            sizes=sizes._replace(price=sizes.price + task.problem.trench),
            demand=task.demand[self.terminals],
            most_out=np.where(is_leaf, -1.0, most - task.demand),
            most_in=np.where(is_leaf, np.minimum(task.demand, most), most),
            potential=np.zeros((0, 0), np.int32),
            unit=1.0,
        )

    def improve(self, rounds: int) -> Subproblem:
        """Run the LP on the present edges, from the last multipliers."""
        incumbent = self.scope.incumbent
        with incumbent.stats.phase("model"):
            task = self.task.on_edges(self.graph.on_edges(self.edges))
            model = FlowModel(columns_of(task, reduce=False), None, Valuation.of(task), is_finest=True)
            relaxation = FlowRelaxation(model, model.districts.finest, incumbent, fixing=False)
        self.scope.spend(rates.FLOW_MODEL(task.graph.edge_count))
        core = model.core
        cells, node, terminal = relaxation.working.commodities.cells(core)
        is_known = np.isin(terminal, self.terminals)  # A node with terminals beyond it is a commodity too.
        cells, place = cells[is_known], (node[is_known], np.searchsorted(self.terminals, terminal[is_known]))
        relaxation.working.point.potential[cells] = self.potential[place] / model.cost_unit
        relaxation.working.point.row_y[1 : core.size] = self.parent_price[core.node[1:]] / model.cost_unit
        for _ in range(rounds):
            with incumbent.stats.phase("first_order"):
                relaxation.improve()
            self.scope.spend(relaxation.work)
            yield NewBound(-math.inf, SOURCE)
        potential, row_y = relaxation.multipliers
        self.potential[place] = model.cost_unit * potential[cells]
        self.potential[task.roots] = 0.0
        self.parent_price[core.node[1:]] = model.cost_unit * row_y[1 : core.size]

    def bound(self, factor: float) -> float:
        """Under the potentials times a factor. The cheapest arcs join the edges."""
        task = self.task
        size = self.graph.size
        unit = float(np.abs(self.potential).max()) * len(self.terminals) / LARGEST_SUM or 1.0
        market = self.market._replace(potential=(factor * self.potential / unit).astype(np.int32), unit=unit)
        least = np.where(task.customers, np.inf, 0.0)
        tails = np.repeat(indices(size)[:, None], TUNING.entering, axis=1)
        heads = np.flatnonzero(~task.is_root)
        for some in np.array_split(heads, len(heads) * market.potential.size // _SLICE_CELLS + 1):
            if self.scope.incumbent.finished:
                return -math.inf
            with self.scope.incumbent.stats.phase("pricing"):
                cheapest_pipes(market, some, least, tails)
            self.scope.spend(rates.ALL_PIPES(len(some) * size, len(some) * market.potential.size))
        self.edges = np.vstack((self.edges, edges_from(indices(size), tails)))
        paid: Floats = unit * market.potential[self.terminals, indices(len(self.terminals))]
        magnitude = np.abs(least[least < np.inf]).sum() + unit * np.abs(market.potential).sum(dtype=float) / 1000
        return float(least.sum() + paid.sum() - _ROUNDING * (magnitude + np.abs(paid).sum()))


def _first_edges(task: LoadTask, graph: CompleteGraph) -> Ints:
    nodes = indices(graph.size)
    terminals = np.flatnonzero(task.required)
    ends = [
        edges_from(nodes, nearest_among(graph.costs, nodes, nodes, TUNING.neighbours + 1)),
        edges_from(nodes, nearest_among(graph.costs, nodes, terminals, TUNING.near_terminals)),
        edges_from(terminals, nearest_among(graph.costs, terminals, terminals, TUNING.terminal_neighbours + 1)),
        edges_from(terminals, nearest_among(graph.costs, terminals, task.roots, 1)),
        spanning_edges(graph.costs, nodes),
        usable_exceptions(graph.costs),
    ]
    return np.vstack(ends)


PRICED_FLOWS = Method(
    SOURCE,
    priced_flow_bounds,
    keeps=[Roots, Capacity, Cables, Leaves],
    ignores=[
        HopLimit,
        LengthLimit,
        ExistingCapacity,
        RootCapacity,
        MaxFeeders,
        NoCrossings,
        Budget,
        PathDrop,
        Simultaneous,
    ],
    terms=[Cabling],
)
