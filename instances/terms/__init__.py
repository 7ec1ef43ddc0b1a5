"""The terms of an objective. Each prices a design, and gives its rows of the bill and its lines of the summary."""

from instances.terms.assignments import Assignments
from instances.terms.links import Cabling, Digging
from instances.terms.points import Openings, Prizes, Revenues
from instances.terms.roots import RootOpenings, RootSizing
from instances.terms.term import LinkTerm, PointTerm, Term, TermTypes

BUILT_IN = (Assignments, Cabling, Digging, Openings, Prizes, Revenues, RootOpenings, RootSizing)

__all__ = [
    "BUILT_IN",
    "Assignments",
    "Cabling",
    "Digging",
    "LinkTerm",
    "Openings",
    "PointTerm",
    "Prizes",
    "Revenues",
    "RootOpenings",
    "RootSizing",
    "Term",
    "TermTypes",
]
