"""Linear and mixed-integer models, written once and solved by HiGHS or by CPLEX."""

from planning.mip.model import Model, Solution
from planning.mip.solving import choose_solver, solve

__all__ = ["Model", "Solution", "choose_solver", "solve"]
