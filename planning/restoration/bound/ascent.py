"""The search for good prices. Nothing here bears on whether the bound holds, only on how tight it is."""

import numpy as np

from planning.restoration.bound.flights import Flights
from planning.restoration.bound.relaxation import Prices, Relaxation
from planning.restoration.bound.zones import Groups
from planning.support.deadline import Deadline

_STEPS = 600
_FEWEST_STEPS = 100
_WORK = 1e9  # in the units of Relaxation.work
_FIRST_RATE, _LAST_RATE = 0.1, 0.002
_MOMENTUM, _MEMORY = 0.8, 0.98


def horizon_s(
    groups: Groups, zone: np.ndarray, site: np.ndarray, capacity: np.ndarray, flights: Flights, weight: float
) -> float:
    """When a greedy plan has restored the weight. Later times add little to the bound."""
    site_zone = zone[np.unique(site, return_index=True)[1]]
    unvisited = np.bincount(site)
    room = np.bincount(site, capacity) / unvisited
    offline, next_s = np.ones(len(groups.weight)), flights.first_s.copy()
    now_s = np.zeros(len(next_s))
    while len(now_s) and groups.weight @ (1 - offline) < 0.999 * weight:
        asked = (groups.hears @ (offline * groups.demand))[site_zone]
        share = np.minimum(1, (room + 1e-9) / (asked + 1e-9))
        gain = (unvisited > 0) * share * (groups.hears @ (offline * groups.weight))[site_zone]
        rate = gain / (next_s - now_s.min() + 1e-9)
        uav, to = np.unravel_index(rate.argmax(), rate.shape)
        if rate[uav, to] <= 0:
            break
        now_s[uav] = next_s[uav, to]
        next_s[uav] = now_s[uav] + flights.step_s[flights.kind[uav], to]
        unvisited[to] -= 1
        first, last = groups.hears.indptr[site_zone[to] : site_zone[to] + 2]
        offline[groups.hears.indices[first:last]] *= 1 - share[to]
    return float(now_s.max(initial=0.0))


def ascend(relaxation: Relaxation, deadline: Deadline) -> float:
    """The best bound met in a projected ascent with Adam's steps, in weight-seconds."""
    units = _units(relaxation)
    fading = np.linspace(1, 0, len(relaxation.free))[:, None]
    prices = Prices(fading * units.online, 0 * fading * units.entry, fading * units.visit, 0 * units.toll)
    means, squares = ([np.zeros(price.shape) for price in prices] for _ in range(2))
    steps = int(np.clip(_WORK / relaxation.work, _FEWEST_STEPS, _STEPS))
    best = 0.0
    for step, rate in enumerate(np.geomspace(_FIRST_RATE, _LAST_RATE, steps), 1):
        hopeless = best == 0 and step > steps / 2
        if deadline.expired or hopeless:
            break
        value, slopes = relaxation.evaluate(prices)
        best = max(best, value)
        for price, slope, mean, square, unit in zip(prices, slopes, means, squares, units, strict=True):
            mean += (1 - _MOMENTUM) * (slope - mean)
            square += (1 - _MEMORY) * (slope * slope - square)
            price += rate * unit * mean / np.sqrt(square / (1 - _MEMORY**step) + 1e-4)
            np.maximum(price, 0, out=price)
        np.minimum(prices.online, 1, out=prices.online)
    return best * relaxation.period_s


def _units(relaxation: Relaxation) -> Prices:
    """The natural size of each price, from the weight that one AP of a zone can host."""
    groups, ends = relaxation.groups, relaxation.capacity_ends
    largest = np.where(np.diff(ends) > 0, np.append(relaxation.capacity, 0)[ends[:-1]], 0)
    hosted = groups.hears @ groups.weight * np.minimum(1, largest / (groups.hears @ groups.demand + 1e-12))
    return Prices(np.ones(len(groups.weight)), hosted / 2, hosted, hosted[relaxation.site_zone])
