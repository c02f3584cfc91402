"""The annealer takes as long to compile as all other kernels together, so it gets a core of its own."""

import logging
from contextlib import AbstractContextManager, nullcontext

import numpy as np

from planning.restoration.annealing import anneal
from planning.restoration.bound import mean_time_bound_s
from planning.restoration.checks import checked_problem
from planning.restoration.problem import RestorationProblem
from planning.restoration.routes import latency_problem
from planning.restoration.tables import new_assignment_state, new_best, new_tour_state
from planning.support.jit import has_second_core, is_missing_from_cache, on_second_core

logger = logging.getLogger(__name__)


def compiling_ahead() -> AbstractContextManager[None]:
    """For a block that will call `restore`, and has other work to do first."""
    if not (has_second_core() and is_missing_from_cache(anneal)):
        return nullcontext()
    logger.info("Compiling the search on a second core (first run only)")
    return on_second_core(compile_annealer, while_waiting=_compile_bound)


def compile_annealer() -> None:
    problem = _small_problem()
    network, tours = new_assignment_state(problem, 0), new_tour_state(problem.fleet)
    anneal(network, tours, new_best(network, tours), np.ones(1), 0.0, 0.0, 0)


def _compile_bound() -> None:
    mean_time_bound_s(_small_problem(), weight=8.0)


def _small_problem() -> RestorationProblem:
    return checked_problem(latency_problem(10 + 100 * np.random.default_rng(0).random((9, 9)), uavs=2))
