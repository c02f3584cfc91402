"""Kernels that propose one random change. They edit tours, and leave timing and devices to the search."""

import math

import numpy as np

from planning.restoration.assignment import attach, enqueue
from planning.restoration.problem import OFFLINE
from planning.restoration.random_numbers import below, exponential, uniform
from planning.restoration.state import CLOSED, NOBODY, AssignmentState, TourState
from planning.restoration.tours import extend, insert, place_of, remember, remove
from planning.support.jit import flag, inline, inner, wide

NONE = -1

# What a move concerns, each an AP or NONE: the one it opens, the one it closes, and two that it moves.
Change = tuple[int, int, int, int]


@inner
def propose(network: AssignmentState, tours: TourState, same_aps: bool) -> Change:
    tally = network.tally
    uav = below(tally, len(tours.uavs))
    if not tours.uavs[uav].stops:
        uav = below(tally, len(tours.uavs))
    place, draw = below(tally, tours.uavs[uav].stops), uniform(tally)
    if (
        same_aps
        and draw < 0.40
        and not network.aps[OFFLINE].users
        and _ap_at(network, tours, uav, place) != NONE
    ):
        draw = 0.40 + 1.5 * draw
    if draw < 0.05 or (draw < 0.15 and network.aps[OFFLINE].users) or not tours.uavs[uav].stops:
        return _open(network, tours, _wanted_ap(network), NONE, NONE)
    if draw < 0.18:
        return _close(network, tours, uav, place, NONE)
    if draw < 0.40:
        return _close(
            network, tours, uav, place, _substitute(network, tours, _ap_at(network, tours, uav, place))
        )
    if draw < 0.43:
        return _add_landing(network, tours, uav, place)
    if draw < 0.53:
        return _reverse(network, tours, uav, place)
    return _exchange(network, tours, uav, place)


@inline
def _ap_at(network: AssignmentState, tours: TourState, uav: int, place: int) -> int:
    if place < tours.uavs[uav].stops and tours.nodes[uav, place] < len(network.aps) - 1:
        return wide(tours.nodes[uav, place])
    return NONE


@inline
def _any_user(network: AssignmentState, ap: int) -> int:
    device = network.aps[ap].first_user
    for _ in range(below(network.tally, min(network.aps[ap].users, 64))):
        device = network.devices[device].next
    return device


@inline
def _any_heard(network: AssignmentState, device: int) -> int:
    user = network.devices[device]
    return wide(network.aps_in_range[user.begin + below(network.tally, user.end - user.begin)])


@inner
def _wanted_ap(network: AssignmentState) -> int:
    """An AP that an offline device hears, or else any."""
    if network.aps[OFFLINE].users and uniform(network.tally) < 0.7:
        return _any_heard(network, _any_user(network, wide(OFFLINE)))
    return below(network.tally, len(network.aps) - 1)


@inner
def _neighbour(network: AssignmentState, tours: TourState, ap: int, toured: bool) -> int:
    """One of the nearest APs that are in a tour, or that are closed."""
    skip, found = int(exponential(network.tally) * (2 if toured else 6)), NONE
    for rank in range(tours.near.shape[1]):
        other = network.aps[tours.near[ap, rank]]
        if (other.uav != CLOSED) if toured else (other.on_s == math.inf):
            found, skip = tours.near[ap, rank], skip - 1
            if skip < 0:
                break
    return found


@inline
def _substitute(network: AssignmentState, tours: TourState, ap: int) -> int:
    draw = uniform(network.tally)
    if ap == NONE or draw < 0.1 or (draw < 0.4 and network.aps[OFFLINE].users):
        return _wanted_ap(network)
    if draw < 0.5 and network.aps[ap].users:
        return _any_heard(network, _any_user(network, ap))
    return _neighbour(network, tours, ap, flag(False))


@inner
def _spot_for(network: AssignmentState, tours: TourState, ap: int, near_chance: float) -> tuple[int, int]:
    """A UAV and a place in its tour: beside a neighbour of the AP, or anywhere."""
    tally = network.tally
    if ap != NONE and uniform(tally) < near_chance:
        other = _neighbour(network, tours, ap, flag(True))
        if other != NONE:
            uav = network.aps[other].uav
            return uav, place_of(tours, uav, other) + below(tally, wide(2))
    uav = below(tally, len(tours.uavs))
    return uav, below(tally, tours.uavs[uav].stops + 1)


@inner
def _open(network: AssignmentState, tours: TourState, ap: int, uav: int, place: int) -> Change:
    if network.aps[ap].on_s < math.inf or network.tally[0].visits >= network.tally[0].visit_limit:
        return NONE, NONE, NONE, NONE
    if uav == NONE:
        uav, place = _spot_for(network, tours, ap, 0.7)
    if tours.uavs[uav].stops == tours.nodes.shape[1]:
        return NONE, NONE, NONE, NONE
    insert(network.tally, tours, uav, place, ap)
    network.tally[0].visits += 1
    return ap, NONE, NONE, NONE


