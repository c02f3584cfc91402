"""Kernels for devices that roam: when each comes online, and a search for whom to assign where.

They follow the twin's rule for devices, and a property test holds the two equal.
"""

import math
from typing import NamedTuple

import numpy as np

from planning.restoration.problem import OFFLINE, Demand
from planning.restoration.state import CAPACITY_SLACK, NOBODY, NONE, below, uniform
from planning.restoration.tables import slices
from planning.restoration.tours import copy_nodes
from planning.support.jit import inline, inner, kernel, record, wide

UNASSIGNED = OFFLINE
TIE = 1e-12  # relative, between sums of weights
_INSTANT_S = 1e-9
_TIE_M = 1e-9
_LONGEST_CHAIN = 6  # devices that one move may assign anew
_TIE_SHARE = 1e-9  # of the waiting, for each device that is left to roam

_DEVICE = record(
    demand=float,
    weight=float,
    starts_on=np.int64,  # the AP that it has roamed to already, or OFFLINE
    host=np.int64,
    online_s=float,
    counts=np.bool_,  # it has weight, and is sure to end online
    seen_by=np.int64,  # the last device that counted it as a rival
    begin=np.int64,  # its slice of `aps_in_range`
    end=np.int64,
)
_AP = record(
    free=float,  # its room at the start
    room=float,
    on_s=float,
    next_link=np.int64,  # while devices roam, the first that it may still take; otherwise NONE
    begin=np.int64,  # its slice of `devices_in_range`
    end=np.int64,
)


class Roaming(NamedTuple):
    """Devices choose their APs in the order of their numbers."""

    devices: np.ndarray  # (n,) of _DEVICE
    aps: np.ndarray  # (m,) of _AP
    aps_in_range: np.ndarray  # (L,), each device's
    devices_in_range: np.ndarray  # (L,), each AP's, rising
    link_m: np.ndarray  # (L,), beside `devices_in_range`
    with_room: np.ndarray  # (m,), scratch for the APs that gain room at one instant


def new_roaming(demand: Demand, starts_on: np.ndarray) -> Roaming:
    devices, aps = np.zeros(len(demand.weight), _DEVICE), np.zeros(len(demand.capacity), _AP)
    devices["demand"], devices["weight"], devices["starts_on"] = demand.demand, demand.weight, starts_on
    devices["begin"], devices["end"] = slices(demand.link_device, len(devices))
    aps["free"] = demand.capacity * (1 + CAPACITY_SLACK)
    aps["begin"], aps["end"] = slices(demand.link_ap, len(aps))
    by_ap = np.argsort(demand.link_ap, kind="stable")
    links = demand.link_ap.astype(int), demand.link_device[by_ap].astype(int), demand.link_m[by_ap]
    return Roaming(devices, aps, *links, np.zeros(len(aps), int))


@kernel
def reassign(
    roaming: Roaming, by_time: np.ndarray, assigned: np.ndarray, random: np.ndarray, moves: int
) -> tuple[float, float]:
    """Tries random changes of the assignment, and keeps those that lose nothing. Returns its `_score`.

    `by_time` lists the APs that serve, in the order in which they begin to.
    """
    trial, (weight, wait) = assigned.copy(), _score(roaming, by_time, assigned)
    for _ in range(moves):
        _change(roaming, trial, random)
        new_weight, new_wait = _score(roaming, by_time, trial)
        if new_weight > weight * (1 + TIE) or (new_weight >= weight * (1 - TIE) and new_wait <= wait):
            weight, wait = new_weight, new_wait
            copy_nodes(trial, assigned)
        else:
            copy_nodes(assigned, trial)
    return _score(roaming, by_time, assigned)


@inner
def _change(roaming: Roaming, assigned: np.ndarray, random: np.ndarray) -> None:
    """Assigns one device anew, then one that it displaces, and so on. The last may be left to roam."""
    device = below(random, len(assigned))
    for _ in range(_LONGEST_CHAIN):
        ap = _any_serving_ap(roaming, device, random) if uniform(random) < 0.75 else UNASSIGNED
        left, assigned[device] = assigned[device], ap
        if ap == UNASSIGNED:
            if left == UNASSIGNED or uniform(random) < 0.5:
                return
            here = roaming.aps[left]  # another may want its place
            device = roaming.devices_in_range[here.begin + below(random, here.end - here.begin)]
            continue
        load, users, displaced = 0.0, 0, NOBODY
        for other in roaming.devices_in_range[roaming.aps[ap].begin : roaming.aps[ap].end]:
            if assigned[other] == ap and other != device:
                load, users = load + roaming.devices[other].demand, users + 1
                if not below(random, users):
                    displaced = other
        fits = load + roaming.devices[device].demand <= roaming.aps[ap].free
        if displaced == NOBODY or (fits and uniform(random) < 0.7):
            return
        device, assigned[displaced] = displaced, UNASSIGNED


