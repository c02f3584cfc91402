"""The chart of the restoration curves, and the axis and the plans' lines that all charts share.

Charts are SVG that stretches to any width, and read without the script.
"""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from markupsafe import Markup

from twin.report.markup import render
from twin.report.plots import style
from twin.report.text.confidence import percentile_bands_s
from twin.report.text.summary import weighed
from twin.study.metrics import restoration_curve
from twin.study.outcome import Outcome
from twin.study.runs import SHARES

_MOST_TICKS = 7
_LINE_PX = 2.2


class PlanKey(NamedTuple):
    name: str
    line: dict[str, object]  # as attributes of SVG


def plan_keys(outcomes: Sequence[Outcome]) -> list[PlanKey]:
    """Each plan with the colour and dashes that it has in restoration.png."""
    keys = []
    for index, outcome in enumerate(outcomes):
        colour, dashes = style.series(index)["color"], style.DASHES[index % len(style.DASHES)]
        lengths = (
            "none" if isinstance(dashes, str) else " ".join(f"{_LINE_PX * part:.3g}" for part in dashes[1])
        )
        keys.append(
            PlanKey(outcome.name, {"stroke": colour, "stroke-dasharray": lengths, "stroke-width": _LINE_PX})
        )
    return keys


class TimeAxis:
    """Turns times into places across a chart. What lies before `now_s` is shaded as the past."""

    WIDTH = 1000  # of the box that stretches

    def __init__(self, span_s: float, now_s: float = 0.0) -> None:
        self.span_s, self.now_s = span_s or 60.0, now_s
        unit_s, unit = style.time_unit(self.span_s)
        span = self.span_s / unit_s
        decade = 10 ** math.floor(math.log10(span / _MOST_TICKS))
        step = next(size * decade for size in (1, 2, 5, 10, 20) if span / (size * decade) < _MOST_TICKS)
        times = (count * step for count in range(int(span / step) + 1))
        self.ticks = {time * unit_s: f"{time:g} {unit}" if time else "0" for time in times}

    def x(self, time_s: float) -> str:
        """The place inside the box that stretches."""
        return f"{self.WIDTH * min(time_s / self.span_s, 1):.2f}"

    def place(self, time_s: float) -> str:
        """The place outside that box, for what must keep its shape."""
        return f"{100 * time_s / self.span_s:.3f}%"

    def points(self, times_s: Iterable[float], ys: Iterable[float]) -> list[str]:
        return [f"{self.x(time_s)},{y:.2f}" for time_s, y in zip(times_s, ys, strict=True)]


def curves_figure(outcomes: Sequence[Outcome], end_s: float) -> Markup:
    """The share online over time for each plan, with a band where there are runs."""
    bands_s = percentile_bands_s(outcomes)
    span_s = max([end_s, *(band[np.isfinite(band)].max(initial=0.0) for band in bands_s.values())])
    axis = TimeAxis(span_s, outcomes[0].from_s if outcomes else 0.0)

    def steps(time_s: np.ndarray, share: np.ndarray) -> list[str]:
        reached = np.isfinite(time_s)
        times_s = np.repeat(np.r_[time_s[reached], axis.span_s], 2)[1:-1]
        return axis.points(times_s, np.repeat(100 - 100 * share[reached], 2))

    curves = [steps(*restoration_curve(outcome.events)) for outcome in outcomes]
    bands = {at: [steps(np.r_[0.0, row], np.r_[0.0, SHARES]) for row in band] for at, band in bands_s.items()}
    keys, whom = plan_keys(outcomes), weighed(outcomes)
    return render("page/charts.html", axis=axis, keys=keys, curves=curves, bands=bands, weighed=whom)
