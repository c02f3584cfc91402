"""What went wrong in one run, in plain sentences."""

from collections.abc import Sequence

from twin.report.wording import counted, duration, listed, printable
from twin.sim.log import Event, Kind

_MOST_NAMED = 5


def incident_lines(events: Sequence[Event]) -> list[str]:
    """A sentence for each kind of incident that there was."""

    def timed(kind: Kind, words: str) -> list[str]:
        return [
            f"{words.format(event)} at {duration(event.time_s)}" for event in events if event.kind is kind
        ]

    lines = []
    if losses := timed(Kind.LOST, "{0.uav} {0.detail}"):
        lines.append(listed(losses, _MOST_NAMED))
    if dead := timed(Kind.AP_DEAD, "{0.ap}"):
        lines.append(f"{counted(len(dead), 'AP')} found dead: {listed(dead, _MOST_NAMED)}")
    if winds := timed(Kind.WIND, "{0.detail}"):
        lines.append(f"The wind turns to {listed(winds, _MOST_NAMED)}")
    if replans := [duration(event.time_s) for event in events if event.kind is Kind.REPLAN]:
        lines.append(f"{counted(len(replans), 'replan')}, at {listed(replans, _MOST_NAMED)}")
    if waits := [f"{duration(time_s)} for a {what}" for what, time_s in _waits_s(events).items() if time_s]:
        lines.append(f"In all, UAVs wait {listed(waits)}")
    return [printable(line) + "." for line in lines]


def _waits_s(events: Sequence[Event]) -> dict[str, float]:
    """By what was waited for. A wait ends with the UAV's next record."""
    waits_s: dict[str, float] = {}
    waiting: dict[str, Event] = {}
    for event in events:
        if wait := waiting.pop(event.uav, None):
            waits_s[wait.detail] = waits_s.get(wait.detail, 0.0) + event.time_s - wait.time_s
        if event.kind is Kind.WAIT:
            waiting[event.uav] = event
    return waits_s
