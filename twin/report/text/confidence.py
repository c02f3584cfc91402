"""What the runs say, as rows of figures and plain sentences."""

import math
from collections.abc import Sequence

import numpy as np

from twin.report.wording import counted, duration, listed, people, percent, printable
from twin.study.metrics import Incidents, People, Reachable
from twin.study.outcome import Outcome
from twin.study.runs import Runs
from twin.study.statistics import (
    Estimate,
    beats,
    chance_of,
    difference,
    figure_mean,
    percentile,
    percentile_curve,
)

COLUMNS = ("Mean", "95% interval", "Median", "5th to 95th\npercentile")
# The label, the unit, and how much of the figure is one unit.
RUN_ROWS = {
    "restored_share": ("Restored", "%", 0.01),
    "mean_offline_s": ("Mean time offline", "min", 60),
    "t50_s": ("Half back", "min", 60),
    "t90_s": ("90% back", "min", 60),
    "t100_s": ("All back", "min", 60),
    "reachable_t50_s": ("Half of reachable", "min", 60),
    "reachable_t90_s": ("90% of reachable", "min", 60),
    "reachable_t100_s": ("All reachable", "min", 60),
    "distance_m": ("Distance", "km", 1000),
    "energy_wh": ("Energy", "Wh", 1),
    "min_charge": ("Lowest charge", "%", 0.01),
    "swaps": ("Battery swaps", "", 1),
    "uavs_lost": ("UAVs lost", "", 1),
    "aps_found_dead": ("APs found dead", "", 1),
    "replans": ("Replans", "", 1),
    "wait_s": ("Queueing", "min", 60),
    "conflicts": ("Conflicts", "", 1),
}


def flown_runs(outcome: Outcome) -> Runs | None:
    """A plan's runs, or None if there are none, as when a study was stopped before the first."""
    return outcome.runs if outcome.runs is not None and len(outcome.runs.numbers) else None


def percentile_bands_s(outcomes: Sequence[Outcome]) -> dict[int, np.ndarray]:
    """For each plan with runs, the 5th, 50th and 95th percentile of the time to each of SHARES."""
    return {
        index: np.array([percentile_curve(runs, share) for share in (0.05, 0.5, 0.95)])
        for index, outcome in enumerate(outcomes)
        if (runs := flown_runs(outcome))
    }


def run_rows(runs: Runs) -> dict[str, tuple[str, ...]]:
    """The cells under COLUMNS for each label."""
    labels = ((figure, *RUN_ROWS[figure][:2]) for figure in _worth_showing(runs))
    return {f"{label} ({unit})" if unit else label: _cells(runs, figure) for figure, label, unit in labels}


def _worth_showing(runs: Runs) -> list[str]:
    """The figures to list: no incident that never happens, nor the reachable where that is everyone."""
    dull = [figure for figure in Incidents._fields if not runs.column(figure).any()]
    dull += Reachable._fields if (runs.column("reachable_share") == 1).all() else ()
    return [figure for figure in RUN_ROWS if figure not in dull]


def _cells(runs: Runs, figure: str) -> tuple[str, ...]:
    _, unit, size = RUN_ROWS[figure]

    def shown(value: float | None) -> str:
        if value is None or value == math.inf:
            return "never"
        if unit == "%":
            return percent(value, 1).removesuffix("%")
        scaled = value / size
        if scaled >= 100 or not scaled or (not unit and scaled.is_integer()):
            return f"{scaled:,.0f}"
        return f"{scaled:.1f}" if scaled >= 10 else f"{scaled:.2f}"

    mean = figure_mean(runs, figure)
    p5, p50, p95 = (shown(percentile(runs.column(figure), share)) for share in (0.05, 0.5, 0.95))
    interval = "-" if mean.low is None else f"{shown(mean.low)} to {shown(mean.high)}"
    return shown(mean.mean), interval, p50, p5 if p5 == p95 else f"{p5} to {p95}"


