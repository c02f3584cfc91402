"""The restoration curves of all plans in one chart, with a band where there are runs."""

from collections.abc import Sequence

import numpy as np

from twin.report.page.charts import TimeAxis, plan_label, plan_line
from twin.report.page.markup import Html, join, tag
from twin.report.text.confidence import percentile_bands_s
from twin.report.text.summary import weighed
from twin.study.metrics import restoration_curve
from twin.study.outcome import Outcome
from twin.study.runs import SHARES

_LEVELS = (0, 25, 50, 75, 90, 100)


def curves_figure(outcomes: Sequence[Outcome], end_s: float) -> Html:
    bands_s, now_s = percentile_bands_s(outcomes), outcomes[0].from_s if outcomes else 0.0
    axis = TimeAxis(
        max([end_s, *(band[np.isfinite(band)].max(initial=0.0) for band in bands_s.values())]), now_s
    )
    shapes = [tag("path.grid", d="".join(f"M0 {100 - level}H{axis.x(np.inf)}" for level in _LEVELS))]
    shapes += [_band(axis, band_s, plan_line(index)["stroke"]) for index, band_s in bands_s.items()]
    for index, outcome in enumerate(outcomes):
        points = _steps(axis, *restoration_curve(outcome.events))
        shapes.append(tag("polyline", points=" ".join(points), **plan_line(index)))
    levels = (tag("text.level", f"{level}%", x=-8, y=f"{100 - level}%") for level in _LEVELS)
    now = tag("text.now", "now", x=axis.place(now_s), dx=4, y="100%", dy=-5) if now_s else ""
    chart = axis.chart("curves", "The share online over time", axis.stretched(100, *shapes), *levels, now)
    keys = (tag("li", plan_label(index, each.name), tag("b.share")) for index, each in enumerate(outcomes))
    caption = f"The share of {weighed(outcomes)} online, by time since the start."
    if now_s:
        caption += " The shaded part is past, and the rest is a forecast."
    if bands_s:
        caption += (
            " Thick lines: nothing drawn at random. Thin lines: the median of the runs."
            " Bands: their 5th to 95th percentile."
        )
    return tag(
        "figure.card",
        tag("div.heading", tag("h3", "Back online"), tag("ul.keys", *keys)),
        tag("div.plot", chart, axis.labels()),
        tag("figcaption.note", caption),
    )


def _band(axis: TimeAxis, band_s: np.ndarray, colour: object) -> Html:
    """`band_s` has a row for each of three percentiles, of the time until each of SHARES is online."""
    early, median, late = (_steps(axis, np.r_[0.0, row], np.r_[0.0, SHARES]) for row in band_s)
    area = tag("polygon.band", points=" ".join(early + late[::-1]), fill=colour)
    return join([area, tag("polyline.median", points=" ".join(median), stroke=colour)])


def _steps(axis: TimeAxis, time_s: np.ndarray, share: np.ndarray) -> list[str]:
    reached = np.isfinite(time_s)
    times_s = np.repeat(np.r_[time_s[reached], axis.span_s], 2)[1:-1]
    return axis.points(times_s, np.repeat(100 - 100 * share[reached], 2)).split()
