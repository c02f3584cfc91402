"""Where tasks are done: in this process, in several on this machine, or on a Dask cluster."""

import logging
import os
from collections.abc import Iterator
from contextlib import closing, contextmanager

from twin.study.workers.interface import ThisProcess, Workers

logger = logging.getLogger(__name__)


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
