"""Hazards from the other UAVs of the fleet."""

import math
from collections.abc import Iterator

from planning.support.text import clock, duration, listed
from twin.missions.flights import Flight
from twin.model.timeline import Timeline
from twin.model.world import USUAL_SEPARATION, World
from twin.study.conflicts import closest_calls, conflicts
from twin.study.hazards.finding import MOST_NAMED, Finding, for_each_uav, named

_FEW_SECONDS = 5.0  # a pilot is easily this late
_ADVISED_S = 15.0


def meetings(world: World, timeline: Timeline, from_s: float) -> Iterator[Finding]:
    if found := [each for each in conflicts(timeline, world.separation) if each.until_s > from_s]:
        across_m, up_m = world.separation or USUAL_SEPARATION
        told = [f"{each.uav} with {each.other} at {duration(each.from_s)}" for each in found]
        yield Finding(
            f"Two UAVs come within {across_m:g} m across and {up_m:g} m in height "
            f"{'once' if len(found) == 1 else f'{len(found):,} times'}: {listed(told, MOST_NAMED)}.",
            "" if world.separation else "Add `separation` to keep them apart.",
            for_each_uav(
                f"This UAV comes within {across_m:g} m across and {up_m:g} m in height of",
                (
                    (uav, f"{other} at {clock(max(each.from_s, from_s))}")
                    for each in found
                    for uav, other in ((each.uav, each.other), (each.other, each.uav))
                ),
            ),
        )


def lifted_apart(world: World, flights: list[Flight]) -> Iterator[Finding]:
    """An altitude of 0 is raised in the files, after the airspace was booked."""
    flights = [flight for flight in flights if flight.lands]  # no other has files
    lifted = [flight for flight in flights if flight.lifted_m(world)]
    if world.separation and 0 < len(lifted) < len(flights) and len({each.uav.id for each in flights}) > 1:
        yield Finding(
            f"The plan does not keep the UAVs apart. The files raise {named(lifted)} by "
            f"{lifted[0].lifted_m(world):g} m, perhaps to the height of another flight.",
            "Give every group and sortie an `altitude_m` above 0.",
        )


def small_delays(world: World, timeline: Timeline, from_s: float) -> Iterator[Finding]:
    """Of the UAVs that do not conflict as it is."""
    in_conflict = {
        frozenset(each[2:]) for each in conflicts(timeline, world.separation) if each.until_s > from_s
    }
    calls = closest_calls(timeline, world.separation, max(_FEW_SECONDS, world.late_s), from_s)
    if calls := [each for each in calls if frozenset(each[2:]) not in in_conflict]:
        across_m, up_m = world.separation or USUAL_SEPARATION
        told, own = [], []
        for delay_s, at_s, late, other in calls:
            delay = f"{math.floor(10 * delay_s + 1) / 10:g} s late"
            told.append(f"{late}, if {delay}, meets {other} at {duration(at_s)}")
            own.append((late, f"{other} at {clock(at_s)} if you are {delay}"))
            own.append((other, f"{late} at {clock(at_s)} if that one is {delay}"))
        if world.late_s < _FEW_SECONDS:
            mend = f"Set `separation.time_s` to the most that a UAV may be late, such as {_ADVISED_S:g}."
        else:
            mend = "They start too near each other for `separation.time_s` to hold."
        yield Finding(
            f"A small delay brings two UAVs within {across_m:g} m across and {up_m:g} m in height: "
            f"{listed(told, MOST_NAMED)}.",
            mend,
            for_each_uav(f"This UAV comes within {across_m:g} m across and {up_m:g} m in height of", own),
        )
