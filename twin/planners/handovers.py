"""The last step of `fastest`: a plan that counts on devices to roam and to hand over, where that gains."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from planning.restoration import OFFLINE, Demand, RestorationSolution
from planning.restoration.handovers import HandoverSearch
from planning.support.deadline import Deadline
from planning.support.text import counted
from twin.model.observation import NO_AP, Observation
from twin.model.plan import Plan, assigned_parts, assignment_of
from twin.model.world import World
from twin.physics.radio import link_table
from twin.planners.interface import Proposal, Scored
from twin.planners.problem_builder import ProblemBuilder

_MOMENT_S = 1e-6  # an AP that is due now may yet be late or dead, so no roamer can leave for it at once
_LEAST_GAIN = 1e-3  # as a share of the mean; for less, every device gets an AP of its own


def with_handovers(
    builder: ProblemBuilder,
    plan: Plan,
    current: Plan | None,
    search_again: Callable[[ProblemBuilder], Scored],
    effort: float,
    deadline: Deadline,
) -> Scored | None:
    """A better plan than one that keeps each device on one AP; None if handovers gain next to nothing."""
    world, state, starts = builder.world, builder.state, [plan, current]
    roams = (state.roaming_on != NO_AP) & (world.devices.weight > 0)
    if not _may_gain(builder, roams):
        return None
    if roams.any():
        unhoused = replace(
            state, online=state.online & ~roams, free_capacity=room_without(world, state, roams)
        )
        builder = ProblemBuilder(world, unhoused)
        if link_table(world).aps_of(left_out(world, state, plan))[state.roaming_on[roams]].any():
            starts.append(search_again(builder).proposal.plan)  # if a roamer moves, another may fit

    node = np.full(len(world.aps) + 1, OFFLINE)  # the last is for NO_AP
    node[builder.aps] = np.arange(len(builder.aps))
    devices = np.argsort(-world.devices.weight, kind="stable")  # the order in which they roam
    devices = devices[(~state.online | (roams & (node[state.roaming_on] != OFFLINE)))[devices]]
    problem = builder.problem
    fleet = problem.fleet._replace(ready_s=np.maximum(problem.fleet.ready_s, _MOMENT_S))
    demand = Demand(
        world.devices.demand[devices],
        state.offline_weight(world)[devices],
        state.free_capacity[builder.aps],
        np.where(state.ap_on[builder.aps], 0.0, np.maximum(problem.demand.on_s, _MOMENT_S)),
        *link_table(world).pairs(devices, builder.aps),
    )
    search = HandoverSearch(
        problem._replace(demand=demand, fleet=fleet), node[state.roaming_on[devices]], world.seed
    )

    def solution_of(start: Plan) -> RestorationSolution:
        host = np.full(len(world.devices), OFFLINE)
        device, ap, _ = assigned_parts(world, start.assignment)
        host[device] = node[ap]
        return RestorationSolution(builder.fleet_builder.tours_of(start), host[devices])

    solutions = [solution_of(start) for start in starts if start]
    plain, found = search.result_of(solutions[0]), search.best_from(solutions, effort, deadline)
    if not found.weight > 0 or not found.beats(plain, by=_LEAST_GAIN):
        return None
    tours, host = found.solution
    assignment = assignment_of(world, devices[host != OFFLINE], builder.aps[host[host != OFFLINE]])
    roamers = tuple(world.devices.ids[device] for device in devices[found.left_to_roam])
    note = f"It counts on roaming: {counted(len(roamers), 'device')} with no assigned AP will find room."
    proposal = Proposal(builder.plan_with(tours, assignment), (note,) if roamers else (), roamers=roamers)
    return Scored(proposal, found.weight, found.wait / found.weight, math.inf)  # `finish` gains only weight


def room_without(world: World, state: Observation, roams: np.ndarray) -> np.ndarray:
    """Each AP's free capacity if these devices, which have roamed, moved away."""
    return state.free_capacity + np.bincount(
        state.roaming_on[roams], world.devices.demand[roams], len(world.aps)
    )


def left_out(world: World, state: Observation, plan: Plan) -> np.ndarray:
    """The offline devices with weight that the plan does not assign."""
    waits = state.offline_weight(world) > 0
    waits[assigned_parts(world, plan.assignment)[0]] = False
    return np.flatnonzero(waits)


def _may_gain(builder: ProblemBuilder, roams: np.ndarray) -> bool:
    """Not where every AP has room for all in range, nor where all devices are alike."""
    demand = builder.problem.demand
    if not (builder.world.radio.roaming and len(demand.link_ap)):
        return False
    load = np.bincount(demand.link_ap, demand.demand[demand.link_device], len(demand.capacity))
    return bool(
        (load > demand.capacity).any() and (roams.any() or np.ptp(demand.weight) or np.ptp(demand.demand))
    )