def reach_lines(runs: Runs) -> list[str]:
    """The times that only some runs reach, and the chance that everyone is back."""
    n, lines = len(runs.numbers), []
    for figure in _worth_showing(runs):
        if 0 < (reached := figure_mean(runs, figure).n) < n:
            label = RUN_ROWS[figure][0]
            lines.append(f"{label}: reached in {reached:,} of {n:,} runs, and the mean is over those.")
    chance = chance_of(figure_mean(runs, "reachable_t100_s").n, n)
    who = "everyone who can be reached" if (runs.column("reachable_share") < 1).any() else "everyone"
    mean, low, high = (percent(share or 0.0, 1) for share in (chance.mean, chance.low, chance.high))
    return [*lines, f"Chance that {who} is back: {mean} (95% interval {low} to {high})."]


def runs_verdict(outcomes: Sequence[Outcome]) -> str:
    """Names a winner only where the paired runs show it to be ahead of every other plan."""
    studied = {outcome.name: runs for outcome in outcomes if (runs := flown_runs(outcome))}
    ranked = sorted(studied, key=lambda name: _rank(studied[name]))
    unbeaten = [name for name in ranked if not any(beats(rival, studied[name]) for rival in studied.values())]
    if not unbeaten:
        sentence = "The runs show no plan to be ahead of all the others."
    else:
        best, rivals = unbeaten[0], [name for name in ranked if name != unbeaten[0]]
        if level := [name for name in rivals if not beats(studied[best], studied[name])]:
            sentence = f"The runs cannot tell {printable(best)} apart from {listed(level)}."
        else:
            sentence = _lead(best, rivals, studied) if rivals else ""
        sentence += f" {_headline(best, studied[best], outcomes[0].people)}"
    if missing := [outcome.name for outcome in outcomes if outcome.name not in studied]:
        sentence += f" No run of {listed(missing)} was finished."
    return sentence.strip()


def rank_by_runs(outcome: Outcome, outcomes: Sequence[Outcome]) -> tuple[bool, float, float]:
    """The least is the plan that `runs_verdict` names."""
    if not (runs := flown_runs(outcome)):
        return True, math.inf, math.inf
    return any(beats(rival, runs) for rival in map(flown_runs, outcomes) if rival), *_rank(runs)


def _rank(runs: Runs) -> tuple[float, float]:
    share, mean_s = (figure_mean(runs, figure).mean for figure in ("restored_share", "mean_offline_s"))
    return -round(share or 0.0, 12), math.inf if mean_s is None else mean_s


def _headline(name: str, runs: Runs, counts: People | None) -> str:
    share, mean_s = (figure_mean(runs, figure).mean for figure in ("restored_share", "mean_offline_s"))
    opening = f"Over {counted(len(runs.numbers), 'run')}, {printable(name)}"
    if mean_s is None:
        return f"{opening} brings nobody back online."
    restored = percent(share or 0.0)
    if counts and counts.match_weights:
        restored = f"{people((share or 0.0) * counts.total, counts.total)} ({restored})"
    return f"{opening} restores {restored} on average, with a mean time offline of {duration(mean_s)}."


def _lead(best: str, rivals: Sequence[str], studied: dict[str, Runs]) -> str:
    ours, theirs, rival = studied[best], studied[rivals[0]], printable(rivals[0])
    more, later = (difference(ours, theirs, figure) for figure in ("restored_share", "mean_offline_s"))
    low, mean, high = _sizes(later)
    timing = f"{duration(mean)} {'later' if later.sign > 0 else 'sooner'}"
    spread = f"(95% interval {duration(low)} to {duration(high)})"
    wins = f"{printable(best)} wins: it"
    if more.sign <= 0:
        return f"{wins} is {timing} than {rival} {spread}, and is not shown to restore less."
    low, mean, high = (100 * share for share in _sizes(more))
    lead = f"{mean:.3g} percentage points more than {rival} (95% interval {low:.3g} to {high:.3g})"
    if later.sign:
        lead += f", {'but' if later.sign > 0 else 'and'} is {timing} {spread}"
    return f"{wins} restores {lead}."


def _sizes(gap: Estimate) -> list[float]:
    """The interval's ends and the mean, without their common sign, from the least up."""
    return sorted(abs(value or 0.0) for value in (gap.low, gap.mean, gap.high))
