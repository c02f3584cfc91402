"""For a mission under way: the answer, and the orders for each UAV."""

from collections.abc import Sequence
from typing import Any

from twin.report.wording import duration, listed, people, percent, printable
from twin.study.advice import LEAST_GAIN, Advice, advice_of, orders_of
from twin.study.outcome import Outcome

_MOST_STOPS = 8


def advice_sentence(advice: Advice) -> str:
    best, gain = (
        printable(advice.best.name),
        f"{duration(abs(advice.gain_s))} ({percent(abs(advice.gain_share), 1)})",
    )
    chosen = advice.chosen
    if advice.takes_best and advice.more_restored > 1e-9:
        counts = chosen.people
        more = f"{percent(advice.more_restored)} more of the weight"
        if counts and counts.match_weights:
            more = f"{people(advice.more_restored * counts.total)} more"
        opening = f"Change course: {best} brings back {more}."
    elif advice.takes_best:
        opening = f"Change course: {best} cuts the mean time offline by {gain}."
    elif advice.changes_course:
        opening = "Change course: the current plan cannot go on as written, so it is mended."
    elif advice.best is advice.current:
        opening = "Keep going: no other plan was tried."
    elif advice.more_restored < -1e-9 or advice.gain_s < 0.5:
        opening = "Keep going: no other plan is better."
    elif advice.gain_share < LEAST_GAIN:
        opening = f"Keep going: {best} would gain only {gain}, and new orders have a cost."
    else:
        opening = f"Keep going: the runs do not show that {best} is better."
    return f"{opening} {_outlook(chosen)}"


def _outlook(outcome: Outcome) -> str:
    metrics, now_s = outcome.metrics, outcome.from_s
    if (last_s := metrics.last_s or 0.0) <= now_s:
        return f"Nobody else will be back, and {percent(metrics.restored_share)} are online."
    who = "Everyone is" if metrics.restored_share == 1 else f"{percent(metrics.restored_share)} are"
    as_forecast = ", as forecast" * (outcome.runs is not None)
    return f"{who} back by {duration(last_s)}{as_forecast}, which is {duration(last_s - now_s)} from now."


def order_lines(outcomes: Sequence[Outcome]) -> list[str]:
    """What changes for each UAV. With no current plan, what each does in the best."""
    if advice := advice_of(outcomes):
        changes = advice.changes()
        lines = [f"{uav}: {_words(now)} (was: {_words(was)})" for uav, (was, now) in changes.items()]
        same = [uav for uav, own in advice.current.sorties.items() if own and uav not in changes]
        return [printable(line) for line in lines + [f"No change for {listed(same)}"] * bool(lines and same)]
    if not (outcomes and outcomes[0].start) or outcomes[0].until_s is not None:
        return []
    best = min(outcomes, key=lambda outcome: outcome.metrics.rank)
    return [printable(f"{uav}: {_words(own)}") for uav, own in orders_of(best.sorties).items() if own]


def _words(sorties: list[dict[str, Any]]) -> str:
    def told(stops: list[str], land: str) -> str:
        more = [f"{len(stops) - _MOST_STOPS:,} more"] * (len(stops) > _MOST_STOPS)
        return ", ".join([*stops[:_MOST_STOPS], *more, f"land at {land}"])

    return "; then ".join(told(**sortie) for sortie in sorties) or "stay down"
