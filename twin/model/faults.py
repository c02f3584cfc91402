"""What can go wrong: scripted faults, and how much is left to chance."""

from typing import NamedTuple

from twin.model.wind import Wind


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
