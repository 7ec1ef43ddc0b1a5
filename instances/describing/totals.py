"""The bill of quantities and the summary of a plan."""

import math
from collections import Counter

from instances.plan import Entry, Item, Line, LinkTable, total_length
from instances.problems.problem import Problem
from instances.rules.submission import Submission
from instances.solution import Design
from instances.terms import PointTerm


def bill_of(problem: Problem, submission: Submission, links: LinkTable) -> tuple[dict[str, list[Item]], Item]:
    """The rows by their term, those of links first, and the total."""
    terms = [term for term in problem.terms if term.is_paid]
    of_links = {term.name: term.rows(submission, links) for term in terms if not isinstance(term, PointTerm)}
    of_links["existing"] = [links.item("existing", ~links.is_new, 0 * links.cost)]
    bill = {name: [item for item in items if item.count] for name, items in of_links.items()}
    bill |= {term.name: term.rows(submission, links) for term in terms if isinstance(term, PointTerm)}
    total = Item("total", total_length(links.length), len(links.length), math.fsum(submission.paid.tolist()))
    return {name: items for name, items in bill.items() if items}, total


def summary_of(design: Design, links: list[Entry], points: list[Entry]) -> list[Line]:
    """The lines that every plan has."""
    kinds = Counter(link.facts["kind"] for link in links)
    parts = ": " + ", ".join(f"{count:,} {kind}" for kind, count in kinds.items()) if len(kinds) > 1 else ""
    summary: list[Line] = [("network", f"{len(design.nodes):,} nodes and {len(links):,} links{parts}")]
    if links and all(link.facts["length_m"] is not None for link in links):
        farthest = max(point.facts["distance_m"] or 0 for point in points)
        summary.append(("length", f"{_metres(_length(links))} in all, and at most {_metres(farthest)} to any site"))
        for kind, name in (("street", "streets"), ("drop", "drop lines")):
            if own := [link for link in links if link.facts["kind"] == kind]:
                existing = _length([link for link in own if link.facts["existing"]])
                summary.append(
                    (name, f"{_length(own):,.0f} m" + f", of which {existing:,.0f} m exist" * bool(existing))
                )
    return summary


def _length(links: list[Entry]) -> float:
    return math.fsum(link.facts["length_m"] for link in links)


def _metres(length: float) -> str:
    return f"{length:,.0f} m" if length < 10_000 else f"{length / 1000:,.1f} km"
