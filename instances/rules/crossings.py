"""The rule that links do not cross."""

from typing import Any, Self

import numpy as np

from instances.arrays import Ints
from instances.errors import InputError, InvalidSolution
from instances.graphs.crossings import on_grid
from instances.graphs.terrain.ways import NO_BENDS, Bends
from instances.rules.bent_links import passes_over
from instances.rules.partition import first_crossing
from instances.rules.rule import Rule, Subject
from instances.rules.submission import Submission


class NoCrossings(Rule):
    """No two links meet in a single point inside both. On the globe, they are straight in longitude and latitude.

    Links that bend may also lie side by side, but neither passes to the other side of the other.
    """

    name = "crossings"

    def __init__(self, places: Ints, bends: Bends = NO_BENDS) -> None:
        self.places = places
        self.bends = bends

    @classmethod
    def of(cls, problem: Subject, argument: Any) -> Self:
        if argument is not False:
            raise InputError(f"crossings must be True or False, not {argument!r}")
        coordinates = problem.nodes.coordinates
        if coordinates is None:
            raise InputError("crossings=False needs coordinates for every node: Points, or the attribute pos")
        if (terrain := problem.nodes.terrain) is not None:
            return cls(terrain.bends.places[: len(coordinates)], terrain.bends)
        east = coordinates[:, 0]
        if problem.nodes.geographic and np.ptp(east % 360) < np.ptp(east) - 1:  # The sites lie around longitude 180.
            coordinates = np.column_stack((np.round(east % 360, 12), coordinates[:, 1]))
        return cls(on_grid(coordinates))

    def check(self, submission: Submission) -> None:
        edges = submission.design.edges
        if (
            pair := self._among_bent(edges) if len(self.bends.places) else first_crossing(self.places, edges)
        ) is not None:
            one, other = (tuple(submission.nodes.named(edges[link])) for link in pair)
            raise InvalidSolution(f"the edges {one!r} and {other!r} cross")

    def _among_bent(self, edges: Ints) -> Ints | None:
        ways = [self.bends.places[self.bends.vertices(*ends)] for ends in edges.tolist()]
        is_bent = np.array([len(way) > 2 for way in ways], np.bool_)
        straight = np.flatnonzero(~is_bent)
        if (pair := first_crossing(self.places, edges[straight])) is not None:
            return straight[pair]
        boxes = np.array([(way.min(axis=0), way.max(axis=0)) for way in ways])
        for link in np.flatnonzero(is_bent).tolist():
            for other in np.flatnonzero(
                ((boxes[:, 0] <= boxes[link, 1]) & (boxes[link, 0] <= boxes[:, 1])).all(axis=1)
            ):
                if passes_over(*(list(map(tuple, ways[own].tolist())) for own in (link, other))):
                    return np.array([link, other])
        return None

    def saved(self) -> bool:
        return False

    def words(self) -> str:
        return "no crossings"
