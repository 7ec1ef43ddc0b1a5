"""The flow model of a tree with loads: a flow for each commodity in each size of cable on each arc.

This is the extended formulation of Croxton, Gendron and Magnanti (2007). A commodity's flow in a pipe is at most the
pipe's value, so a fraction of a thick pipe cannot carry the whole of any terminal's demand. That is what the
load-indexed model allows, and why it is weak on streets. This module holds what no round and no branch changes.
"""

import copy
from typing import NamedTuple

import numpy as np

from exact.first_order.pdhg import transposed
from exact.load_flows.core import SOURCE_NODE, Core, core_of
from exact.load_flows.districts import Districts
from exact.load_flows.moats import Moats
from exact.load_flows.physical import PhysicalSizes
from exact.load_flows.services import NO_SERVICES, HangingTrees, Services
from exact.load_flows.sizes import by_arc, sizes_of
from exact.loads.arc_rows import degree_rows
from exact.loads.columns import Columns
from exact.models.rows import NO_ROWS, Rows, activities, linear, stack
from instances.arrays import Bools, Floats, indices, matches
from instances.tasks.loads.prices import NEVER_FREE
from instances.tasks.loads.valuation import Valuation

_RESERVE = 1.1


class PipeTerms(NamedTuple):
    """By arc and size. A pipe costs `price + per_load * load + per_weight * weight + overflow * (its overload)`."""

    price: Floats
    per_load: Floats
    capacity: Floats
    overflow: Floats
    per_weight: Floats


