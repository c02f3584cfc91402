"""The Lagrangian relaxation: any prices give a bound, and a slope along which to better them."""

import math
from typing import NamedTuple

import numpy as np

from planning.restoration.bound.flights import Flights
from planning.restoration.bound.kernels import best_loads, best_walks
from planning.restoration.bound.zones import Groups
from planning.restoration.problem import Demand

_PERIODS = 32
_TICKS = 1200
_MOST_TICKS = 6000
_SLACK = 1e-8  # of capacity: above the twin's own, and above 0 so that an AP with no room hosts no demand
_NO_DEMAND = 1e-100


class Prices(NamedTuple):
    """None is negative."""

    online: np.ndarray  # (periods, groups), for a unit of weight online for a second; at most 1
    entry: np.ndarray  # (periods, zones), for each second since a UAV came in from outside the zone
    visit: np.ndarray  # (periods, zones), for each second that a visited AP is on
    toll: np.ndarray  # (sites,), for a visit


class Relaxation:
    """Bounds the weight-seconds offline between `start_s` and about `end_s`."""

    def __init__(
        self,
        demand: Demand,
        groups: Groups,
        zone: np.ndarray,
        site: np.ndarray,
        flights: Flights,
        weight: float,
        start_s: float,
        end_s: float,
    ) -> None:
        self.groups, self.weight = groups, weight
        self.site_aps = np.bincount(site)
        self.site_zone = zone[np.unique(site, return_index=True)[1]]
        self._set_clock(flights, start_s, end_s)
        self._set_zones(demand, zone, start_s)

    def _set_clock(self, flights: Flights, start_s: float, end_s: float) -> None:
        """Rounds every flight down to whole ticks."""
        tick_s = (end_s - start_s) / _TICKS
        shortest_s = flights.step_s.min(initial=np.inf)
        if 0 < shortest_s < 16 * tick_s:
            tick_s = max(shortest_s / 16.001, (end_s - start_s) / _MOST_TICKS)
        self.period_ticks = math.ceil((end_s - start_s) / tick_s / _PERIODS)
        self.period_s = self.period_ticks * tick_s
        never = _PERIODS * self.period_ticks + self.site_aps.sum()
        step = np.minimum(flights.step_s / tick_s, never).astype(np.int64)
        first = np.clip((flights.first_s - start_s) / tick_s, 0, never).astype(np.int64)
        # A step of no ticks has to take one, so every walk gets a head start that makes up for all such.
        head_start = self.site_aps[(step == 0).any(axis=(0, 1))].sum()
        self.walkers = [(np.maximum(own, 1), first[flights.kind == kind]) for kind, own in enumerate(step)]
        tick = np.arange(-head_start, _PERIODS * self.period_ticks)
        ends = self.period_ticks * np.arange(1, _PERIODS + 1)
        # The share of each period that comes after each tick.
        self.after = np.clip((ends[:, None] - tick) / self.period_ticks, 0, 1)
        self._gain = np.empty((2, len(self.site_aps), len(tick)))

    def _set_zones(self, demand: Demand, zone: np.ndarray, start_s: float) -> None:
        capacity = demand.capacity * (1 + _SLACK) + _SLACK
        zones = zone.max() + 1
        ends_s = start_s + self.period_s * np.arange(1, _PERIODS + 1)
        self.free = np.array([np.bincount(zone, capacity * (demand.on_s < end_s), zones) for end_s in ends_s])
        off = np.flatnonzero(demand.on_s > start_s)
        off = off[np.lexsort((-capacity[off], zone[off]))]
        self.capacity, self.capacity_ends = capacity[off], np.searchsorted(zone[off], np.arange(zones + 1))
        self.heard = np.tile(self.groups.hears.indices.astype(np.int64), (_PERIODS, 1))
        self.heard_ends = self.groups.hears.indptr.astype(np.int64)
        self.demand = np.maximum(self.groups.demand, _NO_DEMAND)

    @property
    def work(self) -> float:
        """Roughly the nanoseconds that one evaluation takes, from sizes alone so that results repeat."""
        cells = self._gain[0].size
        walks = sum(cells * (6 + len(step) * (0.2 + 6 / step.min())) for step, _ in self.walkers)
        return float(walks + 40 * self.heard.size + 60 * _PERIODS * len(self.demand))

    def evaluate(self, prices: Prices) -> tuple[float, Prices]:
        """The bound at these prices, and a supergradient. Both count time in periods."""
        owed, wanted = self._cheapest_weight(prices.online)
        bought, online = np.zeros(prices.visit.shape), np.zeros(prices.online.shape)
        hosted = best_loads(
            prices.online * self.groups.weight,
            self.demand,
            self.heard,
            self.heard_ends,
            self.free,
            self.capacity,
            self.capacity_ends,
            prices.entry,
            prices.visit,
            bought,
            online,
        )
        entry_pay, visit_pay = self._pay(prices.entry), self._pay(prices.visit)
        stops, calls = np.zeros((2, *visit_pay.shape)), np.zeros(len(self.site_aps))
        earned = sum(
            best_walks(
                step, first, self.site_zone, entry_pay, visit_pay, prices.toll, self._gain, stops, calls
            )
            for step, first in self.walkers
        )
        ticks = np.flatnonzero(stops[0].any(axis=0))
        visits, entries = np.einsum("pt,kzt->kpz", self.after[:, ticks], stops[:, :, ticks])
        slope = Prices(wanted - online, (bought > 0) - entries, bought - visits, calls - self.site_aps)
        return owed - hosted - earned - float(prices.toll @ self.site_aps), slope

    def _pay(self, price: np.ndarray) -> np.ndarray:
        """(zones, ticks): the price's integral from each tick on."""
        # A matrix product would start threads, which crawl on a busy machine.
        rate = np.repeat(price.T[:, ::-1] / self.period_ticks, self.period_ticks, axis=1)
        pay = np.empty((len(rate), self.after.shape[1]))
        np.cumsum(rate, axis=1, out=pay[:, ::-1][:, : rate.shape[1]])
        pay[:, : -rate.shape[1]] = pay[:, [-rate.shape[1]]]
        return pay

    def _cheapest_weight(self, price: np.ndarray) -> tuple[float, np.ndarray]:
        """The least that the weight to restore is worth, and the share of each group in it."""
        weight = self.groups.weight
        share = np.ones(price.shape)
        if self.weight < weight.sum():
            order = price.argsort(axis=1, kind="stable")
            before = weight[order].cumsum(axis=1) - weight[order]
            np.put_along_axis(share, order, np.clip((self.weight - before) / weight[order], 0, 1), axis=1)
        return float((share * price * weight).sum()), share
