"""What each kind of mission file can hold. docs/exports.md has the sources."""

from typing import NamedTuple


class Autopilot(NamedTuple):
    name: str
    slowest_m_s: float  # over the ground
    fastest_m_s: float
    fence_points: int  # in all
    points_per_circle: int
    least_hold_s: float  # that makes it stop at a waypoint


AUTOPILOTS = {
    "px4": Autopilot("PX4", 0.0, 20.0, 64, 1, 0.01),
    "ardupilot": Autopilot("ArduPilot", 0.0, 20.0, 70, 2, 1.0),
    "dji": Autopilot("DJI", 1.0, 15.0, 0, 1, 0.0),
}
