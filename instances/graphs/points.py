"""Places whose distances are computed when they are needed."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from instances.arrays import Floats, Ints, as_ints, indices, mask
from instances.errors import InputError, TooLarge
from instances.graphs.costs import DenseCosts, Lists, SparseCosts
from instances.graphs.distances import TSPLIB_METRICS, Metric, distance_matrix, euclidean, great_circle
from instances.graphs.graph import Nodes
from instances.graphs.objects.frames import is_frame
from instances.graphs.polygons import mended
from instances.graphs.terrain.ways import BORDER, OBSTACLE, Terrain
from instances.validation import MAX_COST, MAX_EDGES, MAX_MATRIX_NODES, MAX_POINTS, amount, listed
from instances.words import meanings

METRICS: dict[str, Metric] = {
    "euclidean": euclidean,
    "great-circle": great_circle,
    **{name: TSPLIB_METRICS[name][0] for name in ("EUC_2D", "EUC_3D", "CEIL_2D", "CEIL_3D", "ATT")},
}
_LISTED = 2_500_000  # Pairs, up to which their common grain is looked for in the costs themselves.
_REMEMBERED = 13  # Of each node's nearest, with itself. Bounds and searches all ask for these.
_SPARE_COPIES = 32  # Of one place. Up to here they do not slow a search for neighbours.
_NO_GRAIN = np.array([1.0, 2.0**-60])  # Numbers that share no grain.


class Points:
    """A complete graph that stores no matrix. It stands wherever a graph or a cost matrix does.

    Parameters
    ----------
    coordinates
        One row a place: two or three numbers, or latitude and longitude in degrees. A frame is read by the names of
        its columns, and its index gives the labels.
    labels
        A name for each place. By default they are numbered from 0.
    metric
        "euclidean", or "great-circle" for kilometres on the globe.
        TSPLIB's rounded "EUC_2D", "CEIL_2D" and "ATT" also work.
    border, obstacles
        A polygon, and some polygons. A link is the shortest way inside the first and outside the others. Each is one of
        shapely's, with the longitude as x, or a list of corners that are given like the places.
    clearance
        A link keeps this distance from obstacles, and is not used if it passes nearer to another place.
    """

    def __init__(
        self,
        coordinates: Any,
        *,
        labels: Iterable[Hashable] | None = None,
        metric: str = "euclidean",
        border: Any = None,
        obstacles: Any = (),
        clearance: float = 0,
    ) -> None:
        if not isinstance(metric, str) or metric not in METRICS:
            raise InputError(f"metric must be 'euclidean' or 'great-circle', not {metric!r}")
        if is_frame(coordinates):
            labels = list(coordinates.index) if labels is None else labels
            coordinates = _axes(coordinates, metric)
        self.metric = metric
        self._near: Ints | None = None
        self.coordinates = _checked(coordinates, metric == "great-circle")
        self.places = self.coordinates[:, ::-1].copy() if metric == "great-circle" else self.coordinates  # East first.
        self.nodes = Nodes(_names(labels, len(self.places)), self.places[:, :2], None, metric == "great-circle")
        if len(self.nodes) != len(self.places):
            raise InputError(f"there are {len(self.places)} points, but {len(self.nodes)} labels")
        if labels is not None:
            _require_distinct(self.nodes)
        areas = _areas(border, obstacles, north_first=self.nodes.geographic)
        if areas or amount(clearance, "clearance"):
            if self.is_rounded or self.places.shape[1] != 2:
                raise InputError("a border, obstacles and a clearance need unrounded distances in two dimensions")
            terrain = Terrain(self.places, self.nodes.labels, areas, clearance, geographic=self.nodes.geographic)
            self.nodes = replace(self.nodes, terrain=terrain)

    def __len__(self) -> int:
        return len(self.places)

    def __repr__(self) -> str:
        return f"Points({len(self)} places, metric={self.metric!r})"

    def with_copy_of(self, node: int, nodes: Nodes) -> "Points":
        """These points and a last one, which lies where the given node does. `nodes` names them all."""
        result = Points(self.coordinates[:1], metric=self.metric)
        result.coordinates = np.vstack((self.coordinates, self.coordinates[node]))
        result.places = np.vstack((self.places, self.places[node]))
        result.nodes = nodes
        return result

    @property
    def is_rounded(self) -> bool:
        """Whether distances are whole numbers. Rounding can break the triangle inequality."""
        return self.metric in TSPLIB_METRICS

    def distance(self, one: Ints, other: Ints) -> Floats:
        return METRICS[self.metric](*(np.moveaxis(self.places.take(end, axis=0), -1, 0) for end in (one, other)))

    @cached_property
    def embedded(self) -> Floats:
        """In three dimensions, where a longer straight line never means a shorter distance."""
        if self.metric != "great-circle":
            return np.column_stack((self.places, np.zeros((len(self), 3 - self.places.shape[1]))))
        east, north = np.radians(self.places.T)
        return np.column_stack((np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)))

    def nearest(self, nodes: Ints, among: Ints, count: int) -> Ints:
        """One row a node, nearest first. A node that is among the others can be its own nearest."""
        count = min(count, len(among))
        everyone = indices(len(self))
        if count > _REMEMBERED or not (np.array_equal(nodes, everyone) and np.array_equal(among, everyone)):
            return self._search(nodes, among, count)
        if self._near is None:
            self._near = self._search(nodes, among, min(_REMEMBERED, len(self))).astype(np.int32)
        return self._near[:, :count].astype(np.int64)

    @cached_property
    def lined_up(self) -> Ints:
        """The nodes in an order in which neighbours stay close, so that a pass over them keeps to the cache."""
        return as_ints(self._tree(indices(len(self))).indices)

    @property
    def _straight(self) -> Floats:
        """As `embedded`, but in no more dimensions than it takes."""
        return self.embedded if self.metric == "great-circle" else self.places

    def _tree(self, among: Ints) -> Any:
        from scipy.spatial import cKDTree

        return cKDTree(self._straight.take(among, axis=0), balanced_tree=False)

    def _search(self, nodes: Ints, among: Ints, count: int) -> Ints:
        if len(nodes) + len(among) > len(self) // 4:
            among = self.lined_up[mask(len(self), among)[self.lined_up]]
            place = np.empty(len(self), np.int64)
            place[self.lined_up] = indices(len(self))
            order = np.argsort(place[nodes])
        else:
            order = indices(len(nodes))
        tree = self._tree(among)
        # The tree cannot split points that coincide, so each query would read them all. A few of them are enough.
        needed = _copies_before(tree.data[tree.indices]) < count + _SPARE_COPIES
        if not needed.all():
            among = among[tree.indices[needed]]
            tree = self._tree(among)
        found = np.empty((len(nodes), count), np.int64)
        found[order] = among[tree.query(self._straight.take(nodes[order], axis=0), count)[1].reshape(len(nodes), count)]
        return found


def _areas(border: Any, obstacles: Any, *, north_first: bool) -> list[tuple[str, Any]]:
    if hasattr(obstacles, "geom_type"):  # One polygon, or a column of them.
        obstacles = np.ravel(getattr(obstacles, "geometry", obstacles))
    named = {} if border is None else {"the border": (BORDER, border)}
    for number, obstacle in enumerate(listed(() if obstacles is None else obstacles, "obstacles"), 1):
        named[f"obstacle {number}"] = OBSTACLE, obstacle
    return [(kind, mended(given, name, north_first=north_first)) for name, (kind, given) in named.items()]


def _copies_before(rows: Floats) -> Ints:
    """How many rows directly before each one are equal to it."""
    place = indices(len(rows))
    is_new = np.append(True, (rows[1:] != rows[:-1]).any(axis=1))
    return place - np.maximum.accumulate(place * is_new)


def _axes(frame: Any, metric: str) -> Any:
    """A frame's coordinates, by the names of its columns where they tell."""
    if hasattr(frame, "crs"):
        if metric != "great-circle" and getattr(frame.crs, "is_geographic", False):
            raise InputError("the frame's coordinates are degrees; give metric='great-circle'")
        spots = (
            frame.to_crs(4326) if metric == "great-circle" and frame.crs else frame
        ).geometry.representative_point()
        return np.column_stack((spots.y, spots.x) if metric == "great-circle" else (spots.x, spots.y))
    named = {meaning.role: name for name in frame.columns[::-1] for meaning in meanings(str(name))}
    wanted = ("latitude", "longitude") if metric == "great-circle" else ("x", "y")
    if named.keys() >= set(wanted):
        return frame[[*(named[role] for role in wanted), *(["z"] if "z" in frame.columns and wanted[0] == "x" else [])]]
    if named.keys() >= {"latitude", "longitude"}:
        raise InputError("the frame holds latitude and longitude; give metric='great-circle'")
    return frame[["y", "x"]] if named.keys() >= {"x", "y"} and {"x", "y"} <= set(frame.columns) else frame


