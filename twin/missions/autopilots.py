"""What each kind of autopilot is known to accept. docs/exports.md has the sources."""

import math
from typing import NamedTuple


class FenceStore(NamedTuple):
    """The room for fences, and what each part of one takes of it."""

    room: int
    per_corner: int = 1
    per_polygon: int = 0
    per_circle: int = 1


class Autopilot(NamedTuple):
    name: str
    slowest_m_s: float  # over the ground
    fastest_m_s: float
    fences: FenceStore
    most_items: int  # in one mission
    least_hold_s: float  # that makes it stop at a waypoint
    return_heights_m: tuple[float, float]  # the least and the most that it can be set to
    cone_slope: float = 0.0  # by default, a return climbs no higher than this times its distance from home
    heights_m: tuple[float, float] = (-math.inf, math.inf)  # above the take-off point
    shortest_leg_m: float = 0.0


# Of ArduCopter's 560 bytes, four are a header and one marks the end.
_ARDUCOPTER_BYTES = FenceStore(555, per_corner=8, per_polygon=2, per_circle=13)

AUTOPILOTS = {
    "px4": Autopilot("PX4", 0.0, 20.0, FenceStore(64), 500, 0.01, (0.0, math.inf), cone_slope=1.0),
    "ardupilot": Autopilot("ArduPilot", 0.0, 20.0, _ARDUCOPTER_BYTES, 650, 1.0, (1.0, 3e3), cone_slope=3.0),
    "dji": Autopilot(
        "DJI", 1.0, 15.0, FenceStore(0), 65_535, 0.0, (2.0, 1500.0), heights_m=(-200, 500), shortest_leg_m=0.5
    ),
}
