"""The rule for a conflict: two UAVs in the air are too close both horizontally and vertically at one moment.

A track is an array of segments, each a row of a start and an end: time, x, y, z, time, x, y, z.
"""

import math

import numpy as np

from planning.support.jit import inner, kernel
from twin.model.observation import UavState
from twin.model.world import Separation

FROM_S, UNTIL_S = 0, 4
_ROUNDING_M = 1e-3


def are_too_close(one: UavState, other: UavState, separation: Separation) -> bool:
    """Whether two UAVs would conflict if they hovered where they are."""
    hovers = [(0.0, *uav.position, uav.z_m, 1.0, *uav.position, uav.z_m) for uav in (one, other)]
    return bool(close_spells(np.array(hovers), np.arange(2), *(each - _ROUNDING_M for each in separation)))


def part_of(track: np.ndarray, from_s: float, until_s: float) -> np.ndarray:
    """What is flown between these times. Any further columns are kept."""
    rows = track[np.maximum(track[:, FROM_S], from_s) < np.minimum(track[:, UNTIL_S], until_s)]
    start, end = rows[:, :UNTIL_S], rows[:, UNTIL_S : 2 * UNTIL_S]
    velocity = (end - start) / (end - start)[:, :1]
    goes_on = end[:, 0] > until_s
    end[goes_on] = start[goes_on] + velocity[goes_on] * (until_s - start[goes_on, :1])
    start += velocity * np.maximum(from_s - start[:, :1], 0.0)
    return rows


@inner
def too_close(
    one: np.ndarray, delay_s: float, other: np.ndarray, horizontal_m: float, vertical_m: float
) -> tuple[float, float]:
    """From when until when two segments conflict, with the first delayed. It may be empty."""
    start_s, end_s = max(one[FROM_S] + delay_s, other[FROM_S]), min(one[UNTIL_S] + delay_s, other[UNTIL_S])
    if start_s >= end_s:
        return 0.0, 0.0
    # Where the one is from the other at the start, and how that changes in a second.
    one_per_s, other_per_s = 1 / (one[UNTIL_S] - one[FROM_S]), 1 / (other[UNTIL_S] - other[FROM_S])
    one_share = (start_s - delay_s - one[FROM_S]) * one_per_s
    other_share = (start_s - other[FROM_S]) * other_per_s
    first_s, last_s, a, b, c = 0.0, end_s - start_s, 0.0, 0.0, -(vertical_m**2)
    for axis in (3, 2, 1):
        one_m, other_m = one[UNTIL_S + axis] - one[axis], other[UNTIL_S + axis] - other[axis]
        gap_m = one[axis] + one_share * one_m - other[axis] - other_share * other_m
        speed_m_s = one_m * one_per_s - other_m * other_per_s
        a, b, c = a + speed_m_s**2, b + gap_m * speed_m_s, c + gap_m**2
        # The squared distance less the squared limit is a t^2 + 2 b t + c: first in z, then in x and y.
        if axis != 2:
            if a > 1e-24 and b * b > a * c:
                root = math.sqrt(b * b - a * c)
                first_s, last_s = max(first_s, (-b - root) / a), min(last_s, (-b + root) / a)
            elif a > 1e-24 or c >= 0:
                return 0.0, 0.0
            a, b, c = 0.0, 0.0, -(horizontal_m**2)
    return start_s + first_s, start_s + last_s


@kernel
def close_spells(
    segments: np.ndarray, uav: np.ndarray, horizontal_m: float, vertical_m: float
) -> list[tuple[int, int, float, float]]:
    """For each pair that conflicts, the segments' numbers and the times. They come sorted by their start."""
    spells = []
    for one in range(len(segments)):
        other = one + 1
        while other < len(segments) and segments[other, FROM_S] < segments[one, UNTIL_S]:
            if uav[one] != uav[other]:
                start_s, end_s = too_close(segments[one], 0.0, segments[other], horizontal_m, vertical_m)
                if start_s < end_s:
                    spells.append((one, other, start_s, end_s))
            other += 1
    return spells
