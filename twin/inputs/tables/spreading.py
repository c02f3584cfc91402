"""The points that a table's rows stand for: one each, or with `spread_m` a grid over each polygon."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely

from twin.inputs import limits
from twin.inputs.crs import in_degrees, lon_lat_or_nan
from twin.inputs.listing import Scope
from twin.inputs.tables.cells import DataRows
from twin.inputs.tables.polygon_grids import grid_points, grid_steps, may_reach_into, points_inside
from twin.inputs.tables.positions import Reading
from twin.inputs.tables.shapes import polygon_in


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
    return (rows[may_reach_into(polygons[rows], reading.crs, box)] if box and len(rows) else rows).tolist()


def spread(polygons: np.ndarray, body: DataRows, reading: Reading, rows: list[int], scope: Scope) -> Points:
    """The points inside `area`. `polygons` has None for each of `rows` that stays one point."""
    spacing_m, most = body.table.spread_m or 0.0, scope.most_read("devices")
    steps = grid_steps(reading.written[rows], spacing_m, reading.crs, scope.unit_m)
    too_many = (
        f"{spacing_m:g} m gives more than the limit of %s. Give a wider spacing, or keep a part with `area`."
    )
    if not grid_points(polygons, steps) <= limits.SPREAD_POINTS:
        raise scope.source.error(["devices", "spread_m"], too_many % f"{limits.SPREAD_POINTS:,} grid points")
    found, count = [one_point_each(reading, [])], 0
    for at, (row, polygon) in enumerate(zip(rows, polygons, strict=True)):
        written = np.empty((0, 2)) if polygon is None else points_inside(polygon, steps[at])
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
        numbers, share = (kept + 1) * (len(written) > 1), np.full(len(kept), 1 / len(written))
        found.append(Points(np.full(len(kept), at), numbers, share, written[kept], positions[kept]))
    return Points(*map(np.concatenate, zip(*found, strict=True)))
