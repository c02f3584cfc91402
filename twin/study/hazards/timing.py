"""Hazards from an autopilot that may fly the mission files otherwise than the twin did."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from planning.support.text import duration
from twin.missions.autopilots import AUTOPILOTS
from twin.missions.mission import Mission
from twin.model.dynamics import DYNAMICS
from twin.model.world import World
from twin.physics.stops_and_turns import lost_s
from twin.physics.terrain.pieces import Steps, ground_at_m
from twin.physics.tracks import limited_times_s
from twin.study.hazards.finding import Finding, named

_NEAR_S, _NEAR_SHARE = 4.0, 0.02  # how well the model of an autopilot is known
_SAME_GROUND_M = 3.0


def lateness(missions: list[Mission]) -> Iterator[Finding]:
    """For each autopilot, the flights that were not timed for it."""
    for autopilot in dict.fromkeys(each.autopilot for each in missions):
        late = []
        for mission in (each for each in missions if each.autopilot == autopilot):
            flight = mission.flight
            twin_s = flight.rows[-1].time_s - flight.rows[0].time_s
            late_s = _flown_s(mission) - twin_s
            is_off = flight.takes_off and late_s > max(_NEAR_S, _NEAR_SHARE * twin_s)
            if is_off or not flight.uav.aircraft.autopilot:
                late.append((late_s, late_s / (twin_s or np.inf), flight))
        if not late:
            continue
        late_s, share, worst = max(late, key=lambda each: abs(each[0]))
        name, flights = AUTOPILOTS[autopilot].name, [each[2] for each in late]
        yield Finding(
            f"The times and charges given for {named(flights)} do not allow for how {name} speeds up, turns "
            f"and lands. Expect {worst.uav.id} to land about {duration(abs(late_s))}"
            f"{f' ({abs(share):.0%})' if 0.005 <= abs(share) < 1 else ''} {'late' if late_s > 0 else 'early'}"
            f"{', and the others by less' if len(flights) > 1 else ''}.",
            "Set `altitude_m`."
            if worst.uav.aircraft.autopilot
            else f"Give the fleet `autopilot: {autopilot}`.",
        )


def guessed_homes(world: World, missions: list[Mission]) -> Iterator[Finding]:
    """The heights of a file count from where the UAV really took off."""
    for flight in (each.flight for each in missions if not each.flight.home_is_known):
        depots = world.depots
        off_m = max(abs(ground_at_m(world.terrain, each) - flight.home_m[2]) for each in depots.points)
        if off_m >= _SAME_GROUND_M:
            yield Finding(
                f"Upload the file of {named([flight])} only if it took off from "
                f"{depots.ids[flight.uav.depot]}. From another depot, it would fly up to {off_m:,.0f} m "
                "too low or too high.",
                "Give that UAV's `took_off_from` in the state.",
            )


def landings_elsewhere(missions: list[Mission]) -> Iterator[Finding]:
    """PX4 and ArduPilot slow down by their height above the take-off point, if they know no better."""
    for mission in missions:
        flight, dynamics = mission.flight, DYNAMICS[mission.autopilot]
        up_m = flight.xyz_m[-1, 2].item() - flight.home_m[2]
        if mission.autopilot == "dji" or abs(up_m) < _SAME_GROUND_M:
            continue
        longer_s = -up_m * (1 / dynamics.landing_m_s - 1 / flight.uav.aircraft.descent_m_s)
        then = (
            "brakes too late, and may land hard" if up_m > 0 else f"takes {duration(longer_s)} longer to land"
        )
        side = "above" if up_m > 0 else "below"
        yield Finding(
            f"In {named([flight])}, the landing place lies {abs(up_m):,.0f} m {side} "
            f"the take-off point. With no rangefinder, {AUTOPILOTS[mission.autopilot].name} {then}."
        )


def _flown_s(mission: Mission) -> float:
    """How long its autopilot takes over the files, by the rules that the twin has for it."""
    flight, points, dynamics = mission.flight, mission.waypoints, DYNAMICS[mission.autopilot]
    aircraft = flight.uav.aircraft
    aircraft = replace(
        aircraft,
        autopilot=mission.autopilot,
        acceleration_m_s2=dynamics.acceleration(aircraft.acceleration_m_s2),
        max_ground_speed_m_s=dynamics.fastest_m_s,
    )
    east_m, north_m, up_m = np.diff([(*each.xy_m, each.height_m) for each in points], axis=0).T.copy()
    length_m, holds_s = np.hypot(east_m, north_m), np.array([each.hold_s for each in points])
    level_s = length_m / np.array([each.speed_m_s or np.inf for each in points[1:]])
    time_s = limited_times_s(aircraft, length_m, up_m, level_s)
    steps = Steps(np.cumsum(holds_s[:-1] > 0), east_m, north_m, up_m)
    legs_s = time_s.sum() + lost_s(aircraft, bool(mission.avoided), steps, time_s).sum()
    down_m = points[-1].height_m + flight.home_m[2] - flight.xyz_m[-1, 2].item()
    ends = dynamics.descent(max(0.0, down_m), aircraft.descent_m_s)
    if flight.takes_off:
        ends += dynamics.climb(max(0.0, points[0].height_m), aircraft.climb_m_s)
    holds_s = np.ceil(holds_s - 1e-6) if dynamics.whole_holds else holds_s
    return float(legs_s + holds_s.sum() + sum(step.time_s for step in ends))
