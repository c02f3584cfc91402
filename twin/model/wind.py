"""A wind, which is the same everywhere."""

import math
from dataclasses import dataclass
from functools import cached_property


@dataclass(frozen=True)
class Wind:
    speed_m_s: float = 0.0
    from_deg: float = 0.0  # clockwise from north

    @cached_property
    def velocity_m_s(self) -> tuple[float, float]:
        """East and north."""
        bearing = math.radians(self.from_deg)
        return -self.speed_m_s * math.sin(bearing), -self.speed_m_s * math.cos(bearing)


CALM = Wind()
