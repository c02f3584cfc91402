"""The statistics of runs, against cases worked by hand and against theory."""

import json
import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from tests.twin.worlds import ap, device, plan, two_aps, world_of
from twin.sim.mission import simulate
from twin.study.compare import result_json
from twin.study.outcome import Outcome
from twin.study.runs import FIGURES, SHARES, Runs, Trial, fly_runs
from twin.study.statistics import (
    beats,
    chance_of,
    difference,
    figure_mean,
    mean_of,
    percentile,
    runs_json,
)

NEVER = math.nan


def runs_of(numbers=None, **columns):
    """Runs with these figures, and 0 for the others."""
    n = len(next(iter(columns.values())))
    figures = np.array([columns.get(name, [0] * n) for name in FIGURES], float).T
    return Runs(np.array(numbers or range(n), int), figures, np.zeros((n, len(SHARES))))


def studied(world, flown, n):
    runs = fly_runs(world, Trial(flown), range(n))
    return Outcome(flown, simulate(world, flown), runs=runs)


def test_percentiles_are_values_that_occurred_and_never_is_infinite():
    assert [percentile(range(100, 0, -1), share) for share in (0, 0.05, 0.07, 0.951, 1)] == [1, 5, 7, 96, 100]
    assert percentile([NEVER] + [7] * 19, 0.95) == 7
    assert percentile([NEVER] * 2 + [7] * 18, 0.95) == math.inf


def test_a_symmetric_sample_has_students_interval():
    # The standard error is the root of 2.5 / 5, and t for 4 degrees of freedom is 2.7764.
    assert mean_of(np.arange(1.0, 6)) == pytest.approx((5, 3, 3 - 1.9632, 3 + 1.9632), abs=1e-4)


def test_a_time_that_some_runs_never_reach():
    figure = runs_json(runs_of(t90_s=[10, NEVER, 30, 20]))["t90_s"]
    low, high = figure.pop("ci95")
    assert figure == {"mean": 20, "p5": 10, "p50": 20, "p95": None, "reached": 3}
    assert (low, high) == (0, pytest.approx(20 + 4.3027 * 10 / 3**0.5, abs=1e-3))


@pytest.mark.parametrize(
    ("values", "mean", "interval"),
    [
        ([], None, [None, None]),
        ([0.1], 0.1, [None, None]),
        ([0.1] * 7, 0.1, [0.1, 0.1]),
        ([NEVER] * 3, None, [None, None]),
    ],
    ids=["no run", "one run", "no spread", "never"],
)
def test_small_and_flat_studies_are_valid_json(values, mean, interval):
    figure = json.loads(json.dumps(runs_json(runs_of(t100_s=values)), allow_nan=False))["t100_s"]
    assert (figure["mean"], figure["ci95"], figure["p50"]) == (mean, interval, mean)


def test_intervals_of_shares_stay_within_0_and_1():
    assert runs_json(runs_of(restored_share=[0, 1, 1]))["restored_share"]["ci95"] == [0, 1]


@pytest.mark.parametrize(("count", "n"), [(0, 1), (0, 20), (7, 20), (187, 200), (200, 200)])
def test_a_chance_has_the_exact_binomial_interval(count, n):
    assert chance_of(count, n)[2:] == pytest.approx(tuple(stats.binomtest(count, n).proportion_ci()))


@pytest.mark.parametrize(
    ("law", "n"),
    [
        (stats.norm(), 10),
        (stats.expon(), 30),
        (stats.lognorm(1), 100),
        (stats.bernoulli(0.96), 100),
    ],
    ids=["normal", "exponential", "lognormal", "rare fault"],
)
def test_intervals_cover_the_mean_in_95_percent_of_samples(law, n):
    samples = law.rvs((3000, n), random_state=0).astype(float)
    mean = law.mean()
    covered = np.mean([low <= mean <= high for _, _, low, high in map(mean_of, samples)])
    assert 0.935 < covered < 0.985


