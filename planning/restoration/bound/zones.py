"""The problem made small, in ways that only ever favour a plan.

A zone is a set of APs that much the same devices hear; they pool their devices and their capacity.
A site is a set of APs of one zone that lie close together. A group is a set of devices that hear the
same zones, and ask about as much for each unit of weight.
"""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import sparse

from planning.restoration.problem import Demand, Fleet
from planning.support.deadline import Deadline

_MOST_SITES = 64  # or one for each zone
_CLUSTER_RADIUS = 0.4
_FINEST_RADIUS_S = 4.0
_NEW_DEVICES_S = 100.0  # what hearing twice the devices is worth to a walk
_FAR_S = 1e5
_ZONES_HEARD_IN_CLUSTERS = 2.5  # by a device, on average
_MOST_PAIRS = 12_000
_FINEST_RATIO_STEP = 0.006
_SHARE_FOR_ZONES = 0.25  # of a time limit


class Groups(NamedTuple):
    weight: np.ndarray  # (groups,)
    demand: np.ndarray  # (groups,), as if each device asked as little for its weight as the most modest
    hears: sparse.csr_array  # (zones, groups)
    pattern: np.ndarray  # (groups,), rising; the same for those that hear the same zones


def hearing(demand: Demand, usable: np.ndarray) -> sparse.csr_array:
    """(n, m): 1 where the device is in range of a usable AP."""
    ends = np.searchsorted(demand.link_device, np.arange(len(demand.weight) + 1))
    heard = sparse.csr_array(
        (usable[demand.link_ap].astype(np.float32), demand.link_ap.astype(np.int32), ends.astype(np.int32)),
        shape=(len(demand.weight), len(usable)),
    )
    heard.eliminate_zeros()
    return heard


