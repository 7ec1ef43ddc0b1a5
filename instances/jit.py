"""numba compilation with a disk cache that works on a read-only install and never goes stale."""

import getpass
import hashlib
import os
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

_PACKAGES = ("instances", "heuristics", "exact", "hybrid")
_fingerprints: dict[str, str] = {}


def kernel(function: Function) -> Function:
    """Compile a function on first use."""
    return _compile(function)


def inlined(function: Function) -> Function:
    """A small helper of kernels, compiled into each caller."""
    return _compile(function, forceinline=True, _nrt=False, no_cpython_wrapper=True)


def helper(function: Function) -> Function:
    """A part of kernels that allocates nothing. Python cannot call it, which saves much of its compilation."""
    return _compile(function, _nrt=False, no_cpython_wrapper=True)


def borrowing(function: Function) -> Function:
    """A kernel that allocates nothing. It skips reference counting, which is dear for tuples of arrays."""
    return _compile(function, _nrt=False)


def _compile(function: Function, **options: Any) -> Function:
    options |= {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    folder = cache_folder()
    if folder is None:
        return _by_type(numba.njit(**options)(function))
    previous = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(folder / _fingerprint(function))  # numba reads this when it decorates.
    try:
        return _by_type(numba.njit(cache=True, **options)(function))
    finally:
        numba.config.CACHE_DIR = previous


def _by_type(dispatcher: Any) -> Any:
    """Left alone, numba compiles a function once more for each constant that a kernel passes to it."""
    resolve = dispatcher.get_call_template
    dispatcher.get_call_template = lambda given, named: resolve(tuple(map(numba.types.unliteral, given)), named)
    return dispatcher


def _fingerprint(function: Callable[..., Any]) -> str:
    """A hash of the function's module and of the modules whose kernels and tuples it imports.

    numba alone looks only at the function's own file, and would keep an old callee from another.
    """
    module = function.__module__
    if module not in _fingerprints:
        digest = hashlib.sha256(Path(__file__).read_bytes() + Path(function.__code__.co_filename).read_bytes())
        for value in function.__globals__.values():
            origin = getattr(value, "__module__", None)
            if isinstance(origin, str) and origin != module and origin.partition(".")[0] in _PACKAGES:
                digest.update(f"{_fingerprints.get(origin) if hasattr(value, 'py_func') else ''}".encode())
                digest.update(repr(getattr(value, "_fields", "")).encode())
        _fingerprints[module] = digest.hexdigest()[:16]
    return _fingerprints[module]


@cache
def cache_folder() -> Path | None:
    """The first writable one of: `HYBRID_CACHE`, `NUMBA_CACHE_DIR`, the user's cache, a private temporary folder."""
    home = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or os.path.expanduser("~/.cache")
    places = [os.environ.get("HYBRID_CACHE"), os.environ.get("NUMBA_CACHE_DIR"), home]
    for folder in [Path(place) / "hybrid-netdesign" for place in places if place and not place.startswith("~")]:
        if _writable(folder):
            return folder
    try:
        user = os.getuid() if hasattr(os, "getuid") else getpass.getuser()
        folder = Path(tempfile.gettempdir()) / f"hybrid-netdesign-{user}"
        # Cached code is run, so a folder that somebody else made is never used.
        return folder if _writable(folder) and (isinstance(user, str) or folder.stat().st_uid == user) else None
    except OSError:
        return None


def _writable(folder: Path) -> bool:
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True
