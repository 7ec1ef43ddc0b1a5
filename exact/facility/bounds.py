"""A bound on a facility tree that takes no search."""

import numpy as np

from instances.arrays import least_by
from instances.granularity import exact_sum
from instances.incumbent import Incumbent
from instances.methods import Method
from instances.rules import Diameter, HopLimit, Leaves, LengthLimit
from instances.tasks.variants import FacilityTask


def bound_service(task: FacilityTask, incumbent: Incumbent) -> None:
    """Every customer pays at least its cheapest offer within reach, and one of the possible roots is open."""
    customer, _, cost = task.service.only(task.near()[task.service.column]).entries()
    cheapest = least_by(customer, cost, task.service.shape[0])
    if np.isinf(cheapest).any():
        label = task.customers.labels[int(np.argmax(cheapest))]
        incumbent.rule_out(f"customer {label!r} cannot be served by any facility within reach")
        return
    incumbent.raise_bound(exact_sum([*cheapest.tolist(), task.opening[task.roots].min()]), "preprocessing")


SERVICE_BOUND = Method("service bound", bound_service, ignores=[HopLimit, Diameter, LengthLimit, Leaves])
