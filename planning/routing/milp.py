"""The paper's MILP. x[k, a]: UAV k flies arc a = (i, j). u[j]: the load on a route up to and with j.

flow:        each UAV leaves a node as often as it arrives
visit_once:  sum over k and i of x[k, i, j] == 1, for each client j
depart_once: sum over j of x[k, 0, j] == 1, for each UAV
capacity:    sum of q[j] * x[k, i, j] <= Q, for each UAV
load_order:  u[j] - u[i] >= q[j] - Q * (1 - x[k, i, j])      (Miller, Tucker and Zemlin)
light_order: the same with a count of stops for the load, among clients whose q is about 0 (ours)

With no fixed number of routes there is one k, which may depart any number of times, and
load_order alone keeps the capacity.
"""

import math

import numpy as np

from planning.mip import Model, solve
from planning.routing.problem import Problem, Routes, RoutingResult, linked_routes, proof_result
from planning.support.deadline import Deadline
from planning.support.errors import InputError

MOST_BINARIES = 250_000
# Below this share of the capacity, a demand may be lost in the solvers' tolerances.
_LIGHT_SHARE = 1e-3


def check_milp_size(problem: Problem) -> None:
    binaries = problem.clients * (problem.clients + 1) * (problem.vehicles or 1)
    if binaries > MOST_BINARIES:
        raise InputError(
            f"The routing MILP would have {binaries:,} binary variables, and its limit is "
            f"{MOST_BINARIES:,}. Use the VNS."
        )


def solve_milp(problem: Problem, start: Routes, solver: str, gap: float, deadline: Deadline) -> RoutingResult:
    """Solves the MILP, and returns nothing worse than `start`, which is a feasible solution or empty."""
    milp, best = _Formulation(problem, start), start
    while True:
        first = milp.values(start) if start else None
        found = solve(milp.model, solver=solver, gap=gap, time_limit_s=deadline.remaining_s, start=first)
        routes = [] if found.values is None else milp.routes(found.values)
        overloaded = problem.overloaded(routes)
        if not overloaded or deadline.expired:
            break
        for stops in overloaded:
            milp.forbid(stops)
    whole = not overloaded and sum(map(len, routes)) == problem.clients
    if whole and (not start or problem.cost(routes) < problem.cost(start)):
        best = routes
    proved = whole and found.status == "optimal"
    return proof_result(problem, best, found.bound * milp.unit, proved, found.solver)


class _Formulation:
    """The model. Loads are shares of the capacity and lengths are in `unit`, so tolerances fit any scale."""

    def __init__(self, problem: Problem, start: Routes) -> None:
        self.nodes, self.fleet_is_fixed = len(problem.demand), problem.vehicles is not None
        self.tail, self.head = np.nonzero(~np.eye(self.nodes, dtype=bool))
        self.share = np.minimum(problem.demand / (min(problem.capacity, problem.demand.sum()) or 1.0), 1.0)
        self.light = (self.share < _LIGHT_SHARE) & (np.arange(self.nodes) > 0)
        self.unit = 2.0 ** (math.frexp(problem.cost(start) or problem.distance.max())[1] - 10)
        self.model = Model()
        length = problem.distance[self.tail, self.head] / self.unit
        self.x = self.model.add_variables(np.tile(length, (problem.vehicles or 1, 1)))
        self._add_route_rows()
        self.orders = [self._add_order(np.arange(1, self.nodes), self.share)]
        if self.light.sum() > 1:
            self.orders.append(self._add_order(np.flatnonzero(self.light), self.light / self.light.sum()))

    def _add_route_rows(self) -> None:
        model, x, tail, head, nodes = self.model, self.x, self.tail, self.head, self.nodes
        uavs = len(x)
        uav = np.arange(uavs)[:, None]
        flow = (uav * nodes + head, x, 1), (uav * nodes + tail, x, -1)
        model.add_rows(uavs * nodes, *flow, lower=0, upper=0)
        model.add_rows(nodes - 1, (head[head > 0] - 1, x[:, head > 0], 1), lower=1, upper=1)
        if self.fleet_is_fixed:
            model.add_rows(uavs, (uav, x[:, tail == 0], 1), lower=1, upper=1)
            model.add_rows(uavs, (uav, x, self.share[head]), upper=1)

    def _add_order(self, clients: np.ndarray, step: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """A level for each of these clients, at most 1, that rises by its step along every arc among them."""
        level = np.full(self.nodes, -1)
        level[clients] = self.model.add_variables(np.zeros(len(clients)), step[clients], integer=False)
        arcs = np.flatnonzero((level[self.tail] >= 0) & (level[self.head] >= 0))
        tail, head, x = self.tail[arcs], self.head[arcs], self.x[:, arcs]
        row = np.arange(x.size).reshape(x.shape)
        terms = (row, level[head], 1), (row, level[tail], -1), (row, x, -1)
        self.model.add_rows(x.size, *terms, lower=np.tile(step[head] - 1, len(x)))
        return level, step

    def forbid(self, stops: list[int]) -> None:
        """Rule out one route for all these clients: an overload within the solver's tolerance."""
        inside = np.isin(self.tail, stops) & np.isin(self.head, stops)
        self.model.add_rows(1, (0, self.x[:, inside], 1), upper=len(stops) - 2)

    def values(self, routes: Routes) -> np.ndarray:
        values = np.zeros(self.model.variable_count)
        for number, stops in enumerate(routes):
            tail, head = np.array([0, *stops]), np.array([*stops, 0])
            arcs = tail * (self.nodes - 1) + head - (head > tail)
            values[self.x[number if self.fleet_is_fixed else 0, arcs]] = 1
            for level, step in self.orders:
                counted = [stop for stop in stops if level[stop] >= 0]
                values[level[counted]] = np.minimum(np.cumsum(step[counted]), 1)
        return values

    def routes(self, values: np.ndarray) -> Routes:
        flown = (values[self.x] > 0.5).any(axis=0)
        following = np.zeros(self.nodes, int)
        following[self.tail[flown]] = self.head[flown]
        return linked_routes(self.head[flown & (self.tail == 0)].tolist(), following.tolist(), self.nodes - 1)
