"""The page's charts: who is back online, what each UAV does, and its height over the ground.

They are SVG that stretches to any width, and read without the script.
"""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from markupsafe import Markup

from twin.missions.flights import flights_of, profile_of
from twin.model.world import Terrain, World
from twin.report.drawing import height_chart, round_step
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


class PlanKey(NamedTuple):
    name: str
    line: dict[str, object]  # as attributes of SVG


def plan_keys(outcomes: Sequence[Outcome]) -> dict[Outcome, PlanKey]:
    """Each plan with the colour and dashes that it has in restoration.png."""
    keys = {}
    for index, outcome in enumerate(outcomes):
        colour, dashes = style.plan_line(index)
        lengths = "none" if dashes == "-" else " ".join(f"{_LINE_PX * part:.3g}" for part in dashes[1])
        line = {"stroke": colour, "stroke-dasharray": lengths, "stroke-width": _LINE_PX}
        keys[outcome] = PlanKey(outcome.name, line)
    return keys


class TimeAxis:
    """Turns times into places across a chart. What lies before `now_s` is shaded as the past."""

    WIDTH = 1000  # of the box that stretches

    def __init__(self, span_s: float, now_s: float = 0.0) -> None:
        self.span_s, self.now_s = span_s or 60.0, now_s
        unit_s, unit = style.time_unit(self.span_s)
        span = self.span_s / unit_s
        step = round_step(span, _MOST_TICKS)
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


def curves_figure(outcomes: Sequence[Outcome], keys: Sequence[PlanKey], end_s: float) -> Markup:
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
    return render(
        "page/curves.html", axis=axis, keys=keys, curves=curves, bands=bands, weighed=weighed(outcomes)
    )


def timelines(
    world: World,
    outcomes: Sequence[Outcome],
    keys: Sequence[PlanKey],
    replays: Sequence[Replay],
    end_s: float,
) -> Markup:
    """What each UAV does, above its charge against the reserve. Empty where none takes off."""
    if not any(track.time_s[-1] for replay in replays for track in replay.tracks):
        return Markup()
    axis, plans = TimeAxis(end_s, outcomes[0].from_s), []
    for key, outcome, replay in zip(keys, outcomes, replays, strict=True):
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


def heights(world: World, outcomes: Sequence[Outcome], keys: Sequence[PlanKey]) -> Markup:
    """Each flight's height along its way, over the ground beneath it. Empty where there is no terrain."""
    if not (terrain := world.terrain):
        return Markup()
    plans = zip(keys, (_flights(world, terrain, each) for each in outcomes), strict=True)
    return render("page/heights.html", plans=plans, clearance_m=terrain.clearance_m)


def _flights(world: World, terrain: Terrain, outcome: Outcome) -> list[dict[str, object]]:
    rows, stops = [], Counter[str]()
    for flight in flights_of(world, outcome.timeline):
        profile = profile_of(flight, terrain)
        ground_m, above_m = profile.ground_m, profile.above_ground_m
        ground = f"{ground_m.min():z,.0f} to {ground_m.max():z,.0f} m"
        row: dict[str, object] = {
            "name": flight.name,
            "above": f"{above_m.min():.0f} to {above_m.max():.0f} m above the ground",
            "extent": f"{distance(profile.along_m[-1])}, over ground {ground} above the sea",
            "chart": height_chart(terrain, flight, stops[flight.uav.id] + 1),
        }
        rows.append(row)
        stops[flight.uav.id] += len(flight.stops)
    return rows
