"""The model that the variants share. z[i]: customer i is served.

serve_once:   sum of x over the links of i == z[i]
enough_room:  sum of capacity y >= sum of demand z; implied, but solvers draw strong cuts from it
"""

from math import fsum

import numpy as np

from planning.mip import Solution
from planning.selection.problem import LinkGraph
from planning.selection.program import Program, Request, scale_of

_MOST_NODES = 1000


class VariantProgram(Program):
    """A model with these rows and no objective yet. Everyone is served, except perhaps the `optional`."""

    def __init__(
        self, network: LinkGraph, optional: np.ndarray | bool = False, *, split: bool = False
    ) -> None:
        super().__init__(network, split=split)
        # A facility that costs nothing and counts towards no cap is simply open.
        self.model.lower[self.y] = (network.opening_cost == 0) & ~(network.counted & network.is_capped)
        self.z = self.model.add_variables(np.zeros(len(network.demand)), lower=np.logical_not(optional))
        customers = np.arange(len(self.z))
        serve_once = (network.customer, self.x, 1), (customers, self.z, -1)
        self.model.add_rows(len(customers), *serve_once, lower=0, upper=0)
        self.add_facilities()
        room = network.usable_capacity
        scale = scale_of(max(room.max(initial=0), network.demand.max(initial=0)))
        enough_room = (0, self.y, room * scale), (0, self.z, -network.demand * scale)
        self.model.add_rows(1, *enough_room, lower=0)

    def keep_weight(self, served: np.ndarray) -> None:
        """Serves as much weight as this, to within the solver's tolerance."""
        free = self.model.lower[self.z] == 0
        if free.any():
            weight = self.network.weight[free] * scale_of(self.network.weight[free].max())
            least = fsum(weight[served[free]]) - 1e-12 * weight.max()
            self.model.add_rows(1, (0, self.z[free], weight), lower=least)

    def values_at(self, shares: np.ndarray) -> np.ndarray:
        values = super().values_at(shares)
        values[self.z] = self.network.served(shares > 0)
        return values

    def solve(self, request: Request, gap: float, start: np.ndarray | None = None) -> Solution:
        if request.has_fixed_effort:
            nodes = min(_MOST_NODES, 1 + request.work // max(1, len(self.x)))
            request = request._replace(node_limit=nodes, frugal=True)
        return super().solve(request, gap, None if request.plain else start)
