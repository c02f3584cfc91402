"""A scenario's terrain, separation and limits of flight, in words."""

import math

import numpy as np

from twin.model.aircraft import Aircraft
from twin.model.world import World
from twin.physics.heights import ceiling_m, levels_m
from twin.physics.terrain.pieces import ground_m
from twin.report.wording import counted


def terrain_words(world: World) -> str:
    if not (terrain := world.terrain) or not world.stopping_points:
        return f"None: the ground is flat{_ceiling(world)}"
    heights_m = ground_m(terrain, np.array(world.stopping_points))
    return (
        f"APs and depots stand {heights_m.min():z,.0f} to {heights_m.max():z,.0f} m above the sea; "
        f"a clearance of {terrain.clearance_m:g} m{_ceiling(world)}"
    )


def separation_words(world: World) -> str:
    if not (separation := world.separation):
        return "None: UAVs are not kept apart"
    levels = max((len(levels_m(world, uav.aircraft.altitude_m)) for uav in world.uavs), default=1)
    return (
        f"{separation.horizontal_m:g} m across or {separation.vertical_m:g} m in height, "
        f"by waits and {counted(levels, 'level')}"
    )


def limits_words(aircraft: Aircraft) -> str:
    """To end a list of the aircraft's figures."""
    limits = {
        "at most {:g} m/s over the ground": aircraft.max_ground_speed_m_s,
        "speeds up at {:g} m/s per second": aircraft.acceleration_m_s2,
    }
    return "".join(f"; {words.format(value)}" for words, value in limits.items() if value < math.inf)


def _ceiling(world: World) -> str:
    highest_m = max((ceiling_m(world, uav.aircraft.altitude_m) for uav in world.uavs), default=math.inf)
    return f"; a ceiling of {highest_m:g} m" if highest_m < math.inf else ""
