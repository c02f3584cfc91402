"""Positions as one cell holds them: a pair of numbers or angles, WKT, or a feature's geometry.

A polygon stands for one point inside it, and is kept for `spread_m`.
"""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import shapely

from twin.inputs.formats.features import POINT, POLYGON, Part, mended, positions_of

_NUMBER = r"[+-]?\d+(?:\.\d*)?(?:[eE][+-]?\d+)?"
_DECIMAL = r"[+-]?\d+\.\d+"
_WITH_COMMA = r"[+-]?\d+,\d+"
_EAST_FIRST = [
    rf"^(?:SRID=\d+;\s*)?(?:MULTI)?POINT\s*Z?M?\s*\(+\s*({_NUMBER})[\s,]+({_NUMBER})(?:\s+{_NUMBER})*\s*\)+$",
    rf"^\{{.*\"coordinates\"\s*:\s*\[\s*({_NUMBER})\s*,\s*({_NUMBER})",
]
_NORTH_FIRST = [
    rf"^[(\[]?\s*({_NUMBER})°?\s*(?:[;/]|,\s|\s)\s*({_NUMBER})°?\s*[)\]]?$",
    rf"^[(\[]?\s*({_DECIMAL})°?,({_DECIMAL})°?\s*[)\]]?$",
    rf"^[(\[]?\s*({_WITH_COMMA})\s*(?:[;/]|,\s|\s)\s*({_WITH_COMMA})\s*[)\]]?$",
    rf"[(\n]\s*({_DECIMAL})°?\s*,\s*({_DECIMAL})°?\s*\)?$",  # these two end an address
    r"\s([+-]?\d+\.\d{4,}),\s*([+-]?\d+\.\d{4,})$",
]
_POINTS = [(re.compile(form, re.IGNORECASE), form in _EAST_FIRST) for form in _EAST_FIRST + _NORTH_FIRST]
_TWO_ANGLES = re.compile(r"\(?(\d[^NS]*[NS])[\s,;]*(\d[^EW]*[EW])\)?")
_PART = r"(\d+(?:[.,]\d+)?)"
_ANGLE = re.compile(
    rf"([NSEW+-]?)\s*{_PART}\s*(?:[°º:\s]\s*(?:{_PART}\s*(?:['\u2032\u2019:\s]\s*"
    rf"(?:{_PART}\s*(?:[\"\u2033\u201d]|'')?)?)?)?)?\s*([NSEW]?)"
)
_LONGEST = 300
_WKT_POLYGON = re.compile(r"\s*(?:SRID=\d+;\s*)?((?:MULTI)?POLYGON[\sZM]*\()", re.IGNORECASE)
_FAULTY = "a polygon with no area, or with faulty corners"


class WrittenPoint(NamedTuple):
    first: float
    second: float
    east_first: bool  # by the rules of its notation; a bare pair is usually "lat, lon"


def read_point(cell: str) -> WrittenPoint | None:
    if is_wkt_polygon(cell):
        inside = (polygon := polygon_in(cell)) and point_inside(polygon)
        return WrittenPoint(*inside, True) if inside else None
    cell = " ".join(filter(None, cell[-_LONGEST:].replace("\u2212", "-").split(" "))).strip()
    for pattern, east_first in _POINTS:
        if found := pattern.search(cell):
            first, second = (float(found[group].replace(",", ".")) for group in (1, 2))
            return WrittenPoint(first, second, east_first)
    if found := _TWO_ANGLES.fullmatch(cell):
        lat, lon = read_angle(found[1]), read_angle(found[2])
        if lat is not None and lon is not None:
            return WrittenPoint(lat, lon, False)
    return None


def is_surely_a_point(cell: str) -> bool:
    """Whether a cell can only be a position. One such as "2.4, 5.0" is more likely something else."""
    is_telling = re.search(r"POINT|°|\d[.,]\d{3,}\D+\d+[.,]\d{3}", cell[-_LONGEST:])
    return is_wkt_polygon(cell) or bool(is_telling and read_point(cell))


