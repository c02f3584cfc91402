"""Each flight of a run as a mission: its waypoints, its fences and its return height."""

import math
from functools import lru_cache
from itertools import compress, groupby
from typing import NamedTuple

import shapely

from twin.missions.autopilots import AUTOPILOTS
from twin.missions.fences import Fences, fit_fences
from twin.missions.flights import Flight, flights_of
from twin.missions.returns import cone_clears, least_return_height_m
from twin.missions.waypoints import Waypoint, waypoints_of, with_few_turns
from twin.model.log import Kind
from twin.model.scenario import Scenario
from twin.model.timeline import Timeline
from twin.model.world import NoFlyZones, Point
from twin.physics.zones import airspace_for_missions, avoided_at, flies_ways_of_missions

_NOT_ZERO_M = 0.02


class Mission(NamedTuple):
    flight: Flight
    waypoints: list[Waypoint]
    avoided: NoFlyZones | None  # at its height
    fences: Fences = Fences()
    autopilot: str = "px4"  # what its files are for
    return_height_m: float = 0.0  # above the take-off point; the same in all missions of one UAV
    return_clears: bool = True  # False where the ground needs more than the aircraft can be set to
    starts_in: tuple[str, ...] = ()  # the zones that it has to leave first, which get no fence
    cone_clears: bool = True  # whether returns near home may climb less, as they do by default

    @property
    def fastest_m_s(self) -> float:
        return max(point.speed_m_s for point in self.waypoints)

    @property
    def highest_m(self) -> float:
        return max(point.height_m for point in self.waypoints)

    @property
    def has_fences(self) -> bool:
        return bool(self.fences.polygons or self.fences.circles)

    @property
    def way(self) -> tuple[Point, ...]:
        return self.waypoints[0].xy_m, *(point.xy_m for point in self.waypoints)


def missions_of(world: Scenario, timeline: Timeline, from_s: float = 0.0) -> list[Mission]:
    """A scenario in x and y has none. Nor has a flight on which the UAV is lost, as it has no way home."""
    missions = routes_of(world, timeline, from_s) if world.frame else []
    return [_with_fences(world, mission, missions) for mission in missions]


@lru_cache(4)
def routes_of(world: Scenario, timeline: Timeline, from_s: float) -> list[Mission]:
    """The missions without their fences, also for a scenario in x and y."""
    surprises_s = {row.time_s for row in timeline[Kind.WIND] + timeline[Kind.REPLAN]}
    missions = [
        _mission(world, flight, surprises_s) for flight in flights_of(world, timeline, from_s) if flight.lands
    ]
    of_uavs = groupby((each for each in missions if each.waypoints), lambda each: each.flight.uav.id)
    return [mission for _, own in of_uavs for mission in _with_returns(world, list(own))]


def _mission(world: Scenario, flight: Flight, surprises_s: set[float]) -> Mission:
    lifted_m, autopilot = flight.lifted_m(world), world.autopilot_of(flight.uav)
    waypoints = waypoints_of(flight, lifted_m, surprises_s)
    avoided = avoided_at(world, lifted_m or flight.altitude_m)
    if avoided and world.frame and not flies_ways_of_missions(world):
        waypoints = with_few_turns(waypoints, airspace_for_missions(world, avoided))
    if flight.uav.aircraft.acceleration_m_s2 < math.inf:  # the twin stops even where a service takes no time
        least_s = AUTOPILOTS[autopilot].least_hold_s
        waypoints[1:-1] = (
            each._replace(hold_s=max(each.hold_s, least_s)) if each.is_stop else each
            for each in waypoints[1:-1]
        )
    if autopilot == "ardupilot":
        waypoints = [_for_ardupilot(each) for each in waypoints]
    mission = Mission(flight, waypoints, avoided, autopilot=autopilot)
    return mission if flight.takes_off else _leaving_zones(mission)


def _leaving_zones(mission: Mission) -> Mission:
    """A fence round a UAV would be breached as soon as it is uploaded."""
    if not (avoided := mission.avoided):
        return mission
    is_inside = shapely.contains_xy(avoided.polygons, *mission.waypoints[0].xy_m)
    others = tuple(compress(avoided.zones, ~is_inside))
    names = tuple(zone.name for zone in compress(avoided.zones, is_inside))
    return mission._replace(avoided=avoided._replace(zones=others) if others else None, starts_in=names)


def _for_ardupilot(point: Waypoint) -> Waypoint:
    """It cuts a hold down to whole seconds, and takes a height of 0 cm to mean "stay as high as you are"."""
    height_m = _NOT_ZERO_M if abs(point.height_m) < _NOT_ZERO_M else point.height_m
    return point._replace(hold_s=float(math.ceil(round(point.hold_s, 6))), height_m=height_m)


def _with_returns(world: Scenario, missions: list[Mission]) -> list[Mission]:
    """One UAV has one parameter file, so its missions share the highest of their return heights."""
    terrain, autopilot = world.terrain, AUTOPILOTS[missions[0].autopilot]
    needed_m = [least_return_height_m(terrain, each.flight, each.way, each.highest_m) for each in missions]
    lowest_m, highest_m = autopilot.return_heights_m
    height_m = min(max(*needed_m, lowest_m), highest_m)
    clears = not (terrain and autopilot.cone_slope) or all(
        cone_clears(terrain, each.flight, height_m, autopilot.cone_slope) for each in missions
    )
    return [
        each._replace(
            return_height_m=height_m, return_clears=not terrain or own_m <= height_m, cone_clears=clears
        )
        for each, own_m in zip(missions, needed_m, strict=True)
    ]


def _with_fences(world: Scenario, mission: Mission, missions: list[Mission]) -> Mission:
    """Flights that avoid the same zones share their fences. If those do not fit, each gets its own."""
    if not mission.avoided:
        return mission
    ways = tuple(each.way for each in missions if each.avoided == mission.avoided)
    shared = _fences(world, mission.avoided, ways, mission.autopilot)
    if (shared.left_out or shared.cut_back) and AUTOPILOTS[mission.autopilot].fences.room:
        return mission._replace(fences=_fences(world, mission.avoided, (mission.way,), mission.autopilot))
    return mission._replace(fences=shared)


@lru_cache(256)
def _fences(
    world: Scenario, avoided: NoFlyZones, ways: tuple[tuple[Point, ...], ...], autopilot: str
) -> Fences:
    assert world.frame
    legs_m = shapely.GeometryCollection(
        [shapely.LineString(way) if len(set(way)) > 1 else shapely.Point(way[0]) for way in ways]
    )
    return fit_fences(avoided, legs_m, world.frame, AUTOPILOTS[autopilot].fences)
