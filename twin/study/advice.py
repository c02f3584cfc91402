"""For a mission under way: keep going, or change course?"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from twin.model.log import Kind
from twin.model.observation import IN_MID_SORTIE
from twin.model.plan import CURRENT, Sortie, stops_of
from twin.model.world import World
from twin.study.outcome import Outcome
from twin.study.statistics import beats, figure_mean, tidy

LEAST_GAIN = 0.01  # of the mean time offline, as new orders have a cost
_SAME_SHARE = 1e-9


class Advice(NamedTuple):
    takes_best: bool  # and not the current plan
    current: Outcome
    best: Outcome  # of the other plans, or the current one where there is no other
    gain_s: float  # in the mean time offline; over the runs, where there are any
    gain_share: float
    more_restored: float  # as a share of all weight

    @property
    def chosen(self) -> Outcome:
        return self.best if self.takes_best else self.current

    @property
    def changes_course(self) -> bool:
        """A current plan that has to be mended needs new orders too."""
        return self.takes_best or bool(self.changes())

    def to_json(self) -> dict[str, Any]:
        gains = {key: tidy(getattr(self, key)) for key in ("gain_s", "gain_share", "more_restored")}
        return {
            "action": "change_course" if self.changes_course else "keep_going",
            "plan": self.chosen.name,
            "best_other": None if self.best is self.current else self.best.name,
            **gains,
            "changes": [{"uav": uav, "was": was, "now": now} for uav, (was, now) in self.changes().items()],
        }

    def changes(self) -> dict[str, tuple[list[dict[str, Any]], list[dict[str, Any]]]]:
        """For each UAV that gets new orders, its sorties as they were and as they are now."""
        from_s = math.inf if self.chosen.mended else self.chosen.from_s  # mended sorties have no times
        was, now = orders_of(self.current.sorties, from_s), orders_of(self.chosen.orders, from_s)
        return {uav: (was[uav], now[uav]) for uav in was if was[uav] != now[uav]}


def orders_of(sorties: dict[str, list[Sortie]], from_s: float) -> dict[str, list[dict[str, Any]]]:
    """A sortie has its `not_before_s` only if that is after this time."""
    return {
        uav: [
            {"stops": list(sortie.stops), "land": sortie.land}
            | ({"not_before_s": sortie.not_before_s} if (sortie.not_before_s or 0.0) > from_s else {})
            for sortie in own
        ]
        for uav, own in sorties.items()
    }


def mended_sorties(world: World, forecast: Outcome) -> dict[str, list[Sortie]] | None:
    """What each UAV flies of a plan that cannot go on as written, with no further fault."""
    events, start = forecast.own_events, forecast.start
    if not start:
        return None
    stops: dict[str, list[str]] = {uav.id: [] for uav in world.uavs}
    flown: dict[str, list[Sortie]] = {uav: [] for uav in stops}
    for event in events:
        if event.kind is Kind.SERVICED and world.aps.index[event.ap] not in start.on_soon_s:
            stops[event.uav].append(event.ap)
        elif event.kind is Kind.DESCEND:
            flown[event.uav].append(Sortie(event.uav, tuple(stops[event.uav]), event.depot))
            stops[event.uav].clear()
    is_as_written = forecast.flyable and not any(event.kind is Kind.REPLAN for event in events)
    for (uav, own), now in zip(flown.items(), start.uavs, strict=True):
        given = forecast.sorties[uav]
        home = given[0].land if given else world.depots.ids[now.depot]
        lands_elsewhere = now.phase in IN_MID_SORTIE and own and own[0].land != home
        if lands_elsewhere or (now.lost and stops_of(given)):
            is_as_written = False
        elif not (given or stops_of(own)):
            own.clear()  # a UAV that has no orders flies home anyway
    return None if is_as_written else flown


def advice_of(outcomes: Sequence[Outcome]) -> Advice | None:
    """None with no current plan, and for runs that were stopped early."""
    current = next(
        (each for each in outcomes if each.name == CURRENT and each.start and each.start.plan), None
    )
    if not current or current.until_s is not None:
        return None
    has_runs = all(each.runs is not None and len(each.runs.numbers) for each in outcomes)

    def figures(outcome: Outcome) -> tuple[float, float]:
        share: float | None = outcome.metrics.restored_share
        mean_s = outcome.metrics.mean_offline_s
        if has_runs and outcome.runs:
            share, mean_s = (
                figure_mean(outcome.runs, name).mean for name in ("restored_share", "mean_offline_s")
            )
        return -round(share or 0.0, 12), math.inf if mean_s is None else mean_s

    def is_shown_better(outcome: Outcome) -> bool:
        return not (has_runs and outcome.runs and current.runs) or beats(outcome.runs, current.runs)

    others = [each for each in outcomes if each is not current]
    best = min(others, key=lambda each: (not is_shown_better(each), figures(each)), default=current)
    (offline_was, was_s), (offline, mean_s) = figures(current), figures(best)
    gain_s, more = was_s - mean_s if max(was_s, mean_s) < math.inf else 0.0, offline_was - offline
    gain_share = gain_s / was_s if was_s else 0.0
    restores_as_much = more > -_SAME_SHARE or has_runs  # where the runs have not shown it to restore less
    is_worth_it = more > _SAME_SHARE or (restores_as_much and gain_share >= LEAST_GAIN)
    return Advice(is_worth_it and is_shown_better(best), current, best, gain_s, gain_share, more)
