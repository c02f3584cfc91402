"""No two UAVs meet under any lateness up to `separation.time_s`. The checkers share no code with the twin."""

import json
import math
from itertools import combinations, pairwise

import numpy as np
import pytest
from scipy.spatial import cKDTree

import twin
from tests.twin.flown import draw_run, flights_of, positions, write_hills
from tests.twin.sim.test_separation_properties import PLANNERS, check_mission, crowded_scenario
from tests.twin.under_way.states import LINE, in_the_air, resumed_from_file
from tests.twin.worlds import in_metres, random_plan, world_of
from twin.model.timeline import Timeline
from twin.physics.separation.lateness import longest_delay
from twin.planners.interface import SearchBudget
from twin.sim.mission import simulate
from twin.study.compare import compare
from twin.study.conflicts import closest_calls


def least_sampled_delay_s(events, horizontal_m, vertical_m, within_s, step_s=0.5):
    """The least gap in time between samples of two UAVs that are too close, whichever of them is late."""
    clouds = []
    for uav, rows in flights_of(events):
        times_s = np.union1d(rows[:, 0], np.arange(rows[0, 0], rows[-1, 0], step_s))
        points = np.column_stack([times_s, positions(rows, times_s)])
        clouds.append((uav, points, cKDTree(points / [within_s, horizontal_m, horizontal_m, vertical_m])))
    least_s = np.inf
    for (uav, one, tree), (other_uav, other, other_tree) in combinations(clouds, 2):
        if uav != other_uav:
            near = tree.sparse_distance_matrix(other_tree, 1, p=np.inf, output_type="ndarray")
            gap = np.abs(one[near["i"]] - other[near["j"]])
            close = (np.hypot(gap[:, 1], gap[:, 2]) < horizontal_m - 1e-5) & (gap[:, 3] < vertical_m - 1e-5)
            least_s = gap[close, 0].min(initial=least_s)
    return least_s


def waits_in_the_air_s(events):
    """How long each UAV stood still for traffic, from when it stopped until it went on."""
    for uav in {event.uav for event in events if event.uav}:
        rows, wait_s = [each for each in events if each.uav == uav and each.z_m is not None], 0.0
        for row, after in pairwise(rows):
            if row.kind == "hold" and not row.depot:
                wait_s += after.time_s - row.time_s
            elif wait_s and after.time_s > row.time_s:
                if row.kind not in ("lost", "arrive") and "no way" not in row.detail:
                    yield wait_s
                wait_s = 0.0


def are_whole(times_s):
    return all(abs(each - round(each)) < 1e-6 for each in times_s)


def late_scenario(seed, hills):
    scenario, rng = crowded_scenario(seed, hills), np.random.default_rng([seed, 2])
    for group in scenario["fleet"]:
        autopilot = (None, None, None, "px4", "ardupilot", "dji")[rng.integers(6)]
        group |= {"autopilot": autopilot, "dji_type": "m350", "margin": rng.choice([0, 0.1]).item()}
    return scenario | {"separation": scenario["separation"] | {"time_s": (15, 15, 2.5, 5, 40)[seed % 5]}}


def check_late_mission(world, events, hills):
    assert least_sampled_delay_s(events, *world.separation, world.late_s + 1) >= world.late_s
    assert closest_calls(Timeline(events), world.separation, world.late_s) == []
    assert are_whole(event.time_s for event in events if event.kind == "takeoff")
    assert are_whole(waits_in_the_air_s(events))
    check_mission(world, events, hills)


@pytest.fixture(scope="module")
def hills(tmp_path_factory):
    return write_hills(tmp_path_factory.mktemp("terrain") / "hills.tif")


@pytest.mark.parametrize("seed", range(15))
@pytest.mark.slow
def test_with_faults(seed, hills):
    world = world_of(late_scenario(seed, hills))
    candidates = [PLANNERS[seed % 4], random_plan(world, seed)]
    for outcome in compare(world, candidates, SearchBudget("highs", None, 100)):
        check_late_mission(world, outcome.events, hills)
        drawn = simulate(world, outcome.plan, draw_run(world, seed), outcome.replanner)
        check_late_mission(world, drawn, hills)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.slow
