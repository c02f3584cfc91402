"""Hazards of the autopilot's emergency return, which flies home straight and level."""

import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import shapely

from planning.support.text import listed
from twin.missions.flights import Flight
from twin.missions.mission import Mission
from twin.missions.returns import crosses_voids, outline_of, swept_by_returns
from twin.model.log import Kind
from twin.model.world import Terrain, World, ZonePolygon
from twin.physics.heights import ceiling_m
from twin.physics.terrain.ground import HEIGHT, samples_along
from twin.physics.terrain.pieces import is_on_raster
from twin.study.hazards.finding import MOST_NAMED, Finding, named, zones_named

_ROUNDING_M = 1.0  # return heights are whole metres
_STEP_M = 200.0  # along a route, between the returns under which the lowest ground is sought


def ways_home(world: World, missions: list[Mission]) -> Iterator[Finding]:
    """What an emergency return meets, from any point of a flight."""
    heights_m = [_most_above_ground_m(world, each) for each in missions]
    yield from _through_zones(world, missions, heights_m)
    if world.terrain:
        yield from _over_unknown_ground(world.terrain, missions)
    if low := [each.flight for each in missions if not each.return_clears]:
        yield Finding(
            f"An emergency return from {named(low)} may meet the ground: the aircraft cannot be set to "
            "return high enough. Fly it home by hand."
        )
    if high := [
        (each.flight.uav.id, height_m)
        for each, height_m in zip(missions, heights_m, strict=True)
        if world.terrain and height_m > _allowed_m(world, each.flight) + _ROUNDING_M
    ]:
        yield Finding(
            f"An emergency return of {listed(list(dict(high)), MOST_NAMED)} flies level. Over low "
            f"ground it is up to {max(each for _, each in high):,.0f} m high, above the height limit."
        )


def _over_unknown_ground(terrain: Terrain, missions: list[Mission]) -> Iterator[Finding]:
    over_voids, beyond = [], []
    for mission in missions:
        areas = swept_by_returns(mission.way, mission.flight.home_m[:2])
        if terrain.filled.any() and any(crosses_voids(terrain, each) for each in areas):
            over_voids.append(mission.flight)
        if not all(is_on_raster(terrain, outline_of(each)).all() for each in areas):
            beyond.append(mission.flight)
    for flights, what, mend in (
        (over_voids, "a gap in the map of heights", "Give `terrain` a file with no voids there."),
        (beyond, "ground beyond the map of heights or far from every place", ""),
    ):
        if flights:
            yield Finding(
                f"An emergency return flies straight, and from parts of {named(flights)} it crosses {what}. "
                "The return height may not clear the ground there. Check it on another map.",
                mend,
            )


def _allowed_m(world: World, flight: Flight) -> float:
    """Where the route itself is above the ceiling, another hazard says so."""
    return max(ceiling_m(world, flight.uav.aircraft.altitude_m), flight.altitude_m) + flight.lifted_m(world)


def _most_above_ground_m(world: World, mission: Mission) -> float:
    *home, home_m = mission.flight.home_m
    if not world.terrain:
        return mission.return_height_m
    starts = np.vstack(
        [np.linspace(*leg, 2 + int(math.dist(*leg) / _STEP_M))[1:] for leg in pairwise(mission.way)]
    )
    ways = np.array([end for start in starts for end in (start, home)])
    return float(
        home_m + mission.return_height_m - samples_along(world.terrain.ground, ways)[:, HEIGHT].min()
    )


def _through_zones(world: World, missions: list[Mission], heights_m: list[float]) -> Iterator[Finding]:
    kinds = [each for each in (world.no_fly, world.overhead) if each]
    zones = [zone for each in kinds for zone in each.zones]
    tree = shapely.STRtree([polygon for each in kinds for polygon in each.polygons])
    flights, crossed, aps = [], [], []
    for mission, height_m in zip(missions, heights_m, strict=True):
        flight, home = mission.flight, mission.flight.home_m[:2]
        stops = [row for row in flight.rows if row.kind is Kind.ARRIVE]
        lines = [shapely.LineString([(row.x_m, row.y_m), home]) for row in stops]
        shapes = np.array([*lines, *swept_by_returns(mission.way, home)])
        for shape, zone in tree.query(shapes, "intersects").T.tolist():
            is_under = _is_under(zones[zone], height_m, flight.home_m[2] + mission.return_height_m)
            if not (is_under or shapes[shape].touches(tree.geometries[zone])):
                flights.append(flight)
                crossed.append(zones[zone].name)
                aps += [stops[shape].ap] if shape < len(stops) else []
    if flights:
        aps = list(dict.fromkeys(aps))
        among = f", such as over {listed(aps, len(aps))}" if aps else ""
        yield Finding(
            f"An emergency return flies straight, and crosses {zones_named(crossed)} from parts "
            f"of {named(flights)}{among}. No fence stops it. Take over, and steer round."
        )


def _is_under(zone: ZonePolygon, above_ground_m: float, above_sea_m: float) -> bool:
    if zone.floor_m and zone.floor_above_sea_m:
        return above_sea_m < zone.floor_above_sea_m
    return above_ground_m < zone.floor_m