def _names(labels: Iterable[Hashable] | None, count: int) -> Sequence[Hashable]:
    if labels is None:
        return range(count)
    if isinstance(labels, range) and not labels[MAX_POINTS:]:
        return labels
    return listed(labels, "labels", MAX_POINTS)


def _checked(coordinates: Any, degrees: bool) -> Floats:
    try:
        array = np.array(coordinates, dtype=float, order="C")
    except (TypeError, ValueError):
        raise InputError("coordinates must be rows of numbers, all of one length") from None
    if array.ndim != 2 or not len(array) or array.shape[1] not in ((2,) if degrees else (2, 3)):
        wanted = "latitude and longitude" if degrees else "two or three numbers"
        raise InputError(f"coordinates must have a row of {wanted} for each place, not the shape {array.shape}")
    if len(array) > MAX_POINTS:
        raise InputError(f"{len(array):,} points is over the limit of {MAX_POINTS:,}")
    beyond = ~(np.abs(array) <= ([90, 360] if degrees else MAX_COST / 4))
    if beyond.any():
        row, axis = np.argwhere(beyond)[0]
        cause = f"is no {('latitude', 'longitude')[axis]} (latitude comes first)" if degrees else "is out of range"
        raise InputError(f"coordinates[{row}]: {array[row, axis]:g} {cause}")
    return array


