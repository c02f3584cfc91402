"""The twin's rules, on cases worked by hand."""

import pytest

from tests.twin.worlds import ap, device, plan, two_aps, world_of
from twin.model.log import Kind
from twin.model.plan import Plan, Sortie
from twin.sim.mission import simulate
from twin.study.outcome import Outcome


def fly(scenario, flown):
    return Outcome(flown, simulate(world_of(scenario), flown))


def times(outcome, kind, key="ap"):
    return {getattr(e, key): pytest.approx(e.time_s) for e in outcome.events if e.kind is kind}


def hosts(outcome):
    return {e.device: e.ap for e in outcome.events if e.kind in (Kind.CONNECT, Kind.HANDOVER)}


def test_the_worked_example_gives_its_stated_figures():
    outcome = fly(two_aps(), plan("ab", d1="a", d2="b"))
    assert times(outcome, Kind.AP_ON) == {"a": 210, "b": 470}
    assert times(outcome, Kind.LAND, "uav") == {"uav-1": 720}
    assert outcome.to_json()["metrics"] == {
        **{"restored_share": 1.0, "mean_offline_s": 405.0, "t50_s": 470.0, "t90_s": 470.0, "t100_s": 470.0},
        **{"last_s": 470.0, "distance_m": 12000.0, "energy_wh": 154.0, "min_charge": 0.692},
        **{"swaps": 0, "turn_backs": 0, "aps_reactivated": 2, "mean_link_m": 100.0},
    }
    assert outcome.flyable


def test_a_battery_that_is_exactly_enough_is_enough():
    outcome = fly(two_aps({"battery_wh": 154 / 0.8}), plan("ab"))
    assert outcome.flyable
    assert outcome.metrics.min_charge == pytest.approx(0.2)


def test_a_short_battery_turns_back_swaps_and_goes_on():
    outcome = fly(two_aps({"battery_wh": 150}), plan("ab"))
    assert times(outcome, Kind.AP_ON) == {"a": 210, "b": 210 + 150 + 120 + 250 + 60}
    assert (outcome.metrics.swaps, outcome.metrics.turn_backs, outcome.metrics.distance_m) == (1, 1, 16000)
    assert outcome.problems == ["uav-1, sortie 1: turns back before b, 34 Wh short"]


def test_an_ap_beyond_a_full_battery_is_skipped_with_no_turn_back():
    outcome = fly(two_aps({"battery_wh": 100}), plan("ba", d1="a", d2="b"))
    assert times(outcome, Kind.AP_ON) == {"a": 210}
    assert (outcome.flyable, outcome.metrics.turn_backs, outcome.metrics.swaps) == (False, 0, 0)
    assert outcome.unserved == {"d2": "ap_unreachable"}
    assert (outcome.metrics.restored_share, outcome.metrics.t50_s, outcome.metrics.last_s) == (
        0.25,
        None,
        210,
    )


def test_a_swap_lies_between_sorties_and_none_follows_the_last():
    outcome = fly(two_aps(), plan("a", "b"))
    assert times(outcome, Kind.AP_ON) == {"a": 210, "b": 790}
    assert (outcome.flyable, outcome.metrics.swaps, outcome.events[-1].time_s) == (True, 1, 1040)


def test_climb_and_descent_take_time_at_hover_power():
    outcome = fly(two_aps({"altitude_m": 60}), plan("a"))
    assert times(outcome, Kind.AP_ON) == {"a": 12 + 210}
    assert outcome.metrics.energy_wh == pytest.approx(72 + 720 * (12 + 20) / 3600)


def test_home_is_the_depot_where_the_sortie_lands():
    depots = [{"id": "base", "x": 0, "y": 0}, {"id": "far", "x": 300, "y": 500, "swap_s": 30}]
    scenario = two_aps({"battery_wh": 125}, depots=depots)  # 100 Wh: b is out of reach from base alone
    outcome = fly(scenario, Plan("mine", (Sortie("uav-1", ("a",), "far"), Sortie("uav-1", ("b",)))))
    assert outcome.flyable
    assert times(outcome, Kind.AP_ON) == {"a": 210, "b": 210 + 250 + 30 + 50 + 60}
    assert [e.depot for e in outcome.events if e.kind is Kind.LAND] == ["far", "far"]


