"""`fastest` and `finish`, which choose APs and sorties together, for time."""

import logging

from planning.restoration import RestorationResult, restore
from planning.restoration.problem import Measure
from planning.support.deadline import Deadline
from twin.model.observation import Observation
from twin.model.plan import Plan
from twin.model.world import World
from twin.planners.bound import lower_bound_s
from twin.planners.interface import Proposal, SearchBudget
from twin.planners.memo import once
from twin.planners.problem_builder import ProblemBuilder

_SHARE_FOR_SEARCH = 0.9  # of a time limit; the bound gets the rest
_EFFORT_FOR_LAST = 0.5  # as a share of the effort for the mean
_EFFORT_UNDER_WAY = 0.35  # as a dispatcher is waiting
_QUICK_EFFORT = 0.03

logger = logging.getLogger(__name__)


def fastest(world: World, state: Observation, current: Plan | None, budget: SearchBudget) -> Proposal:
    if budget.quick:
        return _quick_search(ProblemBuilder(world, state), current, "mean", budget)
    with Deadline(budget.time_limit_s) as deadline:
        builder = ProblemBuilder(world, state)
        result = _search_for_mean(builder, current, budget, deadline.share_s(_SHARE_FOR_SEARCH))
        if not result.weight:
            return Proposal(builder.plan_of(result.solution))
        logger.info("Bounding what any plan could gain")
        any_plan = builder if state.observed is state else ProblemBuilder(world, state.observed)
        bound_s = lower_bound_s(any_plan, result.weight, deadline.remaining_s, _effort(state))
    return Proposal(builder.plan_of(result.solution), bound_s=bound_s)


def finish(world: World, state: Observation, current: Plan | None, budget: SearchBudget) -> Proposal:
    """It starts from the plan of `fastest`, and so never ends later than that."""
    if budget.quick:
        return _quick_search(ProblemBuilder(world, state), current, "last", budget)
    with Deadline(budget.time_limit_s) as deadline:
        builder = ProblemBuilder(world, state)
        first = _search_for_mean(builder, current, budget, deadline.share_s(0.5))
        result = restore(
            builder.problem,
            measure="last",
            start=first.solution,
            iterations=budget.iterations and int(_EFFORT_FOR_LAST * budget.iterations),
            time_limit_s=deadline.remaining_s,
            effort=_EFFORT_FOR_LAST * _effort(state),
            seed=world.seed,
            solver=budget.solver,
        )
    return Proposal(builder.plan_of(result.solution))


def _effort(state: Observation) -> float:
    return _EFFORT_UNDER_WAY if state.time_s else 1.0


def _search_for_mean(
    builder: ProblemBuilder, current: Plan | None, budget: SearchBudget, limit_s: float | None
) -> RestorationResult:
    problem, seed, iterations, solver = builder.problem, builder.world.seed, budget.iterations, budget.solver
    start, effort = builder.solution_of(current) if current else None, _effort(builder.state)

    def search() -> RestorationResult:
        logger.info(
            "Choosing among %d APs for %d devices, with the sorties", len(builder.aps), len(builder.devices)
        )
        return restore(
            problem,
            start=start,
            iterations=iterations,
            time_limit_s=limit_s,
            effort=effort,
            seed=seed,
            solver=solver,
        )

    return once((problem, start, effort, seed, solver, iterations), search) if limit_s is None else search()


def _quick_search(
    builder: ProblemBuilder, current: Plan | None, measure: Measure, budget: SearchBudget
) -> Proposal:
    start = builder.solution_of(current) if current else None
    result = restore(
        builder.problem,
        measure=measure,
        start=start,
        effort=_QUICK_EFFORT,
        seed=builder.world.seed,
        solver=budget.solver,
    )
    return Proposal(builder.plan_of(result.solution))
