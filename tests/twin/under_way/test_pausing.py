"""Stopping a run, and going on from the saved state."""

import json

import numpy as np
import pytest
import yaml

import twin
from tests.twin.flown import write_hills
from tests.twin.meshes import with_mesh
from tests.twin.sim.test_separation_properties import crowded_scenario
from tests.twin.under_way.states import (
    LINE,
    PLANNERS,
    on_s,
    resumed_from_file,
    worked_world,
)
from tests.twin.worlds import in_metres, plan, random_plan, stormy_scenario, world_of
from twin.inputs import load_scenario
from twin.model.observation import FlightPhase


@pytest.fixture(scope="module")
def hills(tmp_path_factory):
    return write_hills(tmp_path_factory.mktemp("terrain") / "hills.tif")


def rows(events):
    events = sorted(
        events,
        key=lambda event: (event.uav, event.device, event.ap * (not event.uav), event.kind == "replan"),
    )
    words = [[each for each in event if isinstance(each, str)] + [event.sortie] for event in events]
    return words, [each for event in events for each in event if isinstance(each, float)]


def check_pauses(seed, hills, folder, count=2):
    scenario = crowded_scenario(seed, hills) if seed % 2 else stormy_scenario(seed)
    world = world_of(with_mesh(scenario, seed) if seed % 5 == 0 else scenario)
    candidate = (
        twin.Plan("own", random_plan(world, seed).sorties) if seed % 3 == 0 else PLANNERS[seed // 2 % 4]
    )
    (whole,) = twin.compare(world, [candidate], iterations=100)
    times_s, rng, phases = (
        np.unique([event.time_s for event in whole.events]),
        np.random.default_rng(seed),
        set(),
    )
    in_a_queue = [
        np.searchsorted(times_s, event.time_s) + 1 for event in whole.events if event.kind == "wait"
    ]
    for at in [*rng.integers(len(times_s), size=count), *in_a_queue[-1:]]:
        at_s = times_s[at] - rng.choice([0, 0.5, 0.5]) * (times_s[at] - times_s[max(0, at - 1)])
        (paused,) = twin.compare(world, [candidate], iterations=100, until_s=float(at_s))
        state = resumed_from_file(world, paused, folder)
        (rest,) = twin.compare(world, ["current"], state=state)
        (words, figures), (whole_words, whole_figures) = rows(rest.events), rows(whole.events)
        assert words == whole_words, (seed, at_s)
        assert figures == pytest.approx(whole_figures, abs=1e-4), (seed, at_s)
        phases |= {uav.phase for uav in state.uavs}
    return phases


@pytest.mark.slow
def test_from_a_saved_file_the_log_is_that_of_the_whole_run(hills, tmp_path):
    assert set().union(*(check_pauses(seed, hills, tmp_path) for seed in range(40))) == set(FlightPhase)


def check_new_plans(seed, hills, folder):
    """From a saved state, and from the same one as if it had been typed."""
    scenario = crowded_scenario(seed, hills) if seed % 2 else stormy_scenario(seed)
    world = world_of((with_mesh(scenario, seed) if seed % 3 == 0 else scenario) | {"events": None})
    (paused,) = twin.compare(
        world, ["paper"], iterations=50, until_s=float(np.random.default_rng(seed).uniform(1, 500))
    )
    saved = resumed_from_file(world, paused, folder)
    keys = json.loads((folder / "paper/state.json").read_text()) | {"saved": None}
    for state in (saved, twin.load_state(keys, world)):
        outcomes = twin.compare(world, ["current", *PLANNERS], state=state, iterations=300)
        fastest = outcomes[1]
        brings_anyone_back = any(
            state.offline_weight(world)[world.devices.index[name]] for name in fastest.plan.assignment
        )
        assert (fastest.bound_s is not None) == brings_anyone_back
        for outcome in outcomes:
            assert outcome.flyable or outcome.name in ("current", "paper"), (outcome.name, outcome.problems)
            assert not outcome.incidents.uavs_lost
            assert not (world.separation and state is saved and outcome.incidents.conflicts)
            if fastest.bound_s and outcome.metrics.restored_share >= fastest.metrics.restored_share:
                assert fastest.bound_s <= outcome.metrics.mean_offline_s + 1e-6


@pytest.mark.parametrize("seed", range(24))
@pytest.mark.slow
def test_new_plans_from_a_state_are_flyable_and_above_the_bound(seed, hills, tmp_path):
    check_new_plans(seed, hills, tmp_path)


def test_a_saved_state_may_be_laid_out_anew_and_is_read_as_typed_once_edited(tmp_path):
    resumed_from_file(world := worked_world(), twin.simulate(world, plan("ab"), until_s=300), tmp_path)
    keys = json.loads((tmp_path / "mine/state.json").read_text())
    assert keys["uavs"] == [{"id": "uav-1", "x": 300, "y": 180, "depot": "base", "charge": 0.876}]
    (tmp_path / "same.yaml").write_text(yaml.safe_dump(keys))
    assert twin.load_state(tmp_path / "same.yaml", world).warnings == ()
    assert twin.load_state(json.loads(json.dumps(keys), parse_int=float), world).warnings == ()
    keys["uavs"][0]["charge"] = "30%"
    edited = twin.load_state(keys, world)
    assert "read as if typed" in edited.warnings[0]
    assert on_s(twin.simulate(world, edited.plan, state=edited))["b"] == pytest.approx(904.93, abs=0.005)


@pytest.mark.parametrize(
    "change",
    [
        "backhaul.links=[[a, b], [a, c]]",
        "backhaul.gateways=[c]",
        "fleet.0.speed_m_s=19",
        "separation={}",
        "no_fly=[{polygon: [[400, 50], [600, 50], [600, 900]]}]",
    ],
)
def test_a_saved_state_is_read_as_typed_for_another_scenario(tmp_path, change):
    scenario = in_metres(LINE, backhaul={"gateways": ["a"], "links": [["a", "b"], ["b", "c"]]})
    (tmp_path / "line.yaml").write_text(yaml.safe_dump(scenario))
    world = load_scenario(tmp_path / "line.yaml").world
    assert not resumed_from_file(world, twin.simulate(world, plan("abc"), until_s=150), tmp_path).warnings
    other = load_scenario(tmp_path / "line.yaml", [change]).world
    assert "read as if typed" in twin.load_state(tmp_path / "mine/state.json", other).warnings[0]
