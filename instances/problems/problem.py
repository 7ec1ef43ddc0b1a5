"""What every problem provides. A problem is a graph, an objective and a set of rules."""

import copy
import math
from abc import ABC, abstractmethod
from collections.abc import Hashable, Sequence
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np

from instances.about import About, aligned, number, some
from instances.account import Account
from instances.arrays import NO_INTS, Bools, Floats, Ints, mask
from instances.errors import InputError, InvalidSolution
from instances.granularity import Bound
from instances.graphs.graph import Graph, Nodes
from instances.plan import Nouns, Part
from instances.rules import Diameter, Existing, Forbidden, Limit, Roots, Rule, RuleTypes
from instances.rules.edges import among, named_edges, ruled_edges, under_rules
from instances.rules.rule import LAST_FLAT_VERSION, SomeRule
from instances.rules.submission import Submission
from instances.shapes import Shape
from instances.solution import Design, Laid, Solution
from instances.terms import BUILT_IN, LinkTerm, Term, TermTypes
from instances.units import METRES

Document = dict[str, Any]

PROBLEMS: dict[str, type["Problem"]] = {}  # By kind. A class that names a new `kind` enters itself.


class Problem(Part, ABC):
    """A problem checks its data on construction, and keeps its own copy as arrays."""

    kind: ClassVar[str]
    shape: Shape
    sign = 1  # -1 if the objective is maximised.
    stand_in_root: ClassVar[str] = "centre"  # What a picture calls the node from which a tree without a root is drawn.
    measure = "cost"  # What the objective is called.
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
    serves_along_streets = False  # Whether an assignment follows the edges of a map.
    leaf_indices = NO_INTS
    cluster_of = NO_INTS  # By node, if there are clusters.
    _added_terms: tuple[Term, ...] = ()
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
        """The rules that a method must reckon with."""
        return frozenset(type(rule) for rule in self.rule_set if not rule.is_built_in)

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

    def _follow_limits(self) -> None:
        """Bring up to date whatever else depends on the value of a limit."""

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

    @property
    def possible_roots(self) -> Ints:
        """Those that are given, and those that may be opened."""
        return self.nodes.numbers(self.roots, "root")

    # The check.

    def submission(self, design: Design) -> Submission:
        """The design with its roots, not yet judged."""
        return Submission(self, design._replace(roots=self.roots_of(design)))

    def checked(self, design: Design) -> Submission:
        """Raises `InvalidSolution` if the design breaks a rule."""
        submission = self.submission(design)
        if forbidden := self.rule(Forbidden):  # The shape would only say that the graph lacks such an edge.
            forbidden.check(submission)
        self.check_own(submission)
        for rule in self.rule_set if len(design.nodes) else ():
            if rule is not forbidden:
                rule.check(submission)
        return submission

    @abstractmethod
    def check_own(self, submission: Submission) -> None:
        """What the kind of problem asks beside its rules, such as its shape and its terminals."""

    def roots_of(self, design: Design) -> Ints:
        """The roots that a design has open."""
        return self.nodes.numbers(self.roots, "root")

    def limited(self, design: Design) -> Ints:
        """The nodes that a limit on hops or on the diameter holds for."""
        return design.nodes

    def sized(self, submission: Submission) -> Laid | None:
        """The best cables for a design that has none."""
        return None

    def kept(self, submission: Submission) -> Bools:
        return among(np.sort(submission.design.edges, axis=1), self.existing_ends, len(self.nodes))

    def drops(self, submission: Submission) -> Floats:
        """By edge: by how much the voltage or the pressure drops along it, or NaN."""
        return np.full(len(submission.design.edges), np.nan)

    def unsettled_value(self, design: Design) -> float:
        """If a design's best cables cannot be found, a bound on `sign` times its objective. Otherwise infinity."""
        return math.inf

    def costs(self, one: Ints, other: Ints) -> Floats:
        """Of the edges between these ends, or infinity."""
        return self.graph.cost(one, other)

    def lengths(self, one: Ints, other: Ints) -> Floats:
        """Of the edges between these ends, or NaN."""
        return np.full(len(one), np.nan)

    # The objective.

    @abstractmethod
    def own_terms(self) -> list[Term]:
        """Those of the kind of problem, in the order of the bill."""

    @property
    def terms(self) -> list[Term]:
        return [*self.own_terms(), *self._added_terms]

    @property
    def parts(self) -> list[Part]:
        """All that has something to say in a plan."""
        return [self, *self.terms]

    @property
    def term_types(self) -> TermTypes:
        return frozenset(map(type, self.terms))

    def with_term(self, term: Term) -> Self:
        """The same problem with one more term in its objective."""
        if self.sign < 0:
            raise InputError(f"{term.name} cannot be added to {self!r}, which maximises")
        if type(term) in BUILT_IN:
            raise InputError(f"{term.name} cannot be added to {self!r}; only a constructor takes it")
        result = copy.copy(self)
        result._added_terms = (*self._added_terms, term)
        return result

    def objective_amounts(self, submission: Submission) -> list[float]:
        """They add up to the objective of a checked design. A problem that maximises counts only its revenue."""
        return self.amounts_of([term for term in self.terms if term.is_revenue == (self.sign < 0)], submission)

    @staticmethod
    def amounts_of(terms: list[Term], submission: Submission) -> list[float]:
        """The terms of a link are added first, so that the costs which a solution lists add up to the same."""
        by_link = [term.amounts(submission) for term in terms if isinstance(term, LinkTerm)]
        others = [term.amounts(submission) for term in terms if not isinstance(term, LinkTerm)]
        return np.concatenate([np.sum(by_link, axis=0) if by_link else [], *others]).tolist()

    def paid(self, submission: Submission) -> Floats:
        return np.array(self.amounts_of([term for term in self.terms if term.is_paid], submission))

    def link_costs(self, submission: Submission) -> Floats:
        """By edge."""
        return np.array(self.amounts_of([term for term in self.terms if isinstance(term, LinkTerm)], submission))

    def objective_grain(self) -> float:
        """A number that divides every objective value, or 0."""
        return 0.0 if self._added_terms else self.own_step()

    @abstractmethod
    def own_step(self) -> float:
        """The same for the problem's own terms."""

    def first_bound(self) -> Bound:
        """A bound on `sign` times the objective that needs no work."""
        return 0.0

    def shifted(self, grain: float) -> tuple[Self, int]:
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
        if self._added_terms:
            raise InputError(f"no file format holds the term {self._added_terms[0].name}")
        of_nodes = 1 if self.nodes.terrain is None else 4
        return max([self._own_format_version, of_nodes, *(rule.format_version for rule in self.rule_set)])

    @property
    def _own_format_version(self) -> int:
        """The oldest format that holds the problem's graph and objective."""
        return 1

    # Between designs, which hold node indices, and solutions, which hold labels.

    def to_solution(self, design: Design) -> Solution:
        submission = self.submission(design)
        solution = Solution(named_edges(self.nodes, design.edges), self.nodes.named(design.nodes))
        solution.roots = self.nodes.named(submission.design.roots)
        solution.edge_costs = self.link_costs(submission).tolist()
        fields = {name: values for part in self.parts for name, values in part.link_fields(submission).items()}
        solution.loads = list(fields.get("load", ()))
        solution.cables = list(fields.get("cable", ()))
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

    def link_attributes(self, edges: Ints) -> list[dict[Any, Any]]:
        """By edge, if the caller's edges had any."""
        return self.given.attributes_of(edges)

    def measured_from(self, submission: Submission) -> Ints:
        """The nodes from which a plan counts hops and distances: the roots, or else the middle of a longest path."""
        if len(submission.design.roots) or not len(submission.design.nodes):
            return submission.design.roots
        network = submission.network
        one, _ = network.farthest(network.tops, network.members)
        other, hops = network.farthest((one,), network.members)
        is_middle = (network.hops((other,)) == hops // 2 + hops % 2) & (network.hops((one,)) == hops // 2)
        return np.flatnonzero(is_middle)

    @property
    def worth(self) -> Floats:
        """By node, its prize or revenue, if there are any."""
        return np.zeros(0)

    @property
    def nouns(self) -> Nouns:
        return Nouns("plant") if self.nodes.kinds else Nouns()

    def assumptions(self, account: Account) -> list[str]:
        """What a reader of the plan should know beside the rules, as sentences."""
        return []

    def title(self, submission: Submission) -> str:
        """Of a picture."""
        name = "Plan" if self.nodes.kinds else self.kind.replace("-", " ").capitalize()
        return f"{name}, {self._value_words(math.fsum(self.objective_amounts(submission)))}"

    def _value_words(self, value: float) -> str:
        if self.measure == "cost" and self.cost_unit in METRES:
            return f"cost {value:,.{2 * (value < 1000)}f} {self.cost_unit}"
        return f"{self.measure} {rounded(value)}"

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
        if self.nodes.terrain is not None:
            lines.append(("ground", self.nodes.terrain.words()))
        if self.roots:
            lines.append(("root", some(self.roots)))
        if others:
            lines.append(("rules", ", ".join(others)))
        lines.append(("limits", ", ".join(limits) or "none"))
        return aligned([*lines, *self.about.lines()])


def rounded(value: float) -> str:
    if abs(value) >= 100_000:
        return f"{value:,.0f}"
    return number(round(value, 6 if abs(value) < 1 else 2))


def profit_words(prize: Floats, objective: float) -> str:
    return f"profit {rounded(math.fsum([*prize.tolist(), -objective]))}, objective {rounded(objective)}"


def require_problem(problem: Any) -> None:
    if not isinstance(problem, Problem):
        raise InputError(f"expected a problem such as HopTree or RingStar, not {type(problem).__name__}")
