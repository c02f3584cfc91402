"""Hazards from what an aircraft and its autopilot can carry, fly and store."""

import math
from collections.abc import Iterator
from itertools import groupby, pairwise

from planning.support.text import listed
from twin.missions.autopilots import AUTOPILOTS, Autopilot
from twin.missions.mission import Mission
from twin.missions.parameters import Parameter, parameter_files
from twin.model.world import Uav
from twin.physics.outlines import FENCE_MARGIN_M
from twin.study.hazards.finding import MOST_NAMED, Finding, named, zones_named

_ROUNDING_M_S = 0.01
# For each figure of an aircraft, the parameter with the narrowest range: its meaning, its unit and its key.
_SETTINGS = {
    "MPC_XY_CRUISE": ("a cruising speed", "m/s", "speed_m_s"),
    **dict.fromkeys(["MPC_TKO_SPEED", "WPNAV_SPEED_UP"], ("a rate of climb", "m/s", "climb_m_s")),
    **dict.fromkeys(["MPC_Z_VEL_MAX_DN", "WPNAV_SPEED_DN"], ("a rate of descent", "m/s", "descent_m_s")),
    **dict.fromkeys(["MPC_ACC_HOR", "WPNAV_ACCEL"], ("an acceleration", "m/s²", "acceleration_m_s2")),
}


def overweight(uavs: list[Uav]) -> Iterator[Finding]:
    for aircraft in dict.fromkeys(uav.aircraft for uav in uavs):
        if aircraft.payload_kg > aircraft.max_payload_kg:
            names = list(dict.fromkeys(uav.id for uav in uavs if uav.aircraft == aircraft))
            yield Finding(
                f"The payload of {listed(names, MOST_NAMED)} is {aircraft.payload_kg:g} kg, but the "
                f"{aircraft.preset or 'airframe'} may carry {aircraft.max_payload_kg:g} kg.",
                "Lower `payload_kg`, or choose another airframe.",
            )


def _by_autopilot(missions: list[Mission]) -> Iterator[tuple[Autopilot, list[Mission]]]:
    for key in dict.fromkeys(each.autopilot for each in missions):
        yield AUTOPILOTS[key], [each for each in missions if each.autopilot == key]


def speeds(missions: list[Mission]) -> Iterator[Finding]:
    for autopilot, own in _by_autopilot(missions):
        yield from _speeds(autopilot, own)


def fences(missions: list[Mission]) -> Iterator[Finding]:
    for autopilot, own in _by_autopilot(missions):
        yield from _fences(autopilot, own)


def limits(missions: list[Mission]) -> Iterator[Finding]:
    """Values, other than speeds over the ground, outside what the aircraft is known to accept."""
    for autopilot, own in _by_autopilot(missions):
        yield from _heights(autopilot, own)
        if near := [each.flight for each in own if _shortest_leg_m(each) < autopilot.shortest_leg_m]:
            yield Finding(
                f"Two points of {named(near)} are under {autopilot.shortest_leg_m:g} m apart. "
                f"{autopilot.name} may refuse the route. If so, delete one, and add its wait to the other.",
                "Where two places lie that close, give them the same position.",
            )
        if long := [each for each in own if _items(each) > autopilot.most_items]:
            yield Finding(
                f"There are up to {max(map(_items, long)):,} mission items in "
                f"{named([each.flight for each in long])}. On many boards {autopilot.name} stores "
                f"{autopilot.most_items:,}, and refuses a longer mission."
            )
        yield from _settings(autopilot, own)


def _heights(autopilot: Autopilot, missions: list[Mission]) -> Iterator[Finding]:
    least_m, most_m = autopilot.heights_m
    known = f"{autopilot.name} is known to accept no"
    lowest_m = [min(point.height_m for point in each.waypoints) for each in missions]
    if low := [each.flight for each, at_m in zip(missions, lowest_m, strict=True) if at_m < least_m]:
        yield Finding(
            f"The route of {named(low)} goes down to {math.floor(min(lowest_m) + 1e-3):,} m from the "
            f"take-off point. {known} lower than {least_m:g} m, and may refuse it.",
            "Use a lower depot.",
        )
    highest_m = [max(each.highest_m - 1e-3, each.return_height_m) for each in missions]
    if high := [each.flight for each, at_m in zip(missions, highest_m, strict=True) if at_m > most_m]:
        yield Finding(
            f"The route or the emergency return of {named(high)} climbs to {math.ceil(max(highest_m)):,} m "
            f"above the take-off point. {known} higher than {most_m:g} m, and may stay too low.",
            "Use a higher depot, or lower `altitude_m`.",
        )


