"""The plans side by side, as rows of words that the terminal and the page both show."""

import math
from collections.abc import Sequence

import numpy as np

from twin.report.text.confidence import flown_runs
from twin.report.text.summary import hazard_kinds
from twin.report.wording import distance, duration, energy, people, percent
from twin.study.outcome import Outcome
from twin.study.runs import Runs
from twin.study.statistics import Estimate, figure_mean, percentile

Rows = dict[str, list[str]]  # for each label, a cell for each plan

# The three times that tell plans apart. Each is for those who can be reached.
MILESTONES = {"reachable_t50_s": "Half back", "reachable_t90_s": "90% back", "reachable_t100_s": "All back"}


def comparison_rows(outcomes: Sequence[Outcome]) -> Rows:
    """The table of the run with nothing drawn at random, with a column for each plan."""
    metrics = [outcome.metrics for outcome in outcomes]
    rows = {"Restored": [percent(each.restored_share) for each in metrics]}
    if counts := [outcome.people for outcome in outcomes if outcome.people]:
        rows[f"  of {people(counts[0].total)}"] = [f"{round(each.restored):,}" for each in counts]
    return rows | {
        "Mean time offline": [_mean_time(each.mean_offline_s) for each in metrics],
        **_milestone_rows(outcomes),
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
    means = [figure_mean(runs, "mean_offline_s") for runs in studies]
    rows = {
        "Restored": [percent(figure_mean(runs, "restored_share").mean or 0.0, 1) for runs in studies],
        "  in a poor run": [percent(percentile(runs.column("restored_share"), 0.05), 1) for runs in studies],
        "Mean time offline": [_mean_time(each.mean) for each in means],
        "  95% interval": [_plus_or_minus(each) for each in means],
        "  in a slow run": [_mean_time(_percentile_s(runs, "mean_offline_s", 0.95)) for runs in studies],
        "  as forecast": [_mean_time(each.metrics.mean_offline_s) for each in outcomes],
        **_milestone_rows(outcomes, 0.5),
        "Runs with all back" if _reachable_share(outcomes) == 1 else "  runs with all of them": [
            percent(np.isfinite(runs.column("reachable_t100_s")).mean().item(), 1) for runs in studies
        ],
    }
    for label, key in (("Turn-backs", "turn_backs"), ("UAVs lost", "uavs_lost")):
        if any(runs.column(key).any() for runs in studies):
            rows[label] = [f"{runs.column(key).mean():.2f}" for runs in studies]
    return rows | _checks(outcomes)


def milestone_text(outcome: Outcome, figure: str, share: float | None = None) -> str:
    """When a milestone is reached: in that share of the runs, or as forecast with no share or no runs."""
    runs = flown_runs(outcome)
    time_s = _percentile_s(runs, figure, share) if share and runs else outcome.figures[figure]
    return "not yet" if time_s is None and outcome.until_s is not None else duration(time_s)


def out_of_reach_line(outcomes: Sequence[Outcome]) -> str:
    """Says how many no plan can reach, and so whom the milestones are for. Empty if that is nobody."""
    if (share := _reachable_share(outcomes)) == 1:
        return ""
    who, counts = f"{percent(1 - share)} of the device weight", outcomes[0].people
    if counts and counts.match_weights:
        who = f"{people((1 - share) * counts.total)} ({percent(1 - share)})"
    others = f" These times are for the other {percent(share)}." if share else ""
    return f"No plan can reach {who}.{others}"


def _reachable_share(outcomes: Sequence[Outcome]) -> float:
    return max((outcome.figures["reachable_share"] for outcome in outcomes), default=1.0)


def _milestone_rows(outcomes: Sequence[Outcome], share: float | None = None) -> Rows:
    rows = {}
    if is_partial := _reachable_share(outcomes) < 1:
        rows["Can be reached"] = [percent(outcome.figures["reachable_share"]) for outcome in outcomes]
    for figure, label in MILESTONES.items():
        if is_partial:
            label = "  " + label.lower().replace(" back", " of them back")
        rows[label] = [milestone_text(each, figure, share) for each in outcomes]
    return rows


def _percentile_s(runs: Runs, figure: str, share: float) -> float | None:
    return None if (time_s := percentile(runs.column(figure), share)) == math.inf else time_s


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
