"""Kernels for the heights of a flight over terrain.

The flight has to stay in a band above the ground. A string that is pulled taut through that band climbs the
least, and takes the least time. It bends often on a round hill, so it is pulled through a slightly narrower
band, and then those bends are left out that the true band does not need.
"""

import math
from typing import NamedTuple

import numpy as np

from planning.support.jit import inline, inner, kernel, wide
from twin.model.world import Ground
from twin.physics.terrain.ground import ALONG, BULGE, HEIGHT, sample_way

NARROWEST_BAND_M = 8.0
_NARROWED_M = 2.0
_ROUNDING_M = 1e-4


class HeightBand(NamedTuple):
    """Heights above the ground."""

    altitude_m: float  # at both ends of a leg
    lowest_m: float
    highest_m: float


@kernel
def profiles(
    ground: Ground, band: HeightBand, ways: np.ndarray, way_starts: np.ndarray, start_z_m: float
) -> np.ndarray:
    """(n, 4): the number of a way, and x, y and z of each of its points in turn, both ends included.

    Way i is `ways[way_starts[i] : way_starts[i + 1]]`. All start at the height `start_z_m`, unless it is NaN.
    """
    samples, bends = np.empty((1024, 3)), np.empty((1024, 2))
    points, count, number = np.empty((8 * len(way_starts), 4)), 0, 0
    while number < len(way_starts) - 1:
        way = ways[way_starts[number] : way_starts[number + 1]]
        taken = sample_way(ground, way, samples)
        if not taken:
            samples, bends = np.empty((4 * len(samples), 3)), np.empty((4 * len(samples), 2))
            continue
        first_m = samples[0, HEIGHT] + band.altitude_m if math.isnan(start_z_m) else start_z_m
        last_m = samples[taken - 1, HEIGHT] + band.altitude_m
        kept = _taut_string(samples[:taken], band, first_m, last_m, bends)
        kept = _without_needless_bends(samples, band, bends[:kept])
        if count + kept + len(way) + 2 > len(points):
            points = np.concatenate((points, np.empty((len(points) + kept + len(way), 4))))
        count = _write_points(way, samples, bends[:kept], first_m, last_m, number, points, count)
        number += 1
    return points[:count]


@inline
def _bounds_m(samples: np.ndarray, at: int, band: HeightBand, narrowed_m: float) -> tuple[float, float]:
    """Four times the bulge also covers a straight line that starts on the very edge of the band."""
    margin_m = 4 * samples[at, BULGE] + narrowed_m
    return samples[at, HEIGHT] + band.lowest_m + margin_m, samples[at, HEIGHT] + band.highest_m - margin_m


@inner
def _taut_string(
    samples: np.ndarray, band: HeightBand, first_m: float, last_m: float, bends: np.ndarray
) -> int:
    """Fills `bends` with a sample's number and a height for each, and returns their count."""
    last = len(samples) - 1
    # An end that lies outside the band is reached straight up or down.
    z_m = min(max(first_m, samples[0, HEIGHT] + band.lowest_m), samples[0, HEIGHT] + band.highest_m)
    last_m = min(max(last_m, samples[last, HEIGHT] + band.lowest_m), samples[last, HEIGHT] + band.highest_m)
    bends[0, 0], bends[0, 1], count, start = 0, z_m, 1, 0
    while start < last:
        # The slopes that clear all samples so far, and the samples that set them.
        least, most, under, over, bend, slope = -math.inf, math.inf, start, start, last, math.nan
        for at in range(start + 1, last + 1):
            low_m, high_m = (last_m, last_m) if at == last else _bounds_m(samples, at, band, _NARROWED_M)
            per_m = 1 / (samples[at, ALONG] - samples[start, ALONG])
            low, high = (low_m - z_m) * per_m, (high_m - z_m) * per_m
            if low > most or high < least:
                bend, slope = (over, most) if low > most else (under, least)
                break
            if low >= least:
                least, under = low, at
            if high <= most:
                most, over = high, at
        z_m = last_m if bend == last else z_m + slope * (samples[bend, ALONG] - samples[start, ALONG])
        bends[count, 0], bends[count, 1], count, start = bend, z_m, count + 1, bend
    return count


@inner
def _without_needless_bends(samples: np.ndarray, band: HeightBand, bends: np.ndarray) -> int:
    """From each bend that is kept, it goes straight to the farthest one that the band allows."""
    count, start = 1, 0
    while start < len(bends) - 1:
        first, z_m = int(bends[start, 0]), bends[start, 1]
        least, most, farthest, at = -math.inf, math.inf, start + 1, first + 1
        for bend in range(start + 1, len(bends)):
            while at < bends[bend, 0] and least <= most:
                low_m, high_m = _bounds_m(samples, at, band, -_ROUNDING_M)
                per_m = 1 / (samples[at, ALONG] - samples[first, ALONG])
                least, most, at = max(least, (low_m - z_m) * per_m), min(most, (high_m - z_m) * per_m), at + 1
            if least > most:
                break
            if least <= (bends[bend, 1] - z_m) / (samples[at, ALONG] - samples[first, ALONG]) <= most:
                farthest = bend
        bends[count, 0], bends[count, 1] = bends[farthest, 0], bends[farthest, 1]
        count, start = count + 1, farthest
    return count


@inner
def _write_points(
    way: np.ndarray,
    samples: np.ndarray,
    bends: np.ndarray,
    first_m: float,
    last_m: float,
    number: int,
    points: np.ndarray,
    count: int,
) -> int:
    """The way's corners and the bends, in their order."""
    count = _write(points, count, number, way[0, 0], way[0, 1], first_m)
    if abs(bends[0, 1] - first_m) > 10 * _ROUNDING_M and len(bends) > 1:
        count = _write(points, count, number, way[0, 0], way[0, 1], bends[0, 1])
    bend, start_m = wide(1), 0.0
    for corner in range(1, len(way) if len(bends) > 1 else 0):
        east_m, north_m = way[corner, 0] - way[corner - 1, 0], way[corner, 1] - way[corner - 1, 1]
        end_m = start_m + math.sqrt(east_m**2 + north_m**2)
        while bend < len(bends) - 1:
            at_m = samples[int(bends[bend, 0]), ALONG]
            if at_m >= end_m - _ROUNDING_M:
                break
            if at_m > start_m + _ROUNDING_M:
                share = (at_m - start_m) / (end_m - start_m)
                x_m, y_m = way[corner - 1, 0] + share * east_m, way[corner - 1, 1] + share * north_m
                count = _write(points, count, number, x_m, y_m, bends[bend, 1])
            bend += 1
        before_m, after_m = samples[int(bends[bend - 1, 0]), ALONG], samples[int(bends[bend, 0]), ALONG]
        share = (end_m - before_m) / (after_m - before_m)
        z_m = bends[bend - 1, 1] + share * (bends[bend, 1] - bends[bend - 1, 1])
        count, start_m = _write(points, count, number, way[corner, 0], way[corner, 1], z_m), end_m
    if len(bends) > 1 and abs(points[count - 1, 3] - last_m) <= 10 * _ROUNDING_M:
        count -= 1
    return _write(points, count, number, way[-1, 0], way[-1, 1], last_m)


@inline
def _write(points: np.ndarray, count: int, number: int, x_m: float, y_m: float, z_m: float) -> int:
    points[count, 0], points[count, 1], points[count, 2], points[count, 3] = number, x_m, y_m, z_m
    return count + 1
