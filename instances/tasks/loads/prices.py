"""What an edge costs at each load: for array code, and as a table for kernels."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from instances.arrays import Bools, Floats, Ints, as_ints, indices
from instances.jit import inlined
from instances.rules.tariff import Tariff

LINK, OPENING = range(2)  # The tariffs: that of the cables, and that of the roots' sizes.
NEVER_FREE = -1.0
_TABULATED_LOADS = 4096  # Up to this load, a rate is looked up. All loads are cut into as many bands.


class EdgePrices(NamedTuple):
    """By edge. At a load above `free` and up to `most`, it costs `digging` + `cabled` x the rate of its tariff."""

    digging: Floats
    cabled: Floats  # The length of new cable that it needs. It is 1 for an opening.
    most: Floats  # Counted, like `free`.
    free: Floats  # What an existing link carries before it must be replaced.
    tariff: Ints

    @classmethod
    def of_links(cls, digging: Floats, cabled: Floats, most: Floats) -> "EdgePrices":
        return cls(digging, cabled, most, np.full(len(most), NEVER_FREE), np.full(len(most), LINK, np.int64))

    def take(self, edges: Ints) -> "EdgePrices":
        return EdgePrices(*(values[edges] for values in self))

    def followed_by(self, others: "EdgePrices") -> "EdgePrices":
        return EdgePrices(*map(np.append, self, others))

    @property
    def is_plain(self) -> Bools:
        """By edge: whether it pays the cables' tariff at every load."""
        return (self.tariff == LINK) & (self.free == NEVER_FREE)

    def at(self, tariffs: Sequence[Tariff], loads: Floats) -> Floats:
        """`loads` may be a single one for all edges."""
        rate = np.where(self.tariff == LINK, *(tariff.rate(loads) for tariff in tariffs))
        return np.where(loads <= self.free, 0.0, self.digging + self.cabled * rate)


class PriceTable(NamedTuple):
    edges: EdgePrices
    least_cost: Floats  # By edge.
    top: Floats  # The pieces of both tariffs, one tariff after the other.
    price: Floats
    slope: Floats
    rates: Floats  # By tariff and load, for the small loads.
    first_piece: Ints  # By tariff and band: the piece of the band's least load.
    bands_per_load: float
    is_plain: bool  # Whether all edges are.
    is_flat: bool  # Whether no edge's cost depends on its load.

    @classmethod
    def of(cls, edges: EdgePrices, tariffs: Sequence[Tariff], least_cost: Floats, most_load: float) -> "PriceTable":
        band = 2.0 ** math.ceil(math.log2((most_load + 1) / _TABULATED_LOADS))  # A power of 2 divides exactly.
        loads = indices(_TABULATED_LOADS + 1).astype(float)
        earlier_pieces = np.cumsum([0, *(len(tariff.top) for tariff in tariffs)])
        return cls(
            edges=edges,
            least_cost=least_cost,
            # The last piece of each tariff also prices an overloaded link.
            top=np.concatenate([np.append(tariff.top[:-1], np.inf) for tariff in tariffs]),
            price=np.concatenate([tariff.price for tariff in tariffs]),
            slope=np.concatenate([tariff.slope for tariff in tariffs]),
            rates=np.array([tariff.rate(loads[:-1]) for tariff in tariffs]),
            first_piece=as_ints([tariff.piece(loads * band) + first for tariff, first in zip(tariffs, earlier_pieces)]),
            bands_per_load=1 / band,
            is_plain=bool(edges.is_plain.all()),
            is_flat=all(tariff.is_flat for tariff in tariffs) and bool((edges.free == NEVER_FREE).all()),
        )

    def with_surcharge(self, edge: int, amount: float) -> "PriceTable":
        surcharge = amount * (indices(len(self.least_cost)) == edge)
        edges = self.edges._replace(digging=self.edges.digging + surcharge)
        return self._replace(edges=edges, least_cost=self.least_cost + surcharge)


@inlined
def link_cost(table: PriceTable, edge: int, load: float) -> float:
    if table.is_flat:
        return table.least_cost[edge]
    edges = table.edges
    tariff = LINK
    if not table.is_plain:
        if load <= edges.free[edge]:
            return 0.0
        tariff = edges.tariff[edge]
    if load < _TABULATED_LOADS:
        return edges.digging[edge] + edges.cabled[edge] * table.rates[tariff, int(load)]
    piece = table.first_piece[tariff, int(load * table.bands_per_load)]
    while table.top[piece] < load:
        piece += 1
    return edges.digging[edge] + edges.cabled[edge] * (table.price[piece] + table.slope[piece] * load)
