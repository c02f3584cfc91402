"""Hazards from what an aircraft and its autopilot can carry, fly and store."""

from collections.abc import Iterator

import numpy as np
import shapely

from planning.support.text import counted, listed
from twin.missions.autopilots import AUTOPILOTS
from twin.missions.flights import Flight
from twin.missions.mission import Mission
from twin.model.log import Kind
from twin.model.scenario import Scenario
from twin.model.world import Uav, World
from twin.physics.outlines import FENCE_MARGIN_M
from twin.physics.terrain.ground import HEIGHT, samples_along
from twin.physics.zones import avoided_at
from twin.study.hazards.finding import MOST_NAMED, Finding, named

_ROUNDING_M_S = 0.01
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


def speeds(world: Scenario, missions: list[Mission]) -> Iterator[Finding]:
    autopilot = AUTOPILOTS[world.autopilot]
    most_m_s, least_m_s = autopilot.fastest_m_s, autopilot.slowest_m_s
    if fast := [each for each in missions if each.fastest_m_s > most_m_s + _ROUNDING_M_S]:
        limit = (
            f"DJI's routes allow {most_m_s:g}, so the files command that, and the flights will take longer"
            if world.autopilot == "dji"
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


def fences(world: Scenario, missions: list[Mission]) -> Iterator[Finding]:
    def zones(names: Iterator[str]) -> str:
        return listed(list(dict.fromkeys(names)), 2 * MOST_NAMED)

    autopilot = AUTOPILOTS[world.autopilot]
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


def ways_home(world: World, flights: list[Flight]) -> Iterator[Finding]:
    """A failsafe flies straight and level to where the UAV took off."""
    blocked: dict[str, dict[str, None]] = {}
    for flight in flights:
        stops = [row for row in flight.rows if row.kind is Kind.ARRIVE]
        ways = np.array([[(row.x_m, row.y_m), flight.home_m[:2]] for row in stops], float)
        if stops and (avoided := avoided_at(world, flight.lifted_m(world) or flight.altitude_m)):
            lines, polygons = shapely.linestrings(ways), np.array(avoided.polygons)
            for stop, zone in shapely.STRtree(polygons).query(lines, "intersects").T.tolist():
                if not lines[stop].touches(polygons[zone]):
                    blocked.setdefault(f"crosses {avoided.zones[zone].name}", {})[stops[stop].ap] = None
        for row, way in zip(stops, ways, strict=True):
            if world.terrain and samples_along(world.terrain.ground, way)[:, HEIGHT].max() > (row.z_m or 0.0):
                blocked.setdefault("meets the ground, unless the UAV first climbs,", {})[row.ap] = None
    if len(crossings := [what for what in blocked if what.startswith("crosses")]) > MOST_NAMED:
        merged = {ap: None for what in crossings for ap in blocked.pop(what)}
        blocked[f"crosses one of {len(crossings):,} no-fly zones"] = merged
    for what, aps in blocked.items():
        yield Finding(
            f"A failsafe's straight way home {what} from {counted(len(aps), 'AP')}: "
            f"{listed(list(aps), _ALL)}."
        )
