"""From the coordinates that zones were written in to polygons on the flat map."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import shapely
from shapely.affinity import translate

from planning.support.errors import InputError
from twin.inputs import limits
from twin.inputs.crs import EARTH, in_degrees, to_lon_lat
from twin.inputs.formats.features import mended
from twin.inputs.schema import Zone
from twin.inputs.text import warn
from twin.inputs.zones.listed import Volume
from twin.model.geo import LocalFrame

_PIECE_M = 200.0  # an edge that is straight in degrees is curved on the map
_PROJECTED_PIECE = 1000.0  # in the system's own unit
_M_PER_DEGREE = 110_500.0  # of latitude, at the least
_CIRCLE_EXCESS_M, _CIRCLE_CORNERS = 0.5, (32, 180)


class Placed(NamedTuple):
    """A volume's polygons near the places, in degrees or on a plain grid in metres."""

    polygons: list[shapely.Geometry]
    centre: np.ndarray | None  # a circle's


def on_the_grid(
    volumes: list[Volume], keys: Zone, stated_crs: str | None, unit_m: float, place: str
) -> list[Placed]:
    if keys.crs or stated_crs:
        raise InputError(
            f"{place}: this zone lies on the globe, but the places have x and y. "
            "Give the places lat and lon or a `crs`, or give the zone as a `polygon` in x and y."
        )
    if keys.file:
        warn(f"{place}: the places have x and y, so the file's corners are read as x and y too.")
    placed = []
    for shape in volumes:
        if np.abs(shape.rings[0]).max() * unit_m > limits.COORDINATE_M:
            limit_km = limits.COORDINATE_M / 1000
            raise InputError(f"{shape.place}: reaches over {limit_km:,.0f} km from the origin. Check unit_m.")
        if shape.fault:
            raise InputError(shape.fault)
        if shape.radius_m:
            middle, (bearings_deg, corner_m) = shape.rings[0] * unit_m, _round_a_circle(shape.radius_m)
            towards = np.column_stack([np.sin(np.radians(bearings_deg)), np.cos(np.radians(bearings_deg))])
            polygon = _swept([centre + corner_m * towards for centre in middle])
            placed.append(Placed([polygon], middle[0] if shape.is_circle else None))
        else:
            placed.append(Placed([shapely.transform(_valid(shape), lambda xy: xy * unit_m)], None))
    return placed


def on_the_globe(
    volumes: list[Volume],
    crs: str | None,
    scenario_crs: str | None,
    frame: LocalFrame,
    radius_m: float,
    place: str,
) -> list[Placed]:
    """Cuts each volume to what lies within `radius_m` of the map's centre. A far fault does no harm."""
    # The scenario's system holds, unless it is projected and these numbers fit longitude and latitude.
    if not crs and scenario_crs and (in_degrees(scenario_crs) or not all(map(_could_be_degrees, volumes))):
        crs = scenario_crs
    volumes = _in_lon_lat(volumes, crs)
    window = _window(frame, radius_m)
    outlines = [_with_outline(shape) for shape in volumes]
    placed = []
    for shape, outline in zip(volumes, outlines, strict=True):
        if shape.fault and _turns_into(shape.rings[0], _window(frame, radius_m + shape.radius_m)):
            raise InputError(shape.fault)
        moved = [translate(_valid(outline), turn) for turn in _turns_into(outline.rings[0], window)]
        cut = [polygon if window.covers(polygon) else polygon.intersection(window) for polygon in moved]
        polygons = [part for part in shapely.get_parts(np.array(cut, dtype=object)) if part.area]
        placed.append(Placed(polygons, shape.rings[0][0] if shape.is_circle else None))
    if outlines and not any(each.polygons for each in placed):
        if any(_turns_into(shape.rings[0][:, ::-1], window) for shape in outlines):
            raise InputError(
                f"{place}: lies far away, but would lie here with its coordinates swapped. "
                "Give corners as [lon, lat], longitude first."
            )
        if all(shape.fault for shape in volumes):
            raise InputError(volumes[0].fault)
        if not volumes[0].fault:
            _valid(outlines[0])
    if faults := list(dict.fromkeys(shape.fault for shape in volumes if shape.fault)):
        warn(
            f"{place}: zones that cannot be understood, but lie far away and are left out: "
            f"{len(faults):,}. The first: {faults[0]}"
        )
    return placed


