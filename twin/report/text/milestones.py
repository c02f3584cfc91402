"""The three times that tell plans apart: until half, 90% and all of those who can be reached are back."""

import math
from collections.abc import Sequence

from twin.report.text.confidence import flown_runs
from twin.report.wording import duration, people, percent
from twin.study.outcome import Outcome
from twin.study.statistics import percentile


def reachable_share(outcomes: Sequence[Outcome]) -> float:
    return max((outcome.figures["reachable_share"] for outcome in outcomes), default=1.0)


def milestones(outcomes: Sequence[Outcome], of_runs: bool = False) -> dict[str, str]:
    """The label of each figure. Where no plan brings them all back, the last to come back takes its place."""
    labels = {"reachable_t50_s": "Half back", "reachable_t90_s": "90% back"}
    is_reached = any(time_of(each, "reachable_t100_s", 0.5 * of_runs) is not None for each in outcomes)
    return labels | ({"reachable_t100_s": "All back"} if is_reached else {"last_s": "Last back"})


def time_of(outcome: Outcome, figure: str, share: float = 0.0) -> float | None:
    """That percentile of the runs. With a share of 0, or with no runs, the time as forecast."""
    if share and (runs := flown_runs(outcome)):
        return None if (time_s := percentile(runs.column(figure), share)) == math.inf else time_s
    return outcome.figures[figure]


def milestone_rows(outcomes: Sequence[Outcome], of_runs: bool = False) -> dict[str, list[str]]:
    """Rows of a table with a column for each plan. Of runs, they are medians."""
    rows = {}
    if is_partial := reachable_share(outcomes) < 1:
        rows["Can be reached"] = [percent(outcome.figures["reachable_share"]) for outcome in outcomes]
    for figure, label in milestones(outcomes, of_runs).items():
        if is_partial:
            label = "  " + label.lower().replace(" back", " of them back")
        rows[label] = [duration(time_of(each, figure, 0.5 * of_runs)) for each in outcomes]
    return rows


def out_of_reach_line(outcomes: Sequence[Outcome]) -> str:
    """Empty where everyone can be reached."""
    if (share := reachable_share(outcomes)) == 1:
        return ""
    who, counts = f"{percent(1 - share)} of the device weight", outcomes[0].people
    if counts and counts.match_weights:
        who = f"{people((1 - share) * counts.total)} ({percent(1 - share)})"
    return f"No plan can reach {who}." + f" These times are for the other {percent(share)}." * (share > 0)
