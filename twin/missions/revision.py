"""The revision of a plan's orders, by which a pilot tells new sheets and files from old ones."""

import hashlib
from collections.abc import Iterator

import numpy as np

from twin.missions.flights import Flight, flights_of
from twin.missions.mission import Mission, missions_of, routes_of
from twin.missions.waypoints import waypoints_of
from twin.model.scenario import Scenario
from twin.model.timeline import Timeline


def revision_of(world: Scenario, timeline: Timeline, from_s: float = 0.0) -> str:
    """Six digits that stand for the flights, their times, and all that their files set."""
    of_flights = (missions_of if world.frame else routes_of)(world, timeline, from_s)
    missions = {mission.flight.name: mission for mission in of_flights}
    orders: list[object] = [f"{from_s:.2f}"]
    for flight in flights_of(world, timeline, from_s):
        orders += _orders(world, flight, missions.get(flight.name))
    return str(100_000 + int.from_bytes(hashlib.sha256(ascii(orders).encode()).digest()) % 900_000)


def _orders(world: Scenario, flight: Flight, mission: Mission | None) -> Iterator[object]:
    """Figures are rounded, so that noise in their last digits changes nothing."""
    points = mission.waypoints if mission else waypoints_of(flight, flight.lifted_m(world), ())
    xy_m = np.array([flight.home_m[:2], *(point.xy_m for point in points)])
    spots = [world.frame.to_lon_lat(xy_m) if world.frame else xy_m]
    yield flight.name, flight.stops, f"{flight.rows[0].time_s:.2f} {flight.rows[-1].time_s:.1f}"
    yield [f"{each.height_m:z.1f} {each.speed_m_s:.1f} {each.hold_s:.1f}" for each in points]
    if mission and world.frame:
        aircraft = flight.uav.aircraft
        settings = (
            aircraft.climb_m_s,
            aircraft.descent_m_s,
            aircraft.acceleration_m_s2,
            mission.return_height_m,
        )
        yield mission.autopilot, [f"{each:g}" for each in settings]
        spots += [*mission.fences.polygons, np.array(mission.fences.circles)]
    yield [f"{each:z.6f}" for table in spots for each in table.flat]
