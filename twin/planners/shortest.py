"""The paper's APs, by the least distance that the batteries really allow."""

import logging
from collections import defaultdict

import numpy as np

from planning.restoration import shortest_tours
from planning.support.deadline import Deadline
from twin.model.plan import Plan, sorties_by_uav, tidy_plan
from twin.model.state import MissionState
from twin.model.world import World
from twin.physics.flight import distances_m
from twin.physics.reach import depots_with_batteries, reachable_aps, round_trips
from twin.physics.timetable import departures
from twin.planners.interface import Proposal, SearchBudget
from twin.planners.phase_one import choose_aps
from twin.planners.problem_builder import FleetBuilder
from twin.planners.scheduling import choose_directions, share_out_routes

_QUICK_ITERATIONS = 20_000

logger = logging.getLogger(__name__)


def shortest(world: World, state: MissionState, current: Plan | None, budget: SearchBudget) -> Proposal:
    with Deadline(budget.time_limit_s) as deadline:
        fleet = departures(world, state)
        reach = round_trips(world, state, fleet)
        # It starts from the paper's APs. Later a UAV may be at another depot, and have to ferry back.
        reachable = reachable_aps(world, state) if current else np.any(reach, axis=0)
        aps, assignment, notes = choose_aps(world, state, current, budget, reachable)
        logger.info("Routing %d APs within the batteries", len(aps))
        builder = FleetBuilder(world, state, fleet, aps)
        tours = shortest_tours(
            builder.fleet(),
            distances_m(world, builder.xy_m, builder.xy_m),
            iterations=_QUICK_ITERATIONS if budget.quick else budget.iterations,
            time_limit_s=deadline.share_s(0.95),
            seed=world.seed,
        )
        sorties = sorties_by_uav(world, state, builder.sorties_of(tours))

        # Distance does not care who flies a round trip, so like UAVs of one depot share them for time.
        alike, stocked = defaultdict(list), depots_with_batteries(world, state)
        for row, one in enumerate(fleet):
            stays_home = all(sortie.land == world.depots.ids[one.uav.depot] for sortie in sorties[one.id])
            if stays_home and stocked[one.uav.depot] and not (one.uav.airborne or one.uav.needs_swap):
                alike[one.model.aircraft, one.uav.depot].append(row)
        for rows in alike.values():
            uavs = [fleet[row] for row in rows]
            stops = [sortie.stops for one in uavs for sortie in sorties[one.id] if sortie.stops]
            routes = [[world.aps.index[stop] for stop in route] for route in stops]
            sorties |= share_out_routes(
                world, state, routes, uavs, reach[rows], assignment, keep_flyable=True
            )
        directed = choose_directions(world, state, fleet, sorties, assignment, deadline, keep_flyable=True)
    return Proposal(tidy_plan(world, state, directed, assignment), notes)
