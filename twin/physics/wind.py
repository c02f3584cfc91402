"""What wind does to a flight: the wind triangle, and when it is too strong to fly in."""

import math

import numpy as np

from twin.model.aircraft import Aircraft
from twin.model.wind import Wind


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