@inline
def _any_serving_ap(roaming: Roaming, device: int, random: np.ndarray) -> int:
    found, count = UNASSIGNED, 0
    for ap in roaming.aps_in_range[roaming.devices[device].begin : roaming.devices[device].end]:
        if roaming.aps[ap].on_s < math.inf:
            count += 1
            if not below(random, count):
                found = ap
    return found


@inner
def _score(roaming: Roaming, by_time: np.ndarray, assigned: np.ndarray) -> tuple[float, float]:
    """The weight that is sure to be restored, and its waiting; the weight is -inf if an AP is overfilled.

    So that no more devices roam or move than need to, each of them adds a trifle to the waiting.
    """
    if not _connect_all(roaming, by_time, assigned):
        return -math.inf, 0.0
    for index in range(len(assigned)):
        device = roaming.devices[index]
        if assigned[index] == UNASSIGNED and device.host != device.starts_on:
            roaming.aps[device.host].room += device.demand
    weight, wait, exceptions = 0.0, 0.0, 0
    for index in range(len(assigned)):
        device = roaming.devices[index]
        if (assigned[index] == UNASSIGNED) == (device.weight > 0):
            exceptions += 1
        device.counts = device.weight > 0 and device.host != OFFLINE
        if device.counts and assigned[index] == UNASSIGNED:
            device.counts = _is_sure_of_room(roaming, assigned, index)
        if device.counts:
            weight, wait = weight + device.weight, wait + device.weight * device.online_s
    return weight, (wait + 1e-9) * (1 + _TIE_SHARE * exceptions)


@inner
def _connect_all(roaming: Roaming, by_time: np.ndarray, assigned: np.ndarray) -> bool:
    """Goes through the instants at which APs begin to serve. False where one is overfilled."""
    aps, devices, count = roaming.aps, roaming.devices, 0
    for ap in by_time:
        aps[ap].room, aps[ap].next_link = aps[ap].free, NONE
    for index in range(len(devices)):
        devices[index].host, devices[index].seen_by = devices[index].starts_on, NOBODY
    for rank in range(len(by_time)):
        ap = by_time[rank]
        count = _note_room(roaming, ap, count)
        for index in roaming.devices_in_range[aps[ap].begin : aps[ap].end]:
            if assigned[index] == ap:
                device = devices[index]
                if device.host == OFFLINE:
                    device.online_s = aps[ap].on_s
                else:
                    aps[device.host].room += device.demand
                    count = _note_room(roaming, device.host, count)
                device.host = ap
                aps[ap].room -= device.demand
        if rank + 1 == len(by_time) or aps[by_time[rank + 1]].on_s > aps[ap].on_s + _INSTANT_S:
            _roam(roaming, roaming.with_room[:count], aps[ap].on_s)
            for other in roaming.with_room[:count]:
                aps[other].next_link = NONE
                if aps[other].room < 0:
                    return False
            count = 0
    return True


@inline
def _note_room(roaming: Roaming, ap: int, count: int) -> int:
    if roaming.aps[ap].next_link != NONE:
        return count
    roaming.aps[ap].next_link, roaming.with_room[count] = roaming.aps[ap].begin, ap
    return count + 1


@inline
def _roam(roaming: Roaming, with_room: np.ndarray, now_s: float) -> None:
    """Each offline device in turn joins the nearest of these APs that has room for it."""
    while True:
        first, host, host_m = len(roaming.devices), NONE, math.inf
        for index in with_room:
            ap = roaming.aps[index]
            while ap.next_link < ap.end:
                device, link_m = roaming.devices_in_range[ap.next_link], roaming.link_m[ap.next_link]
                if roaming.devices[device].host == OFFLINE and roaming.devices[device].demand <= ap.room:
                    is_nearer = link_m < host_m - _TIE_M or (link_m <= host_m + _TIE_M and index < host)
                    if device < first or (device == first and is_nearer):
                        first, host, host_m = device, wide(index), link_m
                    break
                ap.next_link += 1
        if host == NONE:
            return
        roaming.devices[first].host, roaming.devices[first].online_s = host, now_s
        roaming.aps[host].room -= roaming.devices[first].demand


@inline
def _is_sure_of_room(roaming: Roaming, assigned: np.ndarray, index: int) -> bool:
    """Whether an unassigned device ends online in whatever order the APs come on, as flights may run late.

    It does if its APs have more places of its size than its rivals could fill. A rival is an unassigned
    device that chooses before it, or that is smaller.
    """
    device, places = roaming.devices[index], 0.0
    if not device.demand:
        return True
    for heard in roaming.aps_in_range[device.begin : device.end]:
        ap = roaming.aps[heard]
        if ap.on_s == math.inf or ap.room < device.demand:
            continue
        places += np.floor(ap.room / device.demand)
        for other in roaming.devices_in_range[ap.begin : ap.end]:
            rival = roaming.devices[other]
            may_come = (
                assigned[other] == UNASSIGNED and rival.starts_on == OFFLINE and rival.demand <= ap.room
            )
            if may_come and rival.seen_by != index and (other < index or rival.demand < device.demand):
                rival.seen_by, places = index, places - np.ceil(rival.demand / device.demand)
    return places > 0
