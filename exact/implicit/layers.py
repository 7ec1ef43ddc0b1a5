"""The layered graph of a complete graph, as blocks of near nodes and a bound on the arcs between any two blocks.

Copy (v, h) is entered from (u, h - 1) for every u, and for free from (v, h - 1). Level 0 holds the roots, the last
level the nodes that are worth reaching, and each level between them all nodes that may have children. No arc is listed
here. The flat graph, which ignores the hop limit, has a single level whose copies are entered from each other.

Costs are whole numbers of a unit, rounded down, so that all sums are exact.
"""

import itertools
import math
from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from exact.scope import NewBound, Scope
from instances import rates
from instances.arrays import Bools, Floats, Ints, as_ints, indices, starts
from instances.errors import TooLarge
from instances.graphs.complete import CompleteGraph
from instances.graphs.exceptions import usable_exceptions
from instances.graphs.implicit.ball_tree import in_blocks
from instances.graphs.implicit.oracle import MATRIX, DistanceOracle, distance, distance_at
from instances.jit import borrowing, helper, inlined
from instances.tasks.tree import TreeTask

WIDTH = 16  # Copies in a block. Their 32-bit numbers fill two vector registers.
LONGEST = 2**27  # Units in the dearest arc. The ascent adds up to a dozen such numbers, which must fit 32 bits.
EMPTY = -1  # In place of the node of a copy that only fills its block up.
_MAX_NODES = 110_000  # The table of their blocks then takes 0.2 GB.
_MAX_COPIES = 1_200_000  # With more, the arcs between each block and its nearest would fill the pool.
_SLICE_WORK = 0.02  # Estimated seconds.


class Layers(NamedTuple):
    """Blocks are numbered level by level. Block b has the copies from `WIDTH` b on."""

    oracle: DistanceOracle
    unit: float
    node: Ints  # By copy, like `group`.
    group: Ints
    is_root: Bools  # By copy.
    relays: Bools  # By node.
    first_block: Ints  # By level, and one more for the end.
    least: (
        Ints  # A row for each block, with an entry for each block of the level above: no arc between them is cheaper.
    )
    row: Ints  # By block: where its row begins.
    goals: Ints  # The copies on the last level, by group.
    first_goal: Ints  # By group, and one more for the end.


class _Blocks(NamedTuple):
    """Those of one level."""

    node: Ints  # A row for each block. The last row repeats a node to fill itself up.
    size: int  # Of different nodes.
    centre: Floats  # On points: three coordinates a block.

    @classmethod
    def of(cls, oracle: DistanceOracle, nodes: Ints) -> "_Blocks":
        order = in_blocks(oracle, nodes, WIDTH)
        node = np.append(order, np.full(-len(order) % WIDTH, order[-1])).reshape(-1, WIDTH)
        centre = np.zeros((len(node), 3)) if oracle.form == MATRIX else oracle.point[node].mean(axis=1)
        return cls(node, len(order), centre)


def layers_for(task: TreeTask, scope: Scope, *, flat: bool) -> Generator[NewBound, None, Layers]:
    graph = task.graph
    assert isinstance(graph, CompleteGraph)
    usable = task.near() & (task.group >= 0)
    if usable.sum() > _MAX_NODES or (not flat and np.sum(usable & task.relays) * task.levels > _MAX_COPIES):
        raise TooLarge
    oracle = DistanceOracle.of(graph.costs)
    # Any edge dearer than the dearest from one node counts as that dear, which is seldom a loss.
    unit = graph.farthest_from(task.root) / LONGEST or 1.0
    levels = [_Blocks.of(oracle, np.flatnonzero(usable))] if flat else _levels(task, usable, oracle)
    bottom = levels[-1]
    first_block = np.cumsum([0, *(len(level.node) for level in levels)], dtype=np.int64)

    tables: list[Ints] = []
    table_start: dict[tuple[int, int], int] = {}
    row = [np.zeros(0 if flat else len(levels[0].node), np.int64)]
    for tails, heads in itertools.pairwise(2 * levels if flat else levels):
        pair = id(tails), id(heads)
        if pair not in table_start:
            table_start[pair] = sum(table.size for table in tables)
            tables.append((yield from _table(graph, unit, heads, tails, scope)))
        row.append(table_start[pair] + len(tails.node) * indices(len(heads.node)))

    node = np.concatenate([np.where(indices(own.node.size) < own.size, own.node.ravel(), EMPTY) for own in levels])
    goal_group = task.group[bottom.node.ravel()[: bottom.size]]
    return Layers(
        oracle=oracle,
        unit=unit,
        node=node,
        group=np.where(node == EMPTY, len(task.required), task.group[node]),
        is_root=np.isin(node, task.roots) & (indices(len(node)) < WIDTH * first_block[1]),
        relays=task.relays,
        first_block=first_block,
        least=np.concatenate([table.ravel() for table in tables]) if len(tables) > 1 else tables[0].ravel(),
        row=np.concatenate(row),
        goals=WIDTH * first_block[-2] + as_ints(np.argsort(goal_group, kind="stable")),
        first_goal=starts(goal_group, len(task.required)),
    )


