"""Where tasks are done: in this process, in several on this machine, or on a Dask cluster."""

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from typing import Any, NamedTuple, Protocol

from planning.support import jit
from planning.support.deadline import Deadline

Task = Callable[[], Any]  # it can be pickled, and gives the same result wherever it is called

POLL_S = 0.1
# A Dask worker may have several threads. They would gain nothing, and would share the solvers' state.
_ONE_AT_A_TIME = threading.RLock()  # a task may call a user's planner, which makes runs of its own

logger = logging.getLogger(__name__)


class WorkersLostError(Exception):
    """The workers are gone for good, with the tasks that they had."""


class Workers(Protocol):
    @property
    def capacity(self) -> int:
        """How many tasks may be under way at once."""

    def start(self, task: Task) -> None: ...

    def finished(self) -> list[tuple[Task, Any]]:
        """Waits a moment for results, and raises what a task has raised."""


class ThisProcess:
    capacity = 1

    def start(self, task: Task) -> None:
        self._task = task

    def finished(self) -> list[tuple[Task, Any]]:
        return [(self._task, self._task())]


@contextmanager
def open_workers(count: int = 1, scheduler: str | None = None) -> Iterator[Workers]:
    if scheduler is not None:
        from twin.study.workers.cluster import open_cluster

        with open_cluster(scheduler) as cluster:
            yield cluster
    elif count > 1:
        from twin.study.workers.pool import Pool

        if count > (most := max(2, jit.cores())):
            logger.warning("--workers %d: using %d, as this machine has no more cores.", count, most)
        with closing(Pool(min(count, most))) as pool:
            yield pool
    else:
        yield ThisProcess()


class TaskResult(NamedTuple):
    result: Any
    seconds: float  # without compilation
    warnings: list[str]


def perform(task: Task) -> TaskResult:
    with _ONE_AT_A_TIME, _warnings_kept() as warnings:
        clock = Deadline()
        result = task()
        return TaskResult(result, clock.elapsed_s, warnings)


@contextmanager
def _warnings_kept() -> Iterator[list[str]]:
    """A task's steps are no news, and its warnings go back with its result, to be shown once."""
    loggers = [logging.getLogger(package) for package in ("planning", "twin")]
    before = [(each.handlers, each.propagate) for each in loggers]
    keeper = _WarningCollector(shown_by=loggers[0].handlers)
    for each in loggers:
        each.handlers, each.propagate = [keeper], False
    try:
        yield keeper.warnings
    finally:
        for each, (handlers, propagate) in zip(loggers, before, strict=True):
            each.handlers, each.propagate = handlers, propagate


class _WarningCollector(logging.Handler):
    def __init__(self, shown_by: list[logging.Handler]) -> None:
        super().__init__()
        self.warnings: list[str] = []
        self._shown_by = shown_by

    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno >= logging.WARNING:
            self.warnings.append(record.getMessage())
        elif record.name == jit.logger.name:  # it explains a long wait
            for handler in self._shown_by:
                handler.handle(record)
