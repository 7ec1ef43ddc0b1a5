"""A design as a planner wants it: a table of links, a table of points, a bill and a summary.

Every writer, picture and page reads a plan alone. `instances.describing` makes it from the parts of a problem.
"""

import math
from collections.abc import Callable, Hashable, Mapping, Sequence
from itertools import islice
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np

from instances.account import Account, grouped
from instances.arrays import Bools, Floats, Ints
from instances.graphs.graph import Nodes
from instances.rules.submission import Submission
from instances.shapes import Shape

UNCONNECTED = "unconnected"  # The kind of a point that the network leaves out.
UNUSED_ROOT = "candidate"  # The kind of a point that could have been opened as a root, and is nothing else.
NO_NODE = -1  # In place of a customer that is no node of the graph.

Line = tuple[str, object]  # Of a summary.


class Entry(NamedTuple):
    """A row of a table."""

    shape: Floats | None  # One row a vertex.
    facts: dict[str, Any]
    nodes: tuple[int, ...] = ()  # The node of a point, or the two ends of a link.
    derived: int | None = None  # How many of the facts, from the first, are the plan's own. None stands for all.
    given: Mapping[Any, Any] = MappingProxyType({})  # The input's properties, under their own headings.

    @property
    def own_facts(self) -> dict[str, Any]:
        """Without the input's properties."""
        return dict(islice(self.facts.items(), self.derived))


class Item(NamedTuple):
    """A row of the bill."""

    item: str
    length_m: float | None
    count: int  # type: ignore[assignment]
    cost: float


class Backdrop(NamedTuple):
    """What a picture shows beside the tables."""

    nodes: Nodes  # All of them, with the junctions.
    members: Ints  # Those of the network.
    tops: Ints  # Those from which hops are counted.
    anchor: str  # What such a node is called: "root" or "centre".
    hops: Floats  # By node.
    worth: Floats  # By node: its prize or revenue. Empty if there are none.
    cluster: Ints  # By node. Empty if there are none.
    is_site: Bools  # By node: whether it could have been connected, unlike a junction of streets.
    edges: Callable[[], list[Entry]]  # Those of a sparse graph, with `kind` and `forbidden`.


class Gauge(NamedTuple):
    """A field of the links by which they can be coloured."""

    field: str
    name: str
    unit: str
    factor: float  # From the field's numbers to that unit.
    limit: float | None

    def words(self, value: float, decimals: int | None = None) -> str:
        return grouped(self.factor * value, decimals, self.unit).replace(" %", "%")


class Nouns(NamedTuple):
    """What the trade calls the parts of its networks."""

    root: str = "hub"
    cables: str = "pipes or cables"


class Plan(NamedTuple):
    links: list[Entry]  # Each from the end nearer to its root, and after the links above it.
    points: list[Entry]
    bill: dict[str, list[Item]]  # By the name of the term that pays them, or as `existing`.
    total: Item
    account: Account
    summary: list[Line]
    assumptions: list[str]  # The rules of the problem, as sentences.
    nouns: Nouns
    title: str
    shape: Shape
    has_loads: bool  # Whether each link has a `load` and a `cable` of the plan's own, and not of the input's.
    load_unit: str
    is_in_metres: bool  # Whether the links' lengths are known in metres.
    coordinate_unit: str  # Of plain x and y, if it is known.
    sizes: list[Hashable]  # The `cable` names that are in use, the smallest first.
    crs: str | None  # None for plain x and y.
    credit: str
    areas: list[tuple[str, Any]]  # The kind of each border and obstacle, and shapely's polygon.
    backdrop: Backdrop
    gauges: dict[str, Gauge]


class Assignment(NamedTuple):
    """A link that is no edge of the network."""

    server: int
    client: int  # Or `NO_NODE`.
    label: Hashable
    cost: float


class LinkTable(NamedTuple):
    """By link: the design's edges in their order, and then the assignments. A length that is not known is NaN."""

    kind: Any
    length: Floats
    cost: Floats
    is_new: Bools

    def item(self, name: str, chosen: Bools, costs: Floats) -> Item:
        """`chosen` and `costs` may be by edge alone."""
        links = np.flatnonzero(chosen)
        return Item(name, total_length(self.length[links]), len(links), math.fsum(costs[links].tolist()))


def total_length(lengths: Floats) -> float | None:
    return None if np.isnan(lengths).any() else round(math.fsum(lengths.tolist()), 3)


class Part:
    """A problem, or a term of its objective. Each says what it adds to the plan of a checked design."""

    def link_fields(self, submission: Submission) -> dict[str, Sequence[Any]]:
        """By name, a value for each edge."""
        return {}

    def point_fields(self, submission: Submission) -> dict[str, Mapping[int, Any]]:
        """By name, a value for each of some nodes."""
        return {}

    def gauges(self) -> dict[str, Gauge]:
        return {}

    def sizes(self, submission: Submission) -> list[Hashable]:
        """The names that it gives as `cable`, the smallest first."""
        return []

    def assignments(self, submission: Submission) -> list[Assignment]:
        return []

    def lines(self, submission: Submission, account: Account) -> list[Line]:
        """Its lines of the summary."""
        return []
