"""The last step of `fastest` and `finish` with separation, whose waits their search cannot see.

Variants of the plan are flown in the twin, and the best is kept. Each next one is a variant of the best plan
so far that still has some untried, so a small problem is tried almost in full.
"""

import heapq
import math
import random
from collections.abc import Callable, Iterator
from itertools import chain, islice, permutations
from typing import Any

import numpy as np

from planning.support.deadline import Deadline
from twin.model.plan import Plan, stops_of
from twin.planners.interface import Flown, Proposal, SearchBudget
from twin.planners.problem_builder import ProblemBuilder
from twin.planners.trials import Tours, Trial, Trials, Variant

_TURN_S = 0.01  # a UAV that asks this much later than another books its flight after that one
_NEVER_S = 1e6  # a search uses a UAV that is ready only then for what no other can do
_EDITS_DRAWN = 300

# Shares of the time offline that waits add.
_LEAST_LOSS = 0.002  # for any search, and to count as a gain
_WORTH_AN_ORDER = 0.005  # for less gain, no UAV is told when to take off
_LARGE_LOSS = 0.05  # for the full effort, and for a note
_LOSS_IN_A_REPLAN = 0.2

_PATIENCE_IN_STOPS = 5_000  # flown since the last gain
_PATIENCES_IF_RUGGED, _MOST_PATIENCES = 6, 12
_REPLAN_TRIALS = 20

SearchAgain = Callable[[Plan, np.ndarray], Proposal]  # from this plan, with these ready times


def minding_waits(
    builder: ProblemBuilder,
    first: Proposal,
    current: Plan | None,
    budget: SearchBudget,
    for_last: bool,
    again: SearchAgain,
    clock: Deadline,
) -> Proposal:
    """A plan that is no worse in the twin than the first, with a note if waits still cost much.

    A study makes many replans, so they try few variants, and only if several UAVs are to leave and wait long.
    """
    flying = {sortie.uav for sortie in first.plan.sorties}
    leaving = [one for one in builder.fleet_builder.uavs if one.id in flying and not one.uav.airborne]
    if not (budget.judge and flying) or (budget.quick and len(leaving) < 2):
        return first
    search = _WaitSearch(builder, budget.judge, for_last, first, again=again, clock=clock)
    start, notes = search.start, list[str]()
    estimate = search.estimate(start, start.variant.tours)
    if not budget.quick:
        alone = start._replace(flown=budget.judge(first.plan, False))
        # A timetable has every part-charged UAV swap, so it can be later than the twin.
        search.too_late = np.nan_to_num(np.subtract(estimate, search.measure_flown(alone)), posinf=0).clip(0)
        if (loss := search.loss(start, alone)) > _LEAST_LOSS:
            stops = (
                10 + len(stops_of(first.plan.sorties)) + len(builder.world.devices) / 40
            )  # or as much work
            patience = 10 + min(1.0, loss / _LARGE_LOSS) * _PATIENCE_IN_STOPS / stops
            most = math.inf if budget.iterations is None else budget.iterations / 4
            search.run(current, patience, min(most, _MOST_PATIENCES * patience))
            search.tidy()
        notes += search.note(alone.flown)
    elif search.measure_flown(start)[1] > (1 + _LOSS_IN_A_REPLAN) * estimate[1]:
        search.run(current, _REPLAN_TRIALS, _REPLAN_TRIALS)
    best = search.best.variant.proposal
    return best._replace(plan=search.best.plan, notes=(*best.notes, *notes))


