"""The paper's integer program. x[l]: link l is used. y[j]: facility j is open. u[i]: customer i is left out.

minimise      sum of cost[l] x[l] + sum of opening_cost[j] y[j]
serve_once:   sum of x over the links of i + u[i] == 1
capacity:     sum of demand x over the links of j <= capacity[j] y[j]
open_if_used: x[l] <= y[facility of l]
at_most_p:    sum of y over the facilities that count <= p

The paper has no p and no u. u appears only where some must be left out, and then a first model, with
no y unless p needs it, finds the least weight to leave out.
"""

from collections.abc import Callable
from fractions import Fraction
from math import floor, inf, log2
from typing import NamedTuple

import numpy as np

from planning.mip import Model, Solution, solve
from planning.mip.model import without_values
from planning.selection.problem import LinkGraph
from planning.support.deadline import Deadline

_BASE = 2**13
_WEIGHT_TOLERANCE = 1e-6  # in units of at most the least weight
MOST_ROUNDS = 30


class SolverLimits(NamedTuple):
    solver: str
    deadline: Deadline
    node_limit: int | None = None
    frugal: bool = False

    def solving(self, model: Model, gap: float, start: np.ndarray | None) -> Callable[[], Solution]:
        return lambda: solve(
            model, self.solver, gap, self.deadline.remaining_s, self.node_limit, start, frugal=self.frugal
        )


class PartSolution(NamedTuple):
    used: np.ndarray
    status: str
    bound: float = 0.0
    solver: str = ""  # empty where none ran


def heaviest(network: LinkGraph, used: np.ndarray, effort: SolverLimits) -> PartSolution:
    """Improves `used` to the most weight that can be served."""
    for _ in range(MOST_ROUNDS):
        if network.served(used).all():
            return PartSolution(used, "optimal")
        if effort.deadline.expired:
            break
        model = Model()
        x = model.add_variables(np.zeros(len(used)))
        y = model.add_variables(np.zeros(len(network.capacity))) if network.is_capped else None
        left_out = _add_left_out(model, network, used)
        _add_assignment(model, network, x, y, left_out)
        variables, coefficients = _add_lost_weight(model, network, left_out, used)
        model.cost[variables] = coefficients
        start = _start(model, network, used, x, y, left_out)
        solution = within_capacity(model, network, x, effort.solving(model, 0.0, start))
        found = used if solution.values is None else solution.values[x] > 0.5
        gain = network.weight_gain(found, used)
        used = found if gain > 0 else used
        if solution.status != "optimal" or gain < 0:
            break
        # A carry caps the gain that one model can see, so with one the proof is a round that gains nothing.
        if gain == 0 or len(variables) == len(left_out):
            return PartSolution(used, "optimal", solver=solution.solver)
    return PartSolution(used, "feasible")


def cheapest(
    network: LinkGraph, used: np.ndarray, gap: float, effort: SolverLimits, *, partial: bool, warm: bool
) -> PartSolution:
    """The least cost of serving everyone or, if `partial`, as much weight as `used`, the fallback."""
    serves_all = network.served(used).all()
    scale = _scale_of_costs(network)
    model, left_out = Model(), None
    x, y = model.add_variables(network.cost * scale), model.add_variables(network.opening_cost * scale)
    if partial and not serves_all:
        left_out = _add_left_out(model, network, used)
        variables, coefficients = _add_lost_weight(model, network, left_out, used)
        lost = coefficients[: len(left_out)] @ ~network.served(used)
        model.add_rows(1, (0, variables, coefficients), upper=lost + _WEIGHT_TOLERANCE)
    _add_assignment(model, network, x, y, left_out)
    start = _start(model, network, used, x, y, left_out) if warm else None
    solution = within_capacity(model, network, x, effort.solving(model, gap, start))

    status, bound = "feasible" if partial or serves_all else solution.status, solution.bound / scale
    if solution.values is not None:
        found = solution.values[x] > 0.5
        used = network.better(found, used)
        status = solution.status if network.weight_gain(found, used) == 0 else "feasible"
    if status != "infeasible":
        least = np.minimum.reduceat(network.cost, network.first_link[:-1]).sum() if left_out is None else 0.0
        bound = max(least, bound if bound < inf else 0.0)
    return PartSolution(used, status, bound, solution.solver)


