"""A raster of people as devices: one for each cell, or each square of cells, that has anybody in it."""

import math
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from planning.support.errors import InputError
from twin.inputs.crs import in_degrees, lengths_m, lon_lat_or_nan
from twin.inputs.formats.content import Raster
from twin.inputs.formats.raster import Band, Window, centres, open_band
from twin.inputs.items import DEMAND_PER_WEIGHT, GEOGRAPHIC, Table
from twin.inputs.listing import Listing, Scope
from twin.inputs.text import warn

_MOST_PEOPLE = 1e9  # in one cell; more is an undeclared mark for no data
_ROW = 2**32  # a square's key is its row times this, plus its column


def raster_listing(raster: Raster, table: Table, path: Path, scope: Scope) -> Listing:
    _check_settings(table, path, scope)
    counts: Counter[str] = Counter()
    with open_band(raster, path, table.crs, scope.crs) as band:
        windows = band.windows(scope.box(GEOGRAPHIC))
        band.check_size(windows)
        cell_m = _cell_sides_m(band, windows)
        if not np.isfinite(cell_m).all():
            raise InputError(
                f"{path}: lies nowhere on Earth in its coordinate system. Name the right one with `crs`."
            )
        side = np.round((table.cell_m or 0) / cell_m).clip(1, _ROW / 2).astype(np.int64)
        keys, sums = np.empty(0, np.int64), np.empty((3, 0))
        for rows, columns, people in _cells_with_people(band, windows, scope, path, counts):
            keys, square = np.unique(
                np.r_[keys, rows // side[0] * _ROW + columns // side[1]], return_inverse=True
            )
            terms = np.hstack([sums, [people, people * rows, people * columns]])
            sums = np.array([np.bincount(square, each, len(keys)) for each in terms])
            if len(keys) > (limit := scope.most_read("devices")):
                raise scope.source.error(
                    ["devices"],
                    f"{path} gives more than the limit of {limit:,} devices. "
                    "Keep a part with `area`, or sum its cells into larger squares with `cell_m`.",
                )
        positions = _lon_lat(band, sums[1] / sums[0], sums[2] / sums[0])
    if counts["negative"]:
        warn(f"{path}: cells below 0, which are taken to have no data: {counts['negative']:,}.")
    if counts["highest"]:
        warn(
            f"{path}: cells that hold the highest value possible, and are counted as people: "
            f"{counts['highest']:,}. If they mean no data, set that value as the file's no-data value."
        )
    if not len(keys):
        where = (
            "inside `area`. Check its bounds" if scope.area else "at all. Check that it is a raster of people"
        )
        warn(f"{path}: no cell has people {where}.")
    rows, columns = np.array(np.divmod(keys, _ROW)) * side[:, None] + 1
    ids = tuple(f"r{row}c{column}" for row, column in zip(rows.tolist(), columns.tolist(), strict=True))
    weight, per_weight = sums[0], table.defaults.get(DEMAND_PER_WEIGHT)
    demand = (
        np.full(len(ids), float(table.defaults["demand"]))
        if per_weight is None
        else weight * float(per_weight)
    )
    notes = [
        f"{counts['data']:,} cells with data, of {cell_m[1]:,.0f} by {cell_m[0]:,.0f} m; "
        f"{counts['people']:,} have people"
    ]
    if side.max() > 1:
        notes.append(f"summed into squares of {side[1] * cell_m[1]:,.0f} by {side[0] * cell_m[0]:,.0f} m")
    return Listing(
        ids=ids,
        axes=GEOGRAPHIC,
        positions=positions,
        values={"demand": demand.tolist(), "weight": weight.tolist()},
        place_of=lambda index: f"{path}, row {rows[index]}, column {columns[index]}",
        file=table.file,
        notes=tuple(notes),
        counts_people=True,
    )


def _check_settings(table: Table, path: Path, scope: Scope) -> None:
    for key in ("sheet", "columns", "where", "decimal", "spread_m"):
        if getattr(table, key):
            raise scope.source.error(["devices", key], f"does not apply, as {path} is a raster. Remove it.")
    if table.defaults.keys().isdisjoint(["demand", DEMAND_PER_WEIGHT]):
        raise scope.source.error(
            ["devices"],
            f"{path} is a raster, which gives people but no demand. Add `defaults: "
            f"{{{DEMAND_PER_WEIGHT}: NUMBER}}`, for what one person takes of an AP's capacity.",
        )


def _cell_sides_m(band: Band, windows: list[Window]) -> np.ndarray:
    """The height and the width of a cell, in the middle of what is read."""
    rows, columns = (windows or band.windows(None))[0]
    row, column = np.mean([rows[0], rows[-1]]), np.mean([columns[0], columns[-1]])
    middle, *beside = centres(
        band.transform, np.array([row, row + 1, row]), np.array([column, column, column + 1])
    )
    start = np.array([0, middle[1]]) if in_degrees(band.crs) else middle
    return lengths_m(start, np.array(beside) - middle, band.crs)


def _lon_lat(band: Band, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    points = centres(band.transform, rows, columns)
    if in_degrees(band.crs):
        points[:, 0] -= 360 * np.round(points[:, 0] / 360)
    return lon_lat_or_nan(points, band.crs)


def _cells_with_people(
    band: Band, windows: list[Window], scope: Scope, path: Path, counts: Counter[str]
) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """Their rows, columns and people, a strip at a time. A cell is in `area` if its centre is."""
    for window in windows:
        for first_row, strip in band.strips(window):
            rows, columns = np.nonzero(~np.isnan(strip))
            people, rows, columns = strip[rows, columns], rows + first_row, columns + window[1].start
            if scope.area:
                kept = scope.inside(scope.area, GEOGRAPHIC, _lon_lat(band, rows, columns), None)
                rows, columns, people = rows[kept], columns[kept], people[kept]
            if people.max(initial=-math.inf) > _MOST_PEOPLE:
                at = people.argmax()
                raise InputError(
                    f"{path}, row {rows[at] + 1}, column {columns[at] + 1}: holds {people[at]:.6g}, which is "
                    "no count of people. If it marks cells with no data, set it as the file's no-data value."
                )
            peopled = people > 0
            counts["highest"] += int((people == band.likely_no_data).sum())
            counts.update(
                data=int((people >= 0).sum()), people=int(peopled.sum()), negative=int((people < 0).sum())
            )
            yield rows[peopled], columns[peopled], people[peopled]
