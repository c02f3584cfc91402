"""What a pilot must know about a plan, though it may be flyable as written."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import shapely

from planning.support.text import counted, duration, listed
from twin.missions.autopilots import AUTOPILOTS
from twin.missions.flights import Flight, Profile, flights_of, profile_of
from twin.missions.mission import Mission, missions_of
from twin.model.log import Kind
from twin.model.scenario import Scenario
from twin.model.timeline import Timeline
from twin.model.world import USUAL_SEPARATION, Uav, World
from twin.physics.heights import ceiling_m
from twin.physics.outlines import FENCE_MARGIN_M
from twin.physics.terrain.ground import HEIGHT, samples_along
from twin.physics.terrain.pieces import is_on_raster, is_over_void
from twin.physics.zones import avoided_at
from twin.study.conflicts import conflicts

_ROUNDING_M = _ROUNDING_M_S = 0.01
_MOST_NAMED = 5
_ALL = 1_000_000


class Hazard(NamedTuple):
    kind: str  # conflict, terrain, ceiling, overweight, speed, fence or way_home
    text: str


def hazards_of(world: Scenario, timeline: Timeline, from_s: float = 0.0) -> tuple[Hazard, ...]:
    """Of what is flown from that time on."""
    flights, missions = flights_of(world, timeline, from_s), missions_of(world, timeline, from_s)
    profiles = [(flight, profile_of(flight, world.terrain)) for flight in flights]
    found = {
        "conflict": _conflicts(world, timeline, from_s),
        "terrain": _terrain(world, profiles),
        "ceiling": _ceiling(world, profiles),
        "overweight": _overweight([flight.uav for flight in flights]),
        "speed": _speeds(world, missions),
        "fence": _fences(world, missions),
        "way_home": _ways_home(world, flights),
    }
    return tuple(Hazard(kind, text) for kind, texts in found.items() for text in texts)


def _conflicts(world: World, timeline: Timeline, from_s: float) -> Iterator[str]:
    if found := [each for each in conflicts(timeline, world.separation) if each.until_s > from_s]:
        across_m, up_m = world.separation or USUAL_SEPARATION
        told = [f"{each.uav} with {each.other} at {duration(each.from_s)}" for each in found]
        yield (
            f"Two UAVs come within {across_m:g} m across and {up_m:g} m in height "
            f"{'once' if len(found) == 1 else f'{len(found):,} times'}: {listed(told, _MOST_NAMED)}."
            + ("" if world.separation else " Add `separation` to keep them apart.")
        )


def _terrain(world: World, profiles: list[tuple[Flight, Profile]]) -> Iterator[str]:
    if not (terrain := world.terrain):
        return
    lowest_m = [each.above_ground_m.min() if each.along_m.any() else math.inf for _, each in profiles]
    if low := [
        flight
        for (flight, _), at_m in zip(profiles, lowest_m, strict=True)
        if at_m < terrain.clearance_m - _ROUNDING_M
    ]:
        yield (
            f"The clearance of {terrain.clearance_m:g} m is not kept by {_named(low)}, with as little as "
            f"{min(lowest_m):.1f} m above the ground. Raise `altitude_m` or `ceiling_m`."
        )
    if filled := [flight for flight, each in profiles if is_over_void(terrain, each.xy_m).any()]:
        yield (
            f"The raster has voids under {_named(filled)}, so the ground there is a guess. "
            "Check it on another map."
        )
    if beyond := [flight for flight, each in profiles if not is_on_raster(terrain, each.xy_m).all()]:
        yield (
            f"The ground is unknown under part of {_named(beyond)}, "
            "beyond the raster or far from every place. Check it on a map."
        )


def _ceiling(world: World, profiles: list[tuple[Flight, Profile]]) -> Iterator[str]:
    too_high: dict[str, list[Flight]] = {}
    floors = [
        (zone.name, zone.floor_above_sea_m, polygon)
        for zones in (world.no_fly, world.overhead)
        if zones and world.terrain
        for zone, polygon in zip(zones.zones, zones.polygons, strict=True)
        if zone.floor_above_sea_m and zone.floor_m
    ]
    for flight, profile in profiles:
        limit_m = ceiling_m(world, flight.uav.aircraft.altitude_m)
        if profile.above_ground_m.max() + flight.lifted_m(world) > limit_m + _ROUNDING_M:
            too_high.setdefault(f"The ceiling of {limit_m:g} m above the ground", []).append(flight)
        for name, floor_m, polygon in floors:
            if shapely.contains_xy(polygon, *profile.xy_m[profile.z_m > floor_m].T).any():
                too_high.setdefault(f"The floor of {name}, {floor_m:,.0f} m above the sea,", []).append(
                    flight
                )
    for limit, flights in too_high.items():
        yield f"{limit} is passed by {_named(flights)}. Lower `altitude_m`."


def _overweight(uavs: list[Uav]) -> Iterator[str]:
    for aircraft in dict.fromkeys(uav.aircraft for uav in uavs):
        if aircraft.payload_kg > aircraft.max_payload_kg:
            names = list(dict.fromkeys(uav.id for uav in uavs if uav.aircraft == aircraft))
            yield (
                f"The payload of {listed(names, _MOST_NAMED)} is {aircraft.payload_kg:g} kg, but the "
                f"{aircraft.preset or 'airframe'} may carry {aircraft.max_payload_kg:g} kg. "
                "Lower `payload_kg`, or choose another airframe."
            )


def _speeds(world: Scenario, missions: list[Mission]) -> Iterator[str]:
    autopilot = AUTOPILOTS[world.autopilot]
    most_m_s, least_m_s = autopilot.fastest_m_s, autopilot.slowest_m_s
    if fast := [each for each in missions if each.fastest_m_s > most_m_s + _ROUNDING_M_S]:
        limit = (
            f"DJI's routes allow {most_m_s:g}, so the files command that, and the flights will take longer"
            if world.autopilot == "dji"
            else f"The files command that, but {autopilot.name} is documented only up to {most_m_s:g}"
        )
        yield (
            f"The twin flew up to {max(each.fastest_m_s for each in fast):.1f} m/s over the ground in "
            f"{_named([each.flight for each in fast])}. {limit}. Set `max_ground_speed_m_s: {most_m_s:g}`."
        )
    if slow := [
        each.flight for each in missions if any(0 < point.speed_m_s < least_m_s for point in each.waypoints)
    ]:
        yield (
            "On a steep leg or into the wind, "
            f"the twin flew under {least_m_s:g} m/s over the ground in {_named(slow)}. "
            f"{autopilot.name}'s routes allow no less, so the files command {least_m_s:g}."
        )


def _fences(world: Scenario, missions: list[Mission]) -> Iterator[str]:
    def zones(names: Iterator[str]) -> str:
        return listed(list(dict.fromkeys(names)), 2 * _MOST_NAMED)

    autopilot = AUTOPILOTS[world.autopilot]
    if short := [each for each in missions if each.fences.left_out]:
        names = zones(name for each in short for name in each.fences.left_out)
        yield (
            f"{autopilot.name} stores {autopilot.fence_points} fence points, "
            f"so {_named([each.flight for each in short])} "
            f"have no whole fence for some of these zones: {names}."
            if autopilot.fence_points
            else f"{autopilot.name}'s routes hold no fences, so nothing stops a UAV that leaves its route "
            f"from entering {names}."
        )
    if near := [each for each in missions if each.fences.cut_back]:
        yield (
            f"A leg comes within {FENCE_MARGIN_M:g} m of "
            f"{zones(name for each in near for name in each.fences.cut_back)} in "
            f"{_named([each.flight for each in near])}, so any fence is cut back there. Raise `clearance_m`."
        )


def _ways_home(world: World, flights: list[Flight]) -> Iterator[str]:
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
    if len(crossings := [what for what in blocked if what.startswith("crosses")]) > _MOST_NAMED:
        merged = {ap: None for what in crossings for ap in blocked.pop(what)}
        blocked[f"crosses one of {len(crossings):,} no-fly zones"] = merged
    for what, aps in blocked.items():
        yield (
            f"A failsafe's straight way home {what} from {counted(len(aps), 'AP')}: "
            f"{listed(list(aps), _ALL)}."
        )


def _named(flights: Sequence[Flight]) -> str:
    names = list(dict.fromkeys(f"sortie {flight.sortie} of {flight.uav.id}" for flight in flights))
    return listed(names, _MOST_NAMED)