class FlowModel:
    """Its rows have a column for each arc of the core, and with optional customers one for each node after those."""

    def __init__(
        self,
        columns: Columns,
        trees: HangingTrees | None,
        valuation: Valuation,
        physical: PhysicalSizes | None = None,
        *,
        is_finest: bool = False,
    ) -> None:
        """With `is_finest`, each terminal will be a commodity, and the rows that only districts need are left out."""
        task = columns.task
        self.columns = columns
        self.trees = trees
        self.valuation = valuation
        self.physical = physical
        self.has_moats = False
        # The weight of the prizes may still rise, and larger loads pay then.
        reserve = valuation.weighted(_RESERVE * valuation.weight) if valuation.has_free_weight else valuation
        self._prize_weight = reserve.weight
        core = core_of(columns, trees, reserve.weight, physical)
        self.core = core
        self.least_cost = core.prices.at(task.tariffs, np.array(task.least_load))
        self.districts = Districts(core, self.least_cost)
        self.load_unit = float(np.bincount(core.block, core.demand).max(initial=1))
        self.terms, self.least_load = self._pipe_terms() if physical is None else self._physical_terms(physical)
        self.possible = self.least_load <= core.prices.most[:, None]
        self.size_count = self.possible.shape[1]
        self.band = np.zeros(self.size_count, np.int64) if physical is None else physical.planes.band  # By size.
        children = degree_rows(columns)
        children = self._on_core(children.take(np.arange(columns.size, children.size, dtype=np.int64)))
        own_rows = [_parent_rows(core), NO_ROWS if trees is None else _service_rows(core)]
        self.node_rows = sum(rows.size for rows in own_rows)
        self.rows = stack([*own_rows, NO_ROWS if is_finest else _feeding_rows(core), children])
        self.column_count = len(self.least_cost) + own_rows[1].size
        self.by_column = transposed(self.rows, np.zeros(self.column_count), np.zeros(self.column_count))
        positive = self.least_cost[self.least_cost > 0]
        self.cost_unit = float(np.median(positive)) if len(positive) else columns.dearest / columns.size or 1.0

    @property
    def weighted(self) -> Bools:
        """By node of the task: whether its path drop may have a weight. Those in hanging trees are not seen."""
        return self.columns.task.customers if self.trees is None else self.trees.has_customers

    def reweighted(self, weight: Floats) -> "FlowModel":
        """The same pipes and rows, with these weights of the path drops."""
        assert self.physical is not None
        other = copy.copy(self)
        other.physical = self.physical.reweighted(weight)
        other.core = core_of(self.columns, self.trees, self._prize_weight, other.physical)
        other.districts = Districts(other.core, self.least_cost)
        return other

    def with_moats(self, moats: Moats) -> "FlowModel":
        """The moats are paid in advance, and taken off the pipes that cross them. No tree becomes dearer."""
        other = copy.copy(self)
        other.terms = self.terms._replace(price=self.terms.price - moats.width[:, None])
        other.core = self.core._replace(constant=self.core.constant + moats.total)
        other.has_moats = True
        return other

    def services(self, weight: float) -> Services:
        """Their nodes are those of the core."""
        services = NO_SERVICES if self.trees is None else self.trees.services(weight)
        services = services._replace(node=np.searchsorted(self.core.node, services.node))
        if self.physical is None:
            return services
        # A node's path drop weighs as much as it is served, and so much of its limit is refunded.
        refund = self.physical.limit * self.core.amounts.weight[services.node] * self.parts(services)
        return services._replace(cost=services.cost - refund)

    def parts(self, services: Services) -> Floats:
        """By service: its part of its node's demand in the core. Any load beyond that is left out."""
        demand = self.core.demand[services.node]
        return np.where(demand > 0, np.minimum(services.load, demand) / np.maximum(demand, 1), 1.0)

    def _pipe_terms(self) -> tuple[PipeTerms, Floats]:
        """Also the least load of each pipe, which is infinite where there is no such size."""
        task = self.columns.task
        prices = self.core.prices
        tariffs = task.tariffs[: 1 + prices.tariff.max(initial=0)]
        sizes = by_arc([sizes_of(tariff, float(task.demand.sum())) for tariff in tariffs], prices.tariff)
        cabled = prices.cabled[:, None]
        own_capacity = np.minimum(prices.most, self.load_unit)[:, None]
        has_own = (cabled == 0) | (own_capacity <= sizes.capacity)
        terms = PipeTerms(
            price=prices.digging[:, None] + cabled * sizes.price,
            per_load=cabled * sizes.slope,
            capacity=np.where(has_own, own_capacity, sizes.capacity),
            overflow=np.where(has_own, np.inf, np.where(has_own, 1.0, cabled) * sizes.overflow),
            per_weight=np.zeros(sizes.price.shape),
        )
        sizes.least_load[prices.cabled == 0, 1:] = np.inf  # An arc that needs no cable has only its own capacity.
        if (prices.free == NEVER_FREE).all():
            return terms, sizes.least_load
        # An existing link that stays is one more size, before the others.
        nothing = np.zeros(len(prices.free))
        kept = PipeTerms(nothing, nothing, np.clip(prices.free, 0, own_capacity[:, 0]), nothing + np.inf, nothing)
        terms = PipeTerms(*(map(np.column_stack, zip(kept, terms))))
        return terms, np.insert(sizes.least_load, 0, np.where(prices.free == NEVER_FREE, np.inf, 0.0), axis=1)

    def _physical_terms(self, physical: PhysicalSizes) -> tuple[PipeTerms, Floats]:
        """A load is at most its sum of demands. Only new links pay by the planes, and the others by their tariffs."""
        task = self.columns.task
        prices = self.core.prices
        planes = physical.planes
        least_load = np.where(planes.band > 0, np.floor(physical.bottom[planes.band] * (1 - 1e-9)) + 1, 0.0)
        cabled = (prices.cabled * prices.is_plain)[:, None]
        by_tariff = np.column_stack([prices.at(task.tariffs, np.array(load)) for load in least_load.tolist()])
        most = np.minimum(
            physical.top[planes.band], prices.most[:, None] + (0 if task.scale.is_exact else self.columns.size)
        )
        terms = PipeTerms(
            price=np.where(prices.is_plain[:, None], prices.digging[:, None] + cabled * planes.price, by_tariff),
            per_load=cabled * planes.per_load,
            capacity=np.maximum(most - physical.constant[planes.band], 0.0),
            overflow=np.full(most.shape, np.inf),
            per_weight=cabled * planes.per_weight,
        )
        # Without a plane to choose, one size in each band is enough.
        return terms, np.where((cabled > 0) | (np.diff(planes.band, prepend=-1) > 0), least_load, np.inf)

    def _on_core(self, rows: Rows) -> Rows:
        """Rows on the arcs of the columns, in which each arc has the value of its chain, and a bridge is used."""
        bridged = activities(rows, self.core.is_bridge.astype(float))
        row = np.repeat(indices(rows.size), np.diff(rows.start))
        terms = row, self.core.owner[rows.column], rows.value
        return linear(rows.size, terms, lower=rows.lower - bridged, upper=rows.upper - bridged)


def _parent_rows(core: Core) -> Rows:
    """Row v gives node v its one parent, or a junction at most one."""
    terms = core.arcs.head, indices(len(core.arcs.head)), 1
    return linear(core.size, terms, lower=np.where(core.is_terminal, 1, -np.inf), upper=1)


def _service_rows(core: Core) -> Rows:
    """Row v gives customer v a service as far as an arc enters it."""
    row = np.where(core.is_customer, indices(core.size), -1)
    arcs = len(core.arcs.head)
    terms = (row[core.arcs.head], indices(arcs), 1), (row, arcs + indices(core.size), -1)
    return linear(core.size, *terms, lower=0, upper=0)


def _feeding_rows(core: Core) -> Rows:
    """An arc needs another into its tail that is not its own reverse. Flows of large districts do not imply that."""
    arcs = core.arcs
    inner = np.flatnonzero((arcs.tail != SOURCE_NODE) & (core.reverse >= 0))
    row, entering = matches(arcs.tail[inner], arcs.head)
    entering = np.where(entering == core.reverse[inner[row]], -1, entering)
    return linear(len(inner), (row, entering, 1), (indices(len(inner)), inner, -1), lower=0)
