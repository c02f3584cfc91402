"""The paper's planners are a fair baseline."""

import re
from dataclasses import replace

import pytest

import twin
from tests.conftest import ROOT
from tests.twin.worlds import ap, device, random_scenario, two_aps, world_of
from twin.inputs import check_plan
from twin.model.timeline import Timeline
from twin.planners.interface import SearchBudget
from twin.sim.mission import simulate
from twin.study.compare import compare
from twin.study.metrics import measure


def planned(scenario, planner="paper"):
    return compare(world_of(scenario), [planner], SearchBudget(iterations=50))[0]


def row_of_aps(count, uav=None, **keys):
    aps = [ap(f"a{n}", 100 * (n + 1), 0, reactivation_wh=10) for n in range(count)]
    return two_aps(uav, aps=aps, devices=[device(f"d{n}", 100 * (n + 1), 0) for n in range(count)], **keys)


@pytest.mark.parametrize("planner", ["paper", "paper-milp"])
def test_a_route_is_flown_in_the_direction_that_restores_sooner(planner):
    outcome = planned(two_aps(), planner)
    assert outcome.plan.sorties[0].stops == ("b", "a")
    assert outcome.metrics.mean_offline_s == pytest.approx((3 * 310 + 570) / 4)


@pytest.mark.parametrize(("uavs", "flying"), [(3, 3), (9, 4)])
def test_every_uav_flies_while_there_are_aps_for_them(uavs, flying):
    assert len({sortie.uav for sortie in planned(row_of_aps(4, {"count": uavs})).plan.sorties}) == flying


def test_sorties_are_added_where_k_routes_cannot_hold_the_load():
    outcome = planned(row_of_aps(3, {"count": 2}, paper={"tightness": 0.9}))  # Q = 16.7 holds one AP
    assert [len(sortie.stops) for sortie in outcome.plan.sorties] == [1, 1, 1]


def test_each_ap_goes_to_the_nearest_depot_that_has_uavs():
    scenario = row_of_aps(
        4, depots=[{"id": n, "x": x, "y": 0} for n, x in [("base", 0), ("mid", 250), ("end", 500)]]
    )
    scenario["fleet"].append(scenario["fleet"][0] | {"id": "east", "depot": "end"})
    stops = {sortie.uav: sortie.stops for sortie in planned(scenario).plan.sorties}
    assert stops == {"uav-1": ("a0", "a1"), "east-1": ("a3", "a2")}


def test_flying_is_free_in_its_model_and_the_twin_flags_that():
    outcome = planned(two_aps({"battery_wh": 150}))
    assert (outcome.flyable, outcome.metrics.restored_share) == (False, 1)


def test_it_serves_the_most_weight_where_not_all_fit():
    devices = [device("big", 300, 0, 700, weight=4), *(device(n, 300, 0, 500, weight=3) for n in "xy")]
    assert planned(two_aps(devices=devices)).unserved == {"big": "no_capacity"}


@pytest.mark.parametrize("empty", ["aps", "devices", "fleet"])
def test_nothing_to_do_is_no_error(empty):
    assert planned(two_aps() | {empty: []}).plan.sorties == ()


@pytest.mark.slow
def test_random_plans_keep_the_rules_skip_nothing_and_gain_by_no_reversal():
    for seed in range(40):
        world = world_of(random_scenario(seed))
        outcome = compare(world, ["paper"], SearchBudget(iterations=20, solver="highs"))[0]
        check_plan(outcome.plan, world, "paper")
        assert not any("skips" in problem for problem in outcome.problems)
        for turned in outcome.plan.sorties:
            sorties = tuple(
                replace(s, stops=s.stops[::-1]) if s is turned else s for s in outcome.plan.sorties
            )
            assert (
                outcome.metrics.rank
                <= measure(Timeline(simulate(world, replace(outcome.plan, sorties=sorties)))).rank
            )


@pytest.mark.parametrize("planner", ["paper", "paper-milp"])
@pytest.mark.parametrize(("reactivation_wh", "q"), [(10, "Q = 44.44 Wh"), (0, "Q = 4.444 APs")])
def test_with_no_tightness_the_uavs_share_the_work(planner, reactivation_wh, q):
    scenario = row_of_aps(12, {"count": 3})
    for each in scenario["aps"]:
        each["reactivation_wh"] = reactivation_wh
    outcome = planned(scenario, planner)
    assert [len(sortie.stops) for sortie in outcome.plan.sorties] == [4, 4, 4]
    assert q in outcome.notes[-1]


def test_with_no_tightness_q_is_raised_before_a_sortie_is_added():
    assert sorted(len(sortie.stops) for sortie in planned(row_of_aps(3, {"count": 2})).plan.sorties) == [1, 2]


def test_around_laguardia_no_uav_is_left_with_a_token_route(data):
    world = twin.load(data / "places/nyc/laguardia.yaml")
    stops = [len(sortie.stops) for sortie in twin.make_plan(world, "paper").sorties]
    assert len(stops) == 6
    assert 0.85 <= sum(stops) / (6 * max(stops)) <= 0.92


@pytest.mark.parametrize("planner", ["paper", "paper-milp", "shortest"])
def test_a_note_names_the_time_limit_and_gives_the_gap(planner):
    world = twin.load(
        ROOT / "scenarios/peripheral.yaml", {"generate": {"devices": 2000, "aps": 200, "clusters": 5}}
    )
    (outcome,) = twin.compare(world, [planner], time_limit_s=0)
    gap = re.search(r"not proved optimal.* within the time limit of 0 s \(gap ([\d.]+)%\)", outcome.notes[0])
    assert 0 < float(gap[1]) < 100
