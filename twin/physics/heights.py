"""How high a UAV may fly, and the levels and margins that keep UAVs apart."""

import math
from functools import lru_cache

from twin.model.aircraft import S_PER_H, Aircraft
from twin.model.world import Separation, World
from twin.physics.terrain.profile import NARROWEST_BAND_M
from twin.physics.zones import MARGIN_UNDER_M, lowest_floor_above_m

USUAL_CEILING_M = 120.0
_MOST_LEVELS = 20
_EXTRA_SPACING_M = 1e-3  # over terrain, where heights are no round numbers
_HOLDING_S, _HOLDING_S_PER_UAV, _MOST_HOLDING_S = 20.0, 4.0, 90.0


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
    if world.terrain:
        spacing_m += _EXTRA_SPACING_M
    return tuple(level * spacing_m for level in range(count))


def holding_wh(world: World, aircraft: Aircraft) -> float:
    """What a UAV in the air keeps in hand after a surprise, as it may then have to wait for others."""
    if not world.separation or len(world.uavs) < 2:
        return 0.0
    holding_s = min(_HOLDING_S + _HOLDING_S_PER_UAV * len(world.uavs), _MOST_HOLDING_S)
    return aircraft.hover_power_w * holding_s / S_PER_H
