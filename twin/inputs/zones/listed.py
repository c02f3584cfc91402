"""Zones as they were written, before they are put on the map. A solid becomes its footprint."""

import math
from collections import Counter
from enum import StrEnum
from typing import Any, NamedTuple

import numpy as np
import shapely

from planning.support.errors import InputError
from twin.inputs.formats.features import Part, mended, positions_of
from twin.inputs.lengths import Height

GROUND, UNLIMITED = Height(0.0), Height(math.inf)
Rings = list[np.ndarray]

_ABOVE_SEA = {"relativeToGround": False, "absolute": True}  # KML's other modes lay a shape on the ground


class Volume(NamedTuple):
    """One polygon of a zone, or all within `radius_m` of a point or a line, with its heights."""

    place: str  # opens any error
    rings: list[np.ndarray]  # (n, 2) each, east first: the boundary and the holes, or the point or line
    radius_m: float = 0.0
    floor: Height = GROUND
    ceiling: Height = UNLIMITED
    described_floor: Height | None = None  # above the sea, where a solid's own text says so
    fault: str = ""  # why it cannot be understood. It then has only what positions could be read.

    @property
    def is_circle(self) -> bool:
        return bool(self.radius_m) and len(self.rings[0]) == 1


class ListedZone(NamedTuple):
    name: str
    volumes: list[Volume]  # none where it restricts nothing


class ZoneUse(StrEnum):
    AVOIDED = "avoided"  # some part of it, by some UAV
    PASSED_UNDER = "passed_under"
    TOO_FAR = "too_far"
    NO_RESTRICTION = "no_restriction"


class ZoneAccount(NamedTuple):
    """What became of a zone that was read."""

    file: str | None
    zone: ListedZone
    use: ZoneUse


def checked_rings(place: str, rings: Any, least_corners: int = 3) -> list[np.ndarray]:
    """The rings as (n, 3) arrays with their heights, or an error that names the place."""
    try:
        arrays = [positions_of(ring) for ring in rings]
    except (TypeError, ValueError):
        raise InputError(f"{place}: a corner is not a pair of numbers. Give each as east, north.") from None
    if not arrays or min(map(len, arrays)) < least_corners:
        raise InputError(f"{place}: an outline has fewer than 3 corners. Add the others.")
    if not all((np.abs(ring[:, :2]) <= 1e12).all() for ring in arrays):
        raise InputError(f"{place}: a corner is not a finite number of a sensible size. Check the numbers.")
    return arrays


def encloses_nothing(ring: np.ndarray) -> bool:
    """Whether its corners are one point, or go along a line and back. An upright wall does not count."""
    if len(ring) < 3 or np.ptp(ring[:, 2]):
        return False
    outline = shapely.polygons(ring[:, :2])
    return bool(outline.area <= (nothing := 1e-9 * outline.length**2) and mended(outline).area <= nothing)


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
    """Whether it has a height, but covers no ground."""
    if (rings[0][:, 2] == rings[0][0, 2]).all():
        return False
    x, y = (rings[0][:, :2] - rings[0][0, :2]).T
    return bool(abs(x[:-1] @ y[1:] - x[1:] @ y[:-1]) <= 1e-9 * (x @ x + y @ y))
