"""Planning with `fleet[].margin`. Planners need not know of it, as they are shown it as more reserve."""

from collections import deque
from dataclasses import replace
from functools import partial

import numpy as np

from planning.restoration import can_be_flown
from planning.support.deadline import Deadline
from twin.model.observation import Observation
from twin.model.plan import Plan, Sortie, sorties_by_uav, stops_of
from twin.model.world import World
from twin.physics.battery import is_enough, margin_wh
from twin.physics.moves import flight_ahead
from twin.physics.timetable import able_uavs, departures, timetable, with_margin
from twin.planners.interface import Planner, Proposal, SearchBudget
from twin.planners.problem_builder import FleetBuilder
from twin.planners.scheduling import restoration


def keeping_margin(
    planner: Planner, world: World, state: Observation, current: Plan | None, budget: SearchBudget
) -> Proposal:
    """The planner's plan, with the margin on each sortie, so that the twin spends none on levels or waits.

    A flight that has used some of its margin is cut short to win it back, unless that leaves people offline.
    """
    if not world.has_margin:
        return planner(world, state, current, budget)
    seen, eased_wh = with_margin(state), _spent_margins_wh(world, state, current)
    clock, budget = Deadline(budget.time_limit_s), budget.judging(partial(_marked, world))
    proposal = planner(
        world, seen, current, replace(budget, time_limit_s=clock.share_s(0.5)) if eased_wh else budget
    )
    if eased_wh and (weight := _weight(world, state, proposal.plan)) < world.devices.weight.sum():
        seen, budget = replace(seen, eased_wh=eased_wh), replace(budget, time_limit_s=clock.remaining_s)
        eased = planner(world, seen, current, budget)
        if _weight(world, state, eased.plan) > weight * (1 + 1e-9):
            proposal = eased
    return proposal._replace(plan=_marked(world, proposal.plan))


def _marked(world: World, plan: Plan) -> Plan:
    asked = {uav.id: uav.aircraft.margin for uav in world.uavs}
    sorties = tuple(replace(each, margin=asked[each.uav] or each.margin) for each in plan.sorties)
    return replace(plan, sorties=sorties)


def _spent_margins_wh(world: World, state: Observation, current: Plan | None) -> dict[int, float]:
    """For each UAV in the air that would land with less than its margin if it went on, what it would have."""
    left_wh, sorties = {}, sorties_by_uav(world, state, current.sorties if current else ())
    for one in able_uavs(world, state):
        aircraft, uav = one.model.aircraft, one.uav
        if uav.airborne and aircraft.margin and (own := sorties[one.id]):
            asked_wh = margin_wh(aircraft, uav, aircraft.margin)
            stops = deque(world.aps.index[stop] for stop in own[0].stops)
            deque(flight_ahead(one.model, uav, stops, world.depots.index[str(own[0].land)], one.time_s), 0)
            if not is_enough(spare_wh := uav.charge_wh - aircraft.reserve_wh, asked_wh):
                left_wh[one.number] = max(0.0, spare_wh)
    return left_wh


def _weight(world: World, state: Observation, plan: Plan) -> float:
    """What is online once all its stops are served."""
    return -restoration(
        world, state, plan.assignment, dict.fromkeys(stops_of(plan.sorties), state.time_s + 1)
    )[0]


def within_margin(world: World, state: Observation, sorties: list[Sortie]) -> list[Sortie]:
    """For planners that count on the twin to turn a UAV back, which it does only at the reserve.

    Each turn-back becomes a landing. Where UAVs then want the same last batteries, later stops are left out.
    """
    if not world.has_margin:
        return sorties
    own = sorties_by_uav(world, state, sorties)
    for one in departures(world, state):
        if one.model.aircraft.margin:
            own[one.id] = timetable(one, own[one.id]).sorties
    sorties = [sortie for each in own.values() for sortie in each]
    if all(depot.charged >= len(sorties) for depot in state.depots):
        return sorties
    builder = FleetBuilder(world, state, np.array([world.aps.index[stop] for stop in stops_of(sorties)], int))
    fleet, kept = builder.fleet(), list[Sortie]()

    def fits(sorties: list[Sortie]) -> bool:
        return can_be_flown(fleet, builder.tours_of(Plan("", tuple(sorties))))

    if fits(sorties):
        return sorties
    for turn in range(max(map(len, own.values()))):
        for sortie in (each[turn] for each in own.values() if turn < len(each)):
            shorter = (
                sortie.changed(sortie.stops[:end], sortie.land) for end in range(len(sortie.stops), -1, -1)
            )
            kept += next(([each] for each in shorter if fits([*kept, each])), [])
    return kept
