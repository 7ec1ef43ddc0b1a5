"""Extended capacity cuts (Uchoa et al. 2008), and a greedy search for those that an LP point violates.

The loads that enter a set, less those that leave it, equal its demand. Multiplying that equation by a fraction and
applying mixed-integer rounding gives a cut. With one over the capacity as the fraction, it is the rounded capacity cut.

An optional customer that is left out counts as an arc into the set that carries just its demand.
A set is grown from each node, along the arcs that the point uses most. Every fraction is tried at each size.
"""

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from exact.loads.columns import Columns
from exact.loads.set_cuts import SetCuts, Support, arcs_at_nodes, entering_once
from instances.arrays import Floats, Ints, as_ints, indices
from instances.graphs.costs import Lists
from instances.jit import helper, inlined, kernel


class CapacityCutTuning(NamedTuple):
    denominators: int = 7  # All fractions up to this denominator are tried, where each load is a class.
    # Otherwise these multiples of one over the largest load are tried.
    parts: tuple[float, ...] = (-2, -1, 1.5, 2, 2.5, 3, 3.5, 4, 5, 6, 8, 10, 12)
    feeders: float = 5.0  # Most sets grow to the nodes of this many full feeders.
    large_sets: int = 16  # So many grow without such a limit.
    noise: float = 0.4  # In the choice of the next node, as a value of an arc.
    per_round: int = 150


TUNING = CapacityCutTuning()
_CONNECTIVITY = -1  # In place of the number of a fraction.


class Roundings(NamedTuple):
    """By fraction a / b. For a load that enters or leaves, by class: a x load = b x quotient + remainder."""

    numerator: Ints
    denominator: Ints
    entering_quotient: Floats
    entering_remainder: Floats
    leaving_quotient: Floats
    leaving_remainder: Floats
    norm: Floats  # The typical size of its coefficients, by which violations are compared.


def roundings_of(columns: Columns) -> Roundings:
    classes = columns.classes
    fractions = _fractions(columns)
    numerator = as_ints([fraction.numerator for fraction in fractions])
    denominator = as_ints([fraction.denominator for fraction in fractions])
    # The rounding never falls as its argument grows. So of all loads in a class, the largest product gives a
    # coefficient that is valid for each.
    products = numerator[:, None] * classes.low, numerator[:, None] * classes.high
    entering = np.divmod(np.maximum(*products).astype(float), denominator[:, None])
    leaving = np.divmod(-np.minimum(*products).astype(float), denominator[:, None])
    norm = np.sqrt(np.maximum(np.abs(numerator) / denominator * columns.largest_load, 1.0))
    return Roundings(numerator, denominator, *entering, *leaving, norm)


