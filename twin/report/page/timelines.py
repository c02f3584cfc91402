"""A row for each UAV: what it was doing, above its charge against the reserve."""

import math
from collections.abc import Sequence

from twin.model.world import World
from twin.report.page.activities import Activity, News, activities_by_uav, news_of
from twin.report.page.charts import TimeAxis, plan_label
from twin.report.page.markup import Html, join, tag
from twin.report.replay import Replay, Track
from twin.report.wording import counted, duration, percent
from twin.study.outcome import Outcome

_STATES = ("flying", "servicing", "swapping", "waiting")
_BAR_Y, _FULL_Y, _EMPTY_Y = 16, 28, 62  # pixels from the top of a row
_ROW_HEIGHT = 66  # as in page.css
_MOST_UNFOLDED = 12


def timelines(world: World, outcomes: Sequence[Outcome], replays: Sequence[Replay], end_s: float) -> Html:
    if not any(track.time_s[-1] for replay in replays for track in replay.tracks):
        return tag("p", "No UAV takes off.")
    axis = TimeAxis(end_s, outcomes[0].from_s)
    keys = (
        tag("li", tag("svg.swatch", tag(f"path.{name}", d="M0 5H26"), aria_hidden="true"), name.capitalize())
        for name in (*_STATES, "charge", "reserve")
    )
    cards = (
        _card(world, index, *flown, axis) for index, flown in enumerate(zip(outcomes, replays, strict=True))
    )
    return join([tag("ul.keys", *keys), *cards])


def _card(world: World, index: int, outcome: Outcome, replay: Replay, axis: TimeAxis) -> Html:
    activities = activities_by_uav(outcome.events)
    rows = [
        _uav_row(track, activities[uav.id], uav.aircraft.reserve, axis)
        for uav, track in zip(world.uavs, replay.tracks, strict=True)
    ]
    if news := news_of(outcome.events):
        rows.insert(0, _news_row(news, axis))
    summary = f"{counted(len(world.uavs), 'UAV')}, lowest charge {percent(outcome.metrics.min_charge, 1)}"
    return tag(
        "details.card.timeline",
        tag("summary", tag("b", plan_label(index, outcome.name)), " ", tag("span.note", summary)),
        *rows,
        tag("div.row", tag("div"), axis.labels()),
        **({"open": ""} if len(world.uavs) <= _MOST_UNFOLDED else {}),
    )


def _news_row(news: Sequence[News], axis: TimeAxis) -> Html:
    diamond = tag("path.news", d="M0 -6L6 0L0 6L-6 0Z")
    told = [f"{duration(time_s)}: {words}" for time_s, words in news]
    marks = (
        tag("svg", diamond, x=axis.place(item.time_s), y="50%", data_tip=words)
        for item, words in zip(news, told, strict=True)
    )
    return tag("div.row", tag("div.note", "Incidents"), axis.chart("events", " ".join(told), *marks))


def _uav_row(track: Track, activities: Sequence[Activity], reserve: float, axis: TimeAxis) -> Html:
    ends_s = [*(activity.from_s for activity in activities[1:]), axis.span_s]
    shapes, totals = [], []
    for state in _STATES:
        if spans := [
            (s.from_s, to_s) for s, to_s in zip(activities, ends_s, strict=True) if s.state == state
        ]:
            bars = "".join(f"M{axis.x(from_s)} {_BAR_Y}H{axis.x(to_s)}" for from_s, to_s in spans)
            shapes.append(tag(f"path.{state}", d=bars))
            totals.append(f"{state} {duration(sum(to_s - from_s for from_s, to_s in spans))}")
    chart = axis.chart(
        "uav",
        f"{track.uav}: {', '.join(totals) or 'never takes off'}; lowest charge"
        f" {percent(track.charge.min(), 1)}, reserve {percent(reserve, 1)}",
        axis.stretched(_ROW_HEIGHT, *_charge(track, reserve, axis), *shapes),
        tag("text.lost", "✕ lost", x=axis.place(track.lost_s), dx=2, y=_BAR_Y)
        if track.lost_s < math.inf
        else "",
    )
    return tag("div.row", tag("div.who", tag("b", track.uav), tag("span.doing.note")), chart)


def _charge(track: Track, reserve: float, axis: TimeAxis) -> list[Html]:
    def y(charge: float) -> float:
        return _EMPTY_Y + charge * (_FULL_Y - _EMPTY_Y)

    line = axis.points([*track.time_s, track.lost_s], map(y, [*track.charge, track.charge[-1]]))
    return [
        tag("polygon.stored", points=f"0,{_EMPTY_Y} {line} {axis.x(track.lost_s)},{_EMPTY_Y}"),
        tag("polyline.charge", points=line),
        tag("path.reserve", d=f"M0 {y(reserve):.2f}H{axis.x(math.inf)}"),
    ]
