"""The restoration search on bare arrays: one-way costs, and missions in progress."""

import math
from itertools import accumulate, combinations_with_replacement, pairwise, permutations

import numpy as np
import pytest

from planning import Demand, DepotStock, Fleet, InputError, RestorationProblem, latency_problem, restore
from planning.restoration import OFFLINE, RestorationSolution


def problem_of(
    leg_s, *, start, left_wh=100.0, ready_s=0.0, on_s=(math.inf, math.inf), full_wh=100.0, stock=None
):
    """Two APs with a device each, then a depot. A second costs a watt-hour, and a service 10 s."""
    leg_s, ones, each = np.array([leg_s], float), np.ones(2), np.arange(2)
    demand = Demand(ones, ones, ones, np.array(on_s), each, each, ones)
    figures = ([full_wh], [0], [start], [ready_s], [left_wh])
    fleet = Fleet(leg_s, leg_s, 10 * ones, np.full((1, 2), 10.0), np.array([30.0]), *map(np.array, figures))
    return RestorationProblem(demand, fleet._replace(stocks=stock and (stock,)))


# The APs, the depot and a point in the air.
ALOFT = [[0, 10, 20, 99], [10, 0, 20, 99], [20, 20, 0, 99], [5, 12, 18, 0]]


def test_it_goes_the_way_that_is_quick():
    result = restore(problem_of([[0, 40, 20], [5, 0, 20], [20, 21, 0]], start=2))
    assert (result.solution.tours, result.on_s.tolist()) == ([[1, 0, 2]], [46, 31])


@pytest.mark.parametrize(
    ("left_wh", "tour", "on_s"),
    [
        (55, [0, 1, 2], [22, 42]),
        (54, [0, 2, 1, 2], [22, 22 + 20 + 30 + 30]),
        (20, [2, 0, 1, 2], [7 + 18 + 30 + 30, 7 + 18 + 30 + 50]),
    ],
)
def test_a_uav_in_the_air_does_what_its_charge_allows(left_wh, tour, on_s):
    result = restore(problem_of(ALOFT, start=3, left_wh=left_wh, ready_s=7))
    assert len(result.solution.tours[0]) == len(tour)
    assert sorted(result.on_s) == on_s


def test_a_part_charged_uav_at_its_depot_swaps_before_it_leaves():
    result = restore(problem_of(ALOFT, start=2, left_wh=40, stock=DepotStock(parked=(0,))))
    assert sorted(result.on_s) == [60, 80]


@pytest.mark.parametrize(
    ("stock", "second_on_s"),
    [
        (DepotStock(), 50 + 30 + 30),
        (DepotStock(charged=1), 50 + 30 + 30),
        (DepotStock(charged=0), math.inf),
        (DepotStock(charged=0, chargers=1, charge_w=1800), 50 + 100 + 30 + 30),  # its own 50 Wh come back
        (DepotStock(charged=0, chargers=1, charge_w=1800, charging_until_s=[70]), 70 + 30 + 30),
        (DepotStock(pads=1, swapping_until_s=(65,)), 65 + 30 + 30),
    ],
)
def test_it_waits_for_a_battery_and_a_pad(stock, second_on_s):
    """A battery is good for one AP, which is on after 30 s. The UAV is back after 50 s."""
    result = restore(problem_of(ALOFT, start=2, left_wh=55, full_wh=55, stock=stock))
    assert sorted(result.on_s) == [30, second_on_s]


def test_an_ap_that_is_on_is_used_and_not_visited():
    result = restore(problem_of(ALOFT, start=3, on_s=(0, math.inf)))
    assert (result.solution.tours, result.mean_s) == ([[1, 2]], 11)


def test_a_uav_with_nothing_to_do_flies_home():
    assert restore(problem_of(ALOFT, start=3, on_s=(0, 0))).solution.tours == [[2]]


def test_a_given_start_is_kept_with_no_iterations_and_completed():
    start = RestorationSolution([[1, 2]], np.array([OFFLINE, 1]))
    result = restore(problem_of(ALOFT, start=3), start=start, iterations=0)
    assert (result.solution.tours, result.weight) == ([[1, 0, 2]], 2)


def test_a_start_that_breaks_the_rules_is_mended():
    """Each device is on the other's AP, and the tour needs a swap."""
    start = RestorationSolution([[0, 1]], [1, 0])
    result = restore(problem_of(ALOFT, start=2, left_wh=55, full_wh=55), start=start, iterations=0)
    assert (result.solution.tours, result.solution.host.tolist()) == ([[0, 2, 1, 2]], [0, 1])


def least_wait(leg_s, weight, load, capacity, uavs):
    """The most weight and its least wait, over every order of every choice of customers, cut into routes."""
    count, best = len(weight), (0, 0)
    for order in permutations(range(count)):
        for cuts in combinations_with_replacement(range(count + 1), uavs):
            routes = [list(order[begin:end]) for begin, end in pairwise((0, *cuts))]
            if all(load[route].sum() <= capacity for route in routes):
                times_s = [
                    s for route in routes for s in accumulate(leg_s[leg] for leg in pairwise([count, *route]))
                ]
                served = weight[list(order[: cuts[-1]])]
                best = min(best, (-served.sum(), served @ times_s))
    return -best[0], best[1]


