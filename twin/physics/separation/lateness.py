"""How late a UAV has to be to conflict with another.

If each UAV may be up to T seconds late, by however much that varies on the way, then two can conflict just
where their tracks come too close at times that are at most T apart.

Take a moment s on one segment and a moment t on another. The pairs (s, t) that are too close form a convex
region, so the delays t - s that bring a conflict form one unbroken span.
"""

import math

import numpy as np

from planning.support.jit import inline, inner, kernel
from twin.physics.separation.approach import FROM_S, UNTIL_S

Vector = tuple[float, float, float]


@inner
def longest_delay(
    one: np.ndarray, other: np.ndarray, horizontal_m: float, vertical_m: float
) -> tuple[float, float]:
    """The most that the first segment can be delayed and still conflict, and at which of its own times.

    It is negative if the first would have to be early, and -inf if no delay brings a conflict.
    """
    one_s, other_s = one[UNTIL_S] - one[FROM_S], other[UNTIL_S] - other[FROM_S]
    if one_s <= 0 or other_s <= 0 or _are_far_apart(one, other, horizontal_m, vertical_m):
        return -math.inf, 0.0
    gap, u, v = (one[1] - other[1], one[2] - other[2], one[3] - other[3]), _velocity(one), _velocity(other)
    east, north = u[0] - v[0], u[1] - v[1]
    # The most lies on one of these lines a s + b t = c. The last figure is the limit of height along it.
    lines = (
        (1.0, 0.0, 0.0, vertical_m),  # the ends of the two segments
        (1.0, 0.0, one_s, vertical_m),
        (0.0, 1.0, 0.0, vertical_m),
        (0.0, 1.0, other_s, vertical_m),
        (u[2], -v[2], vertical_m - gap[2], math.inf),  # just far enough apart in height
        (u[2], -v[2], -vertical_m - gap[2], math.inf),
        # The closest approach across, for each delay.
        (
            u[0] * east + u[1] * north,
            -v[0] * east - v[1] * north,
            -gap[0] * east - gap[1] * north,
            vertical_m,
        ),
    )
    most_s, at_s = -math.inf, 0.0
    for a, b, c, height_m in lines:
        length = math.sqrt(a * a + b * b)
        if length == 0:
            continue
        ds, dt = -b / length, a / length
        s, t = dt * c / length, -ds * c / length
        span = _between((-math.inf, math.inf), s, ds, 0.0, one_s)
        span = _between(span, t, dt, 0.0, other_s)
        span = _between(span, gap[2] + u[2] * s - v[2] * t, u[2] * ds - v[2] * dt, -height_m, height_m)
        across = gap[0] + u[0] * s - v[0] * t, gap[1] + u[1] * s - v[1] * t
        first, last = _within(span, across, (u[0] * ds - v[0] * dt, u[1] * ds - v[1] * dt), horizontal_m)
        step = last if dt > ds else first
        delay_s = t - s + step * (dt - ds)
        if first <= last and delay_s > most_s:
            most_s, at_s = delay_s, s + step * ds
    return most_s + other[FROM_S] - one[FROM_S], one[FROM_S] + at_s


@kernel
def close_calls(
    segments: np.ndarray, uav: np.ndarray, horizontal_m: float, vertical_m: float, within_s: float
) -> list[tuple[float, float, int, int]]:
    """For each pair of segments that less delay than `within_s` brings into conflict: the least such delay,
    when they then meet, the UAV that is late, and the other. The segments come sorted by their start."""
    calls = []
    for one in range(len(segments)):
        other = one + 1
        while other < len(segments) and segments[other, FROM_S] < segments[one, UNTIL_S] + within_s:
            if uav[one] != uav[other]:
                late, punctual = other, one
                most_s, at_s = longest_delay(segments[one], segments[other], horizontal_m, vertical_m)
                if most_s > 0:
                    late, punctual = one, other
                    most_s, at_s = longest_delay(segments[other], segments[one], horizontal_m, vertical_m)
                if -most_s < within_s:
                    calls.append((max(0.0, -most_s), at_s, uav[late], uav[punctual]))
            other += 1
    return calls


@inline
def _are_far_apart(one: np.ndarray, other: np.ndarray, horizontal_m: float, vertical_m: float) -> bool:
    """A quick test, by the boxes round the two segments."""
    for start in range(1, 4):
        end, limit_m = UNTIL_S + start, vertical_m if start == 3 else horizontal_m
        if min(one[start], one[end]) - max(other[start], other[end]) >= limit_m:
            return True
        if min(other[start], other[end]) - max(one[start], one[end]) >= limit_m:
            return True
    return False


@inline
def _velocity(segment: np.ndarray) -> Vector:
    time_s = segment[UNTIL_S] - segment[FROM_S]
    return (
        (segment[5] - segment[1]) / time_s,
        (segment[6] - segment[2]) / time_s,
        (segment[7] - segment[3]) / time_s,
    )


@inner
def _between(
    span: tuple[float, float], start: float, rate: float, low: float, high: float
) -> tuple[float, float]:
    """The steps of the span at which start + step * rate is from `low` to `high`. They may be none."""
    if rate == 0:
        return span if low <= start <= high else (math.inf, -math.inf)
    at_low, at_high = (low - start) / rate, (high - start) / rate
    return max(span[0], min(at_low, at_high)), min(span[1], max(at_low, at_high))


@inner
def _within(
    span: tuple[float, float], start: tuple[float, float], rate: tuple[float, float], radius: float
) -> tuple[float, float]:
    """The same for a point of the plane, which has to be within `radius` of the origin."""
    speed = math.sqrt(rate[0] ** 2 + rate[1] ** 2)
    if speed < 1e-12:
        return span if start[0] ** 2 + start[1] ** 2 < radius**2 else (math.inf, -math.inf)
    along, aside = start[0] * rate[0] + start[1] * rate[1], start[0] * rate[1] - start[1] * rate[0]
    square = radius**2 - (aside / speed) ** 2
    if square <= 0:
        return math.inf, -math.inf
    return _between(span, along / speed, speed, -math.sqrt(square), math.sqrt(square))
