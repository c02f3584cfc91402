"""The points that a table's rows stand for: one each, or with `spread_m` a grid over each polygon."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely

from twin.inputs import limits
from twin.inputs.crs import Box, in_degrees, lengths_m, lon_lat_or_nan
from twin.inputs.formats.features import mended
from twin.inputs.listing import Scope
from twin.inputs.tables.cells import DataRows
from twin.inputs.tables.points import polygon_in
from twin.inputs.tables.positions import Reading

_BOUNDS_MARGIN = 0.05  # a straight edge is curved in another system


class Points(NamedTuple):
    row: np.ndarray  # an index into the rows that were given
    number: np.ndarray  # from 1 within a row that has several points, or else 0
    share: np.ndarray  # of the row's weight and demand
    written: np.ndarray  # (n, 2), in the file's own system
    positions: np.ndarray  # (n, 2), along the reading's axes

    def ids(self, of_rows: Sequence[str]) -> list[str]:
        pairs = zip(self.row.tolist(), self.number.tolist(), strict=True)
        return [f"{of_rows[row]}#{number}" if number else of_rows[row] for row, number in pairs]

    def shares_of(self, of_rows: Sequence[float]) -> list[float]:
        return (np.array(of_rows)[self.row] * self.share).tolist()


def one_point_each(reading: Reading, rows: Sequence[int]) -> Points:
    count = len(rows)
    return Points(
        np.arange(count), np.zeros(count, int), np.ones(count), reading.written[rows], reading.positions[rows]
    )


def polygons_of(body: DataRows, reading: Reading) -> np.ndarray:
    """For each row, its polygon or None."""
    polygons = np.array([polygon_in(cell) for cell in body.cells[reading.candidate.columns[0]]], dtype=object)
    if not shapely.is_geometry(polygons).any() and len(polygons):
        body.warn(
            "`spread_m` spreads nothing, "
            f"as the positions in {body.name(*reading.candidate.columns)} are no polygons"
        )
    return shapely.transform(polygons, lambda at: at[:, ::-1]) if reading.is_swapped else polygons


def rows_near_area(polygons: np.ndarray, reading: Reading, scope: Scope) -> list[int]:
    """The rows whose polygon may have some of its points in `area`."""
    rows = np.flatnonzero(reading.usable & shapely.is_geometry(polygons))
    box = scope.box(reading.axes)
    return (rows[_may_reach_into(polygons[rows], reading.crs, box)] if box and len(rows) else rows).tolist()


def spread(polygons: np.ndarray, body: DataRows, reading: Reading, rows: list[int], scope: Scope) -> Points:
    """The points inside `area`. `polygons` has None for each of `rows` that stays one point."""
    spacing_m, most = body.table.spread_m or 0.0, scope.most_read("devices")
    steps = _grid_steps(reading.written[rows], spacing_m, reading.crs, scope.unit_m)
    too_many = (
        f"{spacing_m:g} m gives more than the limit of %s. Give a wider spacing, or keep a part with `area`."
    )
    if not _grid_points(polygons, steps) <= limits.SPREAD_POINTS:
        raise scope.source.error(["devices", "spread_m"], too_many % f"{limits.SPREAD_POINTS:,} grid points")
    found, count = [one_point_each(reading, [])], 0
    for at, (row, polygon) in enumerate(zip(rows, polygons, strict=True)):
        written = np.empty((0, 2)) if polygon is None else _points_inside(polygon, steps[at])
        if len(written) < 2:
            written = reading.written[[row]]
        elif reading.crs and in_degrees(reading.crs):
            written[written[:, 0] > 180, 0] -= 360
        positions = lon_lat_or_nan(written, reading.crs) if reading.crs else written
        kept = scope.inside(
            scope.area, reading.axes, positions, written if reading.crs == scope.crs else None
        )
        if (count := count + len(kept)) > most:
            raise scope.source.error(["devices", "spread_m"], too_many % f"{most:,} devices")
        numbers = kept + 1 if len(written) > 1 else np.zeros_like(kept)
        share = np.full(len(kept), 1 / len(written))
        found.append(Points(np.full(len(kept), at), numbers, share, written[kept], positions[kept]))
    return Points(*map(np.concatenate, zip(*found, strict=True)))


def _may_reach_into(polygons: np.ndarray, crs: str | None, box: Box) -> np.ndarray:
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


def _grid_steps(points: np.ndarray, spacing_m: float, crs: str | None, unit_m: float) -> np.ndarray:
    """(n, 2): the spacing on the ground at each point, in the units of the file."""
    if not crs:
        return np.full((len(points), 2), spacing_m / unit_m)
    small = 1e-6 if in_degrees(crs) else 1.0
    near = np.clip(points, [-179, -89.9], [179, 89.9]) if in_degrees(crs) else points
    return np.column_stack([spacing_m * small / lengths_m(near, small * axis, crs) for axis in np.eye(2)])


def _grid_points(polygons: np.ndarray, steps: np.ndarray) -> float:
    """About how many points have to be tried."""
    parts, owner = shapely.get_parts(polygons, return_index=True)
    bounds = shapely.bounds(parts)
    return float(((bounds[:, 2:] - bounds[:, :2]) / steps[owner]).clip(1).prod(axis=1).sum())


def _points_inside(polygon: shapely.Geometry, step: np.ndarray) -> np.ndarray:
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
