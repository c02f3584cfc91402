"""Variants of a plan, flown in the twin: how each went, and which is the best so far."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from twin.model.log import Kind
from twin.model.plan import Assignment, Plan, stops_of
from twin.physics.timetable import Timetable, departures, timetable
from twin.planners.interface import Flown, Judge, Proposal
from twin.planners.problem_builder import ProblemBuilder
from twin.planners.scheduling import weight_on_aps

Tours = tuple[tuple[int, ...], ...]  # as the builder's


class Variant(NamedTuple):
    proposal: Proposal  # for its assignment and its notes
    tours: Tours
    not_before_s: dict[tuple[int, int], float]  # by the tour and the sortie in it


class Trial(NamedTuple):
    variant: Variant
    plan: Plan
    flown: Flown
    weight: dict[str, float]  # on each AP
    take_offs_s: list[list[tuple[float, float]]]  # for each tour, when each flight was ready and when it left


class Trials:
    def __init__(self, builder: ProblemBuilder, judge: Judge, for_last: bool, first: Proposal) -> None:
        self.builder, self.judge, self.for_last = builder, judge, for_last
        self.world, self.state, self.fleet = builder.world, builder.state, builder.fleet_builder
        self.uavs = departures(self.world, self.state)
        kinds = [(one.model.aircraft, one.time_s, one.uav) for one in self.uavs]
        self._alike = [kinds.index(kind) for kind in kinds]  # UAVs that may change places with no effect
        self._tables: dict[tuple[int, tuple[int, ...]], Timetable] = {}
        self._assignments: list[Assignment] = []
        self.seen: set[tuple] = set()
        self.spent = 0.0  # the effort, in plans flown. No clock enters, so that results repeat
        self.too_late = np.zeros(2)  # by how much estimates may be
        self.best = self.start = self.fly(self.variant_of(first), first.plan)

    def try_out(self, variant: Variant) -> Trial | None:
        """None if it has been tried, or goes wrong where the best does not."""
        if (assignment := variant.proposal.plan.assignment) not in self._assignments:
            self._assignments.append(assignment)
        times = sorted(variant.not_before_s.items())
        tours = [
            (self._alike[row], tour, *((number, at_s) for (own, number), at_s in times if own == row))
            for row, tour in enumerate(variant.tours)
            if tour
        ]
        if (key := (self._assignments.index(assignment), *sorted(tours))) in self.seen:
            return None
        self.seen.add(key)
        trial = self.fly(variant, self.plan_of(variant))
        if trial.flown.faults > self.best.flown.faults:
            return None
        self.best = min(self.best, trial, key=self.rank)
        return trial

    def fly(self, variant: Variant, plan: Plan) -> Trial:
        self.spent += 1
        flown = self.judge(plan, True)
        take_offs_s: list[list[tuple[float, float]]] = []
        for one in self.uavs:
            own, ready_s = [(one.time_s, one.time_s)] * one.uav.airborne, one.time_s
            for row in (row for row in flown.timeline.by_uav[one.id] if row.time_s >= one.time_s):
                if row.kind in (Kind.LAND, Kind.SWAP_END):
                    ready_s = row.time_s
                elif row.kind is Kind.TAKEOFF:
                    own.append((ready_s, row.time_s))
            take_offs_s.append(own)
        return Trial(variant, plan, flown, self.weight_on_aps(plan), take_offs_s)

    def weight_on_aps(self, plan: Plan) -> dict[str, float]:
        stops = [self.world.aps.index[stop] for stop in stops_of(plan.sorties)]
        return weight_on_aps(self.world, self.state, plan.assignment, stops)

    def variant_of(self, proposal: Proposal) -> Variant:
        return Variant(proposal, tuple(map(tuple, self.fleet.tours_of(proposal.plan))), {})

    def plan_of(self, variant: Variant) -> Plan:
        plan = self.builder.plan_with(
            [list(tour) for tour in variant.tours], variant.proposal.plan.assignment
        )
        sorties = (
            replace(sortie, not_before_s=variant.not_before_s.get((row, number)))
            for row, one in enumerate(self.uavs)
            for number, sortie in enumerate(each for each in plan.sorties if each.uav == one.id)
        )
        return replace(plan, sorties=tuple(sorties))

    def rank(self, trial: Trial) -> tuple[float, ...]:
        """Sorts the best first. Rounding noise decides nothing."""
        share, mean_s, last_s, *_ = trial.flown
        return -round(share, 12), round(last_s, 6) if self.for_last else 0.0, round(mean_s, 6)

    def loss(self, trial: Trial, better: Trial) -> float:
        """By what share its times are longer."""
        pairs = zip(self.rank(trial)[1:], self.rank(better)[1:], strict=True)
        return max(time_s / least_s - 1 if least_s else 0.0 for time_s, least_s in pairs)

    # What a variant could reach with no waits, which is quick to tell.

    def _measure(self, weight: dict[str, float], on_s: dict[str, float]) -> tuple[float, float]:
        last_s = max(on_s.values(), default=0.0) if self.for_last else 0.0
        return round(last_s, 6), sum(weight[stop] * at_s for stop, at_s in on_s.items())

    def measure_flown(self, trial: Trial) -> tuple[float, float]:
        stops = set(stops_of(trial.plan.sorties))
        on_s = {row.ap: row.time_s for row in trial.flown.timeline[Kind.SERVICED] if row.ap in stops}
        return self._measure(trial.weight, on_s)

    def estimate(self, like: Trial, tours: Tours) -> tuple[float, float]:
        """inf if a UAV could not fly its tour."""
        on_s: dict[str, float] = {}
        for row, tour in enumerate(tours):
            if (row, tour) not in self._tables:
                only = [tour if other == row else () for other in range(len(tours))]
                self._tables[row, tour] = timetable(self.uavs[row], self.fleet.sorties_of(only))
                self.spent += 0.25 / len(tours)
            if (table := self._tables[row, tour]).dropped or table.turn_backs:
                return math.inf, math.inf
            on_s |= table.on_s
        return self._measure(like.weight, on_s)

    def may_gain(self, estimate: tuple[float, float]) -> bool:
        return tuple(estimate - self.too_late) < self.measure_flown(self.best)
