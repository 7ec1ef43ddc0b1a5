"""The rule that straight links do not cross."""

from typing import Any, Self

import numpy as np

from instances.arrays import Ints
from instances.errors import InputError, InvalidSolution
from instances.graphs.crossings import on_grid
from instances.rules.candidate import Candidate
from instances.rules.partition import first_crossing
from instances.rules.rule import Rule, Subject


class NoCrossings(Rule):
    """No two links meet in a single point inside both. On the globe, they are straight in longitude and latitude."""

    name = "crossings"

    def __init__(self, places: Ints) -> None:
        self.places = places

    @classmethod
    def of(cls, problem: Subject, argument: Any) -> Self:
        if argument is not False:
            raise InputError(f"crossings must be True or False, not {argument!r}")
        coordinates = problem.nodes.coordinates
        if coordinates is None:
            raise InputError("crossings=False needs coordinates for every node: Points, or the attribute pos")
        east = coordinates[:, 0]
        if problem.nodes.geographic and np.ptp(east % 360) < np.ptp(east) - 1:  # The sites lie around longitude 180.
            coordinates = np.column_stack((np.round(east % 360, 12), coordinates[:, 1]))
        return cls(on_grid(coordinates))

    def check(self, candidate: Candidate) -> None:
        edges = candidate.design.edges
        if (pair := first_crossing(self.places, edges)) is not None:
            one, other = (tuple(candidate.nodes.named(edges[link])) for link in pair)
            raise InvalidSolution(f"the edges {one!r} and {other!r} cross")

    def saved(self) -> bool:
        return False

    def words(self) -> str:
        return "no crossings"
