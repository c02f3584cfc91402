"""What every kind of workers offers, and the simplest kind: this process alone."""

from collections.abc import Callable
from typing import Any, Protocol

Task = Callable[[], Any]  # it can be pickled, and gives the same result wherever it is called

POLL_S = 0.1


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
