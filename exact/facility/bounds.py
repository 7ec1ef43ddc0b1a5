"""What can be said of a facility tree without a search: a bound, and plain causes of infeasibility."""

import numpy as np

from instances.arrays import least_by
from instances.granularity import exact_sum
from instances.incumbent import Incumbent
from instances.methods import Method
from instances.rules import Diameter, FacilityCapacity, HopLimit, Leaves, LengthLimit
from instances.tasks.variants import FacilityTask
from instances.terms import Assignments, Openings


def bound_service(task: FacilityTask, incumbent: Incumbent) -> None:
    """Every customer pays at least its cheapest offer within reach, and one of the possible roots is open."""
    customer, _, cost = task.service.only(task.near()[task.service.column]).entries()
    cheapest = least_by(customer, cost, task.service.shape[0])
    if task.least_unlisted is not None:
        cheapest = np.minimum(cheapest, task.least_unlisted)
    if np.isinf(cheapest).any():
        label = task.customers.labels[int(np.argmax(cheapest))]
        incumbent.rule_out(f"customer {label!r} cannot be served by any facility within reach")
        return
    incumbent.raise_bound(exact_sum([*cheapest.tolist(), task.opening[task.roots].min()]), "preprocessing")


def rule_out_overfilling(task: FacilityTask, incumbent: Incumbent) -> None:
    """Prove the problem infeasible if a single demand, or all together, are too much for the facilities."""
    demand, capacity = task.loads
    customer, facility, _ = task.service.entries()
    is_site = np.isfinite(task.opening) if task.abridged else task.targets
    largest = -least_by(customer, -capacity[facility], len(demand))
    if task.abridged:
        largest[:] = capacity[is_site].max()
    too_large = np.flatnonzero((demand > largest) & (largest >= 0))
    if len(too_large):
        label = task.customers.labels[too_large[0]]
        incumbent.rule_out(
            f"the demand of customer {label!r} is above the capacity of every facility that may serve it"
        )
    elif is_site.any() and capacity[is_site].sum() < demand.sum():
        share = capacity[is_site].sum() / demand.sum()
        incumbent.rule_out(f"all facilities together have the capacity for only {int(100 * share)}% of the demand")


CAPACITY_TEST = Method(
    "capacity test", rule_out_overfilling, keeps=[FacilityCapacity], ignores=[HopLimit, Diameter, LengthLimit, Leaves]
)
SERVICE_BOUND = Method(
    "service bound",
    bound_service,
    ignores=[HopLimit, Diameter, LengthLimit, Leaves, FacilityCapacity],
    terms=[Assignments, Openings],
)
