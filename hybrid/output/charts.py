"""Charts of progress and of trade-offs."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from hybrid.output.style import BLUE, INK, RED, pyplot
from hybrid.result import Result
from instances.about import number
from instances.errors import InputError
from instances.validation import listed


def plot_progress(result: Result, ax: Any = None) -> Any:
    """Draw objective and bound over time. Returns the axes."""
    ax = ax or pyplot().subplots(figsize=(7, 4), layout="constrained")[1]
    times = [*(step.time for step in result.trace), result.runtime]
    for name, colour in (("objective", BLUE), ("bound", RED)):
        values = [getattr(step, name) for step in [*result.trace, result]]
        ax.step(
            times,
            [v if v is not None and math.isfinite(v) else math.nan for v in values],
            where="post",
            label=name,
            color=colour,
        )
    if result.objective and math.isfinite(result.bound):  # The first bounds are far off, and would flatten the rest.
        span = max(3 * abs(result.objective - result.bound), 0.08 * result.objective)
        ax.set_ylim(max(ax.get_ylim()[0], result.objective - span), min(ax.get_ylim()[1], result.objective + span))
    ax.set(xlabel="seconds", ylabel="value", title=f"{result.status.capitalize()}: {number(result.objective)}")
    ax.set_xlim(left=0)
    ax.grid(alpha=0.3)
    ax.legend()
    return ax


def plot_tradeoff(results: Iterable[Result], ax: Any = None) -> Any:
    """Draw the objective of `tradeoff`'s results against the limit, with the bound as a band. Returns the axes."""
    results = listed(results, "results")
    if not results or not all(isinstance(result, Result) and "tradeoff" in result.stats for result in results):
        raise InputError("plot_tradeoff needs the results of tradeoff")
    ax = ax or pyplot().subplots(figsize=(7, 4.2), layout="constrained")[1]
    facts = results[0].stats["tradeoff"]
    rows = [(result.stats["tradeoff"]["value"], result.objective, result.bound) for result in results]
    limit, objective, bound = (
        np.array(sorted(row for row in rows if row[0] is not None and row[1] is not None), float).reshape(-1, 3).T
    )
    ax.plot(limit, objective, "o-", color=BLUE, label="best found")
    ax.fill_between(limit, bound, objective, color=BLUE, alpha=0.2, linewidth=0, label="proven bound")
    for value in (row[1] for row in rows if row[0] is None and row[1] is not None):
        ax.axhline(value, color=INK, linestyle=":", label="no limit")
    for status, marker in (("infeasible", "x"), ("unknown", "$?$")):
        at = [row[0] for row, result in zip(rows, results) if result.status == status and row[0] is not None]
        if at:
            ax.plot(
                at,
                [0.04] * len(at),
                marker=marker,
                linestyle="",
                color=RED,
                label=status,
                transform=ax.get_xaxis_transform(),
            )
    unit = f" ({facts['unit']})" if facts["unit"] and facts["measure"] == "cost" else ""
    ax.set_xlabel(facts["limit"].replace("_", " "))
    ax.set_ylabel(facts["measure"] + unit, parse_math=False)
    ax.locator_params("x", integer=facts["limit"] in ("hop_limit", "diameter", "max_roots"))
    ax.grid(alpha=0.3)
    ax.legend()
    return ax
