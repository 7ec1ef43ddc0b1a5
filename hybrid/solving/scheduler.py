"""The scheduler of one thread: search and proof take turns, and the one that closes more gap gets more of them.

Turns are measured in estimated seconds of work, never by the clock, so a seed repeats.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from heuristics.search import Search, Slices
from instances import rates
from instances.incumbent import Incumbent
from instances.tasks.hint import Hint


class Effort(NamedTuple):
    """Of the search's runs."""

    first_work: float = 0.3  # Estimated seconds, after which the proof starts even if the first run has not ended.
    growth: float = 1.15  # From one run to the next, since long runs cool better.
    most: float = 30.0  # Beyond this, more runs are better than longer ones.
    patience: int = 12  # Without a time limit, heuristics alone stop after this many runs that bring nothing.
    progress: float = 1e-4  # A run brings something if it gains this share of the value.


class Shares(NamedTuple):
    """Of the search in all work."""

    least: float = 0.1
    most: float = 0.8
    open_gap: float = 0.01  # A gap above this leaves room for a much better network.
    least_when_open: float = 0.4  # The least share at such a gap. It fades while no better network comes.
    head_start: float = 1.0  # Estimated seconds of proof, before which a large gap says little.
    weight: float = 3.0  # A better network is worth this many times as much as a better bound.
    # A long step of the proof shows no gain until it ends. So the proof is trusted to close this share of the gap in as
    # much work as it has had, and a search that only scrapes off crumbs does not starve it.
    unseen: float = 0.1
    memory: float = 0.25  # A side's rate is averaged over this share of its work so far.


EFFORT = Effort()
SHARES = Shares()


@dataclass
class Side:
    """The search or the proof."""

    work: float = 0.0
    rate: float = 0.0  # The gap that it has lately closed for a unit of work.

    def note(self, work: float, gain: float) -> None:
        self.work += work
        span = max(SHARES.memory * self.work, work, 0.05)
        self.rate += (gain if math.isfinite(gain) else 0.0) / span - self.rate * work / span


class Scheduler:
    """The proof drives. After each of its slices it calls `pause`, and the search takes the slices that it is owed."""

    def __init__(self, incumbent: Incumbent, new_search: Callable[[Incumbent], Search] | None) -> None:
        self.incumbent = incumbent
        self._new_search = new_search
        self.searching = Side()
        self.proving = Side()
        self.relief: Callable[[float], float] = lambda share: share  # The share that other threads leave to this one.
        self.meet: Callable[[], None] = lambda: None  # Called between slices.
        self.runs = self.idle_runs = 0
        self._last_gain = 0.0  # The search's work when it last brought something.
        self._gained_from = math.inf  # The value then.
        self._owed = 0.0  # The work by which the search is behind its share.
        self._busy = False  # Whether the search is in the middle of a slice.
        self._slices = self._all_runs()
        self._seen = incumbent.meter.work, incumbent.value, incumbent.bound

    @cached_property
    def search(self) -> Search:
        assert self._new_search is not None
        return self._new_search(self.incumbent)

    @cached_property
    def rounding(self) -> Search:
        """A search of its own, because hints come in the middle of the other's runs."""
        assert self._new_search is not None
        rounding = self._new_search(self.incumbent)
        rounding.share(self.search)
        return rounding

    @property
    def searches(self) -> bool:
        return self._new_search is not None

    @property
    def share(self) -> float:
        """Of the search in the work to come."""
        if self.searches and self.search.promising_much:
            return SHARES.most
        gap_is_open = self.incumbent.gap > SHARES.open_gap and self.proving.work > SHARES.head_start
        if not gap_is_open:
            return SHARES.least
        if self.searches and self.search.fixed_share is not None:
            return self.search.fixed_share
        hope = min(1.0, (self._last_gain + SHARES.head_start) / (self.searching.work or 1.0))
        return min(max(self._earned(self.proving), SHARES.least_when_open * hope, SHARES.least), SHARES.most)

    def worth_beside(self, proving: Side) -> float:
        """From 0 to 1: how much this thread's search is worth beside the proof of another thread."""
        if not self.searches:
            return 0.0
        if self.search.promising_much or self.search.fixed_share is not None:
            return 1.0
        return self._earned(proving)

    def _earned(self, proving: Side) -> float:
        """The search's share in the gap that has lately been closed."""
        worth = SHARES.weight * self.searching.rate
        if worth <= 0:
            return 0.0
        gap = self.incumbent.value - self.incumbent.bound
        if gap == math.inf or not proving.work:
            return 1.0
        unseen = SHARES.unseen * gap / proving.work
        return worth / (worth + proving.rate + unseen)

    def construct(self) -> None:
        if self.searches:
            with self.incumbent.stats.phase("heuristics"):
                self.search.construct()
            self._account(Side())

    def open(self) -> None:
        """The first run, or its beginning. It counts against the search's share."""
        while self.searches and not (self.runs or self.incumbent.finished) and self.searching.work < EFFORT.first_work:
            self._owed -= self.search_a_slice()

    def guide(self, hint: Hint) -> None:
        with self.incumbent.stats.phase("heuristics"):
            self.rounding.guided(hint)

    def pause(self) -> None:
        if not self._busy:
            work = self._account(self.proving)
            share = self.relief(self.share)
            self._owed += work * share / (1 - share)
            self._meet()
            while self.searches and self._owed > 0 and not self.incumbent.finished:
                self._owed -= self.search_a_slice()

    def stand_by(self) -> None:
        """A pause of another problem that is solved on behalf of this one, and has its own search."""
        if not self._busy:
            self._account(self.proving)
            self._meet()

    def search_a_slice(self) -> float:
        """Return its work."""
        self.incumbent.meter.work += rates.SEARCH_TURN()
        if self.searches:
            self._busy = True  # The search may solve small problems exactly, and their pauses lead here.
            try:
                with self.incumbent.stats.phase("heuristics"):
                    next(self._slices)
            except MemoryError:
                self._slices = self._all_runs()
                raise
            finally:
                self._busy = False
        if self.incumbent.value < self._gained_from - EFFORT.progress * abs(self.incumbent.value):
            self._last_gain = self.searching.work
            self._gained_from = self.incumbent.value
        work = self._account(self.searching)
        self._meet()
        return work

    def search_on(self) -> None:
        """Search until the time limit or, without one, until it stops paying."""
        incumbent = self.incumbent
        self.idle_runs = 0
        while self.searches and not incumbent.finished:
            if self.idle_runs >= EFFORT.patience and incumbent.deadline.limit == math.inf:
                return
            self.search_a_slice()

    def _all_runs(self) -> Slices:
        effort = self.search.first_effort
        while True:
            before = self.incumbent.value
            yield from self.search.run(effort)
            gained = self.incumbent.value < before - EFFORT.progress * abs(self.incumbent.value)
            self.runs += 1
            self.idle_runs = 0 if gained else self.idle_runs + 1
            effort = min(max(EFFORT.growth * effort, 1.0), EFFORT.most)
            yield

    def _meet(self) -> None:
        self.meet()
        self._account(Side())  # What other threads found is to neither side's credit.

    def _account(self, side: Side) -> float:
        """Credit a side with what has happened since the last call, and return the work."""
        incumbent = self.incumbent
        work, value, bound = self._seen
        self._seen = incumbent.meter.work, incumbent.value, incumbent.bound
        weight = SHARES.weight if side is self.proving else 1.0
        side.note(incumbent.meter.work - work, weight * (value - incumbent.value) + incumbent.bound - bound)
        return incumbent.meter.work - work
