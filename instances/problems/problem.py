"""What every problem provides."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Sequence
from typing import Any, ClassVar, Self

import numpy as np

from instances.arrays import as_ints
from instances.errors import InputError, InvalidSolution
from instances.granularity import Bound
from instances.graphs.graph import Nodes
from instances.solution import Design, Solution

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
        return 1

    def first_bound(self) -> Bound:
        """A bound on `sign` times the objective that needs no work."""
        return 0.0

    def shifted(self, step: float) -> tuple[Self, int]:
        """A problem with the same solutions, and the constant by which each of them is cheaper there."""
        return self, 0

    def to_solution(self, design: Design) -> Solution:
        named = self.nodes.named
        return Solution(list(zip(named(design.edges[:, 0]), named(design.edges[:, 1]))), named(design.nodes))

    def to_design(self, solution: Solution) -> Design:
        """Translate without judging, and derive what was left empty."""
        if any(not isinstance(edge, Sequence | np.ndarray) or len(edge) != 2 for edge in solution.edges):
            raise InvalidSolution("each edge must be a pair of nodes")
        edges = self.nodes.numbers([end for edge in solution.edges for end in edge], "edge end").reshape(-1, 2)
        nodes = np.union1d(self.nodes.numbers(solution.nodes, "node"), edges)
        return Design(nodes if len(nodes) or self.root_index < 0 else as_ints([self.root_index]), edges)


def require_problem(problem: Any) -> None:
    if not isinstance(problem, Problem):
        raise InputError(f"expected a problem such as HopTree or RingStar, not {type(problem).__name__}")
