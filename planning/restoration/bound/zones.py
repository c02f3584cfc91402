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
_MOST_ZONES = 300, 1200  # for few devices, and for many
_CLUSTER_RADIUS, _FINE_RADIUS = 0.4, 0.12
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
    demand: Demand, fleet: Fleet, heard: sparse.csr_array, deadline: Deadline
) -> tuple[np.ndarray, Groups]:
    """Each AP's zone, and the groups: as fine as the limit on pairs of a zone and a group allows.

    Where the APs fall into a few clusters, each cluster is a zone. Elsewhere only APs very much alike share one.
    """
    unlike = _unlikeness(demand, fleet, heard)
    own, one_zone = Deadline(deadline.share_s(_SHARE_FOR_ZONES)), np.zeros(heard.shape[1], int)
    most_zones = int(np.clip(1.2 * heard.shape[0], *_MOST_ZONES))
    radius, ratio_step = _CLUSTER_RADIUS, _FINEST_RATIO_STEP
    zone = _farthest_first(unlike, one_zone, _MOST_SITES, radius, own)
    if zone.max() + 1 >= _MOST_SITES or _pooled(heard, zone).nnz > _ZONES_HEARD_IN_CLUSTERS * heard.shape[0]:
        radius = _FINE_RADIUS
    while True:
        zone = _farthest_first(unlike, one_zone, most_zones, radius, own)
        pooled = _pooled(heard, zone)
        pattern = _patterns(pooled)
        for step in (ratio_step, 3 * ratio_step, 9 * ratio_step):
            groups = _groups(demand, pooled, pattern, step)
            if groups.hears.nnz <= _MOST_PAIRS:
                return zone, groups
        most_zones, ratio_step = max(1, 2 * (int(zone.max()) + 1) // 3), 1.3 * ratio_step


def _pooled(heard: sparse.csr_array, zone: np.ndarray) -> sparse.csr_array:
    """(n, zones): 1 where the device hears an AP of the zone."""
    pooled = heard @ sparse.csr_array((np.ones(len(zone), np.float32), (np.arange(len(zone)), zone)))
    pooled.data[:] = 1
    return pooled


def sites(fleet: Fleet, zone: np.ndarray) -> np.ndarray:
    """Each AP's site."""
    if len(zone) <= _MOST_SITES:
        return np.arange(len(zone))
    if zone.max() + 1 >= _MOST_SITES:
        return zone
    return _farthest_first(
        lambda ap: np.where(zone == zone[ap], _remoteness(fleet, ap), np.inf), zone, _MOST_SITES, 0.0, Deadline()
    )


def _remoteness(fleet: Fleet, ap: int) -> np.ndarray:
    """From 0 to 1, rising with the flight from this AP to each."""
    leg_s = fleet.leg_s[:, ap, : len(fleet.service_s)].min(axis=0, initial=np.inf)
    return 1 - 1 / (1 + leg_s / 600)


def _unlikeness(demand: Demand, fleet: Fleet, heard: sparse.csr_array) -> Callable[[int], np.ndarray]:
    """How ill each AP would stand in for a given one: mostly the Jaccard distance of their devices."""
    by_ap = heard.T.tocsr()
    in_range = np.diff(by_ap.indptr)
    asked = by_ap @ demand.demand + 1e-9
    room = np.minimum(demand.capacity + 1e-9, asked)
    # An AP that is full anyway gains little from hearing more devices, but one with room gains much.
    strictness = np.interp(room / asked, (0.4, 0.8), (1, 3.5))
    waits = np.isinf(demand.on_s)

    @cache
    def unlike(ap: int) -> np.ndarray:
        shared = heard[by_ap.indices[by_ap.indptr[ap] : by_ap.indptr[ap + 1]]].sum(axis=0)
        alike = (shared + 1e-9) / (in_range + in_range[ap] - shared + 1e-9)
        alike *= np.minimum(room, room[ap]) / np.maximum(room, room[ap])
        distance: np.ndarray = (1 - alike) * np.maximum(strictness, strictness[ap])
        distance += 0.1 * _remoteness(fleet, ap) + (waits != waits[ap])
        return distance

    return unlike


def _farthest_first(
    distance_from: Callable[[int], np.ndarray], part: np.ndarray, most: int, radius: float, deadline: Deadline
) -> np.ndarray:
    """Splits parts until there are `most`, or every AP is within `radius` of its part's centre."""
    centres = np.unique(part, return_index=True)[1]
    distance = np.min([distance_from(ap) for ap in centres.tolist()], axis=0)
    distance[centres] = -1.0
    part = part.copy()
    for new in range(len(centres), most):
        centre = int(distance.argmax())
        if distance[centre] <= radius or (new >= _MOST_SITES and deadline.expired):
            break
        offered = distance_from(centre).copy()
        offered[centre] = -1.0
        part[offered < distance] = new
        distance = np.minimum(distance, offered)
    return part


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
