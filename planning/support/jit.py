"""Compile kernels with numba, say so while it happens, and keep it off the solvers' clocks."""

import gc
import logging
import time
import zlib
from collections.abc import Callable
from contextlib import AbstractContextManager, suppress
from functools import cache
from pathlib import Path
from types import SimpleNamespace
from typing import Any, TypeVar, cast

import numpy as np
from numba import njit
from numba.core import event
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.compiler_lock import global_compiler_lock

from planning.support.deadline import Deadline

Function = TypeVar("Function", bound=Callable[..., Any])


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


class _InnerCompiler(Compiler):
    def __init__(self, *args: Any) -> None:
        super().__init__(*args)
        self.state.library = _LinkOnlyLibrary(self.state.targetctx.codegen(), "inner")


# Counting references to arrays (_nrt) would take most of a search's time, and wrappers slow compilation.
_INNER = {
    "error_model": "numpy",
    "_nrt": False,
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
    "pipeline_class": _InnerCompiler,
}

# numba compiles a callee again for each narrower integer and each literal; these two casts avoid that.
wide = cast(Callable[[Any], int], np.int64)
flag = cast(Callable[[bool], bool], np.bool_)

logger = logging.getLogger(__name__)


def kernel(function: Function) -> Function:
    """Compiles a function that Python calls, and caches it on disk where a folder can be written."""
    try:
        compiled = njit(cache=True, error_model="numpy", no_cfunc_wrapper=True)(function)
    except RuntimeError:
        return cast(Function, njit(error_model="numpy")(function))
    # numba watches one file, and would go on running a stale callee from the file beside it.
    with suppress(AttributeError):
        compiled._cache._cache_file._source_stamp = _stamp(Path(function.__code__.co_filename).parent)
    return cast(Function, compiled)


def inner(function: Function) -> Function:
    """Compiles a function that only kernels in or above its folder call. It may not allocate.

    A call from Python would crash, so tests call `njit(function.py_func)`.
    """
    return cast(Function, njit(**_INNER)(function))


def inline(function: Function) -> Function:
    """As `inner`, for a function so short that the call would cost more than its work."""
    return cast(Function, njit(**_INNER, forceinline=True)(function))


def inline_step(function: Function) -> Function:
    """As `inner`, for a step of a long function that calls many others. It is compiled as part of its caller.

    numba optimises all that a function calls again with that function, so each level of calls costs seconds.
    """
    return cast(Function, njit(**_INNER, inline="always")(function))


def is_missing_from_cache(compiled: Any) -> bool:
    """Whether a kernel is not yet in the cache on disk, and will be once it is compiled."""
    with suppress(AttributeError):
        return not compiled._cache._cache_file._load_index()
    return False


def counted_as_compiling() -> AbstractContextManager[None]:
    """Time in this block counts as compiling, so no solver's time limit pays for it."""
    return global_compiler_lock


@cache
def _stamp(folder: Path) -> int:
    return zlib.crc32(b"".join(path.read_bytes() for path in sorted(folder.rglob("*.py"))))


class _CompileClock(event.Listener):
    """Adds up the time under numba's lock, which covers loading from the cache too.

    The garbage collector rests meanwhile, as it would take a tenth of that time.
    """

    depth = 0
    start_s = 0.0
    was_collecting = True

    def on_start(self, _: Any) -> None:
        if self.depth == 0:
            self.start_s, self.was_collecting = time.perf_counter(), gc.isenabled()
            gc.disable()
        self.depth += 1

    def on_end(self, _: Any) -> None:
        self.depth -= 1
        if self.depth == 0:
            Deadline.compiling_s += time.perf_counter() - self.start_s
            if self.was_collecting:
                gc.enable()


class _CompileNotice(event.Listener):
    """Names the package of each kernel that Python calls, once."""

    def __init__(self) -> None:
        self.announced: set[str] = set()
        self.depth = 0

    def on_start(self, started: Any) -> None:
        self.depth += 1
        package = started.data["dispatcher"].py_func.__module__.rpartition(".")[0]
        if self.depth == 1 and package.startswith(("planning.", "twin.")) and package not in self.announced:
            self.announced.add(package)
            logger.info("Compiling %s (first run only)", package)

    def on_end(self, _: Any) -> None:
        self.depth -= 1


event.register("numba:compiler_lock", _CompileClock())
event.register("numba:compile", _CompileNotice())
