"""Make plans, and fly them all under the same rules."""

import logging
from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from planning.restoration.first_run import compiling_ahead
from planning.support.errors import InputError
from twin.inputs import check_plan
from twin.inputs.plan_file import checked_plan
from twin.inputs.validation import Source
from twin.missions.revision import revision_of
from twin.model.log import Kind
from twin.model.observation import Observation
from twin.model.plan import CURRENT, Plan, sorties_by_uav, stops_of, with_those_online
from twin.model.reasons import Reason
from twin.model.scenario import Scenario
from twin.model.state import MissionState
from twin.model.timeline import Timeline
from twin.model.world import World
from twin.physics.reach import aps_beyond_margin, grounded_uavs, unreachable_aps
from twin.planners import PLANNERS
from twin.planners.interface import Proposal, SearchBudget
from twin.planners.lookup import OwnPlanner, takes_state
from twin.planners.replanning import replanner_for
from twin.planners.under_way import fitted, keeping_next
from twin.sim.dispatcher import Replanner
from twin.sim.mission import finished_log, first_plan_of, fly, simulate, state_of
from twin.study.advice import advice_of, mended_sorties
from twin.study.hazards import hazards_of
from twin.study.judge import judge_for
from twin.study.metrics import among_reachable, count_people, margins
from twin.study.outcome import RESULT_VERSION, Outcome
from twin.study.statistics import comparisons

Candidate = str | OwnPlanner | Plan  # our planner by name or `current`, a user's planner, or a plan

logger = logging.getLogger(__name__)


def compare(
    world: Scenario,
    candidates: Sequence[Candidate],
    budget: SearchBudget,
    state: MissionState | None = None,
    until_s: float | None = None,
) -> list[Outcome]:
    """From the start or from `state`, to the end or until that time."""
    if until_s is not None and not (state.time_s if state else 0) <= until_s <= 1e9:
        now_s = state.time_s if state else 0
        raise InputError(
            f"--until {until_s:g}: give a time from {now_s:g} s to 1e9 s. It counts from the start of "
            "the whole mission."
        )
    outcomes: list[Outcome] = []
    anneals = any(candidate in ("fastest", "finish") for candidate in candidates)
    with compiling_ahead() if anneals else nullcontext():
        for candidate in candidates:
            proposal = propose(world, candidate, budget, state)
            name = _unused(proposal.plan.name, {outcome.name for outcome in outcomes})
            proposal = proposal._replace(plan=replace(proposal.plan, name=name))
            outcomes.append(_fly(world, candidate, proposal, budget, state, until_s))
    return [_beside(outcomes, outcome) for outcome in outcomes]


def _fly(
    world: Scenario,
    candidate: Candidate,
    proposal: Proposal,
    budget: SearchBudget,
    state: MissionState | None,
    until_s: float | None,
) -> Outcome:
    plan, notes, bound_s, _ = proposal
    author = state.planner if candidate == CURRENT and state else candidate
    planner, first_plan = author if isinstance(author, str) else None, first_plan_of(world, plan, state)
    replanner: Replanner = replanner_for(world, planner, first_plan, budget.solver, judge_for)
    if callable(author) and takes_state(author) and not world.replan_with:
        replanner = partial(_replan_by_own, author, world)
    dispatcher = fly(world, plan, None, replanner, state, until_s)
    last_state = state_of(dispatcher, first_plan, planner)
    events = finished_log(dispatcher, first_plan, until_s)
    timeline, from_s = Timeline(events), state.time_s if state else 0.0
    outcome = Outcome(
        as_written(world, plan, state),
        events,
        notes,
        replanner=replanner,
        people=count_people(world.devices, timeline),
        separation=world.separation,
        hazards=hazards_of(world, timeline, from_s),
        sorties=sorties_by_uav(world, state or Observation.at_start(world), plan.sorties),
        start=state,
        until_s=until_s,
        state=last_state,
        reachable=among_reachable(world, timeline),
        margin=next(iter(margins(world, timeline, from_s)), None),
        revision=revision_of(world, timeline, from_s),
    )
    if state and until_s is None:  # orders must not foresee the scripted faults
        forecast = simulate(world.as_forecast, plan, None, replanner, state) if world.faults else events
        outcome = replace(outcome, mended=mended_sorties(world, replace(outcome, events=forecast)))
    return replace(outcome, bound_s=bound_s) if _bound_holds(world, outcome, proposal) else outcome


def propose(
    world: Scenario, candidate: Candidate, budget: SearchBudget, state: MissionState | None = None
) -> Proposal:
    """The first plan."""
    seen = Observation.of(state) if state else Observation.at_start(world)
    if candidate == CURRENT:
        if not (state and state.plan):
            raise InputError(
                "There is no plan 'current', as no state gives one. Leave it out, or add `plan` to the state."
            )
        return Proposal(state.plan if state.first_plan else fitted(world, seen, state.plan))
    if not isinstance(candidate, str):
        plan = candidate
        if not isinstance(plan, Plan):
            plan = _own_plan(plan, world, seen)
            plan = check_plan(plan, world, f"the plan {plan.name!r} of your planner", state)
        return Proposal(fitted(world, seen, plan) if state else plan)
    logger.info("Planning with %s", candidate)
    current = propose(world, CURRENT, budget, state).plan if state and state.plan else None
    replanner = replanner_for(world, candidate, Plan("", ()), budget.solver, judge_for)
    budget = replace(budget, judge=judge_for(world, state or seen, replanner))
    proposal = keeping_next(PLANNERS[candidate], world.as_forecast, seen, current, budget)
    plan, notes, bound_s, roamers = proposal
    if len(stops_of(plan.sorties)) + seen.aps_reactivated(world) == world.ap_limit:
        notes += (f"It reactivates as many APs as selection.p allows: {world.ap_limit}.",)
    if state and bound_s is not None:
        bound_s = _for_whole_mission_s(world, state, proposal.restored, bound_s)
    return Proposal(replace(plan, name=candidate), notes, bound_s, roamers)


