"""The bound is close on cases worked by hand, and below every plan that brute force or the twin finds."""

import math
from itertools import pairwise, permutations

import numpy as np
import pytest

from benchmarks.cases import paper_world
from planning.instances.generator import PAPER_SIZES
from planning.restoration import Demand, Fleet, RestorationProblem, mean_time_bound_s, restore
from planning.restoration.bound import ascent, zones
from tests.twin.brute_force import optimum
from tests.twin.worlds import ap, device, plan, random_plan, random_scenario, two_aps, world_of
from twin.model.state import MissionState
from twin.planners.problem_builder import ProblemBuilder
from twin.sim.mission import simulate
from twin.study.metrics import measure


def bound_s(world, weight, **limit):
    return mean_time_bound_s(ProblemBuilder(world, MissionState.at_start(world)).problem, weight, **limit)


def one_device_each(leg_s, weight, service_s, on_s=None, start=None, ready_s=0.0):
    """One UAV and one depot, which is the node after the APs. Flying takes no energy."""
    aps, leg_s = len(weight), np.array([leg_s], float)
    each, on_s = np.arange(aps), np.full(aps, math.inf) if on_s is None else np.array(on_s, float)
    demand = Demand(np.ones(aps), np.array(weight, float), np.ones(aps), on_s, each, each, np.zeros(aps))
    fleet = Fleet(
        leg_s=leg_s,
        leg_wh=np.where(np.isinf(leg_s), math.inf, 0),
        service_s=np.array(service_s, float),
        service_wh=np.zeros((1, aps)),
        swap_s=np.zeros(1),
        full_wh=np.ones(1),
        kind=np.array([0]),
        start=np.array([aps if start is None else start]),
        ready_s=np.array([ready_s]),
        left_wh=np.ones(1),
    )
    return RestorationProblem(demand, fleet)


@pytest.fixture
def few_steps(monkeypatch):
    monkeypatch.setattr(ascent, "_STEPS", 150)


def test_the_worked_example_counts_the_flight_between_its_aps():
    # b first: on at 310 s with weight 3, then a at 570 s.
    assert 0.99 * 375 < bound_s(world_of(two_aps()), 4) <= 375


def test_with_no_time_each_device_gets_its_direct_flight():
    assert bound_s(world_of(two_aps()), 4, time_limit_s=0) == pytest.approx((210 + 3 * 310) / 4)


def test_less_weight_can_be_restored_sooner():
    assert bound_s(world_of(two_aps()), 1) == pytest.approx(210)


def test_capacity_makes_devices_wait_for_further_aps():
    aps = [ap(name, 300, 0, capacity=100) for name in "abc"]
    world = world_of(two_aps(aps=aps, devices=[device(f"d{n}", 300, 0) for n in range(3)]))
    assert 0.99 * 270 < bound_s(world, 3) <= (210 + 270 + 330) / 3


def test_an_ap_beyond_the_battery_is_no_help():
    aps = [ap("costly", 0, 0, reactivation_wh=900), ap("far", 40, 0)]
    world = world_of(two_aps(aps=aps, devices=[device("d", 20, 0, demand=0)]))
    assert bound_s(world, 1) == pytest.approx(20 + 60)


def test_a_handover_beats_every_static_assignment_but_not_the_bound():
    # Only a reaches "late". "early" borrows a, and moves to b as that comes on; "late" then roams to a.
    aps = [ap("a", 100, 0, capacity=100), ap("b", 160, 0, capacity=100)]
    devices = [device("early", 130, 0, weight=9), device("late", 70, 0)]
    world = world_of(two_aps(aps=aps, devices=devices))
    flown = measure(simulate(world, plan("ab", early="b")))
    assert (flown.restored_share, flown.mean_offline_s) == pytest.approx((1, (9 * 110 + 200) / 10))
    assert optimum(world)[1] == pytest.approx((9 * 140 + 230) / 10)
    assert 0.99 * 119 < bound_s(world, 10) <= 119


def test_without_uavs_only_aps_that_come_on_by_themselves_count():
    problem = one_device_each(np.ones((4, 4)), [1, 3, 5], [0, 0, 0], on_s=[0, 40, math.inf])
    none = np.zeros(0, int)
    fleet = problem.fleet._replace(kind=none, start=none, ready_s=np.zeros(0), left_wh=np.zeros(0))
    assert mean_time_bound_s(problem._replace(fleet=fleet), 4) == pytest.approx(30)


def test_a_late_uav_in_the_air_takes_the_quick_way_round_by_the_depot():
    leg_s = [[0, 5, math.inf], [7, 0, math.inf], [500, 3, 0]]
    problem = one_device_each(leg_s, [1], [60], start=2, ready_s=100)
    assert mean_time_bound_s(problem, 1) == pytest.approx(100 + 3 + 7 + 60)


@pytest.mark.parametrize("seed", range(30))
def test_no_order_beats_the_bound_on_lawless_legs(seed, few_steps):
    rng = np.random.default_rng(seed)
    leg_s = rng.choice([0, 0.01, 30, 100, 170, 400, math.inf], (7, 7))
    leg_s[:, 5], leg_s[5, :5] = 200, 250
    weight, service_s = rng.integers(1, 9, 5), rng.choice([0, 60], 5)
    on_s = rng.choice([0, 150, *[math.inf] * 8], 5)

    def mean_s(order):
        now_s, times_s = 20, on_s.copy()
        for here, to in pairwise((6, *order)):
            now_s += min(leg_s[here, to], leg_s[here, 5] + leg_s[5, to]) + service_s[to]
            times_s[to] = min(times_s[to], now_s)
        return times_s @ weight / weight.sum()

    problem = one_device_each(leg_s, weight, service_s, on_s, start=6, ready_s=20.0)
    assert 0 < mean_time_bound_s(problem, weight.sum()) <= min(map(mean_s, permutations(range(5))))


@pytest.mark.parametrize("pooled", [False, True])
def test_no_plan_of_a_small_world_beats_the_bound(pooled, few_steps, monkeypatch):
    if pooled:
        monkeypatch.setattr(zones, "_MOST_SITES", 3)
        monkeypatch.setattr(zones, "_MOST_PAIRS", 6)
    ratios = []
    for seed in range(40):
        world = world_of(random_scenario(seed, aps=5, devices=6))
        flown = [measure(simulate(world, random_plan(world, 100 * seed + n))) for n in range(10)]
        total = world.devices.weight.sum()
        means_s = [(round(m.restored_share * total), m.mean_offline_s) for m in flown if m.mean_offline_s]
        means_s.append(optimum(world)[:2])
        for weight in sorted({weight for weight, _ in means_s} - {0})[-2:]:
            best_s = min(mean_s for restored, mean_s in means_s if restored >= weight)
            found_s = bound_s(world, weight)
            assert found_s <= best_s, seed
            ratios += [found_s / best_s] if best_s else []
    assert len(ratios) > 30
    assert np.median(ratios) > (0.3 if pooled else 0.7)


@pytest.mark.parametrize("size", [0, 6])
def test_the_bound_is_near_the_search_on_the_papers_cases_and_repeats(size):
    world = paper_world(PAPER_SIZES[size], "central", 1)
    problem = ProblemBuilder(world, MissionState.at_start(world)).problem
    result = restore(problem, iterations=20_000)
    found_s = mean_time_bound_s(problem, result.weight)
    assert 0.9 * result.mean_s < found_s <= result.mean_s
    assert mean_time_bound_s(problem, result.weight) == found_s
