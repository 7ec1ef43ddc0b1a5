"""The term that customers pay for being served from a node of the network."""

import numpy as np

from instances.arrays import Floats, Ints
from instances.graphs.costs import Costs
from instances.graphs.graph import Nodes
from instances.graphs.points import OfferCosts
from instances.plan import NO_NODE, Assignment, Item, LinkTable
from instances.rules.submission import Submission
from instances.terms.term import Term


class Assignments(Term):
    """`clients` are the rows of `service`. They are the problem's nodes, or have labels of their own."""

    name = "assignments"

    def __init__(self, clients: Nodes, service: Costs | OfferCosts) -> None:
        self.clients = clients
        self.service = service

    def amounts(self, submission: Submission) -> Floats:
        served = _served(submission)
        return self.service.lookup(served, submission.design.server[served])

    def assignments(self, submission: Submission) -> list[Assignment]:
        """Customers with labels of their own count as nodes only if all of them are, and have places."""
        nodes = submission.nodes
        served = _served(submission)
        labels = self.clients.named(served)
        if self.clients is nodes or (nodes.coordinates is not None and all(label in nodes.index for label in labels)):
            clients = nodes.numbers(labels, "client").tolist()
        else:
            clients = [NO_NODE] * len(labels)
        servers = submission.design.server[served].tolist()
        return list(map(Assignment, servers, clients, labels, self.amounts(submission).tolist()))

    def rows(self, submission: Submission, links: LinkTable) -> list[Item]:
        return [links.item(self.name, links.kind == "assignment", links.cost)]


def _served(submission: Submission) -> Ints:
    return np.flatnonzero(submission.design.server >= 0)
