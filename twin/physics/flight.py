"""The flight model: the time and the energy of a leg and of a service."""

import math
from collections.abc import Callable
from functools import partial
from itertools import pairwise
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from twin.model.aircraft import S_PER_H, Aircraft
from twin.model.wind import Wind
from twin.model.world import Point, World
from twin.physics.wind import can_fly_in, track_time_s, track_times_s
from twin.physics.zones import airspace_at, flight_heights_m, highest_flight_m

if TYPE_CHECKING:
    from twin.physics.airspace import Airspace


class Leg(NamedTuple):
    time_s: float
    energy_wh: float


class Legs(NamedTuple):
    """From each row's place to each column's."""

    time_s: np.ndarray
    energy_wh: np.ndarray


class FlightModel:
    """One aircraft in one wind. Legs are level flight; the climb and the descent are in `aircraft`."""

    def __init__(self, world: World, aircraft: Aircraft, wind: Wind, service_s: np.ndarray) -> None:
        self.world, self.aircraft, self.wind, self.service_s = world, aircraft, wind, service_s
        self.can_fly = can_fly_in(aircraft, wind)
        self._airspace = world.no_fly and airspace_at(world.no_fly, highest_flight_m(world, aircraft))
        self._known_legs: dict[tuple[Point, Point], Leg] = {}
        # A UAV that is caught in a wind at or above its airspeed flies as fast as it can.
        caught = wind.speed_m_s >= aircraft.speed_m_s
        self._airspeed_m_s = aircraft.top_speed_m_s if caught else aircraft.speed_m_s
        self._power_w = aircraft.top_speed_power_w if caught else aircraft.cruise_power_w

    def way(self, start: Point, end: Point) -> tuple[Point, ...] | None:
        """The shortest way clear of no-fly zones, with both its ends; None where there is none."""
        return self._airspace.way(start, end) if self._airspace else (start, end)

    def straight_leg(self, start: Point, end: Point) -> Leg:
        time_s = track_time_s(end[0] - start[0], end[1] - start[1], self._airspeed_m_s, self.wind)
        return Leg(time_s, self._power_w * time_s / S_PER_H)

    def leg(self, start: Point, end: Point) -> Leg:
        """Along the `way`; inf where there is none, or the wind does not allow it."""
        if (leg := self._known_legs.get((start, end))) is None:
            if not self._airspace:
                leg = self.straight_leg(start, end)
            elif points := self.way(start, end):
                leg = Leg(
                    *map(sum, zip(*(self.straight_leg(*part) for part in pairwise(points)), strict=True))
                )
            else:
                leg = Leg(math.inf, math.inf)
            self._known_legs[start, end] = leg
        return leg

    def legs(self, start_xy_m: np.ndarray, end_xy_m: np.ndarray) -> Legs:
        """Many legs at once, for planning. All are inf for an aircraft that cannot fly in this wind."""
        if not self.can_fly:
            time_s = np.full((len(start_xy_m), len(end_xy_m)), math.inf)
        elif self.wind.speed_m_s:
            timed = partial(track_times_s, airspeed_m_s=self._airspeed_m_s, wind=self.wind)
            time_s = _along_ways(self._airspace, start_xy_m, end_xy_m, timed)
        else:
            time_s = _along_ways(self._airspace, start_xy_m, end_xy_m, np.hypot) / self._airspeed_m_s
        return Legs(time_s, self._power_w * time_s / S_PER_H)

    def quickest_legs(self, start_xy_m: np.ndarray, end_xy_m: np.ndarray) -> Legs:
        """As `legs`, but by the quickest way round the zones. No detour takes less time or energy.

        A UAV flies the shortest way, and in wind a longer one can be quicker.
        """
        if not (self._airspace and self.can_fly and self.wind.speed_m_s):
            return self.legs(start_xy_m, end_xy_m)
        # A track's time is its length on a map stretched along the wind, less a term that adds up to the
        # same for every way between two points. So the quickest way is the shortest on that map.
        along = np.array(self.wind.velocity_m_s) / self.wind.speed_m_s
        factor = 1 / math.sqrt(1 - (self.wind.speed_m_s / self._airspeed_m_s) ** 2)
        stretch = np.eye(2) + (factor - 1) * np.outer(along, along)
        timed = partial(track_times_s, airspeed_m_s=self._airspeed_m_s, wind=self.wind)
        time_s = self._airspace.totals(start_xy_m, end_xy_m, timed, stretch)
        return Legs(time_s, self._power_w * time_s / S_PER_H)

    def straight_legs(self, start_xy_m: np.ndarray, end_xy_m: np.ndarray) -> Legs:
        """As `legs`, but as if there were no zones. The aircraft must be able to fly in this wind."""
        east_m, north_m = end_xy_m[:, 0] - start_xy_m[:, :1], end_xy_m[:, 1] - start_xy_m[:, 1:]
        time_s = track_times_s(east_m, north_m, self._airspeed_m_s, self.wind)
        return Legs(time_s, self._power_w * time_s / S_PER_H)

    def hover_wh(self, duration_s: Any) -> Any:
        return self.aircraft.hover_power_w * duration_s / S_PER_H

    def hover_s(self, energy_wh: float) -> float:
        """How long this much energy keeps it in a hover."""
        return energy_wh * S_PER_H / self.aircraft.hover_power_w

    def service_wh(self, ap: int, duration_s: float | None = None) -> float:
        """The hover and the reactivation, for the whole service or for `duration_s` that are left of it."""
        hover_wh = self.hover_wh(self.service_s.item(ap) if duration_s is None else duration_s)
        return hover_wh + self.world.aps.reactivation_wh.item(ap)

    def services_wh(self) -> np.ndarray:
        return self.hover_wh(self.service_s) + self.world.aps.reactivation_wh


def distances_m(world: World, start_xy_m: np.ndarray, end_xy_m: np.ndarray) -> np.ndarray:
    """From each start to each end, round the zones that even the lowest UAV has to avoid."""
    return _along_ways(airspace_at(world.no_fly, flight_heights_m(world)[0]), start_xy_m, end_xy_m, np.hypot)


def _along_ways(
    airspace: "Airspace | None",
    start_xy_m: np.ndarray,
    end_xy_m: np.ndarray,
    measure: Callable[..., np.ndarray],
) -> np.ndarray:
    if airspace:
        return airspace.totals(start_xy_m, end_xy_m, measure)
    return measure(end_xy_m[:, 0] - start_xy_m[:, :1], end_xy_m[:, 1] - start_xy_m[:, 1:])


def point_between(start: Point, end: Point, share: float) -> Point:
    if share == 1:
        return end
    return start[0] + share * (end[0] - start[0]), start[1] + share * (end[1] - start[1])
