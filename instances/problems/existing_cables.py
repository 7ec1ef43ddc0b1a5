"""The argument `existing` of a tree with loads: by edge a capacity, a cable, or nothing."""

import re
from collections.abc import Hashable, Mapping, Sequence
from numbers import Real
from typing import Any

from instances.about import some
from instances.errors import InputError
from instances.rules.cable import Cable
from instances.rules.equipment import Bundle
from instances.rules.physics import Physics
from instances.words import name_key

_ANY_LOAD = 1e300


def bundles_in(existing: Mapping[Any, Any], table: Sequence[Cable]) -> dict[Hashable, Bundle]:
    """For the edges that name a cable: as a `Cable`, or by a name such as "thick" or "2 x thick" of the table's."""
    by_name = {name_key(str(cable.name)).casefold(): cable for cable in table}
    bundles = {}
    for edge, value in existing.items():
        if isinstance(value, Bundle | Cable):
            bundles[edge] = value if isinstance(value, Bundle) else Bundle(value, 1)
        elif isinstance(value, str):
            name = name_key(value).casefold()
            several = re.fullmatch(r"([1-9]\d{0,5}) ?x (.+)", name)
            if name in by_name:
                bundles[edge] = Bundle(by_name[name], 1)
            elif several and several[2] in by_name:
                bundles[edge] = Bundle(by_name[several[2]], int(several[1]))
            elif not re.fullmatch(r"[\d.e+]+|inf", name):
                known = some([cable.name for cable in table], 20) or "a table of cables, which is missing"
                raise InputError(f"the existing edge {edge!r} has the cable {value!r}; choose from {known}")
        elif value is not None and not isinstance(value, Real) and not hasattr(value, "__float__"):
            raise InputError(f"the existing edge {edge!r} must have a capacity, a cable or None, not {value!r}")
    return bundles


def capacities_in(
    existing: Mapping[Any, Any], bundles: Mapping[Any, Bundle], physics: Physics | None
) -> dict[Any, Any]:
    """A cable without a capacity carries any load, unlike an edge without a number."""
    capacities = dict(existing)
    for edge, (cable, number) in bundles.items():
        rated = cable if physics is None else physics.rated(cable)
        capacities[edge] = min(number * (rated.capacity or _ANY_LOAD), _ANY_LOAD)
    return capacities
