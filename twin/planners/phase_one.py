"""The paper's phase I on a scenario: which APs, and which device goes to which."""

import logging
from typing import NamedTuple

import numpy as np

from planning.selection import Links, SelectionProblem, SelectionResult, select
from planning.selection.problem import WEIGHT_UNPROVED
from planning.support.deadline import Deadline
from planning.support.text import counted
from twin.model.observation import Observation
from twin.model.plan import Assignment, Plan, assigned_parts, assignment_of
from twin.model.world import World
from twin.physics.backhaul import mesh_of, serving
from twin.physics.radio import link_table
from twin.planners.handovers import left_out
from twin.planners.interface import SearchBudget
from twin.planners.memo import once
from twin.planners.relays import with_relays

GAP = 1e-4  # at which both of the paper's phases count as solved

_SOLVERS = {"highs": "HiGHS", "cplex": "CPLEX", "lagrangian": "Lagrangian relaxation"}
_SHARE_OF_TIME = 0.75

logger = logging.getLogger(__name__)


class ChosenAps(NamedTuple):
    aps: np.ndarray  # those to reactivate
    assignment: Assignment
    notes: tuple[str, ...] = ()


def choose_aps(
    world: World, state: Observation, current: Plan | None, budget: SearchBudget, reachable: np.ndarray
) -> ChosenAps:
    """Chooses among the APs that are on or `reachable`. A replan keeps its choice while that holds."""
    usable = serving(world, state.ap_counted_on | (state.ap_down & reachable))
    current = current if budget.quick else None  # a plan that is being flown may be another planner's
    if current and _still_holds(world, state, current, usable):
        aps = np.unique(assigned_parts(world, current.assignment)[1])
        chosen = ChosenAps(aps[state.ap_down[aps]], current.assignment)
    elif current and not reachable.any():
        # As while the wind grounds every UAV. The devices go on waiting for their APs.
        return ChosenAps(np.empty(0, int), current.assignment)
    else:
        chosen = _solve(world, state, np.flatnonzero(usable), budget)
    if not (mesh := mesh_of(world)):
        return chosen
    aps, assignment, note = with_relays(mesh, world, state, chosen.assignment, usable, budget.solver)
    return ChosenAps(aps, assignment, (*chosen.notes, note))


def _still_holds(world: World, state: Observation, current: Plan, usable: np.ndarray) -> bool:
    """Whether the plan's APs are still usable, and it leaves out no device that could use one."""
    could_be_served = link_table(world).devices_of(usable)[left_out(world, state, current)]
    return bool(usable[assigned_parts(world, current.assignment)[1]].all()) and not could_be_served.any()


def _solve(world: World, state: Observation, aps: np.ndarray, budget: SearchBudget) -> ChosenAps:
    on, devices = state.ap_counted_on, np.flatnonzero(state.offline_weight(world) > 0)
    link_device, link_ap, length_m = link_table(world).pairs(devices, aps)
    problem = SelectionProblem(
        demand=world.devices.demand[devices],
        capacity=state.free_capacity[aps],
        opening_cost=np.where(on, 0.0, world.aps.reactivation_wh)[aps],
        links=Links(link_device, link_ap, length_m / world.unit_m),
        weight=world.devices.weight[devices],
        p=state.aps_allowed(world),
        already_open=on[aps],
    )
    model, solver = world.selection_model, budget.solver
    limit_s = None if budget.time_limit_s is None else _SHARE_OF_TIME * budget.time_limit_s

    def solve() -> SelectionResult:
        logger.info("Phase I: choosing among %d APs for %d devices", len(aps), len(devices))
        return select(problem, model=model, partial=True, solver=solver, gap=GAP, time_limit_s=limit_s)

    result = once((problem, model, solver), solve, lambda found: limit_s is None or found.status == "optimal")
    served = result.assignment >= 0
    assignment = assignment_of(world, devices[served], aps[result.assignment[served]])
    for customer, parts in (result.splits or {}).items():
        named = {world.aps.ids[aps[ap]]: share for ap, share in parts.items()}
        assignment[world.devices.ids[devices[customer]]] = named if len(named) > 1 else next(iter(named))
    chosen = aps[result.open][~on[aps[result.open]]]
    proof = proof_note(result.status, result.solver, result.objective, result.bound, budget)
    if result.reason == WEIGHT_UNPROVED:
        proof += ", nor that no more weight can be served"
    note = f"Phase I{'' if model == 'ucflp' else f' ({model})'}: {counted(len(chosen), 'AP')}, {proof}."
    return ChosenAps(chosen, assignment, (note,))


def proof_note(
    status: str, solver: str | None, value: float, bound: float | None, budget: SearchBudget
) -> str:
    """Where there is no proof, it says what stopped the solver and how far off it may be."""
    by = f" by {_SOLVERS.get(solver, solver)}" if solver else ""
    if status == "optimal":
        return f"proved optimal{by} to a gap of {GAP:g}"
    if Deadline.interrupted:
        cause = "before Ctrl-C"
    elif budget.time_limit_s is None:
        cause = "within its fixed effort, which --time-limit replaces"
    else:
        cause = f"within the time limit of {budget.time_limit_s:g} s"
    bound = max(0.0, bound or 0.0)
    gap = abs(value - bound) / max(value, bound, 1e-300)
    return f"not proved optimal{by} {cause} (gap {gap:.2%})"