def model_size(network: LinkGraph) -> tuple[int, int]:
    """The variables and rows of the paper's model."""
    links, facilities = len(network.cost), len(network.capacity)
    return links + facilities, links + facilities + len(network.demand) + network.is_capped


def _scale_of_costs(network: LinkGraph) -> float:
    """The power of 2 that brings very small or large costs to where solvers' absolute tolerances fit."""
    costs = np.concatenate([network.cost, network.opening_cost])
    if not costs.any():
        return 1.0
    return float(min(scale_of(np.median(costs[costs > 0])), 2.0 ** (50 - np.frexp(costs.max())[1].clip(0))))


def scale_of(size: np.ndarray | float) -> np.ndarray:
    """The power of 2 that brings each size to between 1 and about a million."""
    exponent = np.clip(np.frexp(size)[1], -900, None)
    return 2.0 ** (exponent.clip(1, 20) - exponent)


def _add_left_out(model: Model, network: LinkGraph, used: np.ndarray) -> np.ndarray:
    """Adds the variables u. Whoever outweighs all that `used` leaves out must be served."""
    lost = network.weight[~network.served(used)].sum()
    return model.add_variables(np.zeros(len(network.weight)), upper=network.weight <= lost * (1 + 1e-9))


def _add_assignment(
    model: Model, network: LinkGraph, x: np.ndarray, y: np.ndarray | None, left_out: np.ndarray | None
) -> None:
    customers, facilities = np.arange(len(network.demand)), np.arange(len(network.capacity))
    skips = [] if left_out is None else [(customers, left_out, 1)]
    model.add_rows(len(customers), (network.customer, x, 1), *skips, lower=1, upper=1)  # serve_once
    capacity = network.usable_capacity
    scale = scale_of(capacity)
    load = (network.facility, x, network.demand[network.customer] * scale[network.facility])
    if y is None:
        model.add_rows(len(facilities), load, upper=capacity * scale)
        return
    model.add_rows(len(facilities), load, (facilities, y, -capacity * scale), upper=0)
    links = np.arange(len(x))
    model.add_rows(len(x), (links, x, 1), (links, y[network.facility], -1), upper=0)  # open_if_used
    if network.p is not None and network.is_capped:
        model.add_rows(1, (0, y[network.counted], 1), upper=network.p)  # at_most_p


def _add_lost_weight(
    model: Model, network: LinkGraph, left_out: np.ndarray, used: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Variables and coefficients of a sum that is below its value at `used` only where less weight is lost.

    Beside a weight of 1e9, a solver's tolerances would hide one of 1. So weights are compared with those
    of `used` as in long subtraction, digit by digit: each higher digit has a row, and an integer carry.
    A carry of n or more either way settles the comparison, whatever the lower digits are.
    """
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


def _start(
    model: Model,
    network: LinkGraph,
    used: np.ndarray,
    x: np.ndarray,
    y: np.ndarray | None,
    left_out: np.ndarray | None,
) -> np.ndarray:
    values = np.zeros(model.variable_count)
    values[x] = used
    if y is not None:
        values[y[network.facility[used]]] = 1
    if left_out is not None:
        values[left_out] = ~network.served(used)
    return values


def within_capacity(
    model: Model, network: LinkGraph, x: np.ndarray, solved: Callable[[], Solution]
) -> Solution:
    """Solves again, with a cut, for as long as the solver's tolerance lets it overfill a facility."""
    for _ in range(MOST_ROUNDS):
        solution = solved()
        if solution.values is None:
            return solution
        used = solution.values[x] > 0.5
        overfilled = np.flatnonzero(network.load(used) > network.most_load)
        if not len(overfilled):
            return solution
        for facility in overfilled:
            _add_cover_cuts(model, network, x, network.customer[used & (network.facility == facility)])
    return without_values("unknown", solution.solver, solution.bound)


def _add_cover_cuts(model: Model, network: LinkGraph, x: np.ndarray, crowd: np.ndarray) -> None:
    """Forbids each facility that is too small for the crowd to take as many of them or of larger ones."""
    crowd = crowd[network.demand[crowd] > 0]
    counted = network.demand >= network.demand[crowd].max()
    counted[crowd] = True
    too_small = network.most_load < np.cumsum(network.demand[crowd])[-1]  # summed in the order of `load`
    links = counted[network.customer] & too_small[network.facility]
    facilities, row = np.unique(network.facility[links], return_inverse=True)
    model.add_rows(len(facilities), (row, x[links], 1), upper=len(crowd) - 1)
