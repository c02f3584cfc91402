"""What the dispatcher and the UAVs do about weather and empty depots, on cases worked by hand."""

import numpy as np
import pytest

import twin
from tests.conftest import ROOT
from tests.twin.sim.test_rules import times
from tests.twin.worlds import ap, device, in_metres, plan, wind_at, world_of
from twin.inputs.schema import ScenarioFile
from twin.model.log import Kind
from twin.model.plan import Plan, Sortie
from twin.planners import PLANNERS
from twin.report.text.summary import incident_lines
from twin.sim.draws import as_forecast
from twin.sim.mission import simulate

EVERY_KIND_OF_PLAN = pytest.mark.parametrize("planner", [*PLANNERS, "own"])


def flown(scenario, planner, own=None):
    """The user's own plan visits the APs in file order, unless another is given."""
    world = world_of(scenario)
    own = own or Plan("mine", (Sortie("uav-1", world.aps.ids),))
    return twin.compare(world, [own if planner == "own" else planner], iterations=300, solver="highs")[0]


def rows(outcome, kind):
    return [event for event in outcome.events if event.kind is kind]


@EVERY_KIND_OF_PLAN
def test_a_stop_given_up_for_the_weather_comes_back(planner):
    scenario = in_metres(
        {"a": (1000, 0, 1), "b": (15000, 0, 9)}, events=[wind_at(10, 14, 90), wind_at(20, 0)]
    )
    assert flown(scenario, planner).metrics.restored_share == 1


@EVERY_KIND_OF_PLAN
@pytest.mark.parametrize("winds", [[0, 12.4, 11.6], [12.4, 12.4, 11.6], [11.6, 12.4, 11.6]])
def test_a_fleet_flies_again_when_the_wind_drops_just_below_its_limit(planner, winds):
    scenario = in_metres({"a": (500, 0)}, wind={"speed_m_s": winds[0]})
    scenario |= {"fleet": [{"airframe": "m350"}], "events": [wind_at(5, winds[1]), wind_at(400, winds[2])]}
    assert flown(scenario, planner).metrics.restored_share == 1


@EVERY_KIND_OF_PLAN
def test_a_stop_comes_back_though_neither_change_of_wind_is_large(planner):
    """The one battery just covers both stops in a calm, and either of them in the breeze."""
    scenario = in_metres({"a": (11000, 0), "b": (-200, 0)}, depot={"spare_batteries": 0})
    scenario["fleet"][0]["battery_wh"] = (22400 / 120 + 24) / 0.8
    outcome = flown(scenario | {"events": [wind_at(0, 0.9), wind_at(1e-9, 0)]}, planner)
    assert (outcome.metrics.restored_share, outcome.incidents.replans) == (1, 2)


@EVERY_KIND_OF_PLAN
@pytest.mark.parametrize("replan", [True, False])
def test_a_gust_above_its_airspeed_loses_no_uav(planner, replan):
    scenario = in_metres({"a": (3000, 0)}, events=[wind_at(100, 9, 270), wind_at(105, 0)], replan=replan)
    outcome = flown(scenario | {"fleet": [{"airframe": "m350", "speed_m_s": 8}]}, planner)
    assert (outcome.metrics.restored_share, outcome.incidents.uavs_lost) == (1, 0)
    x_m = {event.time_s: event.x_m for event in rows(outcome, Kind.WAYPOINT)}
    assert x_m[100] - x_m[105] == pytest.approx(5 * (23 - 9))  # homewards, at its top speed


@EVERY_KIND_OF_PLAN
@pytest.mark.parametrize("calm_s", [105, 5000], ids=["in the air", "landed there"])
def test_a_uav_that_a_gale_drove_towards_another_depot_comes_back(planner, calm_s):
    scenario = in_metres({"a": (-15000, 0)}, events=[wind_at(100, 21, 0), wind_at(calm_s, 0)])
    scenario["depots"].append({"id": "south", "x": -2000, "y": -25000})
    outcome = flown(scenario, planner)
    assert (outcome.metrics.restored_share, outcome.problems) == (1, [])


@EVERY_KIND_OF_PLAN
def test_a_uav_that_comes_home_on_its_reserve_flies_again(planner):
    """Each AP takes all but 5 Wh of a battery, and the gust on the way home costs 10."""
    scenario = in_metres(
        {"a": (23000, 0), "b": (23000, 100)}, events=[wind_at(1300, 10, 270), wind_at(1420, 0)]
    )
    outcome = flown(scenario, planner)
    assert outcome.metrics.min_charge < 0.2
    assert outcome.metrics.restored_share == 1


