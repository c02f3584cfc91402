"""How fine the bound can afford to be. It goes by sizes and never by the clock, so results repeat.

Any choice of detail gives a true bound.
"""

import math
from typing import NamedTuple

import numpy as np

from planning.restoration.bound.flights import Flights
from planning.restoration.bound.greedy import Outlook
from planning.restoration.bound.layout import Layout

_ROUNDS, _FEWEST_ROUNDS, _ROUNDS_FOR_A_SITE = 220, 120, 10
_TICKS, _FEWEST_TICKS, _MOST_TICKS = 48, 24, 2000
_MOST_PERIODS = 64
_HEAD_START = 0.005  # of the mean: what the bound may lose to steps that are shorter than a tick
_BATTERIES_MATTER = 0.2  # as Outlook.after_swaps
_LONGEST_STAY, _NEIGHBOURS = 10, 3
_FEWEST_STEPS, _MOST_STEPS = 45, 250  # from each site

# Work is counted in arcs of the walk that are weighed for one tick and one level.
_WORK_FOR_A_SITE, _MANY_SITES = 6e6, 250
_WORK_FOR_AN_ARC = {1: 1, 32: 5, 64: 7, 128: 12}  # by the number of levels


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
    rounds: int  # of the search for prices
    levels: int  # of a battery; with 1, it limits only single steps
    steps: int  # about how many steps between sites and hubs to keep
    longest_stay: np.ndarray  # (zones,), the most visits in a row that a walk counts
    neighbours: int  # from how many of the nearest zones a walk remembers having come


def choose_effort(layout: Layout, fleet: list[Flights], outlook: Outlook) -> Effort | None:
    """The finest detail that leaves enough steps from each site. None where prices could prove nothing."""
    sites = len(layout.site_zone)
    work = _WORK_FOR_A_SITE * min(max(sites, 30), math.sqrt(sites * _MANY_SITES) + 30) / len(fleet)
    fewest_steps = min(sites, _FEWEST_STEPS)
    most_ticks = int(np.clip(work / (_FEWEST_ROUNDS * sites * fewest_steps), _TICKS, _MOST_TICKS))
    clock = _clock(layout, fleet, outlook, _TICKS if sites <= 64 else _FEWEST_TICKS, most_ticks)
    if clock is None:
        return None
    for levels, longest_stay, neighbours, least_steps in _details(layout, outlook):
        stops = (longest_stay[layout.site_zone] + neighbours).sum()
        round_steps = work / (stops * clock.ticks * _WORK_FOR_AN_ARC[levels])
        if round_steps >= min(sites, least_steps) * (_FEWEST_ROUNDS if least_steps == _FEWEST_STEPS else _ROUNDS):
            break
    rounds = np.clip(min(round_steps / min(sites, 1.5 * _FEWEST_STEPS), _ROUNDS_FOR_A_SITE * sites), _FEWEST_ROUNDS, _ROUNDS)
    steps = np.clip(round_steps / rounds, fewest_steps, _MOST_STEPS) * (sites + fleet[0].swap_s.shape[1])
    return Effort(clock, int(rounds), levels, int(steps), longest_stay, neighbours)


def _details(layout: Layout, outlook: Outlook) -> list[tuple[int, np.ndarray, int, int]]:
    """From fine to coarse: the levels, the longest stays, the neighbours, and the fewest steps to accept."""
    every_stay = layout.slots.last_visit.clip(1, _LONGEST_STAY)
    long_stays, no_stays = np.where(every_stay > 2, every_stay, 1), np.ones_like(every_stay)
    coarse = [(1, long_stays, 0, _FEWEST_STEPS), (1, no_stays, 0, _FEWEST_STEPS)]
    if outlook.after_swaps < _BATTERIES_MATTER:
        return [(1, every_stay, _NEIGHBOURS, _MOST_STEPS), *coarse]
    fine = [(128, every_stay, _NEIGHBOURS, _MOST_STEPS), (128, long_stays, 0, _MOST_STEPS)]
    return [*fine, (64, long_stays, 0, _FEWEST_STEPS), (32, long_stays, 0, _FEWEST_STEPS), *coarse]


def _clock(layout: Layout, fleet: list[Flights], outlook: Outlook, ticks: int, most_ticks: int) -> Clock | None:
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
