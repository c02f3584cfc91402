"""How fine the bound can afford to be. It goes by sizes and never by the clock, so results repeat.

Any choice of detail gives a true bound.
"""

import math
from typing import NamedTuple

import numpy as np

from planning.restoration.bound.flights import Flights
from planning.restoration.bound.greedy import Outlook
from planning.restoration.bound.layout import Layout

# A unit of work is about a nanosecond. The work allowed rises with the number of sites.
_WORK = (40, 64, 150, 500, 1200), (0.55e9, 1.6e9, 5.2e9, 5.2e9, 12e9)
WORK_FOR_AN_ARC = {1: 3, 32: 14, 64: 19, 128: 30}  # for each tick, by the number of levels

_FEWEST_ROUNDS, _PLANNED_ROUNDS, _MOST_ROUNDS = 80, 160, 320
_FEWEST_TICKS, _TICKS, _MOST_TICKS = 24, 48, 2000
_MOST_PERIODS = 64
_HEAD_START = 0.005  # of the mean: what the bound may lose to steps that are shorter than a tick
_BATTERIES_MATTER = 0.2  # as Outlook.after_swaps
_LONGEST_STAY, _NEIGHBOURS, _MOST_SITES_WITH_NEIGHBOURS = 10, 3, 64
_FEW_STEPS, _MANY_STEPS = 45, 250  # from each site


class Clock(NamedTuple):
    """Tick 0 is at `start_s`. Every UAV gets a head start, as each of its steps takes at least a tick."""

    start_s: float
    head_start_s: float
    tick_s: float
    period_ticks: int  # for how long each price stays the same
    periods: int

    @property
    def ticks(self) -> int:
        return self.periods * self.period_ticks

    @property
    def period_s(self) -> float:
        return self.period_ticks * self.tick_s


class Effort(NamedTuple):
    clock: Clock
    work: float  # for the whole search for prices
    levels: int  # of a battery; with 1, it limits only single steps
    steps: int  # about how many steps between sites and hubs to keep
    longest_stay: np.ndarray  # (zones,), the most visits in a row that a walk counts
    neighbours: int  # from how many of the nearest zones a walk remembers having come


def choose_effort(layout: Layout, fleet: list[Flights], outlook: Outlook) -> Effort | None:
    """The finest detail that leaves enough steps from each site. None where prices could prove nothing."""
    sites = len(layout.site_zone)
    work = float(np.interp(sites, *_WORK))
    few_steps = min(sites, max(_FEW_STEPS, sites / 9))
    # For one round and one kind of aircraft, with some left for the prices.
    walk_work = 0.8 * work / (_PLANNED_ROUNDS * len(fleet))
    ticks_paid_for = walk_work / (sites * WORK_FOR_AN_ARC[1])
    ticks = np.clip(ticks_paid_for / min(sites, _MANY_STEPS), _FEWEST_TICKS, _TICKS)
    most_ticks = np.clip(2 * ticks_paid_for / min(sites, _FEW_STEPS), _TICKS, _MOST_TICKS)
    batteries_matter = outlook.after_swaps >= _BATTERIES_MATTER
    clock = _clock(layout, fleet, outlook, _FEWEST_TICKS if batteries_matter else ticks, most_ticks)
    if clock is None:
        return None
    for levels, longest_stay, neighbours, wanted_steps in _details(layout, batteries_matter, few_steps):
        stops = (longest_stay[layout.site_zone] + neighbours).sum()
        steps = walk_work / (stops * clock.ticks * WORK_FOR_AN_ARC[levels])
        if steps >= min(sites, wanted_steps):
            break
    steps = np.clip(1.3 * few_steps if steps < few_steps and levels > 1 else steps, _FEW_STEPS, _MANY_STEPS)
    rows = sites + fleet[0].swap_s.shape[1]
    return Effort(clock, work, levels, int(steps * rows), longest_stay, neighbours)


def _details(layout: Layout, batteries_matter: bool, few_steps: float) -> list[tuple[int, np.ndarray, int, float]]:
    """From fine to coarse: the levels, the longest stays, the neighbours, and the steps that it must leave."""
    every_stay = layout.slots.last_visit.clip(1, _LONGEST_STAY)
    long_stays, no_stays = np.where(every_stay > 2, every_stay, 1), np.ones_like(every_stay)
    neighbours = _NEIGHBOURS if len(layout.site_zone) <= _MOST_SITES_WITH_NEIGHBOURS else 0
    with_batteries = [
        (128, every_stay, neighbours, _MANY_STEPS),
        (128, long_stays, 0, 2.5 * few_steps),
        (64, long_stays, 0, 0.75 * few_steps),
        (32, no_stays, 0, 0.5 * few_steps),
    ]
    without = [(1, every_stay, neighbours, _MANY_STEPS), (1, long_stays, 0, few_steps), (1, no_stays, 0, 0.0)]
    return with_batteries * batteries_matter + without


def rounds_for(effort: Effort, round_work: float, sites: int) -> int:
    """Of the search for prices. A few sites need few."""
    return int(np.clip(min(effort.work / round_work, _FEWEST_ROUNDS + 5 * sites), _FEWEST_ROUNDS, _MOST_ROUNDS))


def _clock(layout: Layout, fleet: list[Flights], outlook: Outlook, ticks: float, most_ticks: float) -> Clock | None:
    """About so many ticks, or more where steps are short."""
    first_swap_s = min(kind.swap_s[kind.first_start :].min() for kind in fleet)
    first_stop_s = min(kind.step_s[kind.first_start :].min() for kind in fleet)
    first_s = float(min(layout.soonest_s.min(), first_stop_s, first_swap_s))
    span_s = outlook.horizon_s - first_s
    if span_s <= 1e-6 * outlook.horizon_s:
        return None
    shortest_s = np.min([kind.step_s[: kind.first_start].min(axis=0) for kind in fleet], axis=0)
    for tick_s in np.geomspace(span_s / ticks, span_s / most_ticks, 100).tolist():
        head_start_s = float(layout.site_aps @ (tick_s - shortest_s).clip(0))
        if head_start_s <= _HEAD_START * outlook.mean_s:
            break
    if head_start_s >= min(outlook.mean_s, span_s):
        return None
    ticks = math.ceil((span_s + head_start_s) / tick_s)
    period_ticks = math.ceil(ticks / _MOST_PERIODS)
    return Clock(first_s - head_start_s, head_start_s, tick_s, period_ticks, math.ceil(ticks / period_ticks))
