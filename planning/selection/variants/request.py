"""What a model is asked for, what it answers, and what it asks of the paper's model in turn."""

from dataclasses import replace
from math import inf
from typing import NamedTuple, Self

import numpy as np

from planning.mip import choose_solver
from planning.selection import solving
from planning.selection.problem import LinkGraph, Links, SelectionProblem, SelectionResult
from planning.support.deadline import Deadline


class Request(NamedTuple):
    partial: bool
    plain: bool  # one model, from no start
    solver: str
    gap: float
    deadline: Deadline
    work: int = 100_000  # a fixed effort is the root and this many nodes, divided by the links

    @property
    def has_fixed_effort(self) -> bool:
        return self.partial and self.deadline.limit_s is None

    def with_share(self, share: float) -> Self:
        """For one step of several."""
        return self._replace(deadline=Deadline(self.deadline.share_s(share)))

    def back_end(self, network: LinkGraph) -> str:
        """The one that takes a model of the whole network."""
        size = len(network.cost) + len(network.capacity) + len(network.demand) * (1 + self.partial) + 2
        return choose_solver(self.solver, size, size)


def answer(
    network: LinkGraph, used: np.ndarray, objective: float, bound: float, reason: str, request: Request
) -> SelectionResult:
    """Optimal, unless there is a reason."""
    assignment = np.full(len(network.demand), -1)
    assignment[network.customer[used]] = network.facility[used]
    return SelectionResult(
        status="feasible" if reason else "optimal",
        objective=float(objective),
        bound=float(bound),
        solver=request.solver,
        open=np.unique(network.facility[used]),
        assignment=assignment,
        seconds=request.deadline.elapsed_s,
        reason=reason,
    )


def no_answer(network: LinkGraph, bound: float, reason: str, request: Request) -> SelectionResult:
    """Infeasible where the bound is infinite, and otherwise unknown."""
    nobody = answer(network, np.zeros(len(network.cost), dtype=bool), inf, bound, reason, request)
    return nobody._replace(status="infeasible" if bound == inf else "unknown")


def only(network: LinkGraph, kept: np.ndarray) -> LinkGraph:
    """With these links alone. Customers and facilities keep their numbers."""
    return replace(
        network, customer=network.customer[kept], facility=network.facility[kept], cost=network.cost[kept]
    )


def as_problem(network: LinkGraph) -> SelectionProblem:
    links = Links(network.customer, network.facility, network.cost)
    return SelectionProblem(
        network.demand,
        network.capacity,
        network.opening_cost,
        links,
        weight=network.weight,
        p=network.p,
        already_open=~network.counted,
    )


def links_of(network: LinkGraph, assignment: np.ndarray) -> np.ndarray:
    return assignment[network.customer] == network.facility


def greedy(network: LinkGraph) -> np.ndarray:
    """Each customer's facility or -1, found with no search."""
    return solving.most_weight(as_problem(network), solver="highs", time_limit_s=0)


def unsplit(network: LinkGraph, request: Request) -> SelectionResult:
    """The most weight, unsplit, and then the least cost."""
    return solving.select(
        as_problem(network),
        partial=True,
        method="ilp" if request.plain else "auto",
        solver=request.solver,
        gap=request.gap,
        time_limit_s=request.deadline.remaining_s,
    )
