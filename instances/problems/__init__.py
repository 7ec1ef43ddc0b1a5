"""One module a problem: its data, its objective, the rules that it takes and its saved form."""

from instances.problems import (
    budget_tree,
    capacitated_tree,
    cluster_tree,
    diameter_tree,
    facility_tree,
    hop_tree,
    prize_tree,
    ring_star,
    steiner_tree,
)

__all__ = [
    "budget_tree",
    "capacitated_tree",
    "cluster_tree",
    "diameter_tree",
    "facility_tree",
    "hop_tree",
    "prize_tree",
    "ring_star",
    "steiner_tree",
]
