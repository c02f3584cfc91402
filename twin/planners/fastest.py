"""`fastest` and `finish`, which choose APs and sorties together, for time."""

import logging
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from planning.restoration import RestorationProblem, RestorationResult, RestorationSolution, restore
from planning.restoration.problem import Measure
from planning.support.deadline import Deadline
from twin.model.observation import Observation
from twin.model.plan import Plan
from twin.model.world import World
from twin.physics.timetable import Outlook
from twin.planners.bound import lower_bound_s
from twin.planners.handovers import left_out, with_handovers
from twin.planners.interface import Proposal, Scored, SearchBudget
from twin.planners.memo import once
from twin.planners.problem_builder import ProblemBuilder
from twin.planners.splits import SplitProblem
from twin.planners.waits import minding_waits

_SHARE_FOR_SEARCH = 0.9  # of a time limit; the bound gets the rest
_SHARE_FOR_HANDOVERS = 0.03  # of the search's
_SHARE_FOR_WAITS = 0.3  # of the search's, with separation
_EFFORT_FOR_LAST = 0.5  # as a share of the effort for the mean
_EFFORT_UNDER_WAY = 0.35  # as a dispatcher is waiting
_QUICK_EFFORT = 0.03

logger = logging.getLogger(__name__)


def fastest(world: World, state: Observation, current: Plan | None, budget: SearchBudget) -> Proposal:
    """Seeks the most weight and then the lowest mean time offline, and bounds what any plan could gain."""
    with Deadline(budget.time_limit_s) as deadline:
        search = _Search(ProblemBuilder(world, state), current, "mean", budget)
        proposal, weight, *_ = search.best(deadline.part(_SHARE_FOR_SEARCH))
        if budget.quick or not weight:
            return proposal
        logger.info("Bounding what any plan could gain")
        any_plan = search.builder if state.observed is state else ProblemBuilder(world, state.observed)
        return proposal._replace(bound_s=lower_bound_s(any_plan, weight, deadline.remaining_s, search.effort))


def finish(world: World, state: Observation, current: Plan | None, budget: SearchBudget) -> Proposal:
    """Seeks the most weight and then the earliest last reconnection."""
    with Deadline(budget.time_limit_s) as deadline:
        return _Search(ProblemBuilder(world, state), current, "last", budget).best(deadline).proposal