@pytest.mark.parametrize("seed", range(12))
def test_latency_problems_match_brute_force(seed):
    """Legs are one-way, and often the loads do not all fit."""
    rng = np.random.default_rng(seed)
    xy = rng.uniform(0, 100, (6, 2))
    leg_s = np.hypot(*(xy[:, None] - xy).T) + 0.5 * (xy[:, 0] - xy[:, :1])
    weight, load, uavs = rng.integers(1, 6, 5), rng.integers(1, 9, 5), 1 + seed % 2
    result = restore(latency_problem(leg_s, uavs=uavs, weight=weight, load=load, capacity=12))
    assert (result.weight, result.weight * result.mean_s) == pytest.approx(
        least_wait(leg_s, weight, load, 12, uavs)
    )


@pytest.mark.slow
def test_a_fleet_with_no_room_to_spare_still_serves_everyone():
    rng = np.random.default_rng(0)
    xy, loads = rng.uniform(0, 100, (41, 2)), rng.multinomial(200, np.ones(5) / 5, 8).ravel()
    problem = latency_problem(
        np.hypot(*(xy[:, None] - xy).T), uavs=8, load=rng.permutation(loads), capacity=200
    )
    assert restore(problem, iterations=0).weight < 40 == restore(problem, iterations=200_000).weight


def test_the_same_seed_gives_the_same_tours():
    xy = np.random.default_rng(0).uniform(0, 100, (60, 2))
    problem = latency_problem(np.hypot(*(xy[:, None] - xy).T), uavs=3)
    first, again, other = (restore(problem, iterations=300, seed=seed).solution.tours for seed in (1, 1, 2))
    assert first == again != other


def test_lists_do_for_arrays_and_links_may_come_in_any_order():
    demand = Demand([1, 1], [1, 5], [1, 1], [math.inf] * 2, [1, 0, 1], [1, 0, 1], [0, 0, 0])
    assert restore(problem_of(ALOFT, start=2)._replace(demand=demand)).on_s.tolist() == [50, 30]


@pytest.mark.parametrize(
    ("part", "change", "message"),
    [
        ("demand", {"weight": [1, 0]}, r"weight\[1\] is 0"),
        ("demand", {"demand": [1]}, r"demand: its shape is \(1,\). Give an array of shape \(2\)"),
        ("demand", {"capacity": [1, math.nan]}, r"capacity\[1\] is nan"),
        ("demand", {"link_ap": [0, 2]}, "link_ap holds 2. Use whole numbers from 0 to 1"),
        ("fleet", {"leg_s": np.zeros((1, 2, 2))}, "a row and a column for each AP and depot"),
        ("fleet", {"leg_wh": -np.ones((1, 4, 4))}, r"leg_wh\[0, 0, 0\] is -1"),
        ("fleet", {"start": [0]}, "start holds 0. Use whole numbers from 2 to 3"),
        ("fleet", {"kind": [1]}, "kind holds 1"),
        ("fleet", {"swap_s": []}, "no depot"),
        ("fleet", {"stocks": ()}, "one for each depot"),
        ("fleet", {"stocks": (DepotStock(pads=0),)}, r"stocks\[0\].pads is 0"),
        ("fleet", {"stocks": (DepotStock(queue=(0,)),)}, "starts elsewhere"),
        ("fleet", {"stocks": (None,)}, "a tuple of 1 DepotStock"),
        ("fleet", {"stocks": (DepotStock(charged=None),)}, "charged: None is not a number"),
        ("fleet", {"start": [2], "stocks": (DepotStock(queue=(0,), parked=(0,)),)}, "lists a UAV twice"),
        ("options", {"effort": "1"}, "effort: '1' is not a finite number"),
        ("options", {"measure": "median"}, "mean, last, flight"),
        ("options", {"time_limit_s": -1}, "time_limit_s: -1 is not"),
        ("options", {"start": RestorationSolution([[0, 0]], [0, 1])}, "AP 0 is listed twice"),
        ("options", {"start": RestorationSolution([[3]], [0, 1])}, "start.tours holds 3"),
    ],
)
def test_bad_input_names_the_field_and_the_mend(part, change, message):
    problem = problem_of(ALOFT, start=3)
    if part != "options":
        problem, change = problem._replace(**{part: getattr(problem, part)._replace(**change)}), {}
    with pytest.raises(InputError, match=message):
        restore(problem, **change)


def test_an_ap_may_be_reached_only_by_way_of_others():
    leg_s = np.full((4, 4), math.inf)
    leg_s[3, 0] = leg_s[0, 1] = leg_s[1, 2] = 10
    assert restore(latency_problem(leg_s)).on_s.tolist() == [10, 20, 30]


def test_a_leg_that_cannot_be_flown_is_not_flown_whatever_the_battery():
    cut_off = [*ALOFT[:3], [math.inf] * 4]
    assert restore(problem_of(cut_off, start=3)).weight == 0
    assert restore(problem_of(cut_off, start=3, left_wh=1e15, full_wh=1e15)).weight == 0


def test_legs_that_would_count_as_impossible_are_refused_in_a_latency_problem():
    with pytest.raises(InputError, match="larger unit"):
        latency_problem([[0, 1], [2e9, 0]])


@pytest.mark.parametrize("seed", range(5))
def test_from_a_start_too_it_finds_the_packing_that_serves_everyone(seed):
    """Five APs hold twenty devices exactly."""
    rng = np.random.default_rng(seed)
    loads = rng.permutation(rng.multinomial(100, np.ones(4) / 4, 5).ravel())
    link_device, link_ap = np.divmod(np.arange(100), 5)
    demand = Demand(
        loads, np.ones(20), np.full(5, 100), np.full(5, math.inf), link_device, link_ap, np.ones(100)
    )
    problem = latency_problem(np.ones((6, 6)))._replace(demand=demand)
    start = RestorationSolution([[]], np.full(20, OFFLINE))
    assert restore(problem, start=start, iterations=0, solver="highs").weight == 20
