"""Cooling, restarts and stopping, around the compiled iterations."""

import math
from itertools import cycle

import numpy as np

from planning.routing.problem import Problem, Routes, SearchTask
from planning.routing.sisr.kernels import advance
from planning.routing.sisr.population import Population
from planning.routing.sisr.state import SisrState, Tally, begin_at, best_routes, by_area, new_state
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
# At these sizes, coolings are short, and most start from a child of two earlier results.
_BRED_CLIENTS = range(20, 151)
# Iterations over the square of the clients, and the first and last temperatures.
_FOUNDING = 0.8, 1.0, 0.02
_RAISING = (0.3, 0.1, 0.02), (0.08, 0.04, 0.01), (0.08, 0.04, 0.01)
_SHORT_STEPS = 8


def default_iterations(problem: Problem) -> int:
    return min(200 * problem.clients**2, 4_000 * problem.clients, 500_000 + 100 * problem.clients)


def _longest_cooling(clients: int) -> int:
    """The iterations beyond which a fresh start gains more than a slower cooling."""
    return max(_AMPLE_ITERATIONS * clients, 25 * clients**2, clients**3 // 6)


def anneal(task: SearchTask) -> Routes:
    problem, nearest, start, fallback, deadline, iterations, seed = task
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
    search = _Annealing(problem, state, tally, start, fallback)
    search.run(iterations, deadline, seed)
    return _renumbered(search.best, old_of)


def _renumbered(routes: Routes, number_of: np.ndarray) -> Routes:
    return [number_of[stops].tolist() for stops in routes]


class _Annealing:
    def __init__(
        self, problem: Problem, state: SisrState, tally: Tally, start: Routes, fallback: Routes
    ) -> None:
        self.problem, self.start, self.best = problem, start, fallback
        self.state, self.tally = state, tally
        self.ruins = cycle(_RUINS)

    def run(self, iterations: int | None, deadline: Deadline, seed: int) -> None:
        left, clients = math.inf if iterations is None else iterations, self.problem.clients
        population, raisings = Population(self.problem, np.random.default_rng(seed)), cycle(_RAISING)
        while left > 0 and not deadline.expired:
            # Until the load has been packed at all, only a long cooling gives the penalty time to work.
            if clients in _BRED_CLIENTS and (self.best or population.offers < 3):
                effort, hot, cold = next(raisings) if population.can_breed else _FOUNDING
                length = int(min(left, effort * clients**2))
                start = population.child() if population.can_breed else self.start
                population.offer(self._cool_briefly(start, length, hot, cold))
            else:
                length = int(min(left, _longest_cooling(clients)))
                self._cool(length, deadline, by_clock=iterations is None)
            left -= length

    def _cool_briefly(self, start: Routes, length: int, hot: float, cold: float) -> Routes:
        state, tally = self.state, self.tally
        self._begin(start)
        leg, tally["penalty_step"] = self._typical_leg(), min(30 / length, 1e-2)
        for step in range(_SHORT_STEPS):
            tally["temperature"] = leg * hot * (cold / hot) ** (step / (_SHORT_STEPS - 1))
            advance(state, tally, (length + step) // _SHORT_STEPS)
            tally["cost"] = state.nodes["leg"].sum()
        return self._noted_best()

    def _cool(self, length: int, deadline: Deadline, by_clock: bool) -> None:
        """One cooling from the start, of this many iterations; `by_clock`, faster if time is short."""
        state, tally, done = self.state, self.tally, 0
        self._begin(self.start)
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
            done += batch
            progress = max(done / length, (deadline.elapsed_s - begun_s) / span_s if span_s else 0)
            budget = done / progress
        self._noted_best()

    def _begin(self, start: Routes) -> None:
        begin_at(self.state, self.tally, start)
        mean_removed, longest_string = next(self.ruins)
        longest = min(longest_string, self.problem.clients / len(self.start))
        self.tally["longest_string"], self.tally["strings"] = longest, 4 * mean_removed / (1 + longest) - 1

    def _tune(self, budget: float, progress: float, leg: float) -> None:
        """Fits the search to a cooling's length: a short one starts cooler, with larger penalty steps."""
        hot = max(_COLD, _HOT * math.sqrt(min(1, budget / (_AMPLE_ITERATIONS * self.problem.clients))))
        self.tally["temperature"] = leg * hot * (_COLD / hot) ** progress
        self.tally["penalty_step"] = min(max(30 / budget, 7e-5), 1e-2)

    def _typical_leg(self) -> float:
        """A length between the mean of all legs, which the depot's may dominate, and that of the others."""
        nodes = self.state.nodes
        legs, places = nodes["leg"], nodes["place"]
        mean = legs.sum() / (self.problem.clients + len(self.start))
        among_clients = legs[(places > 0) & (places[nodes["next"]] > 0)]
        return math.sqrt(mean * among_clients.mean()) if among_clients.any() else mean

    def _back_to_best(self) -> None:
        found = self._noted_best()
        if self.best:
            begin_at(self.state, self.tally, found or self.best)

    def _noted_best(self) -> Routes:
        """The best of this cooling, which is kept if it is the best of all."""
        problem, routes = self.problem, best_routes(self.state, self.tally)
        better = routes and (not self.best or problem.cost(routes) < problem.cost(self.best))
        if better and not problem.overloaded(routes):
            self.best = routes
        return routes
