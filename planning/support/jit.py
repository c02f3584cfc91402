"""Compile kernels with numba, say so while it happens, and keep it off the solvers' clocks.

This file uses numba's public interfaces alone. With NUMBA_DISABLE_JIT=1, every kernel runs as plain Python.
"""

import gc
import logging
import multiprocessing
import os
import sys
import time
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache, cached_property, update_wrapper
from pathlib import Path
from subprocess import DEVNULL, Popen
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba import njit
from numba.core import event
from numba.extending import is_jitted, register_jitable, typeof_impl

from planning.support.deadline import Deadline

Function = TypeVar("Function", bound=Callable[..., Any])
Arrays = TypeVar("Arrays", bound=tuple)

# Add a series here, and raise the cap in pyproject.toml, once the tests pass with it added.
TESTED_NUMBA = tuple(f"0.{series}." for series in range(61, 69))
USES_INTERNALS = numba.__version__.startswith(TESTED_NUMBA) and not numba.config.DISABLE_JIT

# numba compiles a callee again for each narrower integer and each literal; these two casts avoid that.
wide = cast(Callable[[Any], int], np.int64)
flag = cast(Callable[[bool], bool], np.bool_)

logger = logging.getLogger(__name__)
_running: dict[Popen[bytes], Callable[[], object]] = {}  # on the second core


def kernel(function: Function) -> Function:
    """Compiles a function that Python calls, and caches it on disk where a folder can be written."""
    if numba.config.DISABLE_JIT:
        return _as_if_compiled(function)
    # numba watches only the kernel's own file, and would go on running a stale callee from the file beside
    # it. The cache is kept by name, so the name gets a stamp of the whole folder.
    function.__qualname__ += f"_{_stamp(Path(function.__code__.co_filename).parent):08x}"
    try:
        return cast(Function, njit(cache=True, error_model="numpy")(function))
    except RuntimeError:
        return cast(Function, njit(error_model="numpy")(function))


def inner(function: Function) -> Function:
    """Compiles a function into the kernels, in or above its folder, that call it. It may not allocate.

    A call from Python runs it as plain Python.
    """
    return function if numba.config.DISABLE_JIT else cast(Function, _Inner(function))


def inline(function: Function) -> Function:
    """As `inner`, for a function so short that the call would cost more than its work."""
    return function if numba.config.DISABLE_JIT else cast(Function, _Inner(function, forceinline=True))


def inline_step(function: Function) -> Function:
    """As `inner`, for a step of a long function that calls many others. It is compiled as part of its caller.

    numba optimises all that a function calls again with that function, so each level of calls costs seconds.
    """
    return cast(Function, njit(error_model="numpy", inline="always")(function))


def by_reference(arrays: Arrays) -> Arrays:
    """Lets a kernel pass its argument, a NamedTuple of arrays, on to inner functions as one pointer.

    numba passes a tuple by value, as some eight words for each array. With twenty arrays and a hundred small
    functions, those copies are most of the compiled code, and most of the time that it takes to compile.
    """
    return arrays


def record(**fields: type) -> np.dtype:
    """The dtype of an array of records, whose fields read as attributes in kernels and in Python alike."""
    return np.dtype((_Record, np.dtype(list(fields.items()), align=True)))


def is_missing_from_cache(compiled: Any) -> bool:
    """Whether a kernel is not yet in the cache on disk, and will be once it is compiled."""
    if not (is_jitted(compiled) and compiled.stats.cache_path):
        return False
    return not any(_cached_files(compiled, compiled.py_func.__qualname__[-8:]))


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def has_second_core() -> bool:
    """Whether a core is free for compiling. A worker of a study has none to spare."""
    return cores() > 1 and not multiprocessing.parent_process()


@contextmanager
def on_second_core(
    compile_kernel: Callable[[], object], while_waiting: Callable[[], object]
) -> Iterator[None]:
    """Runs `compile_kernel` in another process, which ends with the block at the latest.

    That fills the cache while this process does other work. If it fails, the kernel is compiled as usual.
    """
    # It ends with _exit, as Python would take a second to free the compiler's objects.
    module, name = compile_kernel.__module__, compile_kernel.__name__
    command = [sys.executable, "-c", f"import os; from {module} import {name}; {name}(); os._exit(0)"]
    with Popen(command, cwd=Path(__file__).parents[2], stdout=DEVNULL, stderr=DEVNULL) as process:
        _running[process] = while_waiting
        try:
            yield
        finally:
            del _running[process]
            process.kill()


