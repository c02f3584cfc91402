"""The time that an autopilot loses on a leg, by speeding up, turning and braking.

A leg is a row of straight tracks, from one stop to the next. The loss is counted against flying each track
at its commanded speed from end to end. docs/aircraft.md has the two rules in words.
"""

import math
from typing import NamedTuple

import numpy as np

from planning.support.jit import inner, kernel
from twin.model.aircraft import Aircraft
from twin.physics.outlines import FENCE_MARGIN_M
from twin.physics.terrain.pieces import Steps

_SAME_M = 0.01  # a mission leaves out a shorter track
_HALVINGS = 16
_TURN_SHARE = 0.5  # of PX4's acceleration, in a turn: MPC_XY_TRAJ_P
_HEIGHT_RADIUS_M = 0.8  # NAV_MC_ALT_RAD
_BRAKES_LATE_S = 0.3  # after PX4 has asked it to; fitted
EAST, NORTH, UP, LENGTH, SPEED = range(5)  # the columns of a track. The first three are its direction


class _Limits(NamedTuple):
    across_m_s2: float
    up_m_s2: float
    jerk_m_s3: float
    lag_s: float
    radius_m: float
    blends_legs: bool


def lost_s(aircraft: Aircraft, has_fences: bool, steps: Steps, time_s: np.ndarray) -> np.ndarray:
    """(tracks, 2): the time lost where each track starts, and where it ends if its leg ends there."""
    dynamics = aircraft.dynamics
    assert dynamics
    limits = _Limits(
        float(aircraft.acceleration_m_s2),
        dynamics.climb_m_s2[0],
        dynamics.jerk_m_s3,
        dynamics.lag_s,
        FENCE_MARGIN_M if has_fences else dynamics.radius_m,
        dynamics.blends_legs,
    )
    return _lost_s(limits, *steps, time_s)


@kernel
def _lost_s(
    limits: _Limits,
    leg: np.ndarray,
    east_m: np.ndarray,
    north_m: np.ndarray,
    up_m: np.ndarray,
    time_s: np.ndarray,
) -> np.ndarray:
    lost, tracks, rows = np.zeros((len(leg), 2)), np.empty((len(leg), 5)), np.empty(len(leg), np.int64)
    at_points_s, count = np.empty(len(leg) + 1), 0
    for row in range(len(leg)):
        length_m = math.sqrt(east_m[row] ** 2 + north_m[row] ** 2 + up_m[row] ** 2)
        if length_m >= _SAME_M and 0 < time_s[row] < math.inf:
            track, rows[count], count = tracks[count], row, count + 1
            track[EAST], track[NORTH] = east_m[row] / length_m, north_m[row] / length_m
            track[UP], track[LENGTH], track[SPEED] = up_m[row] / length_m, length_m, length_m / time_s[row]
        if count and (row == len(leg) - 1 or leg[row + 1] != leg[row]):
            if limits.blends_legs:
                _blend(limits, tracks[:count], at_points_s)
            else:
                _brake_for_turns(limits, tracks[:count], at_points_s)
            _cancel_gains(at_points_s[: count + 1])
            for each in range(count):
                lost[rows[each], 0] = at_points_s[each]
            lost[row, 1], count = at_points_s[count], 0
    return lost


@inner
def _cancel_gains(at_points_s: np.ndarray) -> None:
    """A waypoint that is reached early gains time. That comes off the losses, but no leg gains in all."""
    total_s = losses_s = 0.0
    for each_s in at_points_s:
        total_s, losses_s = total_s + each_s, losses_s + max(0.0, each_s)
    for point in range(len(at_points_s)):
        is_kept = total_s > 0 and at_points_s[point] > 0
        at_points_s[point] = at_points_s[point] * total_s / losses_s if is_kept else 0.0


@inner
def _ramp_s(change_m_s: float, acceleration: float, jerk: float, lag_s: float) -> float:
    """The time for a change of speed. A small one never reaches the full acceleration."""
    if change_m_s >= acceleration**2 / jerk:
        return change_m_s / acceleration + acceleration / jerk + lag_s
    return 2 * math.sqrt(change_m_s / jerk) + lag_s


