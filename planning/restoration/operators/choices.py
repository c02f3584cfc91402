"""Operators that change which APs are visited, and which devices they host."""

import math

from planning.restoration.assignment import attach, enqueue, fill_queued, release
from planning.restoration.backhaul import spread_service
from planning.restoration.insertion import cheapest_place, insert_priced
from planning.restoration.operators.chains import mend_chains
from planning.restoration.operators.picks import (
    any_heard,
    any_offline,
    any_stop,
    any_user,
    neighbour,
    spot_for,
    wanted_ap,
)
from planning.restoration.operators.strings import price_nearby_tours, remove_strings
from planning.restoration.problem import OFFLINE
from planning.restoration.state import (
    CLOSED,
    NOBODY,
    NONE,
    AssignmentState,
    TourState,
    below,
    exponential,
    uniform,
)
from planning.restoration.tours import ap_at, close, insert, is_closed, remove, touch
from planning.support.jit import flag, inline, inline_step, inner, wide

_MEAN_CLOSED = 2.0
_CANDIDATES = 8  # the most APs that are priced for one device


@inner
def open_ap(network: AssignmentState, tours: TourState) -> int:
    ap = wanted_ap(network)
    if not _may_open(network, ap):
        return NONE
    uav, place = spot_for(network, tours, ap, 0.7)
    _open(network, tours, ap, uav, place)
    return ap


@inner
def close_ap(network: AssignmentState, tours: TourState) -> int:
    uav, place = any_stop(network, tours)
    return _take_out(network, tours, uav, place)


@inner
def replace_ap(network: AssignmentState, tours: TourState) -> tuple[int, int]:
    """Exchanges a visited AP for another, most often in its place. Returns the new one and the old."""
    uav, place = any_stop(network, tours)
    if ap_at(tours, uav, place) == NONE:
        return NONE, NONE
    substitute = _substitute(network, tours, ap_at(tours, uav, place))
    if substitute == NONE or not is_closed(network, substitute):
        return NONE, NONE
    closed = _take_out(network, tours, uav, place)
    if uniform(network.tally) < 0.3:
        uav, place = spot_for(network, tours, substitute, 0.7)
    _open(network, tours, substitute, uav, place)
    return substitute, closed


@inline_step
def choose_again(network: AssignmentState, tours: TourState) -> None:
    """Closes strings of APs, and opens the cheapest for their devices, or for some that were offline."""
    tally, aps = network.tally, network.aps
    centre = ap_at(tours, *any_stop(network, tours))
    if centre == NONE or (aps[OFFLINE].users and uniform(tally) < 0.3):
        centre = wanted_ap(network)
    remove_strings(network, tours, centre, _MEAN_CLOSED)
    closed = tally[0].touched
    for turn in range(closed):
        release(network, tours.touched[turn].ap)
        close(network, tours.touched[turn].ap)
    tally[0].visits -= closed
    released = tally[0].moved_devices
    for _ in range(closed + below(tally, 3) - 1):
        device = _device_to_serve(network, tours, centre, released)
        if device == NOBODY:
            return
        open_for(network, tours, device)


@inner
def open_for(network: AssignmentState, tours: TourState, device: int) -> bool:
    """Opens the AP that serves this offline device, and others with it, at the least cost for their weight.

    It goes into one of the nearby tours, which must have been found.
    """
    tally, user = network.tally, network.devices[device]
    price_nearby_tours(network, tours)
    best, best_ap, best_uav, best_place = tally[0].per_offline, NONE, NONE, NONE
    for _ in range(min(_CANDIDATES, 2 * (user.end - user.begin) - 1)):
        ap = any_heard(network, device)
        if ap != best_ap and _may_open(network, ap):
            weight = _waiting_weight(network, ap)
            cost, uav, place = cheapest_place(network, tours, ap, weight, best * weight)
            if uav != NONE:
                best, best_ap, best_uav, best_place = cost / weight, ap, uav, place
    if best_ap == NONE:
        return False
    insert_priced(network, tours, best_uav, best_place, best_ap, 0.0)
    tally[0].visits += 1
    touch(tally, tours, best_ap)
    price_nearby_tours(network, tours)
    if tally[0].has_backhaul:
        mend_chains(network, tours, best_ap, wide(NONE))
        spread_service(network, tours, wide(NONE))
        if network.aps[best_ap].on_s == math.inf:
            return False
    attach(network, device, best_ap)
    enqueue(network, best_ap)
    fill_queued(network, flag(False))
    return True


