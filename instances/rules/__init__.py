"""The rules that a network must keep. Each is one object: its data, validation, check, saved form and words.

The checks are the checker's own, and no solver uses them.
"""

from instances.rules.cables import Cables
from instances.rules.crossings import NoCrossings
from instances.rules.edges import Existing, Forbidden
from instances.rules.limits import Budget, Diameter, HopLimit, LengthLimit, Limit
from instances.rules.loads import Capacity, ExistingCapacity, FacilityCapacity, Reinforce, RootCapacity
from instances.rules.node_limits import MaxDegree, MaxFeeders
from instances.rules.nodes import Leaves, Roots
from instances.rules.physics import PathDrop, Physics
from instances.rules.protection import Protection
from instances.rules.roots import MaxRoots, OpeningCosts, RootSizes
from instances.rules.rule import RULE_TYPES, Rule, RuleTypes
from instances.rules.simultaneity import Simultaneous

__all__ = [
    "RULE_TYPES",
    "Budget",
    "Cables",
    "Capacity",
    "Diameter",
    "Existing",
    "ExistingCapacity",
    "FacilityCapacity",
    "Forbidden",
    "HopLimit",
    "Leaves",
    "LengthLimit",
    "Limit",
    "MaxDegree",
    "MaxFeeders",
    "MaxRoots",
    "NoCrossings",
    "OpeningCosts",
    "PathDrop",
    "Physics",
    "Protection",
    "Reinforce",
    "RootCapacity",
    "RootSizes",
    "Roots",
    "Rule",
    "RuleTypes",
    "Simultaneous",
]
