"""The grain of the objective of a tree with loads, whose costs are products of lengths and rates."""

import math

import numpy as np

from instances.arrays import Floats
from instances.granularity import common_grain
from instances.rules import Cables

_EXACT_PRODUCT = 2.0**53


def link_grain(cables: Cables, trench: float, weights: Floats, given_lengths: Floats | None) -> float:
    """There is one only if all factors are whole, so that no product is rounded."""
    lengths = weights if given_lengths is None else given_lengths
    sets = cables.options
    length_grain = common_grain(lengths)
    rate_grain = common_grain(np.concatenate((sets.price, sets.slope, [trench])))
    digging_grain = length_grain * rate_grain if given_lengths is None else common_grain(weights)
    if not all(grain >= 1 and grain.is_integer() for grain in (length_grain, rate_grain, digging_grain)):
        return 0.0
    dearest_rate = trench + (sets.price + sets.slope * cables.scale.total).max()
    is_rounded = sets.slope.any() and not cables.scale.is_exact
    if is_rounded or lengths.max(initial=0) * dearest_rate + weights.max(initial=0) >= _EXACT_PRODUCT:
        return 0.0
    return float(math.gcd(int(length_grain) * int(rate_grain), int(digging_grain)))
