"""The bill of quantities: what has to be bought and dug, and what it costs."""

import math
from typing import Any, NamedTuple

import numpy as np

from hybrid.output.plans.plan import Entry, design_of, plan_of
from hybrid.output.tables import write_csv
from hybrid.result import Result
from instances.arrays import Bools, Floats
from instances.formats.text import FilePath
from instances.problems.capacitated_tree import CapacitatedTree
from instances.problems.problem import Problem
from instances.problems.ring_star import RingStar
from instances.problems.tree_problem import TreeProblem
from instances.solution import Design, Solution

_ITEMS = {"street": "streets", "drop": "drop lines", "link": "links", "ring": "ring", "assignment": "assignments"}
_DIGGING = {"street": "digging streets", "drop": "drop lines", "link": "digging"}


class Item(NamedTuple):
    item: str
    length_m: float | None
    count: int  # type: ignore[assignment]
    cost: float


def write_quantities(problem: Problem, result: Result | Solution, path: FilePath) -> None:
    """Write a CSV file with a row for each cable and each other item. Their costs add up to the last row, `total`."""
    items = quantities(problem, design_of(problem, result, "write")[0])
    write_csv([item._asdict() for item in items], path)


def quantities(problem: Problem, design: Design) -> list[Item]:
    plan = plan_of(problem, design)
    links = plan.links
    lengths = _lengths(problem, links)
    costs = np.array([link.facts["cost"] for link in links], float)
    kinds = np.array([link.facts["kind"] for link in links], str)
    is_new = np.array([not link.facts["existing"] for link in links], np.bool_)
    items: list[Item] = []
    names = _ITEMS
    shares = costs
    if isinstance(problem, CapacitatedTree) and problem.cables:
        items, shares = _cable_items(problem, links, lengths)
        names = _DIGGING if shares.any() else {}
    items += [_item(name, is_new & (kinds == kind), lengths, shares) for kind, name in names.items()]
    items.append(_item("existing", ~is_new, lengths, costs))
    opening = _opening_costs(problem, design)
    items.append(Item("facilities", None, len(opening), math.fsum(opening)))
    total = Item("total", _sum(lengths), len(links), math.fsum([*costs.tolist(), *opening]))
    return [*(item for item in items if item.count), total]


def _lengths(problem: Problem, links: list[Entry]) -> Floats:
    """Where the input names no unit, a link's length stays in the input's own. NaN where there is none."""
    lengths = np.array([link.facts["length_m"] for link in links], float)
    unknown = [k for k, link in enumerate(links) if np.isnan(lengths[k]) and link.facts["kind"] != "assignment"]
    if isinstance(problem, TreeProblem):
        lengths[unknown] = problem.lengths(*_ends(problem, [links[k] for k in unknown]).T)
    return lengths


def _ends(problem: Problem, links: list[Entry]) -> Any:
    return problem.nodes.numbers([link.facts[end] for link in links for end in ("from", "to")], "node").reshape(-1, 2)


def _cable_items(problem: CapacitatedTree, links: list[Entry], lengths: Floats) -> tuple[list[Item], Floats]:
    """Also, by link, the cost of digging."""
    edges = _ends(problem, links)
    terms = problem.link_terms(edges)
    loads = np.array([link.facts["load"] for link in links], float)
    items = []
    for cable, laid in zip(problem.cables, problem.cable_counts(edges).T):
        cost = laid * terms.cabled * (cable.price + cable.per_load * loads)
        items.append(Item(str(cable.name), _sum(laid * lengths), int(laid.sum()), math.fsum(cost.tolist())))
    return items, terms.digging


def _opening_costs(problem: Problem, design: Design) -> list[float]:
    if isinstance(problem, RingStar):
        return [cost for cost in problem.opening[design.nodes].tolist() if cost]
    opening = getattr(problem, "opening", None)
    return [] if opening is None else opening[design.opened].tolist()


def _item(name: str, chosen: Bools, lengths: Floats, costs: Floats) -> Item:
    return Item(name, _sum(lengths[chosen]), int(chosen.sum()), math.fsum(costs[chosen].tolist()))


def _sum(lengths: Floats) -> float | None:
    return None if np.isnan(lengths).any() else round(math.fsum(lengths.tolist()), 3)
