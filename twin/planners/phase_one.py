"""The paper's phase I on a scenario: which APs, and which device goes to which."""

import logging
from typing import NamedTuple

import numpy as np

from planning.selection import Links, SelectionProblem, SelectionResult, select
from twin.model.world import World
from twin.physics.coverage import Assignment
from twin.physics.radio import links
from twin.physics.reach import within_reach
from twin.planners.contract import proof
from twin.planners.memo import once

GAP = 1e-4

logger = logging.getLogger(__name__)


class Selected(NamedTuple):
    aps: np.ndarray  # those to reactivate
    assignment: Assignment
    note: str


def round_trips(world: World) -> np.ndarray:
    """(UAVs, APs): whether the UAV can serve the AP from its own depot and come back."""
    kinds = {(uav.aircraft, uav.depot) for uav in world.uavs}
    reach = {(aircraft, depot): within_reach(world, aircraft, [depot]) for aircraft, depot in kinds}
    rows = [reach[uav.aircraft, uav.depot] for uav in world.uavs]
    return np.array(rows, bool).reshape(len(world.uavs), len(world.aps))


def select_aps(world: World, solver: str, time_limit_s: float | None) -> Selected:
    functional = world.aps.functional
    aps = np.flatnonzero(functional | (world.aps.disconnected & round_trips(world).any(axis=0)))
    devices = np.flatnonzero(world.devices.weight > 0)
    link_device, link_ap, length_m = links(world, devices, aps)
    problem = SelectionProblem(
        demand=world.devices.demand[devices],
        capacity=world.aps.capacity[aps],
        opening_cost=np.where(functional, 0.0, world.aps.reactivation_wh)[aps],
        links=Links(link_device, link_ap, length_m / world.unit_m),
        weight=world.devices.weight[devices],
        p=world.ap_limit,
        already_open=functional[aps],
    )
    result = _solved(problem, world.selection_model, solver, time_limit_s)

    served = result.assignment >= 0
    pairs = zip(devices[served].tolist(), aps[result.assignment[served]].tolist(), strict=True)
    assignment = {device: {ap: 1.0} for device, ap in pairs}
    for customer, parts in (result.splits or {}).items():
        assignment[devices.item(customer)] = {aps.item(ap): share for ap, share in parts.items()}
    chosen = aps[result.open][~functional[aps[result.open]]]
    model = "" if world.selection_model == "ucflp" else f" ({world.selection_model})"
    note = f"Phase I{model}: {len(chosen)} APs, {proof(result.status, result.solver, GAP)}."
    return Selected(chosen, assignment, note)


def _solved(
    problem: SelectionProblem, model: str, solver: str, time_limit_s: float | None
) -> SelectionResult:
    def solve() -> SelectionResult:
        logger.info(
            "Phase I: choosing among %d APs for %d devices", len(problem.capacity), len(problem.demand)
        )
        return select(problem, model=model, partial=True, solver=solver, gap=GAP, time_limit_s=time_limit_s)

    return once(
        (problem, model, solver), solve, lambda result: time_limit_s is None or result.status == "optimal"
    )
