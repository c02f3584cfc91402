"""The restoration curves: the share that is online over time, for all plans in one plot."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from twin.report import style
from twin.report.wording import duration, percent
from twin.study.metrics import restoration_curve
from twin.study.outcome import Outcome
from twin.world.model import World


def plot_restoration(outcomes: Sequence[Outcome], ax: Axes) -> None:
    """Draws a step curve for each plan, with a dot on its last reconnection and a legend below the axis."""
    curves = [restoration_curve(outcome.events) for outcome in outcomes]
    span_s = 1.05 * max((curve.time_s[-1] for curve in curves), default=0.0) or 60.0
    unit_s, unit = style.time_unit(span_s)
    entries: list[tuple[Artist, str]] = []
    for index, (outcome, curve) in enumerate(zip(outcomes, curves, strict=True)):
        time = np.append(curve.time_s, span_s) / unit_s
        online = 100 * np.append(curve.share, curve.share[-1])
        # Dashes keep equal curves visible on top of each other, and tell them apart in grey print.
        look = style.series(index)
        look["linestyle"] = style.DASHES[index % len(style.DASHES)]
        (line,) = ax.step(time, online, where="post", linewidth=1.8, **look)
        ax.scatter(
            time[-2], online[-2], s=28, color=look["color"], edgecolor="white", zorder=3, clip_on=False
        )
        entries.append((line, _label(outcome)))
    ax.set(xlabel=f"Time since the start ({unit})", ylabel="Online (% of device weight)")
    ax.set(xlim=(0, span_s / unit_s), ylim=(-1.5, 103), yticks=[0, 25, 50, 75, 90, 100], axisbelow=True)
    ax.grid(axis="y", color=style.GRID)
    ax.spines[["top", "right"]].set_visible(False)
    below_labels = style.below(ax, 0.53)
    style.add_legend(ax, entries, bbox_to_anchor=(0, 0), bbox_transform=below_labels, handlelength=2.8)


def write_restoration(world: World, outcomes: Sequence[Outcome], path: Path) -> None:
    with style.new_figure(7.2, 4.0) as figure:
        ax = figure.add_subplot()
        plot_restoration(outcomes, ax)
        style.set_plain(ax.set_title("", loc="left"), style.shortened(world.name, 60))
        style.save(figure, path)


def _label(outcome: Outcome) -> str:
    metrics = outcome.metrics
    label = f"{style.shortened(outcome.name, 32)}: {percent(metrics.restored_share)} restored"
    if metrics.mean_offline_s is not None:
        label += f", mean time offline {duration(metrics.mean_offline_s)}"
    return label if outcome.flyable else f"{label} (not flyable as written)"
