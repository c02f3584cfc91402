"""Shorten the devices' links where that delays nobody on balance."""

import numpy as np

from planning.restoration.assignment import delist, enlist, link_of
from planning.restoration.problem import OFFLINE
from planning.restoration.state import NOBODY, AssignmentState
from planning.support.jit import inline, kernel, wide

_PARTNERS = 48  # tried for each device and nearer AP


@kernel
def shorten_links(network: AssignmentState, link_m: np.ndarray, nearer_aps: int) -> int:
    """One pass, in which each device tries some nearer APs. Returns how many moved."""
    moved = 0
    for device in range(len(network.devices)):
        user, tries = network.devices[device], nearer_aps
        if user.host == OFFLINE:
            continue
        own_m = link_m[link_of(network.aps_in_range, network.devices, device, wide(user.host))]
        links = user.end - user.begin
        network.tally[0].move += 1  # so that each pass starts elsewhere in the list
        for turn in range(links):
            link = user.begin + (turn + network.tally[0].move * 7919) % links
            ap = wide(network.aps_in_range[link])
            if tries and link_m[link] < own_m and network.aps[ap].on_s < np.inf:
                tries -= 1
                if _move_or_swap(network, link_m, device, ap, user.weight * (own_m - link_m[link])):
                    own_m, moved = link_m[link], moved + 1
    return moved


@inline
def _move_or_swap(network: AssignmentState, link_m: np.ndarray, device: int, ap: int, gain: float) -> bool:
    aps, devices, user = network.aps, network.devices, network.devices[device]
    host = wide(user.host)
    same_time = aps[ap].on_s == aps[host].on_s
    if same_time and user.demand <= aps[ap].room:
        _move(network, device, ap)
        return True
    best, best_gain, partner = NOBODY, 1e-9 * gain, wide(aps[ap].first_user)
    for _ in range(min(aps[ap].users, _PARTNERS)):
        other = devices[partner]
        larger = other.demand - user.demand
        if (same_time or other.weight == user.weight) and -aps[ap].room <= larger <= aps[host].room:
            link = link_of(network.aps_in_range, devices, partner, host)
            if link >= 0:
                both = gain + other.weight * (
                    link_m[link_of(network.aps_in_range, devices, partner, ap)] - link_m[link]
                )
                if both > best_gain:
                    best, best_gain = partner, both
        partner = wide(other.next)
    if best != NOBODY:
        _move(network, best, host)
        _move(network, device, ap)
    return best != NOBODY


@inline
def _move(network: AssignmentState, device: int, ap: int) -> None:
    delist(network.aps, network.devices, device)
    enlist(network.aps, network.devices, device, ap)
