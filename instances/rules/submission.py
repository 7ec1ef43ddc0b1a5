"""A design under check, as the rules and the terms of the objective see it."""

from functools import cached_property
from typing import Protocol

import numpy as np

from instances.arrays import Bools, Floats, Ints
from instances.errors import InputError
from instances.graphs.graph import Nodes
from instances.shapes import Network, Shape, Tree
from instances.solution import Design, Laid
from instances.sums import Scale


class Judge(Protocol):
    """What a submission asks of its problem."""

    nodes: Nodes

    @property
    def shape(self) -> Shape: ...

    def costs(self, one: Ints, other: Ints) -> Floats: ...

    def lengths(self, one: Ints, other: Ints) -> Floats: ...

    def limited(self, design: Design) -> Ints: ...

    def sized(self, submission: "Submission") -> Laid | None: ...

    def kept(self, submission: "Submission") -> Bools: ...

    def paid(self, submission: "Submission") -> Floats: ...

    def drops(self, submission: "Submission") -> Floats: ...


class Submission:
    """All rules and terms share what is worked out here, which happens when the first of them asks for it."""

    def __init__(self, problem: Judge, design: Design) -> None:
        self.nodes = problem.nodes
        self.design = design
        self._problem = problem
        self._loads: dict[int, Floats] = {}

    @cached_property
    def network(self) -> Network:
        """Raises `InvalidSolution` if the design does not have the problem's shape."""
        return self._problem.shape.network(self.nodes, self.design, self._problem.costs)

    @property
    def tree(self) -> Tree:
        if not isinstance(self.network, Tree):
            raise InputError("the network is no tree, so a rule on trees does not apply to it")
        return self.network

    @property
    def limited(self) -> Ints:
        """The nodes that a limit on hops or on the diameter holds for."""
        return self._problem.limited(self.design)

    @cached_property
    def lengths(self) -> Floats:
        """By edge."""
        return self._problem.lengths(*self.network.edges.T)

    @cached_property
    def kept(self) -> Bools:
        """By edge: whether it exists already, and is not replaced."""
        return self._problem.kept(self)

    @property
    def paid(self) -> Floats:
        """The amounts that add up to what the network costs."""
        return self._problem.paid(self)

    @cached_property
    def drops(self) -> Floats:
        """By edge, or NaN."""
        return self._problem.drops(self)

    def served(self, scale: Scale) -> Floats:
        """By node: the demand of its subtree, in the units of the scale."""
        if id(scale) not in self._loads:
            self._loads[id(scale)] = scale.summed(self.tree.beyond)
        return self._loads[id(scale)]

    def loads(self, scale: Scale) -> Floats:
        """By edge, in the units of the scale."""
        return self.served(scale)[self.tree.far_ends()]

    def assigned(self, scale: Scale) -> Floats:
        """By node: the demand of the customers that it serves, in the units of the scale."""
        server = self.design.server
        return scale.summed(lambda demand: np.bincount(server[server >= 0], demand[server >= 0], len(self.nodes)))

    @cached_property
    def cables(self) -> Laid | None:
        """Those of the design. One without any gets the cheapest that carry its loads, if the problem has cables."""
        return self._problem.sized(self) if self.design.cables is None else self.design.cables

    @property
    def completed(self) -> Design:
        return self.design._replace(cables=self.cables)
