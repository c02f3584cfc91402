"""The time and the energy of straight tracks: in wind, on slopes, and under limits of speed."""

import math

import numpy as np

from twin.model.aircraft import S_PER_H, Aircraft
from twin.model.world import Wind


def can_fly_in(aircraft: Aircraft, wind: Wind) -> bool:
    """In a wind at or above its airspeed, it could neither hold its place nor come back."""
    return wind.speed_m_s <= aircraft.wind_limit_m_s and wind.speed_m_s < aircraft.speed_m_s


def track_time_s(east_m: float, north_m: float, airspeed_m_s: float, wind: Wind) -> float:
    """The time for a straight track; inf where the aircraft cannot hold it."""
    length_m = math.hypot(east_m, north_m)
    if not (length_m and wind.speed_m_s):
        return length_m / airspeed_m_s
    wind_east, wind_north = wind.velocity_m_s
    tail_m_s = (east_m * wind_east + north_m * wind_north) / length_m
    along_squared = airspeed_m_s**2 - wind.speed_m_s**2 + tail_m_s**2
    ground_m_s = tail_m_s + math.sqrt(along_squared) if along_squared >= 0 else 0.0
    return length_m / ground_m_s if ground_m_s > 1e-9 else math.inf


def track_times_s(east_m: np.ndarray, north_m: np.ndarray, airspeed_m_s: float, wind: Wind) -> np.ndarray:
    """The same for many tracks, in a wind below the airspeed."""
    wind_east, wind_north = wind.velocity_m_s
    tail, spare = east_m * wind_east + north_m * wind_north, airspeed_m_s**2 - wind.speed_m_s**2
    return (np.sqrt(tail**2 + spare * (east_m**2 + north_m**2)) - tail) / spare


def limited_times_s(
    aircraft: Aircraft, length_m: np.ndarray, up_m: np.ndarray | float, level_s: np.ndarray
) -> np.ndarray:
    """`level_s`, or longer where the UAV must keep to its limits of ground speed, climb and descent."""
    vertical_s = np.maximum(up_m / aircraft.climb_m_s, -up_m / aircraft.descent_m_s)
    return np.maximum(np.maximum(level_s, vertical_s), length_m / aircraft.max_ground_speed_m_s)


def slowed_tracks(
    aircraft: Aircraft,
    wind: Wind,
    steps_m: tuple[np.ndarray, np.ndarray, np.ndarray | float],
    level_s: np.ndarray,
    power_w: float,
) -> tuple[np.ndarray, np.ndarray]:
    """`steps_m` are east, north and up. `level_s` and `power_w` are for level flight at full airspeed."""
    east_m, north_m, up_m = steps_m
    length_m = np.hypot(east_m, north_m)
    time_s = limited_times_s(aircraft, length_m, up_m, level_s)
    powers_w = np.full(time_s.shape, power_w)
    if aircraft.curve and (slowed := time_s > level_s).any():
        wind_east, wind_north = wind.velocity_m_s
        airspeed_m_s = np.hypot(
            east_m[slowed] / time_s[slowed] - wind_east, north_m[slowed] / time_s[slowed] - wind_north
        )
        powers_w[slowed] = aircraft.curve.power_w(airspeed_m_s)
    if (is_vertical := (length_m == 0) & (up_m != 0)).any():
        powers_w[is_vertical] = np.where(
            np.greater(up_m, 0), aircraft.hover_power_w, aircraft.descent_power_w
        )[is_vertical]
    return time_s, powers_w * time_s / S_PER_H + aircraft.lift_wh_per_m * np.maximum(up_m, 0)


def rest_to_rest_s(aircraft: Aircraft, length_m: np.ndarray, time_s: np.ndarray) -> np.ndarray:
    """What speeding up and braking add to these legs. A short one never reaches its speed."""
    acceleration = aircraft.acceleration_m_s2
    with np.errstate(invalid="ignore", divide="ignore"):
        speed_m_s = length_m / time_s
        extra_s = np.where(
            speed_m_s**2 <= acceleration * length_m,
            speed_m_s / acceleration,
            2 * np.sqrt(length_m / acceleration) - time_s,
        )
    return np.where((length_m > 0) & (time_s < np.inf), extra_s, 0.0)
