"""Kernels that propose one random change. They edit tours, and leave timing and devices to the search."""

import math

import numpy as np

from planning.restoration.chance import below, exponential, uniform
from planning.restoration.hosting import attach, enqueue
from planning.restoration.problem import OFFLINE
from planning.restoration.state import CLOSED, NOBODY, Air, Net
from planning.restoration.touring import extend, insert, place_of, remember, remove
from planning.support.jit import inline, inner, wide

NONE = -1

# What a move concerns, each an AP or NONE: the one it opens, the one it closes, and two that it moves.
Change = tuple[int, int, int, int]


@inner
def propose(net: Net, air: Air, same_aps: bool) -> Change:
    tally = net.tally
    uav = below(tally, len(air.uavs))
    if not air.uavs[uav].stops:
        uav = below(tally, len(air.uavs))
    place, dice = below(tally, air.uavs[uav].stops), uniform(tally)
    if same_aps and dice < 0.40 and not net.aps[OFFLINE].users and _ap_at(net, air, uav, place) != NONE:
        dice = 0.40 + 1.5 * dice
    if dice < 0.05 or (dice < 0.15 and net.aps[OFFLINE].users) or not air.uavs[uav].stops:
        return _open(net, air, _wanted_ap(net), NONE, NONE)
    if dice < 0.18:
        return _close(net, air, uav, place, NONE)
    if dice < 0.40:
        return _close(net, air, uav, place, _substitute(net, air, _ap_at(net, air, uav, place)))
    if dice < 0.43:
        return _add_landing(net, air, uav, place)
    if dice < 0.53:
        return _reverse(net, air, uav, place)
    return _exchange(net, air, uav, place)


@inline
def _ap_at(net: Net, air: Air, uav: int, place: int) -> int:
    if place < air.uavs[uav].stops and air.tours[uav, place] < len(net.aps) - 1:
        return wide(air.tours[uav, place])
    return NONE


@inline
def _any_user(net: Net, ap: int) -> int:
    device = net.aps[ap].first_user
    for _ in range(below(net.tally, min(net.aps[ap].users, 64))):
        device = net.devices[device].next
    return device


@inline
def _any_heard(net: Net, device: int) -> int:
    user = net.devices[device]
    return wide(net.heard[user.begin + below(net.tally, user.end - user.begin)])


@inner
def _wanted_ap(net: Net) -> int:
    """An AP that an offline device hears, or else any."""
    if net.aps[OFFLINE].users and uniform(net.tally) < 0.7:
        return _any_heard(net, _any_user(net, wide(OFFLINE)))
    return below(net.tally, len(net.aps) - 1)


@inner
def _neighbour(net: Net, air: Air, ap: int, toured: bool) -> int:
    """One of the nearest APs that are in a tour, or that are closed."""
    skip, found = int(exponential(net.tally) * (2 if toured else 6)), NONE
    for rank in range(air.near.shape[1]):
        other = net.aps[air.near[ap, rank]]
        if (other.uav != CLOSED) if toured else (other.on_s == math.inf):
            found, skip = air.near[ap, rank], skip - 1
            if skip < 0:
                break
    return found


@inline
def _substitute(net: Net, air: Air, ap: int) -> int:
    dice = uniform(net.tally)
    if ap == NONE or dice < 0.1 or (dice < 0.4 and net.aps[OFFLINE].users):
        return _wanted_ap(net)
    if dice < 0.5 and net.aps[ap].users:
        return _any_heard(net, _any_user(net, ap))
    return _neighbour(net, air, ap, dice < 0)


@inner
def _spot_for(net: Net, air: Air, ap: int, near_chance: float) -> tuple[int, int]:
    """A UAV and a place in its tour: beside a neighbour of the AP, or anywhere."""
    tally = net.tally
    if ap != NONE and uniform(tally) < near_chance:
        other = _neighbour(net, air, ap, ap != NONE)
        if other != NONE:
            uav = net.aps[other].uav
            return uav, place_of(air, uav, other) + below(tally, wide(2))
    uav = below(tally, len(air.uavs))
    return uav, below(tally, air.uavs[uav].stops + 1)


@inner
def _open(net: Net, air: Air, ap: int, uav: int, place: int) -> Change:
    if net.aps[ap].on_s < math.inf or net.tally[0].visits >= net.tally[0].visit_limit:
        return NONE, NONE, NONE, NONE
    if uav == NONE:
        uav, place = _spot_for(net, air, ap, 0.7)
    if air.uavs[uav].stops == air.tours.shape[1]:
        return NONE, NONE, NONE, NONE
    insert(net.tally, air, uav, place, ap)
    net.tally[0].visits += 1
    return ap, NONE, NONE, NONE


@inner
def _close(net: Net, air: Air, uav: int, place: int, substitute: int) -> Change:
    """Drops a stop. A substitute takes its place, or another."""
    ap = _ap_at(net, air, uav, place)
    if substitute != NONE and net.aps[substitute].on_s < math.inf:
        return NONE, NONE, NONE, NONE
    remove(net.tally, air, uav, place)
    if ap != NONE:
        net.aps[ap].uav = CLOSED
        net.tally[0].visits -= 1
    if substitute == NONE:
        return NONE, ap, NONE, NONE
    if uniform(net.tally) < 0.3:
        uav = place = NONE
    return _open(net, air, substitute, uav, place)[0], ap, NONE, NONE


