"""The tours of least distance that visit every AP within the batteries, by the same search."""

import math

import numpy as np

from planning.restoration.latency import one_device_each
from planning.restoration.problem import Fleet, RestorationProblem
from planning.restoration.search import restore
from planning.restoration.tables import new_tour_state, stocks_of
from planning.restoration.workspace import Workspace

_SPEED_M_S = 1.0


def shortest_tours(
    fleet: Fleet,
    leg_m: np.ndarray,
    weight: np.ndarray,
    *,
    iterations: int | None,
    time_limit_s: float | None,
    seed: int,
) -> list[list[int]]:
    """`leg_m` is between every two nodes. Where batteries run out, `weight` decides among the APs."""
    # UAVs that all fly at one speed and never stop are home soonest by the shortest tours.
    never_stopping = fleet._replace(
        leg_s=np.broadcast_to(leg_m / _SPEED_M_S, fleet.leg_s.shape),
        service_s=0 * fleet.service_s,
        swap_s=0 * fleet.swap_s,
        ready_s=0 * fleet.ready_s,
        stocks=tuple(
            stock._replace(charged=math.inf if stock.chargers else stock.charged, pads=math.inf)
            for stock in stocks_of(fleet)
        ),
    )
    demand = one_device_each(weight)
    problem = RestorationProblem(demand, never_stopping)
    found = restore(problem, measure="flight", iterations=iterations, time_limit_s=time_limit_s, seed=seed)
    # At their true speeds the UAVs may come for the last batteries in another order.
    work = Workspace(RestorationProblem(demand, fleet), new_tour_state(fleet), seed)
    work.load(found.solution)
    work.complete_greedily()
    return work.flown_tours()


def can_be_flown(fleet: Fleet, tours: list[list[int]]) -> bool:
    """Whether every sortie of these tours gets the battery that it needs."""
    demand = one_device_each(np.ones(len(fleet.service_s)))
    work = Workspace(RestorationProblem(demand, fleet), new_tour_state(fleet), 0)
    return work.set_solution(tours, work.host)
