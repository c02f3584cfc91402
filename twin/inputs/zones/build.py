"""From the `no_fly` key to the airspace: zones are read, checked, and put on the flat map."""

import logging
import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import shapely
from shapely.affinity import translate

from planning.support.errors import InputError
from twin.inputs import limits
from twin.inputs.crs import in_degrees, to_lon_lat
from twin.inputs.listing import Listing
from twin.inputs.schema import ScenarioFile, Zone
from twin.inputs.text import quoted
from twin.inputs.validation import Source
from twin.inputs.zones.files import Outline, outline, read_outlines
from twin.model.aircraft import S_PER_H
from twin.model.geo import LocalFrame
from twin.model.world import NoFlyZones, World
from twin.physics.airspace import Airspace
from twin.physics.flight import airspace_of

logger = logging.getLogger(__name__)

_PIECE_M = 200.0  # an edge that is straight in degrees is curved on the map
_PROJECTED_PIECE = 1000.0  # in the system's own unit
_M_PER_DEGREE = 110_500.0  # of latitude, at the least
_NEAR_M = 10_000.0  # zones this near are kept for the pilot's fences, whatever the batteries
_FAR_M = 1_000_000.0
_FEW_VERTICES = 5_000


def build_no_fly_zones(
    spec: ScenarioFile, files: Mapping[int, Path], world: World, depots: Listing, source: Source
) -> NoFlyZones | None:
    """`files` has the path of each item of `no_fly` that names one."""
    places_m = np.vstack([world.aps.xy_m, world.devices.xy_m, world.depots.xy_m])
    if not len(places_m):
        return None
    radius_m = np.hypot(*places_m.T).max() + _flying_range_m(world) + spec.clearance_m
    zones, far = [], 0
    for index, zone in enumerate(spec.no_fly):
        with _placed(source, index) as place:
            outlines, stated = read_outlines(files[index]) if zone.file else ([_inline(zone, place)], None)
            if world.frame:
                crs = zone.crs or stated or _scenario_crs(spec.crs, outlines)
                parts = _near(_in_lon_lat(outlines, crs), _window(world.frame, radius_m), place)
            else:
                parts = _planar(outlines, zone, stated, spec.unit_m, place)
        far += sum(not kept for kept in parts)
        zones += [polygon for kept in parts for polygon in kept]
    zones_m = _projected(zones, world.frame) if world.frame and zones else zones
    kept = np.arange(len(zones))
    if _vertices(zones) > _FEW_VERTICES:
        kept = np.flatnonzero(_in_the_way(zones_m, places_m, spec.clearance_m))
    if far := far + len(zones) - len(kept):
        logger.warning("%s: no-fly zones left out, as too far away to matter: %d.", source.name, far)
    if (vertices := _vertices([zones[index] for index in kept])) > limits.NO_FLY_VERTICES:
        raise source.error(
            ["no_fly"],
            f"the zones in the way have {vertices:,} vertices; the limit is {limits.NO_FLY_VERTICES:,}. "
            "Simplify their outlines in a GIS tool, and raise `clearance_m` by its tolerance.",
        )
    if not len(kept):
        return None
    no_fly = NoFlyZones(tuple(zones_m[index].wkb for index in kept), spec.clearance_m)
    _check_depots(airspace_of(no_fly), world, depots)
    return no_fly


@contextmanager
def _placed(source: Source, index: int) -> Iterator[str]:
    """Yields an item's place for messages. Finding its line parses the file again, so only an error does."""
    place = f"{source.name}, no_fly.{index}"
    try:
        yield place
    except InputError as error:
        raise InputError(str(error).replace(place, source.place(["no_fly", index]), 1)) from None


def _inline(zone: Zone, place: str) -> Outline:
    return outline(place, [zone.polygon, *zone.holes])


def _vertices(polygons: Sequence[shapely.Geometry]) -> int:
    rings = shapely.get_rings(np.array(polygons, dtype=object))
    return int(shapely.get_num_coordinates(rings).sum()) - len(rings)


