"""The parts that the bound's proof rests on, each against slow and obvious Python."""

from functools import cache

import numpy as np
import pytest
from scipy.optimize import isotonic_regression

from planning.restoration.bound.ascent import _climb
from planning.restoration.bound.hubs import hub_tree, steps_through_hubs
from planning.restoration.bound.walks import ARC, WalkGraph, empty_tables, most_earned


@pytest.mark.parametrize("levels", [1, 32])
@pytest.mark.parametrize("whole_ticks", [True, False])
def test_no_walk_earns_more_than_the_programme_says(levels, whole_ticks):
    """Node 0 is a depot, nodes 1 to 3 are stops, and node 4 is the start."""
    rng, ticks = np.random.default_rng(levels), 12
    arcs = np.zeros((5, 4), ARC)
    time = np.sort(rng.uniform(1.5, 4, (5, 4)), axis=1)
    arcs["fraction"], arcs["ticks"] = np.modf(time.round() if whole_ticks else time)
    arcs["target"] = arcs["pay"] = rng.permuted(np.tile(np.arange(4), (5, 1)), axis=1)
    arcs["levels"] = rng.integers(levels // 3, 2 * levels // 3 + 1, (5, 4)) * (arcs["target"] > 0)
    rate = np.sort(rng.uniform(0, 1, (4, ticks // 2 + 1)), axis=1) * (np.arange(ticks // 2 + 1) > 0)
    pay = np.ascontiguousarray((rate.cumsum(axis=1)[:, ::-1] - 0.2) * [[0], [1], [1], [1]])

    @cache
    def most(node, now, level):
        offers = [0.0]
        for target, column, fraction, whole, spent in arcs[node].tolist():
            if (then := now + whole + fraction) < ticks and spent <= level:
                earned = np.interp(then / 2, np.arange(pay.shape[1]), pay[column])
                offers.append(earned + most(target, then, level - spent if target else levels - 1))
        return max(offers)

    graph = WalkGraph(arcs.ravel(), np.arange(0, 21, 4), 1, np.array([3]))
    found, exact = most_earned(graph, pay, empty_tables(graph, ticks, 4, levels)), 3 * most(4, 0, levels - 1)
    assert exact <= found < exact * (1.0001 if whole_ticks else 1.05)


@pytest.mark.parametrize("most", [0, 150, 10_000])
def test_each_step_has_one_through_the_hubs_that_is_as_good(most):
    rng, sites = np.random.default_rng(most), 20
    time_s = np.where(rng.random((sites, sites)) < 0.2, np.inf, rng.uniform(10, 99, (sites, sites)))
    levels, children = rng.integers(0, 9, (sites, sites)), hub_tree(time_s)
    steps = steps_through_hubs(children, time_s, levels, np.eye(sites, dtype=bool), most)
    under = [[site] for site in range(sites)]
    for one, other in children:
        under.append(under[one] + under[other])
    covered = np.zeros((sites, sites), int)
    for source, target, least_s, fewest in zip(*steps, strict=True):
        covered[source, under[target]] += 1
        assert least_s == time_s[source, under[target]].min()
        assert fewest <= levels[source, under[target]].min()
    assert (covered[np.isfinite(time_s)] == 1).all()
    assert len(steps.source) <= max(most, sites)
    assert (steps.target < sites).all() == (most == 10_000)


def test_a_step_of_the_ascent_leaves_prices_that_never_rise():
    rng = np.random.default_rng(0)
    before, slope = rng.uniform(-0.5, 1.5, (30, 8)) + np.linspace(1, -1, 30)[:, None], np.zeros((30, 8))
    price = before.copy()
    _climb(price, slope, slope.copy(), slope.copy(), 0.1, 5.0, 0)
    nearest = [isotonic_regression(column, increasing=False).x.clip(0, 1) for column in before.T]
    assert price == pytest.approx(np.transpose(nearest))
    assert (np.diff(price, axis=0) <= 0).all()
