"""`fastest`, `finish` and `shortest`, against brute force and the twin."""

import math
from dataclasses import replace
from itertools import pairwise, permutations, product

import pytest

from planning.restoration import restore
from tests.twin.brute_force import optimum
from tests.twin.worlds import ap, device, random_scenario, two_aps, world_of
from twin.inputs import check_plan
from twin.model.log import Kind
from twin.model.state import MissionState
from twin.model.timeline import Timeline
from twin.planners.interface import SearchBudget
from twin.planners.problem_builder import ProblemBuilder
from twin.sim.mission import simulate
from twin.study.compare import compare
from twin.study.metrics import measure


def planned(scenario, planner):
    return compare(world_of(scenario), [planner], SearchBudget())[0]


def small_world(seed):
    scenario = random_scenario(seed, aps=4 + seed % 4, devices=7)
    world = world_of(scenario | ({"selection": {"p": 2}} if seed % 5 == 0 else {}))
    return replace(world, radio=replace(world.radio, roaming=False))


@pytest.mark.parametrize("seed", range(24))
def test_small_cases_match_brute_force(seed):
    world = small_world(seed)
    weight, mean_s, last_s = optimum(world)
    fastest, finish = compare(world, ["fastest", "finish"], SearchBudget(solver="highs"))
    for outcome in (fastest, finish):
        check_plan(outcome.plan, world, outcome.name)
        assert outcome.flyable
        assert outcome.metrics.restored_share * world.devices.weight.sum() == pytest.approx(weight)
        visited = {stop for sortie in outcome.plan.sorties for stop in sortie.stops}
        assert visited <= set(outcome.plan.assignment.values())
    if weight:
        assert fastest.metrics.mean_offline_s == pytest.approx(mean_s)
        assert finish.metrics.last_s == pytest.approx(last_s)
        assert fastest.bound_s <= fastest.metrics.mean_offline_s


@pytest.mark.parametrize("seed", range(20))
def test_the_prediction_is_what_the_twin_measures_or_roaming_improves_on_it(seed):
    world = world_of(random_scenario(seed, aps=25, devices=30))
    builder = ProblemBuilder(world, MissionState.at_start(world))
    result = restore(builder.problem, iterations=5000, solver="highs")
    plan = builder.plan_of(result.solution)
    events = simulate(replace(world, radio=replace(world.radio, roaming=False)), plan)
    on_s = {event.ap: event.time_s for event in events if event.kind is Kind.AP_ON}
    predicted = {world.aps.ids[n]: time_s for n, time_s in zip(builder.aps, result.on_s, strict=True)}
    assert {name: on_s.get(name, math.inf) for name in predicted} == pytest.approx(predicted)
    assert not any(event.kind in (Kind.TURN_BACK, Kind.SKIP) for event in events)
    assert measure(Timeline(events))[1] == pytest.approx(result.mean_s)
    assert measure(Timeline(simulate(world, plan))).rank <= measure(Timeline(events)).rank


def test_fastest_serves_the_heavy_first_and_finish_ends_sooner():
    fastest, finish = planned(two_aps(), "fastest"), planned(two_aps(), "finish")
    assert (fastest.metrics.mean_offline_s, fastest.metrics.last_s) == pytest.approx((375, 570))
    assert (finish.metrics.mean_offline_s, finish.metrics.last_s) == pytest.approx((405, 470))


def test_it_ferries_from_depot_to_depot_to_reach_an_ap():
    depots = [{"id": name, "x": x, "y": 0} for name, x in [("base", 0), ("mid", 900), ("far", 1800)]]
    scenario = two_aps(
        {"battery_wh": 100}, depots=depots, aps=[ap("a", 2000, 0)], devices=[device("d", 2000, 0)]
    )
    outcome = planned(scenario, "fastest")
    assert [(s.stops, s.land) for s in outcome.plan.sorties] == [((), "mid"), ((), "far"), (("a",), None)]
    assert outcome.metrics.mean_offline_s == pytest.approx(2 * (450 + 120) + 100 + 60)


def test_where_time_is_equal_it_spends_less_energy():
    aps = [ap("dear", 100, 0, reactivation_wh=30), ap("cheap", 100, 0, reactivation_wh=5)]
    outcome = planned(two_aps(aps=aps, devices=[device("d", 100, 10)]), "fastest")
    assert outcome.plan.sorties[0].stops == ("cheap",)


def test_where_time_is_equal_links_are_short():
    aps = [ap("a", 100, 0, capacity=200), ap("b", 120, 0, capacity=200)]
    devices = [device(f"d{n}", x, 0) for n, x in enumerate([121, 122, 99, 98])]
    outcome = planned(two_aps(aps=aps, devices=devices), "fastest")
    assert outcome.plan.assignment == {"d0": "b", "d1": "b", "d2": "a", "d3": "a"}


@pytest.mark.parametrize(
    ("planner", "empty"), list(product(["fastest", "finish", "shortest"], ["aps", "devices", "fleet"]))
)
def test_nothing_to_do_is_no_error(planner, empty):
    assert planned(two_aps() | {empty: []}, planner).plan.sorties == ()


@pytest.mark.parametrize("planner", ["paper", "fastest"])
def test_with_no_uav_and_no_depot_functional_aps_still_serve(planner):
    scenario = two_aps(aps=[ap("a", 300, 0, state="functional")]) | {"fleet": [], "depots": []}
    assert planned(scenario, planner).plan.assignment == {"d1": "a"}


@pytest.mark.parametrize("budget", [SearchBudget(iterations=0), SearchBudget(time_limit_s=0)])
def test_no_effort_still_gives_a_whole_flyable_plan(budget):
    for outcome in compare(world_of(two_aps({"battery_wh": 150})), ["fastest", "finish", "shortest"], budget):
        assert (outcome.flyable, outcome.metrics.restored_share) == (True, 1)


def least_distance_m(world, stops):
    """Over every order and every choice of swaps, for one depot and one kind of aircraft."""
    craft, depot = world.uavs[0].aircraft, world.depots.points[0]

    def sortie_m(aps):
        way_m = sum(math.dist(*leg) for leg in pairwise([depot, *(world.aps.points[n] for n in aps), depot]))
        services_wh = sum(world.aps.reactivation_wh[n] + world.aps.service_s[n] / 5 for n in aps)
        energy_wh = way_m / craft.speed_m_s / 6 + services_wh + craft.takeoff_wh + craft.landing_wh
        return way_m if energy_wh <= craft.usable_wh else math.inf

    def cut_m(order):
        return min((sortie_m(order[:n]) + cut_m(order[n:]) for n in range(1, len(order) + 1)), default=0)

    return min(map(cut_m, permutations(stops)))


@pytest.mark.parametrize("seed", range(8))
def test_shortest_flies_the_papers_aps_by_the_least_flyable_distance(seed):
    scenario = random_scenario(seed, aps=6, devices=14)
    uav = scenario["fleet"][0] | {"count": 2, "depot": "base0", "battery_wh": 130}
    world = world_of(scenario | {"depots": scenario["depots"][:1], "fleet": [uav]})
    paper, shortest = compare(world, ["paper", "shortest"], SearchBudget(solver="highs"))
    stops = [[stop for sortie in each.plan.sorties for stop in sortie.stops] for each in (paper, shortest)]
    assert sorted(stops[0]) == sorted(stops[1])
    assert shortest.flyable
    assert shortest.metrics.distance_m == pytest.approx(
        least_distance_m(world, map(world.aps.index.get, stops[1]))
    )