def wait_for_second_core() -> None:
    for process, while_waiting in list(_running.items()):
        if process.poll() is None:
            _clock.on_start(None)  # the wait counts as compiling, so no solver's time limit pays for it
            try:
                while_waiting()
                process.wait()
            finally:
                _clock.on_end(None)


def _as_if_compiled(function: Function) -> Function:
    """Silences numpy where integers wrap round or a division by 0 gives inf, as in compiled code."""
    return np.errstate(over="ignore", divide="ignore", invalid="ignore")(function)


class _Record(np.void):  # type: ignore[misc]
    """As `np.record`, but a field such as `size` or `device` hides numpy's attribute of that name."""

    def __getattribute__(self, name: str) -> Any:
        attribute = super().__getattribute__
        return self[name] if name in attribute("dtype").fields else attribute(name)

    def __setattr__(self, name: str, value: Any) -> None:
        self[name] = value


class _Inner:
    """A function that is plain Python to Python, and compiled to a kernel."""

    def __init__(self, function: Callable[..., Any], **options: Any) -> None:
        update_wrapper(self, function)
        self.py_func, self._plain, self._options = function, _as_if_compiled(function), options

    def __call__(self, *args: Any, **keywords: Any) -> Any:
        return self._plain(*args, **keywords)

    @cached_property
    def _compiled(self) -> Any:
        options = self._options | (numba_internals.INNER_OPTIONS if USES_INTERNALS else {})
        return njit(error_model="numpy", **options)(self.py_func)


@cache
def _stamp(folder: Path) -> int:
    """A checksum of all that the kernels in a folder are compiled from, and with."""
    sources = [*sorted(folder.rglob("*.py")), Path(__file__), Path(__file__).with_name("numba_internals.py")]
    return zlib.crc32(numba.__version__.encode() + b"".join(path.read_bytes() for path in sources))


def _cached_files(compiled: Any, stamp: str) -> Iterator[Path]:
    module, name = Path(compiled.py_func.__code__.co_filename).stem, compiled.py_func.__name__
    python = f"py{sys.version_info.major}{sys.version_info.minor}"
    return Path(compiled.stats.cache_path).glob(f"{module}.{name}_{stamp}-*.{python}*.nb[ic]")


def _remove_stale_copies(compiled: Any) -> None:
    """Clears the cache of what a kernel was compiled to under other stamps, which would pile up."""
    for path in _cached_files(compiled, "[0-9a-f]" * 8):
        if compiled.py_func.__qualname__ not in path.name:
            with suppress(OSError):
                path.unlink()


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
    """Names the package of each kernel that has to be compiled, once, and tidies that kernel's cache."""

    def __init__(self) -> None:
        self.announced: set[str] = set()
        self.depth = 0

    def on_start(self, started: Any) -> None:
        compiled = started.data["dispatcher"]
        package = compiled.py_func.__module__.rpartition(".")[0]
        if package.startswith(("planning.", "twin.")) and self.depth == 0:
            if package not in self.announced:
                self.announced.add(package)
                logger.info("Compiling %s (first run only)", package)
            if compiled.stats.cache_path:
                _remove_stale_copies(compiled)
        self.depth += 1

    def on_end(self, _: Any) -> None:
        self.depth -= 1


if USES_INTERNALS:
    from planning.support import numba_internals

    numba_internals.compile_as_pointer(by_reference)
else:
    register_jitable(by_reference)
    if not numba.config.DISABLE_JIT:
        mend = f"pip install 'numba=={TESTED_NUMBA[-1]}*'"
        logger.warning("numba %s is untested, so searches run slower. For speed: %s", numba.__version__, mend)

typeof_impl.register(_Inner)(lambda function, _: numba.typeof(function._compiled))
_clock = _CompileClock()
event.register("numba:compiler_lock", _clock)
event.register("numba:compile", _CompileNotice())
