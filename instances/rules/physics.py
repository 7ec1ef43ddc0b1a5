"""The rules of a medium: what it makes of the cables, and the limit on the path drop."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np

from instances.arrays import Floats
from instances.errors import InputError, InvalidSolution
from instances.graphs.graph import Nodes
from instances.rules.cable import Cable
from instances.rules.limits import Limit
from instances.rules.media import Electric, HotWater, Medium
from instances.rules.rule import Rule, Subject
from instances.rules.submission import Submission
from instances.units import METRES, Measure, factor_between, measure_of

ROOM = 1e-9  # Relative, for the rounding of a path's drop.
_MEDIA: Mapping[str, type[Electric | HotWater]] = {"electric": Electric, "hot water": HotWater}


class Physics(Rule):
    """A medium, in the units of a problem. No network can break this rule: it gives the cables their capacities."""

    name = "medium"
    format_version = 4
    is_built_in = True

    def __init__(self, medium: Medium, load_unit: str, length_unit: str) -> None:
        if not isinstance(medium, Medium):
            raise InputError(f"medium must be an Electric or a HotWater, not {medium!r}")
        if length_unit and length_unit not in METRES:
            raise InputError(f"a medium needs lengths in a unit such as m or km, but they are in {length_unit!r}")
        self.medium = medium
        self.kilowatts = _kilowatts(medium, load_unit)  # In a unit of load.
        self.metres = METRES[length_unit or "m"]  # In a unit of length.

    @classmethod
    def of(cls, problem: Subject, argument: Any) -> Self:
        return cls(argument, "", "")

    def rated(self, cable: Cable) -> Cable:
        """With the lesser of its own capacity and the medium's."""
        self.medium.require_data(cable)
        return replace(cable, capacity=min(cable.capacity or math.inf, self.medium.capacity(cable) / self.kilowatts))

    def gradient(self, cable: Cable, loads: Floats) -> Floats:
        """For a unit of length, at loads in the problem's unit."""
        return self.metres * self.medium.gradient(cable, self.kilowatts * loads)

    def check(self, submission: Submission) -> None:
        """There is nothing to check."""

    def saved(self) -> dict[str, Any]:
        kind = next(name for name, each in _MEDIA.items() if isinstance(self.medium, each))
        return {"kind": kind, **vars(self.medium)}

    @classmethod
    def argument(cls, saved: Any, nodes: Nodes) -> Medium:
        fields = dict(saved)
        return _MEDIA[fields.pop("kind")](**fields)

    def words(self) -> str:
        return self.medium.words()


def _kilowatts(medium: Medium, load_unit: str) -> float:
    measure = measure_of(f"({load_unit})") if load_unit else Measure()
    wanted: Sequence[tuple[str, float]] = [("kW", 1.0)]
    if isinstance(medium, Electric):
        wanted = [*wanted, ("kVA", medium.power_factor)]
    for unit, kilowatts in wanted:
        factor = factor_between(measure, measure_of(unit))
        if factor is not None and (measure.unit is None or measure.unit.kind):
            return float(factor) * kilowatts
    raise InputError(f"a medium needs each demand as a peak power, such as kW, but the demands are in {load_unit}")


class PathDrop(Limit):
    """The most that the voltage or the pressure drops from a root to any node."""

    name = "max_drop"
    format_version = 4

    def __init__(self, medium: Medium) -> None:
        assert medium.max_drop is not None
        self.medium = medium
        self.value = medium.max_drop

    @classmethod
    def of(cls, problem: Subject, argument: Any) -> Self:
        physics = problem.rule(Physics)
        if physics is None:
            raise InputError("max_drop needs a medium")
        return cls(replace(physics.medium, max_drop=argument))  # type: ignore[type-var]

    @property
    def only_loosens(self) -> bool:
        """A lower voltage means more current, so a cable then carries less power."""
        return not isinstance(self.medium, Electric)

    @property
    def noun(self) -> str:
        return self.medium.drop_name.replace("_", " ")

    def check(self, submission: Submission) -> None:
        tree = submission.tree
        drops = tree.along(submission.drops)[tree.members]
        if drops.max() > self.value * (1 + ROOM):
            label = submission.nodes.labels[tree.members[np.argmax(drops)]]
            words = self.medium.drop_words
            raise InvalidSolution(
                f"node {label!r} has a {self.noun} of {words(drops.max())}, over the limit of {words(self.value)}"
            )

    def words(self) -> str:
        return f"{self.noun} {self.medium.drop_words(self.value)}"
