"""The rule that straight links do not cross."""

from typing import Any, Self

import numpy as np

from instances.arrays import Ints
from instances.errors import InputError, InvalidSolution
from instances.graphs.crossings import crossing_pairs, on_grid
from instances.rules.candidate import Candidate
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
            coordinates = np.column_stack((east % 360, coordinates[:, 1]))
        return cls(on_grid(coordinates))

    def check(self, candidate: Candidate) -> None:
        edges = candidate.design.edges
        for pairs in crossing_pairs(self.places, edges):
            if len(pairs):
                one, other = (tuple(candidate.nodes.named(edges[link])) for link in pairs[0])
                raise InvalidSolution(f"the edges {one!r} and {other!r} cross")

    def saved(self) -> bool:
        return False

    def words(self) -> str:
        return "no crossings"
