"""In wind, the quickest way round the zones is the best that any chain of waypoints can do."""

import numpy as np
import pytest
from scipy.sparse.csgraph import floyd_warshall

from tests.twin.worlds import in_metres, world_of
from twin.physics.flight import FlightModel
from twin.physics.least_legs import least_legs, straight_legs
from twin.physics.zones import airspace_of


@pytest.mark.parametrize("clearance_m", [0, 40])
@pytest.mark.slow
def test_quickest_legs_are_the_best_chains_of_flown_legs(clearance_m):
    rng = np.random.default_rng(clearance_m)
    centres, tips = rng.uniform(500, 2500, (4, 1, 2)), rng.uniform(-800, 800, (4, 3, 2))
    zones = [{"polygon": triangle.tolist()} for triangle in centres + tips]
    wind = {"speed_m_s": 13, "from_deg": 70}
    scenario = in_metres(
        {"a": (-900, 0)}, {"speed_m_s": 15}, wind=wind, no_fly=zones, clearance_m=clearance_m
    )
    scenario["depots"][0] |= {"x": -900, "y": -900}
    world = world_of(scenario)
    model = FlightModel(world, world.uavs[0].aircraft, world.wind, world.aps.service_s)
    airspace = airspace_of(world.no_fly)
    # Some lie inside the zones. The last are just outside the clearance, but still within the walls.
    edge = np.array(airspace.zones[0].buffer(clearance_m * 1.0005).exterior.coords[:40:8])
    points = np.vstack([rng.uniform(0, 3000, (40, 2)), edge])
    every = np.vstack([points, airspace._corners.xy_m])
    chained_s = floyd_warshall(model.legs(every, every).time_s)[: len(points), : len(points)]
    flown, quickest, straight = (
        legs(model, points, points) for legs in (FlightModel.legs, least_legs, straight_legs)
    )
    apart = ~np.eye(len(points), dtype=bool) & ~airspace.forbids(points)[:, None]  # a UAV would leave a zone
    assert quickest.time_s[apart] == pytest.approx(chained_s[apart], abs=1e-3)
    assert quickest.energy_wh == pytest.approx(quickest.time_s * 600 / 3600)
    assert (quickest.time_s < flown.time_s - 1).any()
    assert (straight.time_s <= quickest.time_s + 1e-9).all()