@inline
def _add_landing(net: Net, air: Air, uav: int, place: int) -> Change:
    if air.uavs[uav].stops < air.tours.shape[1]:
        _, depots, ap_count = air.relaunch_s.shape
        kind, node = air.uavs[uav].kind, air.tours[uav, place]
        depot = ap_count + below(net.tally, depots)
        for _ in range(below(net.tally, depots)):  # the best of a few, which matters where there are many
            other = ap_count + below(net.tally, depots)
            if air.step_s[kind, other, node] < air.step_s[kind, depot, node]:
                depot = other
        insert(net.tally, air, uav, place, depot)
    return NONE, NONE, NONE, NONE


@inner
def _stretch_end(tally: np.ndarray, air: Air, uav: int, begin: int) -> int:
    """One stop, a few, those up to the next long leg, or the rest of the tour."""
    stops, dice = air.uavs[uav].stops, uniform(tally)
    if dice < 0.4 or begin >= stops - 1:
        return min(stops, begin + 1)
    if dice < 0.65:
        return min(stops, begin + 2 + int(2 * exponential(tally)))
    if dice > 0.88:
        return stops
    kind, end = air.uavs[uav].kind, begin + 1
    before = air.tours[uav, begin - 1] if begin else air.uavs[uav].start
    long_s = air.step_s[kind, before, air.tours[uav, begin]] * (0.4 + uniform(tally))
    while end < stops and air.step_s[kind, air.tours[uav, end - 1], air.tours[uav, end]] < long_s:
        end += 1
    return end


@inner
def _reverse(net: Net, air: Air, uav: int, begin: int) -> Change:
    stops = air.uavs[uav].stops
    end = _stretch_end(net.tally, air, uav, begin + 1)
    if end - begin < 2:
        return NONE, NONE, NONE, NONE
    remember(net.tally, air, uav)
    air.uavs[uav].stops = begin
    extend(air, uav, uav, begin, end, end > begin)
    air.uavs[uav].stops = stops
    return NONE, NONE, _ap_at(net, air, uav, begin), _ap_at(net, air, uav, end - 1)


@inner
def _exchange(net: Net, air: Air, uav: int, begin: int) -> Change:
    """Exchanges two stretches, of one tour or of two. An empty second stretch makes it a relocation."""
    tally, stops = net.tally, air.uavs[uav].stops
    end, ap = _stretch_end(tally, air, uav, begin), _ap_at(net, air, uav, begin)
    other, other_begin = _spot_for(net, air, ap, 0.55)
    other_stops, dice = air.uavs[other].stops, uniform(tally)
    if other != uav and uniform(tally) < 0.2:
        other_begin = min(begin, other_stops)
    other_end = other_begin if dice < 0.45 else _stretch_end(tally, air, other, other_begin)
    if end == stops and other != uav and dice > 0.6:
        other_end = other_stops
    overlap = other == uav and other_begin < end and begin < other_end
    if overlap or stops + other_stops > air.tours.shape[1] * (1 + (other == uav)):
        return NONE, NONE, NONE, NONE

    change = NONE, NONE, ap, _ap_at(net, air, other, other_begin)
    turn, other_turn = uniform(tally) < 0.3, uniform(tally) < 0.3
    remember(tally, air, uav)
    remember(tally, air, other)
    if other == uav and other_end <= begin:
        begin, end, other_begin, other_end = other_begin, other_end, begin, end
    air.uavs[uav].stops = begin
    extend(air, uav, other, other_begin, other_end, other_turn)
    extend(air, uav, uav, end, other_begin if other == uav else stops, end < 0)
    air.uavs[other].stops = air.uavs[uav].stops if other == uav else other_begin
    extend(air, other, uav, begin, end, turn)
    extend(air, other, other, other_end, other_stops, end < 0)
    return change


@inner
def shake_devices(net: Net) -> None:
    """Forces a device or a few onto other APs, which drop users until they have the room."""
    tally, aps = net.tally, net.aps
    for _ in range(1 + int(1.2 * exponential(tally))):
        offline = aps[OFFLINE].users and uniform(tally) < 0.5
        device = _any_user(net, wide(OFFLINE)) if offline else below(tally, len(net.devices))
        ap = _any_heard(net, device)
        for _ in range(8):
            if aps[ap].on_s == math.inf:
                ap = _any_heard(net, device)
        left = wide(net.devices[device].host)
        if aps[ap].on_s < math.inf and ap != left:
            while aps[ap].first_user != NOBODY and (
                aps[ap].room < net.devices[device].demand or uniform(tally) < 0.15
            ):
                attach(net, _any_user(net, ap), OFFLINE)
            attach(net, device, ap)
            enqueue(net, left)
            enqueue(net, ap)
