"""Branch-and-cut in exact arithmetic, for objectives with more digits than SCIP can tell apart.

The simplex solver only suggests multipliers. They are taken off the costs exactly, which leaves an equivalent
objective whose large entries fix their columns. What is still free then costs no more than the gap, and is scaled up
for the next solve. So each solve works at the size of the gap, however small that is beside the objective. This is
the iterative refinement of Gleixner, Steffy and Wolter (2016), at every node.

Every bound and every fixing is computed in whole numbers, so a wrong multiplier costs time but never a proof.
"""

import math
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from exact.models.model import Formulation, LpPoint, Remainder
from exact.scip.integer_lp import IntegerProgram, Numbers
from exact.scope import Scope
from instances import rates
from instances.arrays import Floats, Ints
from instances.errors import Imprecise
from instances.granularity import Bound

SOURCE = "exact arithmetic"
MAX_WORK = 3e8  # Matrix entries visited, which takes a few minutes. It holds only where there is no time limit.
_WHOLE = 1e-6  # How close to a whole number a value counts as one.
_GAP_SIZE = 1000  # What the gap is scaled to, far from both the solver's tolerance and its rounding errors.
_CUT_ROUNDS = 20  # At a fractional point, before branching.


@dataclass
class _Node:
    lower: Ints
    upper: Ints
    cost: Numbers  # Equal to the objective on every point that satisfies the rows.
    bound: Bound = -math.inf


def certify(formulation: Formulation, scope: Scope, remainder: Remainder, path_cuts: float = math.inf) -> Bound:
    """Like `branch_and_cut`. Raises `Imprecise` if it runs out of work."""
    if not formulation.model.is_whole:
        raise Imprecise(-math.inf)
    with scope.incumbent.stats.phase("exact_arithmetic"):
        return _Search(formulation, scope, remainder, path_cuts).run()


class _Search:
    """Every column is taken to be whole, which it is in the point that encodes a design."""

    def __init__(self, formulation: Formulation, scope: Scope, remainder: Remainder, path_cuts: float) -> None:
        self.formulation = formulation
        self.model = formulation.model
        self.scope = scope
        self.incumbent = scope.incumbent
        self.alive = remainder.upper > 0
        self.path_cuts = path_cuts
        program = IntegerProgram(self.model, remainder, scope)
        self.program = program
        self.stack = [_Node(program.lower.copy(), program.upper.copy(), program.cost)]

    def run(self) -> Bound:
        incumbent = self.incumbent
        stack = self.stack
        while stack and not incumbent.finished and self.path_cuts > 0:
            if self.program.work > MAX_WORK and incumbent.deadline.limit == math.inf:
                raise Imprecise(min(node.bound for node in stack))
            incumbent.stats.counts["nodes"] += 1
            work = self.program.work
            stack += self._children(stack.pop())
            self.scope.spend(rates.EXACT_ARITHMETIC(self.program.work - work))
            self.scope.report(min((node.bound for node in stack), default=math.inf), SOURCE)
        return min((node.bound for node in stack), default=math.inf)

    def _children(self, node: _Node) -> list[_Node]:
        """Bound a node, and return what is left of it."""
        program = self.program
        rounds = 0
        while not self.incumbent.finished and self.path_cuts > 0:
            node.lower, node.upper, node.cost = program.extended(node.lower, node.upper, node.cost)
            gap = self._tighten(node)
            if gap is None:
                return []
            x, node.cost = program.refine(node.lower, node.upper, node.cost, Fraction(gap, _GAP_SIZE))
            if x is None:  # The solver's word that there is no point counts only if its ray proves it.
                return [] if program.refuted(node.lower, node.upper) else self._split(node, node.lower.astype(float))
            whole = bool(np.abs(x - np.rint(x))[: len(program.columns)].max(initial=0) < _WHOLE)
            rounds += 1
            if self._tighten(node) is None:
                return []
            if (whole or rounds <= _CUT_ROUNDS) and self._separate(x, whole):
                continue
            if whole:
                self._submit(x)
            left = self._tighten(node)
            if left is None:
                return []
            if 4 * left > gap:  # Otherwise the gap has shrunk so much that a solve at the new scale will see more.
                return self._split(node, x)
        return [node]

    def _tighten(self, node: _Node) -> int | None:
        """Fix what the incumbent rules out. Return the gap in the program's units, or None if the node is closed."""
        unit = self.program.unit
        offset = Fraction(self.model.offset)
        free = np.flatnonzero(node.lower < node.upper)
        # The rows are all in the costs by now, so the least cost within the bounds is a bound.
        least = np.dot(node.cost, np.where(node.cost > 0, node.lower, node.upper).astype(object))
        node.bound = max(node.bound, least * unit + offset)
        rate = np.abs(node.cost[free])
        width = (node.upper - node.lower)[free].astype(object)
        if self.incumbent.design is None:
            return int(rate.max(initial=1))
        if node.bound > self.incumbent.threshold:
            return None
        # No better solution moves a column from its cheap end by more than the room allows.
        room = math.floor((self.incumbent.threshold - offset) / unit) - least
        width = np.where(rate * width > room, room // np.maximum(rate, 1), width).astype(np.int64)
        rising = node.cost[free] > 0
        node.upper[free[rising]] = (node.lower[free] + width)[rising]
        node.lower[free[~rising]] = (node.upper[free] - width)[~rising]
        return int(room + 1)

    def _point(self, x: Floats) -> Floats:
        point = np.zeros(self.model.size)
        point[self.program.columns] = x[: len(self.program.columns)]
        return point

    def _separate(self, x: Floats, whole: bool) -> bool:
        point = LpPoint(self._point(np.rint(x) if whole else x), self.alive, 0.01)
        found = self.model.separate(point, defining_only=whole)
        for name, rows in found:
            self.incumbent.stats.cuts[name] += rows.size
            self.path_cuts -= name == "path"
            self.program.add(rows)
        return bool(found)

    def _submit(self, x: Floats) -> None:
        point = self._point(np.rint(x))
        if self.program.admits(point):
            self.incumbent.submit(self.formulation.decode(point), SOURCE)

    def _split(self, node: _Node, x: Floats) -> list[_Node]:
        """Branch on a fractional column, else on a carry of a broken budget, else on any column in use."""
        program = self.program
        count = len(self.program.columns)
        free = node.lower < node.upper
        x = np.clip(x, node.lower, node.upper)
        if not free[:count].any():
            point = self._point(x)
            if not self.model.separate(LpPoint(point, self.alive, 0.01), defining_only=True):
                self._submit(x)
            return []
        fractionality = np.abs(x - np.rint(x))[:count]
        carries = program.carries[free[program.carries]]
        if fractionality.max() >= _WHOLE:
            rank = np.where(self.model.binary, 1 + np.minimum(self.model.priority, 10**6), 0)[program.columns]
            column = int(np.argmax(np.where(fractionality >= _WHOLE, rank + fractionality, -1)))
        elif len(carries) and not program.admits(self._point(np.rint(x))):
            column = int(carries[0])
        else:
            column = int(np.argmax(np.where(free[:count], x[:count], -1)))
        split_at = min(math.floor(x[column] + _WHOLE / 2), node.upper[column] - 1)
        low, high = (replace(node, lower=node.lower.copy(), upper=node.upper.copy()) for _ in range(2))
        low.upper[column] = split_at
        high.lower[column] = split_at + 1
        return [low, high]
