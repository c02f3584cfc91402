"""The lower bound on the mean time offline, for a world."""

from planning.restoration.bound import mean_time_bound_s
from twin.planners.problem_builder import ProblemBuilder


def lower_bound_s(builder: ProblemBuilder, weight: float, time_limit_s: float | None) -> float:
    return mean_time_bound_s(builder.problem, weight, time_limit_s=time_limit_s)
