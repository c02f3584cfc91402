"""Make plans, and fly them all under the same rules."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from planning.support.errors import InputError, suggestion
from twin.plan import Plan
from twin.planners import PLANNERS
from twin.planners.contract import Effort
from twin.planners.replanning import replanner_for
from twin.sim.mission import simulate
from twin.study.outcome import RESULT_VERSION, Outcome
from twin.study.statistics import comparisons
from twin.world.faults import CERTAIN
from twin.world.model import World
from twin.world.orders import plan_of
from twin.world.reach import grounded_uavs, unreachable_aps

logger = logging.getLogger(__name__)


def check_planners(names: Sequence[str], source: str) -> None:
    for name in names:
        if name not in PLANNERS:
            raise InputError(f"{source}: there is no planner '{name}'. {suggestion(name, PLANNERS)}")


def compare(world: World, planners: Sequence[str], plans: Sequence[Plan], effort: Effort) -> list[Outcome]:
    outcomes = [_planned(world, name, effort) for name in dict.fromkeys(planners)]
    replanner = replanner_for(None, effort.solver)
    for plan in plans:
        named = replace(plan, name=_unused(plan.name, {outcome.name for outcome in outcomes}))
        outcomes.append(Outcome(named, simulate(world, named, replanner=replanner), replanner=replanner))
    return outcomes


def _planned(world: World, name: str, effort: Effort) -> Outcome:
    logger.info("Planning with %s", name)
    orders, notes, bound_s = PLANNERS[name](replace(world, faults=(), uncertainty=CERTAIN), effort)
    plan, replanner = plan_of(world, name, orders), replanner_for(name, effort.solver)
    if sum(len(sortie.stops) for sortie in plan.sorties) == world.ap_limit:
        notes += (f"It reactivates as many APs as selection.p allows: {world.ap_limit}.",)
    outcome = Outcome(plan, simulate(world, plan, replanner=replanner), notes, bound_s, replanner)
    # The bound is for the forecast wind and the weight planned for; other faults can only delay.
    falls_short = not outcome.unserved.keys().isdisjoint(plan.assignment)
    return (
        replace(outcome, bound_s=None)
        if falls_short or any(fault.wind is not None for fault in world.faults)
        else outcome
    )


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
