"""`fleet[].margin`. In the cases worked by hand, a UAV takes 1 Wh for 120 m, and 12 Wh for a service."""

import copy

import pytest

import twin
from tests.twin.brute_force import optimum
from tests.twin.worlds import in_metres, plan, random_plan, random_scenario, wind_at, world_of
from twin.inputs import scenario_from
from twin.model.plan import Plan, Sortie
from twin.planners import PLANNERS
from twin.report.text.check import summary_json, summary_text
from twin.report.text.summary import margin_line

LINE = {"a": (2400, 0), "b": (4800, 0)}  # a alone takes 52 Wh, b alone 92 Wh, and both 104 Wh


def line(margin, usable_wh=110, **keys):
    return in_metres(LINE, {"battery_wh": usable_wh / 0.8, "margin": margin}, **keys)


def flown(world, planner="fastest", **keys):
    return twin.compare(world, [planner], iterations=2000, **keys)[0]


def spare_shares(world, events, from_s=0.0):
    """Of the flights that begin from then on, read from the charges at take-off and landing."""
    reserve, set_out = {uav.id: uav.aircraft.reserve for uav in world.uavs}, {}
    for row in events:
        if row.kind == "takeoff" and row.time_s >= from_s:
            set_out[row.uav] = row.charge
        elif row.kind == "land" and (used := set_out.pop(row.uav, 0) - row.charge) > 0:
            yield (row.charge - reserve[row.uav]) / used


def with_margin(scenario, margin):
    return scenario | {"fleet": [group | {"margin": margin} for group in scenario["fleet"]]}


@pytest.mark.parametrize("planner", PLANNERS)
@pytest.mark.parametrize(("margin", "sorties", "share"), [(6 / 104, 1, 6 / 104), (0.058, 2, 18 / 92)])
def test_a_margin_that_is_just_too_much_splits_the_sortie(planner, margin, sorties, share):
    outcome = flown(world := world_of(line(margin)), planner)
    assert (len(outcome.plan.sorties), outcome.metrics.restored_share, outcome.flyable) == (sorties, 1, True)
    assert outcome.margin.spare_share == pytest.approx(share)
    assert not margin_line(outcome, world)


def test_a_users_plan_flies_as_before_and_is_warned_of():
    without, kept = (flown(world_of(line(margin, 106)), plan("ab")) for margin in (0, 0.2))
    assert kept.events == without.events
    assert "set `fleet[].margin`" in margin_line(without, world_of(line(0, 106)))
    assert "Less margin than the 20%" in margin_line(kept, world_of(line(0.2, 106)))
    assert not margin_line(flown(small := world_of(line(0.01, 106))), small)


def test_the_bound_holds_for_a_plan_that_keeps_no_margin():
    ours, mine = twin.compare(world_of(line(0.1)), ["fastest", plan("ab")], iterations=2000)
    assert ours.bound_s <= mine.metrics.mean_offline_s < ours.metrics.mean_offline_s


@pytest.mark.parametrize("planner", PLANNERS)
def test_an_ap_beyond_the_margin_is_said_to_be_so(planner):
    outcome = flown(world_of(line(0.25)), planner)
    assert outcome.unserved == {"at-b": "beyond_margin"}
    assert outcome.reachable.reachable_share == 1


def test_check_names_what_the_margin_keeps_out_of_reach():
    scenario = scenario_from(line(0.25))
    told = summary_json(scenario)
    assert (told["aps_beyond_margin"], told["unreachable_aps"]) == (["b"], [])
    assert "beyond `fleet[].margin`: 1 (50.00% of the weight): 'at-b'" in summary_text(scenario)


def test_a_note_says_what_the_margin_costs_where_batteries_run_out():
    outcome = flown(world_of(line(0.1, depot={"spare_batteries": 0})))
    assert outcome.metrics.restored_share == 0.5
    assert any("a further 50% of the weight" in note for note in outcome.notes)


@pytest.mark.parametrize("planner", [*PLANNERS, plan("ab")])
@pytest.mark.parametrize(("spares", "flights"), [(0, 1), (1, 2)])
def test_a_spent_margin_is_won_back_unless_people_would_stay_offline(planner, spares, flights):
    """A crosswind of 8 m/s makes the whole flight take 111 of the 115 Wh, and b alone 99 Wh."""
    scenario = line(0.1, 115, depot={"spare_batteries": spares}, events=[wind_at(10, 8)])
    outcome = flown(world_of(scenario), planner)
    assert (outcome.incidents.replans, outcome.metrics.restored_share) == (1, 1)
    assert len(outcome.timeline.flights) == flights
    assert (outcome.margin.spare_share >= 0.1) == (flights == 2)


