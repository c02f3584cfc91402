"""A quick plan, which tells how long the mission lasts and whether batteries matter. No proof rests on it."""

from typing import NamedTuple

import numpy as np

from planning.restoration.bound.flights import Flights
from planning.restoration.bound.layout import Layout
from planning.support.deadline import Deadline

_ENOUGH = 0.998  # of the weight
# The share of the mean that may lie past the horizon. With many zones, good plans end long before this one.
_TAIL = (20, 100), (0.002, 0.04)


class Outlook(NamedTuple):
    mean_s: float
    horizon_s: float  # later times add little to the mean
    stops: int
    step_s: float  # about how long a UAV takes for each stop
    after_swaps: float  # the share of the mean that comes from stops after a battery swap


def greedy_outlook(layout: Layout, fleet: list[Flights], weight: float, deadline: Deadline) -> Outlook | None:
    """Figures of a greedy plan; None where nobody has to wait for a UAV, or time runs out."""
    uavs = [
        _GreedyUav(flights, flights.first_start + start)
        for flights in fleet
        for start in np.repeat(np.arange(len(flights.uavs)), flights.uavs).tolist()
    ]
    stops = sorted(_greedy_stops(layout, uavs, weight, deadline))
    if deadline.expired or not stops or not stops[-1][0]:
        return None
    on_s, share, swapped = np.array(stops).T
    mean_s = float(share @ on_s)
    tail_s = (share * on_s)[::-1].cumsum()[::-1] - share[::-1].cumsum()[::-1] * on_s
    horizon_s = np.interp(-np.interp(len(layout.slots.free), *_TAIL) * mean_s, -tail_s, on_s)
    step_s = 2 * on_s.mean() * min(1, len(uavs) / len(stops))
    return Outlook(
        mean_s, float(horizon_s), len(stops), step_s, float((share * on_s)[swapped > 0].sum() / mean_s)
    )


class _GreedyUav:
    """A UAV of the greedy plan. It swaps only when it must, at the depot where that is done soonest."""

    def __init__(self, flights: Flights, row: int) -> None:
        self.flights, self.now_s, self.has_swapped = flights, 0.0, False
        self._look_ahead(row, 0.0)

    def visit(self, site: int) -> None:
        self.now_s, self.has_swapped = self.next_s[site], self.has_swapped or bool(self._swaps[site])
        self._look_ahead(site, self._drained[site])

    def _look_ahead(self, row: int, drained: float) -> None:
        step_s, drain, swap_s, _ = self.flights
        depot = int(swap_s[row].argmin())
        fresh = step_s.shape[1] + depot
        self._swaps = drained + drain[row] > 1
        self._drained = np.where(self._swaps, drain[fresh], drained + drain[row])
        self.next_s = self.now_s + np.where(self._swaps, swap_s[row, depot] + step_s[fresh], step_s[row])


def _greedy_stops(
    layout: Layout, uavs: list[_GreedyUav], weight: float, deadline: Deadline
) -> list[tuple[float, float, bool]]:
    """Each stop's time, its share of the weight, and whether a swap came before.

    The next stop is always the one that restores the most weight for its time.
    """
    zone, slots, groups, hears = layout.site_zone, layout.slots, layout.groups, layout.groups.hears
    offline, unvisited = np.ones(len(groups.weight)), layout.site_aps.copy()

    def hosted_share(slot: np.ndarray) -> np.ndarray:
        return np.minimum(1, slots.capacity[slot] / (hears @ (offline * slots.demand)).clip(1e-200))

    def host(where: int, share: float) -> None:
        offline[hears.indices[hears.indptr[where] : hears.indptr[where + 1]]] *= 1 - share

    for where in np.flatnonzero(slots.capacity[slots.free]).tolist():
        host(where, hosted_share(slots.free)[where])
    next_slot, stops = slots.free + 1, []
    next_s, now_s = np.array([uav.next_s for uav in uavs]), np.zeros(len(uavs))
    while groups.weight @ (1 - offline) < _ENOUGH * weight and not deadline.expired:
        share = hosted_share(np.minimum(next_slot, slots.ends[1:] - 1))
        gain = np.where(unvisited, (share * (hears @ (offline * groups.weight)))[zone] / weight, 0.0)
        rate = np.where(gain > 1e-6, gain, 0) / (next_s - now_s.min() + 1e-9)
        number, site = divmod(int(rate.argmax()), len(zone))
        if rate[number, site] <= 0:
            break
        uav = uavs[number]
        uav.visit(site)
        now_s[number], next_s[number] = uav.now_s, uav.next_s
        host(zone[site], share[zone[site]])
        next_slot[zone[site]] += 1
        unvisited[site] -= 1
        stops.append((uav.now_s, gain[site], uav.has_swapped))
    return stops
