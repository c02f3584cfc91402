"""The plans side by side, as rows of words that the terminal and the page both show."""

from collections.abc import Sequence

import numpy as np

from twin.report.text.confidence import flown_runs
from twin.report.text.milestones import milestone_rows, time_of
from twin.report.text.summary import hazard_kinds
from twin.report.wording import distance, duration, energy, people, percent
from twin.study.outcome import Outcome
from twin.study.statistics import Estimate, figure_mean, percentile

Rows = dict[str, list[str]]  # for each label, a cell for each plan


def comparison_rows(outcomes: Sequence[Outcome]) -> Rows:
    """The table of the run with nothing drawn at random, with a column for each plan."""
    metrics = [outcome.metrics for outcome in outcomes]
    rows = {"Restored": [percent(each.restored_share) for each in metrics]}
    if counts := [outcome.people for outcome in outcomes if outcome.people]:
        rows[f"  of {people(counts[0].total)}"] = [f"{round(each.restored):,}" for each in counts]
    return rows | {
        "Mean time offline": [_mean_time(each.mean_offline_s) for each in metrics],
        **milestone_rows(outcomes),
        "Distance": [distance(each.distance_m) for each in metrics],
        "Energy": [energy(each.energy_wh) for each in metrics],
        "Lowest charge": [percent(each.min_charge, 1) for each in metrics],
        "Battery swaps": [f"{each.swaps:,}" for each in metrics],
        "APs reactivated": [f"{each.aps_reactivated:,}" for each in metrics],
        **_checks(outcomes),
    }


def study_rows(outcomes: Sequence[Outcome]) -> Rows:
    """The table of plans that all have runs, with a column for each plan."""
    studies = [runs for runs in map(flown_runs, outcomes) if runs]
    shares, means = (
        [figure_mean(runs, key) for runs in studies] for key in ("restored_share", "mean_offline_s")
    )
    rows = {
        "Restored": [percent(each.mean or 0.0, 1) for each in shares],
        "  in a poor run": [percent(percentile(runs.column("restored_share"), 0.05), 1) for runs in studies],
        "Mean time offline": [_mean_time(each.mean) for each in means],
        "  95% interval": [_plus_or_minus(each) for each in means],
        "  in a slow run": [_mean_time(time_of(each, "mean_offline_s", 0.95)) for each in outcomes],
        "  as forecast": [_mean_time(each.metrics.mean_offline_s) for each in outcomes],
        **milestone_rows(outcomes, of_runs=True),
        "Runs with all back": [
            percent(np.isfinite(runs.column("reachable_t100_s")).mean().item(), 1) for runs in studies
        ],
    }
    for label, key in (("Turn-backs", "turn_backs"), ("UAVs lost", "uavs_lost")):
        if any(runs.column(key).any() for runs in studies):
            rows[label] = [f"{runs.column(key).mean():.2f}" for runs in studies]
    return rows | _checks(outcomes)


def _plus_or_minus(mean: Estimate) -> str:
    """The longer side of the interval."""
    if mean.mean is None or mean.low is None or mean.high is None:
        return "-"
    return f"+/- {duration(max(mean.high - mean.mean, mean.mean - mean.low))}"


def _mean_time(mean_s: float | None) -> str:
    return "-" if mean_s is None else duration(mean_s)


def _checks(outcomes: Sequence[Outcome]) -> Rows:
    return {
        "Flyable as written": ["yes" if outcome.flyable else "no" for outcome in outcomes],
        "Hazards": [hazard_kinds(outcome) or "none" for outcome in outcomes],
    }