def test_a_uav_that_can_make_no_way_waits_in_the_air():
    events = [wind_at(25, 21, 270), wind_at(125, 0)]
    outcome = flown(in_metres({"a": (1000, 0)}, events=events), "own")
    assert times(outcome, Kind.AP_ON) == {"a": 125 + 25 + 60}
    assert "The wind makes uav-1 wait in the air." in incident_lines(outcome.timeline)
    assert outcome.metrics.energy_wh == pytest.approx((600 * 100 + 720 * (100 + 60)) / 3600)


def test_it_is_lost_only_when_that_wait_empties_its_battery():
    outcome = flown(in_metres({"a": (1000, 0)}, events=[wind_at(30, 21, 270)]), "own")
    assert times(outcome, Kind.LOST, "uav") == {"uav-1": 30 + (500 - 5) * 5}
    assert not outcome.flyable


@EVERY_KIND_OF_PLAN
def test_a_flight_that_empties_a_battery_is_not_flyable(planner):
    outcome = flown(in_metres({"a": (20000, 0)}, events=[wind_at(1100, 12, 270)]), planner)
    assert outcome.problems == ["uav-1, sortie 1: is lost with an empty battery"]


@pytest.mark.parametrize("planner", ["paper", "shortest", "fastest"])
@pytest.mark.parametrize("grounding", [{"wind.speed_m_s": 30}, {"events.0": wind_at(0, 30)}])
@pytest.mark.slow
def test_a_grounded_fleet_does_not_turn_roaming_on(planner, grounding):
    changes = {"radio.roaming": False, "events": [wind_at(0.5, 30), wind_at(1, 0)]} | grounding
    world = twin.load(ROOT / "scenarios/peripheral.yaml", changes)
    (outcome,) = twin.compare(world, [planner], iterations=300)
    assert (outcome.metrics.restored_share, rows(outcome, Kind.HANDOVER)) == (1, [])


@pytest.mark.parametrize("power_factor", [1.15, 1.35])
@pytest.mark.parametrize("stops", [(), ("a",)])
def test_a_ferry_flight_that_draws_too_much_keeps_its_reserve(power_factor, stops):
    scenario = in_metres({"a": (23000, 0)})
    scenario["depots"].append({"id": "far", "x": 46000, "y": 0})
    world = world_of(scenario)
    draws = as_forecast(world)._replace(power_factor=np.array([power_factor]))
    events = simulate(world, Plan("mine", (Sortie("uav-1", stops, "far"),)), draws)
    assert min(event.charge for event in events if event.charge is not None) >= 0.2
    assert [event.depot for event in events if event.kind is Kind.LAND] == ["base"]


@EVERY_KIND_OF_PLAN
@pytest.mark.parametrize("replan", [True, False])
def test_with_no_spare_battery_a_uav_flies_on_with_what_it_holds(planner, replan):
    """The gust blows it home, from 400 m out, in 10 s."""
    events = [wind_at(20, 20, 90), wind_at(100, 0)]
    outcome = flown(
        in_metres({"a": (1000, 0)}, depot={"spare_batteries": 0}, events=events, replan=replan), planner
    )
    assert times(outcome, Kind.AP_ON) == {"a": 100 + 50 + 60}
    assert outcome.metrics.swaps == 0


def two_sizes(small_wh, spots, **depot):
    scenario = in_metres(spots, depot=depot)
    (uav,) = scenario["fleet"]
    return scenario | {"fleet": [uav | {"battery_wh": small_wh}, uav | {"id": "big"}]}


def test_a_uav_left_with_no_battery_causes_a_replan():
    """uav-1 lands at 660 s with 40 Wh above its reserve, and c takes 79."""
    scenario = two_sizes(190, {"a": (6000, 0), "b": (-14000, 0), "c": (0, -4000)}, spare_batteries=0)
    own = Plan("mine", (Sortie("uav-1", ("a",)), Sortie("uav-1", ("c",)), Sortie("big-1", ("b",))))
    outcome = flown(scenario, "own", own)
    assert times(outcome, Kind.STRANDED, "uav") == {"uav-1": 660}
    assert [event.time_s for event in rows(outcome, Kind.REPLAN)] == [660]
    assert (outcome.unserved, outcome.flyable) == ({}, False)
    assert flown(scenario | {"replan": False}, "own", own).unserved == {"at-c": "not_visited"}


