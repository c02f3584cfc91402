"""Kernels that edit the UAVs' tours, and undo the edits.

A tour lists APs, and the depots where the UAV lands between them. Its last landing is implied.
"""

import math

import numpy as np

from planning.restoration.state import CLOSED, NONE, AssignmentState, TourState
from planning.support.jit import inline, inner, wide


@inner
def copy_nodes(source: np.ndarray, target: np.ndarray) -> None:
    for place in range(len(source)):
        target[place] = source[place]


@inline
def remember(tally: np.ndarray, tours: TourState, uav: int) -> None:
    """Saves a tour for an undo. Call it before the tour changes."""
    vehicle = tours.uavs[uav]
    vehicle.stale = 1
    if vehicle.move != tally[0].move:
        vehicle.move, vehicle.old_stops = tally[0].move, vehicle.stops
        copy_nodes(tours.nodes[uav, : vehicle.stops], tours.old_nodes[uav])
        tours.moved[tally[0].moved_uavs] = uav
        tally[0].moved_uavs += 1


@inline
def touch(tally: np.ndarray, tours: TourState, ap: int) -> None:
    """Notes an AP that opens, closes or moves, so that devices can follow and the move can be undone."""
    if ap != NONE:
        tours.touched[tally[0].touched].ap = ap
        tally[0].touched += 1


@inline
def ap_at(tours: TourState, uav: int, place: int) -> int:
    """The AP at this place of a tour; NONE at a landing, and past the end."""
    if place < tours.uavs[uav].stops and tours.nodes[uav, place] < len(tours.near):
        return wide(tours.nodes[uav, place])
    return NONE


@inline
def node_before(tours: TourState, uav: int, place: int) -> int:
    return wide(tours.nodes[uav, place - 1]) if place else tours.uavs[uav].start


@inline
def place_of(tours: TourState, uav: int, ap: int) -> int:
    place = 0
    while tours.nodes[uav, place] != ap:
        place += 1
    return place


@inline
def sortie_around(tours: TourState, uav: int, place: int) -> tuple[int, int]:
    """The places of the first stop and the landing of the sortie that has this place."""
    takeoff = landing = place
    while takeoff and tours.nodes[uav, takeoff - 1] < len(tours.near):
        takeoff -= 1
    while landing < tours.uavs[uav].stops and tours.nodes[uav, landing] < len(tours.near):
        landing += 1
    return takeoff, landing


@inline
def has_room_for_landing(tours: TourState) -> bool:
    """Whether one more landing fits. Any one tour must be able to hold all stops, and every AP besides."""
    stops = 0
    for uav in range(len(tours.uavs)):
        stops += tours.uavs[uav].stops
    return stops + len(tours.near) + 1 < tours.nodes.shape[1]


@inner
def insert(tally: np.ndarray, tours: TourState, uav: int, place: int, node: int) -> None:
    remember(tally, tours, uav)
    nodes = tours.nodes[uav]
    for later in range(tours.uavs[uav].stops, place - 1, -1):
        nodes[later + 1] = nodes[later]
    nodes[place] = node
    tours.uavs[uav].stops += 1


@inner
def remove(tally: np.ndarray, tours: TourState, uav: int, place: int) -> None:
    remember(tally, tours, uav)
    nodes = tours.nodes[uav]
    tours.uavs[uav].stops -= 1
    for later in range(place, tours.uavs[uav].stops):
        nodes[later] = nodes[later + 1]


@inner
def extend(tours: TourState, uav: int, source: int, begin: int, end: int, backwards: bool) -> None:
    """Appends a stretch of a remembered tour."""
    stretch, nodes = tours.old_nodes[source, begin:end], tours.nodes[uav, tours.uavs[uav].stops :]
    for step in range(len(stretch)):
        nodes[step] = stretch[len(stretch) - 1 - step if backwards else step]
    tours.uavs[uav].stops += end - begin


@inline
def is_closed(network: AssignmentState, ap: int) -> bool:
    """Whether an AP is off and in no tour. With backhaul, one that does not serve may yet be on."""
    found = network.aps[ap]
    return found.on_s == math.inf and found.uav == CLOSED and found.needs_visit


@inline
def close(network: AssignmentState, ap: int) -> None:
    network.aps[ap].on_s, network.aps[ap].uav = math.inf, CLOSED


@inline
def restore_tours(network: AssignmentState, tours: TourState) -> None:
    """Puts the tours back as they were before this move. Timing them then opens their APs again."""
    for turn in range(network.tally[0].touched):
        close(network, tours.touched[turn].ap)
    for turn in range(network.tally[0].moved_uavs):
        uav = tours.moved[turn]
        vehicle = tours.uavs[uav]
        vehicle.stops, vehicle.stale = vehicle.old_stops, 1
        copy_nodes(tours.old_nodes[uav, : vehicle.stops], tours.nodes[uav])
