"""Who makes the plan again after a surprise."""

import logging
from collections.abc import Callable
from functools import partial

from twin.model.observation import Observation
from twin.model.plan import Plan
from twin.model.scenario import Scenario
from twin.planners import PLANNERS
from twin.planners.interface import Judge, Planner, SearchBudget
from twin.planners.repair import repair
from twin.planners.under_way import keeping_next

JudgeFor = Callable[[Scenario, Observation], Judge | None]


def replanner_for(
    world: Scenario,
    author: str | None,
    first_plan: Plan,
    solver: str = "auto",
    judge_for: JudgeFor | None = None,
) -> Callable[[Observation, Plan], Plan]:
    """The planner that the scenario names, or else the plan's author. Any other plan is repaired."""
    name = world.replan_with or author
    return partial(_replan, PLANNERS[name] if name else partial(repair, first_plan), solver, judge_for, world)


def _replan(
    planner: Planner,
    solver: str,
    judge_for: JudgeFor | None,
    world: Scenario,
    state: Observation,
    current: Plan,
) -> Plan:
    """The planner's progress is not shown, as a study makes thousands of replans."""
    progress = logging.getLogger("twin.planners")
    level = progress.level
    progress.setLevel(logging.WARNING)
    budget = SearchBudget(solver, quick=True, judge=judge_for(world, state) if judge_for else None)
    try:
        return keeping_next(planner, world.as_forecast, state, current, budget).plan
    finally:
        progress.setLevel(level)
