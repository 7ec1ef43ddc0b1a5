"""The flow model of a tree with loads: a flow for each commodity in each size of cable on each arc.

This is the extended formulation of Croxton, Gendron and Magnanti (2007). A commodity's flow in a pipe is at most the
pipe's value, so a fraction of a thick pipe cannot carry the whole of any terminal's demand. That is what the
load-indexed model allows, and why it is weak on streets. This module holds what no round and no branch changes.
"""

from typing import NamedTuple

import numpy as np

from exact.first_order.pdhg import transposed
from exact.load_flows.core import SOURCE_NODE, Core, core_of
from exact.load_flows.districts import Districts
from exact.load_flows.services import NO_SERVICES, HangingTrees, Services
from exact.load_flows.sizes import by_arc, sizes_of
from exact.loads.arc_rows import degree_rows
from exact.loads.columns import Columns
from exact.models.rows import NO_ROWS, Rows, activities, linear, stack
from instances.arrays import Floats, indices, matches
from instances.tasks.loads.prices import NEVER_FREE
from instances.tasks.loads.valuation import Valuation

_RESERVE = 1.1


class PipeTerms(NamedTuple):
    """By arc and size. A pipe costs `price + per_load * load + overflow * (the load above capacity)`."""

    price: Floats
    per_load: Floats
    capacity: Floats
    overflow: Floats


class FlowModel:
    """Its rows have a column for each arc of the core, and with optional customers one for each node after those."""

    def __init__(self, columns: Columns, trees: HangingTrees | None, valuation: Valuation) -> None:
        task = columns.task
        self.columns = columns
        self.trees = trees
        self.valuation = valuation
        # The weight of the prizes may still rise, and larger loads pay then.
        reserve = valuation.weighted(_RESERVE * valuation.weight) if valuation.has_free_weight else valuation
        core = core_of(columns, trees, reserve.weight)
        self.core = core
        self.least_cost = core.prices.at(task.tariffs, np.array(task.least_load))
        self.districts = Districts(core, self.least_cost)
        self.load_unit = float(np.bincount(core.block, core.demand).max(initial=1))
        self.terms, self.least_load = self._pipe_terms()
        self.possible = self.least_load <= core.prices.most[:, None]
        self.size_count = self.possible.shape[1]
        children = degree_rows(columns)
        children = self._on_core(children.take(np.arange(columns.size, children.size, dtype=np.int64)))
        own_rows = [_parent_rows(core), NO_ROWS if trees is None else _service_rows(core)]
        self.node_rows = sum(rows.size for rows in own_rows)
        self.rows = stack([*own_rows, _feeding_rows(core), children])
        self.column_count = len(self.least_cost) + own_rows[1].size
        self.by_column = transposed(self.rows, np.zeros(self.column_count), np.zeros(self.column_count))
        positive = self.least_cost[self.least_cost > 0]
        self.cost_unit = float(np.median(positive)) if len(positive) else columns.dearest / columns.size or 1.0

    def services(self, weight: float) -> Services:
        """Their nodes are those of the core."""
        services = NO_SERVICES if self.trees is None else self.trees.services(weight)
        return services._replace(node=np.searchsorted(self.core.node, services.node))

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
        )
        sizes.least_load[prices.cabled == 0, 1:] = np.inf  # An arc that needs no cable has only its own capacity.
        if (prices.free == NEVER_FREE).all():
            return terms, sizes.least_load
        # An existing link that stays is one more size, before the others.
        nothing = np.zeros(len(prices.free))
        kept = PipeTerms(nothing, nothing, np.clip(prices.free, 0, own_capacity[:, 0]), nothing + np.inf)
        terms = PipeTerms(*(map(np.column_stack, zip(kept, terms))))
        return terms, np.insert(sizes.least_load, 0, np.where(prices.free == NEVER_FREE, np.inf, 0.0), axis=1)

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
