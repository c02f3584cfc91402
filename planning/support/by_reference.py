"""Lets a kernel pass a NamedTuple of arrays on to other kernels as one pointer.

numba passes a tuple by value, as some eight words for each array. With twenty arrays and a hundred small
functions, those copies are most of the compiled code, and most of the time that it takes to compile.
"""

from typing import Any

from numba import types
from numba.core import cgutils
from numba.core.imputils import impl_ret_borrowed
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, intrinsic, lower_getattr_generic, models, register_model


class _Reference(types.Type):
    def __init__(self, target: Any) -> None:
        self.target = target
        super().__init__(f"reference to {target}")


@register_model(_Reference)
class _ReferenceModel(models.PrimitiveModel):
    def __init__(self, manager: Any, reference: _Reference) -> None:
        super().__init__(manager, reference, manager.lookup(reference.target).get_value_type().as_pointer())


@infer_getattr
class _FieldTypes(AttributeTemplate):
    key = _Reference

    def generic_resolve(self, reference: _Reference, field: str) -> Any:
        return reference.target[reference.target.fields.index(field)]


@lower_getattr_generic(_Reference)
def _load_field(context: Any, builder: Any, reference: _Reference, pointer: Any, field: str) -> Any:
    index = reference.target.fields.index(field)
    value = builder.load(cgutils.gep_inbounds(builder, pointer, 0, index))
    return impl_ret_borrowed(context, builder, reference.target[index], value)


@intrinsic
def by_reference(_: Any, arrays: Any) -> Any:
    """For an argument of a kernel. Its fields read as before, until that kernel returns."""
    return _Reference(arrays)(arrays), lambda _, builder, __, args: cgutils.alloca_once_value(
        builder, args[0]
    )
