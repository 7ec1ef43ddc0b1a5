"""Tree and ring networks with loads and limits, found fast and with a proven bound.

Names are imported on first use, so that the command line starts without numba or SCIP.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from hybrid.api import *  # noqa: F403

__version__ = "0.1.0"


def __getattr__(name: str) -> Any:
    if name == "__all__" or not name.startswith("_"):
        import_module("hybrid.shadowing").require_own_packages()
        api = {key: value for key, value in vars(import_module("hybrid.api")).items() if not key.startswith("_")}
        globals().update(api, __all__=sorted(api))
    if name not in globals():
        raise AttributeError(f"module 'hybrid' has no attribute {name!r}")
    return globals()[name]


def __dir__() -> list[str]:
    return list(__getattr__("__all__"))
