"""The figures of one aircraft, as it is set up for a mission."""

import math
from dataclasses import dataclass, replace

S_PER_H = 3600.0
USUAL_ALTITUDE_M = 60.0


@dataclass(frozen=True)
class Aircraft:
    """An airframe at one airspeed, altitude and payload: all that a flight needs to know."""

    speed_m_s: float
    altitude_m: float
    battery_wh: float
    reserve: float
    cruise_power_w: float
    hover_power_w: float
    top_speed_m_s: float  # `speed_m_s` where the airframe states none
    top_speed_power_w: float
    takeoff_s: float = 0.0  # the climb, and half of the sortie's overhead
    takeoff_wh: float = 0.0
    landing_s: float = 0.0  # the descent, and the other half
    landing_wh: float = 0.0
    wind_limit_m_s: float = math.inf

    @property
    def reserve_wh(self) -> float:
        return self.reserve * self.battery_wh

    @property
    def usable_wh(self) -> float:
        return self.battery_wh - self.reserve_wh

    def with_power_factor(self, factor: float) -> "Aircraft":
        """The same aircraft with every power multiplied."""
        scaled = ("cruise_power_w", "hover_power_w", "top_speed_power_w", "takeoff_wh", "landing_wh")
        return self if factor == 1 else replace(self, **{key: factor * getattr(self, key) for key in scaled})
