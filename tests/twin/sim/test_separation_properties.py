"""Under any faults, UAVs keep apart, clear of the ground, under the ceiling, and above their reserve."""

from itertools import pairwise

import numpy as np
import pytest

from tests.twin.flown import draw_run, flights_of, ground_under, level_flight, sampled_conflicts, write_hills
from tests.twin.worlds import ap, device, in_metres, random_plan, stormy_scenario, wind_at, world_of
from twin.model.timeline import Timeline
from twin.planners.interface import SearchBudget
from twin.sim.mission import simulate
from twin.study.compare import compare
from twin.study.conflicts import conflicts

PLANNERS = ("fastest", "paper", "finish", "shortest")


def crowded_scenario(seed, hills):
    """Up to ten UAVs among close APs, some of them over a depot, and often with one height for all."""
    rng, scenario = np.random.default_rng([seed, 1]), stormy_scenario(seed)

    def pick(*options):
        return options[rng.integers(len(options))]

    for number in range(12):
        near = pick(*scenario["aps"], *scenario["depots"])
        spot = np.add([near["x"], near["y"]], pick(0, 0.2, 3) * rng.normal(size=2)).clip(-25, 25).tolist()
        scenario["aps"].append(ap(f"b{number}", *spot, 100, service_s=pick(0, 20, 60)))
        scenario["devices"].append(device(f"e{number}", *spot))
    for group in scenario["fleet"]:
        group |= {"count": int(rng.integers(2, 6)), "altitude_m": pick(40, 60, 60), "overhead_s": pick(0, 20)}
        group |= {"acceleration_m_s2": pick(None, None, 2), "max_ground_speed_m_s": pick(None, None, 15)}
    scenario |= {
        "separation": pick({}, {}, {"horizontal_m": 100, "vertical_m": 15}),
        "ceiling_m": pick(None, 60, 75),
    }
    return scenario | ({"terrain": str(hills)} if seed % 3 == 1 else {})


def check_mission(world, events, hills):
    flights = flights_of(events)
    assert conflicts(Timeline(events), world.separation) == []
    assert sampled_conflicts(flights, *world.separation, step_s=0.2) == 0
    for _, rows in flights:
        for (before_s, *before), (after_s, *after) in pairwise(rows):
            assert -3 * (after_s - before_s) - 1e-6 <= after[2] - before[2] <= 5 * (after_s - before_s) + 1e-6
    x_m, y_m, z_m = level_flight(events, 5).T
    above_m = z_m - (ground_under(hills, x_m / 100, y_m / 100) if world.terrain else 0)
    assert above_m.min(initial=30) >= 30 - 2e-3
    assert above_m.max(initial=0) <= (world.ceiling_m or 120) + 2e-3
    # Only a change of wind may cost the reserve, or keep a UAV from landing.
    if not any(event.kind == "wind" and event.time_s for event in events):
        assert min(event.charge for event in events if event.charge is not None) >= 0.2 - 1e-6
        assert not any("empty battery" in event.detail for event in events)


@pytest.fixture(scope="module")
def hills(tmp_path_factory):
    return write_hills(tmp_path_factory.mktemp("terrain") / "hills.tif")


@pytest.mark.parametrize("seed", [*range(24), 233, 278, 325, 536])
@pytest.mark.slow
def test_with_faults(seed, hills):
    world = world_of(crowded_scenario(seed, hills))
    candidates = [PLANNERS[seed % 4], random_plan(world, seed)]
    for outcome in compare(world, candidates, SearchBudget("highs", None, 100)):
        check_mission(world, outcome.events, hills)
        check_mission(world, simulate(world, outcome.plan, draw_run(world, seed), outcome.replanner), hills)


@pytest.mark.parametrize("seed", range(16))
def test_a_change_of_wind_while_uavs_climb_one_above_another(seed, hills):
    rng = np.random.default_rng(seed)
    spots = {f"a{n}": (rng.normal(size=2) * (10, 50, 200, 200, 300)[n]).tolist() for n in range(5)}
    scenario = in_metres(spots, {"count": 5, "altitude_m": 60, "overhead_s": 20}, separation={}, unit_m=100)
    for place in (*scenario["aps"], *scenario["devices"]):
        place |= {axis: place[axis] / 100 for axis in "xy"}
    world = world_of(scenario | {"terrain": str(hills), "events": [wind_at(rng.uniform(15, 45), 5, 265)]})
    (outcome,) = compare(world, ["fastest"], SearchBudget("highs", None, 100))
    check_mission(world, outcome.events, hills)
    assert outcome.metrics.restored_share == 1
    assert outcome.metrics.min_charge > 0.6


@pytest.mark.parametrize("seed", range(24))
def test_our_plans_stay_flyable_and_above_the_bound(seed, hills):
    world = world_of(crowded_scenario(seed, hills) | {"events": None, "wind": {"speed_m_s": 4 * (seed % 2)}})
    fastest, finish, shortest = compare(
        world, ["fastest", "finish", "shortest"], SearchBudget("highs", None, 100)
    )
    assert [fastest.problems, finish.problems, shortest.problems] == [[]] * 3
    assert (fastest.bound_s or 0) <= (fastest.metrics.mean_offline_s or 0) + 1e-6
