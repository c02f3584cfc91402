"""What all the integer programs share, and how one is solved.

x[l]: the share of its customer that link l carries. y[j]: facility j is open.

capacity:     sum of demand x over the links of j <= capacity[j] y[j]
open_if_used: x[l] <= y[facility of l]
at_most_p:    sum of y over the facilities that count <= p
"""

from collections.abc import Iterator, Sequence
from math import fsum
from typing import NamedTuple, Self, TypeVar

import numpy as np

from planning.mip import Model, Solution, choose_solver, solve
from planning.mip.model import without_values
from planning.selection.problem import LinkGraph
from planning.support.deadline import Deadline

MOST_ROUNDS = 30

Part = TypeVar("Part")


class Request(NamedTuple):
    """How a model is to be solved."""

    partial: bool
    plain: bool  # one model, from no start
    solver: str
    gap: float
    deadline: Deadline
    work: int = 100_000  # a fixed effort is the root and this many nodes, divided by the links
    node_limit: int | None = None
    frugal: bool = False

    @property
    def has_fixed_effort(self) -> bool:
        return self.partial and self.deadline.limit_s is None

    def with_share(self, share: float) -> Self:
        """The request for one step of several, which gets this share of the time that is left."""
        return self._replace(deadline=self.deadline.part(share))

    def in_turns(self, parts: Sequence[Part]) -> Iterator[tuple[Part, Self]]:
        """Each part with its request: an equal share of the time that is left when its turn comes."""
        return ((part, self.with_share(1 / (len(parts) - done))) for done, part in enumerate(parts))

    def back_end(self, network: LinkGraph) -> str:
        """The solver that takes a model of the whole network."""
        size = len(network.cost) + len(network.capacity) + len(network.demand) * (1 + self.partial) + 2
        return choose_solver(self.solver, size, size)


class Program:
    """The variables x and y, with no rows and no objective yet. Without y, every facility is open."""

    def __init__(self, network: LinkGraph, *, split: bool = False, has_y: bool = True) -> None:
        self.network, self.model = network, Model()
        self.x = self.model.add_variables(np.zeros(len(network.cost)), integer=not split)
        self.y = self.model.add_variables(np.zeros(len(network.capacity) if has_y else 0))

    def add_facilities(self) -> None:
        network, add_rows, x, y = self.network, self.model.add_rows, self.x, self.y
        room = network.usable_capacity
        scale = scale_of(room)
        load = network.facility, x, network.demand[network.customer] * scale[network.facility]
        if not len(y):
            add_rows(len(room), load, upper=room * scale)
            return
        add_rows(len(y), load, (np.arange(len(y)), y, -room * scale), upper=0)  # capacity
        links = np.flatnonzero(self.model.lower[y[network.facility]] == 0)
        rows = np.arange(len(links))
        add_rows(len(rows), (rows, x[links], 1), (rows, y[network.facility[links]], -1), upper=0)
        if network.p is not None and network.is_capped:
            add_rows(1, (0, y[network.counted], 1), upper=network.p)  # at_most_p

    def minimise(self, variables: np.ndarray, costs: np.ndarray) -> float:
        """Sets the objective. Returns the power of 2 that brings it to where solvers' tolerances fit."""
        sizes, scale = np.abs(costs[costs != 0]), 1.0
        if len(sizes):
            scale = float(min(scale_of(np.median(sizes)), 2.0 ** (50 - np.frexp(sizes.max())[1].clip(-900))))
        self.model.cost[variables] = costs * scale
        return scale

    def minimise_cost(self) -> float:
        network = self.network
        return self.minimise(np.append(self.x, self.y), np.append(network.cost, network.opening_cost))

    def values_at(self, shares: np.ndarray) -> np.ndarray:
        """The value of every variable in this solution."""
        values = self.model.lower.clip(0)
        values[self.x] = shares
        if len(self.y):
            values[self.y[self.network.facility[shares > 0]]] = 1
        return values

    def solve(self, request: Request, gap: float, start: np.ndarray | None = None) -> Solution:
        """Solves within the request's limits. `start` holds a share for each link."""
        values = None if start is None else self.values_at(start)
        limits = request.deadline.remaining_s, request.node_limit
        return solve(self.model, request.solver, gap, *limits, values, frugal=request.frugal)

    def solve_unsplit(self, request: Request, gap: float, start: np.ndarray | None = None) -> Solution:
        """Solves again, with a cut, for as long as the solver's tolerance lets it overfill a facility."""
        network = self.network
        for _ in range(MOST_ROUNDS):
            solution = self.solve(request, gap, start)
            if solution.values is None:
                return solution
            used = solution.values[self.x] > 0.5
            overfilled = np.flatnonzero(network.load(used) > network.most_load)
            if not len(overfilled):
                return solution
            for facility in overfilled:
                self._add_cover_cuts(network.customer[used & (network.facility == facility)])
        return without_values("unknown", solution.solver, solution.bound)

    def _add_cover_cuts(self, crowd: np.ndarray) -> None:
        """Forbids each facility that is too small for the crowd to take as many of them or of larger ones."""
        network = self.network
        crowd = crowd[network.demand[crowd] > 0]
        counted = network.demand >= network.demand[crowd].max()
        counted[crowd] = True
        too_small = network.most_load < np.cumsum(network.demand[crowd])[-1]  # summed in the order of `load`
        links = counted[network.customer] & too_small[network.facility]
        facilities, row = np.unique(network.facility[links], return_inverse=True)
        self.model.add_rows(len(facilities), (row, self.x[links], 1), upper=len(crowd) - 1)


def scale_of(size: np.ndarray | float) -> np.ndarray:
    """The power of 2 that brings each size to between 1 and about a million."""
    exponent = np.clip(np.frexp(size)[1], -900, None)
    return 2.0 ** (exponent.clip(1, 20) - exponent)


def may_be_left_out(network: LinkGraph, served: np.ndarray) -> np.ndarray:
    """Marks whom a solution of as much weight may leave out: nobody who outweighs all that this one does."""
    has_link = np.diff(network.first_link) > 0
    return ~has_link | (network.weight <= fsum(network.weight[has_link & ~served]) * (1 + 1e-9))
