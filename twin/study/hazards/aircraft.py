"""Hazards from what an aircraft and its autopilot can carry, fly and store."""

from collections.abc import Iterator

import numpy as np
import shapely

from planning.support.text import counted, listed
from twin.missions.autopilots import AUTOPILOTS, Autopilot
from twin.missions.flights import Flight
from twin.missions.mission import Mission
from twin.missions.returns import swept_by_returns
from twin.model.log import Kind
from twin.model.world import Uav, World, ZonePolygon
from twin.physics.heights import ceiling_m
from twin.physics.outlines import FENCE_MARGIN_M
from twin.physics.terrain.ground import HEIGHT, samples_along
from twin.study.hazards.finding import MOST_NAMED, Finding, named

_ROUNDING_M_S = 0.01
_ROUNDING_M = 1.0  # return heights are whole metres
_ALL = 1_000_000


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


def _speeds(autopilot: Autopilot, missions: list[Mission]) -> Iterator[Finding]:
    most_m_s, least_m_s = autopilot.fastest_m_s, autopilot.slowest_m_s
    if fast := [each for each in missions if each.fastest_m_s > most_m_s + _ROUNDING_M_S]:
        limit = (
            f"DJI's routes allow {most_m_s:g}, so the files command that, and the flights will take longer"
            if autopilot is AUTOPILOTS["dji"]
            else f"The files command that, but {autopilot.name} is documented only up to {most_m_s:g}"
        )
        yield Finding(
            f"The twin flew up to {max(each.fastest_m_s for each in fast):.1f} m/s over the ground in "
            f"{named([each.flight for each in fast])}. {limit}.",
            f"Set `max_ground_speed_m_s: {most_m_s:g}`.",
        )
    if slow := [
        each.flight for each in missions if any(0 < point.speed_m_s < least_m_s for point in each.waypoints)
    ]:
        yield Finding(
            "On a steep leg or into the wind, "
            f"the twin flew under {least_m_s:g} m/s over the ground in {named(slow)}. "
            f"{autopilot.name}'s routes allow no less, so the files command {least_m_s:g}."
        )


def _fences(autopilot: Autopilot, missions: list[Mission]) -> Iterator[Finding]:
    def zones(names: Iterator[str]) -> str:
        return listed(list(dict.fromkeys(names)), 2 * MOST_NAMED)

    if short := [each for each in missions if each.fences.left_out]:
        names = zones(name for each in short for name in each.fences.left_out)
        yield Finding(
            f"{autopilot.name} stores {autopilot.fence_points} fence points, "
            f"so {named([each.flight for each in short])} "
            f"have no whole fence for some of these zones: {names}."
            if autopilot.fence_points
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


def ways_home(world: World, missions: list[Mission]) -> Iterator[Finding]:
    """What an emergency return meets, from any point of a flight."""
    yield from _returns_through_zones(world, missions)
    low: list[Flight] = []
    high: dict[str, float] = {}
    for mission in missions:
        flight, above_m = mission.flight, _returns_above_ground_m(world, mission)
        if world.terrain and above_m.min() < world.terrain.clearance_m - _ROUNDING_M:
            low.append(flight)
        limit_m = max(ceiling_m(world, flight.uav.aircraft.altitude_m), flight.altitude_m)
        if world.terrain and above_m.max() > limit_m + flight.lifted_m(world) + _ROUNDING_M:
            high[flight.uav.id] = max(high.get(flight.uav.id, 0.0), above_m.max())
    if low:
        yield Finding(
            f"An emergency return from {named(low)} may meet the ground: the aircraft cannot be set to "
            "return high enough. Fly it home by hand."
        )
    if high:
        yield Finding(
            f"An emergency return of {listed(list(high), MOST_NAMED)} flies level to clear high ground. Over "
            f"low ground it is up to {max(high.values()):,.0f} m high, which is above the height limit."
        )


def _returns_above_ground_m(world: World, mission: Mission) -> np.ndarray:
    """Along the returns from each waypoint."""
    *home, home_m = mission.flight.home_m
    if not world.terrain:
        return np.array([mission.return_height_m])
    ways = np.array([end for point in mission.way for end in (point, home)])
    return home_m + mission.return_height_m - samples_along(world.terrain.ground, ways)[:, HEIGHT]


def _returns_through_zones(world: World, missions: list[Mission]) -> Iterator[Finding]:
    kinds = [each for each in (world.no_fly, world.overhead) if each]
    zones = [zone for each in kinds for zone in each.zones]
    if not (zones and missions):
        return
    tree = shapely.STRtree([polygon for each in kinds for polygon in each.polygons])
    crossed: dict[str, None] = {}
    aps: dict[str, None] = {}
    flights = []
    for mission in missions:
        flight, above_m = mission.flight, _returns_above_ground_m(world, mission).max()
        home, sea_m = flight.home_m[:2], flight.home_m[2] + mission.return_height_m

        def entered(shapes: np.ndarray, above_m: float = above_m, sea_m: float = sea_m) -> list[list[int]]:
            pairs = tree.query(shapes, "intersects")
            pairs = pairs[:, ~shapely.touches(shapes[pairs[0]], tree.geometries[pairs[1]])]
            return [pair for pair in pairs.T.tolist() if not _is_under(zones[pair[1]], above_m, sea_m)]

        if pairs := entered(swept_by_returns(mission.way, home)):
            flights.append(flight)
            crossed |= dict.fromkeys(zones[zone].name for _, zone in pairs)
            stops = [row for row in flight.rows if row.kind is Kind.ARRIVE]
            lines = np.array([shapely.LineString([(row.x_m, row.y_m), home]) for row in stops], object)
            aps |= dict.fromkeys(stops[stop].ap for stop, _ in entered(lines))
    if flights:
        among = f", as from {counted(len(aps), 'AP')}: {listed(list(aps), _ALL)}" if aps else ""
        yield Finding(
            f"An emergency return flies straight, and crosses {listed(list(crossed), MOST_NAMED)} from parts "
            f"of {named(flights)}{among}. No fence stops it. Take over, and steer round."
        )


def _is_under(zone: ZonePolygon, above_ground_m: float, above_sea_m: float) -> bool:
    if zone.floor_m and zone.floor_above_sea_m:
        return above_sea_m < zone.floor_above_sea_m
    return above_ground_m < zone.floor_m
