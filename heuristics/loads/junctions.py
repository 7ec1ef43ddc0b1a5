"""The search for trees with loads among many optional junctions of a complete graph.

Among points, junctions save about one percent. But idle ones take most moves of an annealing run and blind its quick
test of a move, which loses several percent. So another search plans for the terminals alone, and its forests get their
junctions afterwards. Annealing with junctions goes on from the incumbent, for longer the more they have saved.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from heuristics.loads.search import LoadSearch
from heuristics.loads.stars import with_stars
from heuristics.search import Search, Slices, Tally
from instances import rates
from instances.incumbent import Incumbent
from instances.methods import Method
from instances.solution import Design
from instances.tasks.hint import Hint
from instances.tasks.loads import LoadTask
from instances.tasks.loads.shortlist import shortlist_of_targets

SOURCE = "junctions"
_STARS_GAP = 10  # Between two rounds of stars, the search does so many times their work.
# The work with junctions, as a share of that without: for each share of the value that they save, and its range.
_SHARE_PER_SAVING = 25.0
_SHARES = (0.15, 5.0)

NewSearch = Callable[[LoadTask, Incumbent, np.random.Generator], LoadSearch]


class JunctionSearch(Search):
    def __init__(
        self,
        new_search: NewSearch,
        task: LoadTask,
        incumbent: Incumbent,
        random: np.random.Generator,
    ) -> None:
        self.task = task
        self.incumbent = incumbent
        self.random = random
        self.best_direct = incumbent.inner(task.problem)  # Of the forests without junctions.
        self.direct = new_search(replace(task, shortlist=shortlist_of_targets(task)), self.best_direct, random)
        self.fixed_share = self.direct.fixed_share
        self._passed_on: Design | None = None
        self._due = 0.0  # The reading of the meter at which the next forest may get stars.
        self._whole_runs = self._all_whole_runs()

    @cached_property
    def whole(self) -> LoadSearch:
        return LoadSearch(self.task, self.incumbent, self.random)

    @property
    def promising_much(self) -> bool:
        return self.direct.promising_much

    def construct(self) -> None:
        self.direct.construct()
        self._pass_on()
        if self.incumbent.design is None:
            self.whole.construct()

    def run(self, effort: float) -> Slices:
        direct = Tally(self.incumbent)
        for _ in direct.of(self.direct.run(effort)):
            if self.incumbent.meter.work >= self._due:
                self._pass_on()
            yield
        self._pass_on()
        whole = Tally(self.incumbent)
        allowed = self._whole_share * direct.work
        for _ in whole.of(self._whole_runs):
            yield
            if whole.work >= allowed:
                break

    def guided(self, hint: Hint) -> None:
        self.whole.guided(hint)

    @property
    def _whole_share(self) -> float:
        direct = self.best_direct.objective
        saving = 1 - self.incumbent.objective / direct if direct and self.incumbent.objective else 1.0
        return float(np.clip(_SHARE_PER_SAVING * saving, *_SHARES))

    def _all_whole_runs(self) -> Slices:
        while True:
            yield from self.whole.run(1.0)
            self.incumbent.meter.work += rates.SEARCH_TURN()  # A run on nothing must use up its share too.
            yield

    def _pass_on(self) -> None:
        design = self.best_direct.design
        if design is None or design is self._passed_on:
            return
        self._passed_on = design
        self.incumbent.submit(design, self.best_direct.source, closes=False)
        if not self.incumbent.finished:
            starred, work = with_stars(self.direct.task, design)
            self.incumbent.submit(starred, SOURCE, closes=False)
            self.incumbent.meter.work += work
            self._due = self.incumbent.meter.work + _STARS_GAP * work


def before_junctions(method: Method[NewSearch]) -> Method[Callable[..., Search]]:
    name = f"{method.name}, then junctions"
    return Method(name, partial(JunctionSearch, method.run), keeps=method.keeps, terms=method.terms)
