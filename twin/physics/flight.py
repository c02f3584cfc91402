"""What legs and services cost an aircraft, and how far one battery goes."""

import math
from collections.abc import Callable
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from twin.model.aircraft import S_PER_H, Aircraft
from twin.model.wind import Wind
from twin.model.world import Point, World

# Sums in another order differ by rounding; a battery that is exactly enough must stay enough.
SLACK_WH = 1e-7


class Leg(NamedTuple):
    distance_m: float
    time_s: float
    energy_wh: float


class Legs(NamedTuple):
    """Level flight from each row's place to each column's."""

    distance_m: np.ndarray
    time_s: np.ndarray
    energy_wh: np.ndarray


def way(world: World, start: Point, end: Point) -> tuple[Point, ...] | None:
    """The shortest way clear of no-fly zones, with both its ends; None where there is none."""
    return world.airspace.way(start, end) if world.airspace else (start, end)


def straight(aircraft: Aircraft, wind: Wind, start: Point, end: Point) -> Leg:
    time_s = wind.flight_s(end[0] - start[0], end[1] - start[1], aircraft.speed_m_s)
    return Leg(math.dist(start, end), time_s, aircraft.cruise_power_w * time_s / S_PER_H)


def leg(world: World, aircraft: Aircraft, start: Point, end: Point) -> Leg:
    if not world.airspace:
        return straight(aircraft, world.wind, start, end)
    if (points := way(world, start, end)) is None:
        return Leg(math.inf, math.inf, math.inf)
    parts = [straight(aircraft, world.wind, *part) for part in pairwise(points)]
    return Leg(*map(sum, zip(*parts, strict=True)))


def distances_m(world: World, start_xy_m: np.ndarray, end_xy_m: np.ndarray) -> np.ndarray:
    return _totals(world, start_xy_m, end_xy_m, [np.hypot])[0]


def legs(world: World, aircraft: Aircraft, start_xy_m: np.ndarray, end_xy_m: np.ndarray) -> Legs:
    """All inf for an aircraft that the wind grounds."""
    if not aircraft.stands(world.wind.speed_m_s):
        return Legs(*np.full((3, len(start_xy_m), len(end_xy_m)), math.inf))
    if world.wind.speed_m_s:
        timed = partial(world.wind.flights_s, airspeed_m_s=aircraft.speed_m_s)
        distance_m, time_s = _totals(world, start_xy_m, end_xy_m, [np.hypot, timed])
    else:
        distance_m = distances_m(world, start_xy_m, end_xy_m)
        time_s = distance_m / aircraft.speed_m_s
    return Legs(distance_m, time_s, aircraft.cruise_power_w * time_s / S_PER_H)


def _totals(
    world: World, start_xy_m: np.ndarray, end_xy_m: np.ndarray, measures: list[Callable[..., np.ndarray]]
) -> list[np.ndarray]:
    if world.airspace:
        return list(world.airspace.totals(start_xy_m, end_xy_m, measures))
    east_m, north_m = end_xy_m[:, 0] - start_xy_m[:, :1], end_xy_m[:, 1] - start_xy_m[:, 1:]
    return [measure(east_m, north_m) for measure in measures]


def service_wh(world: World, aircraft: Aircraft) -> np.ndarray:
    """For each AP, the hover and the reactivation."""
    return aircraft.hover_power_w * world.aps.service_s / S_PER_H + world.aps.reactivation_wh


def level_wh(aircraft: Aircraft) -> float:
    """What a full battery has for legs and services."""
    return aircraft.usable_wh - aircraft.takeoff_wh - aircraft.landing_wh


def spare_wh(aircraft: Aircraft, charge_wh: float, airborne: bool) -> float:
    """What is left for legs and services."""
    return charge_wh - aircraft.reserve_wh - aircraft.landing_wh - (0.0 if airborne else aircraft.takeoff_wh)
