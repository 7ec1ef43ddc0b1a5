"""The LP of the flow model, its bound, and its branches.

A round iterates on the pipes that are in use or nearly pay, and then prices all pipes. The bound is Lagrangian: with
the conservation of flow and the rows on arcs priced, each node takes its best pipe. So it holds for any multipliers.

The LP knows nothing of hops, lengths and crossings. A branch ends with a single tree, which the checker judges, or
with a small load-indexed model in SCIP. Both keep every rule.
"""

import copy
import math
from collections.abc import Callable
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from exact.first_order.pdhg import lagrangian
from exact.knapsack import Items
from exact.load_flows.core import SOURCE_NODE
from exact.load_flows.model import FlowModel
from exact.load_flows.pricing import Earners, Gains, price_physical_pipes, price_pipes
from exact.load_flows.working import WorkingPipes
from exact.loads.arc_rows import degree_rows
from exact.loads.model import LoadModel
from exact.loads.separation import Separator
from exact.loads.sized import model_of
from exact.models.model import Remainder, values_of
from instances import rates
from instances.arrays import Bools, Floats, best_of_each, indices, least_by
from instances.graphs.algorithms.paths import FAR, hop_counts
from instances.graphs.algorithms.trees import add_down
from instances.graphs.costs import cheapest_first
from instances.incumbent import Incumbent
from instances.rules import HopLimit, LengthLimit, NoCrossings
from instances.solution import Design
from instances.tasks.hint import Hint


class FlowTuning(NamedTuple):
    weight: float = 0.2  # Of the multipliers' steps, for each typical arc that the tree has for a commodity.
    weight_with_moats: float = 0.06
    margin: float = 0.02  # A pipe joins the working set if it lacks less than this share of its arc's least cost.
    entering: int = 3  # The most that join on one arc. While the potentials are rough, all sizes seem to pay.
    scip_choices: int = 12  # With so few arcs left beyond one for each node, SCIP is faster than branching here.
    scip_columns: int = 2000  # It is not if its model has more columns than this.
    blind_columns: int = 15_000  # The same under a rule that this LP does not see, and that branching finds late.
    least_weight: float = 0.01  # Of a path drop, as a share of the mean.
    half_served: float = 0.1
    split: float = 0.02  # A node is fed from two sides if the lesser brings this much.


TUNING = FlowTuning()
_ROUNDING = 1e-12  # Relative to the sizes of all terms in the bound.


