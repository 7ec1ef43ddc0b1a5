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

    def only(self, keep: Bools | Ints) -> "Spots":
        return Spots(self.segment[keep], self.share[keep], self.distance[keep])


class Samples(NamedTuple):
    """Each is the middle of a piece of a segment, and no piece is longer than the spacing."""

    segment: Ints
    share: Floats
    pieces: Ints  # Of its segment.
    places: Floats
    spacing: float


@dataclass
class Streets:
    """The segments of a line follow one another."""

    places: Floats  # By vertex.
    ends: Ints  # By segment.
    line: Ints  # By segment. A link that closes a gap has one of its two lines, and a new one if it can.
    is_gap: Bools  # By segment: whether it is such a link.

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
        ends = as_ints(np.column_stack((vertex[inner], vertex[inner + 1])))
        return cls(places[first], ends, line[inner], np.zeros(len(inner), np.bool_))

    @property
    def lengths(self) -> Floats:
        return metres(self.places[self.ends[:, 0]], self.places[self.ends[:, 1]])

    @property
    def _is_tip(self) -> Bools:
        """By segment and side: whether its line ends there."""
        begins = np.append(True, (self.ends[1:, 0] != self.ends[:-1, 1]) | (np.diff(self.line) != 0))
        return np.column_stack((begins, np.roll(begins, -1)))

    def at_tips(self, spots: Spots, tolerance: float) -> Bools:
        """The spots that lie within some metres of an end of their line."""
        to_ends = np.column_stack((spots.share, 1 - spots.share)) * self.lengths[spots.segment, None]
        return (self._is_tip[spots.segment] & (to_ends < tolerance)).any(axis=1)

    def components(self, usable: Bools) -> Ints:
        """By vertex, over the usable segments."""
        return _components(self.ends[usable], len(self.places))

    def samples(self, among: Bools) -> Samples:
        segments = np.flatnonzero(among)
        lengths = self.lengths[segments]
        spacing = max(_SPACING, lengths.sum() / _MOST_SAMPLES)
        count = 1 + (lengths // spacing).astype(np.int64)
        owner = np.repeat(indices(len(segments)), count)
        share = (indices(len(owner)) - np.repeat(np.cumsum(count, dtype=np.int64) - count, count) + 0.5) / count[owner]
        first, step = self._spans(segments)
        return Samples(segments[owner], share, count[owner], first[owner] + share[:, None] * step[owner], spacing)

    def near(self, places: Floats, among: Bools, within: float | None = None, beyond: float = 0) -> tuple[Ints, Spots]:
        """The nearest point of each segment within some metres of a place. Also returns the place of each.

        By default these are the segments that may be the nearest, or up to `beyond` farther.
        """
        from scipy.spatial import KDTree

        samples = self.samples(among)
        points = in_space(places)
        tree = KDTree(in_space(samples.places))
        radius = tree.query(points)[0] + beyond if within is None else within
        found = tree.query_ball_point(points, 0.51 * samples.spacing + radius)
        place = np.repeat(indices(len(places)), [len(each) for each in found])
        sample = as_ints([sample for each in found for sample in each])
        segment = samples.segment[sample]
        pieces = samples.pieces[sample]
        first, step = self._spans(segment)
        middle = samples.places[sample]
        along = in_space(middle + 0.5 * step / pieces[:, None]) - in_space(middle - 0.5 * step / pieces[:, None])
        moved = ((points[place] - in_space(middle)) * along).sum(axis=1) / np.maximum((along**2).sum(axis=1), 1e-30)
        share = np.clip(samples.share[sample] + np.clip(moved, -0.5, 0.5) / pieces, 0, 1)
        return place, Spots(segment, share, metres(places[place], first + share[:, None] * step))

    def nearest(self, places: Floats, among: Bools) -> Spots:
        place, spots = self.near(places, among)
        return spots.only(best_of_each(place, spots.distance))

    def places_of(self, spots: Spots) -> Floats:
        first, step = self._spans(spots.segment)
        return shifted(first, spots.share[:, None] * step)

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
        self.places = np.vstack((self.places, self.places_of(spots.only(made))))
        owner = np.append(indices(len(self.ends)), spots.segment[made])
        order = np.argsort(owner, kind="stable")
        owner = owner[order]
        tail = np.append(self.ends[:, 0], vertex[made])[order]
        head = np.where(np.diff(owner, append=-1) == 0, np.roll(tail, -1), self.ends[owner, 1])
        self.ends = np.column_stack((tail, head))
        self.line = self.line[owner]
        self.is_gap = self.is_gap[owner]
        return vertex

    def merge(self, pairs: Ints) -> Ints:
        """Make one vertex of each pair. Return by vertex the one that stands for it from now on."""
        pairs = pairs[pairs[:, 0] != pairs[:, 1]]
        if not len(pairs):
            return indices(len(self.places))
        component = _components(pairs, len(self.places))
        merged = as_ints(np.unique(component, return_index=True)[1][component])
        self.ends = merged[self.ends]
        return merged

    def _add_gaps(self, links: Ints, lines: Ints, existing: Bools) -> None:
        """`lines` holds the line at each end of each link. A gap must be dug, so a new line gives its price."""
        self.ends = np.vstack((self.ends, links))
        self.line = np.append(self.line, np.where(existing[lines[:, 0]], lines[:, 1], lines[:, 0]))
        self.is_gap = np.append(self.is_gap, np.ones(len(links), np.bool_))

    def close_gaps(self, tolerance: float, level: Ints, existing: Bools, *, from_forks: bool) -> int:
        """Link each dead end to the lines that it misses by less than the tolerance. Return the number of links.

        With `from_forks`, so are the ends at which lines meet only one another. A bridge or a tunnel is reached only at
        its ends, or from its own level. `level` and `existing` are by line.
        """
        lengths = self.lengths
        is_tip = self._is_tip
        degree = np.bincount(self.ends.ravel(), minlength=len(self.places))
        tips = np.bincount(self.ends[is_tip], minlength=len(self.places))
        is_loose = (degree == 1) | (from_forks & (degree == tips))
        own, side = np.nonzero(is_loose[self.ends])
        if not len(own) or not tolerance:
            return 0
        loose = self.ends[own, side]
        run = np.cumsum(lengths) - lengths
        end, spots = self.near(self.places[loose], np.ones(len(lengths), np.bool_), tolerance)
        apart = np.abs(
            run[spots.segment] + spots.share * lengths[spots.segment] - (run[own] + side * lengths[own])[end]
        )
        chain = np.cumsum(is_tip[:, 0], dtype=np.int64)
        itself = (chain[spots.segment] == chain[own[end]]) & (apart < 4 * tolerance)
        # At a fork, each line is near the others without missing them.
        chains = len(chain) + 1
        at_fork = np.isin(loose[end] * chains + chain[spots.segment], loose * chains + chain[own])
        itself |= at_fork & (chain[spots.segment] != chain[own[end]])
        at_mouth = self.at_tips(spots, tolerance)
        their_level = level[self.line[spots.segment]]
        is_level = (their_level == 0) | (their_level == level[self.line[own[end]]]) | at_mouth
        missed = np.flatnonzero((spots.distance < tolerance) & ~itself & is_level)
        missed = missed[
            best_of_each(loose[end[missed]] * chains + chain[spots.segment[missed]], spots.distance[missed])
        ]
        lines = self.line[np.column_stack((own[end[missed]], spots.segment[missed]))]
        links = np.column_stack((loose[end[missed]], self.split(spots.only(missed))))
        # A line that overshoots another leads to it already.
        pairs = np.sort(self.ends, axis=1) @ [len(self.places), 1]
        is_new = ~np.isin(np.sort(links, axis=1) @ [len(self.places), 1], pairs) & (links[:, 0] != links[:, 1])
        missed, lines, links = missed[is_new], lines[is_new], links[is_new]
        touch = spots.distance[missed] <= _SAME
        same = indices(len(self.places))
        same[links[touch].max(axis=1)] = links[touch].min(axis=1)  # An end that lies on a street needs no link.
        self.ends = same[self.ends]
        links = same[links]
        kept = np.unique(np.sort(links, axis=1), axis=0, return_index=True)[1]
        count = len(kept)
        kept = kept[links[kept, 0] != links[kept, 1]]
        self._add_gaps(links[kept], lines[kept], existing)
        return count

    def join_named(self, names: list[tuple[str, str]], tolerance: float, existing: Bools) -> tuple[int, list[str]]:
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
        self._add_gaps(links[joined], np.column_stack((one, other))[joined] // 2, existing)
        return len(joined), known[np.unique(name[one[gap > tolerance]])].tolist()

    def chains(self, marked: Ints) -> Ints:
        """The first segment of each run between two junctions or marked vertices, and where the last run ends.

        Two runs have the same ends only if they lie on one another.
        """
        ends = self.ends
        size = len(self.places)
        stop = mask(size, marked) | (np.bincount(ends.ravel(), minlength=size) != 2)
        while True:
            changes = (np.diff(self.line) != 0) | np.diff(self.is_gap)
            begins = np.append(True, stop[ends[1:, 0]] | (ends[1:, 0] != ends[:-1, 1]) | changes)
            start = np.append(np.flatnonzero(begins), len(ends))
            pairs = np.sort(np.column_stack((ends[start[:-1], 0], ends[start[1:] - 1, 1])), axis=1)
            _, pair, count = np.unique(pairs @ [size, 1], return_inverse=True, return_counts=True)
            doubled = ((count[pair] > 1) | (pairs[:, 0] == pairs[:, 1])) & (np.diff(start) > 1)
            if not doubled.any():
                return start
            stop[ends[(start[:-1] + start[1:])[doubled] // 2, 0]] = True


def _components(links: Ints, size: int) -> Ints:
    from scipy.sparse import coo_matrix
    from scipy.sparse.csgraph import connected_components

    matrix = coo_matrix((np.ones(len(links)), tuple(links.astype(np.int32).T)), (size, size))
    return connected_components(matrix, directed=False)[1]
