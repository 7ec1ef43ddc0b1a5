"""The plane in which links are straight."""

import math
from typing import Any

import numpy as np

from instances.arrays import Floats
from instances.graphs.distances import Metric, euclidean, great_circle
from instances.graphs.geodesy import offset, shifted
from instances.validation import extra

_PROBE = 1e-4  # Degrees.


class Plane:
    """Its origin is the first site. On the globe it is a projected system's, or else of longitude and latitude."""

    def __init__(self, places: Floats, *, geographic: bool, crs: str = "") -> None:
        self.geographic = geographic
        self.metric: Metric = great_circle if geographic else euclidean
        self._first = places[0]
        self._projection: Any = None
        # Degrees of longitude are shortened, so that a clearance is the same in each direction.
        self.stretch = np.array([math.cos(math.radians(np.abs(places[:, 1]).max())) if geographic else 1.0, 1.0])
        if crs:
            pyproj = extra("pyproj", "geo", "a projected system")
            if pyproj.CRS.from_user_input(crs).is_projected:
                self._projection = pyproj.Transformer.from_crs("EPSG:4326", crs, always_xy=True)
                self._origin = self._projected(places[:1], "FORWARD")[0]
                self.stretch = np.ones(2)
        self.scale = 1.0  # The least cost of one of its units.
        if geographic:
            probes = self._first + _PROBE * np.eye(2)
            self.scale = float(np.min(great_circle(probes.T, places[:1].T) / np.hypot(*self.of(probes).T)))

    def _projected(self, places: Floats, direction: str) -> Floats:
        return np.column_stack(self._projection.transform(*places.T.tolist(), direction=direction))

    def of(self, places: Floats) -> Floats:
        if self._projection is not None:
            return self._projected(places, "FORWARD") - self._origin
        return self.stretch * (offset(self._first, places) if self.geographic else places - self._first)

    def places(self, in_plane: Floats) -> Floats:
        """The reverse of `of`."""
        if self._projection is not None:
            return self._projected(in_plane + self._origin, "INVERSE")
        return shifted(self._first, in_plane / self.stretch) if self.geographic else in_plane + self._first
