"""Existing lines that lie in a street, which is drawn too.

A building's drop line meets only one of two such lines, and of two edges between the same nodes a graph keeps one. So
both lines first get each other's vertices. Where the existing one can fill up, the street then gets a vertex of its
own, and stays a way for a new pipe.
"""

import numpy as np

from instances.arrays import Bools, Ints, best_of_each, mask
from instances.formats.maps.streets import Spots, Streets
from instances.graphs.geodesy import in_space

_ON_THE_LINE = 0.05  # Metres.
_PARALLEL = 0.01  # The sine of an angle below which two segments run along each other.


def share_vertices(streets: Streets, existing: Bools, level: Ints, *, of_all: bool) -> Ints:
    """`existing` and `level` are by line. Return by vertex the one that stands for it from now on.

    With `of_all`, any two lines on one another become one. A single dig would cut both.
    """
    pairs = [np.zeros((0, 2), np.int64)]
    groups = [(existing, ~existing), (~existing, existing)] if existing.any() and not existing.all() else []
    for own, other in [(np.ones_like(existing),) * 2] if of_all else groups:
        segments = np.repeat(np.flatnonzero(own[streets.line]), 2)
        vertices = streets.ends[own[streets.line]].ravel()
        others = other[streets.line] & ~streets.is_gap
        if len(vertices) and others.any():
            which, spots = streets.near(streets.places[vertices], others, _ON_THE_LINE)
            same_level = level[streets.line[segments[which]]] == level[streets.line[spots.segment]]
            lies_on = (spots.distance < _ON_THE_LINE) & same_level & _run_along(streets, segments[which], spots.segment)
            pairs.append(np.column_stack((vertices[which[lies_on]], streets.split(spots.only(lies_on)))))
    return streets.merge(np.vstack(pairs))


def _run_along(streets: Streets, one: Ints, other: Ints) -> Bools:
    first, second = (
        in_space(streets.places[streets.ends[segments, 1]]) - in_space(streets.places[streets.ends[segments, 0]])
        for segments in (one, other)
    )
    area = np.linalg.norm(np.cross(first, second), axis=1)
    return area < _PARALLEL * np.linalg.norm(first, axis=1) * np.linalg.norm(second, axis=1)


def keep_beside_rated(streets: Streets, is_rated: Bools) -> None:
    """Halve each segment that has the same ends as one of a rated line. `is_rated` is by line."""
    keys = np.sort(streets.ends, axis=1) @ [len(streets.places), 1]
    rated = np.flatnonzero(is_rated[streets.line])
    whole = rated[best_of_each(keys[rated], np.zeros(len(rated)))]
    halved = np.flatnonzero(np.isin(keys, keys[whole]) & ~mask(len(keys), whole))
    streets.split(Spots(halved, np.full(len(halved), 0.5), np.zeros(len(halved))))
