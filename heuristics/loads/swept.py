"""The search for trees with loads on so many sites that only the sweep keeps a short time limit."""

from functools import cached_property

import numpy as np

from heuristics.loads import sweep
from heuristics.loads.search import LoadSearch
from heuristics.search import Search, Slices
from instances.incumbent import Incumbent
from instances.methods import Method
from instances.rules import (
    Cables,
    Capacity,
    ExistingCapacity,
    HopLimit,
    Leaves,
    LengthLimit,
    MaxDegree,
    MaxFeeders,
    NoCrossings,
    RootCapacity,
    Roots,
)
from instances.tasks.hint import Hint
from instances.tasks.loads import LoadTask
from instances.terms import Cabling

_SECONDS_PER_NODE = 2e-5  # For building the network that annealing needs, which cannot be interrupted.


class SweepFirst(Search):
    """It offers the swept forests, and turns to annealing only if there is time to set that up."""

    def __init__(self, task: LoadTask, incumbent: Incumbent, random: np.random.Generator) -> None:
        self.task = task
        self.incumbent = incumbent
        self.random = random
        self._anneals = False

    @cached_property
    def _annealing(self) -> LoadSearch:
        self._anneals = True
        return LoadSearch(self.task, self.incumbent, self.random)

    @property
    def _has_time(self) -> bool:
        return self._anneals or self.incumbent.deadline.remaining > _SECONDS_PER_NODE * self.task.graph.size

    def construct(self) -> None:
        for edges in sweep.forests(self.task) if sweep.applies(self.task) else []:
            if self.incumbent.offer(self.task.forest(edges), "sweep"):
                return
        self._annealing.construct()

    def run(self, effort: float) -> Slices:
        if self._has_time:
            yield from self._annealing.run(effort)

    def guided(self, hint: Hint) -> None:
        if self._has_time:
            self._annealing.guided(hint)


SWEEP_FIRST = Method(
    "sweep, then annealing",
    SweepFirst,
    keeps=[
        Roots,
        HopLimit,
        LengthLimit,
        Leaves,
        Capacity,
        Cables,
        ExistingCapacity,
        RootCapacity,
        MaxFeeders,
        MaxDegree,
        NoCrossings,
    ],
    terms=[Cabling],
)
