"""Routing problems that the same search solves: the least waiting time, and the least distance."""

import math

import numpy as np
from numpy.typing import ArrayLike

from planning.restoration.checks import numbers
from planning.restoration.problem import Demand, DepotStock, Fleet, RestorationProblem
from planning.restoration.search import restore
from planning.restoration.state import FAR
from planning.restoration.tables import new_tour_state, stocks_of
from planning.restoration.workspace import Workspace
from planning.routing.problem import LOAD_TOLERANCE, RoutingResult, check_counts
from planning.support.errors import InputError


def latency_problem(
    leg_s: ArrayLike,
    *,
    uavs: int = 1,
    weight: ArrayLike | None = None,
    load: ArrayLike | None = None,
    capacity: float = math.inf,
) -> RestorationProblem:
    """The cumulative CVRP, with each customer as an AP of one device. The depot comes last in `leg_s`.

    Each UAV flies one route, whose loads must fit in the capacity. The way back is free.
    """
    legs = numbers("leg_s", leg_s, (None, None), may_be_inf=True)
    if not 0 < len(legs) == legs.shape[1]:
        raise InputError(f"leg_s: its shape is {legs.shape}. Give a square, with the depot last.")
    if (longest_s := legs.max(initial=0.0, where=np.isfinite(legs))) >= FAR:
        raise InputError(f"A leg takes {longest_s:g}. Use a larger unit, so that each is below {FAR:g}.")
    check_counts(uavs="None" if uavs is None else uavs)
    count = len(legs) - 1
    loads = np.zeros(count) if load is None else numbers("load", load, (count,))
    held = min(float(numbers("capacity", capacity, (), may_be_inf=True)), loads.sum()) * (1 + LOAD_TOLERANCE)
    legs = np.column_stack([legs[:, :count], np.zeros(len(legs))])
    fleet = Fleet(
        leg_s=legs[None],
        leg_wh=np.broadcast_to(0.0, (1, *legs.shape)),
        service_s=np.zeros(count),
        service_wh=loads[None],
        swap_s=np.zeros(1),
        full_wh=np.array([held]),
        kind=np.zeros(uavs, int),
        start=np.full(uavs, count),
        ready_s=np.zeros(uavs),
        left_wh=np.full(uavs, held),
        stocks=(DepotStock(charged=0),),
    )
    weights = np.ones(count) if weight is None else numbers("weight", weight, (count,))
    return RestorationProblem(one_device_each(weights), fleet)


def latency_routes(
    distance: np.ndarray,
    demand: np.ndarray,
    capacity: float,
    vehicles: int,
    *,
    iterations: int | None,
    time_limit_s: float | None,
    seed: int,
) -> RoutingResult:
    """Routes for the least sum of arrival times. As in `planning.route`, the depot is node 0."""
    clients, limit = len(demand) - 1, capacity * (1 + LOAD_TOLERANCE)
    if demand.max() > limit:
        reason = f"Client {demand.argmax()} asks for {demand.max():g}, and a vehicle holds {capacity:g}."
        return RoutingResult([], None, "infeasible", reason=reason)
    if demand.sum() > vehicles * limit:
        reason = (
            f"The demands add up to {demand.sum():g}, and {vehicles} vehicles hold {vehicles * capacity:g}."
        )
        return RoutingResult([], None, "infeasible", reason=reason)
    legs = np.roll(distance, -1, (0, 1))
    problem = latency_problem(legs, uavs=min(vehicles, clients), load=demand[1:], capacity=capacity)
    found = restore(problem, iterations=iterations, time_limit_s=time_limit_s, seed=seed)
    if found.weight < clients:
        reason = f"Only {found.weight:g} of the {clients} clients were fitted in. Give more time or vehicles."
        return RoutingResult([], None, "unknown", seconds=found.seconds, reason=reason)
    routes = [[node + 1 for node in tour if node < clients] for tour in found.solution.tours if tour]
    return RoutingResult(routes, math.fsum(found.on_s), "feasible", seconds=found.seconds)


def one_device_each(weight: np.ndarray) -> Demand:
    """A demand in which each device can use only its own AP, so that every AP has to be visited."""
    each, ones = np.arange(len(weight)), np.ones(len(weight))
    return Demand(ones, weight, ones, math.inf * ones, link_device=each, link_ap=each, link_m=ones)


def shortest_tours(
    fleet: Fleet,
    leg_m: np.ndarray,
    weight: np.ndarray,
    *,
    iterations: int | None,
    time_limit_s: float | None,
    seed: int,
) -> list[list[int]]:
    """Tours of least distance to every AP. Where batteries run out, `weight` decides among the APs."""
    # UAVs that all fly at 1 m/s and never stop are home soonest by the shortest tours.
    never_stopping = fleet._replace(
        leg_s=np.broadcast_to(leg_m, fleet.leg_s.shape),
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
