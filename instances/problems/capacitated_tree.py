"""The tree whose links carry load, with a capacity or a table of cables."""

import logging
import math
import os
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any, ClassVar, Self

import numpy as np

from instances.about import number, some
from instances.arrays import NO_INTS, Bools, Floats, Ints, mask
from instances.documents import label_at, saved_graph
from instances.errors import InputError
from instances.files.tables.cables import cables_for
from instances.granularity import Bound, common_step, exact_sum
from instances.graphs.complete import points_of
from instances.graphs.graph import Nodes
from instances.graphs.objects.by_label import by_node
from instances.graphs.objects.frames import is_frame
from instances.plan import Line
from instances.problems.limit_attribute import LimitAttribute
from instances.problems.problem import Document, profit_words
from instances.problems.rooted_tree import RootedTree
from instances.problems.tree_problem import first_of
from instances.rules import (
    Budget,
    Cables,
    Capacity,
    ExistingCapacity,
    MaxDegree,
    MaxFeeders,
    MaxRoots,
    NoCrossings,
    OpeningCosts,
    Reinforce,
    RootCapacity,
    RootSizes,
    Rule,
)
from instances.rules.cables import Cable
from instances.rules.candidate import Candidate
from instances.rules.edges import among
from instances.rules.tariff import Tariff, parallel_tariff, single_tariff
from instances.shapes import FOREST_OR_NOTHING
from instances.solution import Design, Laid, Solution
from instances.sums import Scale
from instances.terms import Cabling, Digging, Prizes, Revenues, RootOpenings, RootSizing, Term
from instances.terms.points import sum_words
from instances.units import LENGTHS
from instances.validation import amount, items
from instances.words import heading_measure

logger = logging.getLogger("hybrid")

_EXACT_PRODUCT = 2.0**53


