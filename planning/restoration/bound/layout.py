"""The devices' side of the problem as the bound sees it, and what each further visit to a zone is worth."""

from typing import NamedTuple

import numpy as np

from planning.restoration.bound.zones import Groups
from planning.restoration.problem import Demand
from planning.support.jit import inner, kernel

_SLACK = 1e-8  # of capacity: above the twin's own, and above 0 so that an AP with no room hosts no demand
_NO_DEMAND = 1e-100


class Slots(NamedTuple):
    """Each zone's capacity in parts: first what needs no visit, then one slot for each visit, largest first.

    Slots that nobody is left to fill are dropped, but for the first of them.
    """

    capacity: np.ndarray  # (slots,)
    ends: np.ndarray  # (zones + 1,), of each zone's slots
    demand: np.ndarray  # (groups,), above 0
    heard_ends: np.ndarray  # (zones + 1,), of each zone's groups in `Groups.hears`
    free: np.ndarray  # (zones,), its first slot
    last_visit: np.ndarray  # (zones,), after how many visits the next takes its last slot


class Layout(NamedTuple):
    groups: Groups  # only those that can come online
    soonest_s: np.ndarray  # (groups,), when an AP in range can first be on
    slots: Slots
    site_zone: np.ndarray  # (sites,)
    site_aps: np.ndarray  # (sites,), how many it has


def layout_of(
    demand: Demand, zone: np.ndarray, site: np.ndarray, groups: Groups, soonest_s: np.ndarray
) -> Layout:
    """The layout of the groups that can come online. `zone`, `site` and `soonest_s` are for each AP."""
    zone_s, group_s = np.full(zone.max() + 1, np.inf), np.full(len(groups.weight), np.inf)
    np.minimum.at(zone_s, zone, soonest_s)
    pairs = groups.hears.tocoo()
    np.minimum.at(group_s, pairs.col, zone_s[pairs.row])
    kept = np.flatnonzero(np.isfinite(group_s))
    pattern = np.unique(groups.pattern[kept], return_inverse=True)[1]
    groups = Groups(groups.weight[kept], groups.demand[kept], groups.hears[:, kept], pattern)
    site_zone = zone[np.unique(site, return_index=True)[1]]
    return Layout(groups, group_s[kept], _slots_of(demand, zone, groups), site_zone, np.bincount(site))


def _slots_of(demand: Demand, zone: np.ndarray, groups: Groups) -> Slots:
    capacity, waits = demand.capacity * (1 + _SLACK) + _SLACK, np.isinf(demand.on_s)
    group_demand = np.maximum(groups.demand, _NO_DEMAND)
    members = np.split(np.argsort(zone), np.bincount(zone).cumsum()[:-1])
    kept = []
    for aps, asked in zip(members, groups.hears @ group_demand, strict=True):
        own = np.append(
            capacity[aps][~waits[aps]].sum(), np.sort(np.where(waits[aps], capacity[aps], 0))[::-1]
        )
        kept.append(own[: np.searchsorted(own.cumsum(), asked) + 2])
    ends = np.cumsum([0, *map(len, kept)])
    return Slots(
        np.concatenate(kept),
        ends,
        group_demand,
        groups.hears.indptr.astype(np.int64),
        ends[:-1],
        np.diff(ends) - 2,
    )


@kernel
def sort_groups(slots: Slots, density: np.ndarray, order: np.ndarray) -> None:
    """Sorts each zone's groups in `order` (periods, pairs) by falling `density` (periods, groups)."""
    for period in range(len(order)):
        for zone in range(len(slots.ends) - 1):
            _shell_sort(order[period, slots.heard_ends[zone] : slots.heard_ends[zone + 1]], density[period])


@inner
def _shell_sort(groups: np.ndarray, density: np.ndarray) -> None:
    gap = 1
    while 9 * gap < len(groups):
        gap = 3 * gap + 1
    while gap:
        for index in range(gap, len(groups)):
            group, place = groups[index], index
            while place >= gap and density[groups[place - gap]] < density[group]:
                groups[place] = groups[place - gap]
                place -= gap
            groups[place] = group
        gap //= 3


@kernel
def fill_slots(
    slots: Slots,
    order: np.ndarray,  # (periods, pairs), sorted
    density: np.ndarray,  # (periods, groups), the worth of a unit of demand
    uses: np.ndarray,  # (periods, slots), how often each slot counts
    worth: np.ndarray,  # (periods, slots), the worth of what it holds is added
    hosted: np.ndarray,  # (periods, groups), its demand in each slot is added, times the slot's uses
) -> None:
    """Fills each zone's slots with its groups, those with the most worth for their demand first."""
    for period in range(len(order)):
        for zone in range(len(slots.ends) - 1):
            slot = slots.ends[zone]
            room = slots.capacity[slot]
            for pair in range(slots.heard_ends[zone], slots.heard_ends[zone + 1]):
                group = order[period, pair]
                left = slots.demand[group]
                while slot < slots.ends[zone + 1]:
                    part = min(left, room)
                    worth[period, slot] += part * density[period, group]
                    hosted[period, group] += part * uses[period, slot]
                    left, room = left - part, room - part
                    if left <= 0:
                        break
                    slot += 1
                    room = slots.capacity[min(slot, len(slots.capacity) - 1)]
