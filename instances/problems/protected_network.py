"""The network in which no single link's loss cuts a protected node off."""

import logging
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any, ClassVar, Self

import numpy as np

from instances.account import Account
from instances.arrays import mask
from instances.documents import label_at, saved_graph
from instances.errors import InputError
from instances.graphs.graph import Nodes
from instances.plan import Line
from instances.problems.problem import Document
from instances.problems.rooted_tree import RootedTree
from instances.problems.tree_problem import first_of
from instances.rules import Existing, Forbidden, Leaves, Protection, Roots, Rule
from instances.rules.submission import Submission
from instances.shapes import LOOPS

logger = logging.getLogger("hybrid")


class ProtectedNetwork(RootedTree):
    """The cheapest set of links that joins every terminal to a root, and each protected node by two ways.

    The two ways share no link, but for those that every way in the whole graph passes, as a dead end's. They may end
    at different roots.

    Parameters
    ----------
    terminals, protected
        Protected nodes are terminals too. By default all nodes are terminals, and all terminals are protected.
    leaves
        No way leads through these nodes. A protected one may still have two links.

    The other arguments are those of `RootedTree`. There are no loads, and no limits on hops or length.
    """

    kind = "protected-network"
    shape = LOOPS
    rule_types: ClassVar[tuple[type[Rule], ...]] = (Existing, Forbidden, Roots, Leaves, Protection)

    def __init__(
        self,
        graph: Any,
        *,
        root: Hashable = None,
        roots: Iterable[Hashable] | None = None,
        terminals: Iterable[Hashable] | None = None,
        protected: Iterable[Hashable] | None = None,
        leaves: Iterable[Hashable] | None = (),
        existing: Any = (),
        forbidden: Any = (),
        weight: str | None = "weight",
        **refused: Any,
    ) -> None:
        if refused:
            raise InputError(f"{min(refused)} does not apply to a protected network, which has no loads and no limits")
        super().__init__(graph, weight, first_of(roots) if root is None else root, existing, forbidden)
        self._apply_rooted_rules(root, roots, None, None, None, leaves)
        self._require_root()
        named = self._terminals(terminals)
        protection = Protection.of(self, self.nodes.named(named) if protected is None else protected)
        self._put_rule(protection)
        self.protected_indices = protection.indices
        self.protected = self.nodes.named(self.protected_indices)
        self.terminal_indices = np.union1d(named, self.protected_indices)
        self.terminals = self.nodes.named(self.terminal_indices)
        self._warn_of_parallels(weight)

    def _warn_of_parallels(self, weight: str | None) -> None:
        """An edge that is only listed in both directions is no second route."""
        graph = self.given
        kept = graph.attributes or ()
        for edge in [edge for edge, own in graph.parallels if own.get(weight) != kept[edge].get(weight)][:1]:
            ends = [self.nodes.labels[end[edge]] for end in graph.edges.entries()[:2]]
            logger.warning(
                "of parallel edges, such as those between %r and %r, only the cheapest is a route; "
                "to offer another, split it at a new node",
                *ends,
            )

    def check_own(self, submission: Submission) -> None:
        submission.network.holds(self.terminal_indices, "terminal")

    def link_fields(self, submission: Submission) -> dict[str, Sequence[Any]]:
        cuts = submission.network.single_cuts(self.leaf_indices)
        return {"in_loop": (~mask(len(cuts.above), cuts.links)).tolist()}

    def point_fields(self, submission: Submission) -> dict[str, Mapping[int, Any]]:
        sites = np.setdiff1d(self.terminal_indices, self.root_indices)
        return {"protected": dict(zip(sites.tolist(), np.isin(sites, self.protected_indices).tolist()))}

    def lines(self, submission: Submission, account: Account) -> list[Line]:
        cuts = submission.network.single_cuts(self.leaf_indices)
        size = len(self.nodes)
        terminals, protected = (
            cuts.beyond(1.0 * mask(size, own)) for own in (self.terminal_indices, self.protected_indices)
        )
        loops = ("loops", f"{len(terminals) - len(cuts.links):,} links lie in loops, and {len(cuts.links):,} in spurs")
        if not terminals.any():
            return [loops, ("worst cut", "no single link's loss cuts any site off")]
        worst = cuts.links[np.lexsort((-protected[cuts.links], -terminals[cuts.links]))[0]]
        one, other = self.nodes.named(submission.design.edges[worst])
        cut_off = f"{terminals[worst]:,.0f} of {len(self.terminals):,} sites, {protected[worst]:,.0f} of them protected"
        return [loops, ("worst cut", f"the loss of the link from {one} to {other} cuts off {cut_off}")]

    @property
    def _own_format_version(self) -> int:
        return 4

    def document(self) -> Document:
        return super().document() | {"terminals": self.terminal_indices.tolist()}

    @classmethod
    def from_document(cls, document: Document, nodes: Nodes, settings: dict[str, Any]) -> Self:
        terminals = [label_at(nodes, node) for node in document["terminals"]]
        settings.setdefault(Protection.name, ())
        return cls(saved_graph(nodes, document), terminals=terminals, **settings)
