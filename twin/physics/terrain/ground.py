"""Kernels for the height of the ground, which is bilinear between the centres of cells."""

import math

import numpy as np

from planning.support.jit import inline, inner, kernel, wide
from twin.model.world import Ground

ALONG, HEIGHT, BULGE = range(3)  # the columns of a table of samples

_MOST_BULGE_M = 0.25  # of the ground above or below the straight line between two samples
_LEAST_STEP_M = 5e-4  # between two samples, as where a way starts on the very edge of a cell
_STRAIGHT_M = 200.0  # over this length, a straight line on the map is straight on the raster too

Cell = tuple[float, float]  # a row and a column, with fractions


@inline
def _cell_at(ground: Ground, x_m: float, y_m: float) -> Cell:
    north, east = (y_m - ground.south_m) / ground.step_m, (x_m - ground.west_m) / ground.step_m
    return _bilinear(ground.cells[:, :, 0], north, east), _bilinear(ground.cells[:, :, 1], north, east)


@inline
def _height_in(heights_m: np.ndarray, row: float, column: float) -> float:
    """Beyond the outermost centres, the ground stays level."""
    rows, columns = heights_m.shape
    return _bilinear(heights_m, min(max(row, 0.0), rows - 1.0), min(max(column, 0.0), columns - 1.0))


@inline
def _bilinear(grid: np.ndarray, row: float, column: float) -> float:
    """Beyond its edges, the grid's slope goes on."""
    i, j = int(min(max(row, 0), grid.shape[0] - 2)), int(min(max(column, 0), grid.shape[1] - 2))
    near = grid[i, j] + (np.float64(grid[i, j + 1]) - grid[i, j]) * (column - j)
    far = grid[i + 1, j] + (np.float64(grid[i + 1, j + 1]) - grid[i + 1, j]) * (column - j)
    return near + (far - near) * (row - i)


@kernel
def heights_and_cells(ground: Ground, xy_m: np.ndarray) -> np.ndarray:
    """(n, 3): the height of the ground at each point, and its row and column."""
    found = np.empty((len(xy_m), 3))
    for point in range(len(xy_m)):
        row, column = _cell_at(ground, xy_m[point, 0], xy_m[point, 1])
        found[point, 0] = _height_in(ground.heights_m, row, column)
        found[point, 1], found[point, 2] = row, column
    return found


@inner
def sample_way(ground: Ground, way: np.ndarray, samples: np.ndarray) -> int:
    """Samples the ground along a line of points. Returns how many samples it took, or 0 if there is no room.

    There is one wherever the way enters a cell, so no ridge is missed. BULGE is the most that the ground
    leaves the straight lines to a sample's two neighbours.
    """
    cell = _cell_at(ground, way[0, 0], way[0, 1])
    samples[0, ALONG] = samples[0, BULGE] = 0.0
    samples[0, HEIGHT] = _height_in(ground.heights_m, cell[0], cell[1])
    count = wide(1)
    for corner in range(1, len(way)):
        east_m, north_m = way[corner, 0] - way[corner - 1, 0], way[corner, 1] - way[corner - 1, 1]
        length_m = math.sqrt(east_m**2 + north_m**2)
        stretches = math.ceil(length_m / _STRAIGHT_M)
        for stretch in range(1, stretches + 1):
            share = stretch / stretches
            end = _cell_at(ground, way[corner - 1, 0] + share * east_m, way[corner - 1, 1] + share * north_m)
            count = _sample_stretch(ground.heights_m, cell, end, length_m / stretches, samples, count)
            if not count:
                return 0
            cell = end
    return count


@inline
def _sample_stretch(
    heights_m: np.ndarray, start: Cell, end: Cell, length_m: float, samples: np.ndarray, count: int
) -> int:
    """Within one cell, the ground under a straight line is a parabola."""
    row, column = start
    rows, columns = end[0] - row, end[1] - column
    start_m, done, least = samples[count - 1, ALONG], 0.0, min(0.25, _LEAST_STEP_M / length_m)
    next_row, next_column = _first_crossing(row, rows), _first_crossing(column, columns)
    while done < 1:
        until = min(next_row, next_column, 1.0)
        if until > 1 - least:
            until = 1.0
        if until - done > least:
            middle, before_m = (done + until) / 2, samples[count - 1, HEIGHT]
            after_m = _height_in(heights_m, row + until * rows, column + until * columns)
            middle_m = _height_in(heights_m, row + middle * rows, column + middle * columns)
            bulge_m = middle_m - (before_m + after_m) / 2
            parts = 1 if abs(bulge_m) <= _MOST_BULGE_M else math.ceil(math.sqrt(abs(bulge_m) / _MOST_BULGE_M))
            if count == 1 and bulge_m:  # even the shortest way gets a sample between its ends
                parts = max(parts, 2)
            if count + parts > len(samples):
                return 0
            samples[count - 1, BULGE] = max(samples[count - 1, BULGE], abs(bulge_m) / parts**2)
            for part in range(1, parts + 1):
                share = part / parts
                samples[count, ALONG] = start_m + length_m * (done + share * (until - done))
                samples[count, HEIGHT] = before_m + share * (after_m - before_m + 4 * bulge_m * (1 - share))
                samples[count, BULGE] = abs(bulge_m) / parts**2
                count += 1
            done = until
        if next_row <= next_column:
            next_row += 1 / abs(rows)
        else:
            next_column += 1 / abs(columns)
    return count


@inline
def _first_crossing(start: float, change: float) -> float:
    """After what share of the change the next whole number comes."""
    whole = math.floor(start) + 1 if change > 0 else math.ceil(start) - 1
    return (whole - start) / change if change else math.inf


@kernel
def samples_along(ground: Ground, way: np.ndarray) -> np.ndarray:
    samples = np.empty((256, 3))
    while True:
        count = sample_way(ground, way, samples)
        if count:
            return samples[:count]
        samples = np.empty((4 * len(samples), 3))
