"""Kernels that draw a UAV, a place, an AP or a device for an operator to work on."""

from planning.restoration.problem import OFFLINE
from planning.restoration.state import CLOSED, NONE, AssignmentState, TourState, below, exponential, uniform
from planning.restoration.tours import is_closed, place_of
from planning.support.jit import flag, inline, inner, wide


@inline
def any_stop(network: AssignmentState, tours: TourState) -> tuple[int, int]:
    """A UAV and a place, with every stop of every tour as likely; place 0 of any UAV if there is no stop."""
    stops = 0
    for uav in range(len(tours.uavs)):
        stops += tours.uavs[uav].stops
    if not stops:
        return below(network.tally, len(tours.uavs)), 0
    uav, place = 0, below(network.tally, stops)
    while place >= tours.uavs[uav].stops:
        uav, place = uav + 1, place - tours.uavs[uav].stops
    return uav, place


@inline
def any_user(network: AssignmentState, ap: int) -> int:
    device = network.aps[ap].first_user
    for _ in range(below(network.tally, min(wide(network.aps[ap].users), 64))):
        device = network.devices[device].next
    return wide(device)


@inner
def any_offline(network: AssignmentState) -> int:
    """Draws an offline device, of which there must be one. `any_user` sees only the head of a long list."""
    for _ in range(8):
        device = below(network.tally, len(network.devices))
        if network.devices[device].host == OFFLINE:
            return device
    return any_user(network, wide(OFFLINE))


@inline
def any_heard(network: AssignmentState, device: int) -> int:
    user = network.devices[device]
    return wide(network.aps_in_range[user.begin + below(network.tally, user.end - user.begin)])


@inline
def wanted_ap(network: AssignmentState) -> int:
    """An AP that an offline device hears, or else any."""
    if network.aps[OFFLINE].users and uniform(network.tally) < 0.7:
        return any_heard(network, any_offline(network))
    return below(network.tally, len(network.aps) - 1)


@inline
def neighbour(network: AssignmentState, tours: TourState, ap: int, toured: bool) -> int:
    """One of the nearest APs that are in a tour, or that are closed."""
    skip, found = int(exponential(network.tally) * (2 if toured else 6)), NONE
    for rank in range(tours.near.shape[1]):
        other = wide(tours.near[ap, rank])
        if (network.aps[other].uav != CLOSED) if toured else is_closed(network, other):
            found, skip = other, skip - 1
            if skip < 0:
                break
    return found


@inner
def spot_for(network: AssignmentState, tours: TourState, ap: int, near_chance: float) -> tuple[int, int]:
    """A UAV and a place in its tour: beside a neighbour of the AP, or anywhere."""
    tally = network.tally
    if ap != NONE and uniform(tally) < near_chance:
        other = neighbour(network, tours, ap, flag(True))
        if other != NONE:
            uav = wide(network.aps[other].uav)
            return uav, place_of(tours, uav, other) + below(tally, wide(2))
    uav = below(tally, len(tours.uavs))
    return uav, below(tally, tours.uavs[uav].stops + 1)
