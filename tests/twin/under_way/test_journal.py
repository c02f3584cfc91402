"""A saved state goes on by replay, and only in the world that it was saved for."""

import json

import numpy as np
import pytest
import shapely

import twin
from tests.twin.flown import write_hills
from tests.twin.under_way.states import LINE, in_the_air, on_s, resumed_from_file
from tests.twin.under_way.test_pausing import rows
from tests.twin.worlds import in_metres, plan, wind_at, world_of
from twin.inputs.state import saved
from twin.sim.draws import as_forecast
from twin.sim.mission import simulate
from twin.study.runs import FIGURES, Trial, fly_runs

FAR = {"a": (2000, 0)}


def square(x, y):
    return {"polygon": [[x, y - 200], [x + 400, y - 200], [x + 400, y + 200], [x, y + 200]]}


def assert_same_log(one, other):
    assert rows(one.events)[0] == rows(other.events)[0]
    assert rows(one.events)[1] == pytest.approx(rows(other.events)[1], abs=1e-6)


@pytest.mark.parametrize("is_from_a_file", [True, False])
def test_a_zone_that_is_moved_onto_the_leg_is_flown_round(tmp_path, is_from_a_file):
    world = world_of(in_metres(FAR, no_fly=[square(1200, 900)]))
    moved = world_of(in_metres(FAR, no_fly=[square(1200, 0)]))
    paused = twin.simulate(world, plan("a"), until_s=40)
    resumed_from_file(world, paused, tmp_path)
    state = twin.load_state(tmp_path / "mine/state.json", moved) if is_from_a_file else paused.state
    (outcome,) = twin.compare(moved, ["current"], state=state)
    assert "read as if typed" in outcome.start.warnings[0]
    way = shapely.LineString([(row.x_m, row.y_m) for row in outcome.events if row.z_m is not None])
    assert not way.intersects(shapely.box(1200, -200, 1600, 200))
    assert outcome.metrics.restored_share == 1


def is_read_as_typed(folder, scenario, changes):
    state = twin.load_state(folder / "mine/state.json", twin.load(scenario, changes))
    return any("read as if typed" in text for text in state.warnings)


def test_any_change_of_the_world_is_noticed_and_no_change_of_a_run_is(tmp_path):
    hills, other_hills = (str(write_hills(tmp_path / f"{seed}.tif", seed)) for seed in (0, 1))
    spots = {"a": (10, 0), "b": (-20, 0)}
    scenario = in_metres(spots, {"altitude_m": 60}, {"spare_batteries": 2}, unit_m=100, terrain=hills)
    resumed_from_file(world := world_of(scenario), twin.simulate(world, plan("a", "b"), until_s=40), tmp_path)
    for change in (
        {"terrain": other_hills},
        {"depots.0.swap_s": 121},
        {"depots.0.spare_batteries": 1},
        {"depots.0.pads": 1},
        {"aps.1.reactivation_wh": 1},
        {"fleet.0.reserve": 0.3},
        {"ceiling_m": 100},
    ):
        assert is_read_as_typed(tmp_path, scenario, change), change
    for change in (
        {"seed": 5, "name": "Another name"},
        {"replan": False},
        {"uncertainty.power_cv": 0.1},
        {"events": [wind_at(10, 5), wind_at(100, 3)]},
        {"selection.model": "cflp", "export.autopilot": "ardupilot"},
        {"fleet.0.count": 3},
    ):
        assert not is_read_as_typed(tmp_path, scenario, change), change


def test_the_past_comes_from_the_journal_and_the_future_from_the_scenario(tmp_path):
    faults = [wind_at(20, 5, 90), {"at_s": 0, "ap_dead": "a"}]
    world, later = world_of(in_metres(LINE, events=faults)), [wind_at(300, 0)]
    resumed_from_file(world, twin.simulate(world, plan("acb"), until_s=200), tmp_path)
    facts = json.loads((tmp_path / "mine/state.json").read_text())["saved"]["journal"]
    told = [key for fact in facts for key in ("fleet", "wind", "ap_dead", "replan") if key in fact]
    assert told == ["fleet", "wind", "replan", "ap_dead", "replan"]
    other = world_of(in_metres(LINE, events=later))
    (rest,) = twin.compare(other, ["current"], state=twin.load_state(tmp_path / "mine/state.json", other))
    assert_same_log(rest, twin.simulate(world_of(in_metres(LINE, events=faults + later)), plan("acb")))


def test_a_journal_that_leads_elsewhere_is_read_as_typed(tmp_path):
    """As after a release that corrects a rule: the file is whole, but the UAV would be elsewhere by now."""
    resumed_from_file(
        world := world_of(in_metres(FAR)), twin.simulate(world, plan("a"), until_s=40), tmp_path
    )
    keys = json.loads((tmp_path / "mine/state.json").read_text())
    keys["uavs"][0]["x"] = 700
    keys["saved"]["checksum"] = saved.checksum(keys)
    state = twin.load_state(keys, world)
    assert "journal that leads elsewhere" in state.warnings[0]
    assert on_s(twin.simulate(world, state.plan, state=state))["a"] == 40 + 1300 / 20 + 60


