"""The tours of least distance that visit every AP within the batteries, by the same search."""

import math

import numpy as np

from planning.restoration.problem import Demand, Fleet, RestorationProblem
from planning.restoration.search import restore

_SPEED_M_S = 1.0


def shortest_tours(
    fleet: Fleet, leg_m: np.ndarray, *, iterations: int | None, time_limit_s: float | None, seed: int
) -> list[list[int]]:
    """`leg_m` has the distance between every two nodes of the fleet."""
    # UAVs that all fly at one speed and never stop are home soonest by the shortest tours.
    never_stopping = fleet._replace(
        leg_s=np.broadcast_to(leg_m / _SPEED_M_S, fleet.leg_s.shape),
        service_s=0 * fleet.service_s,
        swap_s=0 * fleet.swap_s,
        ready_s=0 * fleet.ready_s,
    )
    # Every AP must be visited, so each gets one device that can use no other.
    each, ones = np.arange(len(fleet.service_s)), np.ones(len(fleet.service_s))
    demand = Demand(
        demand=ones,
        weight=ones,
        capacity=ones,
        on_s=math.inf * ones,
        link_device=each,
        link_ap=each,
        link_m=ones,
    )
    problem = RestorationProblem(demand, never_stopping)
    result = restore(problem, measure="flight", iterations=iterations, time_limit_s=time_limit_s, seed=seed)
    return result.solution.tours
