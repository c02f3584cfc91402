"""Turn routes into sorties: which UAV flies each, in what order, and which way round.

With `keep_flyable`, no route is reversed into a turn-back, however much sooner that would restore.
"""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from planning.support.deadline import Deadline
from twin.model.observation import Observation
from twin.model.plan import Assignment, Sortie, assigned_parts
from twin.model.world import World
from twin.physics.backhaul import weight_behind
from twin.physics.coverage import Coverage
from twin.physics.timetable import Departure, timetable


def weight_on_aps(
    world: World, state: Observation, assignment: Assignment, stops: Iterable[int]
) -> dict[str, float]:
    """The offline weight that is assigned to each AP, or that it relays for if these stops are served."""
    device, ap, share = assigned_parts(world, assignment)
    weight = np.bincount(ap, share * state.offline_weight(world)[device], len(world.aps))
    weight = weight_behind(world, state.ap_counted_on, stops, weight)
    return dict(zip(world.aps.ids, weight.tolist(), strict=True))


def share_out_routes(
    world: World,
    state: Observation,
    routes: list[list[int]],
    uavs: list[Departure],
    reach: np.ndarray,
    weight: dict[str, float],
    *,
    keep_flyable: bool = False,
) -> dict[str, list[Sortie]]:
    """Among the UAVs of one depot: the route with most weight for its time first, to whoever is free.

    `reach` has a row for each UAV. Stops beyond a route's UAV become a sortie for one that has the reach.
    """
    home = world.depots.ids[uavs[0].uav.depot]
    sorties: dict[str, list[Sortie]] = {one.id: [] for one in uavs}
    free_s = [one.time_s for one in uavs]

    def sortie_of(uav: int, aps: list[int]) -> Sortie:
        return Sortie(uavs[uav].id, tuple(world.aps.ids[ap] for ap in aps), home)

    def urgency(route: list[int]) -> float:
        sortie = sortie_of(0, route)
        duration_s = timetable(uavs[0], [sortie]).end_s - state.time_s
        return sum(weight[stop] for stop in sortie.stops) / max(duration_s, 1e-9)

    def score(uav: int, sortie: Sortie) -> tuple[int, int, float]:
        table = timetable(uavs[uav], [sortie])
        waiting = sum(weight[stop] * on_s for stop, on_s in table.on_s.items())
        return len(table.dropped), table.turn_backs if keep_flyable else 0, waiting

    waiting_routes = sorted(routes, key=urgency, reverse=True)
    while waiting_routes:
        route = waiting_routes.pop(0)
        able = np.flatnonzero(reach[:, route].any(axis=1)).tolist()
        uav = min(able, key=lambda n: (free_s[n], -reach[n, route].sum(), -uavs[n].model.aircraft.speed_m_s))
        aps = [ap for ap in route if reach[uav, ap]]
        sortie = min(sortie_of(uav, aps), sortie_of(uav, aps[::-1]), key=lambda way: score(uav, way))
        sorties[sortie.uav].append(sortie)
        free_s[uav] += timetable(uavs[uav], [sortie]).end_s - uavs[uav].time_s
        if beyond := [ap for ap in route if not reach[uav, ap]]:
            waiting_routes.append(beyond)
    return sorties


def choose_directions(
    world: World,
    state: Observation,
    fleet: list[Departure],
    sorties: dict[str, list[Sortie]],
    assignment: Assignment,
    deadline: Deadline,
    *,
    keep_flyable: bool = False,
) -> list[Sortie]:
    """Reverses round trips while that restores sooner, with roaming and turn-backs counted."""
    flown = [(one, list(sorties[one.id])) for one in fleet if one.id in sorties]
    tables = [timetable(*each) for each in flown]

    def score() -> tuple[float, ...]:
        on_s = {stop: time_s for table in tables for stop, time_s in table.on_s.items()}
        turn_backs = sum(table.turn_backs for table in tables) if keep_flyable else 0
        return turn_backs, *restoration(world, state, assignment, on_s)

    round_trips = [
        (uav, n)
        for uav, (one, own) in enumerate(flown)
        for n, sortie in enumerate(own)
        if len(sortie.stops) > 1
        and not (keep_flyable and n == 0 and one.uav.airborne)
        and sortie.land == (own[n - 1].land if n else world.depots.ids[one.uav.depot])
    ]
    best, untried, turn = score(), len(round_trips), 0
    while untried and not deadline.expired:
        uav, n = round_trips[turn % len(round_trips)]
        (departure, own), turn, untried = flown[uav], turn + 1, untried - 1
        before = own[n], tables[uav]
        own[n] = replace(own[n], stops=own[n].stops[::-1])
        tables[uav] = timetable(departure, own)
        if (reversed_score := score()) < best:
            best, untried = reversed_score, len(round_trips) - 1
        else:
            own[n], tables[uav] = before
    return [sortie for _, own in flown for sortie in own]


def restoration(
    world: World, state: Observation, assignment: Assignment, on_s: dict[str, float]
) -> tuple[float, float]:
    """Minus the weight online in the end, and the weighted sum of the times offline; less is better."""
    instants = defaultdict(list, {state.time_s: np.flatnonzero(state.ap_counted_on).tolist()})
    for stop, time_s in on_s.items():
        instants[round(time_s, 9)].append(world.aps.index[stop])
    coverage = Coverage(world, state, assignment)
    links = coverage.switch_on_in_turn(sorted(instants.items())).links
    back = links[~links["was_online"]]
    return -world.devices.weight[coverage.online].sum(), math.fsum((back["time_s"] * back["weight"]).tolist())
