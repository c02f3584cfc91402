"""For a mission under way: the answer, and the orders for each UAV."""

import math
from collections.abc import Iterable, Sequence
from itertools import zip_longest
from typing import Any

from twin.model.observation import FlightPhase
from twin.report.wording import counted, duration, listed, people, percent, printable
from twin.study.advice import LEAST_GAIN, Advice, advice_of, orders_of
from twin.study.outcome import Outcome

_MOST_STOPS = 8  # longer orders are cut short
_FIRST_STOPS = 4

Orders = list[dict[str, Any]]  # a UAV's sorties, each with its `stops` and `land`


def advice_sentence(advice: Advice) -> str:
    best = printable(advice.best.name)
    gain = f"{duration(abs(advice.gain_s))} ({percent(abs(advice.gain_share), 1)})"
    chosen = advice.chosen
    if advice.takes_best and advice.more_restored > 1e-9:
        counts = chosen.people
        more = f"{percent(advice.more_restored)} more of the weight"
        if counts and counts.match_weights:
            more = f"{people(advice.more_restored * counts.total)} more"
        sooner = f", and cuts the mean time offline by {gain}" if advice.gain_share >= LEAST_GAIN else ""
        opening = f"Change course: {best} brings back {more}{sooner}."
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
    as_forecast = "" if outcome.runs is None else ", as forecast"
    return f"{who} back by {duration(last_s)}{as_forecast}, which is {duration(last_s - now_s)} from now."


def order_lines(outcomes: Sequence[Outcome]) -> list[str]:
    """What changes for each UAV. With no current plan, what each does in the best."""
    if not (outcomes and (start := outcomes[0].start)) or outcomes[0].until_s is not None:
        return []
    if not (advice := advice_of(outcomes)):
        best = min(outcomes, key=lambda outcome: outcome.metrics.rank)
        orders = {uav: own for uav, own in orders_of(best.orders, best.from_s).items() if own}
        lines = [f"{uav}: {_words(own)}" for uav, own in orders.items()]
        return [printable(line) for line in lines + _flight_sheet_hint(best, orders.values())]
    changes, uavs = advice.changes(), zip(advice.current.sorties, start.uavs, strict=True)
    lost = {name for name, uav in uavs if uav.phase is FlightPhase.LOST}
    lines = [
        f"{uav}: lost" if uav in lost else f"{uav}: {_words(now)} ({_change(was, now)})"
        for uav, (was, now) in changes.items()
    ]
    if lines and (same := [uav for uav, own in advice.current.sorties.items() if own and uav not in changes]):
        lines.append(f"No change for {listed(same)}")
    return [
        printable(line)
        for line in lines + _flight_sheet_hint(advice.chosen, (now for _, now in changes.values()))
    ]


def _words(orders: Orders) -> str:
    """Long orders give only the start of the next sortie."""
    if not _is_long(orders):
        return "; then ".join(_sortie(**sortie) for sortie in orders) or "stay down"
    stops = orders[0]["stops"]
    more = [counted(len(stops) - _FIRST_STOPS, "more stop")] if len(stops) > _FIRST_STOPS else []
    later = f"; then {counted(len(orders) - 1, 'more sortie')}" if len(orders) > 1 else ""
    return _sortie(**orders[0] | {"stops": [*stops[:_FIRST_STOPS], *more]}) + later


def _sortie(**sortie: Any) -> str:
    return ", ".join(_steps(**sortie))


def _steps(stops: list[str], land: str, not_before_s: float | None = None) -> list[str]:
    wait = [] if not_before_s is None else [f"wait until {duration(math.ceil(not_before_s))}"]
    return [*wait, *stops, f"land at {land}"]


def _change(was: Orders, now: Orders) -> str:
    """For long orders, the first step that differs."""
    if not (_is_long(was) or _is_long(now)):
        return f"was: {_words(was)}"
    steps = ([step for each in own for step in _steps(**each)] for own in (was, now))
    pairs = enumerate(zip_longest(*steps, fillvalue="stay down"), 1)
    changes = (
        f"first change, at step {at}: {new} in place of {old}" for at, (old, new) in pairs if old != new
    )
    return next(changes, "another turn to take off")


def _is_long(orders: Orders) -> bool:
    return sum(len(sortie["stops"]) for sortie in orders) > _MOST_STOPS


def _flight_sheet_hint(outcome: Outcome, orders: Iterable[Orders]) -> list[str]:
    return [f"The flight sheet of {outcome.name} has every stop."] if any(map(_is_long, orders)) else []
