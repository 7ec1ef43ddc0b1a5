"""The tree whose links carry load, with a capacity or a table of cables."""

import copy
import logging
import math
import os
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, ClassVar, Self

import numpy as np

from instances.about import some
from instances.account import Account, grouped
from instances.arrays import NO_INTS, Bools, Floats, Ints, mask
from instances.documents import label_at, saved_graph
from instances.errors import InputError, InvalidSolution
from instances.files import ledger
from instances.files.tables.cables import cables_for
from instances.granularity import Bound, common_grain, exact_sum
from instances.graphs.complete import points_of
from instances.graphs.graph import Nodes
from instances.graphs.objects.by_label import by_node
from instances.graphs.objects.frames import is_frame
from instances.plan import Line, Nouns, Part
from instances.problems.existing_cables import bundles_in, capacities_in
from instances.problems.limit_attribute import LimitAttribute
from instances.problems.load_flow import LoadFlow
from instances.problems.load_grain import link_grain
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
    PathDrop,
    Physics,
    Reinforce,
    RootCapacity,
    RootSizes,
    Rule,
    Simultaneous,
)
from instances.rules.cable import Cable
from instances.rules.edges import among
from instances.rules.equipment import Bundle, Equipment, Sizing
from instances.rules.media import Medium
from instances.rules.simultaneity import Simultaneity, SimultaneousScale
from instances.rules.submission import Submission
from instances.rules.tariff import Tariff, tariff_of
from instances.shapes import FOREST_OR_NOTHING
from instances.solution import Design, Laid, Solution
from instances.sums import Scale
from instances.terms import Cabling, Digging, Prizes, Revenues, RootOpenings, RootSizing, Term
from instances.units import LENGTHS, Stated, measure_of
from instances.validation import amount, items, whole
from instances.words import heading_measure

logger = logging.getLogger("hybrid")

