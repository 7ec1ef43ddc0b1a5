"""Progress on standard error: a live line on a terminal, plain lines elsewhere."""

import math
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from hybrid.result import percent
from instances.about import number
from instances.incumbent import Incumbent

_HEADER = f"{'time':>9} {'objective':>14} {'bound':>14} {'gap':>8}  source"


def _line(incumbent: Incumbent) -> str:
    source = incumbent.trace[-1].source if incumbent.trace else ""
    objective, bound = (number(value and round(value, 4)) for value in (incumbent.objective, incumbent.objective_bound))
    return f"{incumbent.deadline.elapsed:8.1f}s {objective:>14} {bound:>14} {percent(incumbent.gap):>8}  {source}"


@contextmanager
def showing(incumbent: Incumbent) -> Iterator[None]:
    with (_live if sys.stderr.isatty() else _plain)(incumbent):
        yield


@contextmanager
def _live(incumbent: Incumbent) -> Iterator[None]:
    from rich.console import Console
    from rich.live import Live
    from rich.text import Text

    def render() -> Text:
        return Text.assemble((_HEADER, "bold"), "\n", _line(incumbent), no_wrap=True)

    with Live(console=Console(stderr=True), get_renderable=render, redirect_stdout=False, refresh_per_second=5):
        yield


@contextmanager
def _plain(incumbent: Incumbent) -> Iterator[None]:
    """At most two lines a second, besides the first solution and the last state."""
    last = -math.inf
    solved = False

    def show(*_: object) -> None:
        nonlocal last, solved
        if incumbent.deadline.elapsed > last + 0.5 or solved != (incumbent.design is not None):
            last = incumbent.deadline.elapsed
            solved = incumbent.design is not None
            print(_line(incumbent), file=sys.stderr, flush=True)

    print(_HEADER, file=sys.stderr, flush=True)
    incumbent.listeners.append(show)
    yield
    print(_line(incumbent), file=sys.stderr, flush=True)


@contextmanager
def progress_bar(total: int, shown: bool) -> Iterator[Callable[[], None]]:
    """Give a function to call after each job. Without a terminal, each call prints a line."""
    if not shown or not sys.stderr.isatty():
        counts = iter(range(1, total + 1))
        yield lambda: print(f"{next(counts)}/{total} jobs done", file=sys.stderr, flush=True) if shown else None
        return
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn

    with Progress(
        "Solving", BarColumn(), MofNCompleteColumn(), TimeElapsedColumn(), console=Console(stderr=True)
    ) as bar:
        task = bar.add_task("", total=total)
        yield lambda: bar.advance(task)
