"""The graph that a UAV walks on. Its nodes are the depots, the stops, the hubs and the starts, in that order.

At a depot's node, the UAV is about to leave with a fresh battery.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from planning.restoration.bound.effort import Clock, Effort
from planning.restoration.bound.flights import Flights
from planning.restoration.bound.hubs import Steps, hub_tree, steps_through_hubs
from planning.restoration.bound.layout import Layout
from planning.restoration.bound.walks import ARC, WalkGraph

NO_ZONE = -1
_ROUNDING = 1e-9  # of a battery, so that one that is exactly enough stays enough


class _Arcs(NamedTuple):
    node: np.ndarray
    target: np.ndarray
    pay: np.ndarray
    time_s: np.ndarray
    levels: np.ndarray


class _Stops:
    """What a walk remembers, so that it cannot earn the same again by lingering or turning round.

    A stop is a site, with the number of visits in a row to its zone. After a single visit, it may also hold
    the zone that the walk came from, if that is one of the nearest.
    """

    def __init__(self, step_s: np.ndarray, site_zone: np.ndarray, effort: Effort) -> None:
        self._longest_stay = effort.longest_stay[site_zone]
        site, stay = _ranges(np.ones_like(site_zone), self._longest_stay + 1)
        self._first = np.searchsorted(site, np.arange(len(site_zone)))
        near_site, near_zone = _nearest_zones(step_s, site_zone, effort.neighbours)
        self._after = np.full((len(site_zone), site_zone.max() + 2), -1, np.int32)  # the last is for NO_ZONE
        self._after[near_site, near_zone] = len(site) + np.arange(len(near_site))
        self.site = np.append(site, near_site)
        self.stay = np.append(stay, np.ones_like(near_site))
        self.came_from = np.append(np.full(len(site), NO_ZONE), near_zone)

    def reached(self, site: np.ndarray, earlier: np.ndarray, came_from: np.ndarray) -> np.ndarray:
        """The stop of a walk that comes to this site from that zone, and knows of so many earlier visits."""
        stay = np.minimum(earlier + 1, self._longest_stay[site])
        remembering = self._after[site, np.where(stay == 1, came_from, NO_ZONE)]
        return np.where(remembering < 0, self._first[site] + stay - 1, remembering)


def walk_graph(flights: Flights, layout: Layout, effort: Effort) -> tuple[WalkGraph, sparse.csr_array]:
    """The graph, and what makes up each column of its pay: a slot, the patterns entered and a site's toll."""
    zone, hears, depots = layout.site_zone, layout.groups.hears, flights.swap_s.shape[1]
    overlap = (hears @ hears.T).astype(bool).toarray() | np.eye(hears.shape[0], dtype=bool)
    stops, children = _Stops(flights.step_s, zone, effort), hub_tree(flights.step_s)
    rows = len(flights.step_s)
    # Each node takes the steps of one row of the flights. The hubs' rows come after those.
    hubs, starts = rows + np.arange(len(children)), np.arange(flights.first_start, rows)
    row = np.concatenate([len(zone) + np.arange(depots), stops.site, hubs, starts])
    steps = _steps(flights, children, overlap[np.ix_(zone, zone)], effort)
    flown, makeup = _flown_arcs(layout, overlap, stops, steps, row, depots)
    node, *fields = map(np.append, flown, _swap_arcs(flights, row, effort.clock))
    every = _Arcs(node, *fields)
    arcs = np.empty(len(node), ARC)
    arcs["target"], arcs["pay"], arcs["levels"] = every.target, every.pay, every.levels
    arcs["fraction"], arcs["ticks"] = np.modf(every.time_s / effort.clock.tick_s)
    ends = np.append(0, np.bincount(node, minlength=len(row)).cumsum())
    return WalkGraph(arcs[np.lexsort((every.time_s, node))], ends, depots, flights.uavs), makeup


def _on_the_clock(time_s: np.ndarray, first_start: int, clock: Clock) -> np.ndarray:
    """Times from the starts count from tick 0, and those that end after the last tick become inf."""
    time_s = time_s.copy()
    time_s[first_start:] -= clock.start_s + clock.head_start_s
    return np.where(time_s < clock.ticks * clock.tick_s, time_s.clip(0), np.inf)


def _steps(flights: Flights, children: np.ndarray, overlap: np.ndarray, effort: Effort) -> Steps:
    """The steps that walks may take. Energy is rounded down, and all but a first take at least a tick."""
    first = flights.first_start
    time_s = _on_the_clock(flights.step_s, first, effort.clock)
    np.maximum(time_s[:first], effort.clock.tick_s, out=time_s[:first])
    levels = (flights.drain.clip(max=2) * (effort.levels * (1 - _ROUNDING))).astype(np.int16)
    time_s[levels >= effort.levels] = np.inf
    exact = np.pad(overlap, ((0, first - len(overlap)), (0, 0)))
    later = steps_through_hubs(children, time_s[:first], levels[:first], exact, effort.steps)
    start, site = np.nonzero(np.isfinite(time_s[first:]))
    from_starts = first + start, site, time_s[first + start, site], levels[first + start, site]
    hub, free = len(time_s) + np.arange(children.size) // 2, np.zeros(children.size, int)
    return Steps(
        *map(np.concatenate, zip(later, from_starts, (hub, children.ravel(), free, free), strict=True))
    )


