"""The paper's integer program. x[l]: link l is used. y[j]: facility j is open. u[i]: customer i is left out.

minimise      sum of cost[l] x[l] + sum of opening_cost[j] y[j]
serve_once:   sum of x over the links of i + u[i] == 1
with the rows capacity, open_if_used and at_most_p of `Program`

The paper has no p and no u. u appears only where some must be left out, and then a first model, with
no y unless p needs it, finds the least weight to leave out.
"""

from fractions import Fraction
from math import floor, inf, log2
from typing import NamedTuple

import numpy as np

from planning.selection.problem import LinkGraph
from planning.selection.program import MOST_ROUNDS, Program, Request, may_be_left_out

_BASE = 2**13
_WEIGHT_TOLERANCE = 1e-6  # in units of at most the least weight


class PartSolution(NamedTuple):
    used: np.ndarray
    status: str
    bound: float = 0.0
    solver: str = ""  # empty where none ran


def heaviest(network: LinkGraph, used: np.ndarray, request: Request) -> PartSolution:
    """Improves `used` to the most weight that can be served."""
    for _ in range(MOST_ROUNDS):
        if network.served(used).all():
            return PartSolution(used, "optimal")
        if request.deadline.expired:
            break
        program = _PaperProgram(network, used, has_y=network.is_capped)
        program.add_assignment()
        variables, coefficients = program.add_lost_weight(used)
        program.model.cost[variables] = coefficients
        solution = program.solve_unsplit(request, 0.0, used)
        found = used if solution.values is None else solution.values[program.x] > 0.5
        gain = network.weight_gain(found, used)
        used = found if gain > 0 else used
        if solution.status != "optimal" or gain < 0:
            break
        # A carry caps the gain that one model can see, so with one the proof is a round that gains nothing.
        if gain == 0 or len(variables) == len(program.left_out):
            return PartSolution(used, "optimal", solver=solution.solver)
    return PartSolution(used, "feasible")


def cheapest(network: LinkGraph, used: np.ndarray, request: Request) -> PartSolution:
    """The least cost of serving everyone or, if partial, as much weight as `used`, the fallback."""
    partial, serves_all = request.partial, network.served(used).all()
    leaves_out = partial and not serves_all
    program = _PaperProgram(network, used if leaves_out else None)
    scale = program.minimise_cost()
    if leaves_out:
        variables, coefficients = program.add_lost_weight(used)
        lost = coefficients[: len(program.left_out)] @ ~network.served(used)
        program.model.add_rows(1, (0, variables, coefficients), upper=lost + _WEIGHT_TOLERANCE)
    program.add_assignment()
    solution = program.solve_unsplit(request, request.gap, used if partial or not request.plain else None)

    status, bound = "feasible" if partial or serves_all else solution.status, solution.bound / scale
    if solution.values is not None:
        found = solution.values[program.x] > 0.5
        used = network.better(found, used)
        status = solution.status if network.weight_gain(found, used) == 0 else "feasible"
    if status != "infeasible":
        least = 0.0 if leaves_out else np.minimum.reduceat(network.cost, network.first_link[:-1]).sum()
        bound = max(least, bound if bound < inf else 0.0)
    return PartSolution(used, status, bound, solution.solver)


def model_size(network: LinkGraph) -> tuple[int, int]:
    """The variables and rows of the paper's model."""
    links, facilities = len(network.cost), len(network.capacity)
    return links + facilities, links + facilities + len(network.demand) + network.is_capped


class _PaperProgram(Program):
    """Given `used`, customers may be left out, but nobody who outweighs all that it leaves out."""

    def __init__(self, network: LinkGraph, used: np.ndarray | None, *, has_y: bool = True) -> None:
        super().__init__(network, has_y=has_y)
        upper = np.empty(0) if used is None else may_be_left_out(network, network.served(used))
        self.left_out = self.model.add_variables(np.zeros(len(upper)), upper=upper)

    def add_assignment(self) -> None:
        serve_once = (self.network.customer, self.x, 1), (np.arange(len(self.left_out)), self.left_out, 1)
        self.model.add_rows(len(self.network.demand), *serve_once, lower=1, upper=1)
        self.add_facilities()

    def add_lost_weight(self, used: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Variables and coefficients of a sum that is below its value at `used` only if less weight is lost.

        Beside a weight of 1e9, a solver's tolerances would hide one of 1. So weights are compared with
        those of `used` as in long subtraction, digit by digit: each higher digit has a row, and an integer
        carry. A carry of n or more either way settles the comparison, whatever the lower digits are.
        """
        model, network, left_out = self.model, self.network, self.left_out
        count, lost = len(left_out), ~network.served(used)
        unit = Fraction(2) ** floor(log2(min(network.weight.min(), _BASE)))  # whole weights never tie falsely
        weights = [Fraction(weight) / unit for weight in (network.weight * model.upper[left_out]).tolist()]
        carry = np.empty(0, dtype=int)
        for place in range(int(max(weights)).bit_length() // int(log2(_BASE)), 0, -1):
            digits = np.array([weight // _BASE**place % _BASE for weight in weights])
            higher, carry = carry, model.add_variables([0], lower=-count, upper=count)
            model.add_rows(1, (0, left_out, digits), (0, higher, _BASE), (0, carry, -1), upper=digits @ lost)
        lowest = [float(weight % _BASE) for weight in weights]
        return np.concatenate([left_out, carry]), np.array(lowest + [_BASE] * len(carry))

    def values_at(self, shares: np.ndarray) -> np.ndarray:
        values = super().values_at(shares)
        if len(self.left_out):
            values[self.left_out] = ~self.network.served(shares)
        return values
