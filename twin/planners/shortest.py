"""The paper's APs, by the least distance that the batteries really allow."""

import logging
import math
from collections import defaultdict

import numpy as np

from planning.restoration import Demand, RestorationProblem, restore
from planning.support.deadline import Deadline
from twin.model.world import World
from twin.physics.coverage import Assignment
from twin.physics.orders import Orders, Trip
from twin.planners.contract import Proposal, SearchBudget
from twin.planners.framing import fleet_of, trips_of
from twin.planners.phase_one import Selected, round_trips, select_aps
from twin.planners.rostering import face_the_sooner_way, roster

logger = logging.getLogger(__name__)


def shortest(world: World, budget: SearchBudget) -> Proposal:
    with Deadline(budget.time_limit_s) as deadline:
        selected = select_aps(world, budget.solver, deadline.share_s(0.75))
        return route_within_batteries(world, selected, budget, deadline)


def route_within_batteries(
    world: World, selected: Selected, budget: SearchBudget, deadline: Deadline
) -> Proposal:
    logger.info("Routing %d APs within the batteries", len(selected.aps))
    # Every AP must be visited, so each gets one stand-in device that hears no other.
    each, ones = np.arange(len(selected.aps)), np.ones(len(selected.aps))
    demand = Demand(ones, ones, ones, math.inf * ones, each, each, ones)
    result = restore(
        RestorationProblem(demand, fleet_of(world, selected.aps, in_metres=True)),
        measure="flight",
        iterations=budget.iterations,
        time_limit_s=deadline.share_s(0.95),
        seed=world.seed,
    )
    trips = trips_of(result.solution, selected.aps)
    _share_out(world, trips, selected.assignment)
    face_the_sooner_way(world, trips, selected.assignment, deadline, keep_flyable=True)
    return Proposal(Orders(trips, selected.assignment), (selected.note,))


def _share_out(world: World, trips: list[list[Trip]], assignment: Assignment) -> None:
    """Distance does not care who flies a round trip, so like UAVs of one depot share them for time."""
    crews = defaultdict(list)
    for index, uav in enumerate(world.uavs):
        if not uav.aloft and all(trip.home == uav.depot for trip in trips[index]):
            crews[uav.aircraft, uav.depot].append(index)
    reach = round_trips(world)
    for crew in crews.values():
        routes = [list(trip.stops) for uav in crew for trip in trips[uav] if trip.stops]
        for flier, own in roster(world, routes, crew, reach, assignment, keep_flyable=True).items():
            trips[flier] = own
