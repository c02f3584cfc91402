"""Workers on a Dask cluster. A task carries all that it needs, so they read none of the user's files."""

import logging
import pickle
import re
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

from planning import __version__
from planning.support.errors import InputError
from planning.support.text import revealed
from twin.study.workers import POLL_S, Task, WorkersLostError

_ADDRESS = re.compile(r"(?:(?:tcp|tls)://)?(?:[\w.-]+|\[[0-9a-fA-F:.]+\]):(\d{1,5})", re.ASCII)
_CONNECT_S = 4.0
_COUNT_EVERY_S = 2.0
_PATIENCE_S = 30.0  # for a cluster whose last worker has gone
_TASKS_A_WORKER = 2  # the next one is there when the last one ends

logger = logging.getLogger(__name__)


class Cluster:
    """Dask itself does a dead worker's tasks again."""

    def __init__(self, client: Any, flag: str, workers: int) -> None:
        self.capacity = _TASKS_A_WORKER * workers
        self._client, self._flag = client, flag
        self._executor = client.get_executor(pure=False)
        self._busy: dict[Future[Any], Task] = {}
        self._counted_s = self._staffed_s = time.monotonic()

    def start(self, task: Task) -> None:
        with _lost_on_failure():
            self._busy[self._executor.submit(_remote_call(), __version__, pickle.dumps(task))] = task

    def finished(self) -> list[tuple[Task, Any]]:
        done, _ = wait(self._busy, POLL_S, FIRST_COMPLETED)
        if time.monotonic() - self._counted_s > _COUNT_EVERY_S:
            self._count_workers()
        return [(self._busy.pop(future), self._result(future)) for future in done]

    def _result(self, future: Future[Any]) -> Any:
        with _lost_on_failure():
            version, answer = future.result()
        _check_version(self._flag, "a worker that has joined since the start", version)
        return pickle.loads(answer)

    def _count_workers(self) -> None:
        with _lost_on_failure():
            workers = len(self._client.nthreads())
        self._counted_s = time.monotonic()
        if workers:
            self.capacity, self._staffed_s = _TASKS_A_WORKER * workers, self._counted_s
        elif self._counted_s - self._staffed_s > _PATIENCE_S:
            raise WorkersLostError("The cluster has no workers left")


@contextmanager
def open_cluster(address: str) -> Iterator[Cluster]:
    flag = f"--scheduler {revealed(address)}"
    if not (parts := _ADDRESS.fullmatch(address)) or not 0 < int(parts[1]) < 2**16:
        raise InputError(f"{flag}: not an address. Give what `dask scheduler` prints, as in tcp://HOST:8786.")
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            f"{flag}: Dask is not installed. Run `pip install '.[cluster]'` in the project's folder, "
            "or use --workers."
        ) from None
    with _dask_silenced():
        try:
            client = Client(address, timeout=_CONNECT_S, set_as_default=False)
        except Exception:  # Dask has many kinds, depending on what is at that port
            raise InputError(
                f"{flag}: cannot reach a Dask scheduler there. Check the address, and that "
                "`dask scheduler` is running."
            ) from None
        try:
            yield Cluster(client, flag, _checked_workers(client, flag))
        finally:
            with suppress(Exception):
                client.close(timeout=_CONNECT_S)


def _checked_workers(client: Any, flag: str) -> int:
    try:
        client.wait_for_workers(1, timeout=_CONNECT_S)
    except TimeoutError:
        raise InputError(f"{flag}: the cluster has no workers. Start some with `dask worker`.") from None
    try:
        answers = client.run(_remote_call(), __version__, None, callback_timeout=_PATIENCE_S)
    except Exception as error:
        raise InputError(
            f"{flag}: the workers cannot be asked for their version ({revealed(repr(error))}). "
            "Give them the same Python and Dask as here."
        ) from None
    for worker, (version, _) in answers.items():
        _check_version(flag, f"the worker at {revealed(worker)}", version)
    logger.info("Workers on the cluster: %d", len(answers))
    return max(1, len(answers))


def _check_version(flag: str, worker: str, version: str | None) -> None:
    if version != __version__:
        has = "no recovery-twin" if version is None else f"recovery-twin {revealed(version)}"
        raise InputError(f"{flag}: {worker} has {has}. Install version {__version__} there, and restart it.")


def _remote_call() -> Callable[[str, bytes | None], tuple[str | None, bytes | None]]:
    """A nested function travels as code, so that a machine without this package can still answer."""

    def recovery_twin(wanted: str, task: bytes | None) -> tuple[str | None, bytes | None]:
        try:
            from planning import __version__ as version
        except ImportError:
            return None, None
        return version, pickle.dumps(pickle.loads(task)()) if task and version == wanted else None

    return recovery_twin


@contextmanager
def _lost_on_failure() -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        raise WorkersLostError(f"The cluster has failed ({revealed(repr(error))[:200]})") from None


@contextmanager
def _dask_silenced() -> Iterator[None]:
    """It would log tracebacks for failures that are handled here."""
    with warnings.catch_warnings(), ExitStack() as restore:
        warnings.filterwarnings("ignore", "Sending large graph")
        for each in map(logging.getLogger, ("distributed", "distributed.client", "tornado")):
            restore.callback(each.setLevel, each.level)
            each.setLevel(logging.CRITICAL + 1)
        yield
