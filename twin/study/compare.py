"""Make plans, and fly them all under the same rules."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from planning.support.errors import InputError
from twin.inputs import check_plan
from twin.model.faults import CERTAIN
from twin.model.plan import Plan
from twin.model.world import World
from twin.physics.orders import plan_of
from twin.physics.reach import grounded_uavs, unreachable_aps
from twin.planners import PLANNERS
from twin.planners.contract import SearchBudget
from twin.planners.lookup import OwnPlanner
from twin.planners.replanning import replanner_for
from twin.sim.mission import simulate
from twin.study.outcome import RESULT_VERSION, Outcome
from twin.study.statistics import comparisons

logger = logging.getLogger(__name__)


def compare(
    world: World, planners: Sequence[str | OwnPlanner], plans: Sequence[Plan], budget: SearchBudget
) -> list[Outcome]:
    return fly_all(world, [*dict.fromkeys(planners), *plans], budget)


def fly_all(
    world: World, candidates: Sequence[str | OwnPlanner | Plan], budget: SearchBudget
) -> list[Outcome]:
    outcomes: list[Outcome] = []
    for candidate in candidates:
        plan, notes, bound_s = (
            (candidate, (), None) if isinstance(candidate, Plan) else propose(world, candidate, budget)
        )
        plan = replace(plan, name=_unused(plan.name, {outcome.name for outcome in outcomes}))
        replanner = replanner_for(candidate if isinstance(candidate, str) else None, budget.solver)
        outcome = Outcome(plan, simulate(world, plan, replanner=replanner), notes, bound_s, replanner)
        outcomes.append(outcome if _bound_holds(world, outcome) else replace(outcome, bound_s=None))
    return outcomes


def propose(
    world: World, planner: str | OwnPlanner, budget: SearchBudget
) -> tuple[Plan, tuple[str, ...], float | None]:
    """The plan, notes on it, and its bound. No planner is shown the faults to come."""
    known = replace(world, faults=(), uncertainty=CERTAIN)
    if not isinstance(planner, str):
        plan = planner(known)
        if not isinstance(plan, Plan):
            raise InputError(f"A planner returned {type(plan).__name__}. Return a twin.Plan.")
        return check_plan(plan, world, f"the plan {plan.name!r} of your planner"), (), None
    logger.info("Planning with %s", planner)
    orders, notes, bound_s = PLANNERS[planner](known, budget)
    plan = plan_of(world, planner, orders)
    if sum(len(sortie.stops) for sortie in plan.sorties) == world.ap_limit:
        notes += (f"It reactivates as many APs as selection.p allows: {world.ap_limit}.",)
    return plan, notes, bound_s


def _bound_holds(world: World, outcome: Outcome) -> bool:
    """The bound is for the forecast wind and the weight planned for; other faults can only delay."""
    same_wind = all(fault.wind is None for fault in world.faults)
    return same_wind and outcome.unserved.keys().isdisjoint(outcome.plan.assignment)


def result_json(world: World, outcomes: Sequence[Outcome]) -> dict[str, Any]:
    plans = [outcome.to_json() for outcome in outcomes]
    studied = any(outcome.runs is not None for outcome in outcomes)
    return {
        "version": RESULT_VERSION,
        "scenario": world.name,
        "seed": world.seed,
        "plans": plans,
        "grounded_uavs": grounded_uavs(world),
        "unreachable_aps": [{"ap": ap, "reason": reason} for ap, reason in unreachable_aps(world).items()],
    } | ({"comparisons": comparisons(outcomes)} if studied else {})


def _unused(name: str, taken: set[str]) -> str:
    """A saved plan keeps its planner's name, and is often flown beside that planner."""
    candidates = [name] + [f"{name} ({number})" for number in range(2, len(taken) + 2)]
    return next(candidate for candidate in candidates if candidate not in taken)
