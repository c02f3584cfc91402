"""A feature's geometry as a cell. A polygon stands for one point inside it, and is kept for `spread_m`."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely

from twin.inputs.formats.features import POINT, POLYGON, Part, positions_of

_WKT_POLYGON = re.compile(r"\s*(?:SRID=\d+;\s*)?((?:MULTI)?POLYGON[\sZM]*\()", re.IGNORECASE)
_FAULTY = "a polygon with no area, or with faulty corners"


class _PolygonCell(str):
    """Its text is the point."""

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
    """Longitudes on both sides of the 180th meridian run on past it."""
    if polygon is None:
        return None
    west, south, east, north = bounds = polygon.bounds
    if not all(abs(each) < 1e12 for each in bounds):
        return None
    is_degrees = -180 <= west < -150 and 150 < east <= 180 and max(-south, north) <= 90
    if is_degrees and (np.abs(shapely.get_coordinates(polygon)[:, 0]) > 150).all():
        return shapely.transform(polygon, lambda at: np.column_stack([at[:, 0] % 360, at[:, 1]]))
    return polygon


def mended(polygon: shapely.Geometry) -> shapely.Geometry:
    """A valid polygon from one that may cross itself by a hair, as census outlines often do."""
    return (
        polygon if polygon.is_valid else shapely.make_valid(polygon, method="structure", keep_collapsed=False)
    )


def point_inside(polygon: shapely.Geometry) -> tuple[float, float] | None:
    """The centroid, unless that lies outside."""
    if not shapely.contains_xy(polygon, *(at := _xy(polygon.centroid))) or not polygon.area:
        if (polygon := mended(polygon)).is_empty:
            return None
        at = _xy(polygon.point_on_surface())
    return (at[0] - 360, at[1]) if 180 < at[0] < 210 and _crosses_180(polygon) else at


def _crosses_180(polygon: shapely.Geometry) -> bool:
    west, south, east, north = polygon.bounds
    return 150 < west <= 180 < east < 210 and max(-south, north) <= 90


def _xy(point: shapely.Geometry) -> tuple[float, float]:
    return float(shapely.get_x(point)), float(shapely.get_y(point))
