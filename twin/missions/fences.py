"""No-fly zones as the few fences that an autopilot can store. They grow outwards, but never onto the legs."""

import heapq
import math
from collections.abc import Sequence
from itertools import compress, pairwise
from typing import NamedTuple

import numpy as np
import shapely

from twin.missions.autopilots import FenceStore
from twin.model.geo import LocalFrame
from twin.model.world import NoFlyZones, ZonePolygon
from twin.physics.outlines import FENCE_MARGIN_M, Outline

_KEPT_FREE_M = 1.07 * FENCE_MARGIN_M  # with room for rounding, and for the scale of the map
_TOLERANCE_M, _GROWN_M = 0.1, 0.25  # an outline is simplified by the first, and then grown by both
_FREE_GROWTH_M = 1.0  # a fence that fits still grows this much, where that saves a point
_DETAILED_POINTS, _FEWEST_POINTS = 500, 4
_PIECE_M = 200.0  # a straight leg is curved in degrees


class Fences(NamedTuple):
    polygons: Sequence[np.ndarray] = ()  # (n, 2) of lon and lat: clockwise, and not closed
    circles: Sequence[tuple[float, ...]] = ()  # lon, lat and the radius in metres
    left_out: Sequence[str] = ()  # the zones for which there was no room
    cut_back: Sequence[str] = ()  # those that lie within the margin of a leg


class _Degrees:
    """A map on which degrees are straight, as they are to an autopilot. Its unit is about a metre."""

    def __init__(self, frame: LocalFrame) -> None:
        self._frame, self._centre = frame, np.array([frame.lon, frame.lat])
        self._scale = np.array([111_400 * max(math.cos(math.radians(frame.lat)), 1e-3), 111_100])
        self._meridian = (math.copysign(180, frame.lon) - frame.lon) * self._scale[0]

    def drawn(self, shape_m: shapely.Geometry) -> shapely.Geometry:
        def placed(xy_m: np.ndarray) -> np.ndarray:
            return self._scale * ((self._frame.to_lon_lat(xy_m) - self._centre + 180) % 360 - 180)

        return shapely.transform(shapely.segmentize(shape_m, _PIECE_M), placed)

    def split(self, polygon: shapely.Polygon) -> list[shapely.Polygon]:
        """At the 180th meridian, as a fence with both signs of longitude would be inside out."""
        west, _, east, _ = polygon.bounds
        return _halves(polygon, self._meridian) if west < self._meridian < east else [polygon]

    def corners(self, polygon: shapely.Polygon) -> np.ndarray:
        ring = shapely.get_coordinates(shapely.orient_polygons(polygon, exterior_cw=True))[:-1]
        lon_lat = ring / self._scale + self._centre
        lon_lat[:, 0] -= 360 * round(lon_lat[:, 0].mean() / 360)
        return lon_lat


