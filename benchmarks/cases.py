"""The paper's instances as scenarios, with the figures that the restoration benchmarks share."""

from typing import Any

from planning.instances.generator import DEPOTS
from twin.inputs import scenario_from
from twin.model.world import World


def paper_world(
    size: tuple[int, int, int, float], depot: str, seed: int, *, roaming: bool = True, uavs: int = 2
) -> World:
    devices, aps, clusters, tightness = size
    x, y = DEPOTS[depot]
    aircraft = {"speed_m_s": 15, "battery_wh": 526, "reserve": 0.2, "altitude_m": 0}
    scenario: dict[str, Any] = {
        "version": 1,
        "seed": seed,
        "unit_m": 10,
        "generate": {"devices": devices, "aps": aps, "clusters": clusters},
        "radio": {"range_m": 450, "roaming": roaming},
        "depots": [{"id": "base", "x": x, "y": y, "swap_s": 120}],
        "fleet": [{"id": "uav", "count": uavs, "cruise_power_w": 650, "hover_power_w": 750} | aircraft],
        "paper": {"tightness": tightness},
    }
    return scenario_from(scenario).world
