"""What a dispatcher is told at one update after another."""

import json

import pytest

import twin
from tests.twin.under_way.states import in_the_air, resumed_from_file
from tests.twin.worlds import ap, device, in_metres, plan, two_aps, world_of
from twin.report.text.advice import order_lines
from twin.study.advice import advice_of


def crowded_pair(**keys):
    """`between` is nearer to a, but `west` has only a. So both are online only as they are assigned."""
    aps = [ap("a", 0, 1000, 1, state="functional"), ap("b", 90, 1000, 1, state="functional")]
    devices = [device("between", 10, 1000, 1, weight=500), device("west", -50, 1000, 1, weight=400)]
    aps += [ap("c", 3000, 0, 1), ap("d", -100, 1000, 1)]
    devices.append(device("east", 3000, 0, 1, weight=100))
    return world_of(two_aps(unit_m=1, aps=aps, devices=devices, radio={"range_m": 100}, **keys))


@pytest.mark.parametrize("planner", ["fastest", "paper", "current"])
def test_a_plan_from_a_state_keeps_those_who_are_online(planner):
    world = crowded_pair()
    flown = twin.make_plan(world, iterations=100)
    for time_s in (40, 80, 120):
        keys = {"time_s": time_s, "uavs": [in_the_air(20 * time_s, 0)], "plan": flown.to_json()}
        state = twin.load_state(keys, world)
        assert state.online.tolist() == [True, True, False]
        outcomes = twin.compare(world, ["current", "fastest"], state=state, iterations=100)
        assert not advice_of(outcomes).changes_course
        flown = twin.make_plan(world, planner, state=state, iterations=100)
        assert flown.assignment == outcomes[1].plan.assignment == {"between": "b", "west": "a", "east": "c"}


def test_a_saved_state_that_is_edited_after_a_replan_keeps_them_too(tmp_path):
    world = crowded_pair(events=[{"at_s": 10, "wind": {"speed_m_s": 5}}])
    resumed_from_file(world, twin.compare(world, ["fastest"], iterations=100, until_s=60)[0], tmp_path)
    keys = json.loads((tmp_path / "fastest/state.json").read_text())
    keys["uavs"][0]["charge"] = "90%"
    assert twin.load_state(keys, world).online.tolist() == [True, True, False]


@pytest.mark.parametrize("current", [{"plan": {"sorties": []}}, {}])
def test_orders_leave_out_a_dead_ap(current):
    world = world_of(in_metres({"a": (900, 0), "b": (1800, 0)}))
    state = twin.load_state({"time_s": 60, "dead": ["a"]} | current, world)
    outcomes = twin.compare(world, [*["current"] * len(current), plan("ab")], state=state)
    assert order_lines(outcomes)[0].startswith("uav-1: b, land at base")


def test_what_a_state_leaves_out_of_stock_and_fleet_is_told():
    world = world_of(in_metres({"a": (900, 0), "b": (1800, 0)}, {"count": 2}, {"spare_batteries": 1}))
    flown = {"sorties": [{"uav": "uav-1", "stops": ["a"]}, {"uav": "uav-2", "stops": ["b"]}]}
    keys = {"time_s": 600, "uavs": [in_the_air(100, 0)], "plan": flown}
    fleet, stock = twin.load_state(keys, world).warnings
    assert "full at their depots: 'uav-2'" in fleet
    assert "1 spare at 'base'" in stock
    keys |= {"uavs": [{"id": "uav-1"}, {"id": "uav-2"}], "depots": [{"id": "base", "spare_batteries": 1}]}
    assert twin.load_state(keys, world).warnings == twin.load_state({"time_s": 0}, world).warnings == ()


@pytest.mark.parametrize("sorties", [[], [{"uav": "uav-1", "stops": []}]])
def test_a_uav_that_must_land_at_another_depot_is_told_so(sorties):
    """It has 10 Wh above its reserve, which last for 1,200 m."""
    depots = [{"id": "base", "x": 0, "y": 0}, {"id": "field", "x": 4000, "y": 0}]
    world = world_of(in_metres({"a": (3000, 0)}, depots=depots))
    keys = {"time_s": 210, "restored": {"a": 210}, "uavs": [in_the_air(3000, 0, 0.22)]}
    state = twin.load_state(keys | {"plan": {"sorties": sorties}}, world)
    advice = advice_of(twin.compare(world, ["current"], state=state)).to_json()
    assert advice["action"] == "change_course"
    assert advice["changes"][0]["now"] == [{"stops": [], "land": "field"}]


def test_a_lost_uav_gets_no_orders_though_nobody_replans():
    world = world_of(in_metres({"a": (3000, 0)}, replan=False))
    keys = {"time_s": 60, "uavs": [{"id": "uav-1", "lost": True}], "plan": plan("a").to_json()}
    advice = advice_of(twin.compare(world, ["current"], state=twin.load_state(keys, world))).to_json()
    assert (advice["action"], advice["changes"][0]["now"]) == ("change_course", [])
