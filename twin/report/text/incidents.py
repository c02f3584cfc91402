"""What went wrong in one run, in plain sentences."""

from collections.abc import Sequence

from twin.model.log import Event, Kind
from twin.report.wording import counted, duration, listed, printable
from twin.sim.messages import WAITS_IN_THE_AIR
from twin.study.metrics import waits_s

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
    if hovering := [*dict.fromkeys(event.uav for event in events if event.detail == WAITS_IN_THE_AIR)]:
        lines.append(f"The wind makes {listed(hovering, _MOST_NAMED)} wait in the air")
    if replans := [duration(event.time_s) for event in events if event.kind is Kind.REPLAN]:
        lines.append(f"{counted(len(replans), 'replan')}, at {listed(replans, _MOST_NAMED)}")
    if waits := [f"{duration(time_s)} for a {what}" for what, time_s in waits_s(events).items() if time_s]:
        lines.append(f"In all, UAVs wait {listed(waits)}")
    return [printable(line) + "." for line in lines]
