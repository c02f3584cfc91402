"""What each kind of mission file can hold. docs/exports.md has the sources."""

import math
from typing import NamedTuple


class Autopilot(NamedTuple):
    name: str
    slowest_m_s: float  # over the ground
    fastest_m_s: float
    fence_points: int  # in all
    points_per_circle: int
    least_hold_s: float  # that makes it stop at a waypoint
    return_heights_m: tuple[float, float]  # the least and the most that it can be set to
    cone_slope: float  # by default, a return climbs no higher than this times its distance from home


AUTOPILOTS = {
    "px4": Autopilot("PX4", 0.0, 20.0, 64, 1, 0.01, (0.0, math.inf), 1.0),
    "ardupilot": Autopilot("ArduPilot", 0.0, 20.0, 70, 2, 1.0, (1.0, 3000.0), 3.0),
    "dji": Autopilot("DJI", 1.0, 15.0, 0, 1, 0.0, (2.0, 1500.0), 0.0),
}
