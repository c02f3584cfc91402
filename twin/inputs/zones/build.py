"""From the `no_fly` key to the zones that UAVs have to avoid, with an account of all the others."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import shapely

from planning.support.errors import InputError
from twin.inputs import limits
from twin.inputs.listing import Listing
from twin.inputs.schema import ScenarioFile
from twin.inputs.text import quoted, warn_of
from twin.inputs.validation import Source
from twin.inputs.zones.listed import ListedZone, Volume, ZoneAccount, ZoneUse
from twin.inputs.zones.placing import Placed, in_metres, on_the_globe, on_the_grid
from twin.inputs.zones.reading import file_zones, inline_zone
from twin.model.aircraft import S_PER_H
from twin.model.world import NoFlyZones, World, ZonePolygon
from twin.physics.terrain.pieces import highest_ground_m
from twin.physics.zones import (
    MARGIN_UNDER_M,
    airspace_at,
    avoided_at,
    flight_heights_m,
    highest_flight_m,
    passes_under,
    zones_around,
)

_NEAR_M = 10_000.0  # zones this near are kept for the pilot's fences, whatever the batteries
_FAR_M = 1_000_000.0
_FENCED_M = 100.0  # a zone this near to a possible way is kept, so that it gets a fence
_FEW_VERTICES = 5_000


class _Piece(NamedTuple):
    """One polygon near the places."""

    owner: int  # the number of its zone among all that were read
    volume: Volume
    polygon: shapely.Geometry
    zone: ZonePolygon  # still without its outline in metres


def with_zones(
    spec: ScenarioFile, files: Mapping[int, Path], world: World, depots: Listing, source: Source
) -> tuple[World, tuple[ZoneAccount, ...]]:
    """Adds the zones that matter, and accounts for all. `files` has the paths, by item of `no_fly`."""
    if not spec.no_fly:
        return world, ()
    places_m = np.vstack([world.aps.xy_m, world.devices.xy_m, world.depots.xy_m])
    listed, pieces = _read(spec, files, world, places_m, source)
    heights_m = flight_heights_m(world)
    overhead = [piece for piece in pieces if passes_under(piece.zone, heights_m[0])]
    avoided = [piece for piece in pieces if not passes_under(piece.zone, heights_m[-1])]
    avoided, polygons_m = _on_the_map(avoided, world, places_m, spec.clearance_m, source)
    uses = {piece.owner: ZoneUse.PASSED_UNDER for piece in overhead}
    uses |= {piece.owner: ZoneUse.AVOIDED for piece in avoided}
    accounts = tuple(
        ZoneAccount(file, zone, uses.get(owner, ZoneUse.TOO_FAR if zone.volumes else ZoneUse.NO_RESTRICTION))
        for owner, (file, zone) in enumerate(listed)
    )
    if len(places_m):
        _tell(accounts, overhead, avoided, world, source)
    above = [piece for piece in pieces if passes_under(piece.zone, heights_m[-1])]
    polygons_m += in_metres([piece.polygon for piece in above], world.frame)
    in_the_way = _in_the_way(polygons_m, np.array(world.stopping_points), spec.clearance_m, len(avoided))
    zones = [
        piece.zone._replace(wkb=polygon.wkb, is_in_the_way=is_near)
        for piece, polygon, is_near in zip(avoided + above, polygons_m, in_the_way.tolist(), strict=True)
    ]
    no_fly, passed_under = (
        NoFlyZones(tuple(each), spec.clearance_m) if each else None
        for each in (zones[: len(avoided)], zones[len(avoided) :])
    )
    world = replace(world, no_fly=no_fly, overhead=passed_under)
    _check_depots(world, depots)
    return world, accounts


def _read(
    spec: ScenarioFile, files: Mapping[int, Path], world: World, places_m: np.ndarray, source: Source
) -> tuple[list[tuple[str | None, ListedZone]], list[_Piece]]:
    """Every zone with its file, and the pieces that a battery could reach."""
    radius_m = np.hypot(*places_m.T).max(initial=0) + _flying_range_m(world) + spec.clearance_m
    listed: list[tuple[str | None, ListedZone]] = []
    pieces: list[_Piece] = []
    for index, keys in enumerate(spec.no_fly):
        with _placed(source, index) as place:
            if keys.file:
                zones, stated = file_zones(keys, files[index])
            else:
                zones, stated = [inline_zone(keys, f"no_fly.{index}", place)], None
            owned = [(at, volume) for at, zone in enumerate(zones, len(listed)) for volume in zone.volumes]
            listed += [(keys.file, zone) for zone in zones]
            volumes = [volume for _, volume in owned]
            if world.frame:
                placed = on_the_globe(volumes, keys.crs or stated, spec.crs, world.frame, radius_m, place)
            else:
                placed = on_the_grid(volumes, keys, stated, spec.unit_m, place) if len(places_m) else []
        for (owner, volume), near in zip(owned, placed, strict=False):
            pieces += [
                _Piece(owner, volume, each, _zone(listed[owner][1].name, volume, near, each, world))
                for each in near.polygons
            ]
    return listed, pieces


def _zone(name: str, volume: Volume, placed: Placed, polygon: shapely.Geometry, world: World) -> ZonePolygon:
    floor, circle = volume.floor, None
    if placed.centre is not None:
        x_m, y_m = (world.frame.to_xy_m(placed.centre)[0] if world.frame else placed.centre).tolist()
        circle = x_m, y_m, volume.radius_m
    above_sea = floor if floor.above_sea else volume.described_floor
    floor_m = 0.0 if floor.above_sea else floor.metres
    if above_sea and world.terrain:
        (polygon_m,) = in_metres([polygon], world.frame)
        ground_m = highest_ground_m(world.terrain, polygon_m, np.array(world.stopping_points))
        floor_m = max(0.0, above_sea.metres - ground_m)
    return ZonePolygon(b"", name, floor_m, above_sea and above_sea.metres, circle)


def _on_the_map(
    pieces: list[_Piece], world: World, places_m: np.ndarray, clearance_m: float, source: Source
) -> tuple[list[_Piece], list[shapely.Geometry]]:
    """The pieces with their polygons in metres. With many vertices, only those that can change a way."""
    polygons = [piece.polygon for piece in pieces]
    polygons_m, kept = in_metres(polygons, world.frame), np.arange(len(pieces))
    if _vertices(polygons) > _FEW_VERTICES:
        kept = np.flatnonzero(_in_the_way(polygons_m, places_m, clearance_m, len(pieces), _FENCED_M))
    if (vertices := _vertices([polygons[index] for index in kept])) > limits.NO_FLY_VERTICES:
        raise source.error(
            ["no_fly"],
            f"the zones in the way have {vertices:,} vertices; the limit is {limits.NO_FLY_VERTICES:,}. "
            "Simplify their outlines in a GIS tool, and raise `clearance_m` by its tolerance.",
        )
    return [pieces[index] for index in kept], [polygons_m[index] for index in kept]


def _tell(
    accounts: Sequence[ZoneAccount],
    overhead: list[_Piece],
    avoided: list[_Piece],
    world: World,
    source: Source,
) -> None:
    def tell(what: str, pieces: Iterable[_Piece]) -> None:
        warn_of(source.name, what, {piece.owner: piece.zone.name for piece in pieces}.values())

    for use, what in (
        (ZoneUse.TOO_FAR, "no-fly zones left out, as too far away to matter"),
        (ZoneUse.NO_RESTRICTION, "zones passed over, as they restrict nothing"),
    ):
        warn_of(source.name, what, [each.zone.name for each in accounts if each.use is use])
    lowest_m, *others = flight_heights_m(world)
    lowest = f"{lowest_m:g} m that the lowest UAVs fly at" if others else f"{lowest_m:g} m"
    tell(f"zones that UAVs pass under, as the floor is {MARGIN_UNDER_M:g} m or more above {lowest}", overhead)
    if not world.terrain:
        tell(
            "zones passed under by their drawn height above the ground, though their text gives the floor "
            "above the sea, so check the height of the ground there",
            (each for each in overhead if each.volume.described_floor),
        )
        tell(
            "zones that count from the ground, as their floor is above the sea and the ground's height "
            "is unknown",
            (each for each in avoided if each.volume.floor.above_sea and each.volume.floor.metres > 0),
        )


@contextmanager
def _placed(source: Source, index: int) -> Iterator[str]:
    """Yields an item's place for messages. Finding its line parses the file again, so only an error does."""
    place = f"{source.name}, no_fly.{index}"
    try:
        yield place
    except InputError as error:
        raise InputError(str(error).replace(place, source.place(["no_fly", index]), 1)) from None


