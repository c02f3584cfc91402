"""Joins tiles of heights into one grid."""

import math
from collections.abc import Sequence
from itertools import compress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyproj

from planning.support.errors import InputError
from twin.inputs import limits
from twin.inputs.formats.raster import centres, indices
from twin.inputs.text import some, warn

MARGIN_M = 5_000.0  # what is read beyond the places, for the ways round zones
_SAME_CELL = 0.02  # of a cell: grids this near are one, as headers round their figures
_SAME_HEIGHT_M, _OTHER_GROUND_M = 20.0, 50.0  # for most of the cells that two tiles share


class Sheet(NamedTuple):
    """A rectangle of heights on the grid of a tile."""

    paths: tuple[Path, ...]  # of the tiles that it was made of
    crs: str
    transform: Any  # rasterio's Affine of the whole tile
    first: np.ndarray  # the row and the column, in that tile, of the first cell
    heights_m: np.ndarray  # NaN where there is none

    def own_transform(self, rim: int = 0) -> Any:
        """From the sheet's own first cell, or from that of a rim of cells around it."""
        a, b, c, d, e, f = self.transform[:6]
        row, column = self.first - rim
        return type(self.transform)(a, b, a * column + b * row + c, d, e, d * column + e * row + f)


def check_cells(count: float, path: Path) -> None:
    if count > limits.TERRAIN_CELLS:
        raise InputError(
            f"{path}: {count:,.0f} of its cells lie within {MARGIN_M / 1000:g} km of the places, "
            f"and the limit is {limits.TERRAIN_CELLS:,}. Resample it to cells of 10 to 30 m."
        )


def joined_by_grid(sheets: Sequence[Sheet]) -> list[Sheet]:
    """One sheet for all that share a grid, cell for cell. Where they overlap, the higher ground counts."""
    groups: list[list[tuple[Sheet, np.ndarray]]] = []
    for sheet in sheets:
        for group in groups:
            if (first := _first_on(group[0][0], sheet)) is not None:
                group.append((sheet, first))
                break
        else:
            groups.append([(sheet, sheet.first)])
    corners = [np.array([(at, at + sheet.heights_m.shape) for sheet, at in group]) for group in groups]
    boxes = [(each.min(axis=(0, 1)), each.max(axis=(0, 1))) for each in corners]
    check_cells(sum(np.prod(last - first, dtype=float) for first, last in boxes), sheets[0].paths[0])
    joined = []
    for group, ends, (first, last) in zip(groups, corners, boxes, strict=True):
        paths = tuple(path for sheet, _ in group for path in sheet.paths)
        heights_m = np.full(last - first, np.nan, np.float32)
        for count, (sheet, at) in enumerate(group):
            part_m = heights_m[tuple(map(slice, at - first, at - first + sheet.heights_m.shape))]
            overlaps = ((ends[:count, 0] < ends[count, 1]) & (ends[:count, 1] > at)).all(axis=1)
            _compare(part_m, sheet.heights_m, list(compress(paths, overlaps)), sheet.paths, "higher ground")
            np.fmax(part_m, sheet.heights_m, out=part_m)
        joined.append(group[0][0]._replace(paths=paths, first=first, heights_m=heights_m))
    return joined


def _first_on(base: Sheet, sheet: Sheet) -> np.ndarray | None:
    """Where a sheet starts on the grid of another. None if its cells are not that grid's."""
    rows, columns = sheet.heights_m.shape
    corners = np.array([(0, 0), (0, columns), (rows, 0)])
    points = centres(sheet.own_transform(), *corners.T)
    moves = np.column_stack(indices(base.transform, points)) - corners
    is_same = base.crs == sheet.crs and np.abs(moves - moves[0].round()).max() < _SAME_CELL
    return moves[0].round().astype(int) if is_same else None


def _compare(
    before_m: np.ndarray, new_m: np.ndarray, before: Sequence[Path], new: Sequence[Path], winner: str
) -> None:
    """Warns of tiles that disagree. Where one of them cannot be the ground, nothing tells which."""
    is_shared = (before_m > 0) & (new_m > 0)
    off_m = np.median(np.abs(before_m[is_shared] - new_m[is_shared])) if is_shared.any() else 0
    if off_m <= _SAME_HEIGHT_M:
        return
    one, other = (some(path.name for path in paths) for paths in (new, before))
    what = f"terrain: the ground in {one} differs by about {off_m:,.0f} m from that in {other}"
    check = "Check that each holds heights above the sea, in the unit that it is read in"
    if off_m > _OTHER_GROUND_M:
        raise InputError(f"{what}. {check}, and leave out any that does not.")
    warn(f"{what}, and the {winner} counts. {check}.")


def resampled_onto(base: Sheet, others: Sequence[Sheet], first: np.ndarray, last: np.ndarray) -> Sheet:
    """Fills what the base lacks between two of its cells from the others, in their order."""
    from rasterio.warp import Resampling, reproject  # slow to import

    check_cells(np.prod(last - first, dtype=float), base.paths[0])
    margins = np.column_stack([base.first - first, last - base.first - base.heights_m.shape])
    whole = base._replace(first=first, heights_m=np.pad(base.heights_m, margins, constant_values=np.nan))

    def warped(sheet: Sheet, cells: np.ndarray, rim: int, resampling: Any) -> np.ndarray:
        # Within one system nothing is projected, so any system will do, also for a plain grid.
        systems = ["EPSG:3857"] * 2 if sheet.crs == base.crs else [sheet.crs, base.crs]
        found = np.full_like(whole.heights_m, np.nan)
        reproject(
            cells,
            found,
            src_transform=sheet.own_transform(rim),
            src_crs=pyproj.CRS(systems[0]).to_wkt(),
            src_nodata=math.nan,
            dst_transform=whole.own_transform(),
            dst_crs=pyproj.CRS(systems[1]).to_wkt(),
            dst_nodata=math.nan,
            resampling=resampling,
            XSCALE=1,  # or else GDAL smooths a tile whose cells seem finer
            YSCALE=1,
        )
        return found

    is_covered = np.pad(np.ones(base.heights_m.shape, bool), margins)
    for sheet in others:
        # The slope goes on through the outer half of the last cell, so that it meets the next tile.
        sloped_m = np.pad(sheet.heights_m, 1, "reflect", reflect_type="odd")
        is_on = warped(sheet, np.ones_like(sheet.heights_m), 0, Resampling.nearest) == 1
        heights_m = np.where(is_on, warped(sheet, sloped_m, 1, Resampling.bilinear), np.nan)
        _compare(whole.heights_m, heights_m, whole.paths, sheet.paths, "finer tile")
        whole = whole._replace(paths=whole.paths + sheet.paths)
        np.copyto(whole.heights_m, heights_m, where=np.isnan(whole.heights_m))
        is_covered |= is_on
    rows, columns = (np.flatnonzero(is_covered.any(axis=axis)) for axis in (1, 0))
    kept_m = whole.heights_m[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1]
    return whole._replace(first=first + np.array([rows[0], columns[0]]), heights_m=kept_m)
