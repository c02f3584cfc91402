"""What an aircraft draws in each part of a flight."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from twin.model.aircraft import S_PER_H, Aircraft, PowerCurve
from twin.model.dynamics import DYNAMICS

GRAVITY_M_S2 = 9.81
AIR_DENSITY_KG_M3 = 1.225


def induced_speed_m_s(mass_kg: float, rotor_m: float) -> float:
    """v0 of a quadcopter whose rotors have this diameter."""
    disc_m2 = math.pi * rotor_m**2  # four discs, each of pi (d / 2)^2
    return math.sqrt(mass_kg * GRAVITY_M_S2 / (2 * AIR_DENSITY_KG_M3 * disc_m2))


def curve_from_endurance(hover_w: float, least_w: float, least_m_s: float, induced_m_s: float) -> PowerCurve:
    """The one curve that hovers on `hover_w` and has its minimum, `least_w`, at `least_m_s`."""
    terms = [PowerCurve(blade, induced, drag, induced_m_s) for blade, induced, drag in np.eye(3)]
    conditions = [
        [term.power_w(0) for term in terms],
        [term.power_w(least_m_s) for term in terms],
        [term.power_w(least_m_s + 1e-3) - term.power_w(least_m_s - 1e-3) for term in terms],
    ]
    blade_w, induced_w, drag_kg_m = np.linalg.solve(conditions, [hover_w, least_w, 0]).tolist()
    return PowerCurve(blade_w, induced_w, drag_kg_m, induced_m_s)


@dataclass(frozen=True)
class Airframe:
    """A type of aircraft. A constant power, where given, overrides the curve."""

    battery_wh: float
    speed_m_s: float
    curve: PowerCurve | None = None
    cruise_power_w: float | None = None
    hover_power_w: float | None = None
    mass_kg: float = 0.0  # with batteries and no payload; 0 where unknown
    climb_m_s: float = 5.0
    descent_m_s: float = 3.0
    overhead_s: float = 0.0  # for each sortie
    overhead_wh: float = 0.0
    top_speed_m_s: float = math.inf
    wind_limit_m_s: float = math.inf
    max_ground_speed_m_s: float = math.inf
    acceleration_m_s2: float = math.inf
    max_payload_kg: float = math.inf
    preset: str = ""
    autopilot: str = ""
    margin: float = 0.0
    # What only measured flights can tell:
    overhead_s_per_m_s: float = 0.0  # a faster aircraft loses more to speeding up and braking
    overhead_wh_per_m_s: float = 0.0
    overhead_wh_per_kg: float = 0.0  # of payload
    descent_power_share: float = 1.0  # of the hover power
    power_share_per_kg: float | None = None  # what payload adds to every power; None: momentum theory
    measured_speeds_m_s: tuple[float, float] | None = None  # the least and the most
    measured_payloads_kg: tuple[float, float] | None = None

    def flown(self, altitude_m: float, reserve: float, payload_kg: float = 0.0) -> Aircraft:
        hover_w = self.hover_power_w or self._loaded_curve(payload_kg).power_w(0.0)
        overhead_s = self.overhead_s + self.overhead_s_per_m_s * self.speed_m_s
        overhead_wh = (
            self.overhead_wh
            + self.overhead_wh_per_m_s * self.speed_m_s
            + self.overhead_wh_per_kg * payload_kg
        )
        spin_up_s, acceleration, fastest_m_s = 0.0, self.acceleration_m_s2, self.max_ground_speed_m_s
        if dynamics := DYNAMICS.get(self.autopilot):
            # The overhead stands for what the autopilot does. Only energy beyond a hover for that time stays.
            overhead_s, overhead_wh = 0.0, max(0.0, overhead_wh - hover_w * overhead_s / S_PER_H)
            spin_up_s, acceleration = dynamics.spin_up_s, dynamics.acceleration(acceleration)
            fastest_m_s = min(fastest_m_s, dynamics.fastest_m_s)
        top_m_s = self.top_speed_m_s if self.top_speed_m_s < math.inf else self.speed_m_s
        return Aircraft(
            speed_m_s=self.speed_m_s,
            altitude_m=0.0,
            battery_wh=self.battery_wh,
            reserve=reserve,
            cruise_power_w=self.cruise_power_w or self._loaded_curve(payload_kg).power_w(self.speed_m_s),
            hover_power_w=hover_w,
            top_speed_m_s=top_m_s,
            top_speed_power_w=self.cruise_power_w or self._loaded_curve(payload_kg).power_w(top_m_s),
            takeoff_s=overhead_s / 2 + spin_up_s,
            takeoff_wh=overhead_wh / 2 + hover_w * spin_up_s / S_PER_H,
            landing_s=overhead_s / 2,
            landing_wh=overhead_wh / 2,
            wind_limit_m_s=self.wind_limit_m_s,
            climb_m_s=self.climb_m_s,
            descent_m_s=self.descent_m_s,
            descent_power_w=self.descent_power_share * hover_w,
            lift_wh_per_m=(self.mass_kg + payload_kg) * GRAVITY_M_S2 / S_PER_H,
            curve=None if self.cruise_power_w else self._loaded_curve(payload_kg),
            max_ground_speed_m_s=fastest_m_s,
            acceleration_m_s2=acceleration,
            payload_kg=payload_kg,
            max_payload_kg=self.max_payload_kg,
            preset=self.preset,
            autopilot=self.autopilot,
            margin=self.margin,
        ).at_altitude(altitude_m)

    def overridden(self, **figures: Any) -> "Airframe":
        """An overhead that is given is the whole of it, at any speed and payload."""
        if "overhead_s" in figures:
            figures |= {"overhead_s_per_m_s": 0.0}
        if "overhead_wh" in figures:
            figures |= {"overhead_wh_per_m_s": 0.0, "overhead_wh_per_kg": 0.0}
        return replace(self, **figures)

    def unmeasured(self, speed_m_s: float, payload_kg: float) -> dict[str, str]:
        """For each of the two that lies outside what was measured, a sentence that says so."""
        asked = {
            "speed_m_s": (speed_m_s, self.measured_speeds_m_s, "m/s"),
            "payload_kg": (payload_kg, self.measured_payloads_kg, "kg"),
        }
        return {
            key: f"{value:g} {unit} is outside the {span[0]:g} to {span[1]:g} {unit} that the airframe was "
            "measured at, so its energy is an extrapolation."
            for key, (value, span, unit) in asked.items()
            if span and not span[0] <= value <= span[1]
        }

    def _loaded_curve(self, payload_kg: float) -> PowerCurve:
        assert self.curve is not None, "an airframe has a curve or both constant powers"
        if self.power_share_per_kg is not None:
            return self.curve.times(1 + self.power_share_per_kg * payload_kg)
        return self.curve.heavier(1 + payload_kg / self.mass_kg)
