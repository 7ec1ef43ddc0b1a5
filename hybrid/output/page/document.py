"""The text of the page: what the plan is worth and how sure that is, the bill, and the rules.

All of it is in the HTML, so it can be read and printed without the scripts, which only draw the map. Every text that
is not ours passes through `_text`, or reaches the scripts as JSON, which they never put into the page as markup.
"""

import datetime
import html
import json
import math
from collections.abc import Iterable, Sequence
from importlib.resources import files
from string import Template
from typing import NamedTuple

from hybrid.output.page.details import name_of
from hybrid.output.page.map_data import map_data
from hybrid.output.plans.legend import capitalised
from hybrid.output.verdict import assurance, protection_words
from hybrid.result import Result
from instances.about import some
from instances.account import COST, PROFIT, grouped
from instances.files.text import FilePath
from instances.formats.json_files import replacing
from instances.plan import UNCONNECTED, Item, Plan
from instances.words import printable

_SCRIPTS = ("camera.js", "drawing.js", "picking.js", "gestures.js", "page.js")
_TILE_CREDIT = 'Background © <a href="https://www.openstreetmap.org/copyright">OpenStreetMap</a> contributors'
# What the page calls some lines of the summary. Those without a name stand in the headline, the map or the bill.
_LINES = {"worst node": "Worst site", "worst cut": "Weakest point", "open": "Facilities", "opened": "To be built"}
_LINES |= dict.fromkeys(("network", "cost", "income", "prizes", "profit", "cables", "connected", "ring"), "")


class Presentation(NamedTuple):
    """What the user has asked of the page."""

    title: str
    columns: Sequence[str]  # Of the input, to be shown in the details.
    tiles: bool


def write_page(plan: Plan, result: Result | None, path: FilePath, asked: Presentation) -> None:
    assets = files(__package__)
    data = json.dumps(map_data(plan, asked.columns, asked.tiles), separators=(",", ":"), allow_nan=False)
    today = datetime.date.today()
    text = Template((assets / "page.html").read_text("utf-8")).substitute(
        style=(assets / "page.css").read_text("utf-8"),
        script="\n".join((assets / name).read_text("utf-8") for name in _SCRIPTS),
        data=data.replace("<", "\\u003c"),  # No text can then end the element that holds it.
        title=_text(asked.title or "Network plan"),
        date=f'<time datetime="{today}">{today.day} {today:%B %Y}</time>',
        goal=_text(capitalised(plan.account.goal)),
        value=_text(plan.account.goal_words(plan.account.value)),
        sums=_rows(_other_sums(plan)),
        assurance=_text(assurance(plan.account, result)),
        roots=_text(_root_words(plan)),
        figures=_rows(_figures(plan, result)),
        bill=_bill(plan),
        assumptions="".join(f"<li>{_text(sentence)}</li>" for sentence in _assumptions(plan, result)),
        credit=" ".join([_text(plan.credit), _TILE_CREDIT * asked.tiles]).strip(),
    )
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8")


def _text(value: object) -> str:
    return html.escape(printable(value))


def _rows(lines: Iterable[tuple[str, object]]) -> str:
    return "".join(f'<tr><th scope="row">{_text(name)}</th><td>{_text(value)}</td></tr>' for name, value in lines)


def _other_sums(plan: Plan) -> list[tuple[str, str]]:
    account = plan.account
    sums = []
    if account.goal == PROFIT:
        sums.append(("Income", account.income_words(account.income)))
    if account.goal != COST:
        sums.append(("Cost", account.cost_words(account.cost)))
    if account.budget is not None:
        sums.append(("Budget", account.cost_words(account.budget)))
    return sums


def _root_words(plan: Plan) -> str:
    roots = [point for point in plan.points if point.facts["kind"] == "root"]
    noun = plan.nouns.root
    if not roots:
        return ""
    names = [name_of(plan, point) for point in roots]
    if len(roots) > 1:
        return f"The network starts at {len(roots):,} {noun}s, which are the stars on the map: {some(names, 12)}."
    name = "" if names[0].lower() == noun else f" {names[0]}"
    place = ""
    if plan.backdrop.nodes.geographic and roots[0].shape is not None:
        east, north = roots[0].shape[0].tolist()
        place = f", at {abs(north):.4f}° {'NS'[north < 0]}, {abs(east):.4f}° {'EW'[east < 0]}"
    return f"The network starts at the {noun}{name}, which is the star on the map{place}."


