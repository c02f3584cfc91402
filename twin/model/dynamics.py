"""How each autopilot flies a mission. docs/aircraft.md says where each figure comes from."""

import math
from typing import NamedTuple


class Step(NamedTuple):
    """A part of a climb or a descent, over which the height changes evenly."""

    height_m: float
    time_s: float


class Dynamics(NamedTuple):
    acceleration_m_s2: float
    jerk_m_s3: float
    lag_s: float  # beyond those two: for each ramp where it blends legs, or else for each leg
    radius_m: float  # within which a waypoint counts as reached, unless there are fences
    blends_legs: bool  # it begins a track while it ends the last. Or else it brakes to a speed for the turn
    whole_holds: bool  # it holds for whole seconds, and for one at least
    spin_up_s: float
    climb_m_s2: tuple[float, float]  # speeding up, and braking
    descent_m_s2: float
    slow_below_m: float
    landing_m_s: float
    overshoot_s: float = 0.0  # it goes on at the full rate of descent for so long, below that height
    settling: Step = Step(0.0, 0.0)  # the slow end of a climb
    fastest_m_s: float = math.inf  # over the ground, where its files can command no more

    def acceleration(self, given_m_s2: float) -> float:
        return given_m_s2 if given_m_s2 < math.inf else self.acceleration_m_s2

    def climb(self, height_m: float, rate_m_s: float) -> list[Step]:
        """From the start of the mission to the top of the climb."""
        slow_m = min(height_m, self.settling.height_m)
        steps = [Step(0.0, self.spin_up_s), *_rest_to_rest(height_m - slow_m, rate_m_s, *self.climb_m_s2)]
        if self.settling.height_m:
            slow_s = max(slow_m / rate_m_s, self.settling.time_s * slow_m / self.settling.height_m)
            steps.append(Step(slow_m, slow_s))
        return steps

    def descent(self, height_m: float, rate_m_s: float) -> list[Step]:
        """Down to the ground."""
        slow_m = min(height_m, max(0.0, self.slow_below_m - self.overshoot_s * rate_m_s))
        fast = _rest_to_rest(height_m - slow_m, rate_m_s, self.descent_m_s2, self.descent_m_s2)
        return [*fast, Step(slow_m, slow_m / min(rate_m_s, self.landing_m_s))]

    def vertical_s(self, up_m: float, rate_m_s: float) -> float:
        """Straight up or down, from one hover to another."""
        ramps = self.climb_m_s2 if up_m > 0 else (self.descent_m_s2, self.descent_m_s2)
        return sum(step.time_s for step in _rest_to_rest(abs(up_m), rate_m_s, *ramps))


def _rest_to_rest(height_m: float, rate_m_s: float, speeding_m_s2: float, braking_m_s2: float) -> list[Step]:
    """Two steps to speed up, one at the full rate, and two to brake."""
    peak_m_s = min(rate_m_s, math.sqrt(2 * height_m / (1 / speeding_m_s2 + 1 / braking_m_s2)))
    first_s, last_s = peak_m_s / speeding_m_s2 / 2, peak_m_s / braking_m_s2 / 2
    steady_m = max(0.0, height_m - peak_m_s * (first_s + last_s))
    return [
        Step(peak_m_s * first_s / 4, first_s),
        Step(peak_m_s * first_s * 3 / 4, first_s),
        Step(steady_m, steady_m / rate_m_s),
        Step(peak_m_s * last_s * 3 / 4, last_s),
        Step(peak_m_s * last_s / 4, last_s),
    ]


DYNAMICS = {
    "ardupilot": Dynamics(
        acceleration_m_s2=2.5,  # WPNAV_ACCEL
        jerk_m_s3=1.0,  # WPNAV_JERK
        lag_s=0.5,  # fitted; ATC_INPUT_TC accounts for 0.3
        radius_m=2.0,  # WPNAV_RADIUS
        blends_legs=True,
        whole_holds=True,
        spin_up_s=1.2,  # fitted
        climb_m_s2=(1.0, 0.55),  # WPNAV_ACCEL_Z. It brakes at half of that, and goes on a little early
        descent_m_s2=1.0,  # WPNAV_ACCEL_Z
        slow_below_m=10.0,  # LAND_ALT_LOW
        landing_m_s=0.5,  # LAND_SPEED
    ),
    "px4": Dynamics(
        acceleration_m_s2=3.0,  # MPC_ACC_HOR
        jerk_m_s3=4.0,  # MPC_JERK_AUTO
        lag_s=0.9,  # fitted
        radius_m=10.0,  # NAV_ACC_RAD
        blends_legs=False,
        whole_holds=False,
        spin_up_s=2.2,  # fitted
        climb_m_s2=(2.0, 3.0),  # fitted
        descent_m_s2=3.0,  # MPC_ACC_DOWN_MAX
        slow_below_m=11.5,  # fitted with the overshoot. It slows between MPC_LAND_ALT1 and MPC_LAND_ALT2
        landing_m_s=0.7,  # MPC_LAND_SPEED
        overshoot_s=1.3,
        settling=Step(3.0, 3.3),  # fitted
    ),
    "dji": Dynamics(  # all assumed
        acceleration_m_s2=2.0,
        jerk_m_s3=2.0,
        lag_s=0.0,
        radius_m=1.0,
        blends_legs=True,
        whole_holds=False,
        spin_up_s=5.0,
        climb_m_s2=(2.0, 2.0),
        descent_m_s2=2.0,
        slow_below_m=5.0,
        landing_m_s=0.5,
        fastest_m_s=15.0,
    ),
}