@inner
def shake_devices(network: AssignmentState) -> None:
    """Forces a device or a few onto other APs, which drop users until they have the room."""
    tally, aps = network.tally, network.aps
    for _ in range(1 + int(1.2 * exponential(tally))):
        offline = aps[OFFLINE].users and uniform(tally) < 0.5
        device = any_offline(network) if offline else below(tally, len(network.devices))
        ap = any_heard(network, device)
        for _ in range(8):
            if aps[ap].on_s == math.inf:
                ap = any_heard(network, device)
        left = wide(network.devices[device].host)
        if aps[ap].on_s < math.inf and ap != left:
            while aps[ap].first_user != NOBODY and (
                aps[ap].room < network.devices[device].demand or uniform(tally) < 0.15
            ):
                attach(network, any_user(network, ap), wide(OFFLINE))
            attach(network, device, ap)
            enqueue(network, left)
            enqueue(network, ap)


@inline
def _may_open(network: AssignmentState, ap: int) -> bool:
    return is_closed(network, ap) and network.tally[0].visits < network.tally[0].visit_limit


@inline
def _open(network: AssignmentState, tours: TourState, ap: int, uav: int, place: int) -> None:
    insert(network.tally, tours, uav, place, ap)
    touch(network.tally, tours, ap)
    network.tally[0].visits += 1


@inline
def _take_out(network: AssignmentState, tours: TourState, uav: int, place: int) -> int:
    """Removes the AP at this place. It keeps its devices for now, as most such moves are soon dropped."""
    ap = ap_at(tours, uav, place)
    if ap != NONE:
        remove(network.tally, tours, uav, place)
        touch(network.tally, tours, ap)
        network.aps[ap].uav = CLOSED
        network.tally[0].visits -= 1
    return ap


@inline
def _substitute(network: AssignmentState, tours: TourState, ap: int) -> int:
    draw = uniform(network.tally)
    if draw < 0.1 or (draw < 0.4 and network.aps[OFFLINE].users):
        return wanted_ap(network)
    if draw < 0.5 and network.aps[ap].users:
        return any_heard(network, any_user(network, ap))
    return neighbour(network, tours, ap, flag(False))


@inline
def _device_to_serve(network: AssignmentState, tours: TourState, centre: int, released: int) -> int:
    """Draws a device that this move cut off or, half the time where weight may be traded, one nearby."""
    tally = network.tally
    if tally[0].per_offline == math.inf or uniform(tally) < 0.5:
        first = below(tally, released)
        for turn in range(released):
            device = wide(network.moved[(first + turn) % released])
            if network.devices[device].host == OFFLINE:
                return device
    for _ in range(4 if uniform(tally) < 0.8 else 0):
        ap = network.aps[tours.near[centre, int(uniform(tally) ** 2 * tours.near.shape[1])]]
        for device in network.devices_in_range[ap.begin : min(ap.end, ap.begin + _CANDIDATES)]:
            if network.devices[device].host == OFFLINE:
                return wide(device)
    return any_offline(network) if network.aps[OFFLINE].users else NOBODY


@inline
def _waiting_weight(network: AssignmentState, ap: int) -> float:
    """The weight of the offline devices that the AP could take."""
    room, weight = network.aps[ap].capacity, 0.0
    for place in range(network.aps[ap].begin, network.aps[ap].end):
        user = network.devices[network.devices_in_range[place]]
        if user.host == OFFLINE and user.demand <= room:
            room, weight = room - user.demand, weight + user.weight
            if room < network.tally[0].least_demand:
                break
    return weight
