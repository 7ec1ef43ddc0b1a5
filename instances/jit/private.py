"""The options and overrides that numba does not document. Only tested versions of numba may import this module."""

from collections.abc import Callable
from typing import Any

import numba

from instances.jit.by_reference import pass_by_reference
from instances.jit.parts import PartCompiler


def kernel_options(allocates: bool) -> dict[str, Any]:
    """Without numba's runtime, a function counts no references to its arrays."""
    return {"no_cfunc_wrapper": True} | ({} if allocates else {"_nrt": False})


def part_options(allocates: bool, inline: bool) -> dict[str, Any]:
    options = {"no_cpython_wrapper": True, "pipeline_class": PartCompiler, "forceinline": inline}
    return kernel_options(allocates) | options


def pass_tuples_by_reference(function: Callable[..., Any]) -> None:
    for name, annotation in function.__annotations__.items():
        if name != "return":
            pass_by_reference(annotation)


def ignore_literals(dispatcher: Any) -> None:
    """Left alone, numba compiles a function again for each constant that a caller passes."""
    resolve = dispatcher.get_call_template

    def resolve_plain_types(positional: Any, named: Any) -> Any:
        return resolve(tuple(map(numba.types.unliteral, positional)), named)

    dispatcher.get_call_template = resolve_plain_types
