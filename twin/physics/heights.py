"""How high a UAV may fly, the levels that keep UAVs apart, and what a climb or a descent costs."""

import math
from dataclasses import replace
from functools import lru_cache

from twin.model.aircraft import S_PER_H, Aircraft
from twin.model.world import Separation, World
from twin.physics.terrain.profile import NARROWEST_BAND_M
from twin.physics.zones import MARGIN_UNDER_M, lowest_floor_above_m

USUAL_CEILING_M = 120.0
_MOST_LEVELS = 20
_EXTRA_SPACING_M = 1e-3  # over terrain, where heights are no round numbers
_HOLDING_S, _HOLDING_S_PER_UAV, _MOST_HOLDING_S = 20.0, 4.0, 90.0


def vertical_move(aircraft: Aircraft, up_m: float) -> tuple[float, float]:
    """The time and the energy of flying straight up, or with a negative figure down."""
    if up_m >= 0:
        time_s = up_m / aircraft.climb_m_s
        return time_s, aircraft.hover_power_w * time_s / S_PER_H + aircraft.lift_wh_per_m * up_m
    time_s = -up_m / aircraft.descent_m_s
    return time_s, aircraft.descent_power_w * time_s / S_PER_H


def at_altitude(aircraft: Aircraft, altitude_m: float | None) -> Aircraft:
    """The same aircraft, set up for another height."""
    if altitude_m is None or altitude_m == aircraft.altitude_m:
        return aircraft
    change_m = altitude_m - aircraft.altitude_m
    sign = math.copysign(1, change_m)
    up_s, up_wh = vertical_move(aircraft, abs(change_m))
    down_s, down_wh = vertical_move(aircraft, -abs(change_m))
    return replace(
        aircraft,
        altitude_m=altitude_m,
        takeoff_s=max(0.0, aircraft.takeoff_s + sign * up_s),
        takeoff_wh=max(0.0, aircraft.takeoff_wh + sign * up_wh),
        landing_s=max(0.0, aircraft.landing_s + sign * down_s),
        landing_wh=max(0.0, aircraft.landing_wh + sign * down_wh),
    )


def ceiling_m(world: World, altitude_m: float) -> float:
    """The most height above the ground that the scenario allows to a UAV that is set to this altitude."""
    if world.ceiling_m is not None:
        return world.ceiling_m
    return max(USUAL_CEILING_M, altitude_m) if world.separation or world.terrain else math.inf


def headroom_m(world: World, altitude_m: float) -> float:
    """How far it may rise above that altitude. It stays under every zone that it passes under at it."""
    top_m = min(ceiling_m(world, altitude_m), lowest_floor_above_m(world, altitude_m) - MARGIN_UNDER_M)
    return max(0.0, top_m - altitude_m)


@lru_cache(4)
def booked_separation(world: World) -> Separation | None:
    """The scenario's separation, with room for two UAVs that speed up or brake.

    The twin has a UAV stand still for the time that this costs. A real one is up to v^2 / 8a further along.
    """
    if not world.separation:
        return None
    across_m = up_m = 0.0
    for aircraft in {uav.aircraft for uav in world.uavs}:
        speed_m_s = min(aircraft.speed_m_s + world.wind.speed_m_s, aircraft.max_ground_speed_m_s)
        ahead_s = speed_m_s / (8 * aircraft.acceleration_m_s2)
        across_m = max(across_m, speed_m_s * ahead_s)
        if world.terrain:
            up_m = max(up_m, max(aircraft.climb_m_s, aircraft.descent_m_s) * ahead_s)
    return Separation(world.separation.horizontal_m + 2 * across_m, world.separation.vertical_m + 2 * up_m)


@lru_cache(32)
def levels_m(world: World, altitude_m: float) -> tuple[float, ...]:
    """By how much a whole flight may be raised to keep UAVs apart. Terrain keeps half of the headroom."""
    if not (separation := booked_separation(world)):
        return (0.0,)
    room_m, spacing_m = headroom_m(world, altitude_m), separation.vertical_m
    if world.terrain:
        room_m = max(0.0, min(room_m / 2, room_m + altitude_m - world.terrain.clearance_m - NARROWEST_BAND_M))
    count = min(int(room_m / spacing_m + 1e-9) + 1, _MOST_LEVELS, len(world.uavs))
    return tuple(level * (spacing_m + _EXTRA_SPACING_M * bool(world.terrain)) for level in range(count))


def holding_wh(world: World, aircraft: Aircraft) -> float:
    """What a UAV in the air keeps in hand after a surprise, as it may then have to wait for others."""
    if not world.separation or len(world.uavs) < 2:
        return 0.0
    holding_s = min(_HOLDING_S + _HOLDING_S_PER_UAV * len(world.uavs), _MOST_HOLDING_S)
    return aircraft.hover_power_w * holding_s / S_PER_H
