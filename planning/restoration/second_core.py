"""On a first run, another process compiles the annealer, which takes as long as all other kernels together.

It leaves the result in numba's cache. If it fails, the annealer is compiled when it is called, as usual.
"""

import logging
import multiprocessing
import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from planning.restoration.annealing import anneal
from planning.restoration.bound import mean_time_bound_s
from planning.restoration.checks import checked_problem
from planning.restoration.problem import RestorationProblem
from planning.restoration.tables import new_assignment_state, new_best, new_tour_state
from planning.support.jit import awaits_caching, off_the_clock

# It ends with _exit, as Python would take a second to free the compiler's objects.
_PROGRAM = f"import os, {__name__} as module; module.compile_annealer(); os._exit(0)"

logger = logging.getLogger(__name__)
_compiling: list[subprocess.Popen[bytes]] = []


@contextmanager
def compiling_ahead() -> Iterator[None]:
    """For a block that will call `restore`, and has other work to do first. Workers have no core to spare."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    if cores < 2 or multiprocessing.parent_process() or not awaits_caching(anneal):
        yield
        return
    logger.info("Compiling the search on a second core (first run only)")
    command, nowhere = [sys.executable, "-c", _PROGRAM], subprocess.DEVNULL
    with subprocess.Popen(command, cwd=Path(__file__).parents[2], stdout=nowhere, stderr=nowhere) as process:
        _compiling.append(process)
        try:
            yield
        finally:
            _compiling.clear()
            process.kill()


def wait_for_annealer() -> None:
    """Meanwhile, this core compiles the bound."""
    for process in _compiling:
        if process.poll() is None:
            with off_the_clock():
                mean_time_bound_s(_small_problem(), weight=8.0)
                process.wait()


def _small_problem() -> RestorationProblem:
    from planning.restoration.latency import latency_problem  # it imports the search, which imports this

    return checked_problem(latency_problem(10 + 100 * np.random.default_rng(0).random((9, 9)), uavs=2))


def compile_annealer() -> None:
    problem = _small_problem()
    network, tours = new_assignment_state(problem, 0), new_tour_state(problem.fleet)
    anneal(network, tours, new_best(network, tours), np.ones(1), 0.0, 0.0, 0)