@EVERY_KIND_OF_PLAN
@pytest.mark.parametrize("at_s", [640, 700], ids=["in the air", "landed"])
def test_a_replan_gives_a_uav_no_more_than_its_last_battery_allows(planner, at_s):
    scenario = two_sizes(190, {"a": (6000, 0), "b": (-14000, 0), "c": (0, -4000)}, spare_batteries=0)
    scenario |= {"events": [wind_at(at_s, 1.1)]} | ({} if planner == "own" else {"replan_with": planner})
    outcome = flown(scenario, "own", Plan("mine", (Sortie("uav-1", ("a",)), Sortie("big-1", ("b", "c")))))
    assert [event.time_s for event in rows(outcome, Kind.REPLAN)] == [at_s]
    assert (outcome.unserved, outcome.problems) == ({}, [])


@pytest.mark.parametrize("planner", ["fastest", "finish", "paper"])
def test_a_replan_knows_how_long_a_uav_waits_for_its_battery(planner):
    """uav-1 lands at 1,060 s, and its battery takes 9,400 s to charge. big-1 has not flown."""
    scenario = two_sizes(
        500, {"a": (10000, 0), "b": (1000, 0)}, spare_batteries=0, chargers=1, charge_w=68.426
    )
    scenario["fleet"][1]["speed_m_s"] = 4
    scenario |= {"events": [wind_at(1100, 2), wind_at(1100.001, 0)], "replan_with": planner}
    outcome = flown(scenario, "own", plan("a", "b"))
    assert outcome.incidents.wait_s == pytest.approx(9400, abs=1)
    assert times(outcome, Kind.AP_ON, "uav") == {"uav-1": 560, "big-1": pytest.approx(1100 + 250 + 60)}


@EVERY_KIND_OF_PLAN
@pytest.mark.parametrize("at_s", [100, 1000, 1100, 1300], ids=["out", "back", "swapping", "out again"])
def test_sortie_numbers_stay_consecutive_over_a_replan(planner, at_s):
    spots = {"a": (10000, 0), "b": (-10000, 0), "c": (0, 10000)}
    outcome = flown(
        in_metres(spots, {"battery_wh": 260}, events=[wind_at(at_s, 1.5)]), planner, plan("a", "b", "c")
    )
    numbers = [event.sortie for event in rows(outcome, Kind.TAKEOFF)]
    assert outcome.incidents.replans == 1
    assert (len(numbers), sorted(set(numbers))) == (3, list(range(1, numbers[-1] + 1)))


@pytest.mark.parametrize(
    ("forecast", "wind", "battery_wh", "replans"),
    [
        ((0, 0), (1.0, 45), 500, 0),
        ((0, 0), (1.01, 45), 500, 1),
        ((6, 0), (6, 9), 500, 0),  # 0.94 m/s apart
        ((6, 0), (6, 10), 500, 1),  # 1.05
        ((0, 0), (0.5, 0), (100 / 6 + 12) / 0.8, 1),  # the battery was exactly enough
    ],
)
def test_only_a_wind_that_matters_causes_a_replan(forecast, wind, battery_wh, replans):
    scenario = in_metres({"a": (1000, 0)}, {"battery_wh": battery_wh}, events=[wind_at(10, *wind)])
    outcome = flown(scenario | {"wind": wind_at(0, *forecast)["wind"]}, "fastest")
    assert outcome.incidents.replans == replans


@pytest.mark.parametrize("planner", PLANNERS)
@pytest.mark.parametrize("at_s", [80, 130], ids=["in the first service", "after it"])
def test_a_replan_counts_the_aps_already_used_of_the_limit(planner, at_s):
    spots = {"a": (1000, 0, 4), "b": (2000, 0, 3), "c": (3000, 0, 2), "d": (4000, 0, 1)}
    outcome = flown(in_metres(spots, selection={"p": 2}, events=[wind_at(at_s, 2)]), planner)
    assert outcome.incidents.replans == 1
    assert times(outcome, Kind.AP_ON).keys() == {"a", "b"}


