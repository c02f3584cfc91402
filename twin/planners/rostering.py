"""Turn routes into sorties: which UAV flies each, in what order, and which way round."""

from collections.abc import Callable

import numpy as np

from planning.support.deadline import Deadline
from twin.planners.forecast import timetable, waiting, weight_on_aps
from twin.world.coverage import Assignment
from twin.world.model import World
from twin.world.orders import Trip


def roster(
    world: World, routes: list[list[int]], crew: list[int], reach: np.ndarray, assignment: Assignment
) -> dict[int, list[Trip]]:
    """Shares routes among the UAVs of one depot: most weight for its time first, to whoever is free.

    In a mixed fleet, stops beyond a route's UAV become a sortie for one that has the reach.
    """
    weight = weight_on_aps(world, assignment)
    first = world.uavs[crew[0]]
    trips: dict[int, list[Trip]] = {uav: [] for uav in crew}
    free_s = dict.fromkeys(crew, 0.0)

    def urgency(route: list[int]) -> float:
        _, duration_s = timetable(world, first, [Trip(tuple(route), first.depot)])
        return sum(weight[ap] for ap in route) / max(duration_s, 1e-9)

    def wait(uav: int, stops: tuple[int, ...]) -> float:
        on_s, _ = timetable(world, world.uavs[uav], [Trip(stops, first.depot)])
        return sum(weight[ap] * time_s for ap, time_s in on_s.items())

    waiting_routes = sorted(routes, key=urgency, reverse=True)
    while waiting_routes:
        route = waiting_routes.pop(0)
        able = [uav for uav in crew if reach[uav, route].any()]
        uav = min(able, key=lambda u: (free_s[u], -reach[u, route].sum(), -world.uavs[u].aircraft.speed_m_s))
        stops = tuple(ap for ap in route if reach[uav, ap])
        trip = Trip(min(stops, stops[::-1], key=lambda way: wait(uav, way)), first.depot)
        trips[uav].append(trip)
        free_s[uav] += timetable(world, world.uavs[uav], [trip])[1]
        if beyond := [ap for ap in route if not reach[uav, ap]]:
            waiting_routes.append(beyond)
    return trips


def face_the_sooner_way(
    world: World,
    trips: list[list[Trip]],
    assignment: Assignment,
    deadline: Deadline,
    may_reverse: Callable[[int, Trip], bool] = lambda uav, trip: True,
) -> None:
    """Reverses sorties while that restores sooner, with roaming and turn-backs counted."""

    def score() -> tuple[float, float]:
        on_s: dict[int, float] = {}
        for uav, own in zip(world.uavs, trips, strict=True):
            on_s |= timetable(world, uav, own)[0]
        return waiting(world, assignment, on_s)

    places = [(uav, n) for uav, own in enumerate(trips) for n, trip in enumerate(own) if len(trip.stops) > 1]
    best, untried, turn = score(), len(places), 0
    while untried and not deadline.expired:
        uav, n = places[turn % len(places)]
        trip, turn, untried = trips[uav][n], turn + 1, untried - 1
        if may_reverse(uav, trip):
            trips[uav][n] = trip._replace(stops=trip.stops[::-1])
            if (reversed_score := score()) < best:
                best, untried = reversed_score, len(places) - 1
            else:
                trips[uav][n] = trip
