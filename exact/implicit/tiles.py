"""The reduced costs of the arcs between blocks of copies, stored as far as the ascent needs them.

A tile holds the arcs from one block into another. An arc's reduced cost is its entry less what has been raised on its
head. So a cut changes only the entries of arcs that lie inside it, which get back what the head was raised. An arc that
is not stored gets nothing back, and costs at least its block's horizon.

The loops over a tile are written so that the compiler turns them into vector instructions.
"""

from typing import Any, NamedTuple

import numpy as np

from exact.implicit.layers import EMPTY, LONGEST, WIDTH, Layers, in_units
from instances.arrays import Ints, Record, record
from instances.graphs.implicit.oracle import edge_cost
from instances.jit import helper, inlined

AREA = WIDTH * WIDTH
NO_TILE = -1
_BEYOND = 8 * LONGEST  # The horizon of a block whose arcs are all stored.


class Tiles(NamedTuple):
    entry: Ints  # By tile, head and tail.
    tails: Ints  # By tile: the block that its arcs come from.
    least: Ints  # By tile: no entry is below this.
    row_least: Ints  # The same by tile and head.
    older: Ints  # By tile: the next one into the same block.
    newest: Ints  # By block.
    horizon: Ints  # By block: the arcs from another are stored if, and only if, their bound is below this.
    # The tiles `used`, the requests for more that were `refused`, and the `work` of the last slice in tiles read. The
    # `width` is not a constant here, because the compiler would then unroll the loops that it is to vectorise.
    counters: Record

    @classmethod
    def empty(cls, blocks: int, room: int) -> "Tiles":
        return cls(
            entry=np.empty(room * AREA, np.int32),
            tails=np.empty(room, np.int32),
            least=np.empty(room, np.int32),
            row_least=np.empty(room * WIDTH, np.int32),
            older=np.empty(room, np.int32),
            newest=np.full(blocks, NO_TILE, np.int32),
            horizon=np.zeros(blocks, np.int64),
            counters=record(used=0, refused=0, work=0, width=WIDTH),
        )


@helper
def store(layers: Layers, tiles: Tiles, level: int, block: int, wanted: int) -> None:
    """Move a block's horizon past `wanted`, if there is room."""
    above = max(level - 1, 0)  # The only level of a flat graph is its own.
    first = layers.first_block[above]
    least = layers.least[layers.row[block] : layers.row[block] + layers.first_block[above + 1] - first]
    old = tiles.horizon[block]
    count = 0
    horizon = _BEYOND
    for other in range(len(least)):
        count += old <= least[other] <= wanted
        horizon = min(horizon, least[other] if least[other] > wanted else _BEYOND)
    tiles.counters.work += len(least) // 16
    if tiles.counters.used + count > len(tiles.tails):
        tiles.counters.refused += 1
        return
    tiles.horizon[block] = horizon
    for other in range(len(least)):
        if old <= least[other] <= wanted:
            tile = tiles.counters.used
            tiles.counters.used += 1
            tiles.tails[tile] = first + other
            tiles.older[tile] = tiles.newest[block]
            tiles.newest[block] = tile
            _fill(layers, tiles, tile, block)


@helper
def _fill(layers: Layers, tiles: Tiles, tile: int, block: int) -> None:
    for head in range(WIDTH):
        one = WIDTH * block + head
        for tail in range(WIDTH):
            other = WIDTH * tiles.tails[tile] + tail
            tiles.entry[tile * AREA + WIDTH * head + tail] = _arc_cost(layers, one, other)
    renew_least(tiles, tile)
    tiles.counters.work += 30


@inlined
def _arc_cost(layers: Layers, head: int, tail: int) -> int:
    """An arc that does not exist is given the dearest cost, which is a relaxation."""
    one = layers.node[np.uint64(head)]
    other = layers.node[np.uint64(tail)]
    if one == other:
        return 0
    if EMPTY in (one, other) or layers.group[head] == layers.group[tail] or not layers.relays[other]:
        return LONGEST
    return in_units(edge_cost(layers.oracle, one, other), layers.unit)


@helper
def renew_least(tiles: Tiles, tile: int) -> None:
    least_of_all = _BEYOND
    for head in range(WIDTH):
        entries = np.uint64(tile * AREA + WIDTH * head)
        least = tiles.entry[entries]
        for tail in range(np.uint64(tiles.counters.width)):
            least = min(least, tiles.entry[entries + tail])
        tiles.row_least[tile * WIDTH + head] = least
        least_of_all = min(least_of_all, least)
    tiles.least[tile] = least_of_all


@inlined
def nearest(tiles: Tiles, tile: int, offset: Ints) -> int:
    """No tail of a tile gets a smaller distance from it. `offset` is as for `relax`."""
    rows = np.uint64(tile * WIDTH)
    least: Any = np.int32(_BEYOND)
    for head in range(np.uint64(tiles.counters.width)):
        least = min(least, np.int32(offset[head] + tiles.row_least[rows + head]))
    return least


@inlined
def relax(tiles: Tiles, tile: int, offset: Ints, distance: Ints) -> int:
    """Lower the distances of a tile's tails, and return the least of its own.

    `offset` is each head's distance less what has been raised on it.
    """
    least: Any = np.int32(_BEYOND)
    entries = np.uint64(tile * AREA)
    tails = np.uint64(WIDTH * tiles.tails[tile])
    for tail in range(np.uint64(tiles.counters.width)):
        best = np.int32(_BEYOND)
        for head in range(WIDTH):
            best = min(best, np.int32(offset[head] + tiles.entry[entries + np.uint64(WIDTH * head) + tail]))
        distance[tails + tail] = min(distance[tails + tail], best)
        least = min(least, best)
    return least


@inlined
def refund(tiles: Tiles, tile: int, rise: Ints, distance: Ints, radius: int) -> None:
    """Give each arc back the cuts that hold both its ends. `rise` is how far each head has been raised."""
    entries = np.uint64(tile * AREA)
    tails = np.uint64(WIDTH * tiles.tails[tile])
    for tail in range(np.uint64(tiles.counters.width)):
        of_tail = max(np.int32(radius - distance[tails + tail]), np.int32(0))
        for head in range(WIDTH):
            tiles.entry[entries + np.uint64(WIDTH * head) + tail] += min(rise[head], of_tail)
