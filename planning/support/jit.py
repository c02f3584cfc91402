"""Compile kernels with numba, say so while it happens, and keep it off the solvers' clocks."""

import logging
import time
from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba import njit
from numba.core import event

from planning.support.deadline import Deadline

Function = TypeVar("Function", bound=Callable[..., Any])

logger = logging.getLogger(__name__)


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and cache it on disk where a folder can be written.

    The cache notices edits to this function's own file only.
    """
    try:
        return cast(Function, njit(cache=True, error_model="numpy")(function))
    except RuntimeError:
        return cast(Function, njit(error_model="numpy")(function))


class _CompileClock(event.Listener):
    """Adds up the time under numba's lock, which covers loading from the cache too."""

    depth = 0
    start_s = 0.0

    def on_start(self, _: Any) -> None:
        if self.depth == 0:
            self.start_s = time.perf_counter()
        self.depth += 1

    def on_end(self, _: Any) -> None:
        self.depth -= 1
        if self.depth == 0:
            Deadline.compiling_s += time.perf_counter() - self.start_s


class _CompileNotice(event.Listener):
    def __init__(self) -> None:
        self.announced: set[str] = set()

    def on_start(self, started: Any) -> None:
        package = started.data["dispatcher"].py_func.__module__.rpartition(".")[0]
        if package.startswith(("planning.", "twin.")) and package not in self.announced:
            self.announced.add(package)
            logger.info("Compiling %s (first run only)", package)

    def on_end(self, _: Any) -> None:
        pass


event.register("numba:compiler_lock", _CompileClock())
event.register("numba:compile", _CompileNotice())
