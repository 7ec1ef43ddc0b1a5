"""The terms that links pay: digging, and the cables in the trench."""

import math
from collections import Counter
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from instances.about import some
from instances.account import Account
from instances.arrays import Floats
from instances.graphs.graph import Graph
from instances.plan import Item, Line, LinkTable, total_length
from instances.rules.cables import Cables
from instances.rules.submission import Submission
from instances.terms.term import LinkTerm

_ITEMS = {"street": "streets", "drop": "drop lines", "link": "links", "ring": "ring"}
_ITEMS_BESIDE_CABLES = {"street": "digging streets", "drop": "drop lines", "link": "digging"}


class Digging(LinkTerm):
    """The costs of the graph's edges. Beside cables those may be lengths, and `factor` is then the price of one."""

    name = "digging"

    def __init__(self, factor: float = 1.0, *, beside_cables: bool = False, given: Graph | None = None) -> None:
        """`given` has the costs of the existing edges, if those may be replaced."""
        self.given = given
        self.factor = factor
        self.beside_cables = beside_cables

    def amounts(self, submission: Submission) -> Floats:
        if self.given is None:
            return self.factor * submission.network.costs
        return np.where(submission.kept, 0.0, self.factor * self.given.cost(*submission.design.edges.T))

    def link_fields(self, submission: Submission) -> dict[str, Sequence[Any]]:
        """A link's `cost` says enough."""
        return {}

    def rows(self, submission: Submission, links: LinkTable) -> list[Item]:
        amounts = self.amounts(submission)
        if self.beside_cables and not amounts.any():
            return []
        names = _ITEMS_BESIDE_CABLES if self.beside_cables else _ITEMS
        return [links.item(name, links.is_new & (links.kind == kind), amounts) for kind, name in names.items()]


class Cabling(LinkTerm):
    """Each new link pays for the cables that the design gives it, whether or not thinner ones would do."""

    name = "cables"

    def __init__(self, cables: Cables) -> None:
        self.cables = cables

    def amounts(self, submission: Submission) -> Floats:
        sets, of_edge = self.cables.laid(submission)
        return submission.lengths * (sets.price[of_edge] + sets.slope[of_edge] * submission.loads(self.cables.scale))

    def link_fields(self, submission: Submission) -> dict[str, Sequence[Any]]:
        return {"cable": self.cables.names(submission)}

    def rows(self, submission: Submission, links: LinkTable) -> list[Item]:
        sets, of_edge = self.cables.laid(submission)
        loads = self.cables.scale.uncounted(submission.loads(self.cables.scale))
        items = []
        for number in np.flatnonzero(sets.counts.any(axis=0)).tolist():
            cable = self.cables.table[number]
            laid = sets.counts[of_edge, number]
            costs = laid * submission.lengths * (cable.price + cable.per_load * loads)
            length = total_length(laid * links.length[: len(laid)])
            items.append(Item(str(cable.name), length, int(laid.sum()), math.fsum(costs.tolist())))
        return items

    def sizes(self, submission: Submission) -> list[Hashable]:
        sets, of_edge = self.cables.laid(submission)
        names = self.cables.names(submission)
        smallest_first = np.lexsort((sets.price[of_edge], sets.ceilings(self.cables.scale)[of_edge])).tolist()
        return list(dict.fromkeys(names[edge] for edge in smallest_first if names[edge] is not None))

    def lines(self, submission: Submission, account: Account) -> list[Line]:
        counts = Counter(self.cables.names(submission))
        laid = [f"{name} on {counts[name]:,} link{'s' * (counts[name] != 1)}" for name in self.sizes(submission)]
        return [("cables", some(laid, 12))] * bool(laid)
