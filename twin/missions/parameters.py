"""The settings that the twin assumes of one UAV, as a file that its ground station can load."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from twin.missions.mission import Mission
from twin.physics.outlines import FENCE_MARGIN_M

_INTEGER, _REAL = 6, 9  # MAVLink's types
_PX4_RETURNS, _ARDUPILOT_RETURNS, _POLYGONS_AND_CIRCLES = 3, 1, 4
_CM = 100
_HEADING = "What the twin assumed of this UAV. Check each value against your aircraft before you load it."
_IN_METRES_FROM_4_7 = {
    "WPNAV_SPEED": "WP_SPD",
    "WPNAV_SPEED_UP": "WP_SPD_UP",
    "WPNAV_SPEED_DN": "WP_SPD_DN",
    "WPNAV_ACCEL": "WP_ACC",
    "WPNAV_RADIUS": "WP_RADIUS_M",
    "LAND_SPEED_HIGH": "LAND_SPD_HIGH_MS",
    "RTL_ALT": "RTL_ALT_M",
}


class Parameter(NamedTuple):
    name: str
    value: float  # an int for a choice
    documented: tuple[float, float] = (0, math.inf)

    @property
    def is_documented(self) -> bool:
        return self.documented[0] <= self.value <= self.documented[1]


def parameter_files(missions: Sequence[Mission]) -> dict[str, list[Parameter]]:
    """The parameters of one UAV, by how the name of their file ends. DJI has none."""
    if missions[0].autopilot == "dji":
        return {}
    parameters = _parameters(missions)
    if missions[0].autopilot == "px4":
        return {".params": parameters}
    return {".param": parameters, "-v4_7.param": [_from_4_7(each) for each in parameters]}


def _from_4_7(old: Parameter) -> Parameter:
    if old.name not in _IN_METRES_FROM_4_7:
        return old
    least, most = old.documented
    return Parameter(_IN_METRES_FROM_4_7[old.name], old.value / _CM, (least / _CM, most / _CM))


def _parameters(missions: Sequence[Mission]) -> list[Parameter]:
    """The settings that let one UAV fly all its missions as the twin did. Only fences touch its fences."""
    aircraft, autopilot = missions[0].flight.uav.aircraft, missions[0].autopilot
    fastest_m_s = math.ceil(10 * max(each.fastest_m_s for each in missions) - 1e-6) / 10 or aircraft.speed_m_s
    up_m_s, down_m_s, acceleration = map(
        float, (aircraft.climb_m_s, aircraft.descent_m_s, aircraft.acceleration_m_s2)
    )
    return_m = missions[0].return_height_m
    if autopilot == "px4":
        always = [  # Each limit comes first, as PX4 at once lowers a value that is above its limit.
            Parameter("MPC_XY_VEL_MAX", fastest_m_s, (0, 20)),
            Parameter("MPC_XY_CRUISE", float(min(aircraft.speed_m_s, fastest_m_s)), (3, 20)),
            Parameter("MPC_Z_VEL_MAX_UP", up_m_s, (0.5, 8)),
            Parameter("MPC_Z_V_AUTO_UP", up_m_s, (0.5, 8)),
            Parameter("MPC_TKO_SPEED", up_m_s, (1, 5)),
            Parameter("MPC_Z_VEL_MAX_DN", down_m_s, (0.5, 4)),
            Parameter("MPC_Z_V_AUTO_DN", down_m_s, (0.5, 4)),
            Parameter("MPC_ACC_HOR", acceleration, (2, 15)),
            Parameter("RTL_RETURN_ALT", return_m),
        ]
        for_fences = [Parameter("GF_ACTION", _PX4_RETURNS), Parameter("NAV_ACC_RAD", FENCE_MARGIN_M)]
    else:
        always = [
            Parameter("WPNAV_SPEED", _CM * fastest_m_s, (10, 2000)),
            Parameter("WPNAV_SPEED_UP", _CM * up_m_s, (10, 1000)),
            Parameter("WPNAV_SPEED_DN", _CM * down_m_s, (10, 500)),
            Parameter("LAND_SPEED_HIGH", round(_CM * down_m_s), (0, 500)),
            Parameter("WPNAV_ACCEL", _CM * acceleration, (50, 500)),
            Parameter("RTL_ALT", round(_CM * return_m)),
        ]
        for_fences = [
            # The default type adds a circle of 300 m round home, and a ceiling of 100 m.
            Parameter("FENCE_TYPE", _POLYGONS_AND_CIRCLES),
            Parameter("FENCE_ACTION", _ARDUPILOT_RETURNS),
            Parameter("FENCE_ENABLE", int(all(each.has_fences for each in missions))),  # or it would not arm
            Parameter("FENCE_MARGIN", FENCE_MARGIN_M),
            Parameter("WPNAV_RADIUS", _CM * FENCE_MARGIN_M),
        ]
    if not missions[0].cone_clears:
        always.append(Parameter("RTL_CONE_ANG" if autopilot == "px4" else "RTL_CONE_SLOPE", 0))
    has_fences = any(each.has_fences for each in missions)
    return [each for each in (always + for_fences if has_fences else always) if each.value < math.inf]


def parameters_text(parameters: Sequence[Parameter], autopilot: str, revision: str) -> str:
    lines = [f"# {comment}" for comment in (f"Revision {revision}", _HEADING, *_undocumented(parameters))]
    for name, value, _ in parameters:
        kind = _INTEGER if isinstance(value, int) else _REAL
        lines.append(f"1\t1\t{name}\t{value:g}\t{kind}" if autopilot == "px4" else f"{name},{value:g}")
    return "\n".join(lines) + "\n"


def _undocumented(parameters: Sequence[Parameter]) -> list[str]:
    return [
        f"{each.name} is {each.value:g}, outside its documented range of "
        f"{each.documented[0]:g} to {each.documented[1]:g}."
        for each in parameters
        if not each.is_documented
    ]
