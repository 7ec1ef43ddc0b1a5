"""The manual's two tables, made from the table of methods. `python -m tests.method_table` writes them."""

from pathlib import Path

from hybrid.solving.catalogue import RECIPES
from instances.problems.problem import PROBLEMS
from instances.rules import (
    Budget,
    Diameter,
    Existing,
    FacilityCapacity,
    Forbidden,
    HopLimit,
    Leaves,
    LengthLimit,
    Physics,
    Roots,
)
from instances.terms import Digging

RULES = (HopLimit, Diameter, Budget, LengthLimit, Leaves, Roots, Existing, Forbidden, FacilityCapacity)
LOAD_RULES = [rule for rule in PROBLEMS["capacitated-tree"].rule_types if rule not in (*RULES, Physics)]
STAGES = {
    "restatements": "Restate",
    "forms": "Form",
    "screens": "Screen",
    "reductions": "Reduce",
    "bounds": "Bound",
    "shortcuts": "Shortcut",
    "searches": "Search",
    "openings": "Open",
    "proofs": "Prove",
}


def markdown(header, rows):
    return "".join(f"| {' | '.join(row)} |\n" for row in [header, ["---"] * len(header), *rows])


def is_solved(kind, rule):
    """Whether the problem takes the rule, and has both a search and a proof for it."""
    problem, recipe = PROBLEMS[kind], RECIPES[kind]
    if rule not in problem.rule_types:
        return False
    if rule in (Existing, Forbidden):  # They are built into the graph that every method gets.
        return True
    stages = [recipe.restatements] if rule is Roots and recipe.restatements else [recipe.searches, recipe.proofs]
    return all(any(rule in row.method.keeps for row in rows) for rows in stages)


def rules_table():
    groups = [*([rule] for rule in RULES), LOAD_RULES]
    rows = [
        [f"`{PROBLEMS[kind].__name__}`", *("yes" * all(is_solved(kind, rule) for rule in group) for group in groups)]
        for kind in RECIPES
    ]
    return markdown(["Problem", *(f"`{rule.name}`" for rule in RULES), "Loads"], rows)


def methods_table():
    rows = []
    for stage, word in STAGES.items():
        order, problems = [], {}
        for kind, recipe in RECIPES.items():
            place = len(order)
            for row in reversed(getattr(recipe, stage)):  # A new row goes before the one that follows it in its recipe.
                when = "; ".join(condition.words for condition in row.when)
                key = row.method.name, when, names(row.method.keeps), names(row.method.ignores)
                key += (", ".join(sorted(term.name for term in row.method.terms - {Digging})),)
                if key not in order[:place]:
                    order.insert(place, key)
                place = order.index(key)
                problems.setdefault(key, []).append(kind.partition("-")[0])
        assert len(order) == len(problems), "two recipes have the same rows in different orders"
        rows += [[word, key[0], ", ".join(problems[key]), *key[1:]] for key in order]
    return markdown(["Stage", "Method", "Problems", "When", "Keeps", "Ignores", "Terms"], rows)


def names(rules):
    of_loads = [rule.name.replace("_", " ") for rule in LOAD_RULES if rule in rules]
    others = [rule.name.removesuffix("_limit").replace("_", " ") for rule in RULES if rule in rules]
    return ", ".join(others + (["all on loads"] if len(of_loads) == len(LOAD_RULES) else of_loads))


if __name__ == "__main__":
    for page, name, table in (("problems", "rules", rules_table()), ("methods", "methods", methods_table())):
        path = Path(__file__).parents[1] / "docs" / f"{page}.md"
        before, _, rest = path.read_text(encoding="utf-8").partition(f"<!-- {name} -->")
        path.write_text(f"{before}<!-- {name} -->\n\n{table}\n{rest[rest.index('<!-- end -->') :]}", encoding="utf-8")
