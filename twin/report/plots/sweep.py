"""One metric against a sweep's first key, with a line for each plan and each other setting."""

import logging
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from twin.report.plots import style
from twin.report.text.sweep_table import LABELS, Json, as_forecast, run_count, setting_text, value_text
from twin.report.wording import counted
from twin.study.grid import is_number
from twin.study.metrics import SHARE_METRICS

_MOST_LINES = 14
_MOST_TICKS = 12
_MARKERS = "osD^v"
_METRIC_OF_SHARE = {0.5: "t50_s", 0.9: "t90_s", 1.0: "t100_s"}
_NEVER = 1.16  # where "never" is drawn, as a multiple of the scale's top

logger = logging.getLogger(__name__)


def write_sweep_plot(result: Json, metric: str, path: Path, formats: Sequence[str] = ()) -> None:
    title = style.shortened(result["scenario"], 40)
    if runs := run_count(result):
        title += f": median of {counted(runs, 'run')}, and 5th to 95th percentile"
    with style.picture(path, formats, (7.2, 4.2), title) as ax:
        plot_sweep(result, metric, ax)


def plot_sweep(result: Json, metric: str, ax: Axes) -> None:
    lines = _lines(result, metric, _lay_out_x(result, ax))
    target = result.get("target")
    limit = target["within_s"] if target and _METRIC_OF_SHARE.get(target["share"]) == metric else None
    values = np.concatenate([points[:, 1:].ravel() for points in lines.values()])
    most = float(max(values[~np.isnan(values)].max(initial=0), limit or 0))
    unit, symbol = _unit(metric, most)
    top = _lay_out_y(ax, most / unit, bool(np.isnan(values).any()), metric)
    ax.set_ylabel(LABELS[metric] + (f" ({symbol})" if symbol else ""))
    entries: style.Entries = [
        (_draw(ax, points / [1, unit, unit, unit], _NEVER * top, index, len(lines)), label)
        for index, (label, points) in enumerate(lines.items())
    ]
    if limit is not None:
        entries.append((ax.axhline(limit / unit, color=style.INK, linewidth=0.9, linestyle=":"), "target"))
    ax.spines[["top", "right"]].set_visible(False)
    style.add_legend(ax, entries, bbox_to_anchor=(1.02, 1), handlelength=2.8)


def _lines(result: Json, metric: str, places: dict[str, float]) -> dict[str, np.ndarray]:
    """For each label, rows of x and the low, middle and high values, with NaN for never."""
    lines: dict[tuple[str, str], list[list[float | None]]] = {}
    for row in result["rows"]:
        (_, first), *others = row["set"].items()
        for plan in row["plans"]:
            if "runs" in plan:
                values = [plan["runs"][metric][rank] for rank in ("p5", "p50", "p95")]
            else:
                values = [as_forecast(plan, metric)] * 3
            points = lines.setdefault((plan["name"], setting_text(dict(others))), [])
            points.append([places[value_text(first)], *values])
    if len(lines) > _MOST_LINES:
        logger.warning("The plot shows the first %d of %d lines; sweep.csv has all.", _MOST_LINES, len(lines))
    labelled: dict[str, np.ndarray] = {}
    for (name, others_text), points in list(lines.items())[:_MOST_LINES]:
        label = ", ".join(filter(None, [style.shortened(name, 24), style.shortened(others_text, 60)]))
        while label in labelled:  # two long names may be cut to the same
            label += " "
        labelled[label] = np.array(sorted(points, key=lambda point: point[0] or 0), float)
    return labelled


def _draw(ax: Axes, points: np.ndarray, never: float, index: int, count: int) -> Artist:
    """Draws a line, its bars beside the others'. It does not lead to "never", which is on no scale."""
    x, low, middle, high = points.T
    look, marker = style.series(index), _MARKERS[index % len(_MARKERS)]
    colour = look["color"]
    aside = (index - (count - 1) / 2) * min(0.012, 0.06 / count) * np.ptp(ax.get_xlim())
    (line,) = ax.plot(x + aside, middle, marker=marker, markersize=4.5, linewidth=1.6, **look)
    ax.fill_between(x + aside, low, high, color=colour, alpha=0.13, linewidth=0)
    ax.vlines(x + aside, low, np.nan_to_num(high, nan=never), color=colour, alpha=0.55, linewidth=1)
    for shown, face in ((np.isnan(high) & ~np.isnan(middle), "white"), (np.isnan(middle), colour)):
        at = x[shown] + aside
        ax.plot(at, np.full(len(at), never), marker, markersize=4.5, color=colour, markerfacecolor=face)
    return line


def _lay_out_x(result: Json, ax: Axes) -> dict[str, float]:
    """Sets up the axis of the first key, and returns where each of its values stands."""
    key = next(iter(result["rows"][0]["set"]))
    values = {value_text(row["set"][key]): row["set"][key] for row in result["rows"]}
    numeric = all(map(is_number, values.values()))
    places = {text: float(value if numeric else index) for index, (text, value) in enumerate(values.items())}
    least, most = min(places.values()), max(places.values())
    margin = 0.06 * (most - least) or max(1.0, 0.01 * abs(most))
    crowded = np.diff(sorted(places.values())).min(initial=np.inf) < (most - least) / _MOST_TICKS
    if not (numeric and crowded):
        ax.set_xticks(list(places.values()), [style.shortened(text, 30) for text in places])
        slanted = max(map(len, places)) * len(places) > 70
        for tick in ax.get_xticklabels():
            style.set_plain(tick, tick.get_text())
            tick.set(rotation=30 if slanted else 0, ha="right" if slanted else "center")
    ax.set_xlim(least - margin, most + margin)
    style.set_plain(ax.set_xlabel(""), style.shortened(key, 60))
    return places


def _lay_out_y(ax: Axes, most: float, any_never: bool, metric: str) -> float:
    """Sets up the axis of the metric, with a strip for "never", and returns the top of its scale."""
    locator = MaxNLocator(6, steps=[1, 2, 5, 10], integer=True)
    ticks = [float(tick) for tick in locator.tick_values(0, most or 1)]
    labels, top = [f"{tick:,g}" for tick in ticks], ticks[-1]
    if any_never:
        ax.axhspan((_NEVER - 0.06) * top, (_NEVER + 0.06) * top, color=style.GRID, linewidth=0, zorder=0)
        ticks, labels = [*ticks, _NEVER * top], [*labels, "never" if metric.endswith("_s") else "none"]
    ax.set_yticks(ticks, labels)
    ax.set(ylim=(0, ticks[-1] + 0.06 * top), axisbelow=True)
    ax.grid(axis="y", color=style.GRID)
    return top


def _unit(metric: str, most: float) -> tuple[float, str]:
    if metric in SHARE_METRICS:
        return 0.01, "%"
    if metric.endswith("_s"):
        return style.time_unit(most)
    if metric.endswith("_m"):
        return (1000.0, "km") if most >= 5000 else (1.0, "m")
    return 1.0, "Wh" if metric.endswith("_wh") else ""
