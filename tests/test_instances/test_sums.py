"""A limited sum gets one verdict, in whatever order it is added."""

import itertools
import math
from fractions import Fraction

import numpy as np
import pytest

from instances.sums import SumLimit


@pytest.mark.parametrize("step", ["1", "0.1", "0.01", "0.000001", "0.25"])
@pytest.mark.parametrize("terms", [1, 3, 5000, 200_000])
def test_decimal_amounts_get_the_verdict_of_exact_arithmetic(step, terms):
    counts = np.random.default_rng(terms).integers(1, 1000, terms)
    unit = Fraction(step)
    amounts = counts * unit.numerator / unit.denominator
    total = int(counts.sum())
    for steps, verdict in ((total - 1, False), (total, True), (total + 1, True)):
        assert SumLimit.of(float(steps * unit), float(unit), terms).allows(amounts) == verdict
    added_by_the_caller = sum(amounts.tolist())
    assert SumLimit.of(added_by_the_caller, float(unit), terms).allows(amounts)


@pytest.mark.parametrize("seed", range(20))
def test_amounts_without_a_step_add_up_alike_in_any_order(seed):
    rng = np.random.default_rng(seed)
    amounts = 10 ** rng.uniform(-6, 6, 3000)
    limit = SumLimit.of(math.fsum(amounts), 0.0, len(amounts))
    counted = limit.counted(amounts)
    orders = [counted, np.sort(counted), rng.permutation(counted)]
    totals = {[*itertools.accumulate(order.tolist())][-1] for order in orders}
    assert len(totals) == 1 and totals.pop() <= limit.most
    assert not limit.allows(amounts * (1 + 1e-9))
