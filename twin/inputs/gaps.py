"""Finds the gaps that a publisher filled with a number, and did not declare.

A sea or a lake is level too, but the ground slopes down to it. A gap is cut out of the ground, so a wall runs
all round it. docs/twin.md states the figures.
"""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

_HEIGHTS_ON_EARTH_M = (-11_000.0, 9_000.0)
_LOWEST_LAND_M = -500.0
_MARKS = (-32768, -32767, -9999, -999, 9999, 32767)  # in the file's own unit, where some are true heights too
_NEAR_A_MARK = 200  # in that unit

_WALL_M, _WALL_SLOPE = 40.0, 0.3  # the least of a wall
_SHEER_M, _SHEER_SLOPE = 200.0, 2.0  # such a step is a wall even in the steepest ground
_WALLED_SHARE = 0.8  # of a patch's rim
_LAKE_CLIFF_M = 100.0  # a patch at any height but 0 may be a lake or a quarry with lower walls
_SEA_CLIFF_M = 200.0  # a patch that runs off the edge may be the sea under a level cliff that is lower
_UNEVEN_M = 10.0  # the spread of the heights of a rim that cuts through hills
_LONG_CELLS = 30  # of an unbroken wall
_WIDE_SHARE = 0.1  # of all cells
_MOST_LEVELS = 20  # that are looked at, the commonest first
_SIDES = ((0, 1), (0, -1), (1, 0), (-1, 0))


class _Rims(NamedTuple):
    """The patches of a mask, and each side of a cell where a patch meets known ground."""

    patches: np.ndarray  # (rows, columns): each cell's patch, numbered from 1
    patch: np.ndarray  # (sides,)
    outside: np.ndarray  # (2, sides): the row and the column of the cell across the side
    heights: np.ndarray  # (4, sides): of the cell inside, and of the next three going outward

    def mean(self, of_sides: np.ndarray) -> np.ndarray:
        """For each patch. NaN where it has no rim."""
        size = self.patches.max() + 1
        with np.errstate(invalid="ignore"):
            return np.bincount(self.patch, of_sides, size) / np.bincount(self.patch, minlength=size)


def _rims(heights: np.ndarray, mask: np.ndarray) -> _Rims:
    patches = ndimage.label(mask)[0]
    at = np.array(np.nonzero(mask & ~ndimage.binary_erosion(mask, border_value=1)))
    last = np.subtract(mask.shape, 1)[:, None, None]
    lines = np.dstack([(at[:, None] + np.outer(side, range(4))[..., None]).clip(0, last) for side in _SIDES])
    across = tuple(lines[:, 1])
    lines = lines[:, :, ~mask[across] & ~np.isnan(heights[across])]
    return _Rims(patches, patches[tuple(lines[:, 0])], lines[:, 1], heights[tuple(lines)].astype(float))


def marked_gaps(heights_m: np.ndarray, unit_m: float) -> np.ndarray:
    """True for each cell with no height on Earth, or with a mark for no data unlike its neighbours."""
    gaps = ~((heights_m >= _HEIGHTS_ON_EARTH_M[0]) & (heights_m <= _HEIGHTS_ON_EARTH_M[1]))
    for mark in _MARKS:
        if (mask := (heights_m == np.float32(mark * unit_m)) & ~gaps).any():
            rims = _rims(heights_m, mask)
            fits_in = rims.mean(np.abs(rims.heights[1] / unit_m - mark) < _NEAR_A_MARK) >= 0.25
            gaps |= mask & ~fits_in[rims.patches]
    return gaps


