"""The Lagrangian relaxation: any prices give a bound, and a slope along which to better them.

Weights are shares of the weight to restore, so every sum is in seconds of the mean.
"""

from typing import NamedTuple

import numpy as np

from planning.restoration.bound.effort import WORK_FOR_AN_ARC, Effort
from planning.restoration.bound.flights import Flights
from planning.restoration.bound.graph import walk_graph
from planning.restoration.bound.layout import Layout, fill_slots, sort_groups
from planning.restoration.bound.sampling import WALKS, count_visits
from planning.restoration.bound.walks import empty_tables, most_earned

ROUNDING = 1e-9  # relative: far more than a sum of float64 can lose


class Prices(NamedTuple):
    """Each is a share, from 0 to 1, of the most that it may be. None rises from one period to the next."""

    hosting: np.ndarray  # (periods, groups), for each second on an AP
    entry: np.ndarray  # (periods, groups), for each second since a UAV came into its range
    entry_share: np.ndarray  # (1, groups), the most that entry may be; hosting may be the rest of 1
    ceiling: np.ndarray  # (periods, zones), on the pay for a slot, as a share of the first visit's worth
    toll: np.ndarray  # (1, sites), for a visit


class Relaxation:
    def __init__(self, layout: Layout, fleet: list[Flights], weight: float, effort: Effort) -> None:
        self.layout, self.clock = layout, effort.clock
        clock, slots, hears = effort.clock, layout.slots, layout.groups.hears
        self._weight = layout.groups.weight / weight
        ends_s = clock.start_s + clock.period_s * np.arange(1, clock.periods + 1)
        # The share of each period that comes after the group's soonest time.
        self._open = np.clip((ends_s[:, None] - layout.soonest_s) / clock.period_s, 0, 1)
        self._needs_entry = hears.T @ slots.capacity[slots.free] == 0
        self._slot_zone = np.repeat(np.arange(hears.shape[0]), np.diff(slots.ends))
        self._order = np.tile(hears.indices.astype(np.int32), (clock.periods, 1))
        fits = np.minimum(1, slots.capacity[slots.free + 1] / (hears @ slots.demand).clip(1e-200))
        self._most_toll_s = (fits * (hears @ self._weight))[layout.site_zone] * clock.ticks * clock.tick_s / 4
        self._pattern_starts = np.unique(layout.groups.pattern, return_index=True)[1]
        self._walkers = []
        for flights in fleet:
            graph, makeup = walk_graph(flights, layout, effort)
            self._walkers.append(
                (graph, makeup, empty_tables(graph, clock.ticks, makeup.shape[0], effort.levels))
            )

    @property
    def work(self) -> float:
        """Of one evaluation, in the units of `effort`."""
        clock, hears = self.clock, self.layout.groups.hears
        work = clock.periods * (15 * hears.nnz + 60 * hears.shape[1] + 40 * len(self._slot_zone))
        for graph, makeup, tables in self._walkers:
            work += clock.ticks * len(graph.arcs) * WORK_FOR_AN_ARC[tables.levels]
            work += 2 * tables.pay.size + clock.periods * makeup.nnz
            work += 200 * WALKS * np.sqrt(graph.uavs).sum() * len(graph.arcs) / len(graph.ends)
        return float(work)

    def evaluate(self, prices: Prices, tolerance_s: float, seed: int) -> tuple[float, Prices]:
        """The bound at these prices, and how each should move. The other arguments change only the latter."""
        layout, slots, period_s = self.layout, self.layout.slots, self.clock.period_s
        entry_share = np.where(self._needs_entry, prices.entry_share, 0.0)
        hosting, entry = (1 - entry_share) * prices.hosting, entry_share * prices.entry
        wait_s = layout.soonest_s + ((hosting + entry) * self._open).sum(axis=0) * period_s
        restored = soonest_shares(wait_s, self._weight)
        owed_s = (restored * self._weight * wait_s).sum() * (1 - ROUNDING)

        density = hosting * (self._weight / slots.demand)
        sort_groups(slots, density, self._order)
        worth, _ = self._fill(density, np.zeros((len(density), len(slots.capacity))))
        ceiling = (prices.ceiling * worth[:, slots.free + 1])[:, self._slot_zone]
        ceiling[:, slots.free] = 0
        paid, toll_s = np.minimum(worth, ceiling), prices.toll[0] * self._most_toll_s
        earned_s, visits, entries, site_visits = self._walk(
            paid, entry * self._weight, toll_s, tolerance_s, seed
        )
        bound_s = owed_s - (worth - paid).sum() * period_s - earned_s - toll_s @ layout.site_aps

        hosted, unused = self._hosted(density, (worth >= ceiling) & (worth > 0), visits, prices.ceiling)
        unhosted, unentered = restored * self._open - hosted, restored * self._open - entries
        by_share = (prices.entry * unentered - prices.hosting * unhosted).sum(axis=0, keepdims=True) / len(
            entry
        )
        return float(bound_s), Prices(
            unhosted, unentered, by_share, unused, (site_visits - layout.site_aps)[None]
        )

    def _fill(self, density: np.ndarray, uses: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each slot's worth, and how many times over each group is hosted if the slots count so often."""
        worth, hosted = np.zeros(uses.shape), np.zeros(density.shape)
        fill_slots(self.layout.slots, self._order, density, uses, worth, hosted)
        return worth, hosted / self.layout.slots.demand

    def _hosted(
        self, density: np.ndarray, capped: np.ndarray, visits: np.ndarray, ceiling: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """How often the bound counts each group as hosted, and each zone's capped slots that go unused.

        A slot below the ceiling counts once for each visit, and one above it counts once in all.
        """
        free = self.layout.slots.free
        unused, uses = np.where(capped, 1 - visits, 0), np.where(capped, 1, visits)
        unused[:, free], uses[:, free] = 0, 1
        unused = np.add.reduceat(unused, free, axis=1)
        uses[:, free + 1] -= ceiling * unused  # the ceiling moves with the first visit's worth
        return self._fill(density, uses)[1], unused

    def _walk(
        self, for_slot: np.ndarray, for_entry: np.ndarray, toll_s: np.ndarray, tolerance_s: float, seed: int
    ) -> tuple[float, np.ndarray, np.ndarray, np.ndarray]:
        """The most that the UAVs earn, at these rates for each period.

        Also, on good walks, the visits to each slot and the entries so far, and all visits to each site.
        """
        clock = self.clock
        rate = np.hstack([for_slot, np.add.reduceat(for_entry, self._pattern_starts, axis=1)])
        slots, rates = for_slot.shape[1], rate.shape[1]
        part_pay = np.zeros((rates + len(toll_s), clock.periods + 1))
        part_pay[:rates, -2::-1] = (rate.T[:, ::-1] * clock.period_s).cumsum(axis=1)
        part_pay[rates:] = -toll_s[:, None]
        earned_s, counts = 0.0, np.zeros((clock.periods + 1, len(part_pay)))
        for graph, makeup, tables in self._walkers:
            earned_s += most_earned(graph, makeup @ part_pay, tables)
            count_visits(graph, tables, tolerance_s, seed, makeup.indptr, makeup.indices, counts)
        counts = counts.cumsum(axis=0)
        return (
            earned_s,
            counts[:-1, :slots],
            counts[:-1, slots + self.layout.groups.pattern],
            counts[-1, rates:],
        )


def soonest_shares(wait_s: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """How much of each goes into a total weight of 1, if those with the least waits are taken first."""
    order, share = wait_s.argsort(kind="stable"), np.empty(len(weight))
    weight = weight[order]
    share[order] = np.minimum(np.maximum(1 - ROUNDING - (weight.cumsum() - weight), 0) / weight, 1)
    return share
