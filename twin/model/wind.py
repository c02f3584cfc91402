"""The wind triangle."""

import math
from typing import NamedTuple

import numpy as np


class Wind(NamedTuple):
    speed_m_s: float = 0.0
    from_deg: float = 0.0  # clockwise from north

    @property
    def velocity_m_s(self) -> tuple[float, float]:
        """East and north."""
        bearing = math.radians(self.from_deg)
        return -self.speed_m_s * math.sin(bearing), -self.speed_m_s * math.cos(bearing)

    def flight_s(self, east_m: float, north_m: float, airspeed_m_s: float) -> float:
        """The time for a straight track; inf where the aircraft cannot hold it."""
        length_m = math.hypot(east_m, north_m)
        if not (length_m and self.speed_m_s):
            return length_m / airspeed_m_s
        wind_east, wind_north = self.velocity_m_s
        tail_m_s = (east_m * wind_east + north_m * wind_north) / length_m
        along_squared = airspeed_m_s**2 - self.speed_m_s**2 + tail_m_s**2
        ground_m_s = tail_m_s + math.sqrt(along_squared) if along_squared >= 0 else 0.0
        return length_m / ground_m_s if ground_m_s > 1e-9 else math.inf

    def flights_s(self, east_m: np.ndarray, north_m: np.ndarray, airspeed_m_s: float) -> np.ndarray:
        """The same for many tracks, in a wind below the airspeed."""
        wind_east, wind_north = self.velocity_m_s
        tail, spare = east_m * wind_east + north_m * wind_north, airspeed_m_s**2 - self.speed_m_s**2
        return (np.sqrt(tail**2 + spare * (east_m**2 + north_m**2)) - tail) / spare


CALM = Wind()
