"""What every routing method takes and gives."""

import math
from collections.abc import Iterable, Sequence
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from planning.support.checks import check_amount, check_counts, numbers, shaped, within
from planning.support.deadline import Deadline
from planning.support.errors import InputError

Routes = list[list[int]]
Status = Literal["optimal", "feasible", "infeasible", "unknown"]

# Sums of floats depend on their order, so a load may pass the capacity by this share of it.
LOAD_TOLERANCE = 1e-12
LARGEST_VALUE = 1e15


class RoutingResult(NamedTuple):
    routes: Routes  # clients in flying order, the depot left out
    cost: float | None  # None where there is no solution
    status: Status
    bound: float | None = None  # no solution costs less; None where nothing was proved
    solver: str | None = None  # the MIP solver, where one ran
    seconds: float = 0.0  # compilation left out
    reason: str = ""  # why the status is infeasible or unknown


class Problem(NamedTuple):
    distance: np.ndarray  # (n, n), from row to column, 0 on the diagonal; node 0 is the depot
    demand: np.ndarray  # (n,)
    capacity: float
    vehicles: int | None  # exactly this many routes, none empty; None for any number

    @property
    def clients(self) -> int:
        return len(self.demand) - 1

    @property
    def load_limit(self) -> float:
        return self.capacity * (1 + LOAD_TOLERANCE)

    def cost(self, routes: Routes) -> float:
        return math.fsum(self.distance[[0, *stops], [*stops, 0]].sum(dtype=float) for stops in routes)

    def overloaded(self, routes: Routes) -> Routes:
        return [stops for stops in routes if self.demand[stops].sum() > self.load_limit]

    def nearest_clients(self, count: int) -> np.ndarray:
        """(n, at most count): each node's nearest other clients, nearest first."""
        count = min(count, self.clients - 1)
        nearest = np.empty((len(self.demand), count), np.int32)
        never = np.iinfo(np.int32).max if self.distance.dtype == np.int32 else np.inf
        for node, row in enumerate(self.distance):
            away = row.copy()
            away[[0, node]] = never
            # Ties go by number, since the order that a partition leaves depends on the processor.
            close = np.flatnonzero(away <= np.partition(away, count - 1)[count - 1])
            close = close[(close != 0) & (close != node)]
            nearest[node] = close[np.argsort(away[close], kind="stable")[:count]]
        return nearest


class SearchTask(NamedTuple):
    """What a search is given. It returns the best feasible routes that it finds."""

    problem: Problem
    nearest: np.ndarray
    start: Routes  # which may be overloaded
    fallback: Routes  # a feasible solution, or empty if none is known; nothing worse is returned
    deadline: Deadline
    iterations: int | None
    seed: int


def proof_result(
    problem: Problem, best: Routes, bound: float, proved: bool, solver: str | None
) -> RoutingResult:
    """What a method that seeks a proof has found. An infinite bound shows that there is no solution."""
    if best:
        cost = problem.cost(best)
        known = min(bound, cost) if math.isfinite(bound) else None
        return RoutingResult(sorted(best), cost, "optimal" if proved else "feasible", known, solver)
    if bound == math.inf:
        reason = f"The demands cannot be divided among {problem.vehicles} routes. Use more vehicles."
        return RoutingResult([], None, "infeasible", solver=solver, reason=reason)
    reason = "The solver stopped before it found a solution. Use more vehicles, or more time."
    return RoutingResult([], None, "unknown", bound if bound > -math.inf else None, solver, reason=reason)


def checked_problem(
    distance: ArrayLike, demand: ArrayLike, capacity: float, vehicles: int | None, compact: bool = False
) -> Problem:
    """The input as a `Problem`, checked whole, since kernels check no index and no value.

    Distances become float64, except that `compact` leaves an int32 array as it is.
    """
    loads = checked_demand(demand, capacity)
    if len(loads) == 0 or loads[0] != 0:
        raise InputError("demand: node 0 is the depot, so begin with a demand of 0.")
    stays_whole = compact and isinstance(distance, np.ndarray) and distance.dtype == np.int32
    legs = shaped("distance", distance, (len(loads),) * 2, np.int32 if stays_whole else float)
    if legs.diagonal().any():
        legs = legs.copy()
        np.fill_diagonal(legs, 0.0)
    within("distance", legs, LARGEST_VALUE)
    check_counts(vehicles=vehicles)
    return Problem(legs, loads, float(capacity), None if vehicles is None else int(vehicles))


def checked_demand(demand: ArrayLike, capacity: float) -> np.ndarray:
    check_amount("capacity", capacity, may_be_inf=True)
    return numbers("demand", demand, (None,), LARGEST_VALUE)


def linked_routes(first_nodes: Iterable[int], following: Sequence[int], clients: int) -> Routes:
    """The routes from these first nodes, by each node's link. They end at a node that is no client."""
    routes: Routes = []
    for node in first_nodes:
        routes.append([])
        while 0 < node <= clients:
            routes[-1].append(node)
            node = following[node]
    return [stops for stops in routes if stops]