def test_a_typed_state_and_two_changes_of_plan_are_all_replayed(tmp_path):
    world = world_of(in_metres(LINE, {"count": 2, "altitude_m": 60, "acceleration_m_s2": 2}, separation={}))
    state = twin.load_state({"time_s": 50, "uavs": [in_the_air(300, 100)], "wind": {"speed_m_s": 3}}, world)
    last = twin.Plan("mine", (twin.Sortie("uav-1", ("c",)), twin.Sortie("uav-2", ("a", "b"))))
    for flown, until_s in ((plan("bca"), 70), (plan("abc"), 90)):
        state = resumed_from_file(world, twin.simulate(world, flown, state=state, until_s=until_s), tmp_path)
    paused = resumed_from_file(world, twin.simulate(world, last, state=state, until_s=130), tmp_path)
    assert paused.warnings == ()
    assert_same_log(
        twin.compare(world, ["current"], state=paused)[0], twin.simulate(world, last, state=state)
    )


def test_added_uavs_change_no_level_of_the_past(tmp_path):
    """Over terrain each further level lowers the band that legs are flown in."""
    keys = {"unit_m": 100, "terrain": str(write_hills(tmp_path / "hills.tif")), "separation": {}}
    scenario = in_metres({"a": (20, 5), "b": (-20, 0)}, {"altitude_m": 60}, **keys)
    paused = twin.simulate(world := world_of(scenario), plan("ab"), until_s=200)
    resumed_from_file(world, paused, tmp_path)
    state = twin.load_state(tmp_path / "mine/state.json", twin.load(scenario, {"fleet.0.count": 4}))
    assert (state.warnings, len(state.uavs), state.events) == ((), 4, paused.state.events)


def test_added_uavs_widen_no_margin_of_the_past(tmp_path):
    """One that is slow to speed up needs more room, and the second take-off would have come later."""
    scenario = in_metres({"a": (2000, 0), "b": (2000, 500)}, {"count": 2}, separation={}, ceiling_m=1)
    both = twin.Plan("mine", (twin.Sortie("uav-1", ("a",)), twin.Sortie("uav-2", ("b",))))
    paused = twin.simulate(world := world_of(scenario), both, until_s=40)
    resumed_from_file(world, paused, tmp_path)
    larger = twin.load(scenario, {"fleet.1": scenario["fleet"][0] | {"id": "slow", "acceleration_m_s2": 1}})
    state = twin.load_state(tmp_path / "mine/state.json", larger)
    assert (state.warnings, state.events) == ((), paused.state.events)
    assert twin.simulate(larger, state.plan, state=state).incidents.conflicts == 0


def test_a_longer_service_is_met_across_a_save():
    """It arrives at 100 s and is saved at 130 s. With separation, the longer hover is booked too."""
    spots = {"a": (2000, 0), "b": (2010, 0)}
    world = world_of(in_metres(spots, {"count": 2}, separation={}, ceiling_m=1))
    both = twin.Plan("mine", (twin.Sortie("uav-1", ("a",)), twin.Sortie("uav-2", ("b",), not_before_s=125)))
    state = twin.simulate(world, both, until_s=130).state
    draws = as_forecast(world)._replace(service_s=np.array([260.0, 60.0]))
    outcome = twin.Outcome(both, simulate(world, state.plan, draws, state=state), separation=world.separation)
    assert on_s(outcome)["a"] == pytest.approx(100 + 260)
    assert on_s(outcome)["b"] > 100 + 260 + 60
    assert outcome.incidents.conflicts == 0


def test_runs_from_a_saved_state_count_the_past_and_leave_its_legs_whole():
    """With nothing left to chance, each run has the figures of the whole log."""
    world = world_of(in_metres(LINE, {"acceleration_m_s2": 2}))
    whole, state = twin.simulate(world, plan("acb")), twin.simulate(world, plan("acb"), until_s=250).state
    for trial in (Trial(whole.plan), Trial(state.plan, start=state)):
        figures = dict(zip(FIGURES, fly_runs(world, trial, [0]).figures[0], strict=True))
        assert figures == pytest.approx(whole.figures)


def two_uavs(**keys):
    both = twin.Plan("mine", (twin.Sortie("uav-1", ("a",)), twin.Sortie("uav-2", ("b",))))
    return in_metres({"a": (2000, 0), "b": (0, 2000)}, {"count": 2}, **keys), both


def test_going_on_with_replanning_switched_on_repairs_the_plan():
    scenario, both = two_uavs(events=[{"at_s": 20, "uav_lost": "uav-1"}])
    state = twin.simulate(world_of(scenario | {"replan": False}), both, until_s=30).state
    (rest,) = twin.compare(world_of(scenario), ["current"], state=state)
    assert (rest.start.warnings, rest.metrics.restored_share) == ((), 1)


def test_a_new_plan_is_replanned_once_for_all_the_faults_of_its_first_instant():
    scenario, both = two_uavs(events=[wind_at(30, 5), {"at_s": 30, "uav_lost": "uav-1"}])
    state = twin.simulate(world := world_of(scenario), both, until_s=30).state
    rest = twin.simulate(world, plan("ab"), state=state)
    assert (rest.incidents.replans, rest.metrics.restored_share) == (1, 1)
