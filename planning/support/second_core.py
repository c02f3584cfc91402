"""Lets another process compile a kernel into numba's cache, while this one does other work.

If that process fails, the kernel is compiled when it is called, as usual.
"""

import multiprocessing
import os
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from planning.support.jit import counted_as_compiling

_running: dict[subprocess.Popen[bytes], Callable[[], object]] = {}


def has_second_core() -> bool:
    """Whether a core is free for compiling. A worker of a study has none to spare."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return cores > 1 and not multiprocessing.parent_process()


@contextmanager
def on_second_core(
    compile_kernel: Callable[[], object], while_waiting: Callable[[], object]
) -> Iterator[None]:
    """Runs `compile_kernel` in another process, which ends with the block at the latest."""
    # It ends with _exit, as Python would take a second to free the compiler's objects.
    program = (
        f"import os, {compile_kernel.__module__} as module; module.{compile_kernel.__name__}(); os._exit(0)"
    )
    root, nowhere = Path(__file__).parents[2], subprocess.DEVNULL
    with subprocess.Popen(
        [sys.executable, "-c", program], cwd=root, stdout=nowhere, stderr=nowhere
    ) as process:
        _running[process] = while_waiting
        try:
            yield
        finally:
            del _running[process]
            process.kill()


def wait_for_second_core() -> None:
    for process, while_waiting in list(_running.items()):
        if process.poll() is None:
            with counted_as_compiling():
                while_waiting()
                process.wait()
