"""The decorators that compile functions with numba. No other folder imports numba.

`private.py` and the two modules that it imports use numba's private names, to compile and run faster. They are
imported only on the versions in `versions.py`. Everything else here keeps to numba's documented interface.

Python calls a `kernel` or a `borrowing` function. Only compiled code calls a `helper`, an `inlined` or an
`allocating` function. A named tuple may reach them by reference, so they read its fields by name, do not unpack it,
and return no view of its arrays.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from instances.jit.compiler import compile_part
from instances.jit.kernels import Kernel

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """A function that Python calls. It is compiled, or loaded from the cache, on first use."""
    return cast(Function, Kernel(function, allocates=True))


def borrowing(function: Function) -> Function:
    """A kernel that makes no arrays, and so need not count references."""
    return cast(Function, Kernel(function, allocates=False))


def helper(function: Function) -> Function:
    """A part of kernels that makes no arrays."""
    return compile_part(function, allocates=False)


def inlined(function: Function) -> Function:
    """A small helper, which is copied into each caller."""
    return compile_part(function, allocates=False, inline=True)


def allocating(function: Function) -> Function:
    """A helper that makes arrays."""
    return compile_part(function, allocates=True)