class _Search:
    def __init__(
        self, builder: ProblemBuilder, current: Plan | None, measure: Measure, budget: SearchBudget
    ) -> None:
        self.builder, self.current, self.measure, self.budget = builder, current, measure, budget
        self.effort = _EFFORT_UNDER_WAY if builder.state.time_s else 1.0
        if budget.quick:
            self.effort = _QUICK_EFFORT

    def best(self, clock: Deadline) -> Scored:
        """Of up to three plans: with each device on one AP, with some split, and with handovers.

        With separation, variants of the best are then flown in the twin.
        """
        builder, current, judge = self.builder, self.current, self.budget.judge
        whole_clock, clock = clock, clock.part(1 - _SHARE_FOR_WAITS if judge else 1.0)
        logger.info(
            "Choosing among %d APs for %d devices, with the sorties", len(builder.aps), len(builder.devices)
        )
        split = SplitProblem.of(builder, current, replace(self.budget, time_limit_s=clock.share_s(0.3)))
        with_splits = (
            [split.scored(self._restore(split.problem, split.start, clock.share_s(0.5)))] if split else []
        )
        whole = self._whole(builder, clock.share_s(1 - _SHARE_FOR_HANDOVERS))
        found: list[Scored | None] = [whole, *with_splits]
        if self._seeks_handovers(plan := whole.proposal.plan):
            again = partial(self._whole, limit_s=clock.share_s(0.5))
            found.append(with_handovers(builder, plan, current, again, self.effort, clock))
        best = min(filter(None, found), key=self._rank)
        of_margin, search = tuple(self._cost_of_margin(best, clock)), partial(self._again, whole_clock)
        proposal = minding_waits(
            builder, best.proposal, current, self.budget, self.measure == "last", search, whole_clock
        )
        return best._replace(proposal=proposal._replace(notes=(*proposal.notes, *of_margin)))

    def _again(self, clock: Deadline, start: Plan, ready_s: np.ndarray) -> Proposal:
        """A short search from this plan, with other times at which the UAVs can leave."""
        builder, budget = self.builder, self.budget
        result = restore(
            builder.problem._replace(fleet=builder.problem.fleet._replace(ready_s=ready_s)),
            measure=self.measure,
            start=builder.solution_of(start),
            iterations=budget.iterations and int(_QUICK_EFFORT * budget.iterations),
            time_limit_s=clock.share_s(0.1),
            effort=_QUICK_EFFORT,
            seed=builder.world.seed,
            solver=budget.solver,
        )
        return Proposal(builder.plan_of(result.solution))

    def _cost_of_margin(self, found: Scored, clock: Deadline) -> Iterator[str]:
        """A note, if a short search finds that people stay offline for the margin."""
        world, state, plan = self.builder.world, self.builder.state, found.proposal.plan
        if world.has_margin and not self.budget.quick and len(left_out(world, state, plan)):
            assert isinstance(state, Outlook)
            bare = ProblemBuilder(world, replace(state, keeps_margin=False))
            search = partial(restore, effort=_QUICK_EFFORT, seed=world.seed, solver=self.budget.solver)
            weight = search(
                bare.problem, start=bare.solution_of(plan), time_limit_s=clock.share_s(0.5)
            ).weight
            if (more := (weight - found.weight) / world.devices.weight.sum()) > 1e-9:
                yield f"With no `fleet[].margin`, a further {100 * more:.3g}% of the weight could be back."

    def _seeks_handovers(self, plan: Plan) -> bool:
        world, state = self.builder.world, self.builder.state
        if self.budget.quick and self.current and not len(left_out(world, state, self.current)):
            return False  # the plan that is being flown does not count on them
        if self.measure == "last":  # they end no mission sooner, but a roamer may make way for more weight
            return bool(state.online.any() and len(left_out(world, state, plan)))
        return self.budget.iterations != 0

    def _rank(self, found: Scored) -> tuple[float, ...]:
        """Sorts the best first. Rounding noise decides nothing."""
        last_s = found.last_s if self.measure == "last" else 0.0
        return -float(f"{found.weight:.12g}"), round(last_s, 6), round(found.mean_s, 6)

    def _whole(self, builder: ProblemBuilder, limit_s: float | None) -> Scored:
        start = builder.solution_of(self.current) if self.current else None
        result = self._restore(builder.problem, start, limit_s)
        return Scored(Proposal(builder.plan_of(result.solution)), result.weight, result.mean_s, result.last_s)

    def _restore(
        self, problem: RestorationProblem, start: RestorationSolution | None, limit_s: float | None
    ) -> RestorationResult:
        """A search for the last reconnection starts from one for the mean, which both planners share."""
        budget, effort, seed, clock = self.budget, self.effort, self.builder.world.seed, Deadline(limit_s)
        search = partial(restore, problem, start=start, effort=effort, seed=seed, solver=budget.solver)
        if budget.quick:
            return search(measure=self.measure)
        first_s = clock.share_s(1.0 if self.measure == "mean" else 0.5)
        for_mean = partial(search, iterations=budget.iterations, time_limit_s=first_s)
        inputs = problem, start, effort, seed, budget.solver, budget.iterations
        result = once(inputs, for_mean) if limit_s is None else for_mean()
        if self.measure == "mean":
            return result
        return search(
            measure="last",
            start=result.solution,
            iterations=budget.iterations and int(_EFFORT_FOR_LAST * budget.iterations),
            time_limit_s=clock.remaining_s,
            effort=_EFFORT_FOR_LAST * effort,
        )