def fit_fences(avoided: NoFlyZones, legs_m: shapely.Geometry, frame: LocalFrame, store: FenceStore) -> Fences:
    """Where not all fit, those nearest to the legs are kept."""
    degrees = _Degrees(frame)
    legs = degrees.drawn(legs_m)
    free = _surroundings(legs)
    circles, others = _circles_and_others(avoided, legs_m)
    names = [name for name, _ in others]
    zones = [shapely.make_valid(degrees.drawn(each)) for _, each in others]
    grown = shapely.union_all([_grown(part, legs) for part in _polygons(shapely.union_all(zones))])
    cut_back = [
        name for name, zone in zip(names, zones, strict=True) if shapely.dwithin(zone, legs, _KEPT_FREE_M)
    ]

    pieces = _without_holes(grown.difference(free.buffer(0.01)) if grown.intersects(free) else grown, free)
    pieces = sorted(pieces, key=legs.distance)[: store.room // (3 * store.per_corner + store.per_polygon)]
    count = sum(len(degrees.split(piece)) for piece in pieces)
    room = store.room - store.per_circle * len(circles) - store.per_polygon * count
    corners = room // store.per_corner - 4 * (count - len(pieces))
    polygons = [half for each in _thinned(pieces, free, corners) for half in degrees.split(each)]

    sizes = [store.per_polygon + store.per_corner * (len(each.exterior.coords) - 1) for each in polygons]
    sizes += [store.per_circle] * len(circles)
    away_m = [*map(legs.distance, polygons), *circles.values()]
    fits = _nearest_that_fit(away_m, sizes, store.room)
    polygons, circle_fits = list(compress(polygons, fits)), fits[len(polygons) :]
    held = shapely.union_all(polygons).buffer(2 * _KEPT_FREE_M)
    shapely.prepare(held)
    left_out = [name for name, zone in zip(names, zones, strict=True) if not held.covers(zone)]
    left_out += [zone.name for zone, fit in zip(circles, circle_fits, strict=True) if not fit]
    kept = [zone.circle for zone in compress(circles, circle_fits) if zone.circle]
    return Fences(
        [degrees.corners(each) for each in polygons],
        [(*frame.to_lon_lat(np.array(xy_m))[0].tolist(), radius + _TOLERANCE_M) for *xy_m, radius in kept],
        list(dict.fromkeys(left_out)),
        list(dict.fromkeys(cut_back)),
    )


def _surroundings(legs: shapely.Geometry) -> shapely.Geometry:
    """Piece by piece, as the buffer of a whole way can end flat where the way doubles back."""
    ways = (shapely.get_coordinates(way) for way in shapely.get_parts(legs))
    pieces = shapely.linestrings([ends for way in ways for ends in pairwise([way[0], *way])])
    return shapely.union_all(shapely.buffer(pieces, _KEPT_FREE_M, quad_segs=4))


def _circles_and_others(
    avoided: NoFlyZones, legs_m: shapely.Geometry
) -> tuple[dict[ZonePolygon, float], list[tuple[str, shapely.Geometry]]]:
    """The circles that can stay circles, with their distances from the legs, and the other zones by name."""
    circles, others = {}, []
    for zone, polygon in zip(avoided.zones, avoided.polygons, strict=True):
        away_m = legs_m.distance(shapely.Point(zone.circle[:2])) - zone.circle[2] if zone.circle else 0.0
        if away_m > _KEPT_FREE_M + _TOLERANCE_M:
            circles[ZonePolygon(b"", zone.name, circle=zone.circle)] = away_m
        else:
            others.append((zone.name, polygon))
    return circles, others


def _grown(zone: shapely.Polygon, legs: shapely.Geometry) -> shapely.Geometry:
    """The zone simplified, and grown so as to cover it. A very detailed one is simplified by more."""
    tolerance_m, simple = _TOLERANCE_M, zone.simplify(_TOLERANCE_M)
    if shapely.get_num_coordinates(simple) > _DETAILED_POINTS:
        tolerance_m = max(tolerance_m, min((zone.distance(legs) - 2) / 4, math.sqrt(zone.area) / 500))
        simple = zone.simplify(tolerance_m)
    return simple.buffer(1.02 * tolerance_m + _GROWN_M, join_style="mitre", mitre_limit=2)


def _thinned(pieces: list[shapely.Polygon], free: shapely.Geometry, room: int) -> list[shapely.Polygon]:
    """Takes the step that adds the least area, of any piece, until they have no more points than `room`."""
    outlines = [Outline(piece, free, math.sqrt(piece.area)) for piece in pieces]
    points = sum(outline.corners for outline in outlines)
    steps = sorted((outline.next_area(), number) for number, outline in enumerate(outlines))
    while points > room and steps and steps[0][0] < math.inf:
        outline = outlines[number := heapq.heappop(steps)[1]]
        if outline.corners > _FEWEST_POINTS:
            outline.take_step()
            points -= 1
            heapq.heappush(steps, (outline.next_area(), number))
    thinned = [piece for outline in outlines for piece in _without_holes(outline.polygon(), free)]
    tidied = (Outline(piece, free, _FREE_GROWTH_M).thinned() for piece in thinned)
    return [piece for each in tidied for piece in _without_holes(each, free)]


def _nearest_that_fit(away_m: list[float], sizes: list[int], room: int) -> list[bool]:
    fits = [False] * len(sizes)
    for at in np.argsort(away_m, kind="stable").tolist():
        if sizes[at] <= room:
            fits[at], room = True, room - sizes[at]
    return fits


def _without_holes(area: shapely.Geometry, free: shapely.Geometry) -> list[shapely.Polygon]:
    """A fence has none. A hole is filled, or where the UAV flies in it, the zone is cut in two through it."""
    whole, pending = [], _polygons(area)[::-1]
    while pending:
        zone = pending.pop()
        if holes := [ring for ring in zone.interiors if free.intersects(shapely.Polygon(ring))]:
            pending += _halves(shapely.Polygon(zone.exterior, holes), shapely.Polygon(holes[0]).centroid.x)
        else:
            whole.append(shapely.Polygon(zone.exterior))
    return whole


def _halves(polygon: shapely.Polygon, cut: float) -> list[shapely.Polygon]:
    west, south, east, north = polygon.bounds
    return _polygons(shapely.intersection(polygon, shapely.box([west, cut], south, [cut, east], north)))


def _polygons(shapes: shapely.Geometry | np.ndarray) -> list[shapely.Polygon]:
    return [part for part in shapely.get_parts(shapely.get_parts(shapes)) if part.area]