def _flying_range_m(world: World) -> float:
    """No flight gets farther from the nearer of its two depots, even with the wind behind it."""
    fleet = [uav.aircraft for uav in world.uavs]
    ranges_m = [each.speed_m_s * S_PER_H * each.battery_wh / each.cruise_power_w for each in fleet]
    return min(max([_NEAR_M, *ranges_m]), _FAR_M)


def _valid(shape: Outline) -> shapely.Polygon:
    try:
        polygon = shapely.Polygon(shape.rings[0], shape.rings[1:])
    except ValueError:
        raise InputError(f"{shape.place}: an outline has fewer than 3 corners. Add the others.") from None
    if not polygon.is_valid:
        reason = shapely.is_valid_reason(polygon).replace("[", " at [")
        raise InputError(
            f"{shape.place}: not a valid polygon ({reason}). List the corners in order around the zone, "
            "so that no edges cross, and keep holes inside it."
        )
    return polygon


def _planar(
    outlines: list[Outline], zone: Zone, stated_crs: str | None, unit_m: float, place: str
) -> list[list[shapely.Geometry]]:
    if zone.crs or stated_crs:
        raise InputError(
            f"{place}: this zone lies on the globe, but the places have x and y. "
            "Give the places lat and lon or a `crs`, or give the zone as a `polygon` in x and y."
        )
    if zone.file:
        logger.warning("%s: the places have x and y, so the file's corners are read as x and y too.", place)
    for shape in outlines:
        if np.abs(shape.rings[0]).max() * unit_m > limits.COORDINATE_M:
            limit_km = limits.COORDINATE_M / 1000
            raise InputError(f"{shape.place}: reaches over {limit_km:,.0f} km from the origin. Check unit_m.")
    return [[shapely.transform(_valid(shape), lambda xy: xy * unit_m)] for shape in outlines]


def _could_be_degrees(shape: Outline) -> bool:
    return all((np.abs(ring) <= (360, 90)).all() for ring in shape.rings)


def _scenario_crs(crs: str | None, outlines: list[Outline]) -> str | None:
    """Beside a projected system, numbers that fit longitude and latitude are those."""
    return crs if crs and (in_degrees(crs) or not all(map(_could_be_degrees, outlines))) else None


def _in_lon_lat(outlines: list[Outline], crs: str | None) -> list[Outline]:
    if crs:
        outlines = [
            Outline(shape.place, [_ring_in_lon_lat(ring, crs, shape.place) for ring in shape.rings])
            for shape in outlines
        ]
    for shape in outlines:
        if not _could_be_degrees(shape):
            raise InputError(
                f"{shape.place}: its corners are not [lon, lat] in degrees. Put longitude first, "
                "or name their system with `crs`."
            )
    return [Outline(shape.place, _unwrapped(shape.rings)) for shape in outlines]


def _ring_in_lon_lat(ring: np.ndarray, crs: str, place: str) -> np.ndarray:
    lon_lat = to_lon_lat(ring, crs, place)
    if in_degrees(crs):
        return lon_lat
    line = shapely.LineString([*ring, ring[0]])
    pieces = line.segmentize(max(_PROJECTED_PIECE, line.length / limits.NO_FLY_VERTICES))
    return to_lon_lat(shapely.get_coordinates(pieces), crs, place)


def _unwrapped(rings: list[np.ndarray]) -> list[np.ndarray]:
    """Edges go the short way over the 180th meridian, except in a ring that goes all round the globe."""
    joined: list[np.ndarray] = []
    for ring in rings:
        lon = ring[:, 0]
        if np.ptp(lon) > 180:
            short = np.unwrap([*lon, lon[0]], period=360)
            lon = short[:-1] if np.ptp(short) and abs(short[-1] - short[0]) < 180 else lon
        if joined:
            lon = lon + 360 * round((joined[0][:, 0].min() + joined[0][:, 0].max()) / 720 - lon[0] / 360)
        joined.append(np.column_stack([lon, ring[:, 1]]))
    return joined


