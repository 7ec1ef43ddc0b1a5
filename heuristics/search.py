"""What the solver expects of a heuristic search, and the annealing schedule that the searches share."""

from abc import ABC, abstractmethod
from collections.abc import Generator, Iterator
from typing import NamedTuple, Self, TypeVar, cast

from instances.incumbent import Incumbent
from instances.tasks.hint import Hint

Slices = Generator[None, None, None]  # Work that stops after each slice, and resumes when asked for the next.
Value = TypeVar("Value")


class Search(ABC):
    """Each method submits what it finds to the incumbent, and adds its work to the incumbent's meter.

    Effort is counted in moves and never in seconds, so a run that no clock stops repeats exactly.
    """

    # Its share of all work while the gap is wide. A search fixes that if its gains come too seldom to go by, and those
    # of the proof too late.
    fixed_share: float | None = None
    first_effort = 0.5  # The first run finds the optimum of most small problems before the proof starts.

    @property
    def promising_much(self) -> bool:
        """Whether a large gain is on its way, though nothing shows it until a long run ends."""
        return False

    @abstractmethod
    def construct(self) -> None:
        """Find a first solution, however late it is."""

    @abstractmethod
    def run(self, effort: float) -> Slices:
        """Search for a while. An effort of 1 takes a few hundredths of a second on a benchmark instance."""

    @abstractmethod
    def guided(self, hint: Hint) -> None:
        """Round a fractional solution, and polish the result. This must not happen in the middle of a run."""

    def share(self, other: Self) -> None:  # noqa: B027
        """A thread has one search for its runs and one for hints. The second is told of the first here."""


def drain(work: Iterator[None]) -> None:
    for _ in work:
        pass


def outcome(work: Generator[None, None, Value]) -> Value:
    while True:
        try:
            next(work)
        except StopIteration as end:
            return cast(Value, end.value)


class Tally:
    """The work of some slices alone. Between two slices the proof has its turn, and adds to the same meter."""

    def __init__(self, incumbent: Incumbent) -> None:
        self.meter = incumbent.meter
        self.work = 0.0

    def of(self, slices: Generator[None, None, Value]) -> Generator[None, None, Value]:
        while True:
            before = self.meter.work
            try:
                next(slices)
            except StopIteration as end:
                return cast(Value, end.value)
            finally:
                self.work += self.meter.work - before
            yield


class Stage(NamedTuple):
    """A slice of an annealing run, in which the temperature falls geometrically."""

    hot: float
    cold: float
    moves: int


def cooling_schedule(incumbent: Incumbent, hot: float, cold: float, moves: float, most: int) -> Iterator[Stage]:
    """Split an annealing run into stages of at most `most` moves. It ends early once the solve is finished."""
    count = int(moves) // max(most, 1) + 1
    factor = (cold / hot) ** (1 / count)
    for number in range(count):
        if incumbent.finished:
            return
        yield Stage(hot * factor**number, hot * factor ** (number + 1), int(moves) // count + 1)


class Run(NamedTuple):
    """The settings of one annealing run."""

    effort: float
    temperature: float  # The first one, as a share of a typical cost of the solution.
