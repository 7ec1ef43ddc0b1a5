"""The shortest ways between all sites on some ground, by Dijkstra's algorithm on a visibility graph.

A shortest way bends only at corners that jut into the ground, and is tangent to them there (Lozano-Pérez and Wesley
1979). That rules most pairs out before shapely tests them. With n sites and c corners it takes (n + c)^2 such tests at
worst, and stores n (n + c) numbers.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from instances.arrays import Bools, Floats, Ints, as_ints, indices, matches
from instances.graphs.polygons import geometry, rings_of
from instances.graphs.terrain.ground import SLACK

Length = Callable[[Ints, Ints], Floats]  # Of the straight lines between vertices.
_BLOCK = 200_000  # Pairs that are tested at a time.
_STRAIGHT = 1e-7  # The sine of an angle that counts as none.
_TINY = 1e-300  # scipy would drop an edge of length 0.


class Corners(NamedTuple):
    place: Floats
    before: Floats  # The direction to the neighbour on its ring, like the next.
    after: Floats

    @classmethod
    def of(cls, ground: Any) -> "Corners":
        found = [(np.zeros((0, 2)),) * 3]
        for ring in rings_of(geometry().remove_repeated_points(ground)):
            place = ring[:-1]
            before, after = (_unit(np.roll(place, shift, axis=0) - place) for shift in (1, -1))
            juts = _sine(before, after) < 0
            found.append((place[juts], before[juts], after[juts]))
        return cls(*map(np.vstack, zip(*found)))

    def are_tangent(self, corners: Ints, others: Floats) -> Bools:
        """Whether the line from each corner to its other place leaves both neighbours on one side."""
        direction = _unit(others - self.place[corners])
        sines = np.array([_sine(direction, side[corners]) for side in (self.before, self.after)])
        return (sines.min(axis=0) > -_STRAIGHT) | (sines.max(axis=0) < _STRAIGHT)


def _unit(vectors: Floats) -> Floats:
    return vectors / np.maximum(np.hypot(*vectors.T), _TINY)[:, None]


def _sine(one: Floats, other: Floats) -> Floats:
    return one[:, 0] * other[:, 1] - one[:, 1] * other[:, 0]


def shortest_ways(ground: Any, sites: Floats, corners: Corners, length: Length) -> tuple[Floats, Ints]:
    """The matrix of their lengths, and by vertex and site the next vertex on the way there.

    The vertices are the sites, and then the corners.
    """
    from scipy.sparse import csr_matrix
    from scipy.sparse.csgraph import dijkstra

    count = len(sites)
    size = count + len(corners.place)
    low, high = _in_sight(ground, sites, corners).T
    lengths = length(low, high)
    # A way ends at a copy of its site, so that none leads through a site.
    is_bent = high >= count
    tail = np.append(low[is_bent], high[is_bent])
    head = np.append(high[is_bent], np.where(low < count, size + low, low)[is_bent])
    arcs = csr_matrix((np.tile(lengths[is_bent] + _TINY, 2), (tail, head)), (size + count,) * 2)
    distance, previous = dijkstra(arcs, indices=indices(count), return_predecessors=True)
    matrix = np.triu(distance[:, size:].T, 1)  # The way between two sites is that towards the later one.
    towards = np.ascontiguousarray(np.vstack((previous[:, size:].T, previous[:, count:size].T)), np.int32)
    matrix[low[~is_bent], high[~is_bent]] = lengths[~is_bent]
    towards[low[~is_bent], high[~is_bent]] = high[~is_bent]
    return matrix + matrix.T, towards


def _in_sight(ground: Any, sites: Floats, corners: Corners) -> Ints:
    """The pairs of vertices that a shortest way may join directly, the lower one first."""
    shapely = geometry()
    places = np.vstack((sites, corners.place))
    # On ground that is a little larger, a line along an edge lies properly inside, which is far faster to test.
    west, south, east, north = ground.bounds
    larger = ground.buffer(2 * SLACK * max(east - west, north - south, *np.ptp(places, axis=0)), join_style="mitre")
    shapely.prepare(larger)
    found = []
    vertices = indices(len(places))
    for block in np.array_split(vertices, 1 + len(places) ** 2 // (2 * _BLOCK)):
        row, other = np.nonzero(block[:, None] < vertices)
        pairs = np.column_stack((block[row], other))
        for end in range(2):
            at = np.flatnonzero(pairs[:, end] >= len(sites))
            is_tangent = corners.are_tangent(pairs[at, end] - len(sites), places[pairs[at, 1 - end]])
            pairs = np.delete(pairs, at[~is_tangent], axis=0)
        is_a_point = (places[pairs[:, 0]] == places[pairs[:, 1]]).all(axis=1)
        found.append(pairs[is_a_point | shapely.contains_properly(larger, shapely.linestrings(places[pairs]))])
    return as_ints(np.vstack(found))


def passing_near(pairs: Ints, towards: Ints, places: Floats, clearance: float) -> Bools:
    """By pair of sites, the lower one first: whether its way passes nearer than the clearance to a third site."""
    way, at = indices(len(pairs)), pairs[:, 0]
    legs = [np.zeros((0, 2), np.int64)]  # Each is the number of its way, and a key for its two vertices.
    while len(way):
        following = as_ints(towards[at, pairs[way, 1]])
        legs.append(np.column_stack((way, at * len(places) + following)))
        goes_on = following != pairs[way, 1]
        way, at = way[goes_on], following[goes_on]
    way, key = np.vstack(legs).T
    keys, leg = np.unique(key, return_inverse=True)
    sites = places[: towards.shape[1]]
    near = [np.zeros((0, 2), np.int64)]
    for block in np.array_split(indices(len(keys)), 1 + len(keys) * len(sites) // (10 * _BLOCK)):
        start, end = np.divmod(keys[block], len(places))
        row, site = _near(places[start], places[end], sites, clearance)
        near.append(np.column_stack((block[row], site)))
    near_leg, site = np.vstack(near).T
    own, hit = matches(leg, near_leg)
    is_third = (pairs[way[own]] != site[hit, None]).all(axis=1)
    return np.bincount(way[own[is_third]], minlength=len(pairs)) > 0


def _near(start: Floats, end: Floats, sites: Floats, clearance: float) -> tuple[Ints, Ints]:
    """Each segment and site that are nearer than that. The distance to a segment's whole line rules most out."""
    direction = _unit(end - start)
    aside = direction[:, :1] * sites[:, 1] - direction[:, 1:] * sites[:, 0] - _sine(direction, start)[:, None]
    segment, site = np.nonzero(np.abs(aside) < clearance)
    relative = sites[site] - start[segment]
    along = np.clip((relative * direction[segment]).sum(axis=1), 0, np.hypot(*(end - start).T)[segment])
    is_near = np.hypot(*(relative - along[:, None] * direction[segment]).T) < clearance * (1 - SLACK)
    return segment[is_near], site[is_near]
