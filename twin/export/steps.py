"""What the pilot of one UAV must do and know to fly its files, in short sentences for the flight sheet."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise

from planning.support.text import listed
from twin.missions.mission import Mission

_LEVEL_M = 0.1  # a leg that climbs less is level


def steps_of(missions: Sequence[Mission], parameter_files: Sequence[str]) -> list[str]:
    """In the order in which they are done. ArduPilot's second parameter file has the names of 4.7."""
    autopilot = missions[0].autopilot
    if autopilot == "dji":
        steps = list(_dji(missions))
    else:
        steps = list((_px4 if autopilot == "px4" else _ardupilot)(missions, *parameter_files))
    # A return is never lower than the route.
    high_m = max(missions[0].return_height_m, *(each.highest_m for each in missions))
    far_m = max(math.dist(point, each.flight.home_m[:2]) for each in missions for point in each.way)
    steps.append(
        f"Any limits set in the aircraft must allow more than {high_m:,.0f} m of height above the take-off "
        f"point, and {10 * math.ceil(far_m / 10):,} m of distance from it."
    )
    if not missions[0].flight.takes_off:
        steps.insert(0, "The aircraft is in the air. Pause it first.")
        steps.append("Start the new route at its first point.")
    return steps


def _px4(missions: Sequence[Mission], parameters: str) -> Iterator[str]:
    yield (
        f"Load {parameters} in QGroundControl. Load it again, and check that no value differs. "
        "Without it the aircraft does not keep these times or the return height."
    )
    yield (
        "Upload the flight's .plan file. It replaces the fences stored in the aircraft, so add your own to "
        "it first. Do not send the .waypoints file: it has no fences, and PX4 can refuse it after the upload."
    )
    if any(each.has_fences for each in missions):
        yield "At any fence, yours too, the aircraft now returns home. It does not stop and hover."
        yield (
            "It must pass within 1 m of each waypoint. In a simulator it once missed one, and crept straight "
            "on without end. If it does not turn where the map does, take over."
        )
    legs = (leg for each in missions for leg in pairwise(each.waypoints))
    if any(end.speed_m_s and abs(end.height_m - start.height_m) > _LEVEL_M for start, end in legs):
        yield (
            "The route has sloping legs. On those a pre-release of PX4 1.18 flew away in its simulator. "
            "Try the route in the simulator of your own version first."
        )


def _ardupilot(missions: Sequence[Mission], parameters: str, parameters_4_7: str) -> Iterator[str]:
    if fenced := [each.flight.name for each in missions if each.has_fences]:
        yield (
            "Note FENCE_TYPE. The parameters turn off your own limits of height and distance. To keep them, "
            "tick their boxes in FENCE_TYPE again afterwards."
        )
    yield (
        f"Load {parameters}, or for ArduCopter 4.7 and later {parameters_4_7}. If a name is unknown, it is "
        "the wrong file. Without it the aircraft does not keep these times or the return height."
    )
    if not fenced:
        yield (
            "In QGroundControl, upload the flight's .plan file. It clears the fences stored in the aircraft, "
            "so add your own to it first. In Mission Planner, write the .waypoints file, which leaves them."
        )
        return
    yield (
        "In QGroundControl, upload the flight's .plan file. In Mission Planner, write the .waypoints file as "
        "MISSION and the -fence.txt file as FENCE: without a fence the aircraft does not arm. "
        "Either replaces the fences stored in the aircraft, so add your own first."
    )
    if len(fenced) < len(missions):
        yield f"Set FENCE_ENABLE to 1 for {listed(fenced, len(fenced))}, and to 0 for the other flights."
    yield "At any fence, yours too, the aircraft now returns home, or lands if it cannot."


def _dji(missions: Sequence[Mission]) -> Iterator[str]:
    aircraft = missions[0].flight.uav.aircraft
    yield "In DJI Pilot 2, import the flight's .kmz file as a route. Check its aircraft and its heights."
    yield f"Set the return-to-home height to {missions[0].return_height_m:,.0f} m."
    yield (
        f"The times assume a climb at {aircraft.climb_m_s:g} m/s and a descent at {aircraft.descent_m_s:g} "
        "m/s. The file cannot set those."
    )
    yield "The times are an estimate: no DJI route was timed. Check the first stop against the clock."
    yield "If the link is lost, the aircraft flies on along its route, and lands at the end."
