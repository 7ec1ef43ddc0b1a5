"""Hop- and diameter-limited trees and ring stars, found fast and proven optimal.

Names are imported on first use, so that the command line starts without numba or SCIP.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from hybrid.batch import solve_many
    from hybrid.catalogue import formulations
    from hybrid.comparison import compare, export, lp_bound
    from hybrid.files import load, save
    from hybrid.plotting import plot, plot_progress
    from hybrid.result import Result, Status
    from hybrid.solver import solve
    from hybrid.summary import summarize
    from hybrid.warm import warmup
    from instances.checker import check
    from instances.errors import InputError, InvalidSolution
    from instances.generators import ring_star_class_three, ring_star_class_two
    from instances.incumbent import Progress
    from instances.problems import BudgetTree, ClusterTree, DiameterTree, FacilityTree, HopTree, RingStar
    from instances.readers.build import read
    from instances.solution import Solution

__version__ = "0.1.0"
__all__ = [
    "BudgetTree", "ClusterTree", "DiameterTree", "FacilityTree", "HopTree", "InputError", "InvalidSolution",
    "Progress", "Result", "RingStar", "Solution", "Status", "check", "compare", "export", "formulations", "load",
    "lp_bound", "plot", "plot_progress", "read", "ring_star_class_three", "ring_star_class_two", "save", "solve",
    "solve_many", "summarize", "warmup",
]  # fmt: skip

_HOMES = {
    "hybrid.batch": "solve_many",
    "hybrid.catalogue": "formulations",
    "hybrid.comparison": "compare export lp_bound",
    "hybrid.files": "load save",
    "hybrid.plotting": "plot plot_progress",
    "hybrid.result": "Result Status",
    "hybrid.solver": "solve",
    "hybrid.summary": "summarize",
    "hybrid.warm": "warmup",
    "instances.checker": "check",
    "instances.errors": "InputError InvalidSolution",
    "instances.generators": "ring_star_class_three ring_star_class_two",
    "instances.incumbent": "Progress",
    "instances.problems": "BudgetTree ClusterTree DiameterTree FacilityTree HopTree RingStar",
    "instances.readers.build": "read",
    "instances.solution": "Solution",
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names.split():
            globals()[name] = getattr(import_module(module), name)
            return globals()[name]
    raise AttributeError(f"module 'hybrid' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted(__all__)
