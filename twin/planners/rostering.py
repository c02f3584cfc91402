"""Turn routes into sorties: which UAV flies each, in what order, and which way round.

With `keep_flyable`, no route is reversed into a turn-back, however much sooner that would restore.
"""

import numpy as np

from planning.support.deadline import Deadline
from twin.model.world import World
from twin.physics.coverage import Assignment
from twin.physics.orders import Trip
from twin.planners.forecast import timetable, waiting, weight_on_aps


def roster(
    world: World,
    routes: list[list[int]],
    crew: list[int],
    reach: np.ndarray,
    assignment: Assignment,
    *,
    keep_flyable: bool = False,
) -> dict[int, list[Trip]]:
    """Shares routes among the UAVs of one depot: most weight for its time first, to whoever is free.

    In a mixed fleet, stops beyond a route's UAV become a sortie for one that has the reach.
    """
    weight = weight_on_aps(world, assignment)
    first = world.uavs[crew[0]]
    trips: dict[int, list[Trip]] = {uav: [] for uav in crew}
    free_s = {uav: world.uavs[uav].ready_s for uav in crew}

    def urgency(route: list[int]) -> float:
        duration_s = timetable(world, first, [Trip(tuple(route), first.depot)]).ready_s
        return sum(weight[ap] for ap in route) / max(duration_s, 1e-9)

    def wait(uav: int, stops: tuple[int, ...]) -> tuple[int, float]:
        on_s, _, turn_backs = timetable(world, world.uavs[uav], [Trip(stops, first.depot)])
        return keep_flyable * turn_backs, sum(weight[ap] * time_s for ap, time_s in on_s.items())

    waiting_routes = sorted(routes, key=urgency, reverse=True)
    while waiting_routes:
        route = waiting_routes.pop(0)
        able = [uav for uav in crew if reach[uav, route].any()]
        uav = min(able, key=lambda u: (free_s[u], -reach[u, route].sum(), -world.uavs[u].aircraft.speed_m_s))
        stops = tuple(ap for ap in route if reach[uav, ap])
        trip = Trip(min(stops, stops[::-1], key=lambda way: wait(uav, way)), first.depot)
        trips[uav].append(trip)
        free_s[uav] += timetable(world, world.uavs[uav], [trip]).ready_s - world.uavs[uav].ready_s
        if beyond := [ap for ap in route if not reach[uav, ap]]:
            waiting_routes.append(beyond)
    return trips


def face_the_sooner_way(
    world: World,
    trips: list[list[Trip]],
    assignment: Assignment,
    deadline: Deadline,
    *,
    keep_flyable: bool = False,
) -> None:
    """Reverses round trips while that restores sooner, with roaming and turn-backs counted."""

    def score() -> tuple[float, ...]:
        tables = [timetable(world, uav, own) for uav, own in zip(world.uavs, trips, strict=True)]
        on_s = {ap: time_s for table in tables for ap, time_s in table.on_s.items()}
        return keep_flyable * sum(table.turn_backs for table in tables), *waiting(world, assignment, on_s)

    round_trips = [
        (uav, n)
        for uav, own in enumerate(trips)
        for n, trip in enumerate(own)
        if len(trip.stops) > 1
        and not (keep_flyable and n == 0 and world.uavs[uav].aloft)
        and trip.home == (own[n - 1].home if n else world.uavs[uav].depot)
    ]
    best, untried, turn = score(), len(round_trips), 0
    while untried and not deadline.expired:
        uav, n = round_trips[turn % len(round_trips)]
        trip, turn, untried = trips[uav][n], turn + 1, untried - 1
        trips[uav][n] = trip._replace(stops=trip.stops[::-1])
        if (reversed_score := score()) < best:
            best, untried = reversed_score, len(round_trips) - 1
        else:
            trips[uav][n] = trip
