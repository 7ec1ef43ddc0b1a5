"""Whether two ways among obstacles cross, for the solvers.

They are shortest ways, so they meet in one stretch at most. If that holds an end of either, they only touch. Otherwise
one is moved by a hair in a direction that no leg has (Edelsbrunner and Mücke 1990), and they cross if their legs then
do so an odd number of times. Only ways of equal length can meet twice, and the checker then has the last word.
"""

import numpy as np

from instances.arrays import Bools, Ints
from instances.graphs.terrain.ways import Bends
from instances.jit import helper, inlined, kernel


@kernel
def each_crosses(bends: Bends, first: Ints, second: Ints) -> Bools:
    """By row of two lists of links."""
    result = np.zeros(len(first), np.bool_)
    for row in range(len(first)):
        result[row] = ways_cross(bends, first[row, 0], first[row, 1], second[row, 0], second[row, 1])
    return result


@helper
def ways_cross(bends: Bends, one: int, other: int, third: int, fourth: int) -> bool:
    start, end = min(one, other), max(one, other)
    other_start, other_end = min(third, fourth), max(third, fourth)
    is_odd = False
    at = start
    while at != end:
        ahead = int(bends.towards[at, end])
        other_at = other_start
        while other_at != other_end:
            other_ahead = int(bends.towards[other_at, other_end])
            is_odd ^= _parts(bends, at, ahead, other_at, other_ahead, 1) and _parts(
                bends, other_at, other_ahead, at, ahead, -1
            )
            other_at = other_ahead
        at = ahead
    if not is_odd or _holds(bends, start, end, third) or _holds(bends, start, end, fourth):
        return False
    return not (_holds(bends, other_start, other_end, one) or _holds(bends, other_start, other_end, other))


@inlined
def _parts(bends: Bends, start: int, end: int, one: int, other: int, push: int) -> bool:
    """Whether a line has two vertices on different sides, once those are pushed east, and far less so north."""
    run = bends.places[end, 0] - bends.places[start, 0]
    rise = bends.places[end, 1] - bends.places[start, 1]
    on_a_tie = push * (-rise if rise else run)
    first = _area(bends, start, end, one)
    second = _area(bends, start, end, other)
    return ((first if first else on_a_tie) > 0) != ((second if second else on_a_tie) > 0)


@inlined
def _area(bends: Bends, start: int, end: int, vertex: int) -> int:
    places = bends.places
    run, rise = places[end, 0] - places[start, 0], places[end, 1] - places[start, 1]
    return run * (places[vertex, 1] - places[start, 1]) - rise * (places[vertex, 0] - places[start, 0])


@helper
def _holds(bends: Bends, at: int, end: int, site: int) -> bool:
    """Whether a site lies on a way."""
    places = bends.places
    while at != end:
        ahead = int(bends.towards[at, end])
        outside = (places[at, 0] - places[site, 0]) * (places[ahead, 0] - places[site, 0])
        outside += (places[at, 1] - places[site, 1]) * (places[ahead, 1] - places[site, 1])
        if outside <= 0 and _area(bends, at, ahead, site) == 0:
            return True
        at = ahead
    return False