# ArduCopter: each track is flown from rest to rest, and the next begins before it has ended.


@inner
def _blend(limits: _Limits, tracks: np.ndarray, at_points_s: np.ndarray) -> None:
    at_points_s[0], before = 0.0, (0.0, 0.0, 0.0)
    for at in range(len(tracks)):
        track = tracks[at]
        acceleration = min(
            limits.across_m_s2 / max(1e-9, math.hypot(track[EAST], track[NORTH])),
            limits.up_m_s2 / max(1e-9, abs(track[UP])),
        )
        low_m_s, peak_m_s = 0.0, track[SPEED]
        if peak_m_s * _ramp_s(peak_m_s, acceleration, limits.jerk_m_s3, limits.lag_s) > track[LENGTH]:
            for _ in range(_HALVINGS):
                middle = (low_m_s + peak_m_s) / 2
                fits = middle * _ramp_s(middle, acceleration, limits.jerk_m_s3, limits.lag_s) <= track[LENGTH]
                low_m_s, peak_m_s = (middle, peak_m_s) if fits else (low_m_s, middle)
        ramp = peak_m_s, acceleration, _ramp_s(peak_m_s, acceleration, limits.jerk_m_s3, limits.lag_s)
        half_s = (ramp[2] + track[LENGTH] / peak_m_s - track[LENGTH] / track[SPEED]) / 2
        at_points_s[at] += half_s - (_overlap_s(limits, tracks[at - 1], before, track, ramp) if at else 0.0)
        at_points_s[at + 1], before = half_s, ramp


@inner
def _overlap_s(
    limits: _Limits,
    old: np.ndarray,
    braking: tuple[float, float, float],
    new: np.ndarray,
    speeding: tuple[float, float, float],
) -> float:
    """As long as both ramps last, unless the middle of the turn would then miss the waypoint's radius."""
    cosine = old[EAST] * new[EAST] + old[NORTH] * new[NORTH] + old[UP] * new[UP]
    low_s, high_s = 0.0, min(braking[2], speeding[2])
    for _ in range(_HALVINGS):
        overlap_s = (low_s + high_s) / 2
        left_m, gone_m = (
            _from_rest_m(limits, braking, overlap_s / 2),
            _from_rest_m(limits, speeding, overlap_s / 2),
        )
        is_within = left_m**2 + gone_m**2 - 2 * left_m * gone_m * cosine < limits.radius_m**2
        low_s, high_s = (overlap_s, high_s) if is_within else (low_s, overlap_s)
    return low_s


@inner
def _from_rest_m(limits: _Limits, ramp: tuple[float, float, float], time_s: float) -> float:
    """How far it has come, in the first half of a ramp."""
    jerk, time_s = limits.jerk_m_s3, max(0.0, time_s - limits.lag_s / 2)
    return jerk * (time_s**3 - max(0.0, time_s - ramp[1] / jerk) ** 3) / 6


# PX4: it flies no faster than lets it brake to the speed of the turn ahead.


