"""`fastest` and `finish`, which choose APs and sorties together, for time."""

import logging
from functools import partial

from planning.restoration import RestorationResult, restore
from planning.restoration.search import Measure, default_iterations
from planning.support.deadline import Deadline
from twin.model.plan import Plan
from twin.model.state import MissionState
from twin.model.world import World
from twin.planners.bound import lower_bound_s
from twin.planners.interface import Proposal, SearchBudget
from twin.planners.memo import once
from twin.planners.problem_builder import ProblemBuilder

_SHARE_FOR_MEAN = 0.65  # of the iterations or the time; the rest goes to the search for the last reconnection
_QUICK_SHARE = 0.03  # of the default iterations

logger = logging.getLogger(__name__)


def fastest(world: World, state: MissionState, current: Plan | None, budget: SearchBudget) -> Proposal:
    if budget.quick:
        return _quick_search(ProblemBuilder(world, state), current, "mean", budget)
    with Deadline(budget.time_limit_s) as deadline:
        builder = ProblemBuilder(world, state)
        results = _search_for_both(builder, budget, deadline.share_s(0.85))
        result = min(results, key=lambda each: (-each.weight, round(each.mean_s, 6)))
        if not result.weight or state.time_s:  # the bound is for a whole mission
            return Proposal(builder.plan_of(result.solution))
        logger.info("Bounding what any plan could gain")
        bound_s = lower_bound_s(builder, result.weight, deadline.remaining_s)
    return Proposal(builder.plan_of(result.solution), bound_s=bound_s)


def finish(world: World, state: MissionState, current: Plan | None, budget: SearchBudget) -> Proposal:
    if budget.quick:
        return _quick_search(ProblemBuilder(world, state), current, "last", budget)
    with Deadline(budget.time_limit_s) as deadline:
        builder = ProblemBuilder(world, state)
        _, result = _search_for_both(builder, budget, deadline.remaining_s)
    return Proposal(builder.plan_of(result.solution))


def _quick_search(
    builder: ProblemBuilder, current: Plan | None, measure: Measure, budget: SearchBudget
) -> Proposal:
    result = restore(
        builder.problem,
        measure=measure,
        start=builder.solution_of(current) if current else None,
        iterations=int(_QUICK_SHARE * default_iterations(builder.problem.demand)),
        seed=builder.world.seed,
        solver=budget.solver,
    )
    return Proposal(builder.plan_of(result.solution))


def _search_for_both(
    builder: ProblemBuilder, budget: SearchBudget, limit_s: float | None
) -> tuple[RestorationResult, RestorationResult]:
    """For the mean, and from there for the last. As they share both, neither planner beats the other."""
    problem, seed, iterations = builder.problem, builder.world.seed, budget.iterations
    if iterations is None and limit_s is None:
        iterations = default_iterations(problem.demand)
    for_mean = None if iterations is None else round(_SHARE_FOR_MEAN * iterations)
    for_last = None if iterations is None else round((1 - _SHARE_FOR_MEAN) * iterations)
    search = partial(restore, problem, seed=seed, solver=budget.solver)

    def both() -> tuple[RestorationResult, RestorationResult]:
        logger.info(
            "Choosing among %d APs for %d devices, with the sorties", len(builder.aps), len(builder.devices)
        )
        with Deadline(limit_s) as deadline:
            first = search(iterations=for_mean, time_limit_s=deadline.share_s(_SHARE_FOR_MEAN))
            return first, search(
                measure="last", start=first.solution, iterations=for_last, time_limit_s=deadline.remaining_s
            )

    return once((problem, seed, budget.solver, iterations), both) if limit_s is None else both()
