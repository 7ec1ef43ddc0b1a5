"""A compiled function as Python sees it. Its first call survives a cache that is damaged, full or gone."""

from collections.abc import Callable
from functools import cached_property, update_wrapper
from typing import Any

import numba
from numba.extending import typeof_impl

from instances.errors import InputError
from instances.jit.cache import CacheEntry
from instances.jit.compiler import compile_kernel, compile_part, declare
from instances.jit.locks import compiling_alone


class Kernel:
    """`dispatcher` is numba's own object. It is None until the first call has succeeded."""

    def __init__(self, function: Callable[..., Any], *, allocates: bool) -> None:
        declare(function)
        update_wrapper(self, function)
        self.py_func = function
        self.dispatcher: Any = None
        self._allocates = allocates

    def __call__(self, *arguments: Any) -> Any:
        if self.dispatcher is None:
            if numba.config.DISABLE_JIT:
                raise InputError("the solver needs numba's compiler, which NUMBA_DISABLE_JIT turns off; unset it")
            entry = CacheEntry(self.py_func)
            with compiling_alone(entry.lock):
                if self.dispatcher is None:  # Another thread may have been first.
                    return self._first_call(entry, arguments)
        return self.dispatcher(*arguments)

    @cached_property
    def as_part(self) -> Any:
        """The same function for compiled callers."""
        return compile_part(self.py_func, allocates=self._allocates)

    def _first_call(self, entry: CacheEntry, arguments: tuple[Any, ...]) -> Any:
        folder = entry.open()
        dispatcher = compile_kernel(self.py_func, folder, allocates=self._allocates)
        try:
            result = dispatcher(*arguments)
        except Exception as error:
            # numba reads and writes the cache before the function runs, so the call can be repeated.
            has_run = bool(dispatcher.signatures) and not isinstance(error, OSError)
            if folder is None or has_run:
                raise
            entry.discard(error)
            if not dispatcher.signatures:
                dispatcher = compile_kernel(self.py_func, None, allocates=self._allocates)
            result = dispatcher(*arguments)
        else:
            entry.seal()
        self.dispatcher = dispatcher
        return result


@typeof_impl.register(Kernel)
def _type_in_compiled_code(kernel: Kernel, context: Any) -> Any:
    return numba.typeof(kernel.as_part)
