"""The constant that every solution pays, where it is large enough to hide the differences."""

import numpy as np

from instances.arrays import Floats
from instances.granularity import as_fraction

MOST_SHIFTED = 1_000_000  # Pairs. More are not listed just to take a constant off them.
_WORTH_SHIFTING = 1e4  # Steps. A smaller constant troubles no solver.
_DOMINANT = 0.9  # The share of the typical cost from which a constant hides the differences.


def removable(least: Floats, costs: Floats, grain: float) -> Floats:
    """What to take off costs that are at least `least`: a whole number, so that nothing is rounded, and a multiple
    of the grain. It is 0 unless it makes up nearly all of the typical cost."""
    unit = as_fraction(grain).numerator or 1
    least = np.where(np.isfinite(least), least, 0.0)
    typical = float(np.median(least)) if len(least) else 0.0
    if typical < _WORTH_SHIFTING * unit or typical < _DOMINANT * np.median(costs[:: 1 + len(costs) // 100_000]):
        return np.zeros(len(least))
    return least // unit * unit
