"""Which no-fly zones a UAV has to avoid, and which it passes under."""

from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

from twin.model.aircraft import USUAL_ALTITUDE_M, Aircraft
from twin.model.world import NoFlyZones, World, ZonePolygon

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
    """The fleet's, from the lowest up. With no fleet, the usual one."""
    return sorted({highest_flight_m(world, uav.aircraft) for uav in world.uavs}) or [USUAL_ALTITUDE_M]


@lru_cache(64)
def avoided_at(no_fly: NoFlyZones | None, height_m: float) -> NoFlyZones | None:
    zones = tuple(zone for zone in (no_fly.zones if no_fly else ()) if not passes_under(zone, height_m))
    return no_fly._replace(zones=zones) if no_fly and zones else None


def airspace_at(no_fly: NoFlyZones | None, height_m: float) -> "Airspace | None":
    return airspace_of(avoided) if (avoided := avoided_at(no_fly, height_m)) else None


@lru_cache(6)
def airspace_of(no_fly: NoFlyZones) -> "Airspace":
    """Kept, with the ways that it has found, for as long as the same zones are asked for."""
    from twin.physics.airspace import Airspace  # here, so that a scenario without zones never loads it

    return Airspace(no_fly.polygons, no_fly.clearance_m)


def zones_around(no_fly: NoFlyZones, height_m: float, xy_m: np.ndarray) -> list[tuple[ZonePolygon, float]]:
    """For each point, the nearest zone that is avoided at this height, and how far away it is."""
    import shapely

    avoided = avoided_at(no_fly, height_m) or no_fly
    tree = shapely.STRtree(avoided.polygons)
    (_, nearest), away_m = tree.query_nearest(shapely.points(xy_m), return_distance=True, all_matches=False)
    return [
        (avoided.zones[index], each) for index, each in zip(nearest.tolist(), away_m.tolist(), strict=True)
    ]
