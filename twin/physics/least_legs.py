"""For the bound: legs that no detour can beat, in time or in energy.

A plan may stop at an AP that serves nobody. That can lead a UAV round a zone by a way that is quicker in wind
than the shortest, or round a hill instead of over it.
"""

import math

import numpy as np

from twin.model.aircraft import S_PER_H
from twin.physics.flight import FlightModel, Legs, offsets_m
from twin.physics.terrain.pieces import ground_m
from twin.physics.tracks import limited_times_s


def detours_can_gain(model: FlightModel) -> bool:
    return model.may_slow_down or model.accelerates or bool(model.airspace and model.wind.speed_m_s)


def least_legs(model: FlightModel, start_xy_m: np.ndarray, end_xy_m: np.ndarray) -> Legs:
    """A leg is flown as it is, or else by way of a stop, which adds at least the shortest service."""
    if not (model.can_fly and detours_can_gain(model)):
        return model.legs(start_xy_m, end_xy_m)
    limits = _with_limits(model, start_xy_m, end_xy_m, _quickest_level_s(model, start_xy_m, end_xy_m))
    if not (model.may_slow_down or model.accelerates):
        return limits
    direct = model.legs(start_xy_m, end_xy_m)
    service_s = model.service_s.min()
    service_wh = model.services_wh().min()
    return Legs(
        np.minimum(direct.time_s, limits.time_s + service_s),
        np.minimum(direct.energy_wh, limits.energy_wh + service_wh),
    )


def straight_legs(model: FlightModel, start_xy_m: np.ndarray, end_xy_m: np.ndarray) -> Legs:
    """A weaker bound than `least_legs` that is quick to compute, as it ignores zones and hills."""
    return _with_limits(model, start_xy_m, end_xy_m, model.level_times_s(*offsets_m(start_xy_m, end_xy_m)))


def level_legs(model: FlightModel, start_xy_m: np.ndarray, end_xy_m: np.ndarray) -> Legs:
    """Like `straight_legs`, but with no climb to the end either, so it holds for a start at any height."""
    level_s = model.level_times_s(*offsets_m(start_xy_m, end_xy_m))
    return _with_limits(model, start_xy_m, end_xy_m, level_s, with_climb=False)


def _quickest_level_s(model: FlightModel, start_xy_m: np.ndarray, end_xy_m: np.ndarray) -> np.ndarray:
    wind = model.wind
    if not model.airspace:
        return model.level_times_s(*offsets_m(start_xy_m, end_xy_m))
    # A track's time is its length on a map stretched along the wind, less a term that adds up to the
    # same for every way between two points. So the quickest way is the shortest on that map.
    along = np.array(wind.velocity_m_s) / (wind.speed_m_s or 1.0)
    factor = 1 / math.sqrt(1 - (wind.speed_m_s / model.aircraft.speed_m_s) ** 2)
    stretch = np.eye(2) + (factor - 1) * np.outer(along, along)
    return model.airspace.totals(start_xy_m, end_xy_m, model.level_times_s, stretch)


def _with_limits(
    model: FlightModel,
    start_xy_m: np.ndarray,
    end_xy_m: np.ndarray,
    level_s: np.ndarray,
    with_climb: bool = True,
) -> Legs:
    """What holds on any way: the limits of speed, the lift to a higher end, and the least power."""
    aircraft, terrain = model.aircraft, model.world.terrain if with_climb else None
    if not model.may_slow_down:
        return Legs(level_s, aircraft.cruise_power_w * level_s / S_PER_H)
    up_m = ground_m(terrain, end_xy_m) - ground_m(terrain, start_xy_m)[:, None] if terrain else np.zeros(1)
    time_s = limited_times_s(aircraft, np.hypot(*offsets_m(start_xy_m, end_xy_m)), up_m, level_s)
    powers_w = [aircraft.cruise_power_w, aircraft.hover_power_w, aircraft.descent_power_w]
    if aircraft.curve:  # the share covers what lies between the samples
        powers_w.append(0.999 * aircraft.curve.power_w(np.linspace(0, aircraft.speed_m_s, 500)).min())
    return Legs(time_s, min(powers_w) * time_s / S_PER_H + aircraft.lift_wh_per_m * np.maximum(up_m, 0))
