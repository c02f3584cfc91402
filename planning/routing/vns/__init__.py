"""The paper's variable neighbourhood search: set-up, cooling and stopping around the compiled loops."""

import math
from itertools import pairwise

import numpy as np

from planning.routing.problem import Problem, Routes, SearchTask, linked_routes
from planning.routing.vns.kernels import EVERY, NODE, TALLY, Arrays, advance, refresh

_NEAR_CLIENTS = 12
_WORK_PER_BATCH = 200_000
# Temperatures, as shares of the start's mean leg.
_HOT, _COLD = 0.3, 0.01
# Iterations that may pass with an overload kept, before the search goes back to its best solution.
_PATIENCE = 1_000


def default_iterations(problem: Problem) -> int:
    return min(160 * problem.clients, 4_000 + 20 * problem.clients, 30_000)


def search(task: SearchTask, only_repair: bool) -> Routes:
    """An iteration is a shake and a descent. With `only_repair`, the first feasible find ends the search."""
    problem, nearest, start, fallback, deadline, iterations, seed = task
    if iterations is None and (deadline.limit_s is None or only_repair):
        iterations = default_iterations(problem)
    state, rng = VnsState(problem, nearest, start), np.random.default_rng(seed)
    tally = state.tally
    fallback_cost = tally["best_cost"] = problem.cost(fallback) if fallback else math.inf
    mean_leg = problem.cost(start) / (problem.clients + len(start))
    last, feasible_at = 2**62 if iterations is None else min(iterations, 2**62), 0

    def best() -> Routes:
        return state.routes("best_next") if tally["best_cost"] < fallback_cost else fallback

    while tally["iterations"] <= last and not deadline.expired:
        by_clock = iterations is None and deadline.limit_s
        progress = deadline.elapsed_s / by_clock if by_clock else tally["iterations"] / (last + 1)
        tally["temperature"] = mean_leg * _HOT * (_COLD / _HOT) ** progress
        advance(state.arrays, tally, rng, last, _WORK_PER_BATCH)
        if only_repair and tally["best_cost"] < fallback_cost:
            break
        if tally["kept_excess"] == 0:
            feasible_at = tally["iterations"]
        elif tally["iterations"] > feasible_at + _PATIENCE and tally["best_cost"] < math.inf:
            state.begin_at(best())
    # A large problem may still be in its first descent.
    current = state.routes("next")
    if deadline.expired and problem.cost(current) < tally["best_cost"] and not problem.overloaded(current):
        return current
    return best()


class VnsState:
    """The arrays that the kernels work on."""

    def __init__(self, problem: Problem, nearest: np.ndarray, routes: Routes) -> None:
        self.problem, size = problem, len(problem.demand)
        spare_routes = 2 + len(routes) // 20 if problem.vehicles is None else 0
        self.nodes = np.zeros(size + 2 * (len(routes) + spare_routes), NODE)
        self.nodes["place"][:size], self.nodes["demand"][:size] = np.arange(size), problem.demand
        self.starts = range(size, len(self.nodes), 2)
        near = nearest[:, :_NEAR_CLIENTS].copy()
        self.arrays = Arrays(self.nodes, problem.distance, near, np.zeros(size, np.int64))
        self.tally = tally = np.zeros(1, TALLY)[0]
        tally["first_start"], tally["keep_routes"] = size, problem.vehicles is not None
        tally["limit"] = min(problem.load_limit, 2 * problem.demand.sum())
        length = problem.cost(routes) or problem.distance.max() or 1.0
        # The penalty starts high, so that the first descent leaves no overloads all over a large problem.
        tally["penalty"] = penalty = 100 * length / (problem.demand.sum() or 1.0)
        tally["least_penalty"], tally["most_penalty"] = penalty / 10_000, penalty * 100
        # Above the rounding of the running sums, penalty included, so that no descent goes in circles.
        tally["epsilon"] = 1e-10 * length + 1e-13 * problem.distance.max()
        self.begin_at(routes)

    def begin_at(self, routes: Routes) -> None:
        """Start a descent from these routes, and keep its result whatever it costs."""
        nodes, clients = self.nodes, self.problem.clients
        for number, start in enumerate(self.starts):
            stops = routes[number] if number < len(routes) else []
            for tail, head in pairwise([start, *stops, start + 1]):
                nodes["next"][tail] = head
            # An end leads to itself, so that a link can be followed from any node.
            nodes["start"][start], nodes["next"][start + 1] = start, start + 1
            refresh(nodes, self.problem.distance, start)
        nodes["unsearched"][1 : clients + 1] = EVERY
        self.arrays.awake[:clients] = np.arange(1, clients + 1)
        self.tally["awake"], self.tally["kept_cost"], self.tally["kept_excess"] = clients, math.inf, 0.0

    def routes(self, link: str) -> Routes:
        following = self.nodes[link].tolist()
        return linked_routes([following[start] for start in self.starts], following, self.problem.clients)
