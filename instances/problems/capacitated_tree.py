"""The tree whose links carry load, with a capacity or a table of cables."""

import logging
import math
from collections.abc import Hashable, Iterable
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from instances.arrays import NO_INTS, Bools, Floats, Ints, indices, mask
from instances.documents import label_at, saved_graph
from instances.errors import InputError
from instances.granularity import common_step
from instances.graphs.complete import points_of
from instances.graphs.graph import Nodes
from instances.graphs.objects.by_label import by_node
from instances.graphs.objects.frames import is_frame
from instances.problems.limit_attribute import LimitAttribute
from instances.problems.problem import Document
from instances.problems.rooted_tree import RootedTree
from instances.problems.tree_problem import first_of
from instances.rules import (
    LOAD_RULES,
    Cables,
    Capacity,
    ExistingCapacity,
    MaxDegree,
    MaxFeeders,
    NoCrossings,
    RootCapacity,
    Rule,
)
from instances.rules.cables import Cable
from instances.rules.candidate import Candidate
from instances.rules.edges import among
from instances.rules.tariff import Tariff
from instances.solution import Design, Solution
from instances.sums import Scale
from instances.units import LENGTHS
from instances.validation import amount, items
from instances.words import heading_measure

logger = logging.getLogger("hybrid")

_EXACT_PRODUCT = 2.0**53


class LinkTerms(NamedTuple):
    """By edge. At a load of up to `most`, it costs `digging` + `cabled` x the tariff's rate."""

    digging: Floats
    cabled: Floats  # The length of new cable that it needs.
    most: Floats  # Counted.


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
    rule_types: ClassVar[tuple[type[Rule], ...]] = (*RootedTree.rule_types, *LOAD_RULES)
    capacity = LimitAttribute[float | None](Capacity, optional=True)
    _last_loads: tuple[Ints, Floats] = (NO_INTS, np.zeros(0))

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
        self.about.length_unit = self.about.length_unit or self._length_unit(length or weight)
        self._put_cables(cables, trench, _truth(parallel, "parallel"))
        self.root_capacity = root_capacity
        self.max_feeders = max_feeders
        self.max_degree = max_degree
        for rule_type in (RootCapacity, MaxFeeders, MaxDegree):
            if (argument := getattr(self, rule_type.name)) is not None:
                self._put_rule(rule_type.of(self, argument))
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
        self.cables: list[Cable] = []
        self.tariff = Tariff.flat(self.demand_scale.total)
        if cables is not None:
            rule = Cables.of(self, cables, parallel)
            self._put_rule(rule)
            self.cables = rule.table
            self.tariff = rule.tariff
        elif parallel:
            raise InputError("parallel needs a table of cables")
        if self.trench and (cables is None or self.length is not None):
            cause = (
                "without cables a link costs its weight" if cables is None else "with length, digging costs the weight"
            )
            logger.warning("trench is ignored: %s", cause)
            self.trench = 0.0

    @property
    def demands(self) -> dict[Hashable, float]:
        return dict(zip(self.terminals, self.demand[self.terminal_indices].tolist()))

    @property
    def new_link_capacity(self) -> float:
        """The counted load that any link may carry."""
        return min(self.tariff.most, self.demand_scale.most(self.capacity or math.inf))

    def link_terms(self, edges: Ints) -> LinkTerms:
        weights = self.graph.cost(*edges.T)
        most = self.rated_edges.most(edges, self.tariff.most)
        if self.capacity is not None:
            most = np.minimum(most, self.demand_scale.most(self.capacity))
        if self.cables and self.given_lengths is not None:
            return LinkTerms(weights, np.where(self._exists(edges), 0.0, self.lengths(*edges.T)), most)
        return LinkTerms(self.trench * weights, weights, most)

    def counted_loads(self, edges: Ints) -> Floats:
        """By edge of a whole network."""
        known_edges, loads = self._last_loads  # A solution asks several times in a row.
        if not np.array_equal(edges, known_edges):
            nodes = np.flatnonzero(mask(len(self.nodes), np.append(edges, self.root_indices)))
            tree = self.checked_tree(Design(nodes, edges))
            loads = tree.beyond(self.demand_scale.counted)[tree.far_ends]
            self._last_loads = edges.copy(), loads
        return loads

    def _costs(self, edges: Ints, loads: Floats) -> Floats:
        terms = self.link_terms(edges)
        return terms.digging + terms.cabled * self.tariff.rate(loads)

    def priced(self, candidate: Candidate) -> list[float]:
        tree = candidate.tree
        tree.holds(self.terminal_indices, "terminal")
        return self._costs(tree.edges, tree.beyond(self.demand_scale.counted)[tree.far_ends]).tolist()

    def objective_step(self) -> float:
        """With cables, costs are products. They have a step only if all factors are whole, so that none is rounded."""
        if not self.cables:
            return super().objective_step()
        weights = self.graph.amounts()
        lengths = weights if self.given_lengths is None else self.given_lengths
        rates = np.concatenate((self.tariff.price, self.tariff.slope, [self.trench]))
        length_step = common_step(lengths)
        rate_step = common_step(rates)
        digging_step = length_step * rate_step if self.given_lengths is None else common_step(weights)
        if not all(step >= 1 and step.is_integer() for step in (length_step, rate_step, digging_step)):
            return 0.0
        dearest_rate = self.trench + self.tariff.rate(self.tariff.top).max()
        if lengths.max(initial=0) * dearest_rate + weights.max(initial=0) >= _EXACT_PRODUCT:
            return 0.0
        return float(math.gcd(int(length_step) * int(rate_step), int(digging_step)))

    def link_costs(self, edges: Ints) -> Floats:
        return self._costs(edges, self.counted_loads(edges))

    def cable_counts(self, edges: Ints) -> Ints:
        """By edge of a whole network and by cable: how many are laid. An existing edge gets none."""
        return self.tariff.counts[self.tariff.piece(self.counted_loads(edges))] * ~self._exists(edges)[:, None]

    def _exists(self, edges: Ints) -> Bools:
        return among(np.sort(edges, axis=1), self.existing_ends, len(self.nodes))

    def link_facts(self, edges: Ints) -> dict[str, list[Any]]:
        loads = self.counted_loads(edges)
        pieces, chosen = np.unique(np.where(self._exists(edges), -1, self.tariff.piece(loads)), return_inverse=True)
        names = [None if piece < 0 else self._set_name(self.tariff.counts[piece]) for piece in pieces.tolist()]
        return {
            "load": self.demand_scale.uncounted(loads).tolist(),
            "cable": [names[number] for number in chosen.tolist()],
        }

    def _set_name(self, counts: Ints) -> Hashable:
        """A single cable's own name, a text such as "2 x thick + thin" for several, or None."""
        laid = [(count, cable.name) for count, cable in zip(counts.tolist(), self.cables) if count]
        if counts.sum() == 1:
            return laid[0][1]
        return " + ".join(f"{count} x {name}" if count > 1 else str(name) for count, name in laid) or None

    def to_solution(self, design: Design) -> Solution:
        solution = super().to_solution(design)
        facts = self.link_facts(design.edges)
        solution.loads = facts["load"]
        solution.cables = facts["cable"]
        return solution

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
