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
from planning.restoration.bound.stops import NO_ZONE, Stops, ranges
from planning.restoration.bound.walks import ARC, WalkGraph

_ROUNDING = 1e-9  # of a battery, so that one that is exactly enough stays enough


class _Arcs(NamedTuple):
    node: np.ndarray
    target: np.ndarray
    pay: np.ndarray
    time_s: np.ndarray
    levels: np.ndarray


def walk_graph(flights: Flights, layout: Layout, effort: Effort) -> tuple[WalkGraph, sparse.csr_array]:
    """The graph, and what makes up each column of its pay: a slot, the patterns entered and a site's toll."""
    zone, hears, depots = layout.site_zone, layout.groups.hears, flights.swap_s.shape[1]
    overlap = (hears @ hears.T).astype(bool).toarray() | np.eye(hears.shape[0], dtype=bool)
    stops, children = Stops(flights.step_s, zone, effort), hub_tree(flights.step_s)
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
    """Energy is rounded down to levels. A step from a site or a depot takes at least a tick."""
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
    layout: Layout, overlap: np.ndarray, stops: Stops, steps: Steps, row: np.ndarray, depots: int
) -> tuple[_Arcs, sparse.csr_array]:
    """Each node's steps. What a visit earns, and the stop where it ends, depend on what the node knows."""
    zone, slots, first_hub = layout.site_zone, layout.slots, depots + len(stops.site)
    node, step = ranges(np.searchsorted(steps.source, row), np.searchsorted(steps.source, row, "right"))
    here, stay, came_from = (
        np.pad(known, (depots, len(row) - first_hub), constant_values=NO_ZONE)[node]
        for known in (zone[stops.site], stops.stay, stops.came_from)
    )
    to_site = steps.target[step] < len(zone)
    site = np.where(to_site, steps.target[step], 0)
    there = zone[site]
    earlier = np.where(there == here, stay, there == came_from)
    slot = slots.free[there] + 1 + np.minimum(earlier, slots.last_visit[there])
    been = (
        np.where((other != NO_ZONE) & overlap[other, there], other, NO_ZONE) for other in (here, came_from)
    )
    pay, makeup = _pay_columns(layout, site, slot, *been)
    hub = first_hub + steps.target[step] - len(zone)
    target = np.where(to_site, depots + stops.reached(site, earlier, here), hub)
    arcs = node, target, np.where(to_site, pay, 0), steps.time_s[step], steps.levels[step]
    aps_left = earlier < np.bincount(zone, layout.site_aps)[there]
    return _Arcs(*(field[aps_left | ~to_site] for field in arcs)), makeup


def _pay_columns(
    layout: Layout, site: np.ndarray, slot: np.ndarray, here: np.ndarray, came_from: np.ndarray
) -> tuple[np.ndarray, sparse.csr_array]:
    """Visits that earn alike share a column. Column 0 earns nothing."""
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
    """From each stop and start to each depot. Levels count only what is to spare, so any level will do."""
    sites, rows = flights.step_s.shape[1], len(flights.step_s)
    landing = np.flatnonzero((row < sites) | ((row >= flights.first_start) & (row < rows)))
    time_s = _on_the_clock(flights.swap_s, flights.first_start, clock)[row[landing]]
    index, depot = np.nonzero(np.isfinite(time_s))
    return _Arcs(landing[index], depot, np.zeros_like(depot), time_s[index, depot], np.zeros_like(depot))
