"""The planners that choose APs and sorties together, for time."""

import logging
from functools import partial

from planning.restoration import RestorationResult, mean_time_bound_s, restore
from planning.restoration.search import default_iterations
from planning.support.deadline import Deadline
from twin.model.world import World
from twin.planners.contract import Proposal, SearchBudget
from twin.planners.framing import Framing
from twin.planners.memo import once

# Of the iterations or the time, this share goes to the search for the mean.
_FOR_MEAN = 0.65

logger = logging.getLogger(__name__)


def fastest(world: World, budget: SearchBudget) -> Proposal:
    with Deadline(budget.time_limit_s) as deadline:
        framing = Framing(world)
        results = _search_both_ways(framing, budget, deadline.share_s(0.85))
        result = min(results, key=lambda each: (-each.weight, round(each.mean_s, 6)))
        if not result.weight:
            return Proposal(framing.orders(result.solution))
        logger.info("Bounding what any plan could gain")
        bound_s = mean_time_bound_s(framing.problem, result.weight, time_limit_s=deadline.remaining_s)
    return Proposal(framing.orders(result.solution), bound_s=bound_s)


def finish(world: World, budget: SearchBudget) -> Proposal:
    with Deadline(budget.time_limit_s) as deadline:
        framing = Framing(world)
        return Proposal(framing.orders(_search_both_ways(framing, budget, deadline.remaining_s)[1].solution))


def _search_both_ways(
    framing: Framing, budget: SearchBudget, limit_s: float | None
) -> tuple[RestorationResult, RestorationResult]:
    """For the mean, and from there for the last. Sharing them, neither planner beats the other."""
    problem, seed, iterations = framing.problem, framing.world.seed, budget.iterations
    if iterations is None and limit_s is None:
        iterations = default_iterations(problem.demand)
    for_mean = None if iterations is None else round(_FOR_MEAN * iterations)
    for_last = None if iterations is None else round((1 - _FOR_MEAN) * iterations)
    search = partial(restore, problem, seed=seed, solver=budget.solver)

    def both() -> tuple[RestorationResult, RestorationResult]:
        logger.info(
            "Choosing among %d APs for %d devices, with the sorties", len(framing.aps), len(framing.devices)
        )
        with Deadline(limit_s) as deadline:
            first = search(iterations=for_mean, time_limit_s=deadline.share_s(_FOR_MEAN))
            return first, search(
                measure="last", start=first.solution, iterations=for_last, time_limit_s=deadline.remaining_s
            )

    return once((problem, seed, budget.solver, iterations), both) if limit_s is None else both()