def _figures(plan: Plan, result: Result | None) -> list[tuple[str, object]]:
    kinds = [point.facts["kind"] for point in plan.points]
    connected = kinds.count("building") + kinds.count("site")
    of_all = f" of {connected + kinds.count(UNCONNECTED):,}" * (UNCONNECTED in kinds)
    noun = "buildings" if plan.backdrop.nodes.kinds else "sites"
    figures: list[tuple[str, object]] = [("Connected", f"{connected:,}{of_all} {noun}")] * bool(connected or of_all)
    lines = [*plan.summary, *protection_words(plan.account, result)]
    return figures + [(label, words) for name, words in lines if (label := _LINES.get(name, capitalised(name)))]


def _assumptions(plan: Plan, result: Result | None) -> list[str]:
    search = [] if result is None else [f"The search for this plan took {grouped(result.runtime, 1, 's')}."]
    return [*plan.assumptions, *search]


def _bill(plan: Plan) -> str:
    """Several terms may price the same metres, so only the rows of one term add up their lengths."""
    cost = f"Cost ({plan.account.cost_unit})" if plan.account.cost_unit else "Cost"
    headings = ("Item", "Length (m)" if plan.is_in_metres else "Length", "Number", cost)
    head = "".join(f'<th scope="col">{_text(heading)}</th>' for heading in headings)
    groups = []
    for term, items in plan.bill.items():
        name = _term_words(plan, term)
        if len(items) == 1 and items[0].item == term:
            rows = [_bill_row(plan, items[0]._replace(item=capitalised(name)), "subtotal")]
        else:
            rows = [f'<tr class="heading"><th colspan="4" scope="rowgroup">{_text(capitalised(name))}</th></tr>']
            rows += [_bill_row(plan, item) for item in items]
            rows.append(_bill_row(plan, _subtotal(f"Subtotal, {name}", items), "subtotal"))
        groups.append(f"<tbody>{''.join(rows)}</tbody>")
    total = f'<tr><th colspan="3" scope="row">Total cost</th><td>{_amount(plan, plan.total.cost)}</td></tr>'
    table = f'<table class="bill"><thead><tr>{head}</tr></thead>{"".join(groups)}<tfoot>{total}</tfoot></table>'
    return table + _overlap_note(plan)


def _term_words(plan: Plan, term: str) -> str:
    root = plan.nouns.root
    return {
        "digging": "digging" if "cables" in plan.bill else "new links",
        "cables": plan.nouns.cables,
        "existing": "existing links",
        "assignments": "lines to customers",
        "plants": f"new {root}s",
        "plant sizes": f"{root} equipment",
    }.get(term, term)


def _subtotal(name: str, items: list[Item]) -> Item:
    lengths = [item.length_m for item in items if item.length_m is not None]
    length = math.fsum(lengths) if len(lengths) == len(items) else None
    return Item(name, length, sum(item.count for item in items), math.fsum(item.cost for item in items))


def _bill_row(plan: Plan, item: Item, style: str = "item") -> str:
    cells = ("" if item.length_m is None else grouped(item.length_m, 1), f"{item.count:,}", _amount(plan, item.cost))
    numbers = "".join(f"<td>{cell}</td>" for cell in cells)
    return f'<tr class="{style}"><th scope="row">{_text(item.item)}</th>{numbers}</tr>'


def _amount(plan: Plan, cost: float) -> str:
    return grouped(cost, plan.account.cost_decimals)


def _overlap_note(plan: Plan) -> str:
    if plan.total.length_m is None or not {"digging", "cables"} <= plan.bill.keys():
        return ""
    length = grouped(plan.total.length_m, 1, "m" * plan.is_in_metres)
    return (
        f'<p class="note">The {plan.nouns.cables} lie in the trenches that are dug, so their lengths do not add to '
        f"those of the digging. The whole network is {length} long.</p>"
    )
