"""The event log as a story: what each UAV was doing, and the news of the mission."""

from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

from twin.model.log import Event, Kind
from twin.report.wording import printable

# A UAV's other records leave it doing what it was.
_STATES = {
    Kind.START: ("down", "at {0.depot}"),
    Kind.TAKEOFF: ("flying", "flying"),
    Kind.ARRIVE: ("servicing", "servicing {0.ap}"),
    Kind.SERVICED: ("flying", "flying"),
    Kind.LAND: ("down", "at {0.depot}"),
    Kind.WAIT: ("waiting", "waiting for a {0.detail}"),
    Kind.HOLD: ("waiting", "{0.detail}"),
    Kind.SWAP_START: ("swapping", "swapping its battery"),
    Kind.SWAP_END: ("down", "at {0.depot}"),
    Kind.GROUNDED: ("down", "grounded by the wind"),
    Kind.STRANDED: ("down", "down, with no battery to come"),
    Kind.LOST: ("lost", "lost"),
}
_NEWS = {
    Kind.WIND: "The wind turns to {0.detail}.",
    Kind.AP_DEAD: "AP {0.ap} is found dead.",
    Kind.REPLAN: "The dispatcher replans.",
} | dict.fromkeys((Kind.LOST, Kind.TURN_BACK, Kind.SKIP, Kind.GROUNDED, Kind.STRANDED), "{0.uav} {0.detail}.")
_MOST_AT_ONCE = 4


class Activity(NamedTuple):
    """It lasts until the next one."""

    from_s: float
    state: str
    words: str


class News(NamedTuple):
    time_s: float
    words: str


def activities_by_uav(events: Sequence[Event]) -> dict[str, list[Activity]]:
    activities: dict[str, list[Activity]] = {}
    holds: dict[str, Event] = {}  # each lasts until that UAV's next record
    for event in events:
        kind, own = event.kind, activities.get(event.uav, [])
        if kind is Kind.START and event.time_s:
            own = activities[event.uav] = [Activity(0.0, "down", "not known")]
        if kind is Kind.START and not event.depot:
            kind = Kind.ARRIVE if event.ap else Kind.TAKEOFF
        if kind is Kind.TURN_BACK and own[-1].state == "servicing":
            kind = Kind.SERVICED  # it breaks off, and flies on
        if (hold := holds.pop(event.uav, None) if event.charge is not None else None) and kind not in _STATES:
            kind, event = (Kind.LAND if hold.depot else Kind.TAKEOFF), hold._replace(time_s=event.time_s)
        if kind is Kind.HOLD:
            holds[event.uav] = event
        if kind in _STATES:
            (state, words), own = _STATES[kind], activities.setdefault(event.uav, [])
            if own and own[-1].from_s == event.time_s:
                own.pop()
            own.append(Activity(event.time_s, state, printable(words.format(event))))
    return activities


def news_of(events: Sequence[Event]) -> list[News]:
    """Faults, replans and departures from the plan. Those of one instant are told together."""
    news = []
    for time_s, instant in groupby((event for event in events if event.kind in _NEWS), lambda e: e.time_s):
        lines = [_NEWS[event.kind].format(event) for event in instant]
        if len(lines) > _MOST_AT_ONCE:
            lines = [*lines[: _MOST_AT_ONCE - 1], f"And {len(lines) - _MOST_AT_ONCE + 1:,} more."]
        news.append(News(time_s, printable(" ".join(lines))))
    return news