class CapacitatedTree(RootedTree):
    """The cheapest tree that brings each terminal's demand to a root, where a link's cost and limit go by its load.

    Parameters
    ----------
    demands, terminals
        A node with a positive demand is a terminal. Without `demands` each terminal has 1, and by default every node
        but the roots is one. Other nodes are optional junctions.
    capacity
        No link carries more. Without `cables`, a link costs its weight.
    cables
        A list of `Cable`, a frame, or a table's path. Each link gets the cheapest that carries its load.
    length, trench
        With `cables` and `length`, the weight is the cost of digging. Without `length` the weight is the length, and
        digging costs `trench` a unit.
    parallel
        Whether a link may hold several cables, whose capacities add up.
    root_capacity, max_feeders, max_degree
        The most demand that a root serves, the most links at a root, and the most links at any other node. Each is a
        number, or a mapping by node.
    crossings
        With False, no two straight links cross.
    existing
        These edges cost nothing, cable included. As a mapping from edge to number, each carries at most that.
    reinforce
        Whether such an edge may be replaced. It then costs and carries what a new link would.
    prizes, revenues, budget
        A node with a prize or a revenue, even 0, is optional unless it is in `terminals`. It has its demand only if it
        is in the network. The objective is the cost with the prizes left out, or else the greatest revenue. The network
        costs at most `budget`, which revenues need.
    opening_costs, max_roots, root_sizes
        The nodes that may be made roots, with their prices; the most roots in all; and a table like `cables`, of which
        each opened root pays for the cheapest size that carries its load. With the first, `root` may be left out.

    The other arguments are those of `RootedTree`.
    """

    kind = "capacitated-tree"
    rule_types: ClassVar[tuple[type[Rule], ...]] = (
        *RootedTree.rule_types,
        Capacity,
        Cables,
        ExistingCapacity,
        RootCapacity,
        MaxFeeders,
        MaxDegree,
        NoCrossings,
        Reinforce,
        OpeningCosts,
        MaxRoots,
        RootSizes,
        Budget,
    )
    capacity = LimitAttribute[float | None](Capacity, optional=True)
    budget = LimitAttribute[float | None](Budget, optional=True)
    max_roots = LimitAttribute[int | None](MaxRoots, optional=True)
    cables: Sequence[Cable] = ()

    def __init__(
        self,
        graph: Any,
        *,
        root: Hashable = None,
        roots: Iterable[Hashable] | None = None,
        demands: Any = None,
        terminals: Iterable[Hashable] | None = None,
        capacity: float | None = None,
        cables: Any = None,
        trench: float = 0,
        parallel: bool = False,
        root_capacity: Any = None,
        max_feeders: Any = None,
        max_degree: Any = None,
        crossings: bool = True,
        hop_limit: int | None = None,
        length_limit: float | None = None,
        length: str | None = None,
        leaves: Iterable[Hashable] | None = (),
        existing: Any = (),
        forbidden: Any = (),
        weight: str | None = "weight",
        prizes: Any = None,
        revenues: Any = None,
        budget: float | None = None,
        opening_costs: Any = None,
        max_roots: int | None = None,
        root_sizes: Any = None,
        reinforce: bool = False,
    ) -> None:
        rated = dict(items(existing, "existing")) if hasattr(existing, "items") and not is_frame(existing) else {}
        labels = [root, first_of(roots), first_of(list(opening_costs.keys()) if hasattr(opening_costs, "keys") else ())]
        known_label = next((label for label in labels if label is not None), None)
        super().__init__(graph, weight, known_label, rated or existing, forbidden)
        self._apply_rooted_rules(root, roots, hop_limit, length_limit, length, leaves)
        self._put_candidates(opening_costs)
        self._put_worth(prizes, revenues)
        self._put_demands(demands, terminals)
        self.capacity = capacity
        self.rated_edges = ExistingCapacity.of(self, rated)
        self._put_rule(self.rated_edges)
        self.root_capacity = root_capacity
        self.max_feeders = max_feeders
        self.max_degree = max_degree
        for rule_type in (RootCapacity, MaxFeeders, MaxDegree):
            if (argument := getattr(self, rule_type.name)) is not None:
                self._put_rule(rule_type.of(self, argument))
        self.about.length_unit = self._length_unit(length or weight)
        self._put_cables(cables, trench, _truth(parallel, "parallel"))
        self.crossings = _truth(crossings, "crossings")
        if not self.crossings:
            self._put_rule(NoCrossings.of(self, False))
        self.reinforce = _truth(reinforce, "reinforce")
        if self.reinforce:
            self._put_rule(Reinforce())
        self._put_root_sizes(root_sizes)
        self.max_roots = max_roots
        self.budget = budget

    def _put_candidates(self, opening_costs: Any) -> None:
        if opening_costs is not None:
            self._put_rule(OpeningCosts.of(self, opening_costs))
        rule = self.rule(OpeningCosts)
        self.opening = np.full(self.graph.size, np.inf) if rule is None else rule.costs
        self.opening_costs = self._by_label(self.opening)
        if rule is None:
            self._require_root()
        else:
            self.shape = FOREST_OR_NOTHING

    @property
    def possible_roots(self) -> Ints:
        return np.append(self.root_indices, np.flatnonzero(self.opening < np.inf))

    def _put_worth(self, prizes: Any, revenues: Any) -> None:
        if prizes is not None and revenues is not None:
            raise InputError("give either prizes or revenues, not both")
        worth = np.full(self.graph.size, np.inf)
        if prizes is not None:
            worth = by_node(self.nodes, prizes, "prize", math.inf)
            self.measure = "cost and lost prizes"
        if revenues is not None:
            worth = by_node(self.nodes, revenues, "revenue", math.inf)
            self.measure = "revenue"
            self.sign = -1
        self.has_worth = worth < np.inf  # By node.
        self.prize = np.where(self.has_worth, worth, 0.0)  # Or the revenue.
        self.prizes = None if prizes is None else self._by_label(worth)
        self.revenues = None if revenues is None else self._by_label(worth)

    def _by_label(self, values: Floats) -> dict[Hashable, float]:
        given = np.flatnonzero(values < np.inf)
        return dict(zip(self.nodes.named(given), values[given].tolist()))

    def _put_root_sizes(self, sizes: Any) -> None:
        self.root_sizes: Sequence[Cable] = []
        self.root_tariff = Tariff(np.array([self.demand_scale.total]), np.zeros(1), np.zeros(1))  # For the solvers.
        if isinstance(sizes, str | os.PathLike) or is_frame(sizes):
            sizes = cables_for(sizes, self.about, len(self.nodes), by_length=False)
        if sizes is not None:
            rule = RootSizes.of(self, sizes)
            self._put_rule(rule)
            self.root_sizes = rule.table
            self.root_tariff = single_tariff(rule.sets, self.demand_scale)

    def _length_unit(self, attribute: str | None) -> str:
        points = points_of(self.given)
        if points is not None and self.length is None:
            return "km" if points.nodes.geographic else ""
        unit = heading_measure(str(attribute)).symbol
        return unit if unit in LENGTHS else ""

    def _put_demands(self, demands: Any, terminals: Iterable[Hashable] | None) -> None:
        size = self.graph.size
        is_root = mask(size, self.root_indices)
        named = mask(size, NO_INTS if terminals is None else self._terminals(terminals))
        if demands is not None:
            self.demand = by_node(self.nodes, demands, "demand", 0.0)
        else:
            self.demand = (~is_root if terminals is None else named | (self.has_worth & ~is_root)).astype(float)
        self.terminal_indices = np.flatnonzero(named | ((self.demand > 0) & ~self.has_worth))
        self._customers = np.union1d(self.terminal_indices, np.flatnonzero(self.has_worth))
        self.terminals = self.nodes.named(self.terminal_indices)
        self.demand_scale = Scale.of(self.demand)

    def _put_cables(self, cables: Any, trench: Any, parallel: bool) -> None:
        self.trench = amount(trench, "trench")
        self.parallel = parallel
        self.cables = []
        self.tariff = Tariff.flat(self.demand_scale.total)  # For the solvers.
        if isinstance(cables, str | os.PathLike) or is_frame(cables):
            cables = cables_for(cables, self.about, len(self.nodes) - 1)
        if cables is not None:
            self._put_table(cables)
        elif parallel:
            raise InputError("parallel needs a table of cables")
        if self.trench and (cables is None or self.length is not None):
            cause = (
                "without cables a link costs its weight" if cables is None else "with length, digging costs the weight"
            )
            logger.warning("trench is ignored: %s", cause)
            self.trench = 0.0

    def _put_table(self, cables: Any) -> None:
        root_capacity = self.rule(RootCapacity)
        at_roots = math.inf if root_capacity is None else root_capacity.by_node[self.possible_roots].max()
        most_load = min(math.fsum(self.demand.tolist()), self.capacity or math.inf, at_roots)
        rule = Cables.of(self, cables, self.parallel, most_load)
        self._put_rule(rule)
        self.cables = rule.table
        self.tariff = (parallel_tariff if self.parallel else single_tariff)(rule.sets, self.demand_scale)

    def _follow_limits(self) -> None:
        """Sets of parallel cables are listed only up to the capacity."""
        if self.sign < 0 and "budget" in vars(self) and self.budget is None:
            raise InputError("revenues need a budget")
        if self.cables and self.parallel:
            self._put_table(self.cables)

    @property
    def demands(self) -> dict[Hashable, float]:
        return dict(zip(self.nodes.named(self._customers), self.demand[self._customers].tolist()))

    def sized(self, candidate: Candidate) -> Laid | None:
        cables = self.rule(Cables)
        return cables.sized(candidate) if cables else None

    def roots_of(self, design: Design) -> Ints:
        opened = np.setdiff1d(design.roots, self.root_indices) if self.opening_costs else NO_INTS
        return np.append(self.root_indices, opened)

    def kept(self, candidate: Candidate) -> Bools:
        """An edge is replaced if the design lays a cable there. Without its cables, it is if it would be overloaded."""
        exists = super().kept(candidate)
        laid = candidate.design.cables
        if not self.reinforce:
            return exists
        if laid is not None:
            return exists & (laid.sets.sum(axis=1)[laid.of_edge] == 0)
        return exists & (candidate.loads(self.demand_scale) <= self.rated_edges.ceilings(candidate.design.edges))

    def own_terms(self) -> list[Term]:
        cables = self.rule(Cables)
        factor = self.trench if cables and self.given_lengths is None else 1.0
        terms: list[Term] = [Cabling(cables)] if cables else []
        terms.append(Digging(factor, beside_cables=bool(cables), given=self.given if self.reinforce else None))
        if openings := self.rule(OpeningCosts):
            terms.append(RootOpenings(openings))
        if sizes := self.rule(RootSizes):
            terms.append(RootSizing(sizes))
        if self.prizes is not None:
            terms.append(Prizes(self.prize, "income"))
        if self.revenues is not None:
            terms.append(Revenues(self.prize))
        return terms

    def first_bound(self) -> Bound:
        return -exact_sum(self.prize.tolist()) if self.sign < 0 else 0.0

    def own_step(self) -> float:
        if self.sign < 0:
            return common_step(self.prize)
        if any(size.per_load for size in self.root_sizes):
            return 0.0
        others = self.prize, self.opening, np.array([size.price for size in self.root_sizes], float)
        weights = (self.given if self.reinforce else self.graph).amounts()
        cables = self.rule(Cables)
        if cables is None:
            return common_step(weights, *others)
        step = self._link_step(cables, weights)
        return step and common_step(np.array([step]), *others)

    def _link_step(self, cables: Cables, weights: Floats) -> float:
        """These costs are products. They have a step only if all factors are whole, so that none is rounded."""
        lengths = weights if self.given_lengths is None else self.given_lengths
        sets = cables.sets
        length_step = common_step(lengths)
        rate_step = common_step(np.concatenate((sets.price, sets.slope, [self.trench])))
        digging_step = length_step * rate_step if self.given_lengths is None else common_step(weights)
        if not all(step >= 1 and step.is_integer() for step in (length_step, rate_step, digging_step)):
            return 0.0
        dearest_rate = self.trench + (sets.price + sets.slope * self.demand_scale.total).max()
        is_rounded = sets.slope.any() and not self.demand_scale.is_exact
        if is_rounded or lengths.max(initial=0) * dearest_rate + weights.max(initial=0) >= _EXACT_PRODUCT:
            return 0.0
        return float(math.gcd(int(length_step) * int(rate_step), int(digging_step)))

    def to_design(self, solution: Solution) -> Design:
        design = super().to_design(solution)
        if self.opening_costs:
            roots = self.nodes.numbers(solution.roots, "root")
            design = design._replace(nodes=np.union1d(design.nodes, np.append(roots, self.root_indices)), roots=roots)
        cables = self.rule(Cables)
        if cables is None or len(solution.cables) != len(design.edges) or all(name is None for name in solution.cables):
            return design
        is_new = ~among(np.sort(design.edges, axis=1), self.existing_ends, len(self.nodes)) | self.reinforce
        return design._replace(cables=cables.by_names(solution.cables, is_new))

    def link_fields(self, candidate: Candidate) -> dict[str, Sequence[Any]]:
        loads = self.demand_scale.uncounted(candidate.loads(self.demand_scale)).tolist()
        unit = {"load_unit": [self.about.load_unit] * len(loads)} if self.about.load_unit else {}
        replaced = {"replaced": (super().kept(candidate) & ~candidate.kept).tolist()} if self.reinforce else {}
        return {"load": loads, "cable": [None] * len(loads), **unit, **replaced}

    def point_fields(self, candidate: Candidate) -> dict[str, Mapping[int, Any]]:
        roots = candidate.design.roots
        loads = self.demand_scale.uncounted(candidate.served(self.demand_scale)[roots])
        return {"load": dict(zip(roots.tolist(), loads.tolist()))} if self.opening_costs else {}

    @property
    def worth(self) -> Floats:
        return self.prize if self.has_worth.any() else np.zeros(0)

    def sites(self, design: Design) -> Ints:
        return np.intersect1d(self._customers, design.nodes)

    def left_out(self, design: Design) -> Ints:
        return np.setdiff1d(self._customers, design.nodes)

    def _value_words(self, value: float) -> str:
        return super()._value_words(value) if self.prizes is None else profit_words(self.prize, value)

    def root_words(self) -> str:
        return "any root or candidate" if self.opening_costs else "the root"

    def contents(self) -> str:
        optional = len(self._customers) - len(self.terminals)
        return super().contents() + f", {optional:,} optional" * bool(optional)

    def lines(self, candidate: Candidate, paid: list[float]) -> list[Line]:
        is_feeder = np.isin(candidate.design.edges, candidate.design.roots).any(axis=1)
        loads = np.sort(self.demand_scale.uncounted(candidate.loads(self.demand_scale)[is_feeder]))[::-1].tolist()
        words = f"{len(loads):,}, with the loads {some(list(map(number, loads)), 12)} {self.about.load_unit}"
        lines: list[Line] = [("feeders", words.rstrip())] * bool(loads)
        if self.opening_costs:
            opened = self.nodes.named(np.setdiff1d(candidate.design.roots, self.root_indices))
            named = f": {some(opened, 12)}" if opened else ""
            lines.append(("opened", f"{len(opened):,} of {len(self.opening_costs):,} candidates{named}"))
        if self.revenues is not None:
            lines += [("cost", sum_words(paid)), ("income", sum_words(self.prize[candidate.design.nodes].tolist()))]
        return lines

    @property
    def cost_unit(self) -> str:
        """With cables, the input's unit is that of the lengths alone."""
        return "" if self.cables else self.about.unit

    def facts(self) -> list[tuple[str, object]]:
        digging = [("digging", f"{self.trench:.12g} for a unit of length")] if self.trench else []
        return [*super().facts(), ("demand", f"{math.fsum(self.demand.tolist()):,.12g} in all"), *digging]

    @property
    def _own_format_version(self) -> int:
        return 3 if self.prizes is None and self.revenues is None and self.budget is None else 4

    def document(self) -> Document:
        document = super().document() | {
            "terminals": self.terminal_indices.tolist(),
            "demands": self.demand[self.terminal_indices].tolist(),
            "trench": self.trench,
            "parallel": self.parallel,
        }
        if self.prizes is not None or self.revenues is not None:
            nodes = np.flatnonzero(self.has_worth)
            rows = zip(nodes.tolist(), self.prize[nodes].tolist(), self.demand[nodes].tolist())
            document["prizes" if self.sign > 0 else "revenues"] = list(map(list, rows))
        return document

    @classmethod
    def from_document(cls, document: Document, nodes: Nodes, settings: dict[str, Any]) -> Self:
        terminals = [label_at(nodes, node) for node in document["terminals"]]
        arguments = {
            "terminals": terminals,
            "demands": dict(zip(terminals, document["demands"], strict=True)),
            "trench": document["trench"],
            "parallel": document["parallel"],
            "length": document.get("length"),
        } | settings
        for name in document.keys() & {"prizes", "revenues"}:
            arguments[name] = {label_at(nodes, node): worth for node, worth, _ in document[name]}
            arguments["demands"] |= {label_at(nodes, node): demand for node, _, demand in document[name]}
        if rated := arguments.pop(ExistingCapacity.name, None):
            arguments["existing"] = dict.fromkeys(arguments.get("existing", ())) | rated
        return cls(saved_graph(nodes, document), **arguments)


def _truth(value: Any, what: str) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{what} must be True or False, not {value!r}")
    return bool(value)
