"""Kernels that edit and time the UAVs' tours.

A tour lists APs, and depots where the UAV lands by choice. Where the battery does not allow the next
AP, a landing is implied, so nearly every tour can be flown.
"""

import math

import numpy as np

from planning.restoration.state import CLOSED, NO_BREAK, SLACK_WH, Air, Net
from planning.support.jit import inline, inner, wide


@inner
def retime(net: Net, air: Air, uav: int) -> bool:
    """Brings the tour's APs and the tally up to date. False where the tour cannot be flown."""
    flier, tally, ap_count = air.uavs[uav], net.tally[0], len(net.aps) - 1
    while flier.stops and air.tours[uav, flier.stops - 1] >= ap_count:
        flier.stops -= 1
    kind, here, now_s, left_wh, energy_wh = flier.kind, flier.start, flier.ready_s, flier.left_wh, 0.0
    for place in range(flier.stops):
        node = wide(air.tours[uav, place])
        step_s, step_wh = air.step_s[kind, here, node], air.step_wh[kind, here, node]
        air.breaks[place] = NO_BREAK
        if step_wh + air.exit[kind, node].wh > left_wh + SLACK_WH:
            depot = _best_break(air, kind, here, node, left_wh) if node < ap_count else NO_BREAK
            if depot == NO_BREAK:
                return False
            air.breaks[place] = depot
            launch = air.launch[kind, depot - ap_count, node]
            energy_wh += air.step_wh[kind, here, depot] + air.step_wh[kind, depot, launch]
            step_s = air.step_s[kind, here, depot] + air.relaunch_s[kind, depot - ap_count, node]
            step_wh, left_wh = air.step_wh[kind, launch, node], air.full_wh[kind]
        here, now_s, left_wh, energy_wh = node, now_s + step_s, left_wh - step_wh, energy_wh + step_wh
        if node >= ap_count:
            left_wh = air.full_wh[kind]
            continue
        ap = net.aps[node]
        if ap.users and ap.on_s < math.inf:
            tally.wait += ap.weight * (now_s - ap.on_s)
        ap.on_s, ap.uav = now_s, uav
    energy_wh += air.exit[kind, here].wh
    tally.energy_wh += energy_wh - flier.energy_wh
    flier.energy_wh, flier.end_s = energy_wh, now_s if flier.stops else 0.0
    flier.home_s = now_s + air.exit[kind, here].s
    return True


@inline
def _best_break(air: Air, kind: int, here: int, ap: int, left_wh: float) -> int:
    """The depot within reach from which the AP comes on soonest."""
    _, depots, ap_count = air.relaunch_s.shape
    best, best_s = NO_BREAK, math.inf
    for depot in range(ap_count, ap_count + depots):
        way_s = air.step_s[kind, here, depot] + air.relaunch_s[kind, depot - ap_count, ap]
        if way_s < best_s and air.step_wh[kind, here, depot] <= left_wh + SLACK_WH:
            best, best_s = depot, way_s
    return best


@inner
def retime_moved(net: Net, air: Air) -> bool:
    for place in range(net.tally[0].moved_uavs):  # noqa: SIM110 (numba has no generator expressions)
        if not retime(net, air, wide(air.moved[place])):
            return False
    return True


@inline
def remember(tally: np.ndarray, air: Air, uav: int) -> None:
    """Keeps the tour as it was before this move."""
    flier = air.uavs[uav]
    if flier.move != tally[0].move:
        flier.move, flier.old_stops = tally[0].move, flier.stops
        for place in range(flier.stops):
            air.old_tours[uav, place] = air.tours[uav, place]
        air.moved[tally[0].moved_uavs] = uav
        tally[0].moved_uavs += 1


@inline
def place_of(air: Air, uav: int, ap: int) -> int:
    place = 0
    while air.tours[uav, place] != ap:
        place += 1
    return place


@inner
def insert(tally: np.ndarray, air: Air, uav: int, place: int, node: int) -> None:
    remember(tally, air, uav)
    for later in range(air.uavs[uav].stops, place, -1):
        air.tours[uav, later] = air.tours[uav, later - 1]
    air.tours[uav, place] = node
    air.uavs[uav].stops += 1


@inner
def remove(tally: np.ndarray, air: Air, uav: int, place: int) -> None:
    remember(tally, air, uav)
    air.uavs[uav].stops -= 1
    for later in range(place, air.uavs[uav].stops):
        air.tours[uav, later] = air.tours[uav, later + 1]


@inline
def extend(air: Air, uav: int, source: int, begin: int, end: int, backwards: bool) -> None:
    """Appends a stretch of a remembered tour."""
    flier = air.uavs[uav]
    for place in range(begin, end):
        air.tours[uav, flier.stops] = air.old_tours[source, begin + end - 1 - place if backwards else place]
        flier.stops += 1


@inline
def close(net: Net, ap: int) -> None:
    net.aps[ap].on_s, net.aps[ap].uav = math.inf, CLOSED


@inner
def restore_tours(net: Net, air: Air) -> None:
    for turn in range(net.tally[0].moved_uavs):
        uav = air.moved[turn]
        flier = air.uavs[uav]
        for place in range(flier.stops):
            if air.tours[uav, place] < len(net.aps) - 1:
                close(net, air.tours[uav, place])
        flier.stops = flier.old_stops
        for place in range(flier.stops):
            air.tours[uav, place] = air.old_tours[uav, place]
    retime_moved(net, air)
