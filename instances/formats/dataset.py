"""What a file holds, before options make a problem of it."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from instances.about import About, some
from instances.arrays import Floats, Ints
from instances.errors import InputError
from instances.graphs.complete import CompleteGraph, matrix_graph
from instances.graphs.costs import DenseCosts
from instances.graphs.distances import Metric, distance_matrix, great_circle
from instances.graphs.graph import Graph, Nodes
from instances.graphs.points import METRICS, PointCosts, Points
from instances.rules.cable import Cable
from instances.validation import MAX_MATRIX_NODES, listed
from instances.words import name_key


@dataclass
class Dataset:
    """Costs come from `graph`, from `matrix`, or from `points` with a `metric`. Nodes are indices."""

    nodes: Nodes
    graph: Graph | None = None
    matrix: Floats | None = None
    points: Floats | None = None
    metric: Metric | None = None
    distance_unit: str = ""  # Of the distances between the points.
    root: int | None = None
    terminals: Ints | None = None
    cluster_of: Ints | None = None
    revenue: Floats | None = None  # Or the prize. NaN where the file gives none.
    opening: Floats | None = None  # Infinite where the file gives none.
    budget: float | None = None
    hop_limit: int | None = None
    roots: Ints | None = None
    leaves: Ints | None = None
    protected: Ints | None = None
    roots_by_word: bool = False  # Whether a column of kinds has marked them, though the user did not name it.
    demand: Floats | None = None  # NaN where the file gives none.
    homes: Floats | None = None  # NaN where the file gives none.
    demands_file: str = ""  # The name of the file in which the format keeps its demands.
    capacity: float | None = None
    site_capacity: Floats | None = None  # By node: the most that a root or a facility serves, or NaN.
    feeders: Floats | None = None  # The most at each root, or infinity.
    implies_loads: bool = False  # Whether the format is one for capacitated trees.
    existing: Ints | None = None  # One row an edge.
    existing_capacity: Floats | None = None  # By existing edge, or NaN.
    existing_cables: list[str] = field(default_factory=list)  # By existing edge: its cable's name, or "".
    forbidden: Ints | None = None
    prices_digging: bool = False  # Whether the costs are known to be prices for digging, which cover every edge.
    lengths: Callable[[], str] | None = None  # Makes the edges' lengths an attribute, and returns its name.
    offers: Callable[[dict[str, Any]], Any] | None = None  # Makes a map's assignment costs, under the given rules.
    areas: list[tuple[str, Any]] = field(default_factory=list)  # The kind and the polygon of a border or an obstacle.
    crs: str = ""  # The system of a layer of sites, whose places are now in degrees.
    cables: list[Cable] | None = None
    placed: bool = False  # Whether this is a map, whose `roots` stand where the options put them.
    aliases: list[list[str]] = field(default_factory=list)  # Other names by which an option may call the nodes.
    unsure: set[str] = field(default_factory=set)  # The roles whose headings are too loose to choose the problem.
    passed_over: set[str] = field(default_factory=set)  # The roles of which the user has said that no column has them.
    about: About = field(default_factory=About)

    def called(self, node: int) -> Hashable:
        """The name that says most to a person."""
        return next((names[node] for names in self.aliases if names[node]), self.nodes.labels[node])

    def label_like(self, typed: Any, what: str) -> Hashable:
        """The label that equals what a user typed, is spelled like it, or belongs to the only node of that name."""
        labels = self.nodes.labels
        key = name_key(str(typed))
        if isinstance(typed, Hashable) and typed in self.nodes.index:
            return labels[self.nodes.index[typed]]
        for names in (labels, *self.aliases):
            found = [label for label, name in zip(labels, names) if name_key(str(name)) == key]
            if len(found) > 1:
                raise InputError(f"{what} {typed!r} could be the node {some(found)}; name one of these")
            if found:
                return found[0]
        raise InputError(f"{what} {typed!r} is not a node of the graph")

    def nearest(self, places: Floats) -> list[Hashable]:
        """The node nearest to each pair of longitude and latitude."""
        if not self.nodes.geographic or self.nodes.coordinates is None:
            raise InputError("--root-at needs a latitude and a longitude for every node")
        return [
            self.nodes.labels[int(np.argmin(great_circle(self.nodes.coordinates.T, place[:, None])))]
            for place in places
        ]

    def edges_like(self, typed: Any, what: str) -> list[tuple[Hashable, ...]]:
        pairs = [listed(pair, f"each edge of {what}") for pair in listed(typed, what)]
        return [tuple(self.label_like(end, f"{what}: edge end") for end in pair[:2]) for pair in pairs]

    def distances(self) -> Floats:
        """The cost matrix of a complete graph."""
        if self.matrix is None:
            if self.points is None or self.metric is None:
                raise InputError("this needs a distance between all nodes, but the file lists edges")
            if len(self.nodes) > MAX_MATRIX_NODES:
                raise InputError(f"{len(self.nodes):,} sites is over the limit of {MAX_MATRIX_NODES:,}")
            self.matrix = distance_matrix(self.points, self.metric)
        return self.matrix

    @cached_property
    def places(self) -> Points | None:
        """The points, if their metric needs no matrix."""
        name = next((name for name, metric in METRICS.items() if metric is self.metric), None)
        if self.points is None or name is None:
            return None
        points = Points(
            self.points[:, ::-1] if name == "great-circle" else self.points, labels=self.nodes.labels, metric=name
        )
        points.nodes = replace(points.nodes, attributes=self.nodes.attributes)
        return points

    def complete_costs(self) -> DenseCosts | PointCosts:
        return DenseCosts(self.distances()) if self.places is None else PointCosts(self.places)

    def network(self) -> Graph:
        if self.graph is None and self.places is not None:
            return CompleteGraph.of(self.places)
        return self.graph or matrix_graph(self.nodes, self.distances())

    def by_label(self, values: Floats) -> dict[object, float]:
        given = np.flatnonzero(np.isfinite(values))
        return dict(zip(self.nodes.named(given), values[given].tolist()))
