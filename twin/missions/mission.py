"""Each flight of a run as a mission: its waypoints and its fences."""

import math
from functools import lru_cache
from typing import NamedTuple

import shapely

from twin.missions.autopilots import AUTOPILOTS
from twin.missions.fences import Fences, fit_fences
from twin.missions.flights import Flight, flights_of
from twin.missions.waypoints import Waypoint, waypoints_of, with_few_turns
from twin.model.log import Kind
from twin.model.scenario import Scenario
from twin.model.timeline import Timeline
from twin.model.world import NoFlyZones, Point
from twin.physics.zones import airspace_for_missions, avoided_at, flies_ways_of_missions


class Mission(NamedTuple):
    flight: Flight
    waypoints: list[Waypoint]
    avoided: NoFlyZones | None  # at its height
    fences: Fences = Fences()

    @property
    def fastest_m_s(self) -> float:
        return max(point.speed_m_s for point in self.waypoints)

    @property
    def way(self) -> tuple[Point, ...]:
        return self.waypoints[0].xy_m, *(point.xy_m for point in self.waypoints)


def missions_of(world: Scenario, timeline: Timeline, from_s: float = 0.0) -> list[Mission]:
    """A scenario in x and y has none. Nor has a flight on which the UAV is lost, as it has no way home."""
    if not world.frame:
        return []
    surprises_s = {row.time_s for row in timeline[Kind.WIND] + timeline[Kind.REPLAN]}
    missions = [
        _mission(world, flight, surprises_s) for flight in flights_of(world, timeline, from_s) if flight.lands
    ]
    return [_with_fences(world, mission, missions) for mission in missions]


def _mission(world: Scenario, flight: Flight, surprises_s: set[float]) -> Mission:
    lifted_m = flight.lifted_m(world)
    waypoints = waypoints_of(flight, lifted_m, surprises_s)
    avoided = avoided_at(world, lifted_m or flight.altitude_m)
    if avoided and not flies_ways_of_missions(world):
        waypoints = with_few_turns(waypoints, airspace_for_missions(world, avoided))
    if flight.uav.aircraft.acceleration_m_s2 < math.inf:  # the twin stops even where a service takes no time
        least_s = AUTOPILOTS[world.autopilot].least_hold_s
        waypoints[1:-1] = (
            each._replace(hold_s=max(each.hold_s, least_s)) if each.is_stop else each
            for each in waypoints[1:-1]
        )
    return Mission(flight, waypoints, avoided)


def _with_fences(world: Scenario, mission: Mission, missions: list[Mission]) -> Mission:
    """Flights that avoid the same zones share their fences. If those do not fit, each gets its own."""
    if not mission.avoided:
        return mission
    shared = _fences(
        world, mission.avoided, tuple(each.way for each in missions if each.avoided == mission.avoided)
    )
    if (shared.left_out or shared.cut_back) and AUTOPILOTS[world.autopilot].fence_points:
        return mission._replace(fences=_fences(world, mission.avoided, (mission.way,)))
    return mission._replace(fences=shared)


@lru_cache(256)
def _fences(world: Scenario, avoided: NoFlyZones, ways: tuple[tuple[Point, ...], ...]) -> Fences:
    assert world.frame
    legs_m = shapely.GeometryCollection(
        [shapely.LineString(way) if len(set(way)) > 1 else shapely.Point(way[0]) for way in ways]
    )
    return fit_fences(avoided, legs_m, world.frame, AUTOPILOTS[world.autopilot])
