"""Kernels that move devices between APs, for given times at which the APs come on."""

import math

import numpy as np

from planning.restoration.problem import OFFLINE
from planning.restoration.state import NOBODY, NONE, AssignmentState
from planning.support.jit import inline, inner, wide

_PARTNER_WINDOW = 12
_EVEN_TRADES = 24


@inline
def enlist(aps: np.ndarray, devices: np.ndarray, device: int, host: int) -> None:
    user, ap = devices[device], aps[host]
    user.host, user.previous, user.next = host, NOBODY, ap.first_user
    if ap.first_user != NOBODY:
        devices[ap.first_user].previous = device
    ap.first_user = device
    ap.users += 1
    ap.room -= user.demand
    ap.weight += user.weight


@inline
def delist(aps: np.ndarray, devices: np.ndarray, device: int) -> None:
    user = devices[device]
    ap = aps[user.host]
    if user.previous == NOBODY:
        ap.first_user = user.next
    else:
        devices[user.previous].next = user.next
    if user.next != NOBODY:
        devices[user.next].previous = user.previous
    ap.users -= 1
    ap.room = ap.room + user.demand if ap.users else ap.capacity
    ap.weight = ap.weight - user.weight if ap.users else 0.0


@inline
def attach(network: AssignmentState, device: int, host: int) -> None:
    """Moves a device, and notes where it was so that the move can be undone."""
    user, tally = network.devices[device], network.tally[0]
    if user.move != tally.move:
        user.move, user.old_host = tally.move, user.host
        network.moved[tally.moved_devices] = device
        tally.moved_devices += 1
    if user.host != OFFLINE:
        tally.wait -= user.weight * network.aps[user.host].on_s
    if host != OFFLINE:
        tally.wait += user.weight * network.aps[host].on_s
    delist(network.aps, network.devices, device)
    enlist(network.aps, network.devices, device, host)


@inner
def release(network: AssignmentState, ap: int) -> None:
    while network.aps[ap].users:
        attach(network, wide(network.aps[ap].first_user), wide(OFFLINE))


@inline
def link_of(aps_in_range: np.ndarray, devices: np.ndarray, device: int, ap: int) -> int:
    """The link's place in `aps_in_range`, or -1 where the device is out of range."""
    low, high = wide(devices[device].begin), wide(devices[device].end)
    while low < high:
        middle = (low + high) >> 1
        if aps_in_range[middle] == ap:
            return middle
        if aps_in_range[middle] < ap:
            low = middle + 1
        else:
            high = middle
    return -1


@inline
def enqueue(network: AssignmentState, ap: int) -> None:
    if network.aps[ap].on_s < math.inf and not network.aps[ap].queued:
        network.aps[ap].queued = 1
        network.queue[network.tally[0].queued] = ap
        network.tally[0].queued += 1


@inner
def fill_queued(network: AssignmentState, thorough: bool) -> None:
    """Fills APs, the earliest first. Each AP that gives up a device is filled in its turn."""
    tally = network.tally[0]
    while tally.queued:
        first = 0
        for place in range(1, tally.queued):
            if network.aps[network.queue[place]].on_s < network.aps[network.queue[first]].on_s:
                first = place
        ap = wide(network.queue[first])
        tally.queued -= 1
        network.queue[first] = network.queue[tally.queued]
        network.aps[ap].queued = 0
        if network.aps[ap].on_s < math.inf:
            _fill(network, ap, _EVEN_TRADES if thorough else 0)


@inner
def _fill(network: AssignmentState, ap: int, even_trades: int) -> None:
    """Takes on devices that would come online later, in exchange for lighter users once it is full.

    An even trade, between equal weights, gains no time but may gain the room for one more.
    """
    aps, devices, tally = network.aps, network.devices, network.tally[0]
    here, back = aps[ap], aps[ap].end - 1
    for place in range(here.begin, here.end):
        may_trade = place < back and (tally.weights_differ or even_trades > 0)
        if here.room < tally.least_demand and not may_trade:
            return
        device = wide(network.devices_in_range[place])
        donor = wide(devices[device].host)
        if aps[donor].on_s <= here.on_s:
            continue
        if devices[device].demand <= here.room:
            attach(network, device, ap)
            enqueue(network, donor)
        elif may_trade:
            while back > place and devices[network.devices_in_range[back]].host != ap:
                back -= 1
            if _trade(network, ap, device, max(place, back - _PARTNER_WINDOW), back, even_trades > 0):
                enqueue(network, donor)
            even_trades -= 1


