"""Several threads on one solve.

Each has its own copy of the incumbent, its own search and its own open subproblems. They meet whenever each has done a
fixed amount of estimated work, and only there do they share solutions, bounds and subproblems, in a fixed order. No
clock takes part in that, so a seed repeats.
"""

import itertools
import math
import sys
import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any, cast

import numpy as np

from exact.scope import Frontier, Scope, weakest
from hybrid.solving.scheduler import Scheduler
from instances.errors import ProofFailed
from instances.granularity import Bound
from instances.incumbent import Incumbent

MAX_THREADS = 8
START_WORK = 0.5  # Estimated seconds. A solve that ends sooner starts no thread.
ROUND_WORK = 0.15  # Between two meetings. Longer rounds even out wrong estimates, but can leave a thread without work.
_ROUND_SHARE = 0.15  # While only one thread has a subproblem, a round grows to this share of the work so far.
_LONGEST_ROUND = 1.0  # It grows no further, because a helper's solution is reported only at a meeting.
# The least and the most of a round that a thread does if it only searches. The proof waits for a thread that is late,
# and runs slower beside a busy one where cores share their caches, so a search that brings nothing mostly rests.
_SEARCH_PACE = (0.2, 0.9)
_SWITCH = 2e-4  # Seconds that a thread may wait for the interpreter after each kernel. Python's own 5 ms is too long.


class OwnIncumbent(threading.local):
    """Stands for the incumbent of whichever thread asks, so that a subproblem can move between threads."""

    def __init__(self, incumbent: Incumbent) -> None:
        self.own = incumbent

    def __getattr__(self, name: str) -> Any:
        return getattr(self.own, name)


@dataclass
class Member:
    scheduler: Scheduler
    frontier: Frontier
    due: float = 0.0  # The reading of its meter at which it comes to the next meeting.
    arrived: threading.Semaphore = field(default_factory=lambda: threading.Semaphore(0))
    released: threading.Semaphore = field(default_factory=lambda: threading.Semaphore(0))
    error: BaseException | None = None

    @property
    def incumbent(self) -> Incumbent:
        return self.scheduler.incumbent

    @property
    def bound(self) -> Bound:
        return weakest(self.frontier.in_hand, self.frontier.best_waiting)


