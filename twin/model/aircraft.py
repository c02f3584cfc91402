"""The figures of one aircraft, as it is set up for a mission."""

import math
from dataclasses import dataclass, replace
from typing import Any

from twin.model.dynamics import DYNAMICS, Dynamics

S_PER_H = 3600.0
USUAL_ALTITUDE_M = 60.0
_POWERS = ("cruise_power_w", "hover_power_w", "top_speed_power_w", "descent_power_w")
_POWERS_AND_ENERGIES = (*_POWERS, "takeoff_wh", "landing_wh", "lift_wh_per_m")


@dataclass(frozen=True)
class PowerCurve:
    """Rotary-wing power in level flight (Zeng, Xu and Zhang, 2019), at airspeed V:

    blade_w (1 + 3 V^2 / U^2) + induced_w sqrt(sqrt(1 + V^4 / 4 v0^4) - V^2 / 2 v0^2) + drag_kg_m V^3
    """

    blade_w: float
    induced_w: float
    drag_kg_m: float
    induced_m_s: float  # v0, the speed of the air through the rotors in a hover
    tip_m_s: float = 120.0  # U

    def power_w(self, airspeed_m_s: Any) -> Any:
        """For a number or an array."""
        half_ratio = airspeed_m_s**2 / (2 * self.induced_m_s**2)
        return (
            self.blade_w * (1 + 3 * airspeed_m_s**2 / self.tip_m_s**2)
            + self.induced_w * ((1 + half_ratio**2) ** 0.5 - half_ratio) ** 0.5
            + self.drag_kg_m * airspeed_m_s**3
        )

    def heavier(self, mass_ratio: float) -> "PowerCurve":
        """Momentum theory: only the induced part depends on weight."""
        return replace(
            self, induced_w=self.induced_w * mass_ratio**1.5, induced_m_s=self.induced_m_s * mass_ratio**0.5
        )

    def times(self, factor: float) -> "PowerCurve":
        terms = factor * self.blade_w, factor * self.induced_w, factor * self.drag_kg_m
        return PowerCurve(*terms, self.induced_m_s, self.tip_m_s)


@dataclass(frozen=True)
class Aircraft:
    """An airframe at one airspeed, altitude and payload: all that a flight needs to know."""

    speed_m_s: float
    altitude_m: float
    battery_wh: float
    reserve: float
    cruise_power_w: float
    hover_power_w: float
    top_speed_m_s: float  # `speed_m_s` where the airframe states none
    top_speed_power_w: float
    takeoff_s: float = 0.0  # the climb, with its autopilot's spin-up or else half of the sortie's overhead
    takeoff_wh: float = 0.0
    landing_s: float = 0.0  # the descent, likewise
    landing_wh: float = 0.0
    wind_limit_m_s: float = math.inf
    climb_m_s: float = math.inf
    descent_m_s: float = math.inf
    descent_power_w: float = 0.0
    lift_wh_per_m: float = 0.0  # 0 where the mass is not known
    curve: PowerCurve | None = None  # for airspeeds below `speed_m_s`; None where the power is a constant
    max_ground_speed_m_s: float = math.inf
    acceleration_m_s2: float = math.inf
    payload_kg: float = 0.0
    max_payload_kg: float = math.inf
    preset: str = ""  # its name, if the airframe is one
    autopilot: str = ""  # px4, ardupilot or dji, where the twin flies as that one does
    margin: float = 0.0  # what planners leave above the reserve, as a share of each flight's energy

    @property
    def reserve_wh(self) -> float:
        return self.reserve * self.battery_wh

    @property
    def usable_wh(self) -> float:
        return self.battery_wh - self.reserve_wh

    @property
    def dynamics(self) -> Dynamics | None:
        return DYNAMICS.get(self.autopilot)

    def vertical_cost(self, up_m: float) -> tuple[float, float]:
        """The time and the energy of flying straight up, or with a negative figure down."""
        if up_m >= 0:
            time_s = up_m / self.climb_m_s
            return time_s, self.hover_power_w * time_s / S_PER_H + self.lift_wh_per_m * up_m
        time_s = -up_m / self.descent_m_s
        return time_s, self.descent_power_w * time_s / S_PER_H

    def level_change_cost(self, up_m: float) -> tuple[float, float]:
        """As `vertical_cost`, but from one hover to another."""
        time_s, energy_wh = self.vertical_cost(up_m)
        if not (dynamics := self.dynamics):
            return time_s, energy_wh
        whole_s = dynamics.vertical_s(up_m, self.climb_m_s if up_m > 0 else self.descent_m_s)
        return whole_s, energy_wh + self.hover_power_w * (whole_s - time_s) / S_PER_H

    def higher_cost(self, up_m: float, altitude_m: float | None = None) -> tuple[float, float]:
        """What a flight this far above its altitude adds to the climb or, if negative, to the descent."""
        time_s, energy_wh = self.vertical_cost(up_m)
        if not (up_m and (dynamics := self.dynamics)):
            return time_s, energy_wh
        shape, rate_m_s = (
            (dynamics.climb, self.climb_m_s) if up_m > 0 else (dynamics.descent, self.descent_m_s)
        )
        low_m = self.altitude_m if altitude_m is None else altitude_m
        low_s, high_s = (
            sum(step.time_s for step in shape(at_m, rate_m_s)) for at_m in (low_m, low_m + abs(up_m))
        )
        power_w = self.hover_power_w if up_m > 0 else self.descent_power_w
        return high_s - low_s, energy_wh + power_w * (high_s - low_s - time_s) / S_PER_H

    def at_altitude(self, altitude_m: float | None) -> "Aircraft":
        """The same aircraft, with the climb to another height and the descent from it."""
        if altitude_m is None or altitude_m == self.altitude_m:
            return self
        change_m = altitude_m - self.altitude_m
        sign = math.copysign(1, change_m)
        lower_m = min(altitude_m, self.altitude_m)
        up_s, up_wh = self.higher_cost(abs(change_m), lower_m)
        down_s, down_wh = self.higher_cost(-abs(change_m), lower_m)
        return replace(
            self,
            altitude_m=altitude_m,
            takeoff_s=max(0.0, self.takeoff_s + sign * up_s),
            takeoff_wh=max(0.0, self.takeoff_wh + sign * up_wh),
            landing_s=max(0.0, self.landing_s + sign * down_s),
            landing_wh=max(0.0, self.landing_wh + sign * down_wh),
        )

    def with_power_factor(self, factor: float) -> "Aircraft":
        """The same aircraft with every power multiplied."""
        if factor == 1:
            return self
        scaled: dict[str, Any] = {key: factor * getattr(self, key) for key in _POWERS_AND_ENERGIES}
        scaled["curve"] = self.curve and self.curve.times(factor)
        return Aircraft(**vars(self) | scaled)
