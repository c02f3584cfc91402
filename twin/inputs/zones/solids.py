"""Zones drawn in three dimensions, with a lid, a bottom and walls."""

from collections import Counter

import numpy as np
import shapely

from planning.support.errors import InputError
from twin.inputs.formats.features import Part
from twin.inputs.lengths import Height

Rings = list[np.ndarray]

_ABOVE_SEA = {"relativeToGround": False, "absolute": True}  # KML's other modes lay a shape on the ground


def footprints(polygons: list[Rings], place: str) -> list[Rings]:
    """The ground that the polygons cover, each outline once. Walls count where no lid lies on them."""
    if len(polygons) == 1 and not _is_wall(polygons[0]):
        return [[ring[:, :2] for ring in polygons[0]]]
    walls: list[np.ndarray] = []
    lids: dict[tuple[frozenset[tuple[float, float]], ...], Rings] = {}
    for rings in polygons:
        if _is_wall(rings):
            walls.append(rings[0][:, :2])
        else:
            lids.setdefault(tuple(map(_corners, rings)), [ring[:, :2] for ring in rings])
    found, covered = list(lids.values()), set().union(*(ring for key in lids for ring in key))
    if not all(_corners(wall) <= covered for wall in walls):
        enclosed = shapely.polygonize([shapely.union_all([shapely.LineString(wall) for wall in walls])])
        found += [[shapely.get_coordinates(face.exterior)] for face in shapely.get_parts(enclosed)]
        covered_area = shapely.union_all([shapely.make_valid(shapely.Polygon(rings[0])) for rings in found])
        reach = 1e-3 * np.ptp(np.concatenate(walls), axis=0).max()  # a lid's corners may be rounded otherwise
        if not shapely.dwithin(covered_area, shapely.points(np.concatenate(walls)), reach).all():
            raise InputError(f"{place}: has walls that enclose nothing. Close the gap, or add a lid.")
    return found


def solid_heights(parts: list[Part], polygons: list[Rings]) -> tuple[Height, Height] | None:
    """The floor and the ceiling of a KML solid. One sheet in the air tells neither."""
    modes = {part.properties.get("altitudeMode") for part in parts}
    if len(modes) > 1 or (above_sea := _ABOVE_SEA.get(str(modes.pop()))) is None:
        return None
    heights_m = np.concatenate([ring[:, 2] for rings in polygons for ring in rings])
    if not np.isfinite(heights_m).all():
        return None
    floor, ceiling = (Height(float(each), above_sea) for each in (heights_m.min(), heights_m.max()))
    if any(part.properties.get("extrude") in ("1", "true") for part in parts):
        return Height(0.0), ceiling
    walled = set().union(*(_corners(rings[0]) for rings in polygons if _is_wall(rings)))
    lids = Counter(_corners(rings[0]) for rings in polygons if not _is_wall(rings))
    is_solid = all(count > 1 or corners <= walled for corners, count in lids.items())
    return (floor, ceiling) if floor < ceiling and is_solid else None


def _corners(ring: np.ndarray) -> frozenset[tuple[float, float]]:
    return frozenset(zip(ring[:, 0].tolist(), ring[:, 1].tolist(), strict=True))


def _is_wall(rings: Rings) -> bool:
    """It has a height, but covers no ground."""
    if (rings[0][:, 2] == rings[0][0, 2]).all():
        return False
    x, y = (rings[0][:, :2] - rings[0][0, :2]).T
    return bool(abs(x[:-1] @ y[1:] - x[1:] @ y[:-1]) <= 1e-9 * (x @ x + y @ y))