def ring_of_aps(**uncertainty):
    """Five APs, each the only one in range of its device."""
    spots = dict(zip("abcde", [(100, 0), (100, 100), (0, 100), (-100, 100), (-100, 0)], strict=True))
    aps, devices = ([make(name, *xy) for name, xy in spots.items()] for make in (ap, device))
    return world_of(two_aps(aps=aps, devices=devices, uncertainty=uncertainty))


@pytest.mark.slow
def test_dead_aps_leave_the_share_that_theory_gives():
    runs = studied(ring_of_aps(dead_ap_chance=0.2), plan("abcde"), 2000).to_json()["runs"]
    share, everyone = runs["restored_share"], runs["all_restored"]
    error = math.sqrt(0.8 * 0.2 / 5 / 2000)
    assert share["mean"] == pytest.approx(0.8, abs=3.5 * error)
    assert np.ptp(share["ci95"]) == pytest.approx(2 * 1.96 * error, rel=0.1)
    assert [share["p50"], share["p95"]] == [0.8, 1]
    assert everyone["mean"] == pytest.approx(0.8**5, abs=3.5 * math.sqrt(0.8**5 * (1 - 0.8**5) / 2000))
    assert everyone["reached"] == runs["t100_s"]["reached"]


@pytest.mark.slow
def test_uavs_are_lost_at_the_rate_given():
    # It is aloft for 720 s, and everyone is back after 470 s.
    world = world_of(two_aps(uncertainty={"uav_losses_per_hour": 3}))
    runs = studied(world, plan("ab"), 2000).to_json()["runs"]
    error = math.sqrt(0.25 / 2000)
    assert runs["uavs_lost"]["mean"] == pytest.approx(1 - math.exp(-3 * 720 / 3600), abs=3.5 * error)
    assert runs["all_restored"]["mean"] == pytest.approx(math.exp(-3 * 470 / 3600), abs=3.5 * error)


@pytest.mark.slow
def test_the_twins_intervals_cover_the_truth_over_many_seeds():
    # Service times are skewed and average 60 s, so the mean time offline averages 405 s.
    world = world_of(two_aps({"battery_wh": 5000}, uncertainty={"service_cv": 0.8}))
    studies = [studied(replace(world, seed=seed), plan("ab"), 25).runs for seed in range(200)]
    means = [figure_mean(runs, "mean_offline_s") for runs in studies]
    assert 180 <= sum(mean.low <= 405 <= mean.high for mean in means) <= 198


def test_pairing_cancels_the_luck_that_plans_share():
    # A swap between a and b delays three quarters of the weight by 320 s, whatever the services take.
    world = world_of(two_aps(uncertainty={"service_cv": 0.5}))
    outcomes = [studied(world, plan("ab"), 30), studied(world, replace(plan("a", "b"), name="slow"), 20)]
    result = result_json(world, outcomes)
    (row,) = [row for row in result["comparisons"] if row["metric"] == "mean_offline_s"]
    assert (row["a"], row["b"], row["pairs"]) == ("mine", "slow", 20)
    assert [row["mean"], *row["ci95"]] == pytest.approx([-240] * 3)
    assert np.ptp(result["plans"][0]["runs"]["mean_offline_s"]["ci95"]) > 10
    assert result["plans"][0]["metrics"]["mean_offline_s"] == 405


def test_pairs_go_by_run_number_and_need_both_values():
    a, b = runs_of([0, 2, 3, 5], t90_s=[1, 20, NEVER, 50]), runs_of([2, 3, 4, 5], t90_s=[17, 1, 1, 45])
    assert difference(a, b, "t90_s")[:2] == (2, 4)


def test_who_beats_whom():
    def runs(shares, mean_s):
        return runs_of(restored_share=shares, mean_offline_s=[mean_s] * len(shares))

    slow = runs([1, 1, 1, 1], 500)
    assert beats(runs([1, 1, 1, 0.9], 100), slow)
    assert not beats(runs([0.5] * 4, 100), slow)
    assert beats(slow, runs([0.5] * 4, 100))
    assert not beats(runs([1], 100), slow)
    assert not beats(runs([1] * 4, 500 - 1e-11), slow)
