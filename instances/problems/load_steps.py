"""The step of the objective of a tree with loads, whose costs are products of lengths and rates."""

import math

import numpy as np

from instances.arrays import Floats
from instances.granularity import common_step
from instances.rules import Cables

_EXACT_PRODUCT = 2.0**53


def link_step(cables: Cables, trench: float, weights: Floats, given_lengths: Floats | None) -> float:
    """There is one only if all factors are whole, so that no product is rounded."""
    lengths = weights if given_lengths is None else given_lengths
    sets = cables.options
    length_step = common_step(lengths)
    rate_step = common_step(np.concatenate((sets.price, sets.slope, [trench])))
    digging_step = length_step * rate_step if given_lengths is None else common_step(weights)
    if not all(step >= 1 and step.is_integer() for step in (length_step, rate_step, digging_step)):
        return 0.0
    dearest_rate = trench + (sets.price + sets.slope * cables.scale.total).max()
    is_rounded = sets.slope.any() and not cables.scale.is_exact
    if is_rounded or lengths.max(initial=0) * dearest_rate + weights.max(initial=0) >= _EXACT_PRODUCT:
        return 0.0
    return float(math.gcd(int(length_step) * int(rate_step), int(digging_step)))