@EVERY_KIND_OF_PLAN
def test_a_plan_that_the_wind_keeps_on_the_ground_is_not_flyable(planner):
    outcome = flown(in_metres({"a": (1000, 0)}, events=[wind_at(0, 30)]), planner)
    assert (outcome.flyable, outcome.unserved) == (False, {"at-a": "ap_unreachable"})
    assert outcome.problems[0].startswith("uav-1, sortie 1: never serves a")


def test_a_replan_does_not_hide_a_stop_that_no_battery_allows():
    outcome = flown(in_metres({"a": (1000, 0), "b": (40000, 0)}, events=[wind_at(10, 1.5)]), "own")
    assert [problem.split(", which")[0] for problem in outcome.problems] == [
        "uav-1, sortie 1: never serves b"
    ]


@EVERY_KIND_OF_PLAN
def test_a_uav_with_no_battery_to_come_fetches_one_from_another_depot(planner):
    scenario = in_metres({"a": (15000, 0), "b": (-15000, 0)}, depot={"spare_batteries": 0})
    scenario["depots"].append({"id": "store", "x": 500, "y": 0})
    assert flown(scenario, planner, plan("a", "b")).metrics.restored_share == 1


@EVERY_KIND_OF_PLAN
@pytest.mark.parametrize("at_s", [1000, 1600], ids=["in the air", "descending"])
def test_an_idle_uav_is_not_given_the_last_spare_that_another_needs(planner, at_s):
    scenario = two_sizes(60, {"a": (500, 0), "b": (15000, 0), "c": (-15000, 0)}, spare_batteries=1)
    scenario["fleet"][1]["altitude_m"] = 120
    scenario |= {"events": [wind_at(at_s, 1.1)]} | ({} if planner == "own" else {"replan_with": planner})
    own = Plan("mine", (Sortie("uav-1", ("a",)), Sortie("big-1", ("b",)), Sortie("big-1", ("c",))))
    assert flown(scenario, "own", own).unserved == {}


def test_a_replan_that_assigns_nobody_does_not_turn_roaming_on():
    aps = [ap("on", 0, 0, state="functional"), ap("a", 1000, 0)]
    devices = [device("d", 1000, 0), device("bystander", 0, 0, weight=0)]
    scenario = in_metres(
        {}, events=[{"at_s": 5, "uav_lost": "uav-1"}], radio={"range_m": 50, "roaming": False}
    )
    outcome = flown(scenario | {"aps": aps, "devices": devices}, "fastest")
    assert (outcome.incidents.replans, rows(outcome, Kind.CONNECT)) == (1, [])


def test_the_bound_is_left_out_where_it_need_not_hold():
    scenario = in_metres({"a": (1000, 0), "b": (9000, 0)})
    calm = flown(scenario, "fastest")
    tailwind = flown(scenario | {"events": [wind_at(0, 10, 270)]}, "fastest")
    cut_short = flown(scenario | {"events": [{"at_s": 200, "uav_lost": "uav-1"}]}, "fastest")
    assert max(tailwind.metrics.mean_offline_s, cut_short.metrics.mean_offline_s) < calm.bound_s
    assert (tailwind.bound_s, cut_short.bound_s) == (None, None)


def test_replan_with_hands_every_replan_to_that_planner():
    scenario = in_metres({"a": (1000, 0), "b": (0, 1000)}, events=[wind_at(10, 2)])
    assert flown(scenario, "own", plan("a")).metrics.restored_share == 0.5
    for planner in PLANNERS:
        own = plan("a", **{"at-a": "a"})
        assert flown(scenario | {"replan_with": planner}, "own", own).metrics.restored_share == 1
    assert ScenarioFile.model_json_schema()["properties"]["replan_with"]["anyOf"][0]["enum"] == list(PLANNERS)
    with pytest.raises(twin.InputError, match=r"replan_with.*'fastest'"):
        world_of(scenario | {"replan_with": "mine.py:plan"})


def test_no_replanner_is_shown_the_faults_to_come(monkeypatch):
    seen, fastest = [], PLANNERS["fastest"]
    monkeypatch.setitem(
        PLANNERS, "fastest", lambda world, *rest: seen.append(world.faults) or fastest(world, *rest)
    )
    flown(in_metres({"a": (1000, 0)}, events=[wind_at(10, 2), wind_at(20, 5)]), "fastest")
    assert seen == [(), (), ()]