def as_written(world: World, plan: Plan, state: MissionState | None) -> Plan:
    """A plan as users get it, which from a state also says where those are who are online."""
    if not state:
        return plan
    return with_those_online(world, state, plan, state.plan.assignment if state.plan else {})


def _own_plan(planner: OwnPlanner, world: Scenario, seen: Observation) -> Plan:
    world = world.as_forecast
    plan = planner(world, MissionState.of(seen)) if takes_state(planner) else planner(world)
    if not isinstance(plan, Plan):
        raise InputError(f"A planner returned {type(plan).__name__}. Return a twin.Plan.")
    return plan


def _replan_by_own(planner: OwnPlanner, world: Scenario, seen: Observation, _: Plan) -> Plan:
    source = Source(f"your planner's plan at {seen.time_s:.0f} s")
    return fitted(world, seen, checked_plan(_own_plan(planner, world, seen), world, source))


def _for_whole_mission_s(world: World, state: MissionState, restored: Sequence[str], bound_s: float) -> float:
    """Those who are back count with their own times."""
    back = [(row.time_s, row.weight or 0.0) for row in state.events if row.kind is Kind.CONNECT]
    to_come = state.offline_weight(world)[[world.devices.index[name] for name in restored]].sum()
    times_s, weights = zip(*back, (state.time_s + bound_s, to_come), strict=True)
    return float(np.average(times_s, weights=weights))


def _bound_holds(world: Scenario, outcome: Outcome, proposal: Proposal) -> bool:
    """It is for the forecast wind, the weight planned for and whole services. Other faults only delay."""
    same_wind = all(fault.wind is None or fault.at_s < outcome.from_s for fault in world.faults)
    breaks_off = any(event.reason is Reason.BREAKS_OFF for event in outcome.own_events)
    serves_all = outcome.unserved.keys().isdisjoint(proposal.restored)
    return same_wind and serves_all and not breaks_off and outcome.until_s is None


def _beside(outcomes: Sequence[Outcome], outcome: Outcome) -> Outcome:
    """A bound is for the fleet's own altitudes. Beside a plan that is quicker at others, it would mislead."""
    for other in outcomes if outcome.bound_s else ():
        flies_otherwise = any(sortie.altitude_m is not None for sortie in other.plan.sorties)
        if flies_otherwise and other.metrics.rank < (outcome.metrics.rank[0], outcome.bound_s):
            note = f"Planners keep to the fleet's altitudes, and {other.name} gains by setting its own."
            return replace(outcome, bound_s=None, notes=(*outcome.notes, note))
    return outcome


def result_json(world: Scenario, outcomes: Sequence[Outcome]) -> dict[str, Any]:
    plans = [outcome.to_json() for outcome in outcomes]
    studied = any(outcome.runs is not None for outcome in outcomes)
    return (
        {
            "version": RESULT_VERSION,
            "scenario": world.name,
            "seed": world.seed,
            "warnings": input_warnings(world, outcomes),
            "plans": plans,
            "grounded_uavs": grounded_uavs(world),
            "unreachable_aps": [
                {"ap": ap, "reason": reason} for ap, reason in unreachable_aps(world).items()
            ],
            "aps_beyond_margin": aps_beyond_margin(world),
        }
        | ({"comparisons": comparisons(outcomes)} if studied else {})
        | _of_a_part(outcomes)
    )


def _of_a_part(outcomes: Sequence[Outcome]) -> dict[str, Any]:
    """The keys of a run that starts from a state, or stops early."""
    keys: dict[str, Any] = {}
    if outcomes and outcomes[0].start:
        advice = advice_of(outcomes)
        keys |= {"from_s": outcomes[0].from_s, "advice": advice and advice.to_json()}
    if outcomes and outcomes[0].until_s is not None:
        keys["until_s"] = outcomes[0].until_s
    return keys


def input_warnings(world: Scenario, outcomes: Sequence[Outcome]) -> list[str]:
    """Of the scenario and its files, of the state, and of the user's own plans."""
    of_state = outcomes[0].start.warnings if outcomes and outcomes[0].start else ()
    of_plans = (text for outcome in outcomes for text in outcome.plan.warnings)
    return list(dict.fromkeys([*world.warnings, *of_state, *of_plans]))


def _unused(name: str, taken: set[str]) -> str:
    """A saved plan keeps its planner's name, and is often flown beside that planner."""
    candidates = [name] + [f"{name} ({number})" for number in range(2, len(taken) + 2)]
    return next(candidate for candidate in candidates if candidate not in taken)
