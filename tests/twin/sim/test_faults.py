"""Faults, queues and replanning, on cases worked by hand."""

import math
from dataclasses import replace

import numpy as np
import pytest

from tests.conftest import ROOT
from tests.twin.flown import draw_run
from tests.twin.sim.test_rules import times
from tests.twin.worlds import ap, device, plan, two_aps, world_of
from twin.inputs import load_scenario
from twin.model.log import Kind
from twin.model.plan import Plan, Sortie
from twin.planners import PLANNERS
from twin.planners.interface import SearchBudget
from twin.sim.draws import as_forecast
from twin.sim.mission import simulate
from twin.study.compare import compare
from twin.study.outcome import Outcome


def fly(scenario, flown, **draws):
    world = world_of(scenario)
    draws = as_forecast(world)._replace(**{key: np.array(value) for key, value in draws.items()})
    return Outcome(flown, simulate(world, flown, draws))


def dispatched(scenario, flown):
    return compare(world_of(scenario), [flown], SearchBudget())[0]


def only(outcome, kind):
    (event,) = [event for event in outcome.events if event.kind is kind]
    return event


def test_a_lost_uav_ends_where_it_was():
    outcome = fly(two_aps(events=[{"at_s": 310, "uav_lost": "uav-1"}]), plan("ab", d1="a", d2="b"))
    lost = only(outcome, Kind.LOST)
    assert (lost.time_s, lost.x_m, lost.y_m) == pytest.approx((310, 3000, 2000))
    assert (outcome.metrics.distance_m, outcome.metrics.energy_wh) == pytest.approx((5000, 25 + 22 + 100 / 6))
    assert outcome.unserved == {"d2": "not_visited"}


@pytest.mark.parametrize(("at_s", "unserved"), [(0, {"d1": "ap_dead"}), (200, {"d1": "ap_dead"}), (211, {})])
def test_a_dead_ap_is_found_out_when_its_service_fails_and_one_that_is_on_stays_on(at_s, unserved):
    outcome = fly(two_aps(events=[{"at_s": at_s, "ap_dead": "a"}]), plan("ab", d1="a", d2="b"))
    assert outcome.unserved == unserved
    assert times(outcome, Kind.AP_DEAD) == ({"a": 210} if unserved else {})


def test_a_change_of_wind_acts_in_mid_leg():
    events = [{"at_s": 50, "wind": {"speed_m_s": 10, "from_deg": 90}}]
    assert times(fly(two_aps(events=events), plan("a")), Kind.AP_ON) == {"a": 50 + 2000 / 10 + 60}


def test_a_uav_that_cannot_get_home_is_lost_with_an_empty_battery():
    events = [{"at_s": 210, "wind": {"speed_m_s": 19, "from_deg": 270}}]
    lost = only(fly(two_aps(events=events), plan("a")), Kind.LOST)
    assert (lost.time_s, lost.charge, lost.x_m) == pytest.approx((210 + 453 * 6, 0, 3000 - 453 * 6), abs=1e-6)


def test_wind_beyond_the_limit_sends_it_home_until_the_wind_drops():
    events = [
        {"at_s": at_s, "wind": {"speed_m_s": speed, "from_deg": 90}} for at_s, speed in [(50, 20), (1000, 0)]
    ]
    outcome = fly(two_aps(events=events), plan("a"))
    assert only(outcome, Kind.GROUNDED).time_s == pytest.approx(50 + 1000 / 40)
    assert times(outcome, Kind.AP_ON) == {"a": 1000 + 120 + 210}


def test_a_uav_that_draws_more_turns_back_in_mid_leg_and_lands_on_its_reserve():
    outcome = fly(two_aps({"battery_wh": 100}), plan("a"), power_factor=[2.0])
    assert only(outcome, Kind.SKIP).x_m == pytest.approx(2400, abs=0.01)  # 80 Wh at 1200 W is 240 s
    assert outcome.metrics.min_charge == pytest.approx(0.2)


def test_a_service_that_drags_on_is_broken_off_and_tried_again_with_a_full_battery():
    outcome = fly(two_aps({"battery_wh": 250}), plan("ab"), service_s=[60, 400])
    left_s = 410 + (200 - 154 + 12) * 5
    assert only(outcome, Kind.TURN_BACK).time_s == pytest.approx(left_s)
    assert times(outcome, Kind.AP_ON) == {"a": 210, "b": left_s + 250 + 120 + 250 + 400}
    assert outcome.metrics.min_charge == pytest.approx(1 - (500 / 6 + 80 + 20) / 250)


def test_a_service_that_no_battery_covers_is_given_up():
    outcome = fly(two_aps(), plan("ab", d1="a", d2="b"), service_s=[1e5, 60])
    assert outcome.unserved == {"d1": "ap_unreachable"}


def three_at_one_depot(**supplies):
    """They land at 160, 180 and 200 s, having drawn 28.67, 32 and 35.33 Wh, and each needs a swap."""
    aps = [ap(f"a{n}", 100 + 20 * n, 0) for n in range(3)] + [ap(f"b{n}", 0, 100) for n in range(3)]
    depots = [{"id": "base", "x": 0, "y": 0, "swap_s": 120} | supplies]
    sorties = tuple(Sortie(f"uav-{n + 1}", (f"{kind}{n}",)) for kind in "ab" for n in range(3))
    return fly(two_aps({"count": 3}, aps=aps, depots=depots), Plan("mine", sorties))


