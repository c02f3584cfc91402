"""The page's charts: who is back online, what each UAV does, and its height over the ground.

They are SVG that stretches to any width, and read without the script.
"""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
import shapely
from markupsafe import Markup

from twin.missions.flights import Flight, flights_of, profile_of
from twin.model.log import Kind
from twin.model.world import Terrain, World
from twin.report.markup import render
from twin.report.page.activities import Activity, activities_by_uav, news_of
from twin.report.plots import style
from twin.report.replay import Replay, Track
from twin.report.text.confidence import percentile_bands_s
from twin.report.text.summary import weighed
from twin.report.wording import distance, duration, percent
from twin.study.metrics import restoration_curve
from twin.study.outcome import Outcome
from twin.study.runs import SHARES

_MOST_TICKS = 7
_LINE_PX = 2.2
_STATES = ("flying", "servicing", "swapping", "waiting")
_FULL_Y, _EMPTY_Y = 28, 62  # pixels from the top of a row
_WIDTH, _HEIGHT = 1000, 110  # of the box that a flight's heights are drawn in, as in page.css
_DETAIL = 0.2  # of a unit of that box


class PlanKey(NamedTuple):
    name: str
    line: dict[str, object]  # as attributes of SVG


def plan_keys(outcomes: Sequence[Outcome]) -> list[PlanKey]:
    """Each plan with the colour and dashes that it has in restoration.png."""
    keys = []
    for index, outcome in enumerate(outcomes):
        colour, dashes = style.plan_line(index)
        lengths = "none" if dashes == "-" else " ".join(f"{_LINE_PX * part:.3g}" for part in dashes[1])
        line = {"stroke": colour, "stroke-dasharray": lengths, "stroke-width": _LINE_PX}
        keys.append(PlanKey(outcome.name, line))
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

    curves = [steps(*restoration_curve(outcome.timeline)) for outcome in outcomes]
    bands = {at: [steps(np.r_[0.0, row], np.r_[0.0, SHARES]) for row in band] for at, band in bands_s.items()}
    keys, whom = plan_keys(outcomes), weighed(outcomes)
    return render("page/curves.html", axis=axis, keys=keys, curves=curves, bands=bands, weighed=whom)


def timelines(world: World, outcomes: Sequence[Outcome], replays: Sequence[Replay], end_s: float) -> Markup:
    """What each UAV does, above its charge against the reserve. Empty where none takes off."""
    if not any(track.time_s[-1] for replay in replays for track in replay.tracks):
        return Markup()
    axis, plans = TimeAxis(end_s, outcomes[0].from_s), []
    for key, outcome, replay in zip(plan_keys(outcomes), outcomes, replays, strict=True):
        activities = activities_by_uav(outcome.events)
        news = {time_s: f"{duration(time_s)}: {words}" for time_s, words in news_of(outcome.events)}
        rows = [
            _uav_row(track, activities[uav.id], uav.aircraft.reserve, axis)
            for uav, track in zip(world.uavs, replay.tracks, strict=True)
        ]
        plans.append((key, outcome.metrics.min_charge, news, rows))
    return render("page/timelines.html", axis=axis, states=_STATES, plans=plans)


def _uav_row(
    track: Track, activities: Sequence[Activity], reserve: float, axis: TimeAxis
) -> dict[str, object]:
    def y(charge: float) -> float:
        return _EMPTY_Y + charge * (_FULL_Y - _EMPTY_Y)

    ends_s = [*(activity.from_s for activity in activities[1:]), axis.span_s]
    spans_s, totals = {}, []
    for state in _STATES:
        if spans := [(each.from_s, ends_s[at]) for at, each in enumerate(activities) if each.state == state]:
            spans_s[state] = spans
            totals.append(f"{state} {duration(sum(to_s - from_s for from_s, to_s in spans))}")
    line = " ".join(axis.points([*track.time_s, track.lost_s], map(y, [*track.charge, track.charge[-1]])))
    return {
        "name": track.uav,
        "label": f"{track.uav}: {', '.join(totals) or 'never takes off'}; lowest charge"
        f" {percent(track.charge.min(), 1)}, reserve {percent(reserve, 1)}",
        "spans_s": spans_s,
        "charge": line,
        "stored": f"0,{_EMPTY_Y} {line} {axis.x(track.lost_s)},{_EMPTY_Y}",
        "reserve_y": f"{y(reserve):.2f}",
        "lost_at": axis.place(track.lost_s) if track.lost_s < math.inf else None,
    }


def heights(world: World, outcomes: Sequence[Outcome]) -> Markup:
    """Each flight's height along its way, over the ground beneath it. Empty where there is no terrain."""
    if not (terrain := world.terrain):
        return Markup()
    charts = ([_profile(terrain, flight) for flight in flights_of(world, each.timeline)] for each in outcomes)
    plans = zip(plan_keys(outcomes), charts, strict=True)
    return render("page/heights.html", plans=plans, clearance_m=terrain.clearance_m, box=(_WIDTH, _HEIGHT))


def _profile(terrain: Terrain, flight: Flight) -> dict[str, object]:
    profile, xyz_m = profile_of(flight, terrain), flight.xyz_m
    along_m = np.append(0, np.hypot(*np.diff(xyz_m[:, :2], axis=0).T).cumsum())
    ground_m, above_m = profile.ground_m, profile.above_ground_m
    low_m, high_m = ground_m.min(), max(xyz_m[:, 2].max(), ground_m.max() + terrain.clearance_m)

    def placed(at_m: np.ndarray, z_m: np.ndarray) -> np.ndarray:
        down = (high_m - z_m) / max(high_m - low_m, 1)
        return np.column_stack([_WIDTH * at_m / max(along_m[-1], 1), (_HEIGHT - 10) * down + 4])

    flown = placed(along_m, xyz_m[:, 2])
    rows = zip(flight.rows, flown.round(1).tolist(), strict=True)
    return {
        "name": flight.name,
        "above": f"{above_m.min():.0f} to {above_m.max():.0f} m above the ground",
        "extent": f"{distance(along_m[-1])}, over ground of {low_m:z,.0f} to {ground_m.max():z,.0f} m",
        "land": f"0,{_HEIGHT} {_line(placed(profile.along_m, ground_m))} {flown[-1, 0]:.1f},{_HEIGHT}",
        "clearance": _line(placed(profile.along_m, ground_m + terrain.clearance_m)),
        "height": _line(flown),
        "stops": [(row.ap, x, y) for row, (x, y) in rows if row.kind is Kind.ARRIVE],
    }


def _line(points: np.ndarray) -> str:
    line = shapely.LineString([points[0], *points]).simplify(_DETAIL, preserve_topology=False)
    return " ".join(f"{x:.1f},{y:.1f}" for x, y in line.coords)
