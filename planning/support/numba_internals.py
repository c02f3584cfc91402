"""Quicker compiling and quicker searches, through parts of numba that are not public.

`jit.py` imports this only on the versions of numba that it was tested with. All works without it.
"""

from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

from numba import types
from numba.core import cgutils, registry
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.imputils import impl_ret_borrowed
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    infer_getattr,
    lower_builtin,
    lower_getattr_generic,
    models,
    register_model,
    type_callable,
)


class _LinkOnlyCompiler(Compiler):
    def __init__(self, *args: Any) -> None:
        super().__init__(*args)
        self.state.library = _LinkOnlyLibrary(self.state.targetctx.codegen(), "inner")


class _LinkOnlyLibrary(JITCodeLibrary):
    """Skips optimising and machine code for an inner function. Each kernel that calls it does both anyway."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True
        self._codegen = SimpleNamespace(set_env=lambda *_: None)

    def get_pointer_to_function(self, _: str) -> int:
        self._ensure_finalized()
        return 0


# Counting references to arrays (_nrt) would take most of a search's time, and wrappers slow compiling.
# A function with these options has no machine code of its own, so only `jit._Inner` may hold one.
INNER_OPTIONS = {
    "_nrt": False,
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
    "pipeline_class": _LinkOnlyCompiler,
}


def start_numba() -> None:
    """Does now the slow set-up that the first kernel would do under numba's lock."""
    registry.cpu_target.target_context.refresh()


def compile_as_pointer(function: Callable[[Any], Any]) -> None:
    """In compiled code, makes `function(named_tuple)` a pointer through which the fields read as before."""
    type_callable(function)(lambda _: lambda arrays: _Reference(arrays))
    lower_builtin(function, types.BaseNamedTuple)(
        lambda _, builder, __, args: cgutils.alloca_once_value(builder, args[0])
    )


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
