"""Prove routes optimal: solve a relaxation, add the capacity cuts that it breaks, and solve again.

The LP is cut first, as that is cheap. Its reduced costs then rule out most legs, and the MIP is cut
until its optimum is a real solution. Every model on the way is a relaxation, so every bound is true.
"""

import math

import numpy as np

from planning.mip import Solution, solve
from planning.routing.exact.cuts import broken_sets
from planning.routing.exact.model import CutRelaxation
from planning.routing.exact.pairs import MOST_PAIR_CLIENTS, best_pair
from planning.routing.problem import Problem, Routes, RoutingResult, proof_result
from planning.routing.vns import default_iterations
from planning.support.deadline import Deadline
from planning.support.errors import InputError

MOST_CLIENTS = 200

_QUICK_CLIENTS = 40
_CUTS_PER_ROUND = 60
# After this many overloaded MIP solutions, a problem of two routes gets stronger means.
_PLAIN_OVERLOADS = 2
_MOST_SLACK = 0.5
# The LP is left once this many rounds together have raised its bound by less than this share.
_STALL_ROUNDS, _STALL_SHARE = 6, 1e-5
# A fixed effort, counted in the matrix entries of the models solved. A MIP counts many times over.
_FIXED_WORK, _MIP_WEIGHT = 4_000_000, 30
_QUICK_NODES, _LARGE_NODES = 5_000, 500
_ROUNDING = 1e-9


def check_exact_size(problem: Problem) -> None:
    if problem.clients > MOST_CLIENTS:
        raise InputError(
            f"There are {problem.clients:,} clients, and the exact method takes at most {MOST_CLIENTS}. "
            "Use the default method."
        )


def start_iterations(problem: Problem) -> int:
    """How long the VNS seeks a start: briefly for small problems, which are proved sooner than it ends."""
    return 10 * problem.clients if problem.clients <= _QUICK_CLIENTS else default_iterations(problem)


def solve_exact(
    problem: Problem, start: Routes, solver: str, gap: float, deadline: Deadline, fixed_effort: bool
) -> RoutingResult:
    """Seeks a proof, and returns nothing worse than `start`, which is a feasible solution or empty."""
    proof = _Proof(problem, solver, gap, deadline, fixed_effort)
    if start:
        proof.offer(start)
    proof.cut_lp()
    proof.drop_dear_legs()
    proof.cut_mip()
    return proof_result(problem, proof.best, min(proof.bound, proof.cost), proof.is_proved, proof.last_solver)


class _Proof:
    def __init__(
        self, problem: Problem, solver: str, gap: float, deadline: Deadline, fixed_effort: bool
    ) -> None:
        self.problem, self.solver, self.gap, self.deadline = problem, solver, gap, deadline
        self.relaxation = CutRelaxation(problem)
        self.work_left = _FIXED_WORK if fixed_effort else math.inf
        nodes = _QUICK_NODES if problem.clients <= _QUICK_CLIENTS else _LARGE_NODES
        self.node_limit = nodes if fixed_effort else None
        self.best: Routes = []
        self.cost, self.bound = math.inf, 0.0
        self.last_solver: str | None = None

    @property
    def is_proved(self) -> bool:
        return self.bound >= (self.cost * (1 - self.gap - _ROUNDING) if self.best else math.inf)

    @property
    def goes_on(self) -> bool:
        return not self.is_proved and not self.deadline.expired and self.work_left > 0

    def offer(self, routes: Routes) -> None:
        cost, relaxation = self.problem.cost(routes), self.relaxation
        if cost >= self.cost:
            return
        if cost < 8 * relaxation.unit:
            self.bound = 0.0  # it was proved at a scale too coarse for this cost
        self.best, self.cost = routes, cost
        relaxation.rescale(cost)
        relaxation.keep_legs(relaxation.length <= cost)

    def cut_lp(self) -> None:
        bounds: list[float] = []
        while self.goes_on:
            found = self._solve(integer=False)
            if found.values is None or self.is_proved:
                return
            if bounds and self.bound > bounds[-1] * (1 + _STALL_SHARE):
                self.relaxation.drop_slack_cuts(found.values, _MOST_SLACK)
            bounds.append(self.bound)
            earlier = bounds[-1 - _STALL_ROUNDS] if len(bounds) > _STALL_ROUNDS else -math.inf
            stalled = self.bound <= earlier * (1 + _STALL_SHARE)
            if not self._separate(found.values) or stalled:
                return

    def drop_dear_legs(self) -> None:
        if self.best and self.goes_on:
            least = self.relaxation.least_cost_with_each_leg(self.deadline.remaining_s)
            self.relaxation.keep_legs((least <= self.cost) | (self.relaxation.values(self.best) > 0))

    def cut_mip(self) -> None:
        overloads = 0
        while self.goes_on:
            unit = self.relaxation.unit
            found = self._solve(integer=True)
            if found.values is None:
                return
            routes, loops = self.relaxation.routes_and_loops(found.values)
            overloaded = self.problem.overloaded(routes)
            if loops or overloaded:
                self.relaxation.add_cuts(self._masks(loops))
                self.relaxation.add_cuts(self._masks(overloaded), least_routes=2)
                self._separate(found.values)
                overloads += bool(overloaded)
            else:
                self.offer(routes)
                if found.status == "optimal" and self.relaxation.unit == unit:
                    self.bound = max(self.bound, self.cost * (1 - self.gap))
                    return
            if found.status != "optimal":
                return
            if self.problem.vehicles == 2 and overloads >= _PLAIN_OVERLOADS and self.goes_on:
                self._divide_in_two()

    def _divide_in_two(self) -> None:
        if self.problem.clients > MOST_PAIR_CLIENTS:
            self.relaxation.has_sides = True
            return
        if routes := best_pair(self.problem):
            self.offer(routes)
        self.bound, self.last_solver = self.cost, None

    def _solve(self, integer: bool) -> Solution:
        """Solves the relaxation as it stands. `auto` goes over to HiGHS when the cuts outgrow CPLEX."""
        model = self.relaxation.model(integer)
        self.work_left -= model.matrix().nnz * (_MIP_WEIGHT if integer else 1)
        start = self.relaxation.start(self.best) if integer and self.best else None
        limit_s = self.deadline.remaining_s
        found = solve(model, self.solver, self.gap, limit_s, self.node_limit, start, frugal=True)
        self.last_solver = found.solver
        if found.status != "infeasible" or not self.best:
            self.bound = max(self.bound, found.bound * self.relaxation.unit)
        return found

    def _separate(self, values: np.ndarray) -> bool:
        relaxation = self.relaxation
        sets = broken_sets(relaxation.between_clients(values), relaxation.share, _CUTS_PER_ROUND)
        relaxation.add_cuts(sets)
        return len(sets) > 0

    def _masks(self, groups: Routes) -> np.ndarray:
        clients = np.arange(1, self.problem.clients + 1)
        return np.array([np.isin(clients, group) for group in groups], bool).reshape(-1, len(clients))
