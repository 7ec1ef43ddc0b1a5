"""What the page says of one link or point: its name first, and then its figures with their units.

Of the input's own properties only a name is shown unasked, because they may be private. So is a site's prize.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from hybrid.output.plans.fields import flat
from hybrid.output.plans.legend import as_text, capitalised, kind_words
from instances.about import some
from instances.account import grouped
from instances.errors import InputError
from instances.plan import Entry, Gauge, Plan
from instances.problems.problem import Problem
from instances.words import is_called, printable

Field = tuple[str, Callable[[Any], str]]  # A label, and how to write a value.

_UNSAID = {"kind", "id", "from", "to", "existing", "in_loop", "load_unit", "prize"}


def require_columns(problem: Problem, columns: Sequence[str]) -> None:
    if not columns:
        return
    records = [*(problem.nodes.attributes or ()), *(getattr(problem.given, "attributes", None) or ())]
    headings = list(dict.fromkeys(str(key) for record in records for key in record if key != "geometry"))
    for typed in columns:
        if not any(is_called(heading, typed) for heading in headings):
            known = f"it has {some(headings, 20)}" if headings else "it has none"
            raise InputError(f"--plan-column: the input has no column {typed!r}; {known}")


def name_of(plan: Plan, entry: Entry) -> str:
    """A link is named by its street, or else by its ends."""
    facts = entry.facts
    if own := _given_name(entry):
        return own
    if len(entry.nodes) == 2:
        ends = f"To {facts['to']}" if facts["kind"] == "drop" else f"From {facts['from']} to {facts['to']}"
        return "Street" if facts["kind"] == "street" else printable(ends)
    is_unnamed_root = facts["kind"] == "root" and facts["id"] == "root"
    return capitalised(plan.nouns.root) if is_unnamed_root else printable(facts["id"])


def _given_name(entry: Entry) -> str:
    names = (value for key, value in entry.given.items() if str(key).lower() == "name")
    return next((printable(flat(name)) for name in names if name), "")


def details(plan: Plan, entries: list[Entry], columns: Sequence[str]) -> dict[str, Any]:
    """As the scripts read them: the `names`, and for each of the `fields` its label and a text for each entry.

    A search looks at the fields that are `searched`, and among links only at those that the input has `named`.
    """
    names = [name_of(plan, entry) for entry in entries]
    # A building's load is that of its own line.
    loads = {
        link.nodes[1:]: link.facts["load"] for link in plan.links if plan.has_loads and link.facts["kind"] == "drop"
    }
    records = [entry.own_facts for entry in entries]
    for entry, facts in zip(entries, records):
        if facts["kind"] == "building" and entry.nodes in loads:
            facts["load"] = loads[entry.nodes]
    fields = [
        ("Kind", [_kind(plan, facts) for facts in records]),
        ("Id", [_other_id(facts, name) for facts, name in zip(records, names)]),
    ]
    known = _known_fields(plan)
    present = dict.fromkeys(key for facts in records for key in facts if key not in _UNSAID)
    if plan.backdrop.nodes.kinds:  # Among junctions, a count of links means little.
        present.pop("hops", None)
    for key in [*(key for key in known if key in present), *(key for key in present if key not in known)]:
        label, written = known.get(key, (capitalised(key.replace("_", " ")), as_text))
        fields.append((label, ["" if facts.get(key) is None else written(facts[key]) for facts in records]))
    first_given = len(fields)
    for heading in dict.fromkeys(key for entry in entries for key in entry.given) if columns else ():
        if any(is_called(str(heading), typed) for typed in columns):
            values = [entry.given.get(heading) for entry in entries]
            fields.append((printable(heading), ["" if value is None else as_text(value) for value in values]))
    return {
        "names": names,
        "fields": fields,
        "searched": [1, *range(first_given, len(fields))],
        "named": [number for number, entry in enumerate(entries) if _given_name(entry)],
    }


def _kind(plan: Plan, facts: dict[str, Any]) -> str:
    notes = ["existing"] * bool(facts.get("existing"))
    if "in_loop" in facts:
        notes.append("in a loop" if facts["in_loop"] else "a spur")
    return ", ".join([kind_words(plan, facts["kind"]), *notes])


def _other_id(facts: dict[str, Any], name: str) -> str:
    own = printable(facts.get("id", name))
    return "" if own in (name, "root") else own


def _known_fields(plan: Plan) -> dict[str, Field]:
    """In the order in which they are shown."""
    money = plan.account.cost_words
    metres = partial(grouped, decimals=1, unit="m")
    root = plan.nouns.root
    return {
        "cable": ("Size", printable),
        "size": ("Size", printable),
        "existing_cable": ("Existing size", printable),
        "length_m": ("Length", metres),
        "load": ("Load", lambda load: grouped(round(load, 2) if load >= 1 else load, unit=plan.load_unit)),
        **{gauge.field: (capitalised(gauge.name), partial(_reading, gauge)) for gauge in plan.gauges.values()},
        "velocity": ("Velocity", partial(grouped, decimals=2, unit="m/s")),
        "buildings": ("Buildings served", grouped),
        "cost": ("Cost in all", money),
        "opening_cost": ("Cost to build", money),
        "size_cost": ("Cost of this size", money),
        "distance_m": (f"Way to the {root}", metres),
        "hops": (f"Links to the {root}", grouped),
        "exposed_m": ("Without a second route", partial(grouped, decimals=1, unit="m" * plan.is_in_metres)),
    }


def _reading(gauge: Gauge, value: float) -> str:
    return gauge.words(value, decimals=1 if gauge.field == "loading" else 2)