def _levels(task: TreeTask, usable: Bools, oracle: DistanceOracle) -> list[_Blocks]:
    """Levels with the same nodes are the same object."""
    relays = np.flatnonzero(usable & task.relays)
    targets = np.union1d(np.flatnonzero(usable & task.targets), task.roots[:1])
    inner = _Blocks.of(oracle, relays)
    top, bottom = (inner if np.array_equal(own, relays) else _Blocks.of(oracle, own) for own in (task.roots, targets))
    return [top, *[inner] * (task.levels - 1), bottom]


def _table(
    graph: CompleteGraph, unit: float, heads: _Blocks, tails: _Blocks, scope: Scope
) -> Generator[NewBound, None, Ints]:
    """A bound on the arcs between each two blocks."""
    oracle = DistanceOracle.of(graph.costs)
    table = np.empty((len(heads.node), len(tails.node)), np.int32)
    work = rates.BLOCK_DISTANCES(*((table.size, 0) if oracle.form == MATRIX else (0, table.size)))
    for rows in np.array_split(indices(len(table)), 1 + int(work / _SLICE_WORK)):
        with scope.incumbent.stats.phase("dual_ascent"):
            _fill_table(oracle, unit, heads, tails, rows, table)
        scope.spend(work * len(rows) / len(table))
        yield NewBound(-math.inf, "dual ascent")
    ends = usable_exceptions(graph.costs)
    head = _block_numbers(heads, graph.size)[ends[:, 0]]
    tail = _block_numbers(tails, graph.size)[ends[:, 1]]
    present = (head >= 0) & (tail >= 0)
    cost = np.minimum(graph.cost(*ends[present].T) / unit * (1 - 1e-12), LONGEST)
    np.minimum.at(table, (head[present], tail[present]), cost.astype(np.int32))
    return table


def _block_numbers(blocks: _Blocks, size: int) -> Ints:
    """By node, or -1."""
    number = np.full(size, -1, np.int64)
    number[blocks.node] = indices(len(blocks.node))[:, None]
    return number


@inlined
def is_flat(layers: Layers) -> bool:
    return len(layers.first_block) == 2


@inlined
def in_units(cost: float, unit: float) -> int:
    """Never more than the cost."""
    return int(min(cost / unit * (1 - 1e-12), LONGEST))


@borrowing
def _fill_table(oracle: DistanceOracle, unit: float, heads: _Blocks, tails: _Blocks, rows: Ints, table: Ints) -> None:
    for head in rows:
        for tail in range(table.shape[1]):
            table[head, tail] = in_units(_least_between(oracle, heads, head, tails, tail), unit)


@helper
def _least_between(oracle: DistanceOracle, heads: _Blocks, head: int, tails: _Blocks, tail: int) -> float:
    """No regular edge between two blocks is cheaper. It is 0 if they share a node.

    Points are projected on the line between the blocks' centres, which is nearly exact and takes linear time.
    """
    least = np.inf
    if oracle.form == MATRIX:
        for one in heads.node[head]:
            for other in tails.node[tail]:
                least = min(least, distance(oracle, one, other))
        return least
    x = heads.centre[head, 0] - tails.centre[tail, 0]
    y = heads.centre[head, 1] - tails.centre[tail, 1]
    z = heads.centre[head, 2] - tails.centre[tail, 2]
    origin = tails.node[tail, 0]
    most = -np.inf
    for place in range(WIDTH):
        least = min(least, _along(oracle, heads.node[head, place], origin, x, y, z))
        most = max(most, _along(oracle, tails.node[tail, place], origin, x, y, z))
    square = x * x + y * y + z * z
    if not (least > most and square > 0):
        return 0.0
    # The margin is for rounding errors, which a rounded distance would otherwise turn into a whole unit.
    return distance_at(oracle, (least - most) ** 2 / square * (1 - 1e-9))


@inlined
def _along(oracle: DistanceOracle, node: int, origin: int, x: float, y: float, z: float) -> float:
    """Measured from a near node, so that large coordinates lose no digits."""
    point = oracle.point
    i, j = np.uint64(node), np.uint64(origin)
    return (point[i, 0] - point[j, 0]) * x + (point[i, 1] - point[j, 1]) * y + (point[i, 2] - point[j, 2]) * z