def _vertices(polygons: Sequence[shapely.Geometry]) -> int:
    rings = shapely.get_rings(np.array(polygons, dtype=object))
    return int(shapely.get_num_coordinates(rings).sum()) - len(rings)


def _flying_range_m(world: World) -> float:
    """The farthest that a flight gets from the nearer of its two depots, even with the wind behind it."""
    fleet = [uav.aircraft for uav in world.uavs]
    ranges_m = [each.speed_m_s * S_PER_H * each.battery_wh / each.cruise_power_w for each in fleet]
    return min(max([_NEAR_M, *ranges_m]), _FAR_M)


def _in_the_way(
    zones_m: list[shapely.Geometry],
    places_m: np.ndarray,
    clearance_m: float,
    avoided: int,
    beside_m: float = 0.0,
) -> np.ndarray:
    """Marks the zones that can change a way: it stays within the hull of the places and of those zones.

    Only the first `avoided` zones are flown round. Those within `beside_m` of that hull count too.
    """
    zones, met = np.array(zones_m, dtype=object), np.zeros(len(zones_m), bool)
    hull = shapely.multipoints(places_m.reshape(-1, 2)).convex_hull
    # Both the way's zone and the next have a clearance, and corners are cut generously.
    while (new := shapely.dwithin(zones, hull, 4 * clearance_m + 1) & ~met).any():
        met |= new
        hull = shapely.geometrycollections([hull, *zones[:avoided][new[:avoided]]]).convex_hull
    return shapely.dwithin(zones, hull, 4 * clearance_m + beside_m) if beside_m else met


