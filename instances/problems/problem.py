"""What every problem provides."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Hashable, Sequence
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np

from instances.about import About, aligned, some
from instances.arrays import NO_INTS, Floats, Ints, mask
from instances.errors import InputError, InvalidSolution
from instances.granularity import Bound
from instances.graphs.graph import Nodes
from instances.problems.edge_rules import named_edges
from instances.solution import Design, Solution
from instances.validation import amount, whole

Document = dict[str, Any]

PROBLEMS: dict[str, type["Problem"]] = {}  # By kind. A class that names a new `kind` enters itself.


class Problem(ABC):
    """A problem checks its data on construction, and keeps its own copy as arrays."""

    kind: ClassVar[str]
    sign: ClassVar[int] = 1  # -1 if the objective is maximised.
    measure: ClassVar[str] = "cost"  # What the objective is called.
    limits: ClassVar[tuple[str, ...]] = ()  # The attributes that options may change when a saved problem is read.

    nodes: Nodes
    root: Hashable = None
    root_index = -1
    withholds_edges = False  # Whether a rule keeps some edges of the caller's graph out of every solution.
    existing_ends = forbidden_ends = NO_INTS.reshape(0, 2)  # One row an edge.

    @property
    def existing(self) -> list[tuple[Hashable, Hashable]]:
        return named_edges(self.nodes, self.existing_ends)

    @property
    def forbidden(self) -> list[tuple[Hashable, Hashable]]:
        return named_edges(self.nodes, self.forbidden_ends)

    @property
    def rules(self) -> dict[str, int]:
        """How many edges or nodes each of a planner's rules names, for those in force."""
        counts = {"existing": len(self.existing_ends), "forbidden": len(self.forbidden_ends)}
        return {name: count for name, count in counts.items() if count}

    def with_limit(self, name: str, value: Any) -> Self:
        """The same problem with another value of one of its `limits`."""
        rooted = self.root_index >= 0
        if (
            name not in self.limits
            or (name == "diameter" and rooted)
            or (name != "diameter" and getattr(self, "diameter", None))
        ):
            raise InputError(f"{name} does not apply to {self!r}")
        result = copy.copy(self)
        if value is not None or name in ("diameter", "budget"):
            value = whole(value, name) if name in ("hop_limit", "diameter") else amount(value, name, most=1e300)
        setattr(result, name, value)
        return result

    @property
    def roots(self) -> list[Hashable]:
        return [] if self.root_index < 0 else [self.root]

    @cached_property
    def about(self) -> About:
        return About(unit="km" if self.nodes.geographic and self.nodes.attributes is None else "")

    def __init_subclass__(cls) -> None:
        if "kind" in vars(cls):
            PROBLEMS[cls.kind] = cls

    @abstractmethod
    def objective_terms(self, design: Design) -> list[float]:
        """The amounts that add up to the objective. Raises `InvalidSolution` if the design breaks a rule."""

    @abstractmethod
    def objective_step(self) -> float:
        """A number that divides every objective value, or 0."""

    @abstractmethod
    def document(self) -> Document:
        """The saved form of everything but the nodes, the root and the limits. Nodes are named by position."""

    @classmethod
    @abstractmethod
    def from_document(cls, document: Document, nodes: Nodes, settings: dict[str, Any]) -> Self:
        """The reverse of `document`. `settings` holds the root and the limits."""

    @property
    def format_version(self) -> int:
        """The oldest file format that can hold the problem, so that a release without one of its rules refuses it."""
        return 2 if self.rules else 1

    def first_bound(self) -> Bound:
        """A bound on `sign` times the objective that needs no work."""
        return 0.0

    def shifted(self, step: float) -> tuple[Self, int]:
        """A problem with the same solutions, and the constant by which each of them is cheaper there."""
        return self, 0

    def to_solution(self, design: Design) -> Solution:
        named = self.nodes.named
        solution = Solution(list(zip(named(design.edges[:, 0]), named(design.edges[:, 1]))), named(design.nodes))
        solution.edge_costs, solution.edge_attributes = (
            self.link_costs(design.edges).tolist(),
            self.link_attributes(design.edges),
        )
        if self.nodes.attributes is not None:
            shown = np.flatnonzero(mask(len(self.nodes), design.nodes) | (len(design.server) == len(self.nodes)))
            solution.node_attributes = {self.nodes.labels[node]: self.nodes.attributes[node] for node in shown.tolist()}
        return solution

    def sites(self, design: Design) -> Ints:
        """The nodes of a design that are there for their own sake."""
        return design.nodes

    def link_costs(self, edges: Ints) -> Floats:
        """By edge, if edges have costs."""
        return np.zeros(0)

    def link_attributes(self, edges: Ints) -> list[dict[Any, Any]]:
        """By edge, if the caller's edges had any."""
        return []

    def facts(self) -> list[tuple[str, object]]:
        """Lines of `str(problem)`."""
        return [("size", f"{len(self.nodes):,} nodes")]

    def __str__(self) -> str:
        """What was understood."""
        title = self.kind.replace("-", " ") + (f", from {self.about.source}" if self.about.source else "")
        values = {name: getattr(self, name) for name in self.limits}
        limits = ", ".join(
            f"{name.replace('_', ' ')} {value:.12g}" for name, value in values.items() if value is not None
        )
        roots = [("root", some(self.roots))] if self.roots else []
        rules = ", ".join(
            f"{name} {count:,}" for name, count in self.rules.items() if name not in ("roots", *self.limits)
        )
        roots += [("rules", rules)] if rules else []
        return aligned([("problem", title), *self.facts(), *roots, ("limits", limits or "none"), *self.about.lines()])

    def to_design(self, solution: Solution) -> Design:
        """Translate without judging, and derive what was left empty."""
        if any(not isinstance(edge, Sequence | np.ndarray) or len(edge) != 2 for edge in solution.edges):
            raise InvalidSolution("each edge must be a pair of nodes")
        edges = self.nodes.numbers([end for edge in solution.edges for end in edge], "edge end").reshape(-1, 2)
        nodes = np.union1d(self.nodes.numbers(solution.nodes, "node"), edges)
        roots = self.nodes.numbers(self.roots, "root")
        return Design(np.union1d(nodes, roots) if len(roots) > 1 or not len(nodes) else nodes, edges)


def require_problem(problem: Any) -> None:
    if not isinstance(problem, Problem):
        raise InputError(f"expected a problem such as HopTree or RingStar, not {type(problem).__name__}")
