"""Making numba dispatchers, with the private options where those are safe."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba

from instances.jit.cache import fingerprint
from instances.jit.versions import USES_PRIVATE_NAMES

if USES_PRIVATE_NAMES:
    from instances.jit import private

_OPTIONS = {"nogil": True, "error_model": "numpy"}


def declare(function: Callable[..., Any]) -> None:
    """Note what must be known of a function as soon as its module is imported."""
    fingerprint(function)
    if USES_PRIVATE_NAMES:
        private.pass_tuples_by_reference(function)


def compile_part(function: Callable[..., Any], *, allocates: bool, inline: bool = False) -> Any:
    """A dispatcher that only compiled code calls. It is cached as a part of its callers."""
    declare(function)
    if not USES_PRIVATE_NAMES or numba.config.DISABLE_JIT:
        return numba.njit(**_OPTIONS)(function)
    dispatcher = numba.njit(**_OPTIONS, **private.part_options(allocates, inline))(function)
    private.ignore_literals(dispatcher)
    return dispatcher


def compile_kernel(function: Callable[..., Any], folder: Path | None, *, allocates: bool) -> Any:
    """A dispatcher that Python calls. It caches its machine code in `folder`, if there is one."""
    options = _OPTIONS | (private.kernel_options(allocates) if USES_PRIVATE_NAMES else {})
    if folder is None:
        return numba.njit(**options)(function)
    previous = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(folder)  # numba reads this setting when it decorates a function.
    try:
        return numba.njit(cache=True, **options)(function)
    finally:
        numba.config.CACHE_DIR = previous
