"""Where tasks are done: in this process, in several on this machine, or on a Dask cluster."""

import logging
import os
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from typing import Any, Protocol

Task = Callable[[], Any]  # it can be pickled, and gives the same result wherever it is called

POLL_S = 0.1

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

        if count > (most := max(2, _cores())):
            logger.warning("--workers %d: using %d, as this machine has no more cores.", count, most)
        with closing(Pool(min(count, most))) as pool:
            yield pool
    else:
        yield ThisProcess()


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
