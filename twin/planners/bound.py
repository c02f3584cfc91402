"""The lower bound on the mean time offline, for a world."""

from functools import partial

import numpy as np

from planning.restoration.bound import mean_time_bound_s
from planning.restoration.problem import Fleet
from planning.support.deadline import Deadline
from twin.physics.flight import FlightModel, Legs
from twin.physics.least_legs import detours_can_gain, least_legs, straight_legs
from twin.planners.problem_builder import ProblemBuilder

_SHARE_FOR_LEGS = 0.4  # of a time limit
_ENDS_AT_ONCE = 200  # between two looks at the clock


def lower_bound_s(builder: ProblemBuilder, weight: float, time_limit_s: float | None) -> float:
    """The problem has no stops that serve nobody, so the bound needs legs that no detour can beat."""
    problem = builder.problem
    with Deadline(time_limit_s) as deadline:
        if any(map(detours_can_gain, builder.fleet_builder.models)):
            problem = problem._replace(fleet=_quickest_fleet(builder, deadline.share_s(_SHARE_FOR_LEGS)))
        return mean_time_bound_s(problem, weight, time_limit_s=deadline.remaining_s)


def _quickest_fleet(builder: ProblemBuilder, time_limit_s: float | None) -> Fleet:
    """Its legs take the quickest way round the zones or, if time runs out, go straight through them."""
    try:
        return builder.fleet_builder.fleet(partial(_quickest_legs, Deadline(time_limit_s)))
    except TimeoutError:
        return builder.fleet_builder.fleet(straight_legs)


def _quickest_legs(
    deadline: Deadline, model: FlightModel, start_xy_m: np.ndarray, end_xy_m: np.ndarray
) -> Legs:
    legs = Legs(*np.empty((2, len(start_xy_m), len(end_xy_m))))
    for first in range(0, len(end_xy_m), _ENDS_AT_ONCE):
        if deadline.expired:
            raise TimeoutError
        ends = slice(first, first + _ENDS_AT_ONCE)
        legs.time_s[:, ends], legs.energy_wh[:, ends] = least_legs(model, start_xy_m, end_xy_m[ends])
    return legs
