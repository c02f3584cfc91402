"""Worker processes on this machine.

The standard library's pools will not do: one cannot end a task that is under way, as Ctrl-C must, and the
other waits for ever on a worker that has died.
"""

import logging
import multiprocessing
import os
import signal
import threading
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from multiprocessing.connection import wait
from typing import Any

from numba.core import event

from planning.support import jit
from twin.study.workers import POLL_S, Task, WorkersLostError

_MOST_RESTARTS = 3

logger = logging.getLogger(__name__)


class Pool:
    def __init__(self, count: int) -> None:
        self.capacity = count
        self._restarts = 0
        self._processes: dict[Any, Any] = {}  # by our end of their pipes
        self._open()

    def start(self, task: Task) -> None:
        pipe = next(pipe for pipe in self._processes if pipe not in self._busy)
        self._busy[pipe] = task
        with suppress(OSError):  # `finished` will find that the worker is dead
            pipe.send(task)

    def finished(self) -> list[tuple[Task, Any]]:
        results = []
        pipe: Any
        for pipe in wait(list(self._busy), POLL_S):
            try:
                result, error = pipe.recv()
            except (EOFError, OSError):
                self._restart()
                break
            if error:
                raise error
            results.append((self._busy.pop(pipe), result))
        return results

    def close(self) -> None:
        for process in self._processes.values():
            process.kill()
        for pipe, process in self._processes.items():
            process.join()
            pipe.close()
        self._processes = {}

    def _open(self) -> None:
        context = multiprocessing.get_context("spawn")  # the one way that every system has
        self._compiling = context.RLock()
        self._busy: dict[Any, Task] = {}
        with _ctrl_c_held_back():
            for _ in range(self.capacity):
                ours, theirs = context.Pipe()
                process = context.Process(target=_serve, args=(theirs, self._compiling), daemon=True)
                process.start()
                theirs.close()
                self._processes[ours] = process

    def _restart(self) -> None:
        """All of them, since the dead worker may hold the lock that they share."""
        tasks = list(self._busy.values())
        self.close()
        self._restarts += 1
        if self._restarts > _MOST_RESTARTS:
            raise WorkersLostError("The workers keep dying, perhaps for lack of memory")
        logger.warning("A worker has died. Its work is being done again.")
        self._open()
        for task in tasks:
            self.start(task)


@contextmanager
def _ctrl_c_held_back() -> Iterator[None]:
    """A new process inherits this, so that Ctrl-C cannot break into it while Python starts."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _serve(pipe: Any, compiling: Any) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    import_module("twin.study.compare")  # while the command is still planning
    _compile_in_turn(compiling)
    with suppress(EOFError, OSError):
        while True:
            pipe.send(_attempt(pipe.recv()))


def _attempt(task: Task) -> tuple[Any, Exception | None]:
    try:
        return task(), None
    except Exception as error:
        error.add_note(f"In a worker:\n{traceback.format_exc()}")
        return None, error


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _compile_in_turn(lock: Any) -> None:
    """numba looks in its cache under its own lock, so one worker compiles and the rest load the result."""
    if jit.USES_INTERNALS:
        jit.numba_internals.start_numba()  # it need not wait its turn

    class InTurn(event.Listener):
        def on_start(self, _: Any) -> None:
            lock.acquire()

        def on_end(self, _: Any) -> None:
            lock.release()

    event.register("numba:compiler_lock", InTurn())
