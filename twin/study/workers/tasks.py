"""What a worker does, wherever it is."""

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from planning.support import jit
from planning.support.deadline import Deadline
from twin.study.workers import Task

# A Dask worker may have several threads. They would gain nothing, and would share the solvers' state.
_ONE_AT_A_TIME = threading.RLock()  # a task may call a user's planner, which makes runs of its own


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
