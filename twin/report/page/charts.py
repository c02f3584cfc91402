"""What the charts share. They are SVG that stretches to any width, and read without the script."""

import math
from collections.abc import Iterable

from twin.report.page.markup import Html, join, tag
from twin.report.plots import style

_MOST_TICKS = 7
_WIDTH = 1000  # of the box that paths are drawn in
_LINE_PX = 2.2


def plan_line(index: int) -> dict[str, object]:
    """The colour and dashes of the n-th plan, as in restoration.png."""
    dashes = style.DASHES[index % len(style.DASHES)]
    lengths = "none" if isinstance(dashes, str) else " ".join(f"{_LINE_PX * part:.3g}" for part in dashes[1])
    return {"stroke": style.series(index)["color"], "stroke_dasharray": lengths, "stroke_width": _LINE_PX}


def plan_label(index: int, name: str) -> Html:
    line = tag("path", d="M0 5H26", **plan_line(index))
    return tag("span.plan", tag("svg.swatch", line, viewBox="0 0 26 10", aria_hidden="true"), name)


class TimeAxis:
    def __init__(self, span_s: float, now_s: float = 0.0) -> None:
        """What lies before `now_s` is shaded as the past."""
        self.span_s, self.now_s = span_s or 60.0, now_s
        self._unit_s, self._unit = style.time_unit(self.span_s)
        span = self.span_s / self._unit_s
        decade = 10 ** math.floor(math.log10(span / _MOST_TICKS))
        step = next(size * decade for size in (1, 2, 5, 10, 20) if span / (size * decade) < _MOST_TICKS)
        self._ticks_s = [count * step * self._unit_s for count in range(int(span / step) + 1)]

    def x(self, time_s: float) -> str:
        """Inside `stretched`."""
        return f"{_WIDTH * min(time_s / self.span_s, 1):.2f}"

    def place(self, time_s: float) -> str:
        """Outside `stretched`, for what must keep its shape."""
        return f"{100 * time_s / self.span_s:.3f}%"

    def points(self, times_s: Iterable[float], ys: Iterable[float]) -> str:
        return " ".join(f"{self.x(time_s)},{y:.2f}" for time_s, y in zip(times_s, ys, strict=True))

    def stretched(self, height: int, *shapes: str) -> Html:
        grid = tag("path.grid", d="".join(f"M{self.x(time_s)} 0V{height}" for time_s in self._ticks_s))
        box = f"0 0 {_WIDTH} {height}"
        return tag("svg.stretched", grid, *shapes, viewBox=box, preserveAspectRatio="none")

    def chart(self, name: str, label: str, *shapes: str, **attributes: object) -> Html:
        """The script moves its cursor, and sets the clock where it is clicked."""
        cursor = tag("line.cursor", y2="100%")
        attributes |= {"role": "img", "aria_label": label, "data_span_s": self.span_s}
        if self.now_s:
            now = self.place(min(self.now_s, self.span_s))
            past = tag("rect.past", width=now, height="100%"), tag("line.now", x1=now, x2=now, y2="100%")
            shapes = (*past, *shapes)
        return tag(f"svg.chart.{name}", *shapes, cursor, **attributes)

    def labels(self) -> Html:
        texts = join(
            tag(
                "text",
                f"{time_s / self._unit_s:g} {self._unit}" if time_s else "0",
                x=self.place(time_s),
                y=16,
            )
            for time_s in self._ticks_s
        )
        return tag("svg.ticks", texts, aria_hidden="true")