@inline
def _trade(network: AssignmentState, ap: int, device: int, front: int, back: int, even: bool) -> bool:
    """Exchanges a device for a user of the AP that comes after `front` in `devices_in_range`."""
    newcomer = network.devices[device]
    donor = wide(newcomer.host)
    for place in range(back, front, -1):
        partner = wide(network.devices_in_range[place])
        leaver = network.devices[partner]
        larger = leaver.demand - newcomer.demand
        gains = leaver.weight < newcomer.weight or (even and leaver.weight == newcomer.weight and larger > 0)
        if leaver.host != ap or not gains or network.aps[ap].room + larger < 0:
            continue
        if donor == OFFLINE or (
            larger <= network.aps[donor].room
            and link_of(network.aps_in_range, network.devices, partner, donor) >= 0
        ):
            attach(network, partner, donor)
            attach(network, device, ap)
            return True
    return False


@inner
def find_room(network: AssignmentState, device: int, links_left: int) -> bool:
    """Connects an offline device: to the earliest AP with room, or else by moving others."""
    user = network.devices[device]
    host, host_s, spare = NONE, math.inf, 0.0
    for link in range(user.begin, user.end):
        ap = network.aps[network.aps_in_range[link]]
        if ap.on_s < math.inf:
            spare += ap.room
            if ap.on_s < host_s and user.demand <= ap.room:
                host, host_s = network.aps_in_range[link], ap.on_s
    if host != NONE:
        attach(network, device, host)
        return True
    return _shift_chain(network, device, links_left) or (
        spare >= user.demand and _gather_room(network, device)
    )


@inner
def _shift_chain(network: AssignmentState, device: int, links_left: int) -> bool:
    """Makes room by a chain: the device displaces a user, which displaces another, until one fits."""
    aps, devices, tally = network.aps, network.devices, network.tally[0]
    tally.chains += 1
    reached, done, host, mover = 0, 0, OFFLINE, device
    while True:
        if host == OFFLINE or aps[host].room + devices[mover].demand >= devices[aps[host].entrant].demand:
            links_left -= devices[mover].end - devices[mover].begin
            for link in range(devices[mover].begin, devices[mover].end):
                ap = network.aps_in_range[link]
                if aps[ap].on_s < math.inf and aps[ap].seen != tally.chains:
                    aps[ap].seen, aps[ap].entrant = tally.chains, mover
                    if devices[mover].demand <= aps[ap].room:
                        _follow_chain(network, wide(ap))
                        return True
                    network.frontier[reached] = ap
                    reached += 1
        links_left -= 1
        mover = NOBODY if host == OFFLINE else devices[mover].next
        while mover == NOBODY and done < reached:
            host, done = network.frontier[done], done + 1
            mover = aps[host].first_user
        if mover == NOBODY or links_left < 0:
            return False


@inline
def _follow_chain(network: AssignmentState, ap: int) -> None:
    while ap != OFFLINE:
        entrant = wide(network.aps[ap].entrant)
        left = wide(network.devices[entrant].host)
        attach(network, entrant, ap)
        ap = left


@inner
def _gather_room(network: AssignmentState, device: int) -> bool:
    """Makes room on the latest AP in range, by trading its large users for other APs' small ones."""
    aps, devices = network.aps, network.devices
    ap, latest_s = NONE, -1.0
    for link in range(devices[device].begin, devices[device].end):
        if latest_s < aps[network.aps_in_range[link]].on_s < math.inf:
            ap, latest_s = network.aps_in_range[link], aps[network.aps_in_range[link]].on_s
    if ap == NONE:
        return False
    back, tries = aps[ap].end - 1, 4 * _EVEN_TRADES
    for place in range(aps[ap].begin, aps[ap].end):
        other = wide(network.devices_in_range[place])
        if devices[other].host != ap and devices[other].host != OFFLINE:
            while back > place and devices[network.devices_in_range[back]].host != ap:
                back -= 1
            _trade(network, ap, other, max(place, back - 4 * _PARTNER_WINDOW), back, back > place)
            tries -= 1
            if devices[device].demand <= aps[ap].room:
                attach(network, device, ap)
                return True
            if back <= place or not tries:
                break
    return False