@inner
def _close(network: AssignmentState, tours: TourState, uav: int, place: int, substitute: int) -> Change:
    """Drops a stop. A substitute takes its place, or another."""
    ap = _ap_at(network, tours, uav, place)
    if substitute != NONE and network.aps[substitute].on_s < math.inf:
        return NONE, NONE, NONE, NONE
    remove(network.tally, tours, uav, place)
    if ap != NONE:
        network.aps[ap].uav = CLOSED
        network.tally[0].visits -= 1
    if substitute == NONE:
        return NONE, ap, NONE, NONE
    if uniform(network.tally) < 0.3:
        uav = place = NONE
    return _open(network, tours, substitute, uav, place)[0], ap, NONE, NONE


@inline
def _add_landing(network: AssignmentState, tours: TourState, uav: int, place: int) -> Change:
    if tours.uavs[uav].stops < tours.nodes.shape[1]:
        _, depots, ap_count = tours.relaunch_s.shape
        kind, node = tours.uavs[uav].kind, tours.nodes[uav, place]
        depot = ap_count + below(network.tally, depots)
        for _ in range(below(network.tally, depots)):  # the best of a few, which matters where there are many
            other = ap_count + below(network.tally, depots)
            if tours.step_s[kind, other, node] < tours.step_s[kind, depot, node]:
                depot = other
        insert(network.tally, tours, uav, place, depot)
    return NONE, NONE, NONE, NONE


@inner
def _stretch_end(tally: np.ndarray, tours: TourState, uav: int, begin: int) -> int:
    """One stop, a few, those up to the next long leg, or the rest of the tour."""
    stops, draw = tours.uavs[uav].stops, uniform(tally)
    if draw < 0.4 or begin >= stops - 1:
        return min(stops, begin + 1)
    if draw < 0.65:
        return min(stops, begin + 2 + int(2 * exponential(tally)))
    if draw > 0.88:
        return stops
    kind, end = tours.uavs[uav].kind, begin + 1
    before = tours.nodes[uav, begin - 1] if begin else tours.uavs[uav].start
    long_s = tours.step_s[kind, before, tours.nodes[uav, begin]] * (0.4 + uniform(tally))
    while end < stops and tours.step_s[kind, tours.nodes[uav, end - 1], tours.nodes[uav, end]] < long_s:
        end += 1
    return end


@inner
def _reverse(network: AssignmentState, tours: TourState, uav: int, begin: int) -> Change:
    stops = tours.uavs[uav].stops
    end = _stretch_end(network.tally, tours, uav, begin + 1)
    if end - begin < 2:
        return NONE, NONE, NONE, NONE
    remember(network.tally, tours, uav)
    tours.uavs[uav].stops = begin
    extend(tours, uav, uav, begin, end, flag(True))
    tours.uavs[uav].stops = stops
    return NONE, NONE, _ap_at(network, tours, uav, begin), _ap_at(network, tours, uav, end - 1)


@inner
def _exchange(network: AssignmentState, tours: TourState, uav: int, begin: int) -> Change:
    """Exchanges two stretches, of one tour or of two. An empty second stretch makes it a relocation."""
    tally, stops = network.tally, tours.uavs[uav].stops
    end, ap = _stretch_end(tally, tours, uav, begin), _ap_at(network, tours, uav, begin)
    other, other_begin = _spot_for(network, tours, ap, 0.55)
    other_stops, draw = tours.uavs[other].stops, uniform(tally)
    if other != uav and uniform(tally) < 0.2:
        other_begin = min(begin, other_stops)
    other_end = other_begin if draw < 0.45 else _stretch_end(tally, tours, other, other_begin)
    if end == stops and other != uav and draw > 0.6:
        other_end = other_stops
    overlap = other == uav and other_begin < end and begin < other_end
    if overlap or stops + other_stops > tours.nodes.shape[1] * (1 + (other == uav)):
        return NONE, NONE, NONE, NONE

    change = NONE, NONE, ap, _ap_at(network, tours, other, other_begin)
    turn, other_turn = uniform(tally) < 0.3, uniform(tally) < 0.3
    remember(tally, tours, uav)
    remember(tally, tours, other)
    if other == uav and other_end <= begin:
        begin, end, other_begin, other_end = other_begin, other_end, begin, end
    tours.uavs[uav].stops = begin
    extend(tours, uav, other, other_begin, other_end, other_turn)
    extend(tours, uav, uav, end, other_begin if other == uav else stops, flag(False))
    tours.uavs[other].stops = tours.uavs[uav].stops if other == uav else other_begin
    extend(tours, other, uav, begin, end, turn)
    extend(tours, other, other, other_end, other_stops, flag(False))
    return change


@inner
def shake_devices(network: AssignmentState) -> None:
    """Forces a device or a few onto other APs, which drop users until they have the room."""
    tally, aps = network.tally, network.aps
    for _ in range(1 + int(1.2 * exponential(tally))):
        offline = aps[OFFLINE].users and uniform(tally) < 0.5
        device = _any_user(network, wide(OFFLINE)) if offline else below(tally, len(network.devices))
        ap = _any_heard(network, device)
        for _ in range(8):
            if aps[ap].on_s == math.inf:
                ap = _any_heard(network, device)
        left = wide(network.devices[device].host)
        if aps[ap].on_s < math.inf and ap != left:
            while aps[ap].first_user != NOBODY and (
                aps[ap].room < network.devices[device].demand or uniform(tally) < 0.15
            ):
                attach(network, _any_user(network, ap), OFFLINE)
            attach(network, device, ap)
            enqueue(network, left)
            enqueue(network, ap)
