"""The shape of a climb from the ground, and of a descent to it."""

import math
from functools import lru_cache
from typing import NamedTuple

from twin.model.dynamics import STEADY_IN_CLIMB, STEADY_IN_DESCENT, Step
from twin.model.observation import CLIMBING, UavState
from twin.model.world import World
from twin.physics.flight import FlightModel, Piece
from twin.physics.terrain.pieces import ground_at_m

_ROUNDING_S = 1e-9


class Shape(NamedTuple):
    steps: list[Step]  # at the aircraft's own altitude
    steady: int  # the step that a higher level makes longer


def shape_of(model: FlightModel, is_up: bool) -> Shape:
    """With no autopilot, half of the sortie's overhead goes with each. No mission file can command that.

    So where files have to keep UAVs apart, what all UAVs have in common is spent below all other traffic.
    The files leave that out, and so are all early alike. The rest is a hover at the top.
    """
    aircraft, height_m = model.aircraft, model.aircraft.altitude_m
    if dynamics := aircraft.dynamics:
        if is_up:
            return Shape(dynamics.climb(height_m, aircraft.climb_m_s), STEADY_IN_CLIMB)
        return Shape(dynamics.descent(height_m, aircraft.descent_m_s), STEADY_IN_DESCENT)
    whole_s = aircraft.takeoff_s if is_up else aircraft.landing_s
    if not (model.world.frame and model.world.separation):
        return Shape([Step(height_m, whole_s)], 0)
    (common_s, low_m), rate_m_s = (
        _in_common(model.world),
        aircraft.climb_m_s if is_up else aircraft.descent_m_s,
    )
    low_m = min(low_m, height_m) if common_s else 0.0
    low = [Step(low_m, low_m / rate_m_s + common_s)] if common_s else []
    steady = Step(height_m - low_m, (height_m - low_m) / rate_m_s)
    hover_s = whole_s - height_m / rate_m_s - common_s
    hover = [Step(0.0, hover_s)] if hover_s > _ROUNDING_S else []
    return Shape([*low, steady, *hover], len(low)) if is_up else Shape([*hover, steady, *low], len(hover))


@lru_cache(4)
def _in_common(world: World) -> tuple[float, float]:
    """The least half of an overhead in the fleet, and the height below which no UAV meets one on its way."""
    assert world.separation
    fleet = {uav.aircraft for uav in world.uavs}
    common_s = min(
        0.0 if each.autopilot else each.takeoff_s - each.altitude_m / each.climb_m_s for each in fleet
    )
    lowest_m = min(
        world.terrain.clearance_m if world.terrain else math.inf, *(each.altitude_m for each in fleet)
    )
    return common_s if common_s > _ROUNDING_S else 0.0, max(0.0, lowest_m - world.separation.vertical_m)


def rest_of_climb_or_descent(model: FlightModel, uav: UavState, now_s: float) -> list[Piece]:
    """Between the ground and the UAV's level. Its energy is spread evenly over its time."""
    aircraft, is_up = model.aircraft, uav.phase is CLIMBING
    sign, z_m = (1 if is_up else -1), ground_at_m(model.world.terrain, uav.position)
    level_s, level_wh = aircraft.vertical_cost(sign * uav.level_m)
    if is_up:
        whole_s, whole_wh = aircraft.takeoff_s + level_s, aircraft.takeoff_wh + level_wh
        z_m = z_m + aircraft.altitude_m + uav.level_m
    else:
        whole_s, whole_wh = aircraft.landing_s + level_s, aircraft.landing_wh + level_wh
    left_s = max(0.0, whole_s - (now_s - uav.phase_start_s))
    if not (aircraft.autopilot or (model.world.separation and model.world.frame and whole_s)):
        return [Piece(uav.position, z_m, left_s, whole_wh * (left_s / whole_s) if whole_s else whole_wh)]

    steps, steady = shape_of(model, is_up)
    steps[steady] = Step(steps[steady].height_m + uav.level_m, steps[steady].time_s + level_s)
    has_begun, pieces = left_s < whole_s - _ROUNDING_S, []
    for height_m, time_s in reversed(steps):
        time_s = min(time_s, left_s)
        pieces.append(Piece(uav.position, z_m, time_s, whole_wh * time_s / whole_s if whole_s else 0.0))
        z_m, left_s = z_m - sign * height_m, left_s - time_s
        if has_begun and left_s <= _ROUNDING_S:
            break
    return pieces[::-1]