class _WaitSearch(Trials):
    def __init__(self, *trials: Any, again: SearchAgain, clock: Deadline) -> None:
        super().__init__(*trials)
        self.again, self.clock, self.random = again, clock, random.Random(self.world.seed)

    def run(self, current: Plan | None, patience: float, trials: float) -> None:
        """New tours are flown in two more orders at once, as a bad order can hide the best of them."""
        start, at_once = self.start, (-math.inf,)
        first = chain([start.variant], self._as_being_flown(start, current), self._searched_again(start))
        queue: list[tuple[tuple[float, ...], int, Iterator[Variant]]] = [(at_once, 0, first)]
        known: set[object] = (
            set()
        )  # tours, and results: a variant that flies just as another leads nowhere new
        gained, until = start, patience
        while queue and self.spent < min(trials, until) and not self.clock.expired:
            if self.loss(gained, self.best) > _LEAST_LOSS:
                is_rugged = self.loss(start, self.best) > _LARGE_LOSS  # then more is likely to be found
                gained, until = self.best, self.spent + patience * (_PATIENCES_IF_RUGGED if is_rugged else 1)
            if (variant := next(queue[0][2], None)) is None:
                heapq.heappop(queue)
            elif trial := start if variant is start.variant else self.try_out(variant):
                if (rank := self.rank(trial)) not in known:
                    known.add(rank)
                    heapq.heappush(queue, (rank, len(self.seen), self._variants(trial)))
                if variant.tours not in known:
                    known.add(variant.tours)
                    heapq.heappush(
                        queue, (at_once, -1 - len(self.seen), islice(self._other_orders(trial), 2))
                    )

    # The variants.

    def _variants(self, trial: Trial) -> Iterator[Variant]:
        variant = trial.variant
        if trial is self.best or self.may_gain(self.estimate(trial, variant.tours)):
            yield from chain(self._other_orders(trial), self._giving_way(trial))
        self.spent += 3
        edits = dict.fromkeys(self._edited(variant.tours) for _ in range(_EDITS_DRAWN))
        hopes = sorted((self.estimate(trial, tours), tours) for tours in edits if not self.clock.expired)
        first = {key: at_s for key, at_s in variant.not_before_s.items() if not key[1]}
        for estimate, tours in hopes:
            if not self.may_gain(estimate):
                break
            yield Variant(variant.proposal, tours, first)
        if trial is self.best:
            yield from self._searched_again(trial)

    def _as_being_flown(self, trial: Trial, current: Plan | None) -> Iterator[Variant]:
        """The plan that is being flown may have been through this search already."""
        if current and sorted(stops_of(current.sorties)) == sorted(stops_of(trial.plan.sorties)):
            not_before_s = {
                (row, number): sortie.not_before_s
                for row, one in enumerate(self.uavs)
                for number, sortie in enumerate(each for each in current.sorties if each.uav == one.id)
                if sortie.not_before_s and sortie.not_before_s > self.state.time_s
            }
            yield Variant(trial.variant.proposal, self.variant_of(Proposal(current)).tours, not_before_s)

    def _searched_again(self, trial: Trial) -> Iterator[Variant]:
        """With each UAV ready only after its wait, and then with ever fewer of those that wait longest."""
        ready_s = self.builder.problem.fleet.ready_s
        waits_s = np.array([own[0][1] - own[0][0] if own else 0.0 for own in trial.take_offs_s])
        rows = [row for row in np.argsort(-waits_s, kind="stable").tolist() if trial.variant.tours[row]]
        idle = [row for row, tour in enumerate(trial.variant.tours) if not tour]
        for fewer in range(len(rows)):
            later_s = waits_s.copy()
            later_s[idle + rows[:fewer]] = _NEVER_S
            self.spent += 5
            variant = self.variant_of(self.again(trial.plan, ready_s + later_s))
            like = trial._replace(weight=self.weight_on_aps(variant.proposal.plan))
            if not self.may_gain(self.estimate(like, variant.tours)):
                return
            yield variant

    def _other_orders(self, trial: Trial) -> Iterator[Variant]:
        """Of the first take-offs: the farthest first stop first, the reverse, and a UAV at another turn."""
        given, tours, fleet = trial.variant.not_before_s, trial.variant.tours, self.builder.problem.fleet
        rows = [row for row, own in enumerate(trial.take_offs_s) if own and tours[row]]
        rows = [row for row in rows if not self.uavs[row].uav.airborne]
        rows.sort(key=lambda row: (given.get((row, 0), 0.0), trial.take_offs_s[row][0][1]))
        orders = [sorted(rows, key=lambda row: -fleet.leg_s[0, fleet.start[row], tours[row][0]]), rows[::-1]]
        moves = list(permutations(range(len(rows)), 2))
        for old, new in self.random.sample(moves, min(len(moves), 4 * len(rows))):
            orders.append(rows.copy())
            orders[-1].insert(new, orders[-1].pop(old))
        later = {key: at_s for key, at_s in given.items() if key[1]}
        for order in orders:
            turns_s = {
                (row, 0): round(self.state.time_s + turn * _TURN_S, 6)
                for turn, row in enumerate(order)
                if turn
            }
            yield trial.variant._replace(not_before_s=later | turns_s)

    def _giving_way(self, trial: Trial) -> Iterator[Variant]:
        """For each flight that had to wait, one that asked shortly before it now asks just after it."""
        flights = sorted(
            (ready_s, left_s, row, number)
            for row, own in enumerate(trial.take_offs_s)
            for number, (ready_s, left_s) in enumerate(own)
            if number or not self.uavs[row].uav.airborne
        )
        for place, (ready_s, left_s, row, _) in enumerate(flights):
            for before_s, _, other, number in flights[max(0, place - 2) : place]:
                if other != row and ready_s > self.state.time_s and ready_s - before_s < left_s - ready_s - 1:
                    later_s = {(other, number): math.floor(ready_s) + 1.0}
                    yield trial.variant._replace(not_before_s=trial.variant.not_before_s | later_s)

    def _edited(self, tours: Tours) -> Tours:
        """Two stretches of the tours change places, either way round. Or a landing is added or moved."""
        draw, depots = self.random, range(len(self.fleet.aps), len(self.fleet.aps) + len(self.world.depots))
        bodies = [list(tour[:-1]) for tour in tours]
        homes = [
            tour[-1] if tour else depots[one.uav.depot] for tour, one in zip(tours, self.uavs, strict=True)
        ]

        def stretch(row: int) -> slice:
            begin = draw.choice([0, draw.randint(0, len(bodies[row]))])
            return slice(begin, draw.choice([begin, begin + 1, begin + 1, begin + 2, None]))

        one, other = draw.randrange(len(tours)), draw.randrange(len(tours))
        taken = bodies[one][here := stretch(one)][:: draw.choice([1, -1])]
        if draw.random() < 0.15:
            homes[one] = draw.choice(depots)
        elif draw.random() < 0.2:
            taken.insert(0, homes[other])
        if one == other:
            bodies[one][here] = []
            at = draw.choice([here.start, draw.randint(0, len(bodies[one]))])
            bodies[one][at:at] = taken
        else:
            bodies[one][here], bodies[other][there] = bodies[other][there := stretch(other)], taken
        if landings := [
            at for at, node in enumerate(bodies[other]) if node in depots and draw.random() < 0.2
        ]:
            del bodies[other][landings[0]]
        return tuple(self._closed(*each) for each in zip(bodies, homes, self.fleet.starts, strict=True))

    def _closed(self, body: list[int], home: int, start: int) -> tuple[int, ...]:
        """The tour with its last landing, and with none that leads nowhere."""
        aps = len(self.fleet.aps)
        while body and body[-1] >= aps:
            body.pop()
        body = [node for before, node in zip([start, *body], body, strict=False) if node != before]
        return (*body, home) if body or start >= aps + len(self.world.depots) else ()

    # The result.

    def tidy(self) -> None:
        """Where it costs nothing, each `not_before_s` goes, or else becomes a whole second."""
        given, start = self.best.variant.not_before_s, self.start
        if (
            given
            and self.loss(start, self.best) < _WORTH_AN_ORDER
            and self.best.flown.share == start.flown.share
        ):
            self.best = start
            return
        for turn, key in reversed(list(enumerate(sorted(given, key=given.__getitem__), 1))):
            best, (row, number) = self.best, key
            rest = {other: at_s for other, at_s in best.variant.not_before_s.items() if other != key}
            left_s = [at_s for _, at_s in best.take_offs_s[row][number : number + 1]]
            for time in ({}, *({key: float(math.floor(at_s))} for at_s in (*left_s, given[key] + turn))):
                if self.clock.expired:
                    return
                variant = best.variant._replace(not_before_s=rest | time)
                trial = self.fly(variant, self.plan_of(variant))
                if self.rank(trial) <= self.rank(best) and trial.flown.faults <= best.flown.faults:
                    self.best = trial
                    break

    def note(self, start_alone: Flown) -> Iterator[str]:
        best, start, alone = self.best, self.start, start_alone
        if best.variant.tours != start.variant.tours or best.plan.assignment != start.plan.assignment:
            alone = self.judge(self.plan_of(best.variant._replace(not_before_s={})), False)
        mean_s = best.flown.mean_s
        for flown, which in ((alone, "the same sorties"), (start_alone, "the best sorties found")):
            if mean_s > (1 + _LARGE_LOSS) * flown.mean_s > 0:
                yield (
                    f"The waits of separation add {mean_s / flown.mean_s - 1:.0%} to the mean time offline: "
                    f"it is {mean_s:,.0f} s as forecast, and {flown.mean_s:,.0f} s for {which} with no "
                    "separation."
                )
                return