class FlowRelaxation:
    """The pipes that are still alive, and the current primal and dual point."""

    added = 0  # It has no cuts.

    def __init__(self, model: FlowModel, width: int, incumbent: Incumbent, *, fixing: bool) -> None:
        self.model = model
        self.incumbent = incumbent
        self.valuation = model.valuation
        self.alive = model.possible.copy()
        self.is_terminal = model.core.is_terminal
        self.bound = -math.inf
        self.primal_value = 0.0
        self.work = 0.0
        self._fixing = fixing
        self._commodities = model.districts.commodities(width, model.physical)
        self._drop_unreachable()
        self._start()

    def _start(self) -> None:
        self._cost = math.nan  # Of the point's network.
        working = WorkingPipes.none(self.model, self._commodities, self.model.rows)
        self.working = working.with_services(self.model.services(self.valuation.weight))
        self._require(self.is_terminal)
        self._price(self.working.point.potential, self.working.point.row_y)
        self._renew_pipes(with_largest=True)

    @property
    def free(self) -> int:
        return int(np.count_nonzero(self.alive))

    @property
    def nbytes(self) -> int:
        return self.working.point.flow.nbytes + self.working.point.potential.nbytes + 4 * self._regret.nbytes

    @property
    def arc_values(self) -> Floats:
        """By arc of the core."""
        return np.bincount(self.working.arc, self.working.point.projected, len(self.alive)).astype(float)

    def _on_columns(self, values: Floats, is_served: Bools | None = None) -> Floats:
        """The hanging trees serve these nodes, or by default those of each node's most used service."""
        model = self.model
        on_columns = np.append(values_of(values, model.core.owner) + model.core.is_bridge, 0.0)
        services = self.working.services
        if model.trees is not None and services.fronts is not None:
            if is_served is None:
                used = self.working.point.projected_service
                most_used = best_of_each(services.node, -used)
                is_in = np.bincount(services.node, used)[services.node[most_used]] > 0.5
                is_served = services.fronts.nodes_of(services.way[most_used[is_in]])
            hanging = model.trees.forest.order
            on_columns[model.columns.arcs_between(model.trees.forest.parent[hanging], hanging)] = is_served[hanging]
        return on_columns[:-1]

    def whole_design(self) -> Design | None:
        return self.model.columns.whole_design(self._on_columns(self.arc_values))

    def hint(self) -> Hint:
        return self.model.columns.hint(self._on_columns(self.arc_values))

    def improve(self) -> None:
        """One round: iterate, bound, fix, and renew the working pipes."""
        self.incumbent.stats.counts["first_order_rounds"] += 1
        self.work = 0.0
        if self.bound == math.inf or not len(self.working.keys):
            return
        self.valuation = self.valuation.adapted(self._cost)
        prize_weight = self.valuation.weight
        self.working = self.working.with_services(self.model.services(prize_weight))
        with np.errstate(all="ignore"):
            means, self.work = self.working.iterate(self._weight(), prize_weight, self.incumbent.deadline)
            self._cost = self.model.core.constant + self.working.cost
            collected = float((self.working.services.prize * self.working.point.projected_service).sum())
            self.primal_value = self.valuation.bound(self._cost + prize_weight * (self.valuation.at_stake - collected))
        if self.incumbent.deadline.expired and self.working.is_large:
            return
        if not (math.isfinite(self._cost) and np.abs(means.mean_potential).max() < 1e30):
            self._start()  # The iterations have overflowed.
            return
        self._price(means.mean_potential, means.mean_y)
        self.fix()
        self._renew_pipes(with_largest=False)

    def reweigh(self, step: float) -> None:
        """A terminal's weight rises by a factor if its path drop in the point is over the limit, and else falls."""
        model = self.model
        core = model.core
        assert model.physical is not None
        customers = np.flatnonzero(core.is_customer)
        drops = core.bridge_drop.copy()
        drops[core.node[customers]] = self.working.drops[self._commodities.own[customers]]
        add_down(core.tops, drops)
        served = np.ones(len(drops))
        if model.trees is not None:
            parts = self.working.shares * self.working.point.projected_service
            served[core.node[customers]] = np.bincount(self.working.services.node, parts, core.size)[customers]
        excess = (drops / model.physical.limit - served)[:-1]
        weight = model.physical.amounts.weight
        # A weight that has vanished must be able to return.
        weight = np.maximum(weight, TUNING.least_weight * weight.sum() / model.weighted.sum() * model.weighted)
        self.model = model.reweighted(weight * np.exp(step * np.clip(excess, -1.0, 1.0)))
        self._commodities = self.model.districts.commodities(model.districts.finest, self.model.physical)
        self.working = self.working._replace(model=self.model, commodities=self._commodities)

    def _weight(self) -> float:
        """Potentials grow to about what the tree costs for each commodity."""
        model = self.model
        core = model.core
        cheapest = least_by(core.arcs.head, model.least_cost, core.size)[core.is_customer].sum()
        cost = (
            3 * cheapest
            if self.incumbent.design is None
            else self.valuation.mixed(self.incumbent.value) - core.constant
        )
        weight = TUNING.weight_with_moats if model.has_moats else TUNING.weight
        return weight * float(np.clip(cost / model.cost_unit / len(self._commodities.demand), 1.0, 1e6))

    def _price(self, potential: Floats, row_y: Floats) -> None:
        model = self.model
        core = model.core
        arcs = core.arcs
        commodities = self._commodities
        self.multipliers = potential, row_y
        # The rows for each node's one parent and service are kept and not priced. They only guide the working set.
        y = row_y * model.cost_unit
        parent_y = y[arcs.head, None]
        if model.trees is not None:
            parent_y = parent_y + y[core.size + arcs.head, None]
        y[: model.node_rows] = 0.0
        nothing = np.zeros(model.column_count)
        row_value, by_column = lagrangian(model.rows, y, nothing, nothing, nothing)
        surcharge = by_column[: len(arcs.tail)]
        cost = np.where(self.alive, model.terms.price + surcharge[:, None], np.inf)
        harmless = cost - parent_y - TUNING.margin * model.least_cost[:, None]
        harmless[:, 0] = np.where(self.alive[:, 0], 0.0, np.inf)
        gains = Gains(np.empty_like(cost), np.empty_like(cost), np.empty(len(cost)))
        items = Items(*(np.empty(commodities.width[SOURCE_NODE] + 1) for _ in range(2)))
        cells = commodities.width[arcs.head].sum()
        if model.physical is None:
            price_pipes(arcs, model.terms, commodities, potential, model.cost_unit, harmless, items, gains)
        else:
            earners = Earners(np.empty(len(items.earning), np.int64), np.empty(len(items.earning)))
            by_size = model.terms, model.band
            price_physical_pipes(
                arcs, *by_size, commodities, potential, model.cost_unit, harmless, earners, items, gains
            )
            cells *= 1 + model.size_count / 40
        self.work += rates.FLOW_PRICING(cells, cost.size)

        reduced_cost = cost - gains.gain
        paid = self._payments(potential)
        inside = least_by(arcs.head, reduced_cost.min(axis=1), core.size) + paid
        least = np.where(self.is_terminal, inside, np.minimum(inside, 0.0))
        constant = core.constant + self.valuation.weight * self.valuation.at_stake
        value = constant + row_value + float(least.sum())
        if value < math.inf:
            largest_potentials = model.cost_unit * float(np.abs(potential).sum(dtype=float))
            value -= _ROUNDING * (
                abs(constant) + float(np.abs(least).sum() + np.abs(paid).sum() + np.abs(surcharge).sum())
            )
            value -= _ROUNDING / 100 * largest_potentials
        # Under physics a tree may cost more than any does by the tariff.
        self._priced_bound = self.valuation.bound(value, math.inf if model.physical else model.columns.dearest)
        self.bound = max(self.bound, self._priced_bound)
        self._gains = gains
        self._slack = reduced_cost - parent_y
        self._regret = reduced_cost + (paid - np.nan_to_num(least, posinf=0.0))[arcs.head, None]
        self._regret_without = -least

    def _payments(self, potential: Floats) -> Floats:
        """By node, if it is in the tree: what it pays for its commodity, and for its best service."""
        model = self.model
        commodities = self._commodities
        customers = np.flatnonzero(model.core.is_customer)
        price = np.zeros(model.core.size)
        price[customers] = model.cost_unit * potential[commodities.own_cells(customers)].astype(float)
        if model.trees is None:
            return price * commodities.share
        services = self.working.services
        values = services.cost - self.valuation.weight * services.prize + price[services.node] * self.working.shares
        return np.where(model.core.is_customer, least_by(services.node, values, model.core.size), 0.0)

    def fix(self) -> None:
        """Delete the pipes that would lift the bound past the incumbent, and require the nodes whose loss would."""
        gap = self.valuation.leeway(self._priced_bound, self.incumbent.cutoff)
        if self._fixing and 0 <= gap < math.inf:
            gap += _ROUNDING * abs(self.valuation.mixed(self.incumbent.value))
            self.alive &= self._regret <= gap
            if self.model.trees is not None:
                self._require(self._regret_without > gap)
            self._drop_unreachable()

    def _require(self, nodes: Bools) -> None:
        self.is_terminal = self.is_terminal | nodes
        lower = self.working.rows.lower.copy()
        lower[np.flatnonzero(self.is_terminal)] = 1.0
        self.working = self.working._replace(rows=self.working.rows._replace(lower=lower))

    def _drop_unreachable(self) -> None:
        core = self.model.core
        live = np.flatnonzero(self.alive.any(axis=1))
        lists = cheapest_first(core.arcs.tail[live], core.arcs.head[live], np.zeros(len(live)), core.size)
        is_lost = hop_counts(lists, np.full(1, SOURCE_NODE, np.int64)) == FAR
        self.alive[is_lost[core.arcs.tail]] = False
        if (is_lost & self.is_terminal).any():
            self.bound = math.inf

    def _renew_pipes(self, *, with_largest: bool) -> None:
        """With the largest size of every arc, the working LP is feasible if the whole one is."""
        model = self.model
        arcs = indices(len(self.alive))
        slack = np.where(self.alive, self._slack, np.inf)
        can_be_filled = model.least_load <= self._gains.eager[:, None]
        is_wanted = can_be_filled & (slack < TUNING.margin * model.least_cost[:, None])
        is_wanted &= slack <= np.sort(slack, axis=1)[:, : TUNING.entering][:, -1:]
        is_wanted[arcs, slack.argmin(axis=1)] = True
        is_wanted.ravel()[self.working.keys[self.working.point.projected > 1e-4]] = True
        if with_largest:
            is_wanted[arcs, -1 - self.alive[:, ::-1].argmax(axis=1)] = True
        self.working = self.working.renewed(np.flatnonzero(is_wanted & self.alive), self._gains.toll)

    def branches(self, leniency: float) -> list[Callable[[], "FlowRelaxation"]]:
        """A node loses its most used arc in one branch, and all its others in the second.

        First come the customers that are half served: each is left out in one branch, and required in the other.
        """
        core = self.model.core
        head = core.arcs.head
        served = np.bincount(head, self.arc_values, core.size)
        doubt = np.minimum(served, 1 - served) * (core.is_customer & ~self.is_terminal)
        if doubt.max() > TUNING.half_served:
            node = int(np.argmax((doubt > TUNING.half_served) * doubt * np.sqrt(1 + core.demand)))
            return [partial(self._without, head == node), partial(self._without, head < 0, node)]
        live = self.alive.any(axis=1)
        choices = np.maximum(np.bincount(head[live], minlength=core.size) - 1, 0)
        if not choices.any():
            return []
        value = np.where(live, self.arc_values, 0.0)
        most_used = best_of_each(head, np.where(live, -value, np.inf))
        most_used = most_used[choices[head[most_used]] > 0]
        rest = np.bincount(head, value, core.size)[head[most_used]] - value[most_used]
        is_whole = rest.max() < TUNING.split
        if (is_whole or choices.sum() <= leniency * TUNING.scip_choices) and self.suits_scip:
            return []
        # A decision on much load moves the bound most.
        load = np.bincount(head[self.working.arc], self.working.point.load, core.size)[head[most_used]]
        doubt = np.where(is_whole, 1.0, np.where(rest < TUNING.split, 0.0, rest))
        arc = most_used[np.argmax(doubt * np.sqrt(np.maximum(load, 0) + 0.01))]
        is_chosen = indices(len(head)) == arc
        return [partial(self._without, arcs) for arcs in ((head == head[arc]) & ~is_chosen, is_chosen)]

    def _without(self, arcs: Bools, required: int = -1) -> "FlowRelaxation":
        child = copy.copy(self)
        child._require(indices(len(self.is_terminal)) == required)
        child.alive = self.alive & ~arcs[:, None]
        child._drop_unreachable()
        child._renew_pipes(with_largest=True)
        return child

    @property
    def _is_column_alive(self) -> Bools:
        return self._on_columns(self.alive.any(axis=1).astype(float), np.ones(self.model.columns.size, np.bool_)) > 0

    def only_tree(self) -> Design | None:
        """The tree that is left once no node has a choice of parents, unless there is still one of customers."""
        heads = self.model.core.arcs.head[self.alive.any(axis=1)]
        if len(np.unique(heads)) < len(heads) or self.model.trees is not None:
            return None
        columns = self.model.columns
        return columns.task.forest(columns.ends[self._is_column_alive])

    @property
    def suits_scip(self) -> bool:
        columns = self.model.columns
        arc, _ = columns.listed(columns.possible * self._is_column_alive)
        is_blind = columns.task.binding & {HopLimit, LengthLimit, NoCrossings}
        return len(arc) <= (TUNING.blind_columns if is_blind else TUNING.scip_columns)

    @cached_property
    def formulation(self) -> LoadModel:
        """What is left, as a model for SCIP. It is asked for only once the rounds have ended."""
        columns = self.model.columns
        separator = Separator(columns, np.random.default_rng(0))
        rows = degree_rows(columns)
        if self.model.trees is not None:
            required = self.model.core.node[self.is_terminal]
            rows.lower[required[~columns.task.is_root[required]]] = 1.0
        return model_of(columns, columns.possible * self._is_column_alive, rows, separator, self.incumbent)

    def remainder(self) -> Remainder:
        return self.formulation.model.whole()