def _fractions(columns: Columns) -> list[Fraction]:
    """Those that differ by a whole number give the same cut, so the one nearest to 0 is taken."""
    classes = columns.classes
    largest = columns.largest_load
    if largest < 2:
        return []
    tops = columns.task.tariff.top
    sizes = {largest, *(int(top // columns.unit) for top in tops[tops < largest * columns.unit][-6:].tolist())} - {0, 1}
    fractions = {Fraction(1, size) for size in sizes}
    if (classes.low == classes.high)[classes.low <= largest].all():
        fractions |= {Fraction(1, size) for size in range(2, largest)}
        for size in (largest, *range(2, min(TUNING.denominators, largest) + 1)):
            fractions |= {Fraction(part, size) for part in range(-((size - 1) // 2), size // 2 + 1) if part}
    else:
        fractions |= {Fraction(part) / largest for part in TUNING.parts}
    return sorted(fractions)


class _Found(NamedTuple):
    """By seed: the best set is the first `size` nodes of its row of `nodes`."""

    start: Ints
    node: Ints
    size: Ints
    fraction: Ints
    score: Floats


class _Growth(NamedTuple):
    """The support as the kernel reads it, and the set that it grows."""

    tail: Ints  # By column of the support, like the next three.
    head: Ints
    load_class: Ints
    value: Floats
    at_nodes: Lists
    demand: Ints  # By node, like the next four.
    is_customer: Ints
    state: Ints  # `_OUTSIDE`, `_NEXT` or `_INSIDE`. A root is `_BARRED`.
    attraction: Floats  # The value of its arcs to and from the set, with a random bonus.
    bonus: Floats
    frontier: Ints
    entering: Floats  # By class: the value of the arcs into the set.
    leaving: Floats


_OUTSIDE, _NEXT, _INSIDE, _BARRED = range(4)


def capacity_cuts(
    columns: Columns, roundings: Roundings, support: Support, tolerance: float, random: np.random.Generator
) -> SetCuts:
    task = columns.task
    classes = len(columns.classes.top)
    tail, head = columns.arcs.tail[support.arc], columns.arcs.head[support.arc]
    seeds = random.permutation(np.unique(head))
    if not len(seeds):
        return SetCuts.none(classes)
    optional = np.flatnonzero(task.optional)
    left_out = 1 - np.bincount(head, support.value, columns.size)[optional]
    tail, head = np.append(tail, np.full(len(optional), task.root)), np.append(head, optional)
    largest = max(columns.largest_load, 1)
    per_feeder = largest * len(seeds) / max(columns.demand.sum(), 1)
    limits = np.full(len(seeds), min(int(TUNING.feeders * per_feeder) + 5, len(seeds), 150), np.int64)
    limits[: TUNING.large_sets] = columns.size
    limits[TUNING.large_sets :: 2] = random.integers(1, limits[-1] // 2 + 2, len(limits[TUNING.large_sets :: 2]))
    growth = _Growth(
        tail=tail,
        head=head,
        load_class=np.append(support.load_class, _own_classes(columns)[optional]),
        value=np.append(support.value, left_out),
        at_nodes=arcs_at_nodes(tail, head, columns.size),
        demand=columns.demand,
        is_customer=as_ints(task.customers | task.optional),
        state=as_ints(np.where(task.is_root, _BARRED, _OUTSIDE)),
        attraction=np.zeros(columns.size),
        bonus=random.uniform(0, TUNING.noise * random.random(), 2 * columns.size),
        frontier=np.zeros(columns.size, np.int64),
        entering=np.zeros(classes),
        leaving=np.zeros(classes),
    )
    start = as_ints(np.append(0, np.cumsum(limits)))
    counts = np.zeros((2, len(seeds)), np.int64)
    found = _Found(start, np.zeros(start[-1], np.int64), counts[0], counts[1], np.zeros(len(seeds)))
    _grow_sets(growth, roundings, seeds, tolerance, found)
    best = np.argsort(-found.score, kind="stable")[
        : min(np.count_nonzero(found.score), TUNING.per_round + len(seeds) // 4)
    ]
    members = [found.node[start[seed] : start[seed] + found.size[seed]] for seed in best.tolist()]
    return _rounded(columns, roundings, members, found.fraction[best])


def _own_classes(columns: Columns) -> Ints:
    """By node: the class of its demand. One that is beyond all classes has no arcs, and so is in no set."""
    return as_ints(np.minimum(np.searchsorted(columns.classes.top, columns.task.demand), len(columns.classes.top) - 1))


def _rounded(columns: Columns, roundings: Roundings, members: list[Ints], fraction: Ints) -> SetCuts:
    """Mixed-integer rounding, times the remainder of the right side so that all coefficients are whole."""
    cuts = entering_once(members, len(columns.classes.top))
    rounded = np.flatnonzero(fraction != _CONNECTIVITY)
    fraction = fraction[rounded]
    demand = as_ints([columns.demand[members[cut]].sum() for cut in rounded.tolist()])
    quotient, remainder = np.divmod(roundings.numerator[fraction] * demand, roundings.denominator[fraction])
    cuts.sets.lower[rounded] = (quotient + 1) * remainder
    scale = remainder[:, None]
    cuts.entering[rounded] = scale * roundings.entering_quotient[fraction]
    cuts.entering[rounded] += np.minimum(roundings.entering_remainder[fraction], scale)
    cuts.leaving[rounded] = scale * roundings.leaving_quotient[fraction]
    cuts.leaving[rounded] += np.minimum(roundings.leaving_remainder[fraction], scale)
    cut = np.repeat(indices(cuts.size), np.diff(cuts.sets.start))
    node = cuts.sets.column
    cuts.sets.value[:] = -cuts.entering[cut, _own_classes(columns)[node]] * columns.task.optional[node]
    cuts.sets.lower[:] += np.bincount(cut, cuts.sets.value, cuts.size)
    return cuts


@kernel
def _grow_sets(growth: _Growth, roundings: Roundings, seeds: Ints, tolerance: float, found: _Found) -> None:
    """From each seed, add the node that is most tied to the set, and note the most violated cut on the way."""
    for number in range(len(seeds)):
        growth.entering[:] = 0.0
        growth.leaving[:] = 0.0
        first = found.start[number]
        size = 0
        demand = 0
        customers = 0
        growth.frontier[0] = seeds[number]
        waiting = 1
        while waiting and first + size < found.start[number + 1]:
            best = 0
            for place in range(1, waiting):
                if growth.attraction[growth.frontier[place]] > growth.attraction[growth.frontier[best]]:
                    best = place
            node = growth.frontier[best]
            waiting -= 1
            growth.frontier[best] = growth.frontier[waiting]
            waiting = _admit(growth, node, waiting, number)
            found.node[first + size] = node
            size += 1
            demand += growth.demand[node]
            customers += growth.is_customer[node]
            fraction, score = _best_cut(growth, roundings, demand, customers > 0, tolerance)
            score /= size**0.25  # A larger set has a denser row.
            if score > found.score[number]:
                found.score[number] = score
                found.size[number] = size
                found.fraction[number] = fraction
        for place in range(waiting):
            growth.state[growth.frontier[place]] = _OUTSIDE
        for place in range(size):
            growth.state[found.node[first + place]] = _OUTSIDE


@inlined
def _admit(growth: _Growth, node: int, waiting: int, seed_number: int) -> int:
    """Put a node into the set, and its neighbours on the frontier. Return the frontier's new length."""
    growth.state[node] = _INSIDE
    for slot in range(growth.at_nodes.start[node], growth.at_nodes.start[node + 1]):
        column = growth.at_nodes.other[slot]
        other = growth.tail[column] + growth.head[column] - node
        enters = growth.head[column] == node
        value = growth.value[column]
        if growth.state[other] == _INSIDE:
            (growth.leaving if enters else growth.entering)[growth.load_class[column]] -= value
            continue
        (growth.entering if enters else growth.leaving)[growth.load_class[column]] += value
        if growth.state[other] == _OUTSIDE:
            growth.state[other] = _NEXT
            growth.attraction[other] = growth.bonus[other + seed_number]
            growth.frontier[waiting] = other
            waiting += 1
        growth.attraction[other] += value
    return waiting


@helper
def _best_cut(
    growth: _Growth, roundings: Roundings, demand: int, has_customer: bool, tolerance: float
) -> tuple[int, float]:
    """The fraction whose cut on the present set is most violated for its norm, and that ratio, or 0."""
    best = _CONNECTIVITY
    violation = 1.0 if has_customer else 0.0
    for load_class in range(len(growth.entering)):
        violation -= growth.entering[load_class]
    best_score = violation if violation > tolerance else 0.0
    for fraction in range(len(roundings.norm)):
        product = roundings.numerator[fraction] * demand
        remainder = product % roundings.denominator[fraction]
        if remainder == 0:
            continue
        whole = 0.0
        part = 0.0
        for load_class in range(len(growth.entering)):
            whole += growth.entering[load_class] * roundings.entering_quotient[fraction, load_class]
            whole += growth.leaving[load_class] * roundings.leaving_quotient[fraction, load_class]
            part += growth.entering[load_class] * min(roundings.entering_remainder[fraction, load_class], remainder)
            part += growth.leaving[load_class] * min(roundings.leaving_remainder[fraction, load_class], remainder)
        violation = product // roundings.denominator[fraction] + 1 - whole - part / remainder
        if violation > tolerance and violation / roundings.norm[fraction] > best_score:
            best = fraction
            best_score = violation / roundings.norm[fraction]
    return best, best_score
