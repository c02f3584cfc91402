"""Routes met during the search, and the cheapest way to combine them. x[r]: route r is flown.

visit_once: sum of x[r] over the routes with client j == 1
fleet:      sum of x[r] == K, where K is given
"""

import numpy as np

from planning.mip import Model, solve
from planning.routing.problem import Problem, Routes

_MOST_ROUTES = 1_500


class Pool:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.routes: dict[frozenset[int], tuple[float, list[int]]] = {}  # the latest met come last

    def add(self, routes: Routes) -> None:
        for stops in routes:
            if not self.problem.overloaded([stops]):
                key, found = frozenset(stops), (self.problem.cost([stops]), stops)
                self.routes[key] = min(found, self.routes.pop(key, found))
        while len(self.routes) > _MOST_ROUTES:
            del self.routes[next(iter(self.routes))]

    def combined(self, best: Routes, time_limit_s: float | None) -> Routes:
        """A solution made of pooled routes, starting from `best`; empty if none was found."""
        self.add(best)
        costs, routes = zip(*self.routes.values(), strict=True)
        model, vehicles = Model(), self.problem.vehicles
        x = model.add_variables(np.array(costs) * 1_000 / (self.problem.cost(best) or 1.0))
        visits = np.concatenate(routes) - 1, np.repeat(x, [len(stops) for stops in routes]), 1
        model.add_rows(self.problem.clients, visits, lower=1, upper=1)
        if vehicles:
            model.add_rows(1, (0, x, 1), lower=vehicles, upper=vehicles)
        start = (np.arange(len(routes)) >= len(routes) - len(best)).astype(float)
        found = solve(model, solver="highs", gap=1e-6, time_limit_s=time_limit_s, start=start)
        return [] if found.values is None else [routes[at] for at in np.flatnonzero(found.values[x] > 0.5)]