def _require_distinct(nodes: Nodes) -> None:
    try:
        repeated = [label for number, label in enumerate(nodes.labels) if nodes.index[label] != number]
    except TypeError:
        raise InputError("labels must be hashable, such as text or numbers") from None
    if repeated:
        raise InputError(f"the label {repeated[0]!r} stands for more than one point")


@dataclass(frozen=True, eq=False)
class PointCosts:
    """The distance between any two different points, times a factor."""

    points: Points
    factor: float = 1.0

    @property
    def count(self) -> int:
        return len(self.points) ** 2

    @cached_property
    def matrix(self) -> Floats:
        if len(self.points) > MAX_MATRIX_NODES:
            raise TooLarge
        return self.factor * distance_matrix(self.points.places, METRICS[self.points.metric])

    def lookup(self, row: Ints, column: Ints) -> Floats:
        return np.where(row == column, np.inf, self.factor * self.points.distance(row, column))

    def entries(self) -> tuple[Ints, Ints, Floats]:
        return DenseCosts(self.matrix).entries()

    def cheapest(self, most: int) -> Lists:
        if self.count <= _LISTED:
            return DenseCosts(self.matrix).cheapest(most)
        nodes = indices(len(self.points))
        near = self._nearest_others(nodes, most)
        return Lists(near.shape[1] * indices(len(near) + 1), near.ravel(), self.lookup(nodes[:, None], near).ravel())

    def best_columns(self, allowed: Ints) -> Ints:
        if self.count <= _LISTED or len(allowed) < 2:
            return DenseCosts(self.matrix).best_columns(allowed)
        return self._nearest_others(allowed, 1)[:, 0].copy()

    def _nearest_others(self, among: Ints, most: int) -> Ints:
        nodes = indices(len(self.points))
        near = self.points.nearest(nodes, among, most + 1)
        own = near == nodes[:, None]
        own[:, -1] |= ~own.any(axis=1)
        return near[~own].reshape(len(nodes), -1)

    def amounts(self) -> Floats:
        if self.count <= _LISTED:
            return self.matrix.ravel()
        rounded = self.points.is_rounded and self.factor * 64 % 1 == 0
        return np.array([self.factor]) if rounded else _NO_GRAIN

    def times(self, factor: float) -> "PointCosts":
        return PointCosts(self.points, self.factor * factor)

    def lowered(self, amount: float) -> DenseCosts:
        return DenseCosts(self.matrix).lowered(amount)


@dataclass(frozen=True, eq=False)
class OfferCosts:
    """The distance from each of some nodes of a complete graph, the rows, to each of some others."""

    points: Points
    rows: Ints
    columns: Ints  # Sorted.

    @property
    def count(self) -> int:
        return len(self.rows) * len(self.columns)

    def lookup(self, row: Ints, column: Ints) -> Floats:
        return np.where(
            mask(len(self.points), self.columns)[column], self.points.distance(self.rows[row], column), np.inf
        )

    def entries(self) -> tuple[Ints, Ints, Floats]:
        if self.count > MAX_EDGES:
            raise TooLarge
        row, column = np.repeat(indices(len(self.rows)), len(self.columns)), np.tile(self.columns, len(self.rows))
        return row, column, self.lookup(row, column)

    def cheapest(self, most: int) -> Lists:
        near = self.points.nearest(self.rows, self.columns, most)
        return Lists(
            near.shape[1] * indices(len(near) + 1), near.ravel(), self.points.distance(self.rows[:, None], near).ravel()
        )

    def best_columns(self, allowed: Ints) -> Ints:
        return self.points.nearest(self.rows, self.columns[mask(len(self.points), allowed)[self.columns]], 1)[
            :, 0
        ].copy()

    def amounts(self) -> Floats:
        return PointCosts(self.points).amounts()

    def lowered(self, amount: float) -> SparseCosts:
        return SparseCosts((len(self.rows), len(self.points)), *self.entries()).lowered(amount)