def walled_gaps(heights_m: np.ndarray, cell_m: float, places: np.ndarray) -> np.ndarray:
    """True for each cell of a patch that is sunk into high ground. `places` are (n, 2) rows and columns."""
    gaps = np.zeros(heights_m.shape, bool)
    is_open = ndimage.binary_dilation(np.isnan(heights_m), border_value=1)
    places = places.round()[((places.round() >= 0) & (places.round() < gaps.shape)).all(axis=1)].astype(int)
    for level_m in (_LOWEST_LAND_M, 0.0, *_sunk_levels_m(heights_m)):
        is_deep = level_m == _LOWEST_LAND_M
        if not (mask := heights_m <= level_m if is_deep else heights_m == level_m).any():
            continue
        rims = _rims(heights_m, mask)
        patches = rims.patches
        is_wall, is_blurred = _walls(rims.heights, cell_m)
        top_m = rims.heights[1 + is_blurred, range(len(is_blurred))]
        is_even = rims.mean(top_m**2) - rims.mean(top_m) ** 2 < _UNEVEN_M**2
        least_m = np.full(len(is_even), _WALL_M if level_m <= 0 else _LAKE_CLIFF_M)
        least_m[is_even & np.isin(range(len(is_even)), patches[is_open])] = _SEA_CLIFF_M
        is_high = rims.mean(top_m - max(level_m, 0) > least_m[rims.patch]) > 1 / 3
        is_gap = is_high & (rims.mean(is_wall) >= _WALLED_SHARE)
        # A place on level ground beside level walls stands on a plain or in a pit, as a user may draw them.
        lived_on = np.unique(patches[tuple(places.T)])
        for patch in lived_on[is_gap[lived_on] & is_even[lived_on]]:
            is_gap[patch] = is_deep or (level_m == 0 and np.mean(patches == patch) < _WIDE_SHARE)
        gaps |= is_gap[patches]
        gaps[tuple(rims.outside[:, is_blurred & is_gap[rims.patch]])] = True
        if level_m == 0:
            gaps |= _behind_cuts(heights_m, mask, rims.outside[:, is_wall & ~is_gap[rims.patch]])
    return gaps


def _behind_cuts(heights_m: np.ndarray, zeros: np.ndarray, walls: np.ndarray) -> np.ndarray:
    """Where a clipped raster's zeros join the sea: those whose nearest shore is a long cut through hills."""
    is_cut = np.zeros(zeros.shape, bool)
    if walls.shape[1] < _LONG_CELLS:
        return is_cut
    is_cut[tuple(walls)] = True
    for cells in ndimage.value_indices(ndimage.label(is_cut, np.ones((3, 3)))[0], ignore_value=0).values():
        top_m = heights_m[cells]
        is_long_and_high = len(top_m) >= _LONG_CELLS and top_m.max() > _SEA_CLIFF_M
        is_cut[cells] = is_long_and_high and np.median(np.abs(top_m - np.median(top_m))) > _UNEVEN_M
    if not is_cut.any():
        return is_cut
    nearest = ndimage.distance_transform_edt(zeros, return_distances=False, return_indices=True)
    return np.logical_and(zeros, is_cut[tuple(nearest)])


def _walls(heights_m: np.ndarray, cell_m: float) -> tuple[np.ndarray, np.ndarray]:
    """Which sides of a rim are walls, and at which resampling has left a cell halfway up the wall."""
    first_m, second_m, third_m = list(np.diff(heights_m, axis=0))
    wall_m, sheer_m = max(_WALL_M, _WALL_SLOPE * cell_m), max(_SHEER_M, _SHEER_SLOPE * cell_m)
    is_blurred = (second_m > wall_m + 3 * np.abs(third_m)) & (
        first_m + second_m > sheer_m + 6 * np.abs(third_m)
    )
    is_wall = np.abs(first_m) > np.fmax(wall_m, np.minimum(3 * np.abs(second_m), sheer_m))
    return is_wall | is_blurred, is_blurred


def _sunk_levels_m(heights_m: np.ndarray) -> list[float]:
    """The heights, other than 0, of level squares of four cells at the foot of a high step."""
    corner = heights_m[:-1, :-1]
    is_level = (corner == heights_m[1:, :-1]) & (corner == heights_m[:-1, 1:]) & (corner == heights_m[1:, 1:])
    is_foot = ndimage.maximum_filter(np.nan_to_num(corner), 5) - _LAKE_CLIFF_M > corner
    levels_m, counts = np.unique(corner[is_level & is_foot & (corner > _LOWEST_LAND_M)], return_counts=True)
    return [level_m for level_m in levels_m[np.argsort(-counts, kind="stable")[:_MOST_LEVELS]] if level_m]