def read_angle(cell: str) -> float | None:
    """Reads 40.5°, 73.9 W or 40°30'15"N."""
    if len(cell) > 40 or not re.search("[°ºNSEW]", cell) or not (found := _ANGLE.fullmatch(cell.strip())):
        return None
    before, *parts, after = found.groups("")
    degrees, minutes, seconds = (float(part.replace(",", ".") or 0) for part in parts)
    if minutes >= 60 or seconds > 60:
        return None
    return (degrees + minutes / 60 + seconds / 3600) * (-1 if {before, after} & set("SW-") else 1)


class _PolygonCell(str):
    """A cell that keeps its polygon, and whose text is a point inside it."""

    polygon: shapely.Geometry

    def strip(self, chars: str | None = None, /) -> str:
        return self


def geometry_cell(parts: Sequence[Part]) -> str:
    """A WKT point, or else the name of a shape that gives none."""
    points = [part.coordinates for part in parts if part.kind == POINT]
    polygons = [part.coordinates for part in parts if part.kind == POLYGON]
    polygon = _from_rings(polygons) if polygons else None
    if len(points) == 1 and isinstance(points[0], list | tuple | np.ndarray):
        at: Any = points[0][:2]
    elif polygon is None:
        kind = next((part.kind for part in parts), "")
        return _FAULTY if polygons else "MultiPoint" if len(points) > 1 else kind
    elif not (at := point_inside(polygon)):
        return _FAULTY
    text = f"POINT ({' '.join(map(str, at))})"
    if polygon is None:
        return text
    cell = _PolygonCell(text)
    cell.polygon = polygon
    return cell


def holds_polygon(cell: str) -> bool:
    return isinstance(cell, _PolygonCell) or is_wkt_polygon(cell)


def is_wkt_polygon(cell: str) -> bool:
    return bool(_WKT_POLYGON.match(cell))


def polygon_in(cell: str) -> shapely.Geometry | None:
    if isinstance(cell, _PolygonCell):
        return cell.polygon
    found = _WKT_POLYGON.match(cell)
    return _checked(shapely.from_wkt(cell[found.start(1) :], on_invalid="ignore")) if found else None


def _from_rings(polygons: list[Sequence[object]]) -> shapely.Geometry | None:
    try:
        rings = [[positions_of(ring)[:, :2] for ring in polygon] for polygon in polygons]
        if not all(np.isfinite(ring).all() for polygon in rings for ring in polygon):
            return None
        shapes = [shapely.Polygon(shell, holes) for shell, *holes in rings]
    except (TypeError, ValueError, shapely.errors.ShapelyError):
        return None
    return _checked(shapes[0] if len(shapes) == 1 else shapely.multipolygons(shapes))


def _checked(polygon: shapely.Geometry | None) -> shapely.Geometry | None:
    """The polygon if its corners are of use. Across the 180th meridian, longitudes run on past it."""
    if polygon is None:
        return None
    west, south, east, north = bounds = polygon.bounds
    if not all(abs(each) < 1e12 for each in bounds):
        return None
    is_degrees = -180 <= west < -150 and 150 < east <= 180 and max(-south, north) <= 90
    if is_degrees and (np.abs(shapely.get_coordinates(polygon)[:, 0]) > 150).all():
        return shapely.transform(polygon, lambda at: np.column_stack([at[:, 0] % 360, at[:, 1]]))
    return polygon


def point_inside(polygon: shapely.Geometry) -> tuple[float, float] | None:
    """A point that stands for the polygon: its centroid, unless that lies outside."""
    at = polygon.centroid
    if not (polygon.area and shapely.contains_xy(polygon, at.x, at.y)):
        if (polygon := mended(polygon)).is_empty:
            return None
        at = polygon.point_on_surface()
    west, south, east, north = polygon.bounds
    crosses_180 = 150 < west <= 180 < east < 210 and max(-south, north) <= 90
    return at.x - 360 if crosses_180 and at.x > 180 else at.x, at.y