def _window(frame: LocalFrame, radius_m: float) -> shapely.Polygon:
    """A box in degrees that holds the circle around the map's centre."""
    half_high = radius_m / _M_PER_DEGREE
    poleward = min(90, abs(frame.lat) + half_high)
    half_wide = min(180, half_high / math.cos(math.radians(poleward)))
    return shapely.box(
        frame.lon - half_wide, frame.lat - half_high, frame.lon + half_wide, frame.lat + half_high
    )


def _near(outlines: list[Outline], window: shapely.Polygon, place: str) -> list[list[shapely.Geometry]]:
    """For each outline, its parts inside the window. A fault in a far one does no harm."""
    parts = []
    for shape in outlines:
        turns = _turns_into(shape.rings[0], window)
        moved = [translate(_valid(shape), turn) for turn in turns]
        cut = [polygon if window.covers(polygon) else polygon.intersection(window) for polygon in moved]
        parts.append(_polygons(cut))
    if not any(parts):
        if any(_turns_into(shape.rings[0][:, ::-1], window) for shape in outlines):
            raise InputError(
                f"{place}: lies far away, but would lie here with its coordinates swapped. "
                "Give corners as [lon, lat], longitude first."
            )
        _valid(outlines[0])
    return parts


def _turns_into(ring: np.ndarray, window: shapely.Polygon) -> list[int]:
    """The whole turns of longitude that bring a ring's bounds into the window."""
    west, south, east, north = window.bounds
    low, high = ring.min(axis=0), ring.max(axis=0)
    if low[1] > north or high[1] < south:
        return []
    return [turn for turn in (-360, 0, 360) if low[0] + turn <= east and high[0] + turn >= west]


def _polygons(shapes: Sequence[shapely.Geometry]) -> list[shapely.Geometry]:
    return [part for part in shapely.get_parts(np.array(shapes, dtype=object)) if part.area]


def _projected(zones: list[shapely.Geometry], frame: LocalFrame) -> list[shapely.Geometry]:
    scale = _M_PER_DEGREE * np.array([max(math.cos(math.radians(frame.lat)), 0.01), 1])
    roughly_m = shapely.transform(np.array(zones, dtype=object), lambda lon_lat: lon_lat * scale)
    piece_m = max(_PIECE_M, shapely.length(roughly_m).sum() / limits.NO_FLY_VERTICES)
    zones_m = shapely.transform(shapely.segmentize(roughly_m, piece_m), lambda xy: frame.to_xy_m(xy / scale))
    # A hole that touched its boundary in degrees may cross it by a hair in metres.
    return [
        zone if zone.is_valid else shapely.make_valid(zone, method="structure", keep_collapsed=False)
        for zone in zones_m
    ]


def _in_the_way(zones_m: list[shapely.Geometry], places_m: np.ndarray, clearance_m: float) -> np.ndarray:
    """A shortest way stays within the convex hull of the places and of the zones that reach into it."""
    zones, met = np.array(zones_m, dtype=object), np.zeros(len(zones_m), bool)
    hull = shapely.multipoints(places_m).convex_hull
    # Both the way's zone and the next have a clearance, and corners are cut generously.
    while (new := shapely.dwithin(zones, hull, 4 * clearance_m + 1) & ~met).any():
        met |= new
        hull = shapely.geometrycollections([hull, *zones[new]]).convex_hull
    return met


def _check_depots(airspace: Airspace, world: World, depots: Listing) -> None:
    if len(inside := np.flatnonzero(airspace.forbids(world.depots.xy_m))):
        index = int(inside[0])
        away_m = shapely.distance(airspace.zones, shapely.Point(world.depots.xy_m[index])).min()
        where = "inside a no-fly zone. Move the depot, or cut a hole in the zone."
        if away_m:
            where = (
                f"{away_m:,.1f} m from a no-fly zone, inside its clearance of {airspace.clearance_m:g} m. "
                "Move the depot, or lower `clearance_m`."
            )
        raise InputError(f"{depots.place_of(index)}: the depot {quoted(depots.ids[index])} lies {where}")
