"""Kernels for the height of the ground, which is bilinear between the centres of cells."""

import math

import numpy as np

from planning.support.jit import inline, inner, kernel, wide
from twin.model.world import Ground

ALONG, HEIGHT, BULGE = range(3)  # the columns of a table of samples

_MOST_BULGE_M = 0.25  # of the ground above or below the straight line between two samples
_LEAST_STEP_M = 5e-4  # between two samples, as where a way starts on the very edge of a cell
_STRAIGHT_M = 200.0  # over this length, a straight line on the map is straight on the raster too


@inline
def _cell_at(ground: Ground, x_m: float, y_m: float) -> tuple[float, float]:
    cells, east, north = (
        ground.cells,
        (x_m - ground.west_m) / ground.step_m,
        (y_m - ground.south_m) / ground.step_m,
    )
    i, j = int(min(max(north, 0), cells.shape[0] - 2)), int(min(max(east, 0), cells.shape[1] - 2))
    return (
        _blend(
            cells[i, j, 0],
            cells[i, j + 1, 0],
            cells[i + 1, j, 0],
            cells[i + 1, j + 1, 0],
            north - i,
            east - j,
        ),
        _blend(
            cells[i, j, 1],
            cells[i, j + 1, 1],
            cells[i + 1, j, 1],
            cells[i + 1, j + 1, 1],
            north - i,
            east - j,
        ),
    )


@inline
def _height_in(heights_m: np.ndarray, row: float, column: float) -> float:
    """Beyond the outermost centres, the ground stays level."""
    rows, columns = heights_m.shape
    row, column = min(max(row, 0.0), rows - 1.0), min(max(column, 0.0), columns - 1.0)
    i, j = min(int(row), rows - 2), min(int(column), columns - 2)
    first, second = heights_m[i], heights_m[i + 1]
    return _blend(first[j], first[j + 1], second[j], second[j + 1], row - i, column - j)


@inline
def _blend(a: float, b: float, c: float, d: float, down: float, across: float) -> float:
    near, far = a + (np.float64(b) - a) * across, c + (np.float64(d) - c) * across
    return near + (far - near) * down


@kernel
def heights_and_cells(ground: Ground, xy_m: np.ndarray) -> np.ndarray:
    """(n, 3): the height of the ground at each point, and its row and column."""
    found = np.empty((len(xy_m), 3))
    for point in range(len(xy_m)):
        row, column = _cell_at(ground, xy_m[point, 0], xy_m[point, 1])
        found[point, 0], found[point, 1], found[point, 2] = (
            _height_in(ground.heights_m, row, column),
            row,
            column,
        )
    return found


@inner
def sample_way(ground: Ground, way: np.ndarray, samples: np.ndarray) -> int:
    """Samples the ground along a line of points. Returns how many samples it took, or 0 if there is no room.

    There is one wherever the way enters a cell, so no ridge is missed. BULGE is the most that the ground
    leaves the straight lines to a sample's two neighbours.
    """
    row, column = _cell_at(ground, way[0, 0], way[0, 1])
    samples[0, ALONG], samples[0, HEIGHT], samples[0, BULGE] = (
        0.0,
        _height_in(ground.heights_m, row, column),
        0.0,
    )
    count = wide(1)
    for corner in range(1, len(way)):
        east_m, north_m = way[corner, 0] - way[corner - 1, 0], way[corner, 1] - way[corner - 1, 1]
        length_m = math.sqrt(east_m**2 + north_m**2)
        stretches = math.ceil(length_m / _STRAIGHT_M)
        for stretch in range(1, stretches + 1):
            share = stretch / stretches
            to_row, to_column = _cell_at(
                ground, way[corner - 1, 0] + share * east_m, way[corner - 1, 1] + share * north_m
            )
            count = _sample_stretch(
                ground.heights_m,
                row,
                column,
                to_row - row,
                to_column - column,
                length_m / stretches,
                samples,
                count,
            )
            if not count:
                return 0
            row, column = to_row, to_column
    return count


@inline
def _sample_stretch(
    heights_m: np.ndarray,
    row: float,
    column: float,
    rows: float,
    columns: float,
    length_m: float,
    samples: np.ndarray,
    count: int,
) -> int:
    """Within one cell, the ground under a straight line is a parabola."""
    start_m, done, least = samples[count - 1, ALONG], 0.0, min(0.25, _LEAST_STEP_M / length_m)
    next_row, next_column = _first_crossing(row, rows), _first_crossing(column, columns)
    while done < 1:
        until = min(next_row, next_column, 1.0)
        if until > 1 - least:
            until = 1.0
        if until - done > least:
            middle, before_m = (done + until) / 2, samples[count - 1, HEIGHT]
            after_m = _height_in(heights_m, row + until * rows, column + until * columns)
            bulge_m = (
                _height_in(heights_m, row + middle * rows, column + middle * columns)
                - (before_m + after_m) / 2
            )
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
    return (
        ((math.floor(start) + 1 if change > 0 else math.ceil(start) - 1) - start) / change
        if change
        else math.inf
    )


@kernel
def samples_along(ground: Ground, way: np.ndarray) -> np.ndarray:
    samples = np.empty((256, 3))
    while True:
        count = sample_way(ground, way, samples)
        if count:
            return samples[:count]
        samples = np.empty((4 * len(samples), 3))
