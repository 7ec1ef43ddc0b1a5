"""What facilities and their customers cost, as every search for a facility tree reads it."""

from typing import NamedTuple

import numpy as np

from instances.arrays import NO_INTS, Floats
from instances.graphs.costs import Lists
from instances.tasks.variants import FacilityTask


class ServiceCosts(NamedTuple):
    offers: Lists  # By customer: its facilities, cheapest first.
    clients: Lists  # By node: the customers that it may serve, cheapest first.
    opening: Floats  # By node, and 0 for one that is no facility.
    penalty: float  # The price of a customer without a facility. Serving it is always much cheaper.

    @classmethod
    def of(cls, task: FacilityTask, dearest_path: float) -> "ServiceCosts":
        """No facility costs more than `dearest_path` to join to the tree."""
        opening = np.nan_to_num(task.opening, posinf=0.0)
        dearest_service = float(opening.max() + task.service.costs.max(initial=0) + dearest_path)
        return cls(task.offers, task.clients, opening, 10 * dearest_service or 1.0)

    @classmethod
    def none(cls, size: int) -> "ServiceCosts":
        """For a problem without customers."""
        offers = Lists(np.zeros(1, np.int64), NO_INTS, np.zeros(0))
        clients = Lists(np.zeros(size + 1, np.int64), NO_INTS, np.zeros(0))
        return cls(offers, clients, np.zeros(size), 1.0)
