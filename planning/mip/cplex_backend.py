"""CPLEX, through docplex."""

import signal
from math import inf
from typing import Any

import numpy as np
from docplex.mp.model import Model as CplexModel

from planning.mip.model import Model, Options, Solution, with_values, without_values
from planning.support.deadline import Deadline

_INFINITY = 1e20
# CPLEX's status codes, for LPs below 100 and for MIPs above.
_OPTIMAL = {1, 101, 102}
_INFEASIBLE = {3, 103}
_UNBOUNDED = {2, 118}
_INFEASIBLE_OR_UNBOUNDED = {4, 119}
_ABORTED = {13, 113, 114}


def solve_with_cplex(model: Model, options: Options, deadline: Deadline) -> Solution:
    with CplexModel(ignore_names=True, checker="off", log_output=False) as cplex:
        variables = _load(cplex, model)
        if deadline.expired:
            return without_values("unknown", "cplex")
        _configure(cplex.parameters, options, deadline)
        if options.start is not None and model.integer.any():
            cplex.add_mip_start(cplex.new_solution(dict(zip(variables, options.start.tolist(), strict=True))))
        found = cplex.solve()
        if cplex.solve_details.status_code in _ABORTED:
            # CPLEX takes Ctrl-C for itself while it runs; the callers' deadlines must hear of it too.
            signal.raise_signal(signal.SIGINT)
        return _read(model, cplex, None if found is None else found.get_values(variables))


def _load(cplex: Any, model: Model) -> list[Any]:
    lower, upper = np.clip([model.lower, model.upper], -_INFINITY, _INFINITY).tolist()
    variables = [
        (cplex.integer_var if integer else cplex.continuous_var)(low, high)
        for integer, low, high in zip(model.integer, lower, upper, strict=True)
    ]
    matrix = model.matrix()
    for row, (low, high) in enumerate(zip(model.row_lower.tolist(), model.row_upper.tolist(), strict=True)):
        entries = slice(matrix.indptr[row], matrix.indptr[row + 1])
        total = cplex.scal_prod(
            [variables[k] for k in matrix.indices[entries]], matrix.data[entries].tolist()
        )
        _add_row(cplex, total, low, high)
    cplex.minimize(cplex.scal_prod(variables, model.cost.tolist()))
    return variables


def _add_row(cplex: Any, total: Any, low: float, high: float) -> None:
    if low == high:
        cplex.add_constraint(total == low)
    elif low == -inf:
        cplex.add_constraint(total <= min(high, _INFINITY))
    elif high == inf:
        cplex.add_constraint(total >= low)
    else:
        cplex.add_range(low, total, high)


def _configure(parameters: Any, options: Options, deadline: Deadline) -> None:
    parameters.threads = 1
    parameters.mip.tolerances.mipgap = min(options.gap, 1.0)
    parameters.mip.tolerances.absmipgap = 0.0
    parameters.mip.tolerances.integrality = 1e-7
    if options.frugal:
        parameters.mip.strategy.rinsheur = -1
        parameters.mip.strategy.variableselect = 4  # pseudo reduced costs
    if options.node_limit is not None:
        parameters.mip.limits.nodes = int(options.node_limit)
    if (remaining_s := deadline.remaining_s) is not None:
        parameters.timelimit = min(remaining_s, _INFINITY)


def _read(model: Model, cplex: Any, values: list[float] | None) -> Solution:
    code, bound = cplex.solve_details.status_code, cplex.solve_details.best_bound
    if code in _INFEASIBLE or (code in _INFEASIBLE_OR_UNBOUNDED and model.is_bounded):
        return without_values("infeasible", "cplex")
    if code in _UNBOUNDED | _INFEASIBLE_OR_UNBOUNDED:
        return without_values("unknown", "cplex")
    if not (model.integer.any() and abs(bound) < _INFINITY):
        bound = -inf
    if values is None or not cplex.get_cplex().solution.is_primal_feasible():
        return without_values("unknown", "cplex", bound)
    return with_values(model, values, code in _OPTIMAL, bound, "cplex")
