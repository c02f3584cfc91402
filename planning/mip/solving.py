"""Choose a back end, and run it."""

from functools import cache
from math import inf

import numpy as np

from planning.mip.model import Model, Options, Solution, with_values, without_values
from planning.support.command import SOLVERS
from planning.support.deadline import Deadline
from planning.support.errors import InputError, check_choice

COMMUNITY_LIMIT = 1000
_START_TOLERANCE = 1e-6


def solve(
    model: Model,
    solver: str = "auto",
    gap: float = 1e-4,
    time_limit_s: float | None = None,
    node_limit: int | None = None,
    start: np.ndarray | None = None,
    *,
    frugal: bool = False,
) -> Solution:
    """Solves on one thread, in silence. A limit or Ctrl-C returns the best solution so far.

    `start` holds a value for every variable. The result is no worse than it, unless it is infeasible.
    `frugal` leaves out sub-MIPs, restarts and strong branching, whose work a node limit does not count.
    """
    with Deadline(time_limit_s) as deadline:
        solver = choose_solver(solver, model.variable_count, model.row_count)
        if model.variable_count == 0:
            if _is_feasible(model, np.empty(0)):
                return with_values(model, [], True, 0.0, solver)
            return without_values("infeasible", solver)
        if start is not None:
            start = np.asarray(start, dtype=float)
            start = start if _is_feasible(model, start) else None
        solution = _run(model, solver, Options(gap, node_limit, start, frugal), deadline)
    if start is None or solution.status == "optimal" or solution.objective <= model.cost @ start:
        return solution
    return with_values(model, start, False, solution.bound if solution.bound < inf else -inf, solver)


def choose_solver(solver: str, variables: int, rows: int) -> str:
    """The back end for a model of this size. `auto` is CPLEX where the installed edition accepts it."""
    check_choice("solver", solver, SOLVERS)
    if solver == "highs":
        return solver
    limit = _cplex_limit()
    if limit is not None and max(variables, rows) <= limit:
        return "cplex"
    if solver == "auto":
        return "highs"
    if limit is None:
        raise InputError("CPLEX is not installed. Use --solver highs, or run: pip install cplex docplex")
    raise InputError(
        f"This model has {variables:,} variables and {rows:,} rows, but the installed CPLEX is the Community "
        f"edition, which takes at most {limit:,} of each. Use --solver highs or --solver auto, "
        "or install a full edition of CPLEX."
    )


@cache
def _cplex_limit() -> float | None:
    """The most variables or rows that CPLEX takes here; None where it is absent."""
    try:
        import cplex  # noqa: F401  (docplex imports without it, and then denies being the Community edition)
        from docplex.mp.model import Model as CplexModel
    except ImportError:
        return None
    return COMMUNITY_LIMIT if CplexModel.is_cplex_ce() else inf


def _run(model: Model, solver: str, options: Options, deadline: Deadline) -> Solution:
    if deadline.expired:
        return without_values("unknown", solver)
    if solver == "cplex":
        from planning.mip.cplex_backend import solve_with_cplex

        return solve_with_cplex(model, options, deadline)
    from planning.mip.highs_backend import solve_with_highs

    return solve_with_highs(model, options, deadline)


def _is_feasible(model: Model, values: np.ndarray) -> bool:
    activity = model.matrix() @ values
    excesses = (
        model.lower - values,
        values - model.upper,
        model.row_lower - activity,
        activity - model.row_upper,
        np.abs(values - np.rint(values))[model.integer],
    )
    return all(np.all(excess <= _START_TOLERANCE) for excess in excesses)
