"""`fastest`, `finish` and `shortest` plan with the depots' batteries, chargers and pads."""

from dataclasses import replace

import pytest

from benchmarks.scarce import scarce_world, verdicts
from tests.twin.worlds import ap, in_metres, stormy_world, world_of
from twin.model.log import Kind
from twin.model.scenario import CERTAIN
from twin.planners.interface import SearchBudget
from twin.study.compare import compare

PLANNERS = ["fastest", "finish", "shortest"]
EMPTY = {"spare_batteries": 0}


def shares_restored(scenario):
    outcomes = compare(world_of(scenario), PLANNERS, SearchBudget())
    assert all(outcome.flyable for outcome in outcomes)
    return [outcome.metrics.restored_share for outcome in outcomes]


def test_the_one_battery_goes_to_the_heavy_ap():
    scenario = in_metres({"near": (500, 0, 1), "far": (-12000, 0, 5)}, depot=EMPTY)
    scenario["aps"] = [ap("near", 500, 0, reactivation_wh=50), ap("far", -12000, 0, reactivation_wh=30)]
    scenario["fleet"] = [{"id": "uav", "airframe": "m350"}]
    assert shares_restored(scenario) == pytest.approx([5 / 6] * 3)


def test_a_slow_uav_serves_what_the_fast_one_has_no_battery_for():
    spots = {"a": (500, 0), "b": (0, 500), "c": (-500, 0)}
    scenario = in_metres(spots, depot=EMPTY)
    scenario["aps"] = [ap(name, *spot, service_s=0) for name, spot in spots.items()]
    same = {"cruise_power_w": 360, "hover_power_w": 360, "reserve": 0, "altitude_m": 0}
    scenario["fleet"] = [
        {"id": "slow", "speed_m_s": 2, "battery_wh": 1000} | same,
        {"id": "fast", "speed_m_s": 20, "battery_wh": 6} | same,
    ]
    assert shares_restored(scenario) == [1, 1, 1]


def test_it_swaps_at_the_depot_that_has_batteries():
    scenario = in_metres({"a": (12000, 0), "b": (-12000, 0)}, depot=EMPTY)
    scenario["depots"].append({"id": "store", "x": 0, "y": 300})
    assert shares_restored(scenario) == [1, 1, 1]


def test_it_flies_further_to_keep_out_of_a_queue():
    """Both UAVs need a swap of 600 s, and each depot has one pad."""
    spots = {"a": (9000, 0), "b": (-9000, 0), "c": (0, 9000), "d": (0, -9000)}
    scenario = in_metres(spots, {"count": 2, "battery_wh": 250}, {"pads": 1, "swap_s": 600})
    scenario["depots"].append({"id": "other", "x": 700, "y": -700, "pads": 1, "swap_s": 700})
    (outcome,) = compare(world_of(scenario), ["fastest"], SearchBudget())
    assert {event.depot for event in outcome.events if event.kind is Kind.SWAP_START} == {"base", "other"}
    assert not any(event.kind is Kind.WAIT for event in outcome.events)


def test_a_replan_gives_the_last_battery_to_the_heavy_ap():
    """With both UAVs, and one spare, all three come back. One UAV is lost at once."""
    spots = {"a": (9000, 0, 9), "b": (-5000, 0, 1), "c": (0, 9900, 2)}
    scenario = in_metres(spots, {"count": 2, "battery_wh": 240}, {"spare_batteries": 1})
    for outcome in compare(
        world_of(scenario | {"events": [{"at_s": 1, "uav_lost": "uav-2"}]}), PLANNERS, SearchBudget()
    ):
        assert outcome.metrics.restored_share == pytest.approx(11 / 12)
        assert not any(event.kind is Kind.STRANDED for event in outcome.events)


@pytest.mark.parametrize("seed", [0, 1, 4, 5, 8, 9, 12, 13, 14, 16, 17, 20])
@pytest.mark.slow
def test_no_plan_for_four_aps_beats_ours(seed):
    assert verdicts(scarce_world(seed)) == {"fastest": (False, False), "finish": (False, False)}


@pytest.mark.slow
def test_our_plans_are_flyable_as_written_whatever_the_supplies(seeds=range(30)):
    for seed in seeds:
        world = replace(stormy_world(seed), faults=(), uncertainty=CERTAIN)
        for outcome in compare(world, PLANNERS, SearchBudget(iterations=1000, solver="highs")):
            assert outcome.flyable, (seed, outcome.name)