class Team:
    """The thread that called `solve` leads: it holds the true incumbent, and runs the meetings.

    `equip` gives the calling thread's view of the scope its own heuristics and scheduler.
    """

    def __init__(
        self, scope: Scope, scheduler: Scheduler, threads: int | None, equip: Callable[[Incumbent], Scheduler]
    ) -> None:
        self._scope = scope
        self._wanted = threads
        self._equip = equip
        self._members = [Member(scheduler, scope.frontier, START_WORK)]
        self._threads = list[threading.Thread]()
        self._proving = 1  # The threads that have a subproblem.
        self._stopped = False
        self._interval = 0.0  # Python's own switch interval, once it has been changed.
        self._own = OwnIncumbent(scheduler.incumbent)
        scope.incumbent = cast(Incumbent, self._own)
        scheduler.meet = self._lead
        scheduler.relief = self._relief

    def close(self) -> None:
        """What a helper found since the last meeting depends on timing, so it counts only if a clock ended the run."""
        self._stopped = True
        incumbent = self._members[0].incumbent
        if self._interval:
            sys.setswitchinterval(self._interval)
        for member, thread in zip(self._members[1:], self._threads):
            member.released.release()
            thread.join()
            if incumbent.deadline.expired:
                incumbent.adopt(member.incumbent)

    def _relief(self, share: float) -> float:
        """The search's share of a thread's work. While another thread only searches, the proof gets all of it."""
        return share if self._proving >= len(self._members) else 0.0

    def _lead(self) -> None:
        """Hold a meeting, if one is due."""
        leader = self._members[0]
        if leader.incumbent.meter.work < leader.due or leader.incumbent.finished:
            return
        if not self._threads:
            self._recruit()
        for member in self._members[1:]:
            while not member.arrived.acquire(timeout=0.05):
                if leader.incumbent.deadline.expired:
                    return
            if member.error is not None:
                raise member.error
        self._share()
        length = ROUND_WORK
        if self._proving < 2:
            length = max(length, min(_ROUND_SHARE * leader.incumbent.meter.work, _LONGEST_ROUND))
        for member in self._members:
            work = length * self._pace(member)
            # A thread that has overrun its round gets a shorter one, but is never charged for more than one. The only
            # one that proves is not charged at all, or it would spend the short round waiting for the search.
            charged = 0.0 if self._proving == 1 and member.bound < math.inf else work
            member.due = max(member.due, member.incumbent.meter.work - charged) + work
        for member in self._members[1:]:
            member.released.release()

    def _pace(self, member: Member) -> float:
        """The share of a round that a thread does."""
        provers = [other for other in self._members if other.bound < math.inf]
        if not provers or member.bound < math.inf:
            return 1.0
        least, most = _SEARCH_PACE
        return least + (most - least) * member.scheduler.worth_beside(provers[0].scheduler.proving)

    def _recruit(self) -> None:
        from joblib import cpu_count

        leader = self._members[0]
        count = self._wanted or min(cpu_count(), MAX_THREADS)
        self._scope.threads = count
        if count == 1:
            leader.due = math.inf
        leader.incumbent.stats.counts["threads"] = count
        if count > 1 and sys.getswitchinterval() > _SWITCH:
            self._interval = sys.getswitchinterval()
            sys.setswitchinterval(_SWITCH)
        for seed in self._scope.random.integers(2**62, size=count - 1).tolist():
            ready = threading.Event()
            fork = leader.incumbent.fork()
            fork.called_off = lambda: self._stopped
            arguments = fork, seed, count, self._scope.reduce, ready
            self._threads.append(threading.Thread(target=self._help, args=arguments, daemon=True))
            self._threads[-1].start()
            ready.wait()

    def _share(self) -> None:
        """Give all threads the best solution, a fair share of the subproblems, and the least bound."""
        members = self._members
        leader = self._members[0]
        for member in members[1:]:
            leader.incumbent.adopt(member.incumbent)
            failure = member.frontier.failure
            member.frontier.failure = ProofFailed("", math.inf)
            leader.frontier.failure = min(leader.frontier.failure, failure, key=lambda failure: failure.bound)
        self._deal()
        self._proving = sum(member.bound < math.inf for member in members)
        for member in members:
            others = [other.bound for other in members if other is not member]
            failed = math.inf if member is leader else leader.frontier.failure.bound
            member.frontier.other_threads = weakest(*others, failed)
            member.incumbent.adopt(leader.incumbent)
        if self._proving:
            for member in members:
                bound = weakest(member.frontier.in_hand, member.frontier.elsewhere)
                member.incumbent.raise_bound(bound, leader.frontier.source)

    def _deal(self) -> None:
        """Hand out the best waiting subproblems in turn, first to the threads that have none in hand."""
        frontiers = sorted((member.frontier for member in self._members), key=lambda own: own.in_hand < math.inf)
        subproblems = sorted((entry for own in frontiers for entry in own.waiting), key=lambda entry: entry[:2])
        if len(subproblems) + sum(own.in_hand < math.inf for own in frontiers) > 1:
            for own in frontiers:
                own.waiting.clear()
            for own, (bound, _, subproblem) in zip(itertools.cycle(frontiers), subproblems):
                own.add(bound, subproblem)

    def _help(self, incumbent: Incumbent, seed: int, count: int, reduce: bool, ready: threading.Event) -> None:
        scope = self._scope
        self._own.own = incumbent
        incumbent.deadline.threads.add(threading.get_ident())
        scope.incumbent = cast(Incumbent, self._own)
        scope.random = np.random.default_rng(seed)
        scope.threads = count
        scope.reduce = reduce
        scheduler = self._equip(incumbent)
        member = Member(scheduler, scope.frontier)
        scheduler.meet = partial(self._attend, member)
        scheduler.relief = self._relief
        self._members.append(member)
        ready.set()
        try:
            while not self._stopped:
                self._attend(member, at_once=incumbent.finished)
                if not incumbent.finished and not member.frontier.advance(incumbent):
                    scheduler.search_a_slice()
                scheduler.pause()
        except BaseException as error:
            member.error = error
            member.arrived.release()

    def _attend(self, member: Member, at_once: bool = False) -> None:
        if not self._stopped and (at_once or member.incumbent.meter.work >= member.due):
            member.arrived.release()
            member.released.acquire()
