"""The restoration curves: the share that is online over time, for all plans in one plot."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from twin.model.world import World
from twin.report.plots import style
from twin.report.text.confidence import flown_runs, percentile_bands_s
from twin.report.text.summary import weighed
from twin.report.wording import counted, duration, percent
from twin.study.metrics import restoration_curve
from twin.study.outcome import Outcome
from twin.study.runs import SHARES

_BAND_ALPHA = 0.18
_MEDIAN_WIDTH = 0.7


def plot_restoration(outcomes: Sequence[Outcome], ax: Axes) -> None:
    """Draws a step curve for each plan, with a dot on its last reconnection and a legend below the axis.

    A plan with runs also gets their median, and a band from their 5th to their 95th percentile.
    """
    curves = [restoration_curve(outcome.timeline) for outcome in outcomes]
    bands_s = percentile_bands_s(outcomes)
    ends_s = [curve.time_s[-1] for curve in curves]
    ends_s += [each.until_s or each.from_s for each in outcomes]
    ends_s += [band_s[np.isfinite(band_s)].max(initial=0.0) for band_s in bands_s.values()]
    span_s = 1.05 * max(ends_s, default=0.0) or 60.0
    unit_s, unit = style.time_unit(span_s)
    entries: style.Entries = []
    for index, (outcome, curve) in enumerate(zip(outcomes, curves, strict=True)):
        time = np.append(curve.time_s, span_s) / unit_s
        online = 100 * np.append(curve.share, curve.share[-1])
        colour, dashes = style.plan_line(index)
        (line,) = ax.step(time, online, where="post", linewidth=1.8, color=colour, linestyle=dashes)
        ax.scatter(time[-2], online[-2], s=28, color=colour, edgecolor="white", zorder=3, clip_on=False)
        entries.append((line, _label(outcome)))
        if index in bands_s:
            _draw_band(ax, bands_s[index] / unit_s, span_s / unit_s, colour)
    if outcomes and outcomes[0].from_s:
        style.mark_now(ax, outcomes[0].from_s / unit_s)
    if bands_s:
        entries += _band_keys([len(runs.numbers) for runs in map(flown_runs, outcomes) if runs])
    ax.set(xlabel=f"Time since the start ({unit})", ylabel=f"Online (% of {weighed(outcomes)})")
    ax.set(xlim=(0, span_s / unit_s), ylim=(-1.5, 103), yticks=[0, 25, 50, 75, 90, 100], axisbelow=True)
    ax.grid(axis="y", color=style.GRID)
    ax.spines[["top", "right"]].set_visible(False)
    below_labels = style.below(ax, 0.53)
    style.add_legend(ax, entries, bbox_to_anchor=(0, 0), bbox_transform=below_labels, handlelength=2.8)


def write_restoration(
    world: World, outcomes: Sequence[Outcome], path: Path, formats: Sequence[str] = ()
) -> None:
    with style.picture(path, formats, (7.2, 4.0), style.shortened(world.name, 60)) as ax:
        plot_restoration(outcomes, ax)


def _draw_band(ax: Axes, times: np.ndarray, span: float, colour: str) -> None:
    """Draws the runs' spread. `times` has a row for each of three percentiles, and a column for SHARES."""
    steps = np.unique(np.r_[0.0, times[np.isfinite(times)], span])
    online = 100 * np.r_[0.0, SHARES]
    early, median, late = (online[np.searchsorted(row, steps, side="right")] for row in times)
    ax.fill_between(steps, late, early, step="post", color=colour, alpha=_BAND_ALPHA, linewidth=0)
    ax.step(steps, median, where="post", color=colour, linewidth=_MEDIAN_WIDTH, label="Median")


def _band_keys(run_counts: Sequence[int]) -> style.Entries:
    fewest, most = min(run_counts), max(run_counts)
    runs = ("" if fewest == most else f"{fewest:,} to ") + counted(most, "run")
    thick = Line2D([], [], color=style.MUTED, linewidth=1.8)
    return [
        (thick, "Thick lines and their figures: nothing drawn at random"),
        (Line2D([], [], color=style.MUTED, linewidth=_MEDIAN_WIDTH), f"Median of {runs}"),
        (Patch(color=style.MUTED, alpha=_BAND_ALPHA, linewidth=0), "5th to 95th percentile"),
    ]


def _label(outcome: Outcome) -> str:
    metrics = outcome.metrics
    label = f"{style.shortened(outcome.name, 32)}: {percent(metrics.restored_share)} restored"
    if metrics.mean_offline_s is not None:
        label += f", mean time offline {duration(metrics.mean_offline_s)}"
    return label if outcome.flyable else f"{label} (not flyable as written)"
