"""What went wrong in one run, in plain sentences."""

from twin.model.log import Kind
from twin.model.reasons import Reason
from twin.model.timeline import Timeline
from twin.report.wording import counted, duration, listed, printable

_MOST_NAMED = 5


def incident_lines(timeline: Timeline) -> list[str]:
    """A sentence for each kind of incident that there was."""

    def timed(kind: Kind, words: str) -> list[str]:
        return [f"{words.format(event)} at {duration(event.time_s)}" for event in timeline[kind]]

    lines = []
    if losses := timed(Kind.LOST, "{0.uav} {0.detail}"):
        lines.append(listed(losses, _MOST_NAMED))
    if dead := timed(Kind.AP_DEAD, "{0.ap}"):
        lines.append(f"{counted(len(dead), 'AP')} found dead: {listed(dead, _MOST_NAMED)}")
    if winds := timed(Kind.WIND, "{0.detail}"):
        lines.append(f"The wind turns to {listed(winds, _MOST_NAMED)}")
    if hovering := [*dict.fromkeys(row.uav for row in timeline.uav_rows if row.reason is Reason.NO_HEADWAY)]:
        lines.append(f"The wind makes {listed(hovering, _MOST_NAMED)} wait in the air")
    if faster := {row.uav: row.detail for row in timeline.uav_rows if row.reason is Reason.SPEEDS_UP}:
        lines.append(listed([f"{uav} {detail}" for uav, detail in faster.items()], _MOST_NAMED))
    if replans := [duration(event.time_s) for event in timeline[Kind.REPLAN]]:
        lines.append(f"{counted(len(replans), 'replan')}, at {listed(replans, _MOST_NAMED)}")
    if waits := [f"{duration(time_s)} for a {what}" for what, time_s in timeline.waits_s.items() if time_s]:
        lines.append(f"In all, UAVs wait {listed(waits)}")
    return [printable(line) + "." for line in lines]
