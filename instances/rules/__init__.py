"""The rules that a network must keep. Each is one object: its data, validation, check, saved form and words.

The checks are the checker's own, and no solver uses them.
"""

from instances.rules.edges import Existing, Forbidden
from instances.rules.limits import Budget, Diameter, HopLimit, LengthLimit, Limit
from instances.rules.nodes import Leaves, Roots
from instances.rules.rule import RULE_TYPES, Rule, RuleTypes

__all__ = [
    "RULE_TYPES",
    "Budget",
    "Diameter",
    "Existing",
    "Forbidden",
    "HopLimit",
    "Leaves",
    "LengthLimit",
    "Limit",
    "Roots",
    "Rule",
    "RuleTypes",
]