@pytest.mark.parametrize(
    ("supplies", "starts_s"),
    [
        ({}, [160, 180, 200]),
        ({"pads": 1}, [160, 280, 400]),
        ({"pads": 2}, [160, 180, 280]),
        ({"spare_batteries": 2}, [160, 180]),
        ({"spare_batteries": 0, "chargers": 0, "charge_w": 600}, []),
        ({"spare_batteries": 1, "charge_w": 600}, [160, 160 + 172, 180 + 192]),
        ({"spare_batteries": 0, "chargers": 1, "charge_w": 600}, [332, 332 + 192, 332 + 192 + 212]),
    ],
)
def test_queues_worked_by_hand(supplies, starts_s):
    outcome = three_at_one_depot(**supplies)
    assert [event.time_s for event in outcome.events if event.kind is Kind.SWAP_START] == pytest.approx(
        starts_s
    )
    assert (outcome.problems, outcome.metrics.aps_reactivated) == ([], 6)  # the rest fly on what they hold
    assert outcome.incidents.wait_s == pytest.approx(sum(starts_s) - sum([160, 180, 200][: len(starts_s)]))


def test_the_dispatcher_diverts_a_uav_in_the_air():
    scenario = two_aps({"count": 2}, events=[{"at_s": 20, "uav_lost": "uav-2"}])
    flown = Plan("mine", (Sortie("uav-1", ("a",)), Sortie("uav-2", ("b",))), {"d1": "a", "d2": "b"})
    b_on_s = 20 + math.hypot(2600, 4000) / 20 + 60  # straight from (400, 0), as d2 weighs more
    assert times(dispatched(scenario, flown), Kind.AP_ON) == {"b": b_on_s, "a": b_on_s + 260}
    assert dispatched(scenario | {"replan": False}, flown).unserved == {"d2": "not_visited"}


def test_nobody_acts_on_a_dead_ap_before_its_service_fails():
    aps = [ap("a", 300, 0), ap("spare", 320, 0)]
    scenario = two_aps({"count": 2}, aps=aps, devices=[device("d", 310, 0)])
    scenario["events"] = [{"at_s": 0, "ap_dead": "a"}, {"at_s": 10, "uav_lost": "uav-2"}]
    outcome = dispatched(scenario, plan("a", d="a"))
    assert times(outcome, Kind.AP_DEAD) == {"a": 210}
    assert times(outcome, Kind.CONNECT, "device") == {"d": 210 + 10 + 60}


@pytest.mark.parametrize("planner", PLANNERS)
def test_replanning_restores_everyone_and_no_first_plan_foresees_the_faults(planner):
    def flown(*settings):
        world = load_scenario(ROOT / "scenarios/peripheral.yaml", ["fleet.0.count=3", *settings]).world
        return compare(world, [planner], SearchBudget(iterations=300))[0]

    first = flown().plan
    busiest, other = sorted(first.sorties, key=lambda sortie: -len(sortie.stops))[:2]
    events = f"events=[{{at_s: 200, uav_lost: {busiest.uav}}}, {{at_s: 0, ap_dead: {other.stops[0]}}}]"
    replanned, as_written = flown(events), flown(events, "replan=false")
    assert replanned.plan == as_written.plan == first
    assert replanned.metrics.restored_share == 1 > as_written.metrics.restored_share


@pytest.mark.parametrize("planner", ["paper", "shortest"])
def test_aps_are_selected_again_when_the_wind_puts_one_out_of_reach(planner):
    """Of 120 usable Wh, `far` takes 105 in a calm and 136 in this wind, and `near` 79."""
    scenario = two_aps(
        {"battery_wh": 150},
        aps=[ap("far", 560, 0), ap("near", 300, 0)],
        devices=[device("d", 560, 0)],
        radio={"range_m": 3000},
        events=[{"at_s": 0, "wind": {"speed_m_s": 10, "from_deg": 90}}],
    )
    (outcome,) = compare(world_of(scenario), [planner], SearchBudget(iterations=300))
    assert outcome.plan.assignment == {"d": "far"}
    assert times(outcome, Kind.AP_ON) == pytest.approx({"near": 3000 / 10 + 60})
    assert outcome.unserved == {}


@pytest.mark.slow
def test_draws_go_by_name_and_have_the_stated_spread():
    spread = {
        "service_cv": 0.3,
        "power_cv": 0.1,
        "wind_sd_m_s": 1,
        "dead_ap_chance": 0.2,
        "uav_losses_per_hour": 2,
    }
    world = world_of(two_aps({"count": 2}, uncertainty=spread, wind={"speed_m_s": 6, "from_deg": 0}))
    draws = [draw_run(world, run) for run in range(4000)]
    service_s, dead, power, lifetime_s, _ = map(np.array, zip(*draws, strict=True))
    wind = np.array([each.wind.speed_m_s for each in draws])
    assert (service_s.mean(), service_s.std()) == pytest.approx((60, 18), rel=0.04)
    assert (power.mean(), power.std(), dead.mean()) == pytest.approx((1, 0.1, 0.2), abs=0.015)
    assert (lifetime_s.mean(), wind.mean(), wind.std()) == pytest.approx((1800, 6, 1), rel=0.04)
    assert abs(np.corrcoef([*service_s.T, *power.T, *dead.T]) - np.eye(6)).max() < 0.06
    assert draw_run(replace(world, uavs=world.uavs[1:]), 7).power_factor == draws[7].power_factor[1]
