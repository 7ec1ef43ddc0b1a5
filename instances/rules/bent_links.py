"""The checker's test of two bent links: whether one passes to the other side of the other.

Each first gets those vertices of the other that lie on it. Where they then share a run of vertices, the first must
leave it on the side of the second from which it came. All is in Python's whole numbers, and so exact.
"""

from itertools import groupby, pairwise

Place = tuple[int, ...]


def passes_over(one: list[Place], other: list[Place]) -> bool:
    one, other = _with_vertices_of(one, other), _with_vertices_of(other, one)
    for a, b in pairwise(one):
        for c, d in pairwise(other):
            if _turn(a, b, c) * _turn(a, b, d) < 0 and _turn(c, d, a) * _turn(c, d, b) < 0:
                return True
    number = {place: count for count, place in enumerate(other)}
    for is_shared, group in groupby(range(len(one)), lambda count: one[count] in number):
        run = list(group)
        for first, last in _runs([number[one[count]] for count in run], run) if is_shared else ():
            at_first, at_last = number[one[first]], number[one[last]]
            if min(first, at_first, at_last) == 0 or last == len(one) - 1 or max(at_first, at_last) == len(other) - 1:
                continue  # An end touches the other link.
            if _is_left(other, at_first, one[first - 1]) != _is_left(other, at_last, one[last + 1]):
                return True
    return False


def _runs(numbers: list[int], own: list[int]) -> list[tuple[int, int]]:
    """Where shared vertices follow one another on one link but not on the other, the links part between them."""
    breaks = [count + 1 for count, (here, there) in enumerate(pairwise(numbers)) if abs(here - there) != 1]
    return [(own[first], own[end - 1]) for first, end in pairwise([0, *breaks, len(own)])]


def _with_vertices_of(way: list[Place], other: list[Place]) -> list[Place]:
    result = way[:1]
    for a, b in pairwise(way):
        between = {place for place in other if _turn(a, b, place) == 0 and min(a, b) < place < max(a, b)}
        result += sorted(between, reverse=b < a) + [b] * (b != a)
    return result


def _turn(a: Place, b: Place, c: Place) -> int:
    """Positive to the left."""
    return (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0])


def _is_left(way: list[Place], count: int, place: Place) -> bool:
    """Of an inner vertex of the way, for a place that is next to it."""
    before, at, after = way[count - 1 : count + 2]
    sides = _turn(before, at, place) > 0, _turn(at, after, place) > 0
    return all(sides) if _turn(before, at, after) > 0 else any(sides)
