"""Kernels that edit and time the UAVs' tours.

A tour lists APs, and depots where the UAV lands by choice. Where the battery does not allow the next
AP, a landing is implied, so nearly every tour can be flown.
"""

import math

import numpy as np

from planning.restoration.state import CLOSED, NO_BREAK, AssignmentState, TourState
from planning.support.jit import inline, inner, wide


@inner
def retime(network: AssignmentState, tours: TourState, uav: int) -> bool:
    """Brings the tour's APs and the tally up to date. False where the tour cannot be flown."""
    vehicle, tally, ap_count = tours.uavs[uav], network.tally[0], len(network.aps) - 1
    while vehicle.stops and tours.nodes[uav, vehicle.stops - 1] >= ap_count:
        vehicle.stops -= 1
    kind, here, now_s, left_wh, energy_wh = vehicle.kind, vehicle.start, vehicle.ready_s, vehicle.left_wh, 0.0
    for place in range(vehicle.stops):
        node = wide(tours.nodes[uav, place])
        step_s, step_wh = tours.step_s[kind, here, node], tours.step_wh[kind, here, node]
        tours.breaks[place] = NO_BREAK
        if step_wh + tours.exit[kind, node].wh > left_wh:
            depot = _best_break(tours, kind, here, node, left_wh) if node < ap_count else NO_BREAK
            if depot == NO_BREAK:
                return False
            tours.breaks[place] = depot
            launch = tours.launch[kind, depot - ap_count, node]
            energy_wh += tours.step_wh[kind, here, depot] + tours.step_wh[kind, depot, launch]
            step_s = tours.step_s[kind, here, depot] + tours.relaunch_s[kind, depot - ap_count, node]
            step_wh, left_wh = tours.step_wh[kind, launch, node], tours.full_wh[kind]
        here, now_s, left_wh, energy_wh = node, now_s + step_s, left_wh - step_wh, energy_wh + step_wh
        if node >= ap_count:
            left_wh = tours.full_wh[kind]
            continue
        ap = network.aps[node]
        if ap.users and ap.on_s < math.inf:
            tally.wait += ap.weight * (now_s - ap.on_s)
        ap.on_s, ap.uav = now_s, uav
    energy_wh += tours.exit[kind, here].wh
    tally.energy_wh += energy_wh - vehicle.energy_wh
    vehicle.energy_wh, vehicle.end_s = energy_wh, now_s if vehicle.stops else 0.0
    vehicle.home_s = now_s + tours.exit[kind, here].s
    return True


@inline
def _best_break(tours: TourState, kind: int, here: int, ap: int, left_wh: float) -> int:
    """The depot within reach from which the AP comes on soonest."""
    _, depots, ap_count = tours.relaunch_s.shape
    best, best_s = NO_BREAK, math.inf
    for depot in range(ap_count, ap_count + depots):
        way_s = tours.step_s[kind, here, depot] + tours.relaunch_s[kind, depot - ap_count, ap]
        if way_s < best_s and tours.step_wh[kind, here, depot] <= left_wh:
            best, best_s = depot, way_s
    return best


@inner
def retime_moved(network: AssignmentState, tours: TourState) -> bool:
    for place in range(network.tally[0].moved_uavs):
        if not retime(network, tours, wide(tours.moved[place])):
            return False
    return True


@inline
def remember(tally: np.ndarray, tours: TourState, uav: int) -> None:
    """Keeps the tour as it was before this move."""
    vehicle = tours.uavs[uav]
    if vehicle.move != tally[0].move:
        vehicle.move, vehicle.old_stops = tally[0].move, vehicle.stops
        for place in range(vehicle.stops):
            tours.old_nodes[uav, place] = tours.nodes[uav, place]
        tours.moved[tally[0].moved_uavs] = uav
        tally[0].moved_uavs += 1


@inline
def place_of(tours: TourState, uav: int, ap: int) -> int:
    place = 0
    while tours.nodes[uav, place] != ap:
        place += 1
    return place


@inner
def insert(tally: np.ndarray, tours: TourState, uav: int, place: int, node: int) -> None:
    remember(tally, tours, uav)
    for later in range(tours.uavs[uav].stops, place, -1):
        tours.nodes[uav, later] = tours.nodes[uav, later - 1]
    tours.nodes[uav, place] = node
    tours.uavs[uav].stops += 1


@inner
def remove(tally: np.ndarray, tours: TourState, uav: int, place: int) -> None:
    remember(tally, tours, uav)
    tours.uavs[uav].stops -= 1
    for later in range(place, tours.uavs[uav].stops):
        tours.nodes[uav, later] = tours.nodes[uav, later + 1]


@inline
def extend(tours: TourState, uav: int, source: int, begin: int, end: int, backwards: bool) -> None:
    """Appends a stretch of a remembered tour."""
    vehicle = tours.uavs[uav]
    for place in range(begin, end):
        tours.nodes[uav, vehicle.stops] = tours.old_nodes[
            source, begin + end - 1 - place if backwards else place
        ]
        vehicle.stops += 1


@inline
def close(network: AssignmentState, ap: int) -> None:
    network.aps[ap].on_s, network.aps[ap].uav = math.inf, CLOSED


@inner
def restore_tours(network: AssignmentState, tours: TourState) -> None:
    for turn in range(network.tally[0].moved_uavs):
        uav = tours.moved[turn]
        vehicle = tours.uavs[uav]
        for place in range(vehicle.stops):
            if tours.nodes[uav, place] < len(network.aps) - 1:
                close(network, tours.nodes[uav, place])
        vehicle.stops = vehicle.old_stops
        for place in range(vehicle.stops):
            tours.nodes[uav, place] = tours.old_nodes[uav, place]
    retime_moved(network, tours)