def test_a_uav_that_has_spent_its_margin_still_flies_home_to_its_batteries():
    scenario = line(0.15)
    scenario["depots"].append({"id": "bare", "x": 3000, "y": 0, "spare_batteries": 0})
    world = world_of(scenario)
    uav = {"id": "uav-1", "x": 3600, "y": 0, "charge": 0.2 + 31 / 137.5, "depot": "base"}
    outcome = flown(world, state=twin.load_state({"time_s": 100, "uavs": [uav]}, world))
    assert outcome.metrics.restored_share == 1


@pytest.mark.parametrize("planner", PLANNERS)
@pytest.mark.parametrize(("held_wh", "swaps"), [(54, 1), (58, 0)])
def test_a_part_charged_uav_swaps_first_only_if_the_margin_needs_it(planner, held_wh, swaps):
    world = world_of(in_metres({"a": LINE["a"]}, {"margin": 0.1}))
    state = twin.load_state({"time_s": 5, "uavs": [{"id": "uav-1", "charge": 0.2 + held_wh / 500}]}, world)
    outcome = flown(world, planner, state=state)
    assert (outcome.metrics.swaps, outcome.metrics.restored_share) == (swaps, 1)


def test_a_sortie_with_a_margin_spends_none_of_it_on_a_higher_level():
    uavs = {"count": 2, "altitude_m": 60, "battery_wh": 100}
    world = world_of(in_metres({"a": (2400, 0), "b": (0, 2400)}, uavs, separation={}))
    alone = flown(world, plan("a")).margin.spare_share
    shares = [
        flown(world, Plan("", (Sortie("uav-1", ("a",), margin=asked), Sortie("uav-2", ("b",), margin=asked))))
        for asked in (None, alone)
    ]
    assert shares[0].margin.spare_share < shares[1].margin.spare_share == pytest.approx(alone)


def crowded(seed):
    scenario = with_margin(random_scenario(seed, aps=8, devices=14), 0.25)
    for group in scenario["fleet"]:
        group |= {"count": 2, "altitude_m": 60}
    for depot in scenario["depots"] if seed % 2 else ():
        depot["spare_batteries"] = seed % 3
    return scenario | ({"separation": {}} if seed % 4 < 2 else {})


@pytest.mark.parametrize("seed", range(12))
def test_every_flight_keeps_the_margin_from_the_start_from_a_state_and_after_a_loss(seed):
    world = world_of(crowded(seed))
    lossy = world_of(crowded(seed) | {"events": [{"at_s": 90, "uav_lost": "small-1"}]})
    for planner in ("fastest", "finish", "shortest", "paper"):
        state = flown(world, planner, until_s=100).state
        for outcome in (flown(world, planner), flown(world, planner, state=state), flown(lossy, planner)):
            assert min(spare_shares(world, outcome.events), default=1) >= 0.25 - 1e-6, planner
    repaired = flown(lossy, random_plan(world, seed))
    if replans := repaired.timeline["replan"]:
        assert min(spare_shares(world, repaired.events, replans[0].time_s), default=1) >= 0.25 - 1e-6


@pytest.mark.parametrize("seed", range(8))
def test_the_margin_costs_no_more_than_it_must(seed):
    """A margin of a quarter is a battery of four fifths, for which brute force knows the best plan."""
    scenario = random_scenario(seed, aps=5, devices=7)
    smaller = copy.deepcopy(scenario)
    for group in smaller["fleet"]:
        group["battery_wh"] *= 0.8
    weight, mean_s, _ = optimum(world_of(smaller))
    world = world_of(with_margin(scenario, 0.25))
    metrics = twin.compare(world, ["fastest"])[0].metrics
    assert metrics.restored_share >= weight / world.devices.weight.sum() - 1e-9
    if weight and metrics.restored_share == pytest.approx(weight / world.devices.weight.sum()):
        assert metrics.mean_offline_s <= mean_s + 1e-6
