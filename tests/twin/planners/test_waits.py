"""`fastest` and `finish` mind the waits of separation."""

import json
from pathlib import Path

import pytest

import twin
from tests.twin.crowded import best_flown, crowded_scenario
from tests.twin.worlds import in_metres, wind_at, world_of
from twin.model.plan import Plan, Sortie
from twin.report.text.advice import order_lines
from twin.study import compare

CASES = Path(__file__).parents[2] / "fixtures/waits"


def in_a_row(count=3, **keys):
    """Three APs behind one another, and one level. A UAV that hovers over the first blocks the others."""
    scenario = in_metres({"a": (1500, 0), "b": (1700, 0), "c": (1900, 0)}, separation={}, ceiling_m=60)
    for ap in scenario["aps"]:
        ap["service_s"] = 120
    return scenario | {"fleet": [{"count": count, "airframe": "m350", "max_ground_speed_m_s": 15}]} | keys


def mean_s(world, planner="fastest", **keys):
    return twin.compare(world, [planner], **keys)[0].metrics.mean_offline_s


@pytest.mark.parametrize("planner", ["fastest", "finish"])
def test_the_farthest_leaves_first_and_the_saved_plan_flies_the_same(planner, tmp_path):
    world = world_of(in_a_row())
    by_hand = Plan("", tuple(Sortie(f"uav-{n + 1}", (ap,), not_before_s=8 * n) for n, ap in enumerate("cba")))
    assert mean_s(world, by_hand) == pytest.approx(261.3, abs=0.1)
    (outcome,) = twin.compare(world, [planner])
    assert outcome.metrics.mean_offline_s <= 261.4
    assert not any("separation" in note for note in outcome.notes)
    (tmp_path / "plan.json").write_text(json.dumps(twin.make_plan(world, planner).to_json()))
    assert twin.simulate(world, twin.load_plan(tmp_path / "plan.json", world)).events == outcome.events


def test_no_plan_by_brute_force_is_quicker_under_a_low_ceiling():
    world = twin.load(CASES / "low-ceiling.yaml")
    assert mean_s(world) <= best_flown(world)[0] + 1e-6 < 261.4


def test_a_plan_by_hand_flies_under_a_low_ceiling_as_in_the_second_release():
    by_hand = Plan("", tuple(Sortie(f"uav-{n + 1}", (ap,), not_before_s=8 * n) for n, ap in enumerate("cba")))
    assert mean_s(twin.load(CASES / "low-ceiling.yaml"), by_hand) == pytest.approx(261.33, abs=0.01)


def test_a_uav_stays_down_if_it_would_only_be_in_the_way():
    world = twin.load(CASES / "one-waits.yaml")
    (outcome,) = twin.compare(world, ["fastest"])
    assert outcome.metrics.mean_offline_s <= 180.35
    assert len(outcome.plan.sorties) == 1


def test_more_uavs_are_not_slower():
    means_s = [mean_s(world_of(in_a_row(count, separation={"time_s": 15}))) for count in (1, 2, 3, 6)]
    assert means_s == sorted(means_s, reverse=True)


def test_a_note_gives_what_waits_still_cost():
    """Two UAVs serve at 210 s with no separation. With it, the second leaves over 40 s later."""
    aps, uavs = {"a": (2760, 0), "b": (-2760, 0)}, {"count": 2, "altitude_m": 60, "climb_m_s": 5}
    (outcome,) = twin.compare(world_of(in_metres(aps, uavs, separation={"time_s": 40})), ["fastest"])
    flown_s = outcome.metrics.mean_offline_s
    assert flown_s > 230
    assert f"it is {flown_s:.0f} s as forecast, and 210 s for the same sorties" in outcome.notes[-1]


def test_a_replan_minds_the_waits_too():
    (outcome,) = twin.compare(world_of(in_a_row(events=[wind_at(0, 1.5)])), ["fastest"])
    assert outcome.incidents.replans == 1
    assert outcome.metrics.mean_offline_s < 310  # 624 s with the nearest first


def test_from_a_state_the_orders_say_who_waits():
    world = world_of(in_a_row())
    nearest_first = {"sorties": [{"uav": f"uav-{n + 1}", "stops": [ap]} for n, ap in enumerate("abc")]}
    state = twin.load_state({"time_s": 100, "plan": nearest_first}, world)
    outcomes = twin.compare(world, ["current", "fastest"], state=state)
    assert outcomes[1].metrics.mean_offline_s <= 361.4 < 700 < outcomes[0].metrics.mean_offline_s
    assert sum("wait until" in line for line in order_lines(outcomes)) == 2


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
def test_small_cases_are_near_brute_force_and_never_worse_than_with_no_judge(seed, tmp_path, monkeypatch):
    world = world_of(crowded_scenario(seed, tmp_path, aps=3))
    fastest, finish = twin.compare(world, ["fastest", "finish"])
    least_mean_s, least_last_s = best_flown(world)
    assert fastest.metrics.mean_offline_s <= 1.01 * least_mean_s
    assert finish.metrics.last_s <= 1.01 * least_last_s
    monkeypatch.setattr(compare, "judge_for", lambda *_: None)
    assert fastest.metrics.mean_offline_s <= mean_s(world)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_under_way_it_keeps_commitments_and_margins(seed, tmp_path, monkeypatch):
    scenario = crowded_scenario(seed, tmp_path, aps=6, uavs=4)
    world = world_of(scenario | {"fleet": [group | {"margin": 0.2} for group in scenario["fleet"]]})
    uavs = [{"id": "u0-1", "x": 1, "y": 1, "charge": 0.95, "next": ["a0"]}, {"id": "u1-1", "charge": 0.7}]
    typed = twin.load_state({"time_s": 30, "uavs": uavs}, world)
    saved = twin.compare(world, ["shortest"], until_s=9, iterations=200)[0].state
    ours = [twin.compare(world, ["fastest"], state=state, iterations=400)[0] for state in (typed, saved)]
    assert ours[0].sorties["u0-1"][0].stops[0] == "a0"
    monkeypatch.setattr(compare, "judge_for", lambda *_: None)
    for outcome in ours:
        assert outcome.flyable and outcome.margin.spare_share >= 0.2 - 1e-6
        unjudged = twin.compare(world, ["fastest"], state=outcome.start, iterations=400)[0]
        assert outcome.metrics.rank <= unjudged.metrics.rank
