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
from exact.load_flows.sizes import sizes_of
from exact.loads.arc_rows import degree_rows
from exact.loads.columns import Columns
from exact.models.rows import Rows, activities, linear, stack
from instances.arrays import Floats, indices, least_by, matches


class PipeTerms(NamedTuple):
    """By arc and size. A pipe costs `price + per_load * load + overflow * (the load above capacity)`."""

    price: Floats
    per_load: Floats
    capacity: Floats
    overflow: Floats


class FlowModel:
    def __init__(self, columns: Columns) -> None:
        task = columns.task
        self.columns = columns
        self.core = core_of(columns)
        arcs = self.core.arcs
        self.sizes = sizes_of(task.problem.tariff, float(task.demand.sum()))
        self.least_cost = arcs.digging + arcs.cabled * task.least_rate
        self.districts = Districts(self.core, self.least_cost)
        self.load_unit = float(np.bincount(self.core.block, self.core.demand).max(initial=1))
        self.terms = self._terms()
        self.possible = self.sizes.least_load <= arcs.capacity[:, None]
        self.possible[arcs.cabled == 0, 1:] = False
        children = degree_rows(columns)
        children = self._on_core(children.take(np.arange(columns.size, children.size, dtype=np.int64)))
        self.rows = stack([_parent_rows(self.core), _feeding_rows(self.core), children])
        self.by_arc = transposed(self.rows, self.least_cost, self.least_cost)
        full_cost = self.terms.price + self.terms.per_load * self.load_unit
        full_cost += np.nan_to_num(self.terms.overflow, posinf=0.0) * self.load_unit
        dearest_pipe = -least_by(arcs.head, -full_cost.max(axis=1), self.core.size)
        self.dearest = (self.core.constant + float(np.maximum(dearest_pipe, 0).sum())) * (1 + 1e-9)  # Of all trees.
        positive = self.least_cost[self.least_cost > 0]
        self.cost_unit = float(np.median(positive)) if len(positive) else float(full_cost.max(initial=0)) or 1.0

    def _terms(self) -> PipeTerms:
        """An arc that needs no cable has only its own capacity."""
        arcs = self.core.arcs
        sizes = self.sizes
        cabled = arcs.cabled[:, None]
        own_capacity = np.minimum(arcs.capacity, self.load_unit)[:, None]
        has_own = (cabled == 0) | (own_capacity <= sizes.capacity)
        return PipeTerms(
            price=arcs.digging[:, None] + cabled * sizes.price,
            per_load=cabled * sizes.slope,
            capacity=np.where(has_own, own_capacity, sizes.capacity),
            overflow=np.where(has_own, np.inf, np.where(has_own, 1.0, cabled) * sizes.overflow),
        )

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


def _feeding_rows(core: Core) -> Rows:
    """An arc needs another into its tail that is not its own reverse. Flows of large districts do not imply that."""
    arcs = core.arcs
    inner = np.flatnonzero((arcs.tail != SOURCE_NODE) & (core.reverse >= 0))
    row, entering = matches(arcs.tail[inner], arcs.head)
    entering = np.where(entering == core.reverse[inner[row]], -1, entering)
    return linear(len(inner), (row, entering, 1), (indices(len(inner)), inner, -1), lower=0)