def _shortest_leg_m(mission: Mission) -> float:
    points = [(*point.xy_m, point.height_m) for point in mission.waypoints]
    return min((math.dist(*leg) for leg in pairwise(points)), default=math.inf)


def _items(mission: Mission) -> int:
    """MAVLink has one for each change of speed, the take-off and the landing, and ArduPilot one for home."""
    if mission.autopilot == "dji":
        return len(mission.waypoints)
    changes = list(groupby(filter(None, (round(point.speed_m_s, 5) for point in mission.waypoints))))
    return (
        len(mission.waypoints)
        + len(changes)
        + sum([mission.flight.takes_off, True, mission.autopilot == "ardupilot"])
    )


def _settings(autopilot: Autopilot, missions: list[Mission]) -> Iterator[Finding]:
    uavs: dict[tuple[Parameter, ...], list[str]] = {}
    for uav, own in groupby(missions, lambda each: each.flight.uav.id):
        table = next(iter(parameter_files(list(own)).values()), [])
        if outside := tuple(each for each in table if each.name in _SETTINGS and not each.is_documented):
            uavs.setdefault(outside, []).append(uav)
    per_m = 1 if autopilot is AUTOPILOTS["px4"] else 100
    for outside, names in uavs.items():
        values, mends = [], []
        for name, given, documented in outside:
            what, unit, key = _SETTINGS[name]
            value, least, most = (each / per_m for each in (given, *documented))
            values.append(f"{what} of {value:g} {unit} (documented: {least:g} to {most:g})")
            mends.append(f"`{key}: {min(max(value, least), most):g}`")
        yield Finding(
            f"The parameters of {listed(names, MOST_NAMED)} go beyond what {autopilot.name} is documented "
            f"to take: {listed(values, len(values))}.",
            f"Set {listed(mends, len(mends))}.",
        )


def _speeds(autopilot: Autopilot, missions: list[Mission]) -> Iterator[Finding]:
    most_m_s, least_m_s = autopilot.fastest_m_s, autopilot.slowest_m_s
    if fast := [each for each in missions if each.fastest_m_s > most_m_s + _ROUNDING_M_S]:
        limit = (
            f"DJI's routes allow {most_m_s:g}, so the files command that, and the flights will take longer"
            if autopilot is AUTOPILOTS["dji"]
            else f"The files command that, but {autopilot.name} is documented only up to {most_m_s:g}"
        )
        yield Finding(
            f"The plan needs up to {max(each.fastest_m_s for each in fast):.1f} m/s over the ground in "
            f"{named([each.flight for each in fast])}. {limit}.",
            f"Set `max_ground_speed_m_s: {most_m_s:g}`.",
        )
    if slow := [
        each.flight for each in missions if any(0 < point.speed_m_s < least_m_s for point in each.waypoints)
    ]:
        yield Finding(
            "On a steep leg or into the wind, "
            f"the plan flies under {least_m_s:g} m/s over the ground in {named(slow)}. "
            f"{autopilot.name}'s routes allow no less, so the files command {least_m_s:g}."
        )


def _fences(autopilot: Autopilot, missions: list[Mission]) -> Iterator[Finding]:
    def zones(names: Iterator[str]) -> str:
        return zones_named(names, 2 * MOST_NAMED)

    for mission in (each for each in missions if each.starts_in):
        (x_m, y_m), (to_x_m, to_y_m) = (
            mission.way[0],
            next((each for each in mission.way if each != mission.way[0]), mission.way[0]),
        )
        heading = round(math.degrees(math.atan2(to_x_m - x_m, to_y_m - y_m))) % 360
        yield Finding(
            f"{mission.flight.uav.id} is inside {zones(iter(mission.starts_in))} now. Its route leaves on a "
            f"heading of {heading}°, and has no fence for that zone."
        )
    if short := [each for each in missions if each.fences.left_out]:
        names = zones(name for each in short for name in each.fences.left_out)
        yield Finding(
            f"{autopilot.name} has too little room for the fences of "
            f"{named([each.flight for each in short])}. Some of these zones have no whole fence: {names}."
            if autopilot.fences.room
            else f"{autopilot.name}'s routes hold no fences, so nothing stops a UAV that leaves its route "
            f"from entering {names}."
        )
    if near := [each for each in missions if each.fences.cut_back]:
        yield Finding(
            f"A leg comes within {FENCE_MARGIN_M:g} m of "
            f"{zones(name for each in near for name in each.fences.cut_back)} in "
            f"{named([each.flight for each in near])}, so any fence is cut back there.",
            "Raise `clearance_m`.",
        )
