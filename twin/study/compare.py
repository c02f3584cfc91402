"""Make plans, and fly them all under the same rules."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any

from planning.support.errors import InputError
from twin.inputs import check_plan
from twin.model.faults import CERTAIN
from twin.model.plan import Plan, stops_of
from twin.model.state import MissionState
from twin.model.world import World
from twin.physics.reach import grounded_uavs, unreachable_aps
from twin.planners import PLANNERS
from twin.planners.interface import Planner, Proposal, SearchBudget
from twin.planners.lookup import OwnPlanner
from twin.planners.repair import repair
from twin.sim.dispatcher import Replanner
from twin.sim.mission import simulate
from twin.study.hazards import hazards_of
from twin.study.metrics import count_people
from twin.study.outcome import RESULT_VERSION, Outcome
from twin.study.statistics import comparisons

Candidate = str | OwnPlanner | Plan  # one of our planners by name, a user's planner, or a user's plan

logger = logging.getLogger(__name__)


def compare(world: World, candidates: Sequence[Candidate], budget: SearchBudget) -> list[Outcome]:
    outcomes: list[Outcome] = []
    for candidate in candidates:
        plan, notes, bound_s = propose(world, candidate, budget)
        plan = replace(plan, name=_unused(plan.name, {outcome.name for outcome in outcomes}))
        replanner = _replanner_for(world, candidate, plan, budget)
        events = simulate(world, plan, replanner=replanner)
        outcome = Outcome(
            plan,
            events,
            notes,
            bound_s,
            replanner,
            people=count_people(world.devices, events),
            separation=world.separation,
            hazards=hazards_of(world, events),
        )
        outcomes.append(outcome if _bound_holds(world, outcome) else replace(outcome, bound_s=None))
    return outcomes


def propose(world: World, candidate: Candidate, budget: SearchBudget) -> Proposal:
    """The first plan."""
    if isinstance(candidate, Plan):
        return Proposal(candidate)
    if not isinstance(candidate, str):
        plan = candidate(_as_forecast(world))
        if not isinstance(plan, Plan):
            raise InputError(f"A planner returned {type(plan).__name__}. Return a twin.Plan.")
        return Proposal(check_plan(plan, world, f"the plan {plan.name!r} of your planner"))
    logger.info("Planning with %s", candidate)
    plan, notes, bound_s = PLANNERS[candidate](
        _as_forecast(world), MissionState.at_start(world), None, budget
    )
    if len(stops_of(plan.sorties)) == world.ap_limit:
        notes += (f"It reactivates as many APs as selection.p allows: {world.ap_limit}.",)
    return Proposal(replace(plan, name=candidate), notes, bound_s)


def _replanner_for(world: World, candidate: Candidate, plan: Plan, budget: SearchBudget) -> Replanner:
    """Our planners replan their own plans, and a user's is repaired, unless the scenario names a planner."""
    name = world.replan_with or candidate
    planner = PLANNERS[name] if isinstance(name, str) else partial(repair, plan)
    return partial(_replan, planner, SearchBudget(budget.solver, quick=True))


def _replan(planner: Planner, budget: SearchBudget, world: World, state: MissionState, current: Plan) -> Plan:
    """The planner's progress is not shown, as a study makes thousands of replans."""
    progress = logging.getLogger("twin.planners")
    level = progress.level
    progress.setLevel(logging.WARNING)
    try:
        return planner(_as_forecast(world), state, current, budget).plan
    finally:
        progress.setLevel(level)


@lru_cache(2)
def _as_forecast(world: World) -> World:
    """No planner is shown the faults to come."""
    return replace(world, faults=(), uncertainty=CERTAIN)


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
        "warnings": input_warnings(world, outcomes),
        "plans": plans,
        "grounded_uavs": grounded_uavs(world),
        "unreachable_aps": [{"ap": ap, "reason": reason} for ap, reason in unreachable_aps(world).items()],
    } | ({"comparisons": comparisons(outcomes)} if studied else {})


def input_warnings(world: World, outcomes: Sequence[Outcome]) -> list[str]:
    """Of the scenario and its files, and of the user's own plans."""
    of_plans = (text for outcome in outcomes for text in outcome.plan.warnings)
    return list(dict.fromkeys([*world.warnings, *of_plans]))


def _unused(name: str, taken: set[str]) -> str:
    """A saved plan keeps its planner's name, and is often flown beside that planner."""
    candidates = [name] + [f"{name} ({number})" for number in range(2, len(taken) + 2)]
    return next(candidate for candidate in candidates if candidate not in taken)
