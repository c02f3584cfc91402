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
_WORK = (40, 64, 150, 500, 1200), (0.55e9, 1.8e9, 5.6e9, 5.6e9, 10e9)
_PAIRS_LIKE_A_SITE = 165  # pairs of a zone and a group
_SHARE_FOR_WALKS = 0.75
WORK_FOR_AN_ARC = {1: 3, 32: 14, 64: 19, 128: 30}  # for each tick, by the number of levels

_FEWEST_ROUNDS, _PLANNED_ROUNDS, _MOST_ROUNDS = 80, 160, 320
_FEWEST_TICKS, _TICKS, _MOST_TICKS = 24, 48, 2000
_MOST_PERIODS = 64
_HEAD_START = 0.005  # of the mean: what the bound may lose to steps that are shorter than a tick
_BATTERIES_MATTER, BATTERIES_DECIDE = 0.2, 0.7  # as Outlook.after_swaps
_LONGEST_STAY, _NEIGHBOURS = 10, 3
_FEW_SITES, _FEW_PAIRS = 64, 2000
_FEW_STEPS, _MANY_STEPS = 45, 250  # from each site


class Clock(NamedTuple):
    """Time in ticks from `start_s`. UAVs get a head start, as each of their steps takes at least a tick."""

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


class _Detail(NamedTuple):
    levels: int
    longest_stay: np.ndarray
    neighbours: int
    steps: float  # it is worth having only if the work allows so many from each site


def choose_effort(layout: Layout, fleet: list[Flights], outlook: Outlook) -> Effort | None:
    """The finest detail that the work allows. None where prices could prove nothing."""
    sites, hears = len(layout.site_zone), layout.groups.hears
    work = float(np.interp(max(sites, hears.nnz / _PAIRS_LIKE_A_SITE), *_WORK))
    walk_work = _SHARE_FOR_WALKS * work / (_PLANNED_ROUNDS * len(fleet))  # for one round and one kind
    # Steps to zones that share devices must not go through hubs, or a walk earns those devices twice.
    few_steps = min(sites, max(_FEW_STEPS, sites / 16, 1.5 * (hears @ hears.T).nnz / hears.shape[0]))
    step_ticks = walk_work / (sites * WORK_FOR_AN_ARC[1])
    ticks = np.clip(step_ticks / min(sites, _MANY_STEPS), _FEWEST_TICKS, _TICKS)
    if outlook.after_swaps >= _BATTERIES_MATTER and sites > _FEW_SITES:
        ticks = _FEWEST_TICKS
    clock = _clock(layout, fleet, outlook, ticks, np.clip(2 * step_ticks / few_steps, _TICKS, _MOST_TICKS))
    if clock is None:
        return None
    for detail in _details(layout, outlook, few_steps):
        stops = (detail.longest_stay[layout.site_zone] + detail.neighbours).sum()
        steps = walk_work / (stops * clock.ticks * WORK_FOR_AN_ARC[detail.levels])
        if steps >= detail.steps:
            break
    steps = np.clip(steps, few_steps, max(few_steps, _MANY_STEPS)) * (sites + fleet[0].swap_s.shape[1])
    return Effort(clock, work, detail.levels, int(steps), detail.longest_stay, detail.neighbours)


def _details(layout: Layout, outlook: Outlook, few_steps: float) -> list[_Detail]:
    """The choices of detail, from fine to coarse. Battery levels rank higher the more batteries matter."""
    sites, every_stay = len(layout.site_zone), layout.slots.last_visit.clip(1, _LONGEST_STAY)
    long_stays, no_stays = np.where(every_stay > 2, every_stay, 1), np.ones_like(every_stay)
    is_small = sites <= _FEW_SITES and layout.groups.hears.nnz <= _FEW_PAIRS
    neighbours, all_steps = _NEIGHBOURS if is_small else 0, min(sites, _MANY_STEPS)
    steps = few_steps * float(np.interp(outlook.after_swaps, (_BATTERIES_MATTER, BATTERIES_DECIDE), (3, 0.7)))
    details = []
    if outlook.after_swaps >= _BATTERIES_MATTER:
        details.append(_Detail(128, every_stay, neighbours, all_steps))
        details.append(_Detail(128, long_stays, 0, min(sites, max(1.5 * steps, 1.8 * few_steps))))
        details.append(_Detail(64, long_stays, 0, min(sites, steps)))
    if outlook.after_swaps >= BATTERIES_DECIDE:
        details.append(_Detail(32, no_stays, 0, 0.5 * steps))
    details.append(_Detail(1, every_stay, neighbours, all_steps))
    return [*details, _Detail(1, long_stays, 0, few_steps), _Detail(1, no_stays, 0, 0)]


def most_zones(aps: int, *, batteries_decide: bool) -> int:
    """How many zones the work allows. It allows fewer beside battery levels."""
    return int(np.interp(aps, (1200, 3200), (260, 1000) if batteries_decide else (500, 1400)))


def rounds_for(effort: Effort, round_work: float, sites: int) -> int:
    """How many rounds the search for prices gets. A few sites need few."""
    return int(
        np.clip(min(effort.work / round_work, _FEWEST_ROUNDS + 5 * sites), _FEWEST_ROUNDS, _MOST_ROUNDS)
    )


def _clock(
    layout: Layout, fleet: list[Flights], outlook: Outlook, ticks: float, most_ticks: float
) -> Clock | None:
    """A clock of about so many ticks, or more where steps are short. None if none would prove anything."""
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
