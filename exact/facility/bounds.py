"""A bound on a facility tree that takes no search."""

import numpy as np

from instances.arrays import Bools, least_by
from instances.granularity import exact_sum
from instances.incumbent import Incumbent
from instances.tasks.variants import FacilityTask


def bound_service(task: FacilityTask, incumbent: Incumbent, near: Bools | None = None) -> None:
    """Every customer pays at least its cheapest offer within reach."""
    customer, _, cost = task.service.only((task.near() if near is None else near)[task.service.column]).entries()
    cheapest = least_by(customer, cost, task.service.shape[0])
    if np.isinf(cheapest).any():
        label = task.customers.labels[int(np.argmax(cheapest))]
        return incumbent.rule_out(f"customer {label!r} cannot be served by any facility within reach")
    incumbent.raise_bound(exact_sum([*cheapest.tolist(), task.opening[task.roots].min()]), "preprocessing")
