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

from instances import bundles, parts
from instances.compiling import alone

Function = TypeVar("Function", bound=Callable[..., Any])

_PACKAGES = ("instances", "heuristics", "exact", "hybrid")
_fingerprints: dict[str, str] = {}


_PART = {"no_cpython_wrapper": True, "pipeline_class": parts.PartCompiler}


def kernel(function: Function) -> Function:
    """Compile a function on first use."""
    return _compile(function)


def borrowing(function: Function) -> Function:
    """A kernel that allocates nothing, and so counts no references."""
    return _compile(function, _nrt=False)


def helper(function: Function) -> Function:
    """A part of kernels that allocates nothing. Python must not call it."""
    return _compile(function, _nrt=False, **_PART)


def inlined(function: Function) -> Function:
    """A small helper, compiled into each caller."""
    return _compile(function, _nrt=False, forceinline=True, **_PART)


def allocating(function: Function) -> Function:
    """A helper that makes arrays."""
    return _compile(function, **_PART)


def _compile(function: Function, **options: Any) -> Function:
    options |= {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    for name, annotation in function.__annotations__.items():
        if name != "return":
            bundles.pass_by_reference(annotation)
    folder = cache_folder()
    fingerprint = _fingerprint(function)
    if folder is None or "pipeline_class" in options:
        return _tended(numba.njit(**options)(function), None)
    previous = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(folder / fingerprint)  # numba reads this when it decorates.
    try:
        return _tended(numba.njit(cache=True, **options)(function), folder / fingerprint / f"{function.__name__}.lock")
    finally:
        numba.config.CACHE_DIR = previous


def _tended(dispatcher: Any, lock: Path | None) -> Any:
    """Left alone, numba compiles a function again for each constant that a kernel passes, and in each process."""
    resolve, compile_for = dispatcher.get_call_template, dispatcher.compile

    def compile_once(signature: Any) -> Any:
        if signature in dispatcher.overloads:
            return compile_for(signature)
        with alone(lock):
            return compile_for(signature)

    dispatcher.get_call_template = lambda given, named: resolve(tuple(map(numba.types.unliteral, given)), named)
    dispatcher.compile = compile_once
    return dispatcher


def _fingerprint(function: Callable[..., Any]) -> str:
    """A hash of the function's module and of the modules whose kernels and tuples it imports.

    numba alone looks only at the function's own file, and would keep an old callee from another.
    """
    module = function.__module__
    if module not in _fingerprints:
        digest = hashlib.sha256(
            b"".join(
                Path(file).read_bytes()
                for file in (__file__, bundles.__file__, parts.__file__, function.__code__.co_filename)
            )
        )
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