@inner
def _brake_for_turns(limits: _Limits, tracks: np.ndarray, at_points_s: np.ndarray) -> None:
    at_points_s[0], entry_m_s, ahead_m = limits.lag_s, 0.0, 0.0
    for at in range(len(tracks)):
        track = tracks[at]
        level_share = math.hypot(track[EAST], track[NORTH])
        time_s, length_m, speed_m_s = (
            track[LENGTH] / track[SPEED],
            level_share * track[LENGTH],
            level_share * track[SPEED],
        )
        if length_m < _SAME_M:  # straight up or down
            half_s = min(track[SPEED] / limits.up_m_s2, 2 * math.sqrt(track[LENGTH] / limits.up_m_s2)) / 2
            at_points_s[at] += half_s
            at_points_s[at + 1], entry_m_s, ahead_m = half_s, 0.0, 0.0
            continue
        turn_m_s = cosine = 0.0
        if at + 1 < len(tracks):
            turn_m_s, cosine = _turn(limits, track, tracks[at + 1])
        # North and east each have the whole of the limits.
        gain = level_share / max(abs(track[EAST]), abs(track[NORTH]))
        reach_m = min(limits.radius_m, _HEIGHT_RADIUS_M * level_share / max(1e-9, abs(track[UP])))
        way_m = max(0.0, length_m + ahead_m - reach_m)
        low_m_s, peak_m_s = min(entry_m_s, speed_m_s), speed_m_s
        for halving in range(_HALVINGS + 1):
            tried_m_s = (low_m_s + peak_m_s) / 2 if halving else peak_m_s
            first_s = _ramp_s(
                abs(tried_m_s - entry_m_s), gain * limits.across_m_s2, gain * limits.jerk_m_s3, 0.0
            )
            last_s, last_m, exit_m_s = _braking(limits, tried_m_s, turn_m_s, reach_m)
            steady_m = way_m - first_s * (entry_m_s + tried_m_s) / 2 - last_m
            if steady_m >= 0 and not halving:
                break
            low_m_s, peak_m_s = (tried_m_s, peak_m_s) if steady_m >= 0 else (low_m_s, tried_m_s)
        start_s = first_s * (1 - (entry_m_s + tried_m_s) / (2 * speed_m_s))
        at_points_s[at] += start_s
        at_points_s[at + 1] = max(0.0, first_s + last_s + steady_m / tried_m_s) - time_s - start_s
        entry_m_s, ahead_m = max(0.0, exit_m_s * cosine), min(reach_m, length_m + ahead_m) * cosine


@inner
def _turn(limits: _Limits, old: np.ndarray, new: np.ndarray) -> tuple[float, float]:
    """The speed for the turn between two tracks, and the cosine of its angle. It looks one track ahead."""
    old_share, new_share = math.hypot(old[EAST], old[NORTH]), math.hypot(new[EAST], new[NORTH])
    next_m = new_share * new[LENGTH]
    if next_m < _SAME_M:
        return 0.0, 0.0
    cosine = (old[EAST] * new[EAST] + old[NORTH] * new[NORTH]) / (old_share * new_share)
    if next_m < limits.radius_m:
        return 0.0, cosine
    tangent = math.sqrt(max(0.0, 1 + cosine) / max(1e-12, 1 - cosine))  # of half the angle inside the turn
    in_turn_m_s = math.sqrt(_TURN_SHARE * limits.across_m_s2 * limits.radius_m * tangent)
    return min(in_turn_m_s, _allowed_m_s(limits, next_m, 0.0)), cosine


@inner
def _lead_m_s(limits: _Limits) -> float:
    return max(0.0, 4 * limits.across_m_s2**2 / limits.jerk_m_s3 - 2 * limits.across_m_s2 * _BRAKES_LATE_S)


@inner
def _allowed_m_s(limits: _Limits, away_m: float, end_m_s: float) -> float:
    """The v at which v^2 + lead v = 2 a d + end^2, this far from a waypoint."""
    lead_m_s = _lead_m_s(limits)
    return max(
        end_m_s, (math.sqrt(lead_m_s**2 + 8 * limits.across_m_s2 * away_m + 4 * end_m_s**2) - lead_m_s) / 2
    )


@inner
def _braking(limits: _Limits, from_m_s: float, end_m_s: float, reach_m: float) -> tuple[float, float, float]:
    """The time and the distance of braking until the waypoint counts as reached, and the speed there."""
    acceleration, lead_m_s = limits.across_m_s2, _lead_m_s(limits)
    exit_m_s = _allowed_m_s(limits, reach_m, end_m_s)
    if from_m_s <= exit_m_s:
        return 0.0, 0.0, from_m_s
    way_m = (from_m_s**2 + lead_m_s * from_m_s - end_m_s**2) / (2 * acceleration) - reach_m
    slowing_m = (from_m_s - exit_m_s) * (from_m_s + exit_m_s + lead_m_s) / (2 * acceleration)
    slowing_s = (from_m_s - exit_m_s + lead_m_s / 2 * math.log(from_m_s / exit_m_s)) / acceleration
    return slowing_s + (way_m - slowing_m) / exit_m_s, way_m, exit_m_s
