"""The paper's APs, by the least distance that the batteries really allow."""

import logging
from collections import defaultdict

import numpy as np

from planning.restoration import can_be_flown, shortest_tours
from planning.support.deadline import Deadline
from twin.model.observation import Observation
from twin.model.plan import Plan, Sortie, sorties_by_uav, tidy_plan
from twin.model.world import World
from twin.physics.flight import distances_m
from twin.physics.reach import depots_with_batteries, reachable_aps, round_trips
from twin.physics.timetable import Departure, departures
from twin.planners.interface import Proposal, SearchBudget
from twin.planners.phase_one import choose_aps
from twin.planners.problem_builder import FleetBuilder
from twin.planners.scheduling import choose_directions, share_out_routes, weight_on_aps

_QUICK_ITERATIONS = 5_000

logger = logging.getLogger(__name__)


def shortest(world: World, state: Observation, current: Plan | None, budget: SearchBudget) -> Proposal:
    with Deadline(budget.time_limit_s) as deadline:
        uavs = departures(world, state)
        reach = round_trips(world, state, uavs)
        # It starts from the paper's APs. Later a UAV may be at another depot, and have to ferry back.
        reachable = reachable_aps(world, state) if current or state.time_s else np.any(reach, axis=0)
        aps, assignment, notes = choose_aps(world, state, current, budget, reachable)
        logger.info("Routing %d APs within the batteries", len(aps))
        builder = FleetBuilder(world, state, aps)
        waiting = weight_on_aps(world, state, assignment, aps)
        fleet, weight = builder.fleet(), np.array([*waiting.values()])[aps]
        tours = shortest_tours(
            fleet,
            _distances_m(builder),
            np.where(weight > 0, weight, 1e-3 * weight[weight > 0].min(initial=1.0)),
            iterations=_QUICK_ITERATIONS if budget.quick else budget.iterations,
            time_limit_s=deadline.share_s(0.95),
            seed=world.seed,
        )
        # Distance does not care who flies a round trip or which way round, so time decides, where it can.
        routed = builder.sorties_of(tours)
        own = sorties_by_uav(world, state, routed)
        for sorties in (own | _shared_out(world, state, uavs, own, reach, waiting), own):
            directed = choose_directions(world, state, uavs, sorties, assignment, deadline, keep_flyable=True)
            plan = tidy_plan(world, state, directed, assignment)
            if can_be_flown(fleet, builder.tours_of(plan)):
                return Proposal(plan, notes)
    return Proposal(tidy_plan(world, state, routed, assignment), notes)


def _distances_m(builder: FleetBuilder) -> np.ndarray:
    """From a UAV that is inside a zone, straight lines will do."""
    away_m = distances_m(builder.world, builder.xy_m, builder.xy_m)
    for node in builder.starts:
        if np.isinf(away_m[node]).all():
            away_m[node] = np.hypot(*(builder.xy_m - builder.xy_m[node]).T)
    return away_m


def _shared_out(
    world: World,
    state: Observation,
    uavs: list[Departure],
    sorties: dict[str, list[Sortie]],
    reach: np.ndarray,
    weight: dict[str, float],
) -> dict[str, list[Sortie]]:
    """New sorties for each group of like UAVs that only fly round trips from one depot."""
    alike, stocked = defaultdict(list), depots_with_batteries(world, state)
    shared: dict[str, list[Sortie]] = {}
    for row, one in enumerate(uavs):
        stays_home = all(sortie.land == world.depots.ids[one.uav.depot] for sortie in sorties[one.id])
        if stays_home and stocked[one.uav.depot] and not (one.uav.airborne or one.uav.needs_swap):
            alike[one.model.aircraft, one.uav.depot].append(row)
    for rows in alike.values():
        group = [uavs[row] for row in rows]
        stops = [sortie.stops for one in group for sortie in sorties[one.id] if sortie.stops]
        routes = [[world.aps.index[stop] for stop in route] for route in stops]
        shared |= share_out_routes(world, state, routes, group, reach[rows], weight, keep_flyable=True)
    return shared
