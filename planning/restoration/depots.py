"""Kernels for one depot's batteries, chargers and pads, which all go first come, first served.

They follow the twin's depot model, and a property test holds the two equal.
"""

import math

import numpy as np

from planning.restoration.state import (
    CHARGING,
    INITIAL_CHARGING,
    INITIAL_SWAPPING,
    NOBODY,
    SWAPPING,
    TourState,
)
from planning.support.jit import inline


@inline
def reset_depot(tours: TourState, index: int) -> None:
    depot, until_s = tours.depots[index], tours.until_s
    depot.stock, depot.waiting, depot.next_swap_s = depot.initial_stock, 0, math.inf
    depot.charging, depot.swapping = depot.initial_charging, depot.initial_swapping
    for job in range(max(depot.charging, depot.swapping)):
        until_s[index, CHARGING, job] = until_s[index, INITIAL_CHARGING, job]
        until_s[index, SWAPPING, job] = until_s[index, INITIAL_SWAPPING, job]


@inline
def has_battery_to_come(tours: TourState, index: int) -> bool:
    depot = tours.depots[index]
    return depot.chargers > 0 or depot.stock > depot.waiting


@inline
def take_used_battery(tours: TourState, index: int, now_s: float, used_wh: float) -> None:
    """Gives a battery to the chargers. It may be ready before an earlier one, and so shorten a wait."""
    depot, until_s = tours.depots[index], tours.until_s[index, CHARGING]
    if depot.chargers:
        start_s = _first_free_s(until_s, depot.charging, depot.chargers, now_s)
        ready_s, job = start_s + max(0.0, used_wh) * depot.charge_s_per_wh, depot.charging
        while job and until_s[job - 1] > ready_s:
            until_s[job], job = until_s[job - 1], job - 1
        until_s[job] = ready_s
        depot.charging += 1
        _time_next_swap(tours, index, now_s)


@inline
def join_line(tours: TourState, index: int, uav: int, now_s: float) -> None:
    depot = tours.depots[index]
    if depot.waiting:
        tours.uavs[depot.last_in_line].next_in_line = uav
    else:
        depot.first_in_line = uav
    depot.last_in_line, depot.waiting, tours.uavs[uav].next_in_line = uav, depot.waiting + 1, NOBODY
    _time_next_swap(tours, index, now_s)


@inline
def swap_first_in_line(tours: TourState, index: int) -> tuple[int, float]:
    """Starts the next swap. Returns the UAV, and when it can leave."""
    depot = tours.depots[index]
    uav, start_s = depot.first_in_line, depot.next_swap_s
    tours.until_s[index, SWAPPING, depot.swapping] = start_s + depot.swap_s
    depot.swapping, depot.stock = depot.swapping + 1, depot.stock - 1
    depot.first_in_line, depot.waiting = tours.uavs[uav].next_in_line, depot.waiting - 1
    _time_next_swap(tours, index, start_s)
    return uav, start_s + depot.swap_s


@inline
def likely_leave_s(tours: TourState, index: int, landing_s: float) -> float:
    """About when a UAV could leave after one more swap; inf where no battery is left for that."""
    depot = tours.depots[index]
    if not has_battery_to_come(tours, index):
        return math.inf
    battery_s = _next_battery_s(tours, index)
    return max(landing_s, battery_s if battery_s < math.inf else 0.0) + depot.swap_s


@inline
def _time_next_swap(tours: TourState, index: int, now_s: float) -> None:
    depot = tours.depots[index]
    battery_s = max(now_s, _next_battery_s(tours, index)) if depot.waiting else math.inf
    depot.next_swap_s = _first_free_s(tours.until_s[index, SWAPPING], depot.swapping, depot.pads, battery_s)


@inline
def _next_battery_s(tours: TourState, index: int) -> float:
    depot = tours.depots[index]
    if depot.stock > 0:
        return 0.0
    return tours.until_s[index, CHARGING, int(-depot.stock)] if -depot.stock < depot.charging else math.inf


@inline
def _first_free_s(until_s: np.ndarray, jobs: int, count: float, now_s: float) -> float:
    """When one of `count` chargers or pads is free."""
    return max(now_s, until_s[jobs - int(count)]) if jobs >= count else now_s
