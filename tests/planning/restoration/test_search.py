"""The restoration search on bare arrays: one-way costs, and missions in progress."""

import math

import numpy as np
import pytest

from planning.restoration import OFFLINE, Demand, Fleet, RestorationProblem, RestorationSolution, restore


def problem_of(leg_s, *, start, left_wh=100.0, ready_s=0.0, on_s=(math.inf, math.inf), full_wh=100.0):
    """Two APs with a device each, then a depot. A second costs a watt-hour, and a service 10 s."""
    leg_s, ones, each = np.array([leg_s], float), np.ones(2), np.arange(2)
    demand = Demand(ones, ones, ones, np.array(on_s), each, each, ones)
    figures = ([full_wh], [0], [start], [ready_s], [left_wh])
    fleet = Fleet(leg_s, leg_s, 10 * ones, np.full((1, 2), 10.0), np.array([30.0]), *map(np.array, figures))
    return RestorationProblem(demand, fleet)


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
    result = restore(problem_of(ALOFT, start=2, left_wh=40))
    assert (result.solution.tours[0][0], sorted(result.on_s)) == (2, [60, 80])


def test_an_ap_that_is_on_is_used_and_not_visited():
    result = restore(problem_of(ALOFT, start=3, on_s=(0, math.inf)))
    assert (result.solution.tours, result.mean_s) == ([[1, 2]], 11)


def test_a_uav_with_nothing_to_do_flies_home():
    assert restore(problem_of(ALOFT, start=3, on_s=(0, 0))).solution.tours == [[2]]


def test_a_given_start_is_kept_with_no_iterations_and_completed():
    start = RestorationSolution([[1, 2]], np.array([OFFLINE, 1]))
    result = restore(problem_of(ALOFT, start=3), start=start, iterations=0)
    assert (result.solution.tours, result.weight) == ([[1, 0, 2]], 2)
