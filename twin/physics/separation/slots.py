"""The earliest times at which a UAV can make its moves, and conflict with no track of another.

`path` has a row for each point: x, y, z, and the seconds that it takes from the point before. Move i goes
from the point `move_starts[i]` to the point `move_starts[i + 1]`, and the UAV can wait before each.
"""

import math

import numpy as np

from planning.support.jit import inline, inner, kernel, wide
from twin.physics.separation.approach import FROM_S, UNTIL_S, too_close
from twin.physics.separation.lateness import longest_delay

SECONDS = 3
FOREVER_S = 1e9  # how long a UAV hovers that has no way to go on
_MARGIN_S = 0.05  # beyond the least wait that will do
_ROUNDING_S = 1e-7


@kernel
def earliest_track(
    path: np.ndarray,
    move_starts: np.ndarray,
    others: np.ndarray,
    now_s: float,
    on_ground: bool,
    most_hover_s: float,
    limits: tuple[float, float, float],
    count_from_s: float,
    waits_are_whole: bool,
    times_s: np.ndarray,
    track: np.ndarray,
) -> tuple[int, float]:
    """Fills `track`. Returns how many rows that takes, and its waits in the air; negative if there is none.

    The two rows of `times_s` get the start and the end of each move. A UAV on the ground stays there for as
    long as it takes to bring that wait down to `most_hover_s`. `limits` are the metres across, the metres in
    height, and the seconds that any UAV may be late. The first move starts a whole number of seconds after
    `count_from_s`, unless that is NaN. `waits_are_whole` asks for whole seconds of each later wait.
    """
    moves, starts_s = len(move_starts) - 1, times_s[0]
    earliest_s = np.full(moves, now_s)
    ready_s, counts = np.full(moves + 1, now_s), np.zeros(moves + 1, np.int64)  # before each move
    move, start_s = wide(0), now_s
    while move >= 0 and start_s < now_s + FOREVER_S / 2:
        if move == moves:
            hover_s = 0.0
            for each in range(1 if on_ground else 0, moves):
                hover_s += starts_s[each] - ready_s[each]
            if not on_ground or hover_s <= most_hover_s:
                return counts[moves], hover_s
            move, earliest_s[0] = 0, starts_s[0] + max(hover_s - most_hover_s, _MARGIN_S)
        start_s = max(ready_s[move], earliest_s[move])
        if move == 0 and not math.isnan(count_from_s):
            start_s = _on_whole_second(start_s, count_from_s, now_s)
        elif move > 0 and waits_are_whole:
            start_s = _on_whole_second(start_s, ready_s[move], ready_s[move])
        points = path[move_starts[move] : move_starts[move + 1] + 1]
        waits = start_s > ready_s[move] and not (on_ground and move == 0)
        first = counts[move] + 1 if waits else counts[move]
        if waits:
            _write_segment(track[first - 1], ready_s[move], points[0], start_s, points[0])
            delay_s = _delay_needed_s(track[first - 1 : first], others, limits)
            if delay_s:
                # Another UAV comes by while it waits here, so it has to get here later.
                move -= 1
                earliest_s[move] = starts_s[move] + delay_s
                continue
        count, end_s = first, start_s
        for point in range(1, len(points)):
            _write_segment(
                track[count], end_s, points[point - 1], end_s + points[point, SECONDS], points[point]
            )
            count, end_s = count + 1, end_s + points[point, SECONDS]
        delay_s = _delay_needed_s(track[first:count], others, limits)
        if delay_s:
            earliest_s[move] = start_s + delay_s
        else:
            starts_s[move], ready_s[move + 1], counts[move + 1] = start_s, end_s, count
            times_s[1, move] = end_s
            move += 1
    return 0, -1.0


@inline
def _on_whole_second(at_s: float, count_from_s: float, ready_s: float) -> float:
    """The next such time. Mere rounding is no cause to wait."""
    whole_s = count_from_s + np.ceil(at_s - count_from_s - _ROUNDING_S)
    return whole_s if whole_s > ready_s + _ROUNDING_S else ready_s


@inline
def _write_segment(
    segment: np.ndarray, from_s: float, start: np.ndarray, until_s: float, end: np.ndarray
) -> None:
    segment[FROM_S], segment[UNTIL_S] = from_s, until_s
    for axis in range(3):
        segment[FROM_S + 1 + axis], segment[UNTIL_S + 1 + axis] = start[axis], end[axis]


@inner
def _delay_needed_s(track: np.ndarray, others: np.ndarray, limits: tuple[float, float, float]) -> float:
    """What ends the first conflict found, or 0. Two segments conflict over one unbroken span of delays."""
    horizontal_m, vertical_m, late_s = limits
    for one in range(len(track)):
        from_s, until_s = track[one, FROM_S] - late_s, track[one, UNTIL_S] + late_s
        for other in range(len(others)):
            if others[other, FROM_S] >= until_s or others[other, UNTIL_S] <= from_s:
                continue
            if late_s:
                most_s = longest_delay(track[one], others[other], horizontal_m, vertical_m)[0] + late_s
                if (
                    most_s > 0
                    and longest_delay(others[other], track[one], horizontal_m, vertical_m)[0] > -late_s
                ):
                    return most_s + _MARGIN_S
                continue
            low_s, high_s, delay_s = -1.0, others[other, UNTIL_S] - track[one, FROM_S], 0.0
            while high_s - low_s > _MARGIN_S / 10:
                start_s, end_s = too_close(track[one], delay_s, others[other], horizontal_m, vertical_m)
                low_s, high_s = (delay_s, high_s) if start_s < end_s else (low_s, delay_s)
                if low_s < 0:
                    break
                delay_s = (low_s + high_s) / 2
            if low_s >= 0:
                return high_s + _MARGIN_S
    return 0.0
