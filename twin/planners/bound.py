"""The lower bound on the mean time offline, for a world."""

from functools import partial

import numpy as np

from planning.restoration.bound import mean_time_bound_s
from planning.restoration.problem import Fleet
from planning.support.deadline import Deadline
from twin.model.observation import NO_AP
from twin.physics.flight import FlightModel, Legs
from twin.physics.least_legs import detours_can_gain, least_legs, level_legs, straight_legs
from twin.planners.handovers import room_without
from twin.planners.memo import once
from twin.planners.problem_builder import FleetBuilder, ProblemBuilder

_SHARE_FOR_LEGS = 0.4  # of a time limit
_ENDS_AT_ONCE = 200  # between two looks at the clock


def lower_bound_s(
    builder: ProblemBuilder, weight: float, time_limit_s: float | None, effort: float = 1.0
) -> float:
    """The least mean time offline, from the builder's state on, of any plan that restores `weight`.

    The problem has no stops that serve nobody, so the bound needs legs that no detour can beat.
    """
    problem, world, state = builder.problem, builder.world, builder.state
    with Deadline(time_limit_s) as deadline:
        if any(map(detours_can_gain, builder.fleet_builder.models)):
            problem = problem._replace(fleet=_quickest_fleet(builder, deadline.share_s(_SHARE_FOR_LEGS)))
        # A plan may move a device that roams, and so free its room.
        capacity = room_without(world, state, state.roaming_on != NO_AP)
        demand = problem.demand._replace(capacity=capacity[builder.aps])
        problem = problem._replace(demand=demand, fleet=_from_the_air(builder.fleet_builder, problem.fleet))
        bound = partial(mean_time_bound_s, problem, weight, time_limit_s=deadline.remaining_s, effort=effort)
        return once((problem, weight, effort), bound) if time_limit_s is None else bound()


def _from_the_air(builder: FleetBuilder, fleet: Fleet) -> Fleet:
    """The fleet with the best legs that a UAV in the air could fly: at speed, from any height or zone."""
    if not any(one.uav.airborne for one in builder.uavs):
        return fleet
    leg_s, leg_wh, left_wh = fleet.leg_s.copy(), fleet.leg_wh.copy(), fleet.left_wh.copy()
    for row, (one, node, kind) in enumerate(zip(builder.uavs, builder.starts, fleet.kind, strict=True)):
        if one.uav.airborne:
            left_wh[row] += one.model.holding_wh
            if detours_can_gain(one.model) or np.isinf(leg_s[kind, node]).all():
                level = level_legs(one.model, builder.xy_m[[node]], builder.xy_m)
                leg_s[kind, node], leg_wh[kind, node] = level.time_s[0], level.energy_wh[0]
    return fleet._replace(leg_s=leg_s, leg_wh=leg_wh, left_wh=left_wh)


def _quickest_fleet(builder: ProblemBuilder, time_limit_s: float | None) -> Fleet:
    """The fleet with legs by the quickest way round the zones or, if time runs out, straight through."""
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
