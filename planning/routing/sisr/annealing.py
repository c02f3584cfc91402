"""Cooling, restarts and stopping, around the compiled iterations."""

import math
from itertools import cycle

import numpy as np

from planning.routing.problem import Problem, Routes
from planning.routing.sisr.kernels import advance
from planning.routing.sisr.pool import Pool
from planning.routing.sisr.state import State, Tally, begin_at, best_routes, by_area, linked_routes, new_state
from planning.support.deadline import Deadline

_BATCH = 2_000
# Up to this size the matrix is copied with near clients side by side, which the processor reads faster.
_MOST_RENUMBERED = 3_500
# Temperatures, as shares of a typical leg. The hottest needs so many iterations for each client.
_HOT, _COLD = 1.5, 0.04
_AMPLE_ITERATIONS = 600
_GUESSED_PER_S = 100_000  # iterations, until the first batch has been timed
# Clients removed on average, and the longest string. Coolings take turns: long routes need the second.
_RUINS = (10, 10), (15, 25)
# Iterations that may pass with an overload that the highest penalty leaves, before
# the search goes back to its best solution.
_PATIENCE = 20_000
# At these sizes, routes from the cooler part of each cooling are pooled, and combined near the end.
_POOLED_CLIENTS = range(20, 151)
_POOL_FROM, _COMBINE_AT = 0.4, 0.85


def default_iterations(problem: Problem) -> int:
    return min(200 * problem.clients**2, 4_000 * problem.clients, 500_000 + 100 * problem.clients)


def _longest_cooling(clients: int) -> int:
    """Beyond so many iterations, a fresh start gains more than a slower cooling."""
    return max(_AMPLE_ITERATIONS * clients, 25 * clients**2, clients**3 // 6)


def anneal(
    problem: Problem,
    nearest: np.ndarray,
    start: Routes,
    fallback: Routes,
    deadline: Deadline,
    iterations: int | None,
    seed: int,
) -> Routes:
    """The best feasible routes found from `start`, which may be overloaded.

    `fallback` is a feasible solution, or empty if none is known; nothing worse is returned.
    """
    if deadline.expired:
        return fallback
    if iterations is None and deadline.limit_s is None:
        iterations = default_iterations(problem)
    sweep = by_area(problem.distance, np.arange(1, problem.clients + 1))
    old_of = new_of = np.arange(problem.clients + 1)
    if problem.clients <= _MOST_RENUMBERED:
        old_of = np.append(0, sweep)
        new_of = old_of.argsort()
        problem = problem._replace(
            distance=problem.distance[np.ix_(old_of, old_of)], demand=problem.demand[old_of]
        )
    start, fallback = _renumbered(start, new_of), _renumbered(fallback, new_of)
    state, tally = new_state(problem, new_of[nearest[old_of]], new_of[sweep], start, seed)
    search = _Search(problem, state, tally, start, fallback)
    search.run(iterations, deadline)
    return _renumbered(search.best, old_of)


def _renumbered(routes: Routes, number_of: np.ndarray) -> Routes:
    return [number_of[stops].tolist() for stops in routes]


class _Search:
    def __init__(self, problem: Problem, state: State, tally: Tally, start: Routes, fallback: Routes) -> None:
        self.problem, self.start, self.best = problem, start, fallback
        self.state, self.tally = state, tally
        self.ruins = cycle(_RUINS)
        self.pool = Pool(problem) if problem.clients in _POOLED_CLIENTS else None

    def run(self, iterations: int | None, deadline: Deadline) -> None:
        by_clock = iterations is None
        with Deadline(deadline.share_s(_COMBINE_AT if self.pool and by_clock else 1)) as for_coolings:
            coolings = self._cool_repeatedly(iterations, for_coolings)
        if self.pool and self.best and coolings > 1 and not deadline.expired:
            self._note(self.pool.combined(self.best, deadline.remaining_s))
        if by_clock:
            self._cool_repeatedly(None, deadline)

    def _cool_repeatedly(self, iterations: int | None, deadline: Deadline) -> int:
        left, coolings = math.inf if iterations is None else iterations, 0
        while left > 0 and not deadline.expired:
            length = int(min(left, _longest_cooling(self.problem.clients)))
            self._cool(length, deadline, by_clock=iterations is None)
            left, coolings = left - length, coolings + 1
        return coolings

    def _cool(self, length: int, deadline: Deadline, by_clock: bool) -> None:
        """One cooling from the start, of this many iterations; `by_clock`, faster if time is short."""
        state, tally, done = self.state, self.tally, 0
        begin_at(state, tally, self.start)
        self._size_ruins(*next(self.ruins))
        begun_s, span_s = deadline.elapsed_s, deadline.remaining_s if by_clock else None
        budget = min(length, span_s * _GUESSED_PER_S) if span_s else length
        batch, progress, leg = min(_BATCH, max(length // 20, 50)), 0.0, self._typical_leg()
        while done < length and not deadline.expired:
            self._tune(budget, progress, leg)
            advance(state, tally, min(batch, length - done))
            tally["cost"] = state.nodes["leg"].sum()  # drops the rounding errors of the running sum
            at_most = tally["penalty"] == tally["most_penalty"]
            if at_most and tally["iterations"] > tally["feasible_at"] + _PATIENCE:
                self._back_to_best()
            if self.pool and progress > _POOL_FROM:
                self.pool.add(linked_routes(state, "next"))
            done += batch
            progress = max(done / length, (deadline.elapsed_s - begun_s) / span_s if span_s else 0)
            budget = done / progress
        self._note(best_routes(state, tally))

    def _size_ruins(self, mean_removed: int, longest_string: int) -> None:
        longest = min(longest_string, self.problem.clients / len(self.start))
        self.tally["longest_string"], self.tally["strings"] = longest, 4 * mean_removed / (1 + longest) - 1

    def _tune(self, budget: float, progress: float, leg: float) -> None:
        """A cooling of few iterations starts cooler, and moves its penalty in larger steps."""
        hot = max(_COLD, _HOT * math.sqrt(min(1, budget / (_AMPLE_ITERATIONS * self.problem.clients))))
        self.tally["temperature"] = leg * hot * (_COLD / hot) ** progress
        self.tally["penalty_step"] = min(max(30 / budget, 7e-5), 1e-2)

    def _typical_leg(self) -> float:
        """Between the mean of all legs, which the depot's may dominate, and that of the others."""
        nodes = self.state.nodes
        legs, places = nodes["leg"], nodes["place"]
        mean = legs.sum() / (self.problem.clients + len(self.start))
        among_clients = legs[(places > 0) & (places[nodes["next"]] > 0)]
        return math.sqrt(mean * among_clients.mean()) if among_clients.any() else mean

    def _back_to_best(self) -> None:
        found = best_routes(self.state, self.tally)
        self._note(found)
        if self.best:
            begin_at(self.state, self.tally, found or self.best)

    def _note(self, routes: Routes) -> None:
        problem = self.problem
        if self.pool:
            self.pool.add(routes)
        better = routes and (not self.best or problem.cost(routes) < problem.cost(self.best))
        if better and not problem.overloaded(routes):
            self.best = routes
