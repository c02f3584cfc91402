"""What a solver proved, in the words of a plan's notes."""

from planning.support.deadline import Deadline
from twin.planners.interface import SearchBudget

GAP = 1e-4  # at which both of the paper's phases count as solved

_SOLVERS = {"highs": "HiGHS", "cplex": "CPLEX", "lagrangian": "Lagrangian relaxation"}


def proof_note(
    status: str, solver: str | None, value: float, bound: float | None, budget: SearchBudget
) -> str:
    """Where there is no proof, it says what stopped the solver and how far off it may be."""
    by = f" by {_SOLVERS.get(solver, solver)}" if solver else ""
    if status == "optimal":
        return f"proved optimal{by} to a gap of {GAP:g}"
    if Deadline.interrupted:
        cause = "before Ctrl-C"
    elif budget.time_limit_s is None:
        cause = "within its fixed effort, which --time-limit replaces"
    else:
        cause = f"within the time limit of {budget.time_limit_s:g} s"
    bound = max(0.0, bound or 0.0)
    gap = abs(value - bound) / max(value, bound, 1e-300)
    return f"not proved optimal{by} {cause} (gap {gap:.2%})"
