"""Noticing a module of the user's that hides one of this distribution's top-level packages."""

from importlib.util import find_spec
from pathlib import Path

_PACKAGES = ("instances", "heuristics", "exact")


def require_own_packages() -> None:
    """Python would only say that some submodule is missing, which does not lead to the cause."""
    home = Path(__file__).resolve().parents[1]
    for name in _PACKAGES:
        spec = find_spec(name)
        if spec is None or spec.origin is None:
            continue
        origin = Path(spec.origin)
        hiding = origin.parent if spec.submodule_search_locations is not None else origin
        if hiding.resolve() != (home / name).resolve():
            raise ImportError(
                f"{hiding} hides the package {name!r} of hybrid-netdesign; rename it, or run from another folder",
                name=name,
            )
