"""The shape of a climb from the ground, and of a descent to it."""

import math
from functools import lru_cache

from twin.model.dynamics import Step
from twin.model.observation import CLIMBING, UavState
from twin.model.world import World
from twin.physics.flight import FlightModel, Piece
from twin.physics.terrain.pieces import ground_at_m

_ROUNDING_S, _ROUNDING_M = 1e-9, 1e-9
_SAME_M = 1e-3


def shape_of(model: FlightModel, is_up: bool, level_m: float) -> list[Step]:
    """With no autopilot, half of the sortie's overhead goes with each. No mission file can command that.

    So where files have to keep UAVs apart, what all UAVs have in common is spent below all other traffic.
    The files leave that out, and so are all early alike. The rest is a hover at the top.
    """
    aircraft = model.aircraft
    height_m, rate_m_s = aircraft.altitude_m + level_m, aircraft.climb_m_s if is_up else aircraft.descent_m_s
    if dynamics := aircraft.dynamics:
        return (dynamics.climb if is_up else dynamics.descent)(height_m, rate_m_s)
    whole_s = (aircraft.takeoff_s if is_up else aircraft.landing_s) + level_m / rate_m_s
    if not (model.world.frame and model.world.separation):
        return [Step(height_m, whole_s)]
    common_s, low_m = _in_common(model.world)
    low_m = min(low_m, aircraft.altitude_m) if common_s else 0.0
    steps = [Step(low_m, low_m / rate_m_s + common_s)] if common_s else []
    steps.append(Step(height_m - low_m, (height_m - low_m) / rate_m_s))
    if (hover_s := whole_s - height_m / rate_m_s - common_s) > _ROUNDING_S:
        steps.append(Step(0.0, hover_s))
    return steps if is_up else steps[::-1]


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
    sign = 1 if is_up else -1
    z_m = ground_m = ground_at_m(model.world.terrain, uav.position)
    level_s, level_wh = aircraft.higher_cost(sign * uav.level_m)
    if is_up:
        whole_s, whole_wh = aircraft.takeoff_s + level_s, aircraft.takeoff_wh + level_wh
        z_m = z_m + aircraft.altitude_m + uav.level_m
    else:
        whole_s, whole_wh = aircraft.landing_s + level_s, aircraft.landing_wh + level_wh
    left_s = max(0.0, whole_s - (now_s - uav.phase_start_s))
    evenly = [Piece(uav.position, z_m, left_s, whole_wh * (left_s / whole_s) if whole_s else whole_wh)]
    if not (aircraft.autopilot or (model.world.separation and model.world.frame and whole_s)):
        return evenly

    has_begun, pieces = left_s < whole_s - _ROUNDING_S, []
    for height_m, time_s in reversed(shape_of(model, is_up, uav.level_m)):
        flown_s = min(time_s, left_s)
        pieces.append(Piece(uav.position, z_m, flown_s, whole_wh * flown_s / whole_s if whole_s else 0.0))
        z_m, left_s = z_m - sign * height_m * (flown_s / time_s if time_s else 1), left_s - flown_s
        z_m = ground_m if z_m < ground_m + _ROUNDING_M else z_m
        if has_begun and left_s <= _ROUNDING_S:
            break
    # A state of version 1 may have a UAV part of the way through an even climb or descent.
    return evenly if has_begun and abs(z_m - uav.z_m) > _SAME_M else pieces[::-1]
