"""The pool of rows of a first-order LP, each with its multiplier.

The permanent rows come first: the model's own, and then those of the branch. The cuts follow, and stay only while their
multipliers are not 0. A pool is never changed in place but for its multipliers, so branches may share one.
"""

from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from exact.models.rows import Rows, activities, stack
from instances.arrays import Floats, Ints, as_ints, indices


class CutPool(NamedTuple):
    rows: Rows
    y: Floats
    permanent: int  # The number of rows before the cuts.
    probe: Floats  # A random point. A cut's value there serves as its hash.
    hashes: Floats  # By cut.

    @classmethod
    def of(cls, permanent: list[Rows], cuts: Rows, probe: Floats) -> "CutPool":
        rows = stack([*permanent, cuts])
        return cls(rows, np.zeros(rows.size), rows.size - cuts.size, probe, activities(cuts, probe))

    @property
    def cuts(self) -> Ints:
        """Their row numbers."""
        return self.permanent + indices(len(self.hashes))

    def with_row(self, row: Rows) -> "CutPool":
        """With one more permanent row."""
        order = np.insert(indices(self.rows.size), self.permanent, self.rows.size)
        rows = stack([self.rows, row]).take(order)
        return self._replace(rows=rows, y=np.insert(self.y, self.permanent, 0.0), permanent=self.permanent + 1)

    def on_columns(self, number: Ints) -> "CutPool":
        """Without the columns whose number is -1."""
        rows = self.rows.take(indices(self.rows.size), number)
        return self._replace(rows=rows, hashes=activities(rows, self.probe)[self.permanent :])

    def renewed(self, found: Iterable[tuple[str, Rows]], counts: Counter[str]) -> tuple["CutPool", Rows]:
        """Drop the cuts that carry nothing, and add those of each family that are new. Also return these."""
        keep = self.y != 0
        keep[: self.permanent] = True
        hashes = self.hashes[keep[self.permanent :]]
        blocks = []
        for name, rows in found:
            own = activities(rows, self.probe)
            new = unseen(own, hashes)
            blocks.append(rows if len(new) == rows.size else rows.take(new))
            hashes = np.append(hashes, own[new])
            counts[name] += len(new)
        added = stack(blocks)
        y = np.append(self.y[keep], np.zeros(added.size))
        return self._replace(rows=self.rows.take(np.flatnonzero(keep), then=added), y=y, hashes=hashes), added


def unseen(hashes: Floats, known: Floats) -> Ints:
    """The positions of the cuts that are new. An inexact point breaks old rows a little, so they turn up again."""
    first = np.unique(np.round(np.concatenate((known, hashes)), 8), return_index=True)[1] - len(known)
    return as_ints(np.sort(first[first >= 0]))