def in_metres(zones: list[shapely.Geometry], frame: LocalFrame | None) -> list[shapely.Geometry]:
    if not (frame and zones):  # on a plain grid they are in metres already
        return zones
    scale = _M_PER_DEGREE * np.array([max(math.cos(math.radians(frame.lat)), 0.01), 1])
    roughly_m = shapely.transform(np.array(zones, dtype=object), lambda lon_lat: lon_lat * scale)
    piece_m = max(_PIECE_M, shapely.length(roughly_m).sum() / limits.NO_FLY_VERTICES)
    zones_m = shapely.transform(shapely.segmentize(roughly_m, piece_m), lambda xy: frame.to_xy_m(xy / scale))
    # A hole that touched its boundary in degrees may cross it by a hair in metres.
    return [mended(zone) for zone in zones_m]


def _round_a_circle(radius_m: float) -> tuple[np.ndarray, float]:
    """The bearings of a polygon's corners, and their distance. Its edges stay outside the circle."""
    corners = int(np.clip(math.pi / math.acos(radius_m / (radius_m + _CIRCLE_EXCESS_M)), *_CIRCLE_CORNERS))
    return np.linspace(0, 360, corners, endpoint=False), 1.0001 * radius_m / math.cos(math.pi / corners)


def _swept(circles: list[np.ndarray]) -> shapely.Polygon:
    """What a circle covers as it moves from each of these places to the next."""
    if len(circles) == 1:
        return shapely.Polygon(circles[0])
    return shapely.union_all([shapely.multipoints(np.vstack(pair)).convex_hull for pair in pairwise(circles)])


def _with_outline(shape: Volume) -> Volume:
    """A point or a line gets the polygon that holds all within its radius."""
    if not shape.radius_m or shape.fault:
        return shape
    bearings_deg, corner_m = _round_a_circle(shape.radius_m)
    circles = []
    for centre in shape.rings[0]:
        lon, lat, distance_m = (np.full(len(bearings_deg), each) for each in (*centre, corner_m))
        circles.append(np.column_stack(EARTH.fwd(lon, lat, bearings_deg, distance_m)[:2]))
    rings = shapely.get_rings(_swept(_unwrapped(circles)))
    return shape._replace(rings=list(map(shapely.get_coordinates, rings)))


def _valid(shape: Volume) -> shapely.Polygon:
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


def _could_be_degrees(shape: Volume) -> bool:
    return all((np.abs(ring) <= (360, 90)).all() for ring in shape.rings)


def _in_lon_lat(volumes: list[Volume], crs: str | None) -> list[Volume]:
    if crs:
        volumes = [
            shape._replace(rings=[_ring_in_lon_lat(ring, crs, shape) for ring in shape.rings])
            for shape in volumes
        ]
    for shape in volumes:
        if not _could_be_degrees(shape):
            raise InputError(
                shape.fault
                or f"{shape.place}: its corners are not [lon, lat] in degrees. Put longitude first, "
                "or name their system with `crs`."
            )
    return [shape._replace(rings=_unwrapped(shape.rings)) for shape in volumes]


def _ring_in_lon_lat(ring: np.ndarray, crs: str, shape: Volume) -> np.ndarray:
    lon_lat = to_lon_lat(ring, crs, shape.place)
    if in_degrees(crs) or len(ring) == 1:
        return lon_lat
    line = shapely.LineString(ring if shape.radius_m else [*ring, ring[0]])
    pieces = line.segmentize(max(_PROJECTED_PIECE, line.length / limits.NO_FLY_VERTICES))
    return to_lon_lat(shapely.get_coordinates(pieces), crs, shape.place)


def _unwrapped(rings: list[np.ndarray]) -> list[np.ndarray]:
    """Takes edges the short way over the 180th meridian, except in a ring all round the globe."""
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


def _turns_into(ring: np.ndarray, window: shapely.Polygon) -> list[int]:
    """The whole turns of longitude that bring a ring's bounds into the window."""
    west, south, east, north = window.bounds
    low, high = ring.min(axis=0), ring.max(axis=0)
    if low[1] > north or high[1] < south:
        return []
    return [turn for turn in (-360, 0, 360) if low[0] + turn <= east and high[0] + turn >= west]
