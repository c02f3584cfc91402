"""What legs and services cost an aircraft, and how far one battery goes."""

import math
from typing import NamedTuple

import numpy as np

from twin.world.airframe import S_PER_H, Aircraft
from twin.world.model import Point, World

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


def leg(aircraft: Aircraft, start: Point, end: Point) -> Leg:
    distance_m = math.dist(start, end)
    time_s = distance_m / aircraft.speed_m_s
    return Leg(distance_m, time_s, aircraft.cruise_power_w * time_s / S_PER_H)


def distances_m(start_xy_m: np.ndarray, end_xy_m: np.ndarray) -> np.ndarray:
    return np.hypot(start_xy_m[:, :1] - end_xy_m[:, 0], start_xy_m[:, 1:] - end_xy_m[:, 1])


def legs(aircraft: Aircraft, start_xy_m: np.ndarray, end_xy_m: np.ndarray) -> Legs:
    distance_m = distances_m(start_xy_m, end_xy_m)
    time_s = distance_m / aircraft.speed_m_s
    return Legs(distance_m, time_s, aircraft.cruise_power_w * time_s / S_PER_H)


def service_wh(world: World, aircraft: Aircraft) -> np.ndarray:
    """For each AP, the hover and the reactivation."""
    return aircraft.hover_power_w * world.aps.service_s / S_PER_H + world.aps.reactivation_wh


def level_wh(aircraft: Aircraft) -> float:
    """What a full battery has for legs and services."""
    return aircraft.usable_wh - aircraft.takeoff_wh - aircraft.landing_wh


def within_reach(world: World, aircraft: Aircraft, depots: list[int]) -> np.ndarray:
    """Which APs one battery can serve, on a sortie that starts and lands at any of these depots."""
    depot_xy_m = world.depots.xy_m[depots]
    out_wh = legs(aircraft, depot_xy_m, world.aps.xy_m).energy_wh.min(axis=0)
    back_wh = legs(aircraft, world.aps.xy_m, depot_xy_m).energy_wh.min(axis=1)
    return out_wh + service_wh(world, aircraft) + back_wh <= level_wh(aircraft) + SLACK_WH


def depots_within_reach(world: World, aircraft: Aircraft, depot: int) -> list[int]:
    """Where it can get to from a depot, with a fresh battery at each."""
    one_hop = legs(aircraft, world.depots.xy_m, world.depots.xy_m).energy_wh <= level_wh(aircraft) + SLACK_WH
    reached = np.arange(len(world.depots)) == depot
    while (further := one_hop[reached].any(axis=0) & ~reached).any():
        reached |= further
    return np.flatnonzero(reached).tolist()


def reachable_aps(world: World) -> np.ndarray:
    """Which APs some UAV could serve under some plan."""
    reachable = np.zeros(len(world.aps), bool)
    for aircraft, depot in {(uav.aircraft, uav.depot) for uav in world.uavs}:
        reachable |= within_reach(world, aircraft, depots_within_reach(world, aircraft, depot))
    return reachable
