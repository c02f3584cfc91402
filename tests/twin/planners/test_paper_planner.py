"""The paper's planners are a fair baseline."""

from dataclasses import replace

import pytest

from tests.twin.worlds import ap, device, random_scenario, two_aps, world_of
from twin.inputs import check_plan
from twin.planners.contract import SearchBudget
from twin.sim.mission import simulate
from twin.study.compare import compare
from twin.study.metrics import measure


def planned(scenario, planner="paper"):
    return compare(world_of(scenario), [planner], [], SearchBudget(iterations=50))[0]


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


def test_random_plans_keep_the_rules_skip_nothing_and_gain_by_no_reversal():
    for seed in range(40):
        world = world_of(random_scenario(seed))
        outcome = compare(world, ["paper"], [], SearchBudget(iterations=20, solver="highs"))[0]
        check_plan(outcome.plan, world, "paper")
        assert not any("skips" in problem for problem in outcome.problems)
        for turned in outcome.plan.sorties:
            sorties = tuple(
                replace(s, stops=s.stops[::-1]) if s is turned else s for s in outcome.plan.sorties
            )
            assert (
                outcome.metrics.rank <= measure(simulate(world, replace(outcome.plan, sorties=sorties))).rank
            )
