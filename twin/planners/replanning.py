"""Who makes the plan again after a surprise, and what that planner is shown."""

import logging
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache, partial

from twin.model.faults import CERTAIN
from twin.model.observation import Observation
from twin.model.plan import Plan
from twin.model.world import World
from twin.planners import PLANNERS
from twin.planners.interface import Planner, SearchBudget
from twin.planners.repair import repair
from twin.planners.under_way import keeping_next


def replanner_for(
    world: World, author: str | None, first_plan: Plan, solver: str = "auto"
) -> Callable[[World, Observation, Plan], Plan]:
    """The planner that the scenario names, or else the plan's author. Any other plan is repaired."""
    name = world.replan_with or author
    return partial(_replan, PLANNERS[name] if name else partial(repair, first_plan), solver)


def _replan(planner: Planner, solver: str, world: World, state: Observation, current: Plan) -> Plan:
    """The planner's progress is not shown, as a study makes thousands of replans."""
    progress = logging.getLogger("twin.planners")
    level = progress.level
    progress.setLevel(logging.WARNING)
    try:
        return keeping_next(
            planner, as_forecast(world), state, current, SearchBudget(solver, quick=True)
        ).plan
    finally:
        progress.setLevel(level)


@lru_cache(2)
def as_forecast(world: World) -> World:
    """No planner is shown the faults to come."""
    return replace(world, faults=(), uncertainty=CERTAIN)
