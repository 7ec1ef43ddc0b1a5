"""One type of cable or pipe, as a catalogue lists it."""

import math
from collections.abc import Hashable
from dataclasses import KW_ONLY, dataclass
from typing import Any

from instances.documents import dump_label, load_label
from instances.errors import InputError
from instances.validation import amount

_LARGEST_CAPACITY = 1e300
PHYSICAL = ("current", "resistance", "reactance", "diameter", "roughness")


def capacity_of(value: Any, what: str) -> float:
    capacity = amount(value, what, most=_LARGEST_CAPACITY)
    if capacity == 0:
        raise InputError(f"{what} is 0, but must be positive")
    return capacity


@dataclass(frozen=True)
class Cable:
    """A cable or a pipe. A unit of its length costs `price` + `per_load` x load. A capacity of None is no limit.

    A medium reads the other fields: the `current` in A, the `resistance` and the `reactance` in ohm/km, and the inner
    `diameter` and the `roughness` in mm.
    """

    name: Hashable
    _: KW_ONLY
    capacity: float | None = None
    price: float = 1
    per_load: float = 0
    current: float | None = None
    resistance: float | None = None
    reactance: float = 0
    diameter: float | None = None
    roughness: float = 0.1

    def __post_init__(self) -> None:
        if not isinstance(self.name, Hashable) or self.name is None or self.name == "":
            raise InputError(f"a cable needs a name, not {self.name!r}")
        own = vars(self)
        if self.capacity == math.inf:
            own["capacity"] = None
        for field in ("capacity", "price", "per_load", *PHYSICAL):
            what = f"{'the ' * (field != 'per_load')}{field} of cable {self.name!r}"
            if own[field] is not None or field in ("price", "per_load", "reactance", "roughness"):
                own[field] = (capacity_of if field in ("capacity", "current", "diameter") else amount)(own[field], what)

    def saved(self) -> list[Any]:
        physics = [getattr(self, field) for field in PHYSICAL if self.has_physics]
        return [dump_label(self.name), self.capacity, self.price, self.per_load, *physics]

    @property
    def has_physics(self) -> bool:
        return any(getattr(self, field) != getattr(Cable, field) for field in PHYSICAL)

    @classmethod
    def loaded(cls, saved: list[Any]) -> "Cable":
        name, capacity, price, per_load, *physics = saved
        return cls(load_label(name), capacity=capacity, price=price, per_load=per_load, **dict(zip(PHYSICAL, physics)))