def _flown_arcs(
    layout: Layout, overlap: np.ndarray, stops: _Stops, steps: Steps, row: np.ndarray, depots: int
) -> tuple[_Arcs, sparse.csr_array]:
    """Each node's steps. What a visit earns, and the stop where it ends, depend on what the node knows."""
    zone, slots, first_hub = layout.site_zone, layout.slots, depots + len(stops.site)
    node, step = _ranges(np.searchsorted(steps.source, row), np.searchsorted(steps.source, row, "right"))
    here, stay, came_from = (
        np.pad(known, (depots, len(row) - first_hub), constant_values=NO_ZONE)[node]
        for known in (zone[stops.site], stops.stay, stops.came_from)
    )
    to_site = steps.target[step] < len(zone)
    site = np.where(to_site, steps.target[step], 0)
    there = zone[site]
    earlier = np.where(there == here, stay, there == came_from)
    slot = slots.free[there] + 1 + np.minimum(earlier, slots.last_visit[there])
    remembered = (
        np.where((other != NO_ZONE) & overlap[other, there], other, NO_ZONE) for other in (here, came_from)
    )
    pay, makeup = _pay_columns(layout, site, slot, *remembered)
    hub = first_hub + steps.target[step] - len(zone)
    target = np.where(to_site, depots + stops.reached(site, earlier, here), hub)
    arcs = node, target, np.where(to_site, pay, 0), steps.time_s[step], steps.levels[step]
    aps_left = earlier < np.bincount(zone, layout.site_aps)[there]
    return _Arcs(*(field[aps_left | ~to_site] for field in arcs)), makeup


def _pay_columns(
    layout: Layout, site: np.ndarray, slot: np.ndarray, here: np.ndarray, came_from: np.ndarray
) -> tuple[np.ndarray, sparse.csr_array]:
    """Each visit's column of pay, and each column's parts. Like visits share one; column 0 earns nothing."""
    hears = layout.groups.hears[:, np.unique(layout.groups.pattern, return_index=True)[1]]
    (zones, patterns), sites, slots = hears.shape, len(layout.site_zone), layout.slots.ends[-1]
    key = ((site * slots + slot) * (zones + 1) + here + 1) * (zones + 1) + came_from + 1
    _, first, column = np.unique(key, return_index=True, return_inverse=True)
    hears = sparse.vstack([hears, sparse.csr_array((1, patterns))], format="csr")  # and NO_ZONE's
    entered = (hears[layout.site_zone[site[first]]] > hears[here[first]] + hears[came_from[first]]).tocoo()
    each = np.arange(len(first))
    columns = np.concatenate([each, entered.row, each]) + 1
    parts = np.concatenate([slot[first], slots + entered.col, slots + patterns + site[first]])
    shape = len(first) + 1, slots + patterns + sites
    return column + 1, sparse.csr_array((np.ones(len(parts)), (columns, parts)), shape=shape)


def _swap_arcs(flights: Flights, row: np.ndarray, clock: Clock) -> _Arcs:
    """The arcs from each stop and start to each depot. They take no levels, as those are what is to spare."""
    sites, rows = flights.step_s.shape[1], len(flights.step_s)
    landing = np.flatnonzero((row < sites) | ((row >= flights.first_start) & (row < rows)))
    time_s = _on_the_clock(flights.swap_s, flights.first_start, clock)[row[landing]]
    index, depot = np.nonzero(np.isfinite(time_s))
    return _Arcs(landing[index], depot, np.zeros_like(depot), time_s[index, depot], np.zeros_like(depot))


def _nearest_zones(step_s: np.ndarray, site_zone: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Pairs of a site and one of the other zones from which it is reached soonest."""
    sites, count = np.arange(len(site_zone)), min(count, site_zone.max())
    if not count:
        return sites[:0], sites[:0]
    from_zone_s = np.full((site_zone.max() + 1, len(sites)), np.inf)
    np.minimum.at(from_zone_s, site_zone, step_s[: len(sites)])
    from_zone_s[site_zone, sites] = np.inf
    return np.tile(sites, count), np.argsort(from_zone_s, axis=0, kind="stable")[:count].ravel()


def _ranges(starts: np.ndarray, ends: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For every number in each of these ranges: the index of its range, and the number."""
    lengths = ends - starts
    index = np.repeat(np.arange(len(lengths)), lengths)
    return index, np.arange(len(index)) + (ends - lengths.cumsum())[index]
