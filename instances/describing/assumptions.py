"""The rules of a problem as sentences, for a reader who knows the trade and not this package."""

from typing import Any

from instances.account import Account, grouped
from instances.describing.accounts import counts_length
from instances.plan import Nouns
from instances.problems.problem import Problem
from instances.rules import Rule

# By the rule's name. One that is missing here is stated in its own words.
_SENTENCES = {
    "budget": "The network may cost at most {budget}.",
    "cables": "Each new link has one of the {size} sizes of the price list.",
    "capacity": "No link carries more than {load}.",
    "crossings": "No two links cross.",
    "diameter": "At most {value} links lie between any two sites.",
    "existing": "Links that exist already, and cost nothing to use: {size}.",
    "existing_capacity": "Existing links that carry only a limited load: {size}.",
    "facility_capacity": "A facility serves at most {load}.",
    "forbidden": "Routes that may not be used: {size}.",
    "hop_limit": "No site is more than {value} links from its {root}.",
    "leaves": "Sites through which no route may pass: {size}.",
    "length_limit": "No way from the {root} is longer than {length}.",
    "max_degree": "The most links at a site: {value}.",
    "max_drop": "Limit from the {root} to any site: {words}.",
    "max_feeders": "The most links at a {root}: {value}.",
    "max_roots": "The most {root}s in all: {value}.",
    "medium": "The network carries {words}.",
    "opening_costs": "Places where a {root} may be built: {size}.",
    "protected": "Sites that need two separate routes, as far as the ground offers two: {size}.",
    "reinforce": "An existing link may be replaced.",
    "root_capacity": "A {root} serves at most {load}.",
    "root_sizes": "Each new {root} has one of the {size} sizes of the price list.",
    "roots": "Each site may be served from any of the {size} {root}s.",
    "simultaneity": "Not all peaks come at once. Loads follow a {words}.",
}


def assumptions_of(problem: Problem, account: Account, nouns: Nouns) -> list[str]:
    sentences = [_sentence(problem, rule, account, nouns) for rule in problem.rule_set]
    sentences += problem.assumptions(account)
    if problem.nodes.terrain is not None:
        sentences.append(f"The links keep to the permitted ground: {problem.nodes.terrain.words()}.")
    if counts_length(problem):
        sentences.append(f"The links have no prices, so each {problem.cost_unit} of a new link counts as 1.")
    return sentences


def _sentence(problem: Problem, rule: Rule, account: Account, nouns: Nouns) -> str:
    # A limit has one value, unless it differs from node to node.
    value: Any = getattr(rule, "value", getattr(rule, "for_all", None))
    amount = grouped(value) if isinstance(value, int | float) else ""
    own = "its own limit"
    length_unit = problem.about.length_unit or problem.about.unit * counts_length(problem)
    return _SENTENCES.get(rule.name, "The plan keeps the rule: {words}.").format(
        words=rule.words(),
        size=f"{rule.size:,}",
        root=nouns.root,
        value=amount or own,
        load=f"{amount} {problem.about.load_unit}".rstrip() if amount else own,
        length=f"{amount} {length_unit}".rstrip(),
        budget=account.cost_words(account.budget or 0),
    )
