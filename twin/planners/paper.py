"""The paper's two phases, as a fair baseline."""

import logging

import numpy as np

from planning.routing import fewest_routes, route
from planning.routing.exact import MOST_CLIENTS
from planning.support.deadline import Deadline
from twin.model.world import World
from twin.physics.flight import distances_m
from twin.physics.orders import Orders, Trip
from twin.planners.contract import Proposal, SearchBudget, proof
from twin.planners.phase_one import GAP, Selected, round_trips, select_aps
from twin.planners.rostering import face_the_sooner_way, roster

logger = logging.getLogger(__name__)


def paper(world: World, budget: SearchBudget, method: str) -> Proposal:
    with Deadline(budget.time_limit_s) as deadline:
        selected = select_aps(world, budget.solver, deadline.share_s(0.75))
        return route_selection(world, selected, method, budget, deadline)


def route_selection(
    world: World, selected: Selected, method: str, budget: SearchBudget, deadline: Deadline
) -> Proposal:
    reach = round_trips(world)
    trips: list[list[Trip]] = [[] for _ in world.uavs]
    notes, aps_left = [selected.note], len(selected.aps)
    for depot, aps in _by_nearest_depot(world, selected.aps, reach).items():
        crew = [n for n, uav in enumerate(world.uavs) if uav.depot == depot and reach[n, aps].any()]
        limit_s = deadline.share_s(0.95 * len(aps) / aps_left)
        routes, note = _phase_two(world, aps, crew, method, budget, limit_s)
        for uav, own in roster(world, routes, crew, reach, selected.assignment).items():
            trips[uav] = own
        notes.append(note)
        aps_left -= len(aps)
    face_the_sooner_way(world, trips, selected.assignment, deadline)
    return Proposal(Orders(trips, selected.assignment), tuple(notes))


def _by_nearest_depot(world: World, aps: np.ndarray, reach: np.ndarray) -> dict[int, np.ndarray]:
    """Only depots with a UAV that can reach the AP count."""
    aps = aps[reach[:, aps].any(axis=0)]  # a change of wind can put selected APs out of reach
    staffed = np.zeros((len(world.depots), len(aps)), bool)
    for uav, own_reach in zip(world.uavs, reach, strict=True):
        staffed[uav.depot] |= own_reach[aps]
    if not staffed.any():
        return {}
    nearest = np.where(staffed, distances_m(world, world.depots.xy_m, world.aps.xy_m[aps]), np.inf).argmin(
        axis=0
    )
    return {depot: aps[nearest == depot] for depot in np.unique(nearest).tolist()}


def _phase_two(
    world: World,
    aps: np.ndarray,
    crew: list[int],
    method: str,
    budget: SearchBudget,
    time_limit_s: float | None,
) -> tuple[list[list[int]], str]:
    depot = world.uavs[crew[0]].depot
    xy_m = np.vstack([world.depots.xy_m[depot], world.aps.xy_m[aps]])
    load_wh = np.append(0.0, world.aps.reactivation_wh[aps])
    uavs = min(len(crew), len(aps))
    if world.tightness is None:
        capacity_wh = min(world.uavs[uav].aircraft.usable_wh for uav in crew)
    else:
        capacity_wh = load_wh.sum() / (uavs * world.tightness)
    capacity_wh = max(capacity_wh, load_wh.max())

    too_large = method == "exact" and len(aps) > MOST_CLIENTS
    method = "vns" if too_large else method
    logger.info("Phase II: routing %d APs by %s", len(aps), method)
    result = route(
        distances_m(world, xy_m, xy_m),
        load_wh,
        capacity_wh,
        vehicles=fewest_routes(load_wh, capacity_wh, uavs),
        method=method,
        solver=budget.solver,
        gap=GAP,
        time_limit_s=time_limit_s,
        iterations=budget.iterations,
        seed=world.seed,
        fixed_effort=time_limit_s is None,
    )
    routes = [aps[np.array(nodes) - 1].tolist() for nodes in result.routes]
    place = f" at {world.depots.ids[depot]}" if len(world.depots) > 1 else ""
    how = "by the VNS" if method == "vns" else proof(result.status, result.solver, GAP)
    if too_large:
        how += f", not proved optimal: the exact method takes at most {MOST_CLIENTS} APs"
    elif result.status == "feasible" and result.cost and result.bound:
        how += f" (gap {1 - result.bound / result.cost:.2%})"
    return routes, f"Phase II{place}: K = {len(routes)}, Q = {capacity_wh:.4g} Wh, {how}."
