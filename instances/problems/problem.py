"""What every problem provides. A problem is a graph, an objective and a set of rules."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Hashable, Sequence
from functools import cached_property
from typing import Any, ClassVar, Self, TypeVar

import numpy as np

from instances.about import About, aligned, some
from instances.arrays import NO_INTS, Floats, Ints, mask
from instances.errors import InputError, InvalidSolution
from instances.granularity import Bound
from instances.graphs.graph import Graph, Nodes
from instances.rules import Diameter, Existing, Forbidden, Limit, Roots, Rule, RuleTypes
from instances.rules.candidate import Candidate, CheckedTree
from instances.rules.edges import named_edges, ruled_edges, under_rules
from instances.rules.rule import LAST_FLAT_VERSION
from instances.solution import Design, Solution

Document = dict[str, Any]
SomeRule = TypeVar("SomeRule", bound=Rule)

PROBLEMS: dict[str, type["Problem"]] = {}  # By kind. A class that names a new `kind` enters itself.


class Problem(ABC):
    """A problem checks its data on construction, and keeps its own copy as arrays."""

    kind: ClassVar[str]
    sign: ClassVar[int] = 1  # -1 if the objective is maximised.
    measure: ClassVar[str] = "cost"  # What the objective is called.
    # The rules that the constructor takes, in the order in which they are checked and described.
    rule_types: ClassVar[tuple[type[Rule], ...]] = ()
    limits: ClassVar[tuple[str, ...]] = ()  # The names of those that are a `Limit`.

    nodes: Nodes
    given: Graph  # The caller's graph.
    graph: Graph  # The same, with existing edges free and forbidden ones gone.
    given_lengths: Floats | None = None  # By edge of `given`. None if the lengths are its costs.
    rule_set: tuple[Rule, ...] = ()  # The rules in force.
    root: Hashable = None
    root_index = -1
    withholds_edges = False  # Whether a rule keeps some edges of the caller's graph out of every solution.
    existing_ends = forbidden_ends = NO_INTS.reshape(0, 2)  # One row an edge.

    def __init_subclass__(cls) -> None:
        cls.limits = tuple(rule_type.name for rule_type in cls.rule_types if issubclass(rule_type, Limit))
        if "kind" in vars(cls):
            PROBLEMS[cls.kind] = cls

    # The rules.

    def rule(self, rule_type: type[SomeRule]) -> SomeRule | None:
        """The rule of exactly this type, if it is in force."""
        for rule in self.rule_set:
            if type(rule) is rule_type:
                return rule
        return None

    @property
    def binding(self) -> RuleTypes:
        """The rules that a method must reckon with. The graph that it gets has the two rules on edges built in."""
        return frozenset(map(type, self.rule_set)) - {Existing, Forbidden}

    @property
    def rules(self) -> dict[str, int]:
        """How many edges or nodes each rule names, for those in force beyond the papers' own limits."""
        return {rule.name: rule.size for rule in self.rule_set if rule.format_version > 1}

    def with_rule(self, rule_type: type[Rule], argument: Any) -> Self:
        """The same problem under one more rule, which its constructor does not take."""
        if rule_type.format_version <= LAST_FLAT_VERSION or rule_type in self.rule_types:
            raise InputError(f"{rule_type.name} cannot be added to {self!r}; only a constructor takes it")
        result = copy.copy(self)
        result._put_rule(rule_type.of(self, argument))
        return result

    def with_limit(self, name: str, value: Any) -> Self:
        """The same problem with another value of one of its `limits`."""
        # A tree has either a diameter, or a root from which the other limits are counted.
        has_diameter = self.rule(Diameter) is not None
        if name not in self.limits or (name == Diameter.name) != has_diameter:
            raise InputError(f"{name} does not apply to {self!r}")
        result = copy.copy(self)
        setattr(result, name, Diameter.of(self, value).value if has_diameter else value)
        return result

    def _put_rule(self, rule: Rule) -> None:
        """Put a rule in force, in place of any of its type. One that names an empty list is no rule."""
        self._drop_rules(type(rule))
        if rule.size:
            place = {rule_type: number for number, rule_type in enumerate(self.rule_types)}
            self.rule_set = tuple(sorted((*self.rule_set, rule), key=lambda each: place.get(type(each), len(place))))

    def _drop_rules(self, *rule_types: type[Rule]) -> None:
        self.rule_set = tuple(rule for rule in self.rule_set if type(rule) not in rule_types)

    def _apply_edge_rules(self, existing: Any, forbidden: Any) -> Graph:
        """Put both rules on edges in force, and return the graph under them."""
        self._put_edge_rules(*ruled_edges(self.given, existing, forbidden))
        return under_rules(self.given, self.existing_ends, self.forbidden_ends)

    def _put_edge_rules(self, existing_ends: Ints, forbidden_ends: Ints) -> None:
        self.existing_ends = existing_ends
        self.forbidden_ends = forbidden_ends
        self._put_rule(Existing(existing_ends))
        self._put_rule(Forbidden(forbidden_ends))

    @property
    def existing(self) -> list[tuple[Hashable, Hashable]]:
        return named_edges(self.nodes, self.existing_ends)

    @property
    def forbidden(self) -> list[tuple[Hashable, Hashable]]:
        return named_edges(self.nodes, self.forbidden_ends)

    @property
    def roots(self) -> list[Hashable]:
        return [] if self.root_index < 0 else [self.root]

    # The objective.

    def objective_terms(self, design: Design) -> list[float]:
        """The amounts that add up to the objective. Raises `InvalidSolution` if the design breaks a rule."""
        candidate = Candidate(self.nodes, design, self.checked_tree)
        for rule in self.rule_set:
            rule.check(candidate)
        return self.priced(candidate)

    @abstractmethod
    def priced(self, candidate: Candidate) -> list[float]:
        """`objective_terms` of a candidate that keeps the rules. It checks what the kind of problem itself asks."""

    def checked_tree(self, design: Design) -> CheckedTree:
        """The design as a tree, for the rules that are about one."""
        raise InputError(f"a {self.kind} is no tree, so a rule on trees does not apply to it")

    @abstractmethod
    def objective_step(self) -> float:
        """A number that divides every objective value, or 0."""

    def first_bound(self) -> Bound:
        """A bound on `sign` times the objective that needs no work."""
        return 0.0

    def shifted(self, step: float) -> tuple[Self, int]:
        """A problem with the same solutions, and the constant by which each of them is cheaper there."""
        return self, 0

    # The saved form.

    @abstractmethod
    def document(self) -> Document:
        """The saved form of everything but the nodes, the root and the rules. Nodes are named by position."""

    @classmethod
    @abstractmethod
    def from_document(cls, document: Document, nodes: Nodes, settings: dict[str, Any]) -> Self:
        """The reverse of `document`. `settings` holds the constructor's arguments for the root and the rules."""

    @property
    def format_version(self) -> int:
        """The oldest file format that can hold the problem, so that a release without one of its rules refuses it."""
        return max([self._own_format_version, *(rule.format_version for rule in self.rule_set)])

    @property
    def _own_format_version(self) -> int:
        """The oldest format that holds the problem's graph and objective."""
        return 1

    # Between designs, which hold node indices, and solutions, which hold labels.

    def to_solution(self, design: Design) -> Solution:
        solution = Solution(named_edges(self.nodes, design.edges), self.nodes.named(design.nodes))
        solution.edge_costs = self.link_costs(design.edges).tolist()
        solution.edge_attributes = self.link_attributes(design.edges)
        if self.nodes.attributes is not None:
            serves_every_node = len(design.server) == len(self.nodes)
            shown = np.flatnonzero(mask(len(self.nodes), design.nodes) | serves_every_node)
            solution.node_attributes = {self.nodes.labels[node]: self.nodes.attributes[node] for node in shown.tolist()}
        return solution

    def to_design(self, solution: Solution) -> Design:
        """Translate without judging, and derive what was left empty."""
        if any(not isinstance(edge, Sequence | np.ndarray) or len(edge) != 2 for edge in solution.edges):
            raise InvalidSolution("each edge must be a pair of nodes")
        edges = self.nodes.numbers([end for edge in solution.edges for end in edge], "edge end").reshape(-1, 2)
        nodes = np.union1d(self.nodes.numbers(solution.nodes, "node"), edges)
        roots = self.nodes.numbers(self.roots, "root")
        if len(roots) > 1 or not len(nodes):  # A root that stands alone is in no edge.
            nodes = np.union1d(nodes, roots)
        return Design(nodes, edges)

    def sites(self, design: Design) -> Ints:
        """The nodes of a design that are there for their own sake."""
        return design.nodes

    def left_out(self, design: Design) -> Ints:
        """The nodes that would have been worth something, and that a design does not hold."""
        return NO_INTS

    def link_costs(self, edges: Ints) -> Floats:
        """By edge of a whole network, if edges have costs."""
        return np.zeros(0)

    def link_facts(self, edges: Ints) -> dict[str, list[Any]]:
        """What else the problem says of each edge of a whole network, by its name in a plan."""
        return {}

    def link_attributes(self, edges: Ints) -> list[dict[Any, Any]]:
        """By edge, if the caller's edges had any."""
        return []

    # The description.

    @cached_property
    def about(self) -> About:
        return About(unit="km" if self.nodes.geographic and self.nodes.attributes is None else "")

    @property
    def cost_unit(self) -> str:
        return self.about.unit

    def root_words(self) -> str:
        """What a message calls the place from which everything must be reached."""
        return "the root"

    def facts(self) -> list[tuple[str, object]]:
        """Lines of `str(problem)`."""
        return [("size", f"{len(self.nodes):,} nodes")]

    def __str__(self) -> str:
        """What was understood."""
        title = self.kind.replace("-", " ") + (f", from {self.about.source}" if self.about.source else "")
        limits = [rule.words() for rule in self.rule_set if isinstance(rule, Limit)]
        others = [rule.words() for rule in self.rule_set if not isinstance(rule, Limit | Roots)]
        lines = [("problem", title), *self.facts()]
        if self.roots:
            lines.append(("root", some(self.roots)))
        if others:
            lines.append(("rules", ", ".join(others)))
        lines.append(("limits", ", ".join(limits) or "none"))
        return aligned([*lines, *self.about.lines()])


def require_problem(problem: Any) -> None:
    if not isinstance(problem, Problem):
        raise InputError(f"expected a problem such as HopTree or RingStar, not {type(problem).__name__}")
