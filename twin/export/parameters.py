"""The settings that the twin assumes of one UAV, as a file that its ground station can load."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from twin.missions.mission import Mission
from twin.physics.outlines import FENCE_MARGIN_M

SUFFIXES = {"px4": ".params", "ardupilot": ".param"}
_INTEGER, _REAL = 6, 9  # MAVLink's types
_HOLD, _POLYGONS_AND_CIRCLES = 2, 4
_CM = 100
_HEADING = "What the twin assumed of this UAV. Check each value against your aircraft before you load it."


class Parameter(NamedTuple):
    name: str
    value: float  # an int for a choice
    documented: tuple[float, float] = (0, math.inf)


def parameters_of(missions: Sequence[Mission], autopilot: str) -> list[Parameter]:
    """The settings that let one UAV fly all its missions as the twin did."""
    aircraft = missions[0].flight.uav.aircraft
    fastest_m_s = math.ceil(10 * max(each.fastest_m_s for each in missions) - 1e-6) / 10 or aircraft.speed_m_s
    up_m_s, down_m_s, acceleration = map(
        float, (aircraft.climb_m_s, aircraft.descent_m_s, aircraft.acceleration_m_s2)
    )
    return_m = missions[0].return_height_m
    if autopilot == "px4":
        always = [
            Parameter("MPC_XY_VEL_MAX", fastest_m_s, (0, 20)),
            Parameter("MPC_XY_CRUISE", float(min(aircraft.speed_m_s, fastest_m_s)), (3, 20)),
            Parameter("MPC_TKO_SPEED", up_m_s, (1, 5)),
            Parameter("MPC_Z_V_AUTO_UP", up_m_s, (0.5, 8)),
            Parameter("MPC_Z_VEL_MAX_UP", up_m_s, (0.5, 8)),
            Parameter("MPC_Z_V_AUTO_DN", down_m_s, (0.5, 4)),
            Parameter("MPC_Z_VEL_MAX_DN", down_m_s, (0.5, 4)),
            Parameter("MPC_ACC_HOR", acceleration, (2, 15)),
            Parameter("RTL_RETURN_ALT", return_m),
            Parameter("GF_MAX_HOR_DIST", 0.0),
            Parameter("GF_MAX_VER_DIST", 0.0),
        ]
        for_fences = [Parameter("GF_ACTION", _HOLD), Parameter("NAV_ACC_RAD", FENCE_MARGIN_M)]
    else:
        always = [
            Parameter("WPNAV_SPEED", _CM * fastest_m_s, (10, 2000)),
            Parameter("WPNAV_SPEED_UP", _CM * up_m_s, (10, 1000)),
            Parameter("WPNAV_SPEED_DN", _CM * down_m_s, (10, 500)),
            Parameter("LAND_SPEED_HIGH", round(_CM * down_m_s), (0, 500)),
            Parameter("WPNAV_ACCEL", _CM * acceleration, (50, 500)),
            Parameter("RTL_ALT", round(_CM * return_m)),
            Parameter("FENCE_TYPE", _POLYGONS_AND_CIRCLES),
        ]
        for_fences = [
            Parameter("FENCE_ENABLE", 1),
            Parameter("FENCE_MARGIN", FENCE_MARGIN_M),
            Parameter("WPNAV_RADIUS", _CM * FENCE_MARGIN_M),
        ]
    if not missions[0].cone_clears:
        always.append(Parameter("RTL_CONE_ANG" if autopilot == "px4" else "RTL_CONE_SLOPE", 0))
    has_fences = any(each.fences.polygons or each.fences.circles for each in missions)
    return [each for each in (always + for_fences if has_fences else always) if each.value < math.inf]


def parameters_text(parameters: Sequence[Parameter], autopilot: str, revision: str) -> str:
    lines = [f"# {comment}" for comment in (f"Revision {revision}", _HEADING, *undocumented(parameters))]
    for name, value, _ in parameters:
        kind = _INTEGER if isinstance(value, int) else _REAL
        lines.append(f"1\t1\t{name}\t{value:g}\t{kind}" if autopilot == "px4" else f"{name},{value:g}")
    return "\n".join(lines) + "\n"


def undocumented(parameters: Sequence[Parameter]) -> list[str]:
    """A warning for each value that its autopilot is not documented to take."""
    return [
        f"{name} is {value:g}, outside its documented range of {least:g} to {most:g}."
        for name, value, (least, most) in parameters
        if not least <= value <= most
    ]
