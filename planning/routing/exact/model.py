"""The two-index model. x[i, j]: how often the leg between i and j is flown, by any UAV.

degree:    two legs meet at each client, and 2 K at the depot where K is given
capacity:  at most |S| - r(S) legs lie inside S, for each set S of clients found so far
sides:     for two routes, where asked: a leg joins clients of one route, and each route's load fits

With symmetric distances a leg has no direction, and one at the depot may be flown twice, out and back.
Otherwise each direction is a leg, and `degree` counts those that leave and those that arrive.
"""

import math

import numpy as np

from planning.mip import Model, solve
from planning.routing.exact.cuts import load_shares, routes_needed
from planning.routing.problem import Problem, Routes

_TOLERANCE = 1e-6


class CutRelaxation:
    """The legs still in play and the cuts so far. Lengths are in `unit`, so that tolerances fit any scale."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.share = problem, load_shares(problem)
        self.directed = not np.array_equal(problem.distance, problem.distance.T)
        possible = problem.demand[:, None] + problem.demand <= problem.load_limit
        np.fill_diagonal(possible, False)
        self.tail, self.head = np.nonzero(possible if self.directed else np.triu(possible))
        self.sets = np.ones((1, problem.clients), bool)
        self.needed = routes_needed(self.sets @ self.share)
        self.has_sides = False
        self.rescale(problem.distance.max())

    @property
    def length(self) -> np.ndarray:
        return self.problem.distance[self.tail, self.head]

    def rescale(self, cost: float) -> None:
        self.unit = 2.0 ** (math.frexp(cost)[1] - 10)

    def keep_legs(self, kept: np.ndarray) -> None:
        self.tail, self.head = self.tail[kept], self.head[kept]

    def add_cuts(self, sets: np.ndarray, least_routes: int = 1) -> None:
        self.sets = np.concatenate([self.sets, sets])
        self.needed = np.append(self.needed, np.maximum(least_routes, routes_needed(sets @ self.share)))

    def drop_slack_cuts(self, values: np.ndarray, most_slack: float) -> None:
        inside = ((self.sets @ self.between_clients(values)) * self.sets).sum(axis=1) / 2
        kept = self.sets.sum(axis=1) - self.needed - inside <= most_slack
        self.sets, self.needed = self.sets[kept], self.needed[kept]

    def model(self, integer: bool) -> Model:
        model, clients = Model(), self.problem.clients
        most = 1 if self.directed else 1 + (self.tail == 0)
        x = model.add_variables(self.length / self.unit, upper=most, integer=integer)
        fleet = self.problem.vehicles
        lower, upper = (np.append(count, np.ones(clients)) for count in (fleet or 1, fleet or clients))
        if self.directed:
            for end in (self.tail, self.head):
                model.add_rows(clients + 1, (end, x, 1), lower=lower, upper=upper)
        else:
            ends = (self.tail, x, 1), (self.head, x, 1)
            model.add_rows(clients + 1, *ends, lower=2 * lower, upper=2 * upper)
        self._add_capacity_rows(model)
        if integer and self.has_sides:
            self._add_sides(model)
        return model

    def _add_sides(self, model: Model) -> None:
        """Of two routes, y[i] says which one client i is on; the heaviest client is on the first."""
        upper = np.arange(len(self.share)) != self.share.argmax()
        y = model.add_variables(np.zeros(len(self.share)), upper=upper)
        leg = np.flatnonzero((self.tail > 0) & (self.head > 0))
        row, tail, head = np.arange(len(leg)), y[self.tail[leg] - 1], y[self.head[leg] - 1]
        for sign in (1, -1):
            model.add_rows(len(leg), (row, leg, 1), (row, tail, sign), (row, head, -sign), upper=1)
        model.add_rows(1, (0, y, self.share), lower=self.share.sum() - 1, upper=1)

    def start(self, routes: Routes) -> np.ndarray:
        """A value for every variable of the MIP."""
        if not self.has_sides:
            return self.values(routes)
        first = next(stops for stops in routes if self.share.argmax() + 1 in stops)
        return np.append(self.values(routes), ~np.isin(np.arange(1, len(self.share) + 1), first))

    def _add_capacity_rows(self, model: Model) -> None:
        """Adds a row for each cut. By the degrees, a large set's can be written on the fewer other nodes."""
        large = 2 * self.sets.sum(axis=1) > self.problem.clients + 2
        side = np.pad(self.sets ^ large[:, None], ((0, 0), (1, 0)))
        row, leg = np.nonzero(side[:, self.tail] & side[:, self.head])
        at_depot = np.flatnonzero((self.tail == 0) | (self.head == 0))
        half = side[large][:, (self.tail + self.head)[at_depot]] - 0.5
        terms = (row, leg, 1), (np.flatnonzero(large)[:, None], at_depot, half)
        model.add_rows(len(side), *terms, upper=side.sum(axis=1) - self.needed)

    def least_cost_with_each_leg(self, time_limit_s: float | None) -> np.ndarray:
        """Bounds from the LP's reduced costs. They hold for any prices, however well the dual was solved."""
        lp = self.model(integer=False)
        matrix = lp.matrix().tocoo()
        has_floor = np.isfinite(lp.row_lower)
        floor = np.where(has_floor, lp.row_lower, 0.0)
        dual = Model()
        up = dual.add_variables(-floor, upper=np.where(has_floor, np.inf, 0.0), integer=False)
        down = dual.add_variables(lp.row_upper, upper=np.inf, integer=False)
        at_most = dual.add_variables(lp.upper, upper=np.inf, integer=False)
        terms = (matrix.col, up[matrix.row], matrix.data), (matrix.col, down[matrix.row], -matrix.data)
        dual.add_rows(len(at_most), *terms, (np.arange(len(at_most)), at_most, -1), upper=lp.cost)
        prices = solve(dual, solver="highs", time_limit_s=time_limit_s).values
        if prices is None:
            return self.length
        price = prices[up] - prices[down]
        price = np.where(has_floor, price, np.minimum(price, 0.0))
        reduced = lp.cost - matrix.T @ price
        bound = price @ np.where(price > 0, floor, lp.row_upper) + np.minimum(reduced, 0.0) @ lp.upper
        return (bound + np.maximum(reduced, 0.0) - _TOLERANCE) * self.unit

    def between_clients(self, values: np.ndarray) -> np.ndarray:
        flown = np.zeros_like(self.problem.distance)
        flown[self.tail, self.head] = values[: len(self.tail)]
        return (flown + flown.T)[1:, 1:]

    def values(self, routes: Routes) -> np.ndarray:
        flown = np.zeros_like(self.problem.distance)
        for stops in routes:
            flown[[0, *stops], [*stops, 0]] += 1
        return (flown if self.directed else flown + flown.T)[self.tail, self.head]

    def routes_and_loops(self, values: np.ndarray) -> tuple[Routes, Routes]:
        """The cycles of a whole solution: those through the depot, and those that miss it."""
        onward: list[list[int]] = [[] for _ in self.problem.demand]
        for leg in np.repeat(np.arange(len(self.tail)), values[: len(self.tail)].astype(int)):
            onward[self.tail[leg]].append(int(self.head[leg]))
            if not self.directed:
                onward[self.head[leg]].append(int(self.tail[leg]))
        routes: Routes = []
        loops: Routes = []
        for first, unflown in enumerate(onward):
            while unflown:
                cycle = [first]
                while len(cycle) == 1 or cycle[-1] != first:
                    cycle.append(onward[cycle[-1]].pop(0))
                    if not self.directed:
                        onward[cycle[-1]].remove(cycle[-2])
                (loops if first else routes).append(cycle[1:] if first else cycle[1:-1])
        return routes, loops
