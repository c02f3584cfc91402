"""The planners that choose APs and sorties together, for time."""

import logging

from planning.restoration import RestorationResult, Schedule, mean_time_bound_s, restore
from planning.restoration.search import Measure
from planning.support.deadline import Deadline
from twin.planners.contract import Effort, Proposal
from twin.planners.framing import Framing
from twin.world.model import World

logger = logging.getLogger(__name__)


def fastest(world: World, effort: Effort) -> Proposal:
    with Deadline(effort.time_limit_s) as deadline:
        framing = Framing(world)
        result = _search(framing, "mean", effort, deadline.share_s(0.8))
        if not result.weight:
            return Proposal(framing.orders(result.schedule))
        logger.info("Bounding what any plan could gain")
        bound_s = mean_time_bound_s(framing.problem, result.weight, time_limit_s=deadline.remaining_s)
    return Proposal(framing.orders(result.schedule), bound_s=bound_s)


def finish(world: World, effort: Effort) -> Proposal:
    """It starts from the plan of `fastest`, so that it never ends later than that."""
    with Deadline(effort.time_limit_s) as deadline:
        framing = Framing(world)
        start = _search(framing, "mean", effort, deadline.share_s(0.3)).schedule
        return Proposal(
            framing.orders(_search(framing, "last", effort, deadline.remaining_s, start).schedule)
        )


def _search(
    framing: Framing, measure: Measure, effort: Effort, limit_s: float | None, start: Schedule | None = None
) -> RestorationResult:
    logger.info(
        "Choosing among %d APs for %d devices, with the sorties", len(framing.aps), len(framing.devices)
    )
    return restore(
        framing.problem,
        measure=measure,
        start=start,
        iterations=effort.iterations,
        time_limit_s=limit_s,
        seed=framing.world.seed,
        solver=effort.solver,
    )
