"""`spread_m`: each polygon as a grid of points inside it."""

import numpy as np
import shapely

from twin.inputs.crs import Box, in_degrees, lengths_m, lon_lat_or_nan
from twin.inputs.tables.shapes import mended

_BOUNDS_MARGIN = 0.05  # a straight edge is curved in another system


def may_reach_into(polygons: np.ndarray, crs: str | None, box: Box) -> np.ndarray:
    """Which polygons come near the box. With a `crs`, the box is in degrees."""
    corners = shapely.bounds(polygons)[:, [0, 1, 0, 3, 2, 1, 2, 3]].reshape(-1, 4, 2)
    if crs and not in_degrees(crs):
        corners = lon_lat_or_nan(corners, crs).reshape(-1, 4, 2)
        corners[..., 0] = np.unwrap(corners[..., 0], period=360)
    margin = _BOUNDS_MARGIN * np.ptp(corners, axis=1) + (0.01 if crs else 0)
    low, high = corners.min(axis=1) - margin, corners.max(axis=1) + margin
    shifts = [np.array([turn, 0]) for turn in ((-360, 0, 360) if crs else (0,))]
    return np.any(
        [((low + shift <= box[2:]) & (high + shift >= box[:2])).all(axis=1) for shift in shifts], axis=0
    )


def grid_steps(points: np.ndarray, spacing_m: float, crs: str | None, unit_m: float) -> np.ndarray:
    """(n, 2): the spacing on the ground at each point, in the units of the file."""
    if not crs:
        return np.full((len(points), 2), spacing_m / unit_m)
    small = 1e-6 if in_degrees(crs) else 1.0
    near = np.clip(points, [-179, -89.9], [179, 89.9]) if in_degrees(crs) else points
    return np.column_stack([spacing_m * small / lengths_m(near, small * axis, crs) for axis in np.eye(2)])


def grid_points(polygons: np.ndarray, steps: np.ndarray) -> float:
    """About how many points have to be tried."""
    parts, owner = shapely.get_parts(polygons, return_index=True)
    bounds = shapely.bounds(parts)
    return float(((bounds[:, 2:] - bounds[:, :2]) / steps[owner]).clip(1).prod(axis=1).sum())


def points_inside(polygon: shapely.Geometry, step: np.ndarray) -> np.ndarray:
    """(n, 2), row by row from the south-west. The grid is centred on the polygon's bounding box."""
    polygon = mended(polygon)
    low, high = np.reshape(polygon.bounds, (2, 2))
    origin = (low + high - (np.round((high - low) / step).clip(1) - 1) * step) / 2
    found = [np.empty((0, 2))]
    for part in shapely.get_parts(polygon):  # one by one, as islands can lie far apart
        first, last = (np.reshape(part.bounds, (2, 2)) - origin) / step
        east, north = (
            origin[n] + step[n] * np.arange(np.ceil(first[n]), np.floor(last[n]) + 1) for n in (0, 1)
        )
        shapely.prepare(part)
        rows, columns = np.nonzero(shapely.contains_xy(part, east[None, :], north[:, None]))
        found.append(np.column_stack([east[columns], north[rows]]))
    points = np.concatenate(found)
    return points[np.lexsort(points.T)]  # the same order, wherever a file starts its rings
