"""The shape of a climb from the ground, and of a descent to it."""

from typing import NamedTuple

from twin.model.dynamics import STEADY_IN_CLIMB, STEADY_IN_DESCENT, Step
from twin.model.observation import CLIMBING, UavState
from twin.physics.flight import FlightModel, Piece
from twin.physics.terrain.pieces import ground_at_m

_ROUNDING_S = 1e-9


class Shape(NamedTuple):
    steps: list[Step]  # at the aircraft's own altitude
    steady: int  # the step that a higher level makes longer


def shape_of(model: FlightModel, is_up: bool) -> Shape:
    """With no autopilot, half of the sortie's overhead goes with each, and is spread evenly over it.

    But no mission file can command that. So where files have to keep UAVs apart, it is a hover at the top.
    """
    aircraft, height_m = model.aircraft, model.aircraft.altitude_m
    if dynamics := aircraft.dynamics:
        if is_up:
            return Shape(dynamics.climb(height_m, aircraft.climb_m_s), STEADY_IN_CLIMB)
        return Shape(dynamics.descent(height_m, aircraft.descent_m_s), STEADY_IN_DESCENT)
    whole_s = aircraft.takeoff_s if is_up else aircraft.landing_s
    if model.world.frame and model.world.separation:
        moving = Step(height_m, aircraft.vertical_cost(height_m if is_up else -height_m)[0])
        if (hover := Step(0.0, whole_s - moving.time_s)).time_s > _ROUNDING_S:
            return Shape([moving, hover], 0) if is_up else Shape([hover, moving], 1)
    return Shape([Step(height_m, whole_s)], 0)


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
