"""Lines that meet where they share a vertex, the nearest points on them, and the chains between their junctions."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from instances.arrays import Bools, Floats, Ints, as_ints, best_of_each, indices, mask
from instances.formats.maps.features import Feature
from instances.graphs.geodesy import in_space, metres, offset, shifted

_SPACING = 20.0  # Metres between the samples by which near segments are found.
_SAME = 0.005  # Metres. A street is not split this close to a vertex.
_MOST_SAMPLES = 5_000_000


class Spots(NamedTuple):
    """Points on segments."""

    segment: Ints
    share: Floats  # Of the way along it.
    distance: Floats  # From the place that each was sought for.


@dataclass
class Streets:
    """The segments of a line follow one another."""

    places: Floats  # By vertex.
    ends: Ints  # By segment.
    line: Ints  # By segment. A link that closes a gap has the line whose end it continues.

    @classmethod
    def of(cls, lines: list[Feature]) -> "Streets":
        parts = [part for feature in lines for part in feature.parts]
        places = np.concatenate(parts)
        sizes = as_ints([len(part) for part in parts])
        if lines[0].vertices is None:
            rounded = np.rint(places * 1e8).astype(np.int64)  # About a millimetre.
            keys = np.unique(rounded[:, 0], return_inverse=True)[1] * 2**35 + rounded[:, 1]
        else:
            keys = np.concatenate([part for feature in lines for part in feature.vertices or ()])
        _, first, vertex = np.unique(keys, return_index=True, return_inverse=True)
        line = np.repeat(np.repeat(indices(len(lines)), [len(feature.parts) for feature in lines]), sizes)
        inner = np.flatnonzero(
            ~mask(len(places), np.cumsum(sizes, dtype=np.int64) - 1)[:-1] & (vertex[:-1] != vertex[1:])
        )
        return cls(places[first], as_ints(np.column_stack((vertex[inner], vertex[inner + 1]))), line[inner])

    @property
    def lengths(self) -> Floats:
        return metres(self.places[self.ends[:, 0]], self.places[self.ends[:, 1]])

    def components(self, usable: Bools) -> Ints:
        """By vertex, over the usable segments."""
        from scipy.sparse import coo_matrix
        from scipy.sparse.csgraph import connected_components

        size = len(self.places)
        ends = self.ends[usable].astype(np.int32)
        return connected_components(coo_matrix((np.ones(len(ends)), tuple(ends.T)), (size, size)), directed=False)[1]

    def near(self, places: Floats, among: Bools, within: float | None = None) -> tuple[Ints, Spots]:
        """The nearest point of each segment within some metres of a place, or else of all that may be the nearest.

        Also returns the place of each.
        """
        from scipy.spatial import KDTree

        segments = np.flatnonzero(among)
        points = in_space(places)
        first, step = self._spans(segments)
        lengths = metres(first, shifted(first, step))
        spacing = max(_SPACING, lengths.sum() / _MOST_SAMPLES)
        count = 1 + (lengths // spacing).astype(np.int64)
        owner = np.repeat(indices(len(segments)), count)
        share = (indices(len(owner)) - np.repeat(np.cumsum(count, dtype=np.int64) - count, count) + 0.5) / count[owner]
        tree = KDTree(in_space(first[owner] + share[:, None] * step[owner]))
        found = tree.query_ball_point(points, 0.51 * spacing + (tree.query(points)[0] if within is None else within))
        place = np.repeat(indices(len(places)), [len(samples) for samples in found])
        sample = as_ints([sample for samples in found for sample in samples])
        at = owner[sample]
        step = step[owner[sample]]
        middle = first[at] + share[sample, None] * step
        along = in_space(middle + 0.5 * step / count[at, None]) - in_space(middle - 0.5 * step / count[at, None])
        moved = ((points[place] - in_space(middle)) * along).sum(axis=1) / np.maximum((along**2).sum(axis=1), 1e-30)
        share = np.clip(share[sample] + np.clip(moved, -0.5, 0.5) / count[at], 0, 1)
        return place, Spots(segments[at], share, metres(places[place], first[at] + share[:, None] * step))

    def nearest(self, places: Floats, among: Bools) -> Spots:
        place, spots = self.near(places, among)
        best = best_of_each(place, spots.distance)
        return Spots(*(part[best] for part in spots))

    def _spans(self, segments: Ints) -> tuple[Floats, Floats]:
        first = self.places[self.ends[segments, 0]]
        return first, offset(first, self.places[self.ends[segments, 1]])

    def split(self, spots: Spots) -> Ints:
        """Make each spot a vertex, and return it. The segments are numbered anew."""
        length = self.lengths[spots.segment]
        order = np.lexsort((spots.share, spots.segment))
        vertex = self.ends[spots.segment, as_ints(spots.share >= 0.5)]
        inner = order[(np.minimum(spots.share, 1 - spots.share) * length > _SAME)[order]]
        fresh = (np.diff(spots.segment[inner], prepend=-1) != 0) | (
            np.diff((spots.share * length)[inner], prepend=0) > _SAME
        )
        vertex[inner] = len(self.places) + np.cumsum(fresh, dtype=np.int64) - 1
        made = inner[fresh]
        first, step = self._spans(spots.segment[made])
        self.places = np.vstack((self.places, shifted(first, spots.share[made, None] * step)))
        owner = np.append(indices(len(self.ends)), spots.segment[made])
        order = np.argsort(owner, kind="stable")
        owner = owner[order]
        tail = np.append(self.ends[:, 0], vertex[made])[order]
        head = np.where(np.diff(owner, append=-1) == 0, np.roll(tail, -1), self.ends[owner, 1])
        self.ends = np.column_stack((tail, head))
        self.line = self.line[owner]
        return vertex

    def close_gaps(self, tolerance: float) -> int:
        """Link each dead end to the lines that it misses by less than the tolerance. Return the number of links."""
        lengths = self.lengths
        degree = np.bincount(self.ends.ravel(), minlength=len(self.places))
        own, side = np.nonzero(degree[self.ends] == 1)
        if not len(own) or not tolerance:
            return 0
        loose = self.ends[own, side]
        run = np.cumsum(lengths) - lengths
        end, spots = self.near(self.places[loose], np.ones(len(lengths), np.bool_), tolerance)
        apart = np.abs(
            run[spots.segment] + spots.share * lengths[spots.segment] - (run[own] + side * lengths[own])[end]
        )
        chain = np.cumsum(
            np.append(True, (self.ends[1:, 0] != self.ends[:-1, 1]) | (np.diff(self.line) != 0)), dtype=np.int64
        )
        itself = (chain[spots.segment] == chain[own[end]]) & (apart < 4 * tolerance)
        missed = np.flatnonzero((spots.distance < tolerance) & ~itself)
        missed = missed[
            best_of_each(end[missed] * (len(chain) + 1) + chain[spots.segment[missed]], spots.distance[missed])
        ]
        line = self.line[own[end[missed]]]
        links = np.column_stack((loose[end[missed]], self.split(Spots(*(part[missed] for part in spots)))))
        touch = spots.distance[missed] <= _SAME
        same = indices(len(self.places))
        same[links[touch].max(axis=1)] = links[touch].min(axis=1)  # An end that lies on a street needs no link.
        self.ends = same[self.ends]
        links = same[links]
        kept = np.unique(np.sort(links, axis=1), axis=0, return_index=True)[1]
        count = len(kept)
        kept = kept[links[kept, 0] != links[kept, 1]]
        self.ends = np.vstack((self.ends, links[kept]))
        self.line = np.append(self.line, line[kept])
        return count

    def join_named(self, names: list[tuple[str, str]], tolerance: float) -> tuple[int, list[str]]:
        """Link the lines that name the same end, but do not meet. Either end of a line may be the one meant.

        Return the number of links, and the names whose lines lie more than the tolerance apart.
        """
        lines = indices(len(names))
        first, last = np.searchsorted(self.line, (lines, lines + 1)) - [[0], [1]]
        tips = np.column_stack((self.ends[np.minimum(first, last), 0], self.ends[last, 1]))
        known, name = np.unique(np.array(names, str).ravel(), return_inverse=True)
        order = np.argsort(name, kind="stable")
        order = order[(known[name] != "")[order] & (first <= last)[order // 2]]
        is_same = name[order[:-1]] == name[order[1:]]
        one = order[:-1][is_same]
        other = order[1:][is_same]
        choices = np.stack((tips[one // 2][:, [0, 0, 1, 1]], tips[other // 2][:, [0, 1, 0, 1]]), axis=2)
        gaps = metres(*self.places[choices.reshape(-1, 2).T]).reshape(-1, 4)
        gap = gaps.min(axis=1)
        links = choices[indices(len(gap)), gaps.argmin(axis=1)]
        joined = np.flatnonzero((links[:, 0] != links[:, 1]) & (gap <= tolerance))
        joined = joined[np.unique(np.sort(links[joined], axis=1), axis=0, return_index=True)[1]]
        self.ends = np.vstack((self.ends, links[joined]))
        self.line = np.append(self.line, one[joined] // 2)
        return len(joined), known[np.unique(name[one[gap > tolerance]])].tolist()

    def chains(self, marked: Ints) -> Ints:
        """The first segment of each run between two junctions or marked vertices, and where the last run ends.

        Two runs have the same ends only if they lie on one another.
        """
        ends = self.ends
        size = len(self.places)
        stop = mask(size, marked) | (np.bincount(ends.ravel(), minlength=size) != 2)
        while True:
            begins = np.append(True, stop[ends[1:, 0]] | (ends[1:, 0] != ends[:-1, 1]) | (np.diff(self.line) != 0))
            start = np.append(np.flatnonzero(begins), len(ends))
            pairs = np.sort(np.column_stack((ends[start[:-1], 0], ends[start[1:] - 1, 1])), axis=1)
            _, pair, count = np.unique(pairs @ [size, 1], return_inverse=True, return_counts=True)
            doubled = ((count[pair] > 1) | (pairs[:, 0] == pairs[:, 1])) & (np.diff(start) > 1)
            if not doubled.any():
                return start
            stop[ends[(start[:-1] + start[1:])[doubled] // 2, 0]] = True