_SAVED_AS_GIVEN = {"length", "max_parallel", "load_unit", "length_unit"}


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
    parallel, max_parallel
        Whether a link may hold several cables, whose capacities add up, and how many. A medium allows one type.
    root_capacity, max_feeders, max_degree
        The most demand that a root serves, the most links at a root, and the most links at any other node. Each is a
        number, or a mapping by node.
    crossings
        With False, no two straight links cross.
    existing
        These edges cost nothing, cable included. As a mapping from edge to number, each carries at most that. In
        place of the number may stand a `Cable`, or the name of one.
    reinforce
        Whether such an edge may be replaced. It then costs and carries what a new link would.
    prizes, revenues, budget
        A node with a prize or a revenue, even 0, is optional unless it is in `terminals`. It has its demand only if it
        is in the network. The objective is the cost with the prizes left out, or else the greatest revenue. The network
        costs at most `budget`, which revenues need.
    opening_costs, max_roots, root_sizes
        The nodes that may be made roots, with their prices; the most roots in all; and a table like `cables`, of which
        each opened root pays for the cheapest size that carries its load. With the first, `root` may be left out.
    simultaneity, homes
        A `Simultaneity`, by which loads are less than sums of demands. A node's demand is that of so many equal homes.
    medium, load_unit, length_unit
        `Electric` or `HotWater`. It gives the cables their capacities, and may limit the path drop. Demands are then in
        kW and lengths in m, unless the units or the table of cables say otherwise.

    The other arguments are those of `RootedTree`.
    """

    kind = "capacitated-tree"
    rule_types: ClassVar[tuple[type[Rule], ...]] = (
        *RootedTree.rule_types,
        Physics,
        Simultaneous,
        Capacity,
        Cables,
        ExistingCapacity,
        RootCapacity,
        MaxFeeders,
        MaxDegree,
        NoCrossings,
        PathDrop,
        Reinforce,
        OpeningCosts,
        MaxRoots,
        RootSizes,
        Budget,
    )
    capacity = LimitAttribute[float | None](Capacity, optional=True)
    budget = LimitAttribute[float | None](Budget, optional=True)
    max_roots = LimitAttribute[int | None](MaxRoots, optional=True)
    max_drop = LimitAttribute[float | None](PathDrop, optional=True)
    cables: Sequence[Cable] = ()
    equipment: Equipment | None = None  # With a medium.
    _is_made = False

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
        simultaneity: Simultaneity | None = None,
        homes: Any = None,
        medium: Medium | None = None,
        max_parallel: int | None = None,
        load_unit: str = "",
        length_unit: str = "",
    ) -> None:
        rated = dict(items(existing, "existing")) if hasattr(existing, "items") and not is_frame(existing) else {}
        labels = [root, first_of(roots), first_of(list(opening_costs.keys()) if hasattr(opening_costs, "keys") else ())]
        known_label = next((label for label in labels if label is not None), None)
        super().__init__(graph, weight, known_label, rated or existing, forbidden)
        self._apply_rooted_rules(root, roots, hop_limit, length_limit, length, leaves)
        self._put_candidates(opening_costs)
        self._put_worth(prizes, revenues)
        self._put_demands(demands, terminals)
        self._put_simultaneity(simultaneity, homes)
        self.capacity = capacity
        self.root_capacity = root_capacity
        self.max_feeders = max_feeders
        self.max_degree = max_degree
        for rule_type in (RootCapacity, MaxFeeders, MaxDegree):
            if (argument := getattr(self, rule_type.name)) is not None:
                self._put_rule(rule_type.of(self, argument))
        self._put_units(load_unit, length_unit or self._length_unit(length or weight))
        self.medium = medium
        self.max_parallel = None if max_parallel is None else whole(max_parallel, "max_parallel")
        self.parallel = _truth(parallel, "parallel") or (self.max_parallel or 1) > 1
        self._put_cables(cables, trench)
        self._existing = rated | bundles_in(rated, self.cables)
        self._equip()
        self.crossings = _truth(crossings, "crossings")
        if not self.crossings:
            self._put_rule(NoCrossings.of(self, False))
        self.reinforce = _truth(reinforce, "reinforce")
        if self.reinforce:
            self._put_rule(Reinforce())
        self._put_root_sizes(root_sizes)
        self.max_roots = max_roots
        self.budget = budget
        self.max_drop = medium and medium.max_drop
        self._is_made = True
        self._require_budget()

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

    @property
    def tariff(self) -> Tariff:
        """For a caller who wants the price of a length at each load. The checker does not read it."""
        cables = self.rule(Cables)
        scale = self.demand_scale
        return Tariff.flat(scale.total) if cables is None else tariff_of(cables, scale, parallel=cables.parallel)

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
        if isinstance(sizes, str | os.PathLike) or is_frame(sizes):
            sizes = cables_for(sizes, self.about, len(self.nodes), by_length=False)
        if sizes is not None:
            rule = RootSizes.of(self, sizes)
            self._put_rule(rule)
            self.root_sizes = rule.table

    def _length_unit(self, attribute: str | None) -> str:
        if (points_of(self.given) is not None or self.nodes.terrain is not None) and self.length is None:
            return "km" if self.nodes.geographic else ""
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

    def _put_simultaneity(self, simultaneity: Any, homes: Any) -> None:
        self.simultaneity: Simultaneity | None = None
        self.homes: dict[Hashable, float] = {}
        if simultaneity is None:
            if homes is not None:
                raise InputError("homes make a difference only with a simultaneity")
            return
        rule = Simultaneous.of(self, simultaneity)
        self._put_rule(rule)
        self.simultaneity = rule.value
        counts = by_node(self.nodes, {} if homes is None else homes, "number of home", math.inf)
        for node in np.flatnonzero((counts < 1) & (self.demand > 0))[:1]:
            raise InputError(
                f"{self.nodes.labels[node]!r} has a demand, but {counts[node]:g} homes; it needs at least 1"
            )
        self.homes = self._by_label(counts)
        self.demand_scale = SimultaneousScale.on(self.demand_scale, rule.value, np.nan_to_num(counts, posinf=1).clip(1))

    def _put_units(self, load_unit: str, length_unit: str) -> None:
        self.about.length_unit = length_unit
        if load_unit:
            ledger.enter(self.about, ledger.LOAD, Stated(measure_of(f"({load_unit})"), "the demands"))

    def _put_cables(self, cables: Any, trench: Any) -> None:
        self.trench = amount(trench, "trench")
        if isinstance(self.medium, Medium) and not self.about.load_unit:
            self._put_units("kW", self.about.length_unit)
        if isinstance(cables, str | os.PathLike) or is_frame(cables):
            cables = cables_for(cables, self.about, len(self.nodes) - 1, medium=self.medium)
        self._units = self.about.load_unit, self.about.length_unit
        self.cables = [] if cables is None else Cables.validated(cables)
        for name in ("parallel", "medium"):
            if cables is None and getattr(self, name):
                raise InputError(f"{name} needs a table of cables")
        is_weighed_against_money = self.prizes is not None or self.revenues is not None or bool(self.opening_costs)
        if self.trench and cables is None and is_weighed_against_money:
            raise InputError("trench needs a table of cables; without one, a link costs its weight")
        if self.trench and (cables is None or self.length is not None):
            cause = (
                "without cables a link costs its weight" if cables is None else "with length, digging costs the weight"
            )
            logger.warning("trench is ignored: %s", cause)
            self.trench = 0.0

    def _equip(self) -> None:
        """Put in force the rules that follow from the medium, the cables and the limits."""
        physics = None if self.medium is None else Physics(self.medium, *self._units)
        if physics is not None:
            self._put_rule(physics)
        bundles = {edge: value for edge, value in self._existing.items() if isinstance(value, Bundle)}
        self.rated_edges = ExistingCapacity.of(self, capacities_in(self._existing, bundles, physics))
        self._put_rule(self.rated_edges)
        if not self.cables:
            return
        root_capacity = self.rule(RootCapacity)
        at_roots = math.inf if root_capacity is None else root_capacity.by_node[self.possible_roots].max()
        most_load = min(self.total_load, self.capacity or math.inf, at_roots)
        cables = Cables.of(self, self.cables, (self.max_parallel or math.inf) if self.parallel else 1, most_load)
        self._put_rule(cables)
        if physics is not None:
            self.equipment = Equipment(physics, cables, self.rated_edges, self._by_rated_edge(bundles))
            self._require_named_cables(self.equipment)

    def _by_rated_edge(self, bundles: dict[Any, Bundle]) -> list[Bundle | None]:
        ends = self.nodes.numbers([end for edge in bundles for end in list(edge)[:2]], "edge end").reshape(-1, 2)
        by_position = dict(zip(self.rated_edges.position(ends).tolist(), bundles.values()))
        return [by_position.get(position) for position in range(self.rated_edges.size)]

    def _require_named_cables(self, equipment: Equipment) -> None:
        usable = self.existing_ends[np.isfinite(self.graph.cost(*self.existing_ends.T))]
        unnamed = usable[equipment.old_of(usable) < 0]
        if len(unnamed) and equipment.physics.medium.max_drop is not None:
            raise InputError(
                f"the existing edge {tuple(self.nodes.named(unnamed[0]))!r} names no cable, so its "
                f"{equipment.physics.medium.drop_name.replace('_', ' ')} is not known; name it"
            )

    @property
    def total_load(self) -> float:
        """That of all demands together."""
        if isinstance(self.demand_scale, SimultaneousScale):
            return self.demand_scale.total_load
        return math.fsum(self.demand.tolist())

    def _follow_limits(self) -> None:
        """Sets of parallel cables are listed only up to the capacity, and the path drop is a part of the medium."""
        if self._is_made:
            self._require_budget()
            if self.medium is not None:
                self.medium = replace(self.medium, max_drop=self.max_drop)  # type: ignore[type-var]
            self._equip()

    def _require_budget(self) -> None:
        if self.sign < 0 and self.budget is None:
            raise InputError("revenues need a budget")

    @property
    def demands(self) -> dict[Hashable, float]:
        return dict(zip(self.nodes.named(self._customers), self.demand[self._customers].tolist()))

    def sized(self, submission: Submission) -> Laid | None:
        cables = self.rule(Cables)
        if self.max_drop is None:
            return cables.sized(submission) if cables else None
        assert self.equipment is not None
        return self.equipment.best(self.sizing(submission))[0]

    def sizing(self, submission: Submission) -> Sizing:
        """The choices of cables for a tree under a medium."""
        assert self.equipment is not None
        exists = super().kept(submission)
        digging = self._digging_factor * self.given.cost(*submission.design.edges.T) if self.reinforce else np.inf
        return self.equipment.sizing(submission, exists, np.where(exists, digging, 0.0))

    def unsettled_value(self, design: Design) -> float:
        """The limit on the path drop never makes a design cheaper."""
        if self.max_drop is None or self.equipment is None:
            return math.inf
        unlimited = copy.copy(self)
        unlimited._drop_rules(PathDrop)
        vars(unlimited)["max_drop"] = None
        try:
            submission = unlimited.checked(design)
        except InvalidSolution:
            return math.inf
        is_settled = self.equipment.best(self.sizing(submission))[1]
        return math.inf if is_settled else self.sign * math.fsum(unlimited.objective_amounts(submission))

    def drops(self, submission: Submission) -> Floats:
        return super().drops(submission) if self.equipment is None else self.equipment.drops(submission)

    @property
    def parts(self) -> list[Part]:
        return super().parts + ([] if self.equipment is None else [LoadFlow(self.equipment)])

    @property
    def _digging_factor(self) -> float:
        return self.trench if self.cables and self.given_lengths is None else 1.0

    def roots_of(self, design: Design) -> Ints:
        opened = np.setdiff1d(design.roots, self.root_indices) if self.opening_costs else NO_INTS
        return np.append(self.root_indices, opened)

    def kept(self, submission: Submission) -> Bools:
        """An edge is replaced if the design lays a cable there. Without its cables, it is if it would be overloaded."""
        exists = super().kept(submission)
        if not self.reinforce:
            return exists
        laid = submission.design.cables if self.max_drop is None else submission.cables
        if laid is not None:
            return exists & (laid.sets.sum(axis=1)[laid.of_edge] == 0)
        return exists & (submission.loads(self.demand_scale) <= self.rated_edges.ceilings(submission.design.edges))

    def own_terms(self) -> list[Term]:
        cables = self.rule(Cables)
        terms: list[Term] = [Cabling(cables)] if cables else []
        terms.append(
            Digging(self._digging_factor, beside_cables=bool(cables), given=self.given if self.reinforce else None)
        )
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
            return common_grain(self.prize)
        if any(size.per_load for size in self.root_sizes):
            return 0.0
        others = self.prize, self.opening, np.array([size.price for size in self.root_sizes], float)
        weights = (self.given if self.reinforce else self.graph).amounts()
        cables = self.rule(Cables)
        if cables is None:
            return common_grain(weights, *others)
        grain = link_grain(cables, self.trench, weights, self.given_lengths)
        return grain and common_grain(np.array([grain]), *others)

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

    def link_fields(self, submission: Submission) -> dict[str, Sequence[Any]]:
        loads = self.demand_scale.uncounted(submission.loads(self.demand_scale)).tolist()
        unit = {"load_unit": [self.about.load_unit] * len(loads)} if self.about.load_unit else {}
        replaced = {"replaced": (super().kept(submission) & ~submission.kept).tolist()} if self.reinforce else {}
        return {"load": loads, "cable": [None] * len(loads), **unit, **replaced}

    def point_fields(self, submission: Submission) -> dict[str, Mapping[int, Any]]:
        roots = submission.design.roots
        loads = self.demand_scale.uncounted(submission.served(self.demand_scale)[roots])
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

    def lines(self, submission: Submission, account: Account) -> list[Line]:
        is_feeder = np.isin(submission.design.edges, submission.design.roots).any(axis=1)
        loads = np.sort(self.demand_scale.uncounted(submission.loads(self.demand_scale)[is_feeder]))[::-1].tolist()
        words = f"{len(loads):,}, carrying {some(list(map(grouped, loads)), 12)} {self.about.load_unit}"
        lines: list[Line] = [("feeders", words.rstrip())] * bool(loads)
        if self.opening_costs:
            opened = self.nodes.named(np.setdiff1d(submission.design.roots, self.root_indices))
            named = f": {some(opened, 12)}" if opened else ""
            lines.append(("opened", f"{len(opened):,} of {len(self.opening_costs):,} candidates{named}"))
        if self.revenues is not None:
            lines += [("cost", account.cost_words(account.cost)), ("income", account.income_words(account.income))]
        return lines

    def assumptions(self, account: Account) -> list[str]:
        demand = grouped(math.fsum(self.demand.tolist()), unit=self.about.load_unit)
        sentences = [f"The demands of all {len(self._customers):,} sites add up to {demand}."]
        if self.trench:
            price = grouped(self.trench, unit=account.cost_unit)
            sentences.append(f"Digging costs {price} for each {self.about.length_unit or 'unit of length'}.")
        if self.parallel:
            sentences.append("Several pipes or cables may lie side by side.")
        if self.equipment is not None:
            sentences.append("Differences in height, and losses of heat or power, are not taken into account.")
        return sentences

    @property
    def nouns(self) -> Nouns:
        return super().nouns if self.medium is None else Nouns(*self.medium.nouns)

    @property
    def cost_unit(self) -> str:
        """With cables, the input's unit is that of the lengths alone."""
        return "" if self.cables else self.about.unit

    def facts(self) -> list[tuple[str, object]]:
        digging = [("digging", f"{self.trench:.12g} for a unit of length")] if self.trench else []
        return [*super().facts(), ("demand", f"{math.fsum(self.demand.tolist()):,.12g} in all"), *digging]

    @property
    def _own_format_version(self) -> int:
        is_new = any(value is not None for value in (self.prizes, self.revenues, self.budget, self.max_parallel))
        return 4 if is_new or any(cable.has_physics for cable in self.cables) else 3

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
        if self.max_parallel is not None:
            document["max_parallel"] = self.max_parallel
        if self.homes:
            document["homes"] = [[self.nodes.index[label], count] for label, count in self.homes.items()]
        if self.equipment is not None:
            document["load_unit"], document["length_unit"] = self._units
            document["existing_cables"] = self.equipment.saved()
        return document

    @classmethod
    def from_document(cls, document: Document, nodes: Nodes, settings: dict[str, Any]) -> Self:
        terminals = [label_at(nodes, node) for node in document["terminals"]]
        arguments = {
            "terminals": terminals,
            "demands": dict(zip(terminals, document["demands"], strict=True)),
            "trench": document["trench"],
            "parallel": document["parallel"],
        }
        arguments |= {name: document[name] for name in document.keys() & _SAVED_AS_GIVEN} | settings
        if "homes" in document:
            arguments["homes"] = {label_at(nodes, node): count for node, count in document["homes"]}
        if PathDrop.name in arguments:
            if "medium" not in arguments:
                raise InputError("max_drop needs a medium")
            arguments["medium"] = replace(arguments["medium"], max_drop=arguments.pop(PathDrop.name))
        for name in document.keys() & {"prizes", "revenues"}:
            arguments[name] = {label_at(nodes, node): worth for node, worth, _ in document[name]}
            arguments["demands"] |= {label_at(nodes, node): demand for node, _, demand in document[name]}
        if rated := arguments.pop(ExistingCapacity.name, None):
            for one, other, cable, count in document.get("existing_cables", ()):
                rated[label_at(nodes, one), label_at(nodes, other)] = Bundle(Cable.loaded(cable), count)
            arguments["existing"] = dict.fromkeys(arguments.get("existing", ())) | rated
        return cls(saved_graph(nodes, document), **arguments)


def _truth(value: Any, what: str) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{what} must be True or False, not {value!r}")
    return bool(value)