def zones_and_groups(
    demand: Demand, fleet: Fleet, heard: sparse.csr_array, most_zones: int, deadline: Deadline
) -> tuple[np.ndarray, Groups]:
    """Each AP's zone, and the groups: as fine as the limits on zones and on pairs with groups allow.

    Where the APs fall into a few clusters, each cluster is a zone.
    """
    likeness, own = _Likeness(demand, fleet, heard), deadline.part(_SHARE_FOR_ZONES)
    zone = _gather(likeness.apart, likeness.order, _CLUSTER_RADIUS, _MOST_SITES, own)
    if (
        zone is not None
        and (pooled := _pooled(heard, zone)).nnz <= _ZONES_HEARD_IN_CLUSTERS * heard.shape[0]
        and (groups := _few_groups(demand, pooled, _FINEST_RATIO_STEP))
    ):
        return zone, groups
    radius_s, ratio_step = _FINEST_RADIUS_S, _FINEST_RATIO_STEP
    while True:
        zone = _gather(likeness.saved_s, likeness.order, radius_s, most_zones, own)
        if zone is not None:
            if groups := _few_groups(demand, _pooled(heard, zone), ratio_step):
                return zone, groups
            most_zones, ratio_step = max(1, 3 * (int(zone.max()) + 1) // 4), 1.3 * ratio_step
        radius_s *= 1.2


class _Likeness:
    """Two measures of how ill an AP, the centre, would stand in for each of the others."""

    def __init__(self, demand: Demand, fleet: Fleet, heard: sparse.csr_array) -> None:
        self._fleet, self._heard, self._by_ap = fleet, heard, heard.T.tocsr()
        self._in_range = np.diff(self._by_ap.indptr) + 1e-9
        asked = self._by_ap @ demand.demand + 1e-9
        self._room = np.minimum(demand.capacity + 1e-9, asked)
        # An AP that is full anyway gains little from hearing more devices, but one with room gains much.
        self._strictness = np.interp(self._room / asked, (0.4, 0.8), (1, 3.5))
        self._waits = np.isinf(demand.on_s)
        self._shared, self.saved_s = cache(self._new_shared), cache(self._new_saved_s)
        self.order = np.argsort(-self._in_range, kind="stable")  # the best centres first

    def apart(self, centre: int) -> np.ndarray:
        """How unlike the centre each AP is: mostly the Jaccard distance of their devices."""
        shared, room = self._shared(centre) + 1e-9, self._room
        alike = shared / (self._in_range + self._in_range[centre] - shared)
        alike *= np.minimum(room, room[centre]) / np.maximum(room, room[centre])
        apart = (1 - alike) * np.maximum(self._strictness, self._strictness[centre])
        flight_s = _flight_s(self._fleet, centre)
        return apart + 0.1 * flight_s / (flight_s + 600) + (self._waits != self._waits[centre])

    def _new_saved_s(self, centre: int) -> np.ndarray:
        """Roughly the time that a walk would be spared: the flight between them, and more for new devices."""
        new = (self._in_range - self._shared(centre)) / (self._in_range[centre] + 1e-3)
        flight_s = _flight_s(self._fleet, centre)
        mixed = np.where(self._waits == self._waits[centre], 0, 10)
        return (flight_s + _NEW_DEVICES_S * (new * self._strictness[centre] + mixed)).astype(np.float32)

    def _new_shared(self, centre: int) -> np.ndarray:
        first, end = self._by_ap.indptr[centre : centre + 2]
        return self._heard[self._by_ap.indices[first:end]].sum(axis=0)


def _gather(
    distance_from: Callable[[int], np.ndarray],
    order: np.ndarray,
    radius: float,
    most: int,
    deadline: Deadline,
) -> np.ndarray | None:
    """Each AP's zone, or None if there would be too many.

    In this order, an AP becomes a centre unless it is within the radius of one. It then joins the nearest.
    """
    distance, zone, zones = np.full(len(order), np.inf), np.zeros(len(order), int), 0
    for ap in order.tolist():
        if distance[ap] <= radius:
            continue
        if zones >= min(most, _MOST_SITES) and deadline.expired:
            break
        if zones == most:
            return None
        offered = distance_from(ap)
        zone[offered < distance] = zone[ap] = zones
        distance, zones = np.minimum(distance, offered), zones + 1
        distance[ap] = -1.0
    return zone


def _few_groups(demand: Demand, pooled: sparse.csr_array, ratio_step: float) -> Groups | None:
    """The finest groups that make few enough pairs with the zones; None if even coarse ones do not."""
    pattern = _patterns(pooled)
    every = (_groups(demand, pooled, pattern, factor * ratio_step) for factor in (1, 3, 9))
    return next((groups for groups in every if groups.hears.nnz <= _MOST_PAIRS), None)


def _pooled(heard: sparse.csr_array, zone: np.ndarray) -> sparse.csr_array:
    """(n, zones): 1 where the device hears an AP of the zone."""
    pooled = heard @ sparse.csr_array((np.ones(len(zone), np.float32), (np.arange(len(zone)), zone)))
    pooled.data[:] = 1
    return pooled


def sites(fleet: Fleet, zone: np.ndarray) -> np.ndarray:
    """Each AP's site. Few zones are split, each time at the AP that lies farthest from its site's centre."""
    if len(zone) <= _MOST_SITES:
        return np.arange(len(zone))
    if zone.max() + 1 >= _MOST_SITES:
        return zone

    def flight_in_zone_s(ap: int) -> np.ndarray:
        return np.where(zone == zone[ap], _flight_s(fleet, ap), np.inf)

    centres, site = np.unique(zone, return_index=True)[1], zone.copy()
    away_s = np.min([flight_in_zone_s(ap) for ap in centres.tolist()], axis=0)
    away_s[centres] = -1.0
    for new in range(len(centres), _MOST_SITES):
        centre = int(away_s.argmax())
        if away_s[centre] <= 0:
            break
        offered_s = flight_in_zone_s(centre)
        offered_s[centre] = -1.0
        site[offered_s < away_s] = new
        away_s = np.minimum(away_s, offered_s)
    return site


def _flight_s(fleet: Fleet, ap: int) -> np.ndarray:
    """From this AP to each; finite."""
    return fleet.leg_s[:, ap, : len(fleet.service_s)].min(axis=0, initial=_FAR_S)


def _patterns(pooled: sparse.csr_array) -> np.ndarray:
    """A number for each device, the same for those that hear the same zones."""
    pattern = np.zeros(pooled.shape[0], np.int64)
    for first in range(0, pooled.shape[1], 32):
        some = pooled[:, first : first + 32].astype(np.int64)
        pattern = np.unique((pattern << 32) + some @ (1 << np.arange(some.shape[1])), return_inverse=True)[1]
    return pattern


def _groups(demand: Demand, pooled: sparse.csr_array, pattern: np.ndarray, ratio_step: float) -> Groups:
    ratio = demand.demand / demand.weight
    band = np.unique(np.log(np.maximum(ratio, 1e-300)) // ratio_step, return_inverse=True)[1]
    _, first, group = np.unique(pattern * len(ratio) + band, return_index=True, return_inverse=True)
    least = np.full(len(first), np.inf)
    np.minimum.at(least, group, ratio)
    weight = np.bincount(group, demand.weight)
    return Groups(weight, weight * least, pooled[first].T.tocsr().astype(float), pattern[first])
