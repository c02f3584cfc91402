"""Which no-fly zones a UAV has to avoid, and which it passes under."""

import math
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

from twin.model.aircraft import USUAL_ALTITUDE_M, Aircraft
from twin.model.world import NoFlyZones, Point, World, ZonePolygon

if TYPE_CHECKING:
    from twin.physics.airspace import Airspace

MARGIN_UNDER_M = 10.0


def passes_under(zone: ZonePolygon, height_m: float) -> bool:
    """No UAV flies over a zone, so its ceiling does not matter."""
    return zone.floor_m >= height_m + MARGIN_UNDER_M - 1e-9


def highest_flight_m(world: World, aircraft: Aircraft) -> float:
    """A geographic scenario has mission files, and in those an altitude of 0 becomes the usual one."""
    return aircraft.altitude_m or (USUAL_ALTITUDE_M if world.frame else 0.0)


def flight_heights_m(world: World) -> list[float]:
    """The heights that the fleet flies at, from the lowest up. With no fleet, the usual altitude."""
    return sorted({highest_flight_m(world, uav.aircraft) for uav in world.uavs}) or [USUAL_ALTITUDE_M]


@lru_cache(64)
def _avoided(no_fly: NoFlyZones | None, overhead: NoFlyZones | None, height_m: float) -> NoFlyZones | None:
    kinds = [each for each in (no_fly, overhead) if each]
    zones = tuple(zone for each in kinds for zone in each.zones if not passes_under(zone, height_m))
    return kinds[0]._replace(zones=zones) if zones else None


def avoided_at(world: World, height_m: float) -> NoFlyZones | None:
    return _avoided(world.no_fly, world.overhead, height_m) if world.no_fly or world.overhead else None


def lowest_floor_above_m(world: World, height_m: float) -> float:
    """The lowest floor of the zones on its way that a UAV at this height passes under, or inf."""
    zones = (zone for each in (world.no_fly, world.overhead) if each for zone in each.zones)
    return min(
        (zone.floor_m for zone in zones if zone.is_in_the_way and passes_under(zone, height_m)),
        default=math.inf,
    )


def flies_ways_of_missions(world: World) -> bool:
    """Where every metre or every turn counts, the twin flies the very ways of the mission files."""
    return world.has_autopilots or bool(world.frame and (world.separation or world.terrain))


def airspace_at(world: World, height_m: float) -> "Airspace | None":
    if not (avoided := avoided_at(world, height_m)):
        return None
    return airspace_for_missions(world, avoided) if flies_ways_of_missions(world) else airspace_of(avoided)


def airspace_for_missions(world: World, no_fly: NoFlyZones) -> "Airspace":
    return airspace_of(no_fly, world.stopping_points)


@lru_cache(6)
def airspace_of(no_fly: NoFlyZones, stops: tuple[Point, ...] | None = None) -> "Airspace":
    """Kept, with the ways that it has found, for as long as the same zones are asked for."""
    from twin.physics.airspace import Airspace  # here, so that a scenario without zones never loads it

    return Airspace(no_fly.polygons, no_fly.clearance_m, stops)


def zones_around(avoided: NoFlyZones, xy_m: np.ndarray) -> list[tuple[ZonePolygon, float]]:
    """For each point, the nearest of these zones, and how far away it is."""
    import shapely

    tree = shapely.STRtree(avoided.polygons)
    (_, nearest), away_m = tree.query_nearest(shapely.points(xy_m), return_distance=True, all_matches=False)
    return [
        (avoided.zones[index], each) for index, each in zip(nearest.tolist(), away_m.tolist(), strict=True)
    ]
