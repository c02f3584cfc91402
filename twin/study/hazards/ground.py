"""Hazards of height: the ground below a flight, and the ceiling above it."""

import math
from collections.abc import Iterator

import shapely

from twin.missions.flights import Flight, Profile
from twin.model.world import World
from twin.physics.heights import ceiling_m
from twin.physics.terrain.pieces import is_on_raster, is_over_void
from twin.study.hazards.finding import Finding, named, zones_named

_ROUNDING_M = 0.01
_LOWEST_POLDER_M = -10.0  # over shallower ground, it is enough that a flight would clear the sea too


def terrain(world: World, profiles: list[tuple[Flight, Profile]]) -> Iterator[Finding]:
    if not (terrain := world.terrain):
        return
    lowest_m = [each.above_ground_m.min() if each.along_m.any() else math.inf for _, each in profiles]
    if low := [
        flight
        for (flight, _), at_m in zip(profiles, lowest_m, strict=True)
        if at_m < terrain.clearance_m - _ROUNDING_M
    ]:
        yield Finding(
            f"The clearance of {terrain.clearance_m:g} m is not kept by {named(low)}, with as little as "
            f"{min(lowest_m):.1f} m above the ground.",
            "Raise `altitude_m` or `ceiling_m`.",
        )
    if filled := [flight for flight, each in profiles if is_over_void(terrain, each.xy_m).any()]:
        yield Finding(
            f"The map of heights has gaps under {named(filled)}, so the ground there is a guess. "
            "Check it on another map.",
            "Give `terrain` a file with no voids there.",
        )
    if not terrain.origin.is_floor_given:
        yield from _below_the_sea(terrain.clearance_m, profiles)
    if beyond := [flight for flight, each in profiles if not is_on_raster(terrain, each.xy_m).all()]:
        yield Finding(
            f"The ground is unknown under part of {named(beyond)}, "
            "beyond the map of heights or far from every place. Check it on another map."
        )


def _below_the_sea(clearance_m: float, profiles: list[tuple[Flight, Profile]]) -> Iterator[Finding]:
    """Heights alone cannot tell land below sea level from sea floor, so the pilot must."""
    low: list[tuple[Flight, float, float]] = []
    for flight, profile in profiles:
        if (is_below := profile.ground_m < -_ROUNDING_M).any():
            ground_m, z_m = profile.ground_m.min(), profile.z_m[is_below].min()
            if ground_m < _LOWEST_POLDER_M or z_m < clearance_m - _ROUNDING_M:
                low.append((flight, ground_m, z_m))
    if low:
        flights, grounds_m, heights_m = zip(*low, strict=True)
        z_m = min(heights_m)
        yield Finding(
            f"The ground under {named(flights)} is taken for dry land, as much as {-min(grounds_m):,.1f} m "
            f"below sea level, and the route there goes down to {abs(z_m):,.0f} m "
            f"{'below' if z_m < 0 else 'above'} sea level. If there is water, do not fly these heights.",
            "Set `terrain.floor_m` to 0 for a sea, or to the lowest height of the land.",
        )


def ceiling(world: World, profiles: list[tuple[Flight, Profile]]) -> Iterator[Finding]:
    too_high: dict[str, list[Flight]] = {}
    floors = [
        (zone.name, zone.floor_above_sea_m, polygon)
        for zones in (world.no_fly, world.overhead)
        if zones and world.terrain
        for zone, polygon in zip(zones.zones, zones.polygons, strict=True)
        if zone.floor_above_sea_m and zone.floor_m
    ]
    for flight, profile in profiles:
        limit_m = ceiling_m(world, flight.uav.aircraft.altitude_m)
        if profile.above_ground_m.max() + flight.lifted_m(world) > limit_m + _ROUNDING_M:
            too_high.setdefault(f"The ceiling of {limit_m:g} m above the ground", []).append(flight)
        for name, floor_m, polygon in floors:
            if shapely.contains_xy(polygon, *profile.xy_m[profile.z_m > floor_m].T).any():
                too_high.setdefault(
                    f"The floor of {zones_named([name])}, {floor_m:,.0f} m above the sea,", []
                ).append(flight)
    for limit, flights in too_high.items():
        yield Finding(f"{limit} is passed by {named(flights)}.", "Lower `altitude_m`.")
