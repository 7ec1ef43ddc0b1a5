"""From what a file holds, and the options, to the arguments on which customers and which roots may be chosen."""

from collections.abc import Hashable
from typing import Any

import numpy as np

from instances.about import option, some
from instances.arrays import Bools, Floats, indices, mask
from instances.errors import InputError
from instances.files import ledger
from instances.files.options import ReadOptions
from instances.formats.dataset import Dataset
from instances.validation import amount


def opening_costs(data: Dataset, options: ReadOptions, roots: list[Hashable]) -> Floats:
    """By node, and infinite where no root may be opened. `roots` are those that the file or the options name.

    The option's price is for the plants of a root file, or else for the named roots, or else for every site.
    """
    about = data.about
    size = len(data.nodes)
    is_named = mask(size, data.nodes.numbers(roots, "root"))
    costs = np.full(size, np.inf)
    if data.opening is not None and "opening" in data.unsure and not options.columns.get("opening"):
        heading = about.used["opening"]
        about.warn(
            f"{heading!r} is ignored; if roots may be opened at that price, "
            f"give {option('--column', 'opening_cost', heading)}"
        )
        about.drop("opening")
    elif data.opening is not None:
        costs = ledger.merged(about, ledger.MONEY, "opening", data.opening).copy()
    if not data.placed and options.names_a_root and options.opening_cost is None:
        if (standing := np.flatnonzero(is_named & (costs < np.inf))).size:
            about.warn(f"{some(data.nodes.named(standing))} is given as a root, so its opening cost is not paid")
        costs[is_named] = np.inf
    if options.opening_cost is None:
        return costs
    is_priced = is_named if options.root_file is None else _of_kind(data, "plant")
    if not is_priced.any() and np.isinf(costs).all():
        is_priced = _sites(data)
        about.remarks.append("no root is named, so every site is a candidate; name some with --root or --root-file")
    if not (is_priced & np.isinf(costs)).any():
        about.warn("--opening-cost has no effect, as every candidate has its own; --column opening_cost= ignores those")
    return np.where(is_priced & np.isinf(costs), amount(options.opening_cost, "--opening-cost"), costs)


def _of_kind(data: Dataset, kind: str) -> Bools:
    return np.array(data.nodes.kinds) == kind


def _sites(data: Dataset) -> Bools:
    return _of_kind(data, "building") if data.placed else np.ones(len(data.nodes), np.bool_)


def worth(data: Dataset, options: ReadOptions, is_root: Bools) -> tuple[str, Floats]:
    """The argument "prizes" or "revenues", or "" if every terminal is required. Its values are NaN at such nodes."""
    about = data.about
    heading = about.used.get("revenue", "")
    is_site = _sites(data) & ~is_root
    if data.placed and data.terminals is not None and "terminal" not in about.used:
        is_site &= mask(len(is_site), data.terminals)
    own = np.full(len(is_site), np.nan) if data.revenue is None else np.where(is_site, data.revenue, np.nan)
    name = _kind_of_worth(options, heading, has_values=data.revenue is not None)
    if not name:
        if heading:
            about.warn(
                f"{heading!r} is ignored, and every site is connected; "
                f"to connect only those that pay, give {option('--column', 'prize', heading)}"
            )
            about.drop("revenue")
        return name, np.full(len(is_site), np.nan)
    if name == "prizes":
        if not heading and options.prize is None:
            raise InputError(
                "this problem needs prizes; give --prize P, or name their column with --column prize=HEADER"
            )
        own = ledger.merged(about, ledger.MONEY, "revenue", own) if heading else np.full(len(own), np.nan)
    is_customer = is_site if data.demand is None else is_site & (data.demand > 0)
    if options.prize is not None:
        if heading and not np.isnan(own[is_site]).any():
            about.warn(f"--prize has no effect, as every site has its own {heading!r}; --column prize= ignores those")
        own[(is_site if data.placed else is_customer) & np.isnan(own)] = amount(options.prize, "--prize")
    elif (blank := indices(len(own))[is_customer & np.isnan(own)]).size and "terminal" not in about.used:
        about.warn(
            f"{len(blank):,} sites have no {heading!r}, and are connected in any case: "
            f"{some([data.called(node) for node in blank.tolist()])}; a 0 makes one optional"
        )
    return name, own


def _kind_of_worth(options: ReadOptions, heading: str, *, has_values: bool) -> str:
    if options.has_prizes:
        return "prizes"
    if options.budget is None or not has_values:
        return ""
    return "prizes" if "prize" in heading.lower() and not options.columns.get("revenue") else "revenues"


def root_arguments(data: Dataset, options: ReadOptions, roots: list[Hashable], costs: Floats) -> dict[str, Any]:
    """A named root with an opening cost is a candidate."""
    candidates = data.by_label(costs)
    if not candidates and options.root_sizes is not None:
        raise InputError("--root-sizes holds for the roots that are opened; give --opening-cost C, which may be 0")
    return {
        "roots": [root for root in roots if root not in candidates] or None,
        "opening_costs": candidates or None,
        "max_roots": options.max_roots,
    }
