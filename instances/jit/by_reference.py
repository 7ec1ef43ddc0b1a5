"""Named tuples that reach kernels by reference.

numba passes a tuple as all the words of all its arrays, which for the state of a search is hundreds at every call.
Compiling those calls took most of a first run. A bundle is one pointer to the tuple, which stays in the frame that
Python called. Kernels read its fields by name, and may neither unpack it nor return a view of one of its arrays.
"""

from functools import cache
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    NativeValue,
    infer_getattr,
    lower_getattr_generic,
    models,
    register_model,
    typeof_impl,
    unbox,
)


class Bundle(types.Type):
    def __init__(self, content: Any) -> None:
        self.content = content
        super().__init__(f"Bundle({content})")


@cache
def pass_by_reference(kind: Any) -> None:
    """For a named tuple, and those among its fields. Any other annotation is ignored."""
    if isinstance(kind, type) and issubclass(kind, tuple) and hasattr(kind, "_fields"):
        typeof_impl.register(kind, _bundle_type)
        for field in kind.__annotations__.values():
            pass_by_reference(field)


def _bundle_type(value: Any, context: Any) -> Bundle | None:
    content = typeof_impl.dispatch(tuple)(value, context)
    return None if content is None else Bundle(content)


@register_model(Bundle)
class _Pointer(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Bundle) -> None:
        super().__init__(manager, kind, manager[kind.content].get_value_type().as_pointer())


@unbox(Bundle)
def _unbox(kind: Bundle, given: Any, call: Any) -> Any:
    content = call.unbox(kind.content, given)
    pointer = cgutils.alloca_once_value(call.builder, content.value)

    def release() -> None:
        if call.context.enable_nrt:
            call.context.nrt.decref(call.builder, kind.content, call.builder.load(pointer))
        if content.cleanup is not None:
            content.cleanup()

    return NativeValue(pointer, content.is_error, release)


@infer_getattr
class _Fields(AttributeTemplate):
    key = Bundle

    def generic_resolve(self, kind: Bundle, name: str) -> Any:
        return kind.content[kind.content.fields.index(name)] if name in kind.content.fields else None


@lower_getattr_generic(Bundle)
def _field(context: Any, builder: Any, kind: Bundle, pointer: Any, name: str) -> Any:
    """An array comes without its reference count, since the caller's frame keeps it alive."""
    place = kind.content.fields.index(name)
    member = kind.content[place]
    address = cgutils.gep_inbounds(builder, pointer, 0, place)
    if not isinstance(member, types.Array):
        return _unchanging(builder, address, context.get_value_type(member))
    layout = context.get_value_type(member)
    model = context.data_model_manager[member]
    array = layout(None)
    for position in map(model.get_field_position, ("nitems", "data", "shape", "strides")):
        part = _unchanging(builder, cgutils.gep_inbounds(builder, address, 0, position), layout.elements[position])
        array = builder.insert_value(array, part, position)
    size = context.get_constant(types.intp, context.get_abi_sizeof(context.get_data_type(member.dtype)))
    return builder.insert_value(array, size, model.get_field_position("itemsize"))


def _unchanging(builder: Any, address: Any, layout: Any) -> Any:
    """A load that LLVM may move out of loops."""
    if isinstance(layout, ir.ArrayType):
        parts = [cgutils.gep_inbounds(builder, address, 0, k) for k in range(layout.count)]
        return cgutils.pack_array(builder, [_unchanging(builder, part, layout.element) for part in parts])
    value = builder.load(address)
    value.set_metadata("invariant.load", builder.module.add_metadata([]))
    return value
