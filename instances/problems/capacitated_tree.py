"""The tree whose links carry load, with a capacity or a table of cables."""

import logging
import math
import os
from collections.abc import Hashable, Iterable, Sequence
from typing import Any, ClassVar, Self

import numpy as np

from instances.about import number, some
from instances.arrays import NO_INTS, indices, mask
from instances.documents import label_at, saved_graph
from instances.errors import InputError
from instances.files.tables.cables import cables_for
from instances.granularity import common_step
from instances.graphs.complete import points_of
from instances.graphs.graph import Nodes
from instances.graphs.objects.by_label import by_node
from instances.graphs.objects.frames import is_frame
from instances.plan import Line
from instances.problems.limit_attribute import LimitAttribute
from instances.problems.problem import Document
from instances.problems.rooted_tree import RootedTree
from instances.problems.tree_problem import first_of
from instances.rules import Cables, Capacity, ExistingCapacity, MaxDegree, MaxFeeders, NoCrossings, RootCapacity, Rule
from instances.rules.cables import Cable
from instances.rules.candidate import Candidate
from instances.rules.edges import among
from instances.rules.tariff import Tariff, parallel_tariff, single_tariff
from instances.solution import Design, Laid, Solution
from instances.sums import Scale
from instances.terms import Cabling, Digging, Term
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
    )
    capacity = LimitAttribute[float | None](Capacity, optional=True)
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
    ) -> None:
        rated = dict(items(existing, "existing")) if hasattr(existing, "items") and not is_frame(existing) else {}
        super().__init__(graph, weight, first_of(roots) if root is None else root, rated or existing, forbidden)
        self._apply_rooted_rules(root, roots, hop_limit, length_limit, length, leaves)
        self._require_root()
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

    def _length_unit(self, attribute: str | None) -> str:
        points = points_of(self.given)
        if points is not None and self.length is None:
            return "km" if points.nodes.geographic else ""
        unit = heading_measure(str(attribute)).symbol
        return unit if unit in LENGTHS else ""

    def _put_demands(self, demands: Any, terminals: Iterable[Hashable] | None) -> None:
        size = self.graph.size
        if demands is not None:
            self.demand = by_node(self.nodes, demands, "demand", 0.0)
            named = NO_INTS if terminals is None else self._terminals(terminals)
        else:
            named = np.setdiff1d(indices(size), self.root_indices) if terminals is None else self._terminals(terminals)
            self.demand = mask(size, named).astype(float)
        self.terminal_indices = np.union1d(named, np.flatnonzero(self.demand))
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
        at_roots = math.inf if root_capacity is None else root_capacity.by_node[self.root_indices].max()
        most_load = min(math.fsum(self.demand.tolist()), self.capacity or math.inf, at_roots)
        rule = Cables.of(self, cables, self.parallel, most_load)
        self._put_rule(rule)
        self.cables = rule.table
        self.tariff = (parallel_tariff if self.parallel else single_tariff)(rule.sets, self.demand_scale)

    def _follow_limits(self) -> None:
        """Sets of parallel cables are listed only up to the capacity."""
        if self.cables and self.parallel:
            self._put_table(self.cables)

    @property
    def demands(self) -> dict[Hashable, float]:
        return dict(zip(self.terminals, self.demand[self.terminal_indices].tolist()))

    def sized(self, candidate: Candidate) -> Laid | None:
        cables = self.rule(Cables)
        return cables.sized(candidate) if cables else None

    def own_terms(self) -> list[Term]:
        cables = self.rule(Cables)
        if cables is None:
            return [Digging()]
        return [Cabling(cables), Digging(self.trench if self.given_lengths is None else 1.0, beside_cables=True)]

    def own_step(self) -> float:
        """With cables, costs are products. They have a step only if all factors are whole, so that none is rounded."""
        cables = self.rule(Cables)
        if cables is None:
            return super().own_step()
        weights = self.graph.amounts()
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
        cables = self.rule(Cables)
        if cables is None or len(solution.cables) != len(design.edges) or all(name is None for name in solution.cables):
            return design
        is_new = ~among(np.sort(design.edges, axis=1), self.existing_ends, len(self.nodes))
        return design._replace(cables=cables.by_names(solution.cables, is_new))

    def link_fields(self, candidate: Candidate) -> dict[str, Sequence[Any]]:
        loads = self.demand_scale.uncounted(candidate.loads(self.demand_scale)).tolist()
        unit = {"load_unit": [self.about.load_unit] * len(loads)} if self.about.load_unit else {}
        return {"load": loads, "cable": [None] * len(loads), **unit}

    def lines(self, candidate: Candidate, paid: list[float]) -> list[Line]:
        is_feeder = np.isin(candidate.design.edges, candidate.design.roots).any(axis=1)
        loads = np.sort(self.demand_scale.uncounted(candidate.loads(self.demand_scale)[is_feeder]))[::-1].tolist()
        words = f"{len(loads):,}, with the loads {some(list(map(number, loads)), 12)} {self.about.load_unit}"
        return [("feeders", words.rstrip())] * bool(loads)

    @property
    def cost_unit(self) -> str:
        """With cables, the input's unit is that of the lengths alone."""
        return "" if self.cables else self.about.unit

    def facts(self) -> list[tuple[str, object]]:
        digging = [("digging", f"{self.trench:.12g} for a unit of length")] if self.trench else []
        return [*super().facts(), ("demand", f"{math.fsum(self.demand.tolist()):,.12g} in all"), *digging]

    @property
    def _own_format_version(self) -> int:
        return 3

    def document(self) -> Document:
        return super().document() | {
            "terminals": self.terminal_indices.tolist(),
            "demands": self.demand[self.terminal_indices].tolist(),
            "trench": self.trench,
            "parallel": self.parallel,
        }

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
        if rated := arguments.pop(ExistingCapacity.name, None):
            arguments["existing"] = dict.fromkeys(arguments.get("existing", ())) | rated
        return cls(saved_graph(nodes, document), **arguments)


def _truth(value: Any, what: str) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{what} must be True or False, not {value!r}")
    return bool(value)
