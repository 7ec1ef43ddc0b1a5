"""A border, obstacles and a clearance around some sites, and the ways between the sites."""

import logging
import math
from collections.abc import Hashable, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from instances.about import some
from instances.arrays import Floats, Ints, as_ints
from instances.errors import InputError
from instances.graphs.polygons import geometry
from instances.graphs.terrain.ground import permitted
from instances.graphs.terrain.plane import Plane
from instances.graphs.terrain.visibility import Corners, passing_near, shortest_ways
from instances.validation import amount
from instances.words import printable

logger = logging.getLogger("hybrid")

BORDER, OBSTACLE = "border", "obstacle"
_MOST_SITES = 5000  # The way of every pair is found, and stored.
_GRID = 2**30  # On so many steps across, the products that decide a crossing fit in 64 bits.


class Bends(NamedTuple):
    """The ways on a grid of whole numbers. The vertices are the sites, and then the corners."""

    places: Ints
    towards: Ints  # By vertex and site: the next vertex on the way there. A link leads towards its later site.

    def vertices(self, one: int, other: int) -> list[int]:
        way = [min(one, other)]
        while way[-1] != max(one, other):
            way.append(int(self.towards[way[-1], max(one, other)]))
        return way if one < other else way[::-1]


NO_BENDS = Bends(np.zeros((0, 2), np.int64), np.zeros((0, 0), np.int32))


class Terrain:
    """The polygons are valid, and in the coordinates of the places, east first.

    Attributes
    ----------
    matrix
        The length of each link, or infinity where there is none. The clearance has the same unit.
    """

    def __init__(
        self,
        places: Floats,
        labels: Sequence[Hashable],
        areas: list[tuple[str, Any]],
        clearance: Any,
        *,
        geographic: bool,
        crs: str = "",
    ) -> None:
        if len(places) > _MOST_SITES:
            raise InputError(
                f"a border, obstacles and a clearance take up to {_MOST_SITES:,} sites, not {len(places):,}"
            )
        self.areas = areas
        self.clearance = amount(clearance, "clearance")
        self.crs = crs
        self._plane = plane = Plane(places, geographic=geographic, crs=crs)
        sites = plane.of(places)
        border, obstacles = (self._union(kind) for kind in (BORDER, OBSTACLE))
        ground = permitted(sites, labels, border or None, obstacles, self.clearance / plane.scale)
        corners = Corners.of(ground)
        self._in_plane = np.vstack((sites, corners.place))
        self._places = np.vstack((places, plane.places(corners.place)))
        self.matrix, self._towards = shortest_ways(ground, sites, corners, self._length)
        self._require_ways(labels, "is walled in by the border and the obstacles")
        if self.clearance:
            pairs = as_ints(np.argwhere(np.triu(self.matrix < np.inf, 1)))
            one, other = pairs[passing_near(pairs, self._towards, self._in_plane, self.clearance / plane.scale)].T
            self.matrix[one, other] = self.matrix[other, one] = np.inf
            self._require_ways(labels, "has no link that keeps the clearance from all other sites")
            self._warn_of_close_sites(labels)
        np.fill_diagonal(self.matrix, 0.0)

    def _union(self, kind: str) -> Any:
        shapely = geometry()
        polygons = [shapely.transform(polygon, self._plane.of) for own, polygon in self.areas if own == kind]
        # Rounding in the new plane may make an outline touch itself.
        return shapely.union_all([polygon if polygon.is_valid else polygon.buffer(0) for polygon in polygons])

    def _length(self, one: Ints, other: Ints) -> Floats:
        return self._plane.metric(self._places[one].T, self._places[other].T)

    def _require_ways(self, labels: Sequence[Hashable], cause: str) -> None:
        np.fill_diagonal(self.matrix, np.inf)
        if len(labels) > 1 and (lone := np.flatnonzero(np.isinf(self.matrix).all(axis=1)).tolist()):
            raise InputError(f"the site {some([repr(labels[site]) for site in lone])} {cause}")

    def _warn_of_close_sites(self, labels: Sequence[Hashable]) -> None:
        for one, other in np.argwhere(self.matrix < self.clearance)[:1].tolist():
            pair = f"{labels[one]!r} and {labels[other]!r}"
            logger.warning(
                "%s", printable(f"{pair} are nearer than the clearance, so they can only link to each other")
            )

    @cached_property
    def bends(self) -> Bends:
        """The grid's step is a power of ten, so that sites in a row stay in it."""
        places = self._in_plane / self._plane.stretch
        decimals = math.floor(math.log10(_GRID / (np.ptp(places, axis=0).max() or 1.0)))
        return Bends(as_ints(np.rint(places * 10.0**decimals)), self._towards)

    def shape(self, one: int, other: int) -> Floats:
        """The vertices of a link."""
        return self._places[self.bends.vertices(one, other) if one != other else [one, other]]

    def words(self) -> str:
        kinds = [kind for kind, _ in self.areas]
        parts = ["a border"] * (BORDER in kinds) + [f"obstacles {kinds.count(OBSTACLE):,}"] * (OBSTACLE in kinds)
        return ", ".join(parts + [f"clearance {self.clearance:g}"] * bool(self.clearance))
