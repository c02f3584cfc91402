"""What a worker does, wherever it is."""

import gc
import logging
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from planning.support import jit
from planning.support.deadline import Deadline
from twin.study.runs import Runs, fly_runs
from twin.study.workers import Task
from twin.world.model import World
from twin.world.orders import Orders, Replanner

# A Dask worker may have several threads. They would gain nothing, and would share the solvers' state.
_ONE_AT_A_TIME = threading.Lock()


class Done(NamedTuple):
    result: Any
    seconds: float  # without compilation
    warnings: list[str]


def perform(task: Task) -> Done:
    with _ONE_AT_A_TIME, _warnings_kept() as warnings:
        clock = Deadline()
        result = task()
        return Done(result, clock.elapsed_s, warnings)


def fly_batch(
    world: World, flights: Sequence[tuple[Orders, Replanner | None]], numbers: range, shares: np.ndarray
) -> list[Runs]:
    """Every plan flies the same runs, so that they pair up wherever a study stops."""
    with _old_objects_frozen():
        return [fly_runs(world, orders, replanner, numbers, shares) for orders, replanner in flights]


@contextmanager
def _old_objects_frozen() -> Iterator[None]:
    """Spares the garbage collector from going through every loaded library again and again."""
    gc.collect(1)
    gc.freeze()
    try:
        yield
    finally:
        gc.collect()  # or the next batch would freeze this one's garbage
        gc.unfreeze()


@contextmanager
def _warnings_kept() -> Iterator[list[str]]:
    """A task's steps are no news, and its warnings go back with its result, to be shown once."""
    loggers = [logging.getLogger(package) for package in ("planning", "twin")]
    before = [(each.handlers, each.propagate) for each in loggers]
    keeper = _Keeper(shown_by=loggers[0].handlers)
    for each in loggers:
        each.handlers, each.propagate = [keeper], False
    try:
        yield keeper.warnings
    finally:
        for each, (handlers, propagate) in zip(loggers, before, strict=True):
            each.handlers, each.propagate = handlers, propagate


class _Keeper(logging.Handler):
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