def test_from_a_saved_state_and_a_typed_one(seed, hills, tmp_path):
    """The log from a saved state has the past too, which the new plan has to keep clear of."""
    world = world_of(late_scenario(seed, hills))
    until_s = np.random.default_rng(seed).uniform(1, 400)
    (paused,) = twin.compare(world, ["paper"], iterations=50, until_s=until_s)
    saved = resumed_from_file(world, paused, tmp_path)
    for outcome in twin.compare(world, ["current", "fastest"], state=saved, iterations=100):
        check_late_mission(world, outcome.events, hills)
    keys = json.loads((tmp_path / "paper/state.json").read_text()) | {"saved": None}
    (outcome,) = twin.compare(world, ["fastest"], state=twin.load_state(keys, world), iterations=100)
    assert are_whole(event.time_s for event in outcome.events if event.kind == "takeoff")
    assert least_sampled_delay_s(outcome.events, *world.separation, world.late_s + 1) >= world.late_s


@pytest.mark.parametrize("seed", range(60))
def test_uavs_that_are_typed_in_a_crowd(seed):
    """Some start in conflict, and many within the 80 m that bookings are wide. All have to get home."""
    rng = np.random.default_rng(seed)
    count = int(rng.integers(2, 6))
    fleet = {"count": count, "altitude_m": 60, "acceleration_m_s2": 2}
    world = world_of(in_metres(LINE, fleet, separation={"time_s": 15}, ceiling_m=(60, 120)[seed % 2]))
    spots = (rng.uniform(-90, 90, (count, 2)) + [(0, 0), (500, 0)][seed // 2 % 2]).tolist()
    uavs = [in_the_air(*spot, name=f"uav-{n}", altitude_m=60) for n, spot in enumerate(spots, 1)]
    sorties = tuple(twin.Sortie(uav["id"], (ap,)) for uav, ap in zip(uavs, "abc", strict=False))
    state = twin.load_state({"time_s": 100.3, "uavs": uavs}, world)
    events = simulate(world, twin.Plan("mine", sorties), state=state)
    assert len({event.uav for event in events if event.kind == "land"}) == count
    assert min(event.charge for event in events if event.charge is not None) >= 0.2 - 1e-6
    if all(math.dist(*pair) > 30 for pair in combinations(spots, 2)):
        assert least_sampled_delay_s(events, 30, 10, 16) >= 15


@pytest.mark.slow
def test_with_an_autopilot_waits_in_the_air_are_whole_seconds_in_any_case(hills):
    waits_s = []
    for seed in range(0, 12, 3):
        scenario = crowded_scenario(seed, hills)
        scenario["fleet"] = [group | {"autopilot": "ardupilot"} for group in scenario["fleet"]]
        world = world_of(scenario)
        waits_s += waits_in_the_air_s(simulate(world, random_plan(world, seed)))
    assert waits_s
    assert are_whole(waits_s)


def test_the_longest_delay_of_two_segments_is_that_of_a_fine_grid():
    """Places on a coarse grid give many that hover, climb, run side by side or cross."""
    rng, shares, found = np.random.default_rng(0), np.linspace(0, 1, 201)[:, None], 0
    for _ in range(600):
        ends = rng.integers(0, 3, (2, 2, 4)) * [0, 23.0, 23.0, 7.0]
        ends[:, 1, 1:] = np.where(rng.random((2, 3)) < 0.3, ends[:, 0, 1:], ends[:, 1, 1:])
        ends[:, :, 0] = rng.integers(1, 11, (2, 2)).cumsum(axis=1)
        one, other = (start + shares * (end - start) for start, end in ends)
        gap = other[None] - one[:, None]

        def most_s(slack_m, gap=gap):
            close = (np.hypot(gap[..., 1], gap[..., 2]) < 30 + slack_m) & (abs(gap[..., 3]) < 10 + slack_m)
            return gap[close, 0].max(initial=-np.inf)

        delay_s = longest_delay(ends[0].ravel(), ends[1].ravel(), 30.0, 10.0)[0]
        assert most_s(0) - 1e-9 <= delay_s <= most_s(0.35) + 0.05
        found += delay_s > -np.inf
    assert 200 < found < 550
