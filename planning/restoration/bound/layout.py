"""The devices' side of the problem, as the bound sees it."""

from typing import NamedTuple

import numpy as np

from planning.restoration.bound.slots import Slots, slots_of
from planning.restoration.bound.zones import Groups
from planning.restoration.problem import Demand


class Layout(NamedTuple):
    groups: Groups  # only those that can come online
    soonest_s: np.ndarray  # (groups,), when an AP in range can first be on
    slots: Slots
    site_zone: np.ndarray  # (sites,)
    site_aps: np.ndarray  # (sites,), how many it has


def layout_of(
    demand: Demand, zone: np.ndarray, site: np.ndarray, groups: Groups, soonest_s: np.ndarray
) -> Layout:
    """`zone`, `site` and `soonest_s` are for each AP."""
    zone_s, group_s = np.full(zone.max() + 1, np.inf), np.full(len(groups.weight), np.inf)
    np.minimum.at(zone_s, zone, soonest_s)
    pairs = groups.hears.tocoo()
    np.minimum.at(group_s, pairs.col, zone_s[pairs.row])
    kept = np.flatnonzero(np.isfinite(group_s))
    pattern = np.unique(groups.pattern[kept], return_inverse=True)[1]
    groups = Groups(groups.weight[kept], groups.demand[kept], groups.hears[:, kept], pattern)
    site_zone = zone[np.unique(site, return_index=True)[1]]
    return Layout(groups, group_s[kept], slots_of(demand, zone, groups), site_zone, np.bincount(site))