def _check_depots(world: World, depots: Listing) -> None:
    """Refuses a depot that is not clear for the UAVs that start there, or for the lowest of the fleet."""
    starts = {(uav.depot, highest_flight_m(world, uav.aircraft)) for uav in world.uavs}
    starts |= {(depot, flight_heights_m(world)[0]) for depot in range(len(world.depots))}
    for depot, height_m in sorted(starts):
        no_fly, airspace = avoided_at(world, height_m), airspace_at(world, height_m)
        if not (no_fly and airspace and airspace.forbids(world.depots.xy_m[depot])[0]):
            continue
        zone, away_m = zones_around(no_fly, world.depots.xy_m[[depot]])[0]
        where = f"inside a no-fly zone, {quoted(zone.name)}. Move the depot, or cut a hole in the zone."
        if away_m:
            where = (
                f"{away_m:,.1f} m from a no-fly zone, {quoted(zone.name)}, inside its clearance of "
                f"{no_fly.clearance_m:g} m. Move the depot, or lower `clearance_m`."
            )
        if zone.floor_m > MARGIN_UNDER_M:
            where += (
                f" Its floor is at {zone.floor_m:g} m, "
                f"so UAVs pass under it at up to {zone.floor_m - MARGIN_UNDER_M:g} m."
            )
        elif zone.floor_above_sea_m and not world.terrain:
            where += (
                f" Its floor is {zone.floor_above_sea_m:,.0f} m above the sea, so it counts from the ground."
                " Give `terrain`, or if it lies well above the flight, leave it out with `where`."
            )
        raise InputError(f"{depots.place_of(depot)}: the depot {quoted(depots.ids[depot])} lies {where}")
