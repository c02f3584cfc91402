"""For the bound: legs that no detour can beat, in time or in energy.

A plan may stop at an AP that serves nobody. That can lead a UAV round a zone by a way that is quicker in wind
than the shortest, or round a hill instead of over it.
"""

import math

import numpy as np

from twin.model.aircraft import S_PER_H
from twin.physics.flight import FlightModel, Legs
from twin.physics.terrain.pieces import ground_m


def detours_can_gain(model: FlightModel) -> bool:
    return model.may_slow_down or model.accelerates or bool(model.airspace and model.wind.speed_m_s)


def least_legs(model: FlightModel, start_xy_m: np.ndarray, end_xy_m: np.ndarray) -> Legs:
    """A leg is flown as it is, or else by way of a stop, which adds at least the shortest service."""
    if not (model.can_fly and detours_can_gain(model)):
        return model.legs(start_xy_m, end_xy_m)
    limits = _with_limits(model, start_xy_m, end_xy_m, _quickest_level_s(model, start_xy_m, end_xy_m))
    if not (model.may_slow_down or model.accelerates):
        return limits
    direct, service_s, service_wh = (
        model.legs(start_xy_m, end_xy_m),
        model.service_s.min(),
        model.services_wh().min(),
    )
    return Legs(
        np.minimum(direct.time_s, limits.time_s + service_s),
        np.minimum(direct.energy_wh, limits.energy_wh + service_wh),
    )


def straight_legs(model: FlightModel, start_xy_m: np.ndarray, end_xy_m: np.ndarray) -> Legs:
    """Lower still, and quick to compute: as if there were no zones or hills in the way."""
    return _with_limits(model, start_xy_m, end_xy_m, model.level_times_s(*_steps_m(start_xy_m, end_xy_m)))


def level_legs(model: FlightModel, start_xy_m: np.ndarray, end_xy_m: np.ndarray) -> Legs:
    """The lowest of all, for a start at any height: as if the end were no higher either."""
    level_s = model.level_times_s(*_steps_m(start_xy_m, end_xy_m))
    return _with_limits(model, start_xy_m, end_xy_m, level_s, with_climb=False)


def _steps_m(start_xy_m: np.ndarray, end_xy_m: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return end_xy_m[:, 0] - start_xy_m[:, :1], end_xy_m[:, 1] - start_xy_m[:, 1:]


def _quickest_level_s(model: FlightModel, start_xy_m: np.ndarray, end_xy_m: np.ndarray) -> np.ndarray:
    wind = model.wind
    if not model.airspace:
        return model.level_times_s(*_steps_m(start_xy_m, end_xy_m))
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
    time_s = np.maximum(level_s, np.hypot(*_steps_m(start_xy_m, end_xy_m)) / aircraft.max_ground_speed_m_s)
    time_s = np.maximum(time_s, np.maximum(up_m / aircraft.climb_m_s, -up_m / aircraft.descent_m_s))
    powers_w = [aircraft.cruise_power_w, aircraft.hover_power_w, aircraft.descent_power_w]
    if aircraft.curve:  # the share covers what lies between the samples
        powers_w.append(0.999 * aircraft.curve.power_w(np.linspace(0, aircraft.speed_m_s, 500)).min())
    return Legs(time_s, min(powers_w) * time_s / S_PER_H + aircraft.lift_wh_per_m * np.maximum(up_m, 0))
