"""The rows that the models share.

x[l]: the share of its customer that link l carries. y[j]: facility j is open. z[i]: customer i is served.

serve_once:   sum of x over the links of i == z[i]
capacity:     sum of demand x over the links of j <= capacity[j] y[j]
open_if_used: x[l] <= y[facility of l]
at_most_p:    sum of y over the facilities that count <= p
enough_room:  sum of capacity y >= sum of demand z; implied, but solvers draw strong cuts from it
"""

from math import fsum

import numpy as np

from planning.mip import Model, Solution, solve
from planning.selection.ilp import scale_of, within_capacity
from planning.selection.problem import LinkGraph
from planning.selection.solving import Request

_MOST_NODES = 1000


class Program:
    """A model with these rows and no objective yet. Everyone is served, except perhaps the `optional`."""

    def __init__(
        self, network: LinkGraph, optional: np.ndarray | bool = False, *, split: bool = False
    ) -> None:
        self.network, self.model = network, Model()
        self.x = self.model.add_variables(np.zeros(len(network.cost)), integer=not split)
        is_free = (network.opening_cost == 0) & ~(network.counted & network.is_capped)
        self.y = self.model.add_variables(np.zeros(len(network.capacity)), lower=is_free)
        self.z = self.model.add_variables(np.zeros(len(network.demand)), lower=np.logical_not(optional))
        customers = np.arange(len(self.z))
        serve_once = (network.customer, self.x, 1), (customers, self.z, -1)
        self.model.add_rows(len(customers), *serve_once, lower=0, upper=0)
        self._add_facilities(is_free)

    def _add_facilities(self, is_free: np.ndarray) -> None:
        network, add_rows, x, y = self.network, self.model.add_rows, self.x, self.y
        room = network.usable_capacity
        scale = scale_of(room)
        load = network.facility, x, network.demand[network.customer] * scale[network.facility]
        add_rows(len(y), load, (np.arange(len(y)), y, -room * scale), upper=0)  # capacity
        links = np.flatnonzero(~is_free[network.facility])
        rows = np.arange(len(links))
        add_rows(len(rows), (rows, x[links], 1), (rows, y[network.facility[links]], -1), upper=0)
        if network.p is not None and network.is_capped:
            add_rows(1, (0, y[network.counted], 1), upper=network.p)  # at_most_p
        scale = scale_of(max(room.max(initial=0), network.demand.max(initial=0)))
        add_rows(1, (0, y, room * scale), (0, self.z, -network.demand * scale), lower=0)  # enough_room

    def minimise(self, variables: np.ndarray, costs: np.ndarray) -> float:
        """Sets the objective. Returns the factor by which the solver's figures are scaled."""
        sizes = np.abs(costs[costs != 0])
        scale = min(scale_of(np.median(sizes)), 2.0**30 * scale_of(sizes.max())) if len(sizes) else 1.0
        self.model.cost[variables] = costs * scale
        return float(scale)

    def keep_weight(self, served: np.ndarray) -> None:
        """Serves as much weight as this, to within the solver's tolerance."""
        free = self.model.lower[self.z] == 0
        if free.any():
            weight = self.network.weight[free] * scale_of(self.network.weight[free].max())
            least = fsum(weight[served[free]]) - 1e-12 * weight.max()
            self.model.add_rows(1, (0, self.z[free], weight), lower=least)

    def values_at(self, shares: np.ndarray) -> np.ndarray:
        values = self.model.lower.copy()
        values[self.x] = shares
        values[self.y[self.network.facility[shares > 0]]] = 1
        values[self.z] = self.network.served(shares > 0)
        return values

    def solve(self, request: Request, gap: float, start: np.ndarray | None = None) -> Solution:
        """Solves within the request's limits. `start` holds a share for each link."""
        nodes = (
            min(_MOST_NODES, 1 + request.work // max(1, len(self.x))) if request.has_fixed_effort else None
        )
        values = None if start is None or request.plain else self.values_at(start)
        limit_s, frugal = request.deadline.remaining_s, request.has_fixed_effort
        return solve(self.model, request.solver, gap, limit_s, nodes, values, frugal=frugal)

    def solve_unsplit(self, request: Request, gap: float, start: np.ndarray | None = None) -> Solution:
        return within_capacity(self.model, self.network, self.x, lambda: self.solve(request, gap, start))


def may_be_left_out(network: LinkGraph, served: np.ndarray) -> np.ndarray:
    """Marks whom a solution of as much weight may leave out: nobody who outweighs all that this one does."""
    has_link = np.diff(network.first_link) > 0
    return ~has_link | (network.weight <= fsum(network.weight[has_link & ~served]) * (1 + 1e-9))
