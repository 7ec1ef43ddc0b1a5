"""The drop lines of buildings: to the nearest street or to several, from the centre or from the wall."""

from typing import NamedTuple

import numpy as np

from instances.arrays import Bools, Floats, Ints, best_of_each, indices
from instances.formats.maps.streets import Spots, Streets
from instances.graphs.geodesy import metres, offset, shifted

FARTHER = 100.0  # Metres by which another street may be farther than the nearest, and still be a choice.
_SAME_SPOT = 0.5  # Metres. Streets that meet at the nearest spot make one choice.


class Drops(NamedTuple):
    """Sorted by site, then by length."""

    site: Ints
    start: Floats  # Where the line leaves the building.
    spots: Spots

    def only(self, keep: Bools | Ints) -> "Drops":
        return Drops(self.site[keep], self.start[keep], self.spots.only(keep))


def offered_drops(streets: Streets, among: Bools, centres: Floats, outlines: list[list[Floats]], count: int) -> Drops:
    """Up to `count` for each site, each to another line. A site with an outline has them from its wall."""
    walls = _Walls.of(outlines)
    site = np.append(indices(len(centres)), walls.site)
    starts = np.vstack((centres, walls.corner))
    place, spots = streets.near(starts, among, beyond=FARTHER * (count > 1))
    drops = _shortest(streets, Drops(site[place], starts[place], spots))
    if len(walls.site):  # A street may end in front of the middle of a wall.
        drops = walls.nearest_starts(drops, streets.places_of(drops.spots))
    drops = drops.only(np.lexsort((drops.spots.distance, drops.site)))
    if count > 1:
        ends = streets.places_of(drops.spots)
        repeats = (np.diff(drops.site) == 0) & (metres(ends[:-1], ends[1:]) < _SAME_SPOT)
        drops = drops.only(np.append(True, ~repeats)[: len(drops.site)])
    first = np.searchsorted(drops.site, drops.site)
    is_near = drops.spots.distance <= drops.spots.distance[first] + FARTHER
    return drops.only(is_near & (indices(len(first)) - first < count))


def _shortest(streets: Streets, drops: Drops) -> Drops:
    """One for each site and line."""
    keys = drops.site * (streets.line.max() + 1) + streets.line[drops.spots.segment]
    return drops.only(best_of_each(keys, drops.spots.distance))


class _Walls(NamedTuple):
    """Sorted by site."""

    site: Ints
    corner: Floats
    step: Floats  # To the next corner.

    @classmethod
    def of(cls, outlines: list[list[Floats]]) -> "_Walls":
        rings = [ring for outline in outlines for ring in outline]
        sizes = [sum(len(ring) - 1 for ring in outline) for outline in outlines]
        corner = np.vstack([np.zeros((0, 2)), *(ring[:-1] for ring in rings)])
        following = np.vstack([np.zeros((0, 2)), *(ring[1:] for ring in rings)])
        return cls(np.repeat(indices(len(outlines)), sizes), corner, offset(corner, following))

    def nearest_starts(self, drops: Drops, ends: Floats) -> Drops:
        """Let each drop of a site with walls start where those are nearest to its end."""
        first, last = np.searchsorted(self.site, (drops.site, drops.site + 1))
        drop = np.repeat(indices(len(first)), last - first)
        wall = first[drop] + indices(len(drop)) - np.searchsorted(drop, drop)
        scale = np.column_stack((np.cos(np.radians(ends[drop, 1])), np.ones(len(drop))))
        along = self.step[wall] * scale
        towards = offset(self.corner[wall], ends[drop]) * scale
        share = np.clip((towards * along).sum(axis=1) / np.maximum((along**2).sum(axis=1), 1e-30), 0, 1)
        points = shifted(self.corner[wall], share[:, None] * self.step[wall])
        lengths = metres(points, ends[drop])
        best = best_of_each(drop, lengths)
        start = drops.start.copy()
        start[drop[best]] = points[best]
        distance = drops.spots.distance.copy()
        distance[drop[best]] = lengths[best]
        return Drops(drops.site, start, drops.spots._replace(distance=distance))
