"""A row for each UAV: what it was doing, above its charge against the reserve."""

import math
from collections.abc import Sequence

from markupsafe import Markup

from twin.model.world import World
from twin.report.markup import render
from twin.report.page.activities import Activity, activities_by_uav, news_of
from twin.report.page.charts import TimeAxis, plan_keys
from twin.report.replay import Replay, Track
from twin.report.wording import duration, percent
from twin.study.outcome import Outcome

_STATES = ("flying", "servicing", "swapping", "waiting")
_FULL_Y, _EMPTY_Y = 28, 62  # pixels from the top of a row


def timelines(
    world: World, outcomes: Sequence[Outcome], replays: Sequence[Replay], end_s: float
) -> Markup | None:
    """A card for each plan, or None where no UAV takes off."""
    if not any(track.time_s[-1] for replay in replays for track in replay.tracks):
        return None
    axis, plans = TimeAxis(end_s, outcomes[0].from_s), []
    for key, outcome, replay in zip(plan_keys(outcomes), outcomes, replays, strict=True):
        activities = activities_by_uav(outcome.events)
        news = {time_s: f"{duration(time_s)}: {words}" for time_s, words in news_of(outcome.events)}
        rows = [
            _row(track, activities[uav.id], uav.aircraft.reserve, axis)
            for uav, track in zip(world.uavs, replay.tracks, strict=True)
        ]
        plans.append((key, outcome.metrics.min_charge, news, rows))
    return render("page/timelines.html", axis=axis, states=_STATES, plans=plans)


def _row(track: Track, activities: Sequence[Activity], reserve: float, axis: TimeAxis) -> dict[str, object]:
    def y(charge: float) -> float:
        return _EMPTY_Y + charge * (_FULL_Y - _EMPTY_Y)

    ends_s = [*(activity.from_s for activity in activities[1:]), axis.span_s]
    spans_s: dict[str, list[tuple[float, float]]] = {state: [] for state in _STATES}
    for activity, end_s in zip(activities, ends_s, strict=True):
        if activity.state in spans_s:
            spans_s[activity.state].append((activity.from_s, end_s))
    spans_s = {state: spans for state, spans in spans_s.items() if spans}
    totals = [
        f"{state} {duration(sum(to - start for start, to in spans))}" for state, spans in spans_s.items()
    ]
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
