"""A world, with the settings of its runs: what goes wrong in them, and what is done about it."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

from twin.model.world import Uav, Wind, World


class Fault(NamedTuple):
    """A scripted fault. Exactly one of `uav_lost`, `ap_dead` and `wind` is set."""

    at_s: float
    uav_lost: int | None = None
    ap_dead: int | None = None
    wind: Wind | None = None


class Uncertainty(NamedTuple):
    service_cv: float = 0.0
    power_cv: float = 0.0
    wind_sd_m_s: float = 0.0
    wind_sd_deg: float = 0.0
    dead_ap_chance: float = 0.0
    uav_losses_per_hour: float = 0.0  # for each hour that a UAV is in the air


CERTAIN = Uncertainty()


@dataclass(frozen=True, eq=False, repr=False)
class Scenario(World):
    """What `twin.load` returns. The physics and the planners take it as a plain `World`."""

    faults: tuple[Fault, ...] = ()
    uncertainty: Uncertainty = CERTAIN
    replan: bool = True
    replan_with: str | None = None  # the planner for every replan; None: each plan's own
    autopilot: str = "px4"  # what the mission files are for, where a group names none
    warnings: tuple[str, ...] = ()  # given when it was read

    def autopilot_of(self, uav: Uav) -> str:
        """What this UAV's mission files are for."""
        return uav.aircraft.autopilot or self.autopilot

    @cached_property
    def as_forecast(self) -> "Scenario":
        """Without the faults to come, as planners are shown it."""
        return replace(self, faults=(), uncertainty=CERTAIN) if self.faults or any(self.uncertainty) else self
