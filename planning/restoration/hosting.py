"""Kernels that move devices between APs, for given times at which the APs come on."""

import math

import numpy as np

from planning.restoration.problem import OFFLINE
from planning.restoration.state import NOBODY, Net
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
def attach(net: Net, device: int, host: int) -> None:
    """Moves a device, and notes where it was so that the move can be undone."""
    user, tally = net.devices[device], net.tally[0]
    if user.move != tally.move:
        user.move, user.old_host = tally.move, user.host
        net.moved[tally.moved_devices] = device
        tally.moved_devices += 1
    if user.host != OFFLINE:
        tally.wait -= user.weight * net.aps[user.host].on_s
    if host != OFFLINE:
        tally.wait += user.weight * net.aps[host].on_s
    delist(net.aps, net.devices, device)
    enlist(net.aps, net.devices, device, host)


@inner
def release(net: Net, ap: int) -> None:
    while net.aps[ap].users:
        attach(net, net.aps[ap].first_user, OFFLINE)


@inline
def link_of(heard: np.ndarray, devices: np.ndarray, device: int, ap: int) -> int:
    """The link's place in `heard`, or -1 where the device is out of range."""
    low, high = wide(devices[device].begin), wide(devices[device].end)
    while low < high:
        middle = (low + high) >> 1
        if heard[middle] == ap:
            return middle
        if heard[middle] < ap:
            low = middle + 1
        else:
            high = middle
    return -1


@inline
def enqueue(net: Net, ap: int) -> None:
    if net.aps[ap].on_s < math.inf and not net.aps[ap].queued:
        net.aps[ap].queued = 1
        net.queue[net.tally[0].queued] = ap
        net.tally[0].queued += 1


@inner
def fill_queued(net: Net, thorough: bool) -> None:
    """Fills APs, the earliest first. Each AP that gives up a device is filled in its turn."""
    tally = net.tally[0]
    while tally.queued:
        first = 0
        for place in range(1, tally.queued):
            if net.aps[net.queue[place]].on_s < net.aps[net.queue[first]].on_s:
                first = place
        ap = wide(net.queue[first])
        tally.queued -= 1
        net.queue[first] = net.queue[tally.queued]
        net.aps[ap].queued = 0
        if net.aps[ap].on_s < math.inf:
            _fill(net, ap, _EVEN_TRADES if thorough else 0)


@inner
def _fill(net: Net, ap: int, even_trades: int) -> None:
    """Takes on devices that would come online later, in exchange for lighter users once it is full.

    An even trade, between equal weights, gains no time but may gain the room for one more.
    """
    aps, devices, tally = net.aps, net.devices, net.tally[0]
    here, back = aps[ap], aps[ap].end - 1
    for place in range(here.begin, here.end):
        may_trade = place < back and (tally.weights_differ or even_trades > 0)
        if here.room < tally.least_demand and not may_trade:
            return
        device = wide(net.audience[place])
        donor = wide(devices[device].host)
        if aps[donor].on_s <= here.on_s:
            continue
        if devices[device].demand <= here.room:
            attach(net, device, ap)
            enqueue(net, donor)
        elif may_trade:
            while back > place and devices[net.audience[back]].host != ap:
                back -= 1
            if _trade(net, ap, device, max(place, back - _PARTNER_WINDOW), back, even_trades > 0):
                enqueue(net, donor)
            even_trades -= 1


@inline
def _trade(net: Net, ap: int, device: int, front: int, back: int, even: bool) -> bool:
    """Exchanges a device for a user of the AP that stands behind `front` in its audience."""
    comer = net.devices[device]
    donor = wide(comer.host)
    for place in range(back, front, -1):
        partner = wide(net.audience[place])
        goer = net.devices[partner]
        larger = goer.demand - comer.demand
        gains = goer.weight < comer.weight or (even and goer.weight == comer.weight and larger > 0)
        if goer.host != ap or not gains or net.aps[ap].room + larger < 0:
            continue
        if donor == OFFLINE or (
            larger <= net.aps[donor].room and link_of(net.heard, net.devices, partner, donor) >= 0
        ):
            attach(net, partner, donor)
            attach(net, device, ap)
            return True
    return False


@inner
def find_room(net: Net, device: int, patience: int) -> bool:
    """Connects an offline device: to the earliest AP with room, or else by moving others."""
    user = net.devices[device]
    host, host_s, spare = OFFLINE, math.inf, 0.0
    for link in range(user.begin, user.end):
        ap = net.aps[net.heard[link]]
        if ap.on_s < math.inf:
            spare += ap.room
            if ap.on_s < host_s and user.demand <= ap.room:
                host, host_s = net.heard[link], ap.on_s
    if host != OFFLINE:
        attach(net, device, host)
        return True
    return _shift_chain(net, device, patience) or (spare >= user.demand and _gather_room(net, device))


@inner
def _shift_chain(net: Net, device: int, patience: int) -> bool:
    """Breadth first: the device displaces a user, which displaces another, until one finds room."""
    aps, devices, tally = net.aps, net.devices, net.tally[0]
    tally.chains += 1
    reached, done, host, mover = 0, 0, OFFLINE, device
    while True:
        if host == OFFLINE or aps[host].room + devices[mover].demand >= devices[aps[host].entrant].demand:
            patience -= devices[mover].end - devices[mover].begin
            for link in range(devices[mover].begin, devices[mover].end):
                ap = net.heard[link]
                if aps[ap].on_s < math.inf and aps[ap].seen != tally.chains:
                    aps[ap].seen, aps[ap].entrant = tally.chains, mover
                    if devices[mover].demand <= aps[ap].room:
                        _follow_chain(net, wide(ap))
                        return True
                    net.frontier[reached] = ap
                    reached += 1
        patience -= 1
        mover = NOBODY if host == OFFLINE else devices[mover].next
        while mover == NOBODY and done < reached:
            host, done = net.frontier[done], done + 1
            mover = aps[host].first_user
        if mover == NOBODY or patience < 0:
            return False


@inline
def _follow_chain(net: Net, ap: int) -> None:
    while ap != OFFLINE:
        entrant = net.aps[ap].entrant
        left = wide(net.devices[entrant].host)
        attach(net, entrant, ap)
        ap = left


@inner
def _gather_room(net: Net, device: int) -> bool:
    """Where room is scattered: the latest AP in range trades its large users for others' small ones."""
    aps, devices = net.aps, net.devices
    ap, latest_s = OFFLINE, -1.0
    for link in range(devices[device].begin, devices[device].end):
        if latest_s < aps[net.heard[link]].on_s < math.inf:
            ap, latest_s = net.heard[link], aps[net.heard[link]].on_s
    if ap == OFFLINE:
        return False
    back, tries = aps[ap].end - 1, 4 * _EVEN_TRADES
    for place in range(aps[ap].begin, aps[ap].end):
        other = wide(net.audience[place])
        if devices[other].host != ap and devices[other].host != OFFLINE:
            while back > place and devices[net.audience[back]].host != ap:
                back -= 1
            _trade(net, ap, other, max(place, back - 4 * _PARTNER_WINDOW), back, back > place)
            tries -= 1
            if devices[device].demand <= aps[ap].room:
                attach(net, device, ap)
                return True
            if back <= place or not tries:
                break
    return False