def test_a_depot_beyond_a_full_battery_leaves_the_uav_where_it_is():
    depots = [{"id": "base", "x": 0, "y": 0}, {"id": "far", "x": 9000, "y": 0}]
    outcome = fly(two_aps(depots=depots), Plan("mine", (Sortie("uav-1", (), "far"),)))
    assert (outcome.flyable, outcome.metrics.distance_m) == (False, 0)


def test_roaming_goes_by_weight_then_file_order_and_uses_freed_room():
    aps = [ap("a", 100, 0, capacity=100), ap("b", 120, 0, capacity=100)]
    devices = [device("first", 70, 0), device("second", 70, 0), device("heavy", 110, 0, weight=2)]
    outcome = fly(two_aps(aps=aps, devices=devices), plan("ab", heavy="b"))
    assert times(outcome, Kind.CONNECT, "device") == {"heavy": 110, "first": 180}
    assert hosts(outcome) == {"heavy": "b", "first": "a"}
    assert outcome.unserved == {"second": "no_capacity"}


def test_aps_of_one_instant_come_on_together_and_ties_go_by_file_order():
    aps = [ap("a", 10, 0), ap("b", -10, 0)]
    scenario = two_aps({"count": 2}, aps=aps, devices=[device("near-a", 5, 0), device("between", 0, 5)])
    outcome = fly(scenario, Plan("mine", (Sortie("uav-1", ("b",)), Sortie("uav-2", ("a",)))))
    assert hosts(outcome) == {"near-a": "a", "between": "a"}


def test_without_roaming_devices_wait_for_their_own_ap_unless_the_plan_assigns_none():
    scenario = two_aps(radio={})
    assert times(fly(scenario, plan("ab", d1="a", d2="b")), Kind.CONNECT, "device") == {"d1": 210, "d2": 470}
    assert times(fly(scenario, plan("ab")), Kind.CONNECT, "device") == {"d1": 210, "d2": 210}


def test_a_split_device_connects_with_its_last_part():
    outcome = fly(two_aps(radio={}), plan("ab", d1={"a": 0.75, "b": 0.25}))
    assert times(outcome, Kind.CONNECT, "device") == {"d1": 470}
    assert outcome.metrics.mean_link_m == pytest.approx(0.75 * 100 + 0.25 * (100**2 + 4000**2) ** 0.5)


def test_functional_aps_serve_from_time_0_and_weight_0_counts_nowhere():
    aps = [ap("a", 300, 0, state="functional"), ap("b", 300, 400)]
    devices = [device("d1", 310, 0), device("late", 300, 400, weight=0), device("lost", 0, 0, weight=0)]
    outcome = fly(two_aps(aps=aps, devices=devices), plan("b"))
    assert outcome.metrics[:6] == (1, 0, 0, 0, 0, 0)
    assert (outcome.metrics.aps_reactivated, outcome.metrics.mean_link_m, outcome.unserved) == (1, 100, {})


def test_each_device_left_out_has_its_true_reason():
    aps = [ap("a", 100, 0), ap("b", 200, 0), ap("c", 9000, 0), ap("d", 300, 0, state="destroyed")]
    devices = [
        device("huge", 100, 0, demand=2000),
        device("passed", 200, 0),
        device("remote", 9000, 0),
        device("alone", 500, 0),
        device("let-down", 300, 0),
    ]
    outcome = fly(two_aps(aps=aps, devices=devices), plan("ad", **{"let-down": "d"}))
    assert outcome.unserved == {
        "huge": "no_capacity",
        "passed": "not_visited",
        "remote": "ap_unreachable",
        "alone": "out_of_range",
        "let-down": "ap_dead",
    }
    assert (outcome.metrics.restored_share, outcome.metrics.mean_offline_s) == (0, None)
