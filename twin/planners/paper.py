"""The paper's two phases, as a fair baseline."""

import logging
import math
from dataclasses import replace

import numpy as np

from planning.routing import fewest_routes, route
from planning.routing.exact import MOST_CLIENTS
from planning.support.deadline import Deadline
from twin.model.observation import Observation
from twin.model.plan import Plan, Sortie, tidy_plan
from twin.model.world import World
from twin.physics.battery import can_reach
from twin.physics.flight import distances_m
from twin.physics.reach import depots_with_batteries, round_trips
from twin.physics.timetable import Departure, departures, timetable
from twin.planners.interface import Proposal, SearchBudget
from twin.planners.margin import within_margin
from twin.planners.phase_one import GAP, choose_aps, proof_note
from twin.planners.scheduling import choose_directions, share_out_routes, weight_on_aps

_USUAL_TIGHTNESS = 0.9  # the paper's base instances have 0.85 to 0.92
_QUICK_ITERATIONS = 200

logger = logging.getLogger(__name__)


def paper(
    world: World, state: Observation, current: Plan | None, budget: SearchBudget, method: str
) -> Proposal:
    with Deadline(budget.time_limit_s) as deadline:
        stocked, as_they_are = depots_with_batteries(world, state), departures(world, state)
        fleet = [_at_its_base(world, one, stocked) for one in as_they_are]
        reach = round_trips(world, state, fleet)
        aps, assignment, notes = choose_aps(world, state, current, budget, np.any(reach, axis=0))
        sorties: dict[str, list[Sortie]] = {}
        aps_left, weight = len(aps), weight_on_aps(world, state, assignment, aps)
        for depot, own_aps in _by_nearest_depot(world, aps, fleet, reach).items():
            rows = [n for n, one in enumerate(fleet) if one.uav.depot == depot and reach[n, own_aps].any()]
            uavs, limit_s = [fleet[n] for n in rows], deadline.share_s(0.95 * len(own_aps) / aps_left)
            routes, note = _phase_two(world, own_aps, uavs, method, budget, limit_s)
            sorties |= share_out_routes(world, state, routes, uavs, reach[rows], weight)
            notes, aps_left = (*notes, note), aps_left - len(own_aps)
        directed = choose_directions(world, state, fleet, sorties, assignment, deadline)
    ferries = [
        Sortie(now.id, (), world.depots.ids[based.uav.depot])
        for now, based in zip(as_they_are, fleet, strict=True)
        if sorties.get(now.id) and not now.uav.airborne and based.uav.depot != now.uav.depot
    ]
    return Proposal(
        tidy_plan(world, state, within_margin(world, state, ferries + directed), assignment), notes
    )


def _at_its_base(world: World, departure: Departure, stocked: np.ndarray) -> Departure:
    """The UAV as it will be once it works from its base. If it stands elsewhere, that is after a ferry.

    Its base is its own depot or, once it is down with no battery to come, the nearest depot that has one.
    """
    uav, base = departure.uav, world.uavs[departure.number].depot
    if uav.needs_swap and stocked.any():
        base = min(
            np.flatnonzero(stocked).tolist(),
            key=lambda depot: math.dist(uav.position, world.depots.points[depot]),
        )
    elif not stocked[base]:
        base = uav.depot
    if uav.depot == base or not can_reach(departure.model, uav, base):
        return departure
    if departure.uav.airborne:
        return departure._replace(uav=replace(departure.uav, depot=base))
    table = timetable(departure, [Sortie(departure.id, (), world.depots.ids[base])])
    return departure._replace(time_s=table.end_s, uav=table.uav)


def _by_nearest_depot(
    world: World, aps: np.ndarray, fleet: list[Departure], reach: np.ndarray
) -> dict[int, np.ndarray]:
    """Only depots with a UAV that can reach the AP count."""
    can_serve = np.zeros((len(world.depots), len(aps)), bool)
    for departure, own_reach in zip(fleet, reach, strict=True):
        can_serve[departure.uav.depot] |= own_reach[aps]
    if not can_serve.any():
        return {}
    away_m = distances_m(world, world.depots.xy_m, world.aps.xy_m[aps])
    nearest = np.where(can_serve, away_m, np.inf).argmin(axis=0)
    return {depot: aps[nearest == depot] for depot in np.unique(nearest).tolist()}


def _phase_two(
    world: World,
    aps: np.ndarray,
    uavs: list[Departure],
    method: str,
    budget: SearchBudget,
    limit_s: float | None,
) -> tuple[list[list[int]], str]:
    depot, count = uavs[0].uav.depot, min(len(uavs), len(aps))
    xy_m = np.vstack([world.depots.xy_m[depot], world.aps.xy_m[aps]])
    load, unit = world.aps.reactivation_wh[aps], "Wh"
    if world.tightness is not None:
        capacity = load.sum() / (count * world.tightness)
    elif load.any():
        capacity = min(_shared_capacity(load, count), *(one.model.aircraft.usable_wh for one in uavs))
    else:  # where no AP costs anything, the work is shared by their number
        load, unit = np.ones(len(aps)), "APs"
        capacity = _shared_capacity(load, count)
    load, capacity = np.append(0.0, load), max(capacity, load.max())

    too_large = method == "exact" and len(aps) > MOST_CLIENTS
    method = "vns" if too_large else method
    logger.info("Phase II: routing %d APs by %s", len(aps), method)
    result = route(
        distances_m(world, xy_m, xy_m),
        load,
        capacity,
        vehicles=fewest_routes(load, capacity, count),
        method=method,
        solver=budget.solver,
        gap=GAP,
        time_limit_s=limit_s,
        iterations=_QUICK_ITERATIONS if budget.quick else budget.iterations,
        seed=world.seed,
        fixed_effort=limit_s is None,
    )
    routes = [aps[np.array(nodes) - 1].tolist() for nodes in result.routes]
    place = f" at {world.depots.ids[depot]}" if len(world.depots) > 1 else ""
    how = "by the VNS"
    if too_large:
        how += f", not proved optimal: the exact method takes at most {MOST_CLIENTS} APs"
    elif method == "exact":
        how = proof_note(result.status, result.solver, result.cost or 0.0, result.bound, budget)
    return routes, f"Phase II{place}: K = {len(routes)}, Q = {capacity:.4g} {unit}, {how}."


def _shared_capacity(load: np.ndarray, routes: int) -> float:
    """The Q that fills this many routes as the paper does, raised where they would not hold the loads."""
    totals = np.zeros(routes)
    for each in np.sort(load)[::-1]:
        totals[totals.argmin()] += each
    return max(load.sum() / (routes * _USUAL_TIGHTNESS), totals.max())
